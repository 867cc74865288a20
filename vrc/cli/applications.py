"""The commands for other uses of a chamber than antenna efficiency."""

from pathlib import Path
from typing import Annotated

import typer

from vrc.core.errors import VrcError

from .analysis import Output, analyse
from .estimator_options import AnalysisFlags, Flags, flags_of
from .groups import with_groups
from .options import Force, Format, OutputFile, ScenarioArgument, Seed
from .printing import say
from .source import Reading, Source, Sources


@flags_of("uniformity")
class ValidationFlags(Flags):
    """The keywords of `chamber_validation`."""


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
    tables = [table, loaded] if loaded else [table]
    result = analyse("uniformity", tables, Reading(), output, flags.keywords())
    if output.form is Format.TABLE:
        from vrc.report.results import validation_verdict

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


@flags_of("radiated-power", "reference", "reference_u")
class PowerFlags(Flags):
    """The keywords of `radiated_power`."""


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
) -> None:
    """Estimate the reference transfer function, the coherence bandwidth and a device's power.

    The measuring antenna is on port 1 and the reference antenna on port 2. The table has the
    columns frequency_hz and p_received_w, and optionally position and angle.
    """
    keywords = analysis.keywords() | flags.keywords() | {"received": received}
    analyse("radiated-power", [source], reading, output, keywords)


@flags_of("diversity", "reference", "reference_u")
class DiversityFlags(Flags):
    """The keywords of `diversity`."""


@with_groups
def diversity(
    source: Source, reading: Reading, analysis: AnalysisFlags, flags: DiversityFlags, output: Output
) -> None:
    """Estimate the correlation, diversity gain and capacity of an antenna with several ports.

    By default port 1 transmits, and all other ports are the antenna's branches. The reference is
    the first transmitter.
    """
    analyse("diversity", [source], reading, output, analysis.keywords() | flags.keywords())


@flags_of("radar", "loads", "aut_reflection")
class RadarFlags(Flags):
    """The keywords of `radar_cross_section` and `backscatter_gain`."""


@with_groups
def radar(sources: Sources, reading: Reading, flags: RadarFlags, output: Output) -> None:
    """Estimate a radar cross-section, or the gain of an unconnected antenna, from its echo.

    Two sources (without the target, then with it) give the radar cross-section. One source with
    two loads gives the antenna's gain, and so does one source for each load that --load names.
    """
    keywords, names = flags.keywords(), sorted(source.resolve().stem for source in sources)
    of_target = len(sources) == 2 and not keywords.keys() & {"loads", "aut_reflection"}
    if not of_target and len(sources) > 1 and names != sorted(keywords.get("loads", ())):
        raise VrcError(
            "Give two sources for a radar cross-section, without --load. For an antenna's gain, "
            "give one source, or one for each --load with that load's name."
        )
    analyse("radar" if of_target else "backscatter-gain", sources, reading, output, keywords)
