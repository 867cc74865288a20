"""`vrc efficiency`, `vrc chamber` and `vrc cross-section`."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vrc.core.errors import VrcError, suggest
from vrc.estimators.options import INPUTS

from .estimator_options import METHOD_NAMES, AnalysisFlags, Loads, Method, Unconnected
from .groups import with_groups
from .notices import tell
from .options import Force, Format, FormatOption, Plot
from .printing import print_table, progress_bar, say
from .source import Reading, Source, Sources, port_numbers

if TYPE_CHECKING:
    from vrc.core.campaign import Campaign, Truth
    from vrc.core.result import Result
    from vrc.core.types import Complexes, Ints, Progress

METHOD_HELP = f"The method: {METHOD_NAMES}"

_READS_PER_PASS = 1.1
"""The checks read a few sweeps twice. The progress bar does not count that as a new pass."""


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
) -> None:
    """Estimate radiation and total efficiency, with standard uncertainties.

    If the method compares two campaigns, give the reference or the empty chamber first.
    To save the result, add `--format csv > result.csv`.
    """
    from . import methods as library

    keywords = {**analysis.keywords(), **inputs.keywords()}
    library.check_method(method, len(sources), keywords)

    def estimate(*campaigns: "Campaign", **ports: Any) -> "Result":
        named = list(zip(sources, campaigns, strict=True))
        return library.efficiency(method, named, **ports, **keywords)

    run_estimator(estimate, sources, reading, output)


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
    from vrc import estimators

    tables: dict[str, Callable[..., Result]] = {
        "summary": estimators.chamber,
        "samples": estimators.independent_samples,
        "rayleigh": estimators.rayleigh_test,
        "aut-reflection": estimators.aut_reflection,
    }
    if table not in tables:
        raise VrcError(f"--table: {table!r} is not known. {suggest(table, tables)}")
    if loads and table != "aut-reflection":
        raise VrcError("--load is only for --table aut-reflection. Leave it out.")
    keywords = {**analysis.keywords(), **Unconnected(loads).keywords()}
    run_estimator(tables[table], [source], reading, output, **keywords)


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
    from vrc import estimators

    if len(sources) > 2:
        raise VrcError("Give one source for scattering, or two (empty, loaded) for absorption.")
    kinds = (estimators.scattering_cross_section, estimators.absorption_cross_section)
    run_estimator(
        kinds[len(sources) - 1], sources, reading, output, objects=objects, **analysis.keywords()
    )


def run_estimator(
    estimate: Callable[..., "Result"],
    sources: Sequence[Path],
    reading: Reading,
    output: Output,
    **keywords: Any,
) -> None:
    """Read the sources, run an estimator on them, and show its result."""
    check_plot(output)
    campaigns = [reading.open(source) for source in sources]
    with progress_bar("Analysing") as progress:
        watched = watch(campaigns, progress)
        result = estimate(*watched, ports=port_numbers(reading.ports), **keywords)
    # With three campaigns of two antennas each, the port numbers of the truth do not apply.
    truth = campaigns[-1].truth if len(campaigns) < 3 else None
    show_result(result, output, truth, means="target_angle_deg" not in result.values)


def check_plot(output: Output) -> None:
    """Refuse, before any long work, a picture that cannot be written."""
    if output.plot:
        from vrc.report.plots import check_picture

        check_picture(output.plot, output.force)


def show_result(
    result: "Result", output: Output, truth: "Truth | None" = None, *, means: bool = True
) -> None:
    """Print the table, the `means` over the band and the warnings, and save the plot."""
    from vrc.core.result import mean_text

    band = {
        name: dict(zip(("mean", "u"), result.mean(name), strict=True)) for name in result.values
    }
    about = {"settings": result.settings, "warnings": result.warnings, "band": band}
    print_table(result.columns(), output.form, method=result.method, **about)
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
