"""`vrc report`."""

import sys
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vrc.core.errors import VrcError
from vrc.core.notices import for_command_line
from vrc.estimators.catalogue import CATALOGUE

from .analysis import watch
from .estimator_options import METHOD_HELP, AnalysisFlags, Flags, Method, flags_of
from .groups import option, with_groups
from .key_values import read_method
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
        self, shown: "tuple[Path, Campaign]", reading: Reading, echo: dict[str, Any], **given: Any
    ) -> "list[Result]":
        """One result for each kind of data. Each analysis gets what it takes of `given`."""
        from vrc.estimators import by_name

        ports, wanted = given.get("ports"), list[tuple[str, Any, dict[str, Any]]]()
        if self.probes:
            wanted.append(("uniformity", [(path, path) for path in self.probes], {}))
        if self.received:
            wanted.append(("radiated-power", [shown], {"received": self.received}))
        if self.without_target or echo:
            empty = [(path, reading.open(path)) for path in [self.without_target] if path]
            own = echo | {"ports": ports and ports[:1], "window": None}
            wanted.append(("radar" if empty else "backscatter-gain", [*empty, shown], own))
        found = []
        for name, sources, own in wanted:
            taken = {k: v for k, v in given.items() if by_name.takes(by_name.find(name), k)}
            found.append(by_name.run(name, sources, **taken | own))
        return found


@flags_of("radar", but=("window", "feed_delay"))
class EchoFlags(Flags):
    """What the radar part needs. The other two options are among those of every analysis."""


@with_groups
def report(
    sources: Sources,
    output: OutputFile,
    reading: Reading,
    analysis: AnalysisFlags,
    inputs: Method,
    further: ReportParts,
    echo: EchoFlags,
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
    from vrc.estimators import by_name
    from vrc.estimators.profiles.prepared import Prepared
    from vrc.report.page import ReportContents, write_page

    check_target(output, force)
    options, given, ports = analysis.keywords(), inputs.keywords(), port_numbers(reading.ports)
    if method is None and len(sources) > 1:
        raise VrcError("With several sources, give --method too.")
    method, own = (None, {}) if method is None else read_method(method)
    if method is not None:
        by_name.check(method, len(sources), given | own)
    if method in CATALOGUE and CATALOGUE[method].reads_tables:
        raise VrcError(
            f"{method} takes tables, and a report needs sweeps. Give them with --probes."
        )
    campaigns, index = list(map(reading.open, sources)), 0 if method == "three-antenna" else -1
    with progress_bar("Analysing") as progress, redirect_stdout(sys.stderr):
        named = list(zip(sources, map(Prepared.of, watch(campaigns, progress)), strict=True))
        shown, result, parts = named[index][1], None, list["Result"]()
        if method is None and given:
            method = "auto"
        if method is not None:
            taken = {k: v for k, v in options.items() if by_name.takes(by_name.find(method), k)}
            result = by_name.run(method, named, **{"ports": ports} | taken | given | own)
            if method in CATALOGUE and CATALOGUE[method].heading:
                result, parts = None, [result]
        if len(sources) > 1:  # the delays include antennas that are not in the campaign shown
            options.pop("feed_delay", None)
        known = {k: v for k, v in given.items() if k in ("loads", "aut_reflection")}
        parts += further.results(
            named[index], reading, echo.keywords(), ports=ports, **options, **known
        )
        title = ", ".join(source.resolve().name for source in sources)
        contents = ReportContents(title, result, parts, ports, options, log.ignored)
        verdict = write_page(campaigns[index], shown, contents, output, force, for_command_line)
    say(f"Wrote {output}. {verdict}")
