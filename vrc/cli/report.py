"""`vrc report`."""

from typing import Annotated

import typer

from .analysis import METHOD_HELP, watch
from .groups import Analysis, Method, Reading, with_groups
from .options import Force, OutputFile
from .printing import progress_bar, say
from .source import Sources, port_numbers


@with_groups
def report(
    sources: Sources,
    output: OutputFile,
    reading: Reading,
    analysis: Analysis,
    inputs: Method,
    method: Annotated[
        str | None,
        typer.Option("--method", metavar="NAME", help=f"{METHOD_HELP} Default: as the data allow."),
    ] = None,
    force: Force = False,
) -> None:
    """Write one HTML page: verdict, efficiency, chamber diagnostics, settings and numbers."""
    from .. import analysis as library
    from ..errors import VrcError
    from ..output import check_target
    from ..report import write_report

    check_target(output, force)
    options, given = analysis.keywords(), inputs.keywords()
    if method is None and (given or len(sources) > 1):
        raise VrcError("With several sources, or a method's own options, give --method too.")
    if method is not None:
        library.check_method(method, len(sources), given)
    campaigns = [reading.open(source) for source in sources]
    with progress_bar("Analysing") as progress:
        named = list(zip(sources, watch(campaigns, progress), strict=True))
        keywords = {"ports": port_numbers(reading.ports), **options, **given}
        result = library.efficiency(method, named, **keywords) if method else None
        shown = named[0 if method == "three-antenna" else -1][1]
        title = ", ".join(source.resolve().name for source in sources)
        write_report(shown, output, result, title=title, force=force, **options)
    say(f"Wrote {output}.")
