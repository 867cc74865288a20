"""`vrc report`."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vrc.core.errors import VrcError
from vrc.core.notices import for_command_line

from .analysis import METHOD_HELP, watch
from .applications import RadarFlags
from .estimator_options import AnalysisFlags, Method
from .groups import given_flags, option, with_groups
from .notices import log
from .options import Force, OutputFile
from .printing import progress_bar, say
from .source import Reading, Sources, port_numbers

if TYPE_CHECKING:
    from vrc.core.campaign import Campaign
    from vrc.core.result import Result


@dataclass(frozen=True)
class ReportParts:
    """The further data from which `vrc report` makes the parts on other uses of the chamber."""

    probes: Annotated[
        list[Path] | None,
        option("Other parts", "--probes", "FILE", "Probe readings. Repeat it for a loaded table."),
    ] = None
    received: Annotated[
        Path | None, option("Other parts", "--received", "FILE", "Powers received from a device.")
    ] = None
    without_target: Annotated[
        Path | None,
        option("Other parts", "--without-target", "SOURCE", "The sweeps without a radar target."),
    ] = None

    def results(
        self,
        campaign: "Campaign",
        reading: Reading,
        radar: RadarFlags,
        options: dict[str, Any],
        inputs: dict[str, Any],
    ) -> "list[Result]":
        """One result for each kind of data that was given."""
        from vrc import estimators

        found, ports = [], port_numbers(reading.ports)
        if self.probes:
            if len(self.probes) > 2:
                raise VrcError("Give --probes once for the empty chamber, and once for the loaded.")
            found.append(estimators.chamber_validation(*self.probes))
        if self.received:
            power = estimators.radiated_power(campaign, self.received, ports=ports, **options)
            found.append(power)
        if self.without_target or given_flags(radar):
            keywords: dict[str, Any] = radar.keywords() | {"ports": ports and ports[:1]}
            keywords |= {"feed_delay": options.get("feed_delay", 0.0)}
            if self.without_target:
                empty = reading.open(self.without_target)
                found.append(estimators.radar_cross_section(empty, campaign, **keywords))
            else:
                known = {k: v for k, v in inputs.items() if k in ("loads", "aut_reflection")}
                found.append(estimators.backscatter_gain(campaign, **keywords, **known))
        return found


@with_groups
def report(
    sources: Sources,
    output: OutputFile,
    reading: Reading,
    analysis: AnalysisFlags,
    inputs: Method,
    further: ReportParts,
    radar: RadarFlags,
    method: Annotated[
        str | None,
        typer.Option(
            "--method", metavar="NAME", help=f"{METHOD_HELP} Default: one that suits the sweeps."
        ),
    ] = None,
    force: Force = False,
) -> None:
    """Write one HTML page with the efficiency, the warnings and the chamber's diagnostics."""
    from vrc.core.output import check_target
    from vrc.estimators.profiles.reuse import reuse_profiles
    from vrc.report.page import suitable_method, write_page

    from . import methods as library

    check_target(output, force)
    options, given = analysis.keywords(), inputs.keywords()
    if method is None and len(sources) > 1:
        raise VrcError("With several sources, give --method too.")
    if method is not None:
        library.check_method(method, len(sources), given)
    campaigns = [reading.open(source) for source in sources]
    with progress_bar("Analysing") as progress, reuse_profiles():
        named = list(zip(sources, watch(campaigns, progress), strict=True))
        ports, shown = port_numbers(reading.ports), named[0 if method == "three-antenna" else -1][1]
        method = method or (suitable_method(shown, "aut_reflection" in given) if given else None)
        result = (
            library.efficiency(method, named, ports=ports, **options, **given) if method else None
        )
        if len(sources) > 1:  # the delays include antennas that are not in the campaign shown
            options.pop("feed_delay", None)
        parts = further.results(shown, reading, radar, options, given)
        title = ", ".join(source.resolve().name for source in sources)
        verdict = write_page(
            shown,
            output,
            result,
            title,
            ports,
            log.ignored,
            force,
            options,
            parts,
            for_command_line,
        )
    say(f"Wrote {output}. {verdict}")
