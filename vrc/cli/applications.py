"""The commands for other uses of a chamber than antenna efficiency."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vrc.core.errors import VrcError
from vrc.estimators.options import INPUTS

from .analysis import Output, check_plot, run_estimator, show_result
from .estimator_options import AnalysisFlags, Loads, Unconnected
from .groups import given_flags, option, with_groups
from .options import Force, Format, OutputFile, ScenarioArgument, Seed
from .printing import say
from .source import Reading, Source, Sources, port_numbers

if TYPE_CHECKING:
    from vrc.core.campaign import Campaign
    from vrc.core.result import Result


def _flag(flag: str, metavar: str, text: str) -> Any:
    return option("Method", flag, metavar, text)


_TABLE_COLUMNS = "What the table's columns are, as in `Pin=p_forward:dBm`."
_GAIN = "The gain of the measuring antenna in dBi, without its mismatch: a number or a table."
_ReferenceU = Annotated[float | None, _flag("--reference-u", "NUMBER", INPUTS["reference_u"].help)]


def _efficiencies(**texts: str | None) -> dict[str, Any]:
    """Each efficiency that was given, as a number, a table or an earlier result."""
    from vrc.files.results import read_result

    return {name: read_result(Path(text)) or text for name, text in texts.items() if text}


@dataclass(frozen=True)
class ValidationFlags:
    """The keywords of `chamber_validation`."""

    test_field: Annotated[
        float | None, _flag("--test-field", "V/M", "Give the power for this field. Default: 100.")
    ] = None
    low_limit_db: Annotated[
        float | None,
        _flag("--low-limit-db", "DB", "The limit up to 100 MHz, which falls to 3 dB at 400 MHz."),
    ] = None
    columns: Annotated[str | None, _flag("--columns", "NAMES", _TABLE_COLUMNS)] = None


@with_groups
def uniformity(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="The empty chamber's readings.")],
    flags: ValidationFlags,
    output: Output,
    loaded: Annotated[
        Path | None,
        typer.Argument(metavar="[LOADED]", help="Readings with the equipment in the chamber."),
    ] = None,
) -> None:
    """Validate the chamber from probe readings: field uniformity, loss and test power.

    The table has the columns frequency_hz, position, angle, e_x, e_y, e_z, p_forward_w and
    p_received_w. The method follows descriptions of IEC 61000-4-21, and is no certification.
    """
    from vrc import estimators
    from vrc.report.applications import validation_verdict

    check_plot(output)
    result = estimators.chamber_validation(table, loaded, **given_flags(flags))
    show_result(result, output, means=False)
    if output.form is Format.TABLE:
        say(validation_verdict(result))


def probes(
    scenario: ScenarioArgument,
    output: OutputFile,
    frequencies: Annotated[
        int, typer.Option("--frequencies", metavar="N", help="How many frequencies of the band.")
    ] = 11,
    seed: Seed = None,
    force: Force = False,
) -> None:
    """Simulate the probe readings that `vrc uniformity` takes, and write them as CSV."""
    from vrc.sim import probe_table

    table = probe_table(scenario, output, frequencies=frequencies, seed=seed, force=force)
    say(f"Wrote {output}: {len(table['angle']):,} rows.")


@dataclass(frozen=True)
class PowerFlags:
    """The keywords of `radiated_power` that are passed on as they are."""

    reference_u: _ReferenceU = None
    cable_loss_db: Annotated[
        str | None, _flag("--cable-loss-db", "DB|FILE", "From the antenna to the receiver.")
    ] = None
    signal_bandwidth: Annotated[
        str | None, _flag("--signal-bandwidth", "HZ", "Of the device's signal. Default: 0.")
    ] = None
    threshold: Annotated[
        float | None,
        _flag(
            "--threshold", "NUMBER", "The correlation for the coherence bandwidth. Default: 0.5."
        ),
    ] = None
    wanted_bandwidth: Annotated[
        str | None,
        _flag("--wanted-bandwidth", "HZ", "Give the absorber for this coherence bandwidth."),
    ] = None
    table_columns: Annotated[str | None, _flag("--table-columns", "NAMES", _TABLE_COLUMNS)] = None


@with_groups
def radiated_power(
    source: Source,
    reading: Reading,
    analysis: AnalysisFlags,
    flags: PowerFlags,
    output: Output,
    received: Annotated[
        Path | None,
        typer.Argument(metavar="[TABLE]", help="The powers that were received from the device."),
    ] = None,
    reference: Annotated[
        str | None, _flag("--reference", "NUMBER|FILE", INPUTS["reference"].help)
    ] = None,
    measuring: Annotated[
        str | None,
        _flag("--measuring-efficiency", "NUMBER|FILE", "The same for the measuring antenna."),
    ] = None,
) -> None:
    """Estimate the reference transfer function, the coherence bandwidth and a device's power.

    The measuring antenna is on port 1 and the reference antenna on port 2. The table has the
    columns frequency_hz and p_received_w, and optionally position and angle.
    """
    from vrc import estimators

    keywords = _efficiencies(reference=reference, measuring_efficiency=measuring)
    keywords |= analysis.keywords() | given_flags(flags)
    run_estimator(
        estimators.radiated_power, [source], reading, output, received=received, **keywords
    )


@with_groups
def diversity(
    source: Source,
    reading: Reading,
    analysis: AnalysisFlags,
    output: Output,
    transmitters: Annotated[
        str | None, _flag("--transmitters", "1,2", "The ports that transmit. Default: the first.")
    ] = None,
    snr_db: Annotated[
        float, _flag("--snr-db", "DB", "The signal-to-noise ratio for the capacity. Default: 10.")
    ] = 10.0,
    reference: Annotated[
        str | None,
        _flag("--reference", "NUMBER|FILE", "The radiation efficiency of the first transmitter."),
    ] = None,
    reference_u: _ReferenceU = None,
) -> None:
    """Estimate the correlation, diversity gain and capacity of an antenna with several ports.

    By default port 1 transmits, and all other ports are the antenna's branches.
    """
    from vrc import estimators

    keywords = analysis.keywords() | _efficiencies(reference=reference)
    keywords |= {"snr_db": snr_db, "reference_u": reference_u or 0.0}
    keywords["transmitters"] = port_numbers(transmitters, "--transmitters")
    run_estimator(estimators.diversity, [source], reading, output, **keywords)


@dataclass(frozen=True)
class RadarFlags:
    """The keywords that `radar_cross_section` and `backscatter_gain` share."""

    gain_dbi: Annotated[str | None, _flag("--gain-dbi", "DBI|FILE", _GAIN)] = None
    distance: Annotated[
        float | None, _flag("--distance", "M", "To the target. Default: from the echo's delay.")
    ] = None
    first_angle: Annotated[
        float | None, _flag("--first-angle", "DEG", "The target's angle at aut_position 0.")
    ] = None
    target_step: Annotated[
        float | None, _flag("--target-step", "DEG", "The target's turn for each aut_position.")
    ] = None

    def keywords(self) -> dict[str, Any]:
        if self.gain_dbi is None:
            raise VrcError("Give the gain of the measuring antenna with --gain-dbi.")
        return given_flags(self)


@with_groups
def radar(
    sources: Sources,
    reading: Reading,
    flags: RadarFlags,
    output: Output,
    window: Annotated[
        str | None, _flag("--window", "HZ", "The bandwidth of one regression, in hertz.")
    ] = None,
    feed_delay: Annotated[
        str | None,
        _flag("--feed-delay", "S", "From the calibration plane to the antenna, one way."),
    ] = None,
    loads: Loads = None,
    aut_reflection: Annotated[
        str | None, _flag("--aut-reflection", "FILE|NUMBER", "Γ of the unconnected antenna.")
    ] = None,
) -> None:
    """Estimate a radar cross-section, or the gain of an unconnected antenna, from its echo.

    Two sources (without the target, then with it) give the radar cross-section. One source with
    two loads gives the antenna's gain, and so does one source for each load that --load names.
    """
    from vrc import estimators
    from vrc.core.combine import join_loads

    keywords = flags.keywords() | {"window": window, "feed_delay": feed_delay or 0.0}
    unconnected = Unconnected(loads, aut_reflection).keywords()
    if len(sources) == 2 and not unconnected:
        return run_estimator(estimators.radar_cross_section, sources, reading, output, **keywords)
    names = [source.resolve().stem for source in sources]
    if len(sources) > 1 and sorted(names) != sorted(unconnected.get("loads", ())):
        raise VrcError(
            "Give two sources for a radar cross-section, without --load. For an antenna's gain, "
            "give one source, or one for each --load with that load's name."
        )

    def gain(*campaigns: "Campaign", **given: Any) -> "Result":
        parts = dict(zip(names, campaigns, strict=True))
        whole = join_loads(parts) if len(parts) > 1 else campaigns[0]
        return estimators.backscatter_gain(whole, **given)

    return run_estimator(gain, sources, reading, output, **keywords, **unconnected)
