"""`vrc compare`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from vrc import __version__

from .analysis import Output, check_plot
from .groups import with_groups
from .jobs import read_aloud, read_band_flags
from .notices import tell
from .printing import print_table, say


class ComparisonTable(StrEnum):
    BANDS = "bands"
    VALUES = "values"


def _repeated(flag: str, metavar: str, text: str) -> object:
    return typer.Option(flag, metavar=metavar, help=text)


@with_groups
def compare(
    results: Annotated[
        list[Path],
        typer.Argument(
            metavar="RESULT...",
            help="Jobs, reports, results as JSON or CSV, or tables of frequency and efficiency.",
        ),
    ],
    output: Output,
    table: Annotated[
        ComparisonTable, typer.Option("--table", help="A row for each band, or each frequency.")
    ] = ComparisonTable.BANDS,
    bands: Annotated[
        list[str] | None,
        _repeated("--band", "[NAME=]LOW:HIGH", "Default: a job's bands, or all that both cover."),
    ] = None,
    quantities: Annotated[
        list[str] | None,
        _repeated("--quantity", "NAME", "One, or one for each. Default: the last eta_rad."),
    ] = None,
    shared: Annotated[
        list[str] | None,
        _repeated("--shared", "WHAT", "They have one calibration, reference, volume or loads."),
    ] = None,
    separate: Annotated[
        list[str] | None,
        _repeated("--separate", "WHAT", "They do not share it, although their inputs are equal."),
    ] = None,
) -> None:
    """Compare efficiencies with the first: the difference in dB, its uncertainty, and E_n.

    Two values agree if E_n = |difference|/U is at most 1 (k = 2). Errors that they share cancel.
    """
    from vrc.comparison.differences import compare_all
    from vrc.jobs.job import as_dict, seen_from

    check_plot(output)
    kinds = ([k for text in texts or () for k in text.split(",")] for texts in (shared, separate))
    found = compare_all(
        results,
        quantities or ["eta_rad"],
        read_band_flags(bands),
        next(kinds),
        next(kinds),
        read_aloud,
    )
    columns = found.bands if table is ComparisonTable.BANDS else found.frequencies
    jobs = {name: as_dict(seen_from(job, Path(), within=True)) for name, job in found.jobs.items()}
    print_table(columns, output.form, warnings=found.warnings, vrc_version=__version__, jobs=jobs)
    tell(*found.warnings)
    if output.plot:
        found.plot(output.plot, force=output.force)
        say(f"Wrote {output.plot}.")
