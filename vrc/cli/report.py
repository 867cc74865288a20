"""`vrc report`."""

from typing import Annotated

import typer

from vrc.core.errors import VrcError
from vrc.core.notices import for_command_line

from .analysis import METHOD_HELP, watch
from .applications import RadarFlags, ReportParts
from .estimator_options import AnalysisFlags, Method
from .groups import with_groups
from .notices import log
from .options import Force, OutputFile
from .printing import progress_bar, say
from .source import Reading, Sources, port_numbers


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
