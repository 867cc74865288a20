"""`vrc efficiency`, `vrc chamber` and `vrc cross-section`."""

import math
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vrc.core.errors import VrcError, suggest
from vrc.estimators.catalogue import CATALOGUE
from vrc.estimators.options import INPUTS

from .estimator_options import METHOD_HELP, AnalysisFlags, Loads, Method, Unconnected
from .groups import with_groups
from .key_values import read_method
from .notices import tell
from .options import Force, Format, FormatOption, Plot
from .printing import print_table, progress_bar, say
from .source import Reading, Source, Sources, port_numbers

if TYPE_CHECKING:
    from vrc.core.campaign import Campaign, Truth
    from vrc.core.result import Result
    from vrc.core.types import Complexes, Ints, Progress

_READS_PER_PASS = 1.1
"""The checks read a few sweeps twice. The progress bar does not count that as a new pass."""


class ResultTable(StrEnum):
    VALUES = "values"
    STEPS = "steps"
    BUDGET = "budget"
    INTERMEDIATES = "intermediates"


@dataclass(frozen=True)
class Output:
    """The options that say how a result is printed and plotted."""

    form: FormatOption = Format.TABLE
    plot: Plot = None
    force: Force = False


@with_groups
def efficiency(
    sources: Sources,
    reading: Reading,
    analysis: AnalysisFlags,
    inputs: Method,
    output: Output,
    method: Annotated[
        str, typer.Option("--method", metavar="NAME", help=METHOD_HELP)
    ] = "two-antenna",
    table: Annotated[
        ResultTable,
        typer.Option(
            "--table",
            metavar="NAME",
            help="What to print: values, steps (the published formula and each correction), budget "
            "(the sources of uncertainty) or intermediates (what went into the formula).",
        ),
    ] = ResultTable.VALUES,
) -> None:
    """Estimate radiation and total efficiency, with standard uncertainties.

    If the method compares two campaigns, give the reference or the empty chamber first.
    To save the result, add `--format csv > result.csv`.
    """
    name, own = read_method(method)
    analyse(name, sources, reading, output, analysis.keywords() | inputs.keywords() | own, table)


@with_groups
def chamber(
    source: Source,
    reading: Reading,
    analysis: AnalysisFlags,
    output: Output,
    table: Annotated[
        str,
        typer.Option(
            "--table",
            metavar="NAME",
            help="What to print: summary, samples (the number of independent samples), rayleigh "
            "(the Rayleigh test) or aut-reflection (Γ of an unconnected antenna).",
        ),
    ] = "summary",
    loads: Loads = None,
) -> None:
    """Characterise the chamber: decay time, Q, backscatter, K-factor, independent samples."""
    tables = ("summary", "samples", "rayleigh", "aut-reflection")
    if table not in tables:
        raise VrcError(f"--table: {table!r} is not known. {suggest(table, tables)}")
    if loads and table != "aut-reflection":
        raise VrcError("--load is only for --table aut-reflection. Leave it out.")
    keywords = {**analysis.keywords(), **Unconnected(loads).keywords()}
    analyse("chamber" if table == "summary" else table, [source], reading, output, keywords)


@with_groups
def cross_section(
    sources: Sources,
    reading: Reading,
    analysis: AnalysisFlags,
    output: Output,
    objects: Annotated[int, typer.Option("--objects", help=INPUTS["objects"].help)] = 1,
) -> None:
    """Estimate an absorption or a scattering cross-section.

    Two sources (the empty chamber, then the loaded one) give the absorption cross-section of the
    objects. One source gives the scattering cross-section of the stirrer.
    """
    if len(sources) > 2:
        raise VrcError("Give one source for scattering, or two (empty, loaded) for absorption.")
    name = ("scattering", "absorption")[len(sources) - 1]
    analyse(name, sources, reading, output, analysis.keywords() | {"objects": objects})


def analyse(
    method: str,
    sources: Sequence[Path],
    reading: Reading,
    output: Output,
    keywords: dict[str, Any],
    table: ResultTable = ResultTable.VALUES,
) -> "Result":
    """Read the sources, run an analysis on them, and show its result."""
    from vrc.estimators import by_name

    by_name.check(method, len(sources), keywords)
    check_plot(output)
    tables = method in CATALOGUE and CATALOGUE[method].reads_tables
    campaigns = [] if tables else [reading.open(source) for source in sources]
    # What a user's function prints must not be mixed into the table.
    with progress_bar("Analysing") as progress, redirect_stdout(sys.stderr):
        data: Sequence[Any] = watch(campaigns, progress) or sources
        named = list(zip(sources, data, strict=True))
        result = by_name.run(method, named, **{"ports": port_numbers(reading.ports)} | keywords)
    # With three campaigns of two antennas each, the port numbers of the truth do not apply.
    truth = campaigns[-1].truth if len(campaigns) in (1, 2) else None
    _show(result, output, table, truth, means=not (tables or "target_angle_deg" in result.values))
    return result


def check_plot(output: Output) -> None:
    """Refuse, before any long work, a picture that cannot be written."""
    if output.plot:
        from vrc.report.plots import check_picture

        check_picture(output.plot, output.force)


def _show(
    result: "Result", output: Output, table: ResultTable, truth: "Truth | None", means: bool
) -> None:
    """Print a table, the `means` over the band and the warnings, and save the plot."""
    from vrc.core.result import mean_text
    from vrc.report import record

    columns: Any = result.columns()
    if table is ResultTable.INTERMEDIATES:
        columns = record.intermediates_table(result)
    elif table is not ResultTable.VALUES:
        columns = (record.steps_table if table is ResultTable.STEPS else record.budget_table)(
            result
        )
        columns = record.for_reading(columns) if output.form is Format.TABLE else columns
    band = {
        name: dict(zip(("mean", "u"), result.mean(name), strict=True)) for name in result.values
    }
    about = {"settings": result.settings, "warnings": result.warnings, "band": band}
    print_table(columns, output.form, method=result.method, **about, **record.as_json(result))
    if output.form is Format.TABLE and result.uncertainties and means:
        text = ", ".join(f"{name} = {mean_text(result, name)}" for name in result.uncertainties)
        say(f"Mean over the band: {text}.")
    tell(*result.warnings)
    if output.plot:
        result.plot(output.plot, truth=truth, force=output.force)
        say(f"Wrote {output.plot}.")


def watch(campaigns: Sequence["Campaign"], progress: "Progress") -> list["Campaign"]:
    """The same campaigns, which report each sweep read. A further pass makes the total larger."""
    done, once = 0, sum(map(len, campaigns))

    def watched(campaign: "Campaign") -> "Campaign":
        def read(rows: "Ints") -> "Complexes":
            nonlocal done
            done += len(rows)
            total = once * math.ceil(done / (once * _READS_PER_PASS))
            progress(min(done, total), total)
            return campaign.read(rows)

        return replace(campaign, sweeps=read)

    return [watched(campaign) for campaign in campaigns]
