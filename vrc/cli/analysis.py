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
from vrc.core.notices import Note
from vrc.estimators.options import INPUTS

from .estimator_options import METHOD_HELP, AnalysisFlags, Loads, Method, Unconnected
from .groups import with_groups
from .jobs import JobFlags, SourcesOrJob, job_of, read_aloud
from .key_values import read_method
from .notices import tell
from .options import Force, Format, FormatOption, Plot
from .printing import print_table, progress_bar, say
from .source import Reading, Source, Sources

if TYPE_CHECKING:
    from vrc.core.campaign import Campaign
    from vrc.core.result import Result
    from vrc.core.types import Complexes, Ints, Progress
    from vrc.jobs.job import Job
    from vrc.jobs.run import JobResult

_USUAL_METHOD = "two-antenna"
_LATE_TIME = "`late_time=True`"
_READS_PER_PASS = 1.1
"""The checks read a few sweeps twice. The progress bar does not count that as a new pass."""


class ResultTable(StrEnum):
    VALUES = "values"
    BANDS = "bands"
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
    sources: SourcesOrJob,
    reading: Reading,
    analysis: AnalysisFlags,
    inputs: Method,
    output: Output,
    flags: JobFlags,
    method: Annotated[
        str | None,
        typer.Option("--method", metavar="NAME", help=f"{METHOD_HELP} Default: {_USUAL_METHOD}."),
    ] = None,
    table: Annotated[
        ResultTable,
        typer.Option(
            "--table",
            metavar="NAME",
            help="What to print: values, bands (each band in dB, with its verdict), steps (the "
            "published formula and each correction), budget (the sources of uncertainty) or "
            "intermediates (what went into the formula).",
        ),
    ] = ResultTable.VALUES,
    db: Annotated[bool, typer.Option("--db", help="Print and plot efficiencies in dB.")] = False,
) -> None:
    """Estimate radiation and total efficiency, with standard uncertainties.

    If the method compares two campaigns, give the reference or the empty chamber first.
    To save the result, add `--format csv > result.csv`.
    """
    from vrc.estimators import by_name

    name, own = (None, {}) if method is None else read_method(method)
    keywords = analysis.keywords() | inputs.keywords() | own
    job, saved = job_of(sources, reading, keywords, _USUAL_METHOD)
    if not saved:  # a saved job may hold options that only its report's diagnostics take
        by_name.check(name or job.method, len(sources), keywords)
    job = flags.applied_to(job, output.force)
    run = _run(job, name, output, bool(flags.save_job), table is ResultTable.BANDS)
    if not (name or saved):
        run = _with_advice(run)
    _show(run, output, table, db)
    flags.save(run.job, output.force)
    flags.leave(run)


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
    method: str, sources: Sequence[Path], reading: Reading, output: Output, keywords: dict[str, Any]
) -> "Result":
    """Read the sources, run an analysis that gives no efficiency, and show its result."""
    from vrc.estimators import by_name

    job, saved = job_of(sources, reading, keywords, method)
    if saved:
        raise VrcError(f"{sources[0]} holds a job. Run it with `vrc efficiency` or `vrc report`.")
    by_name.check(method, len(sources), keywords)
    run = _run(job, method, output)
    _show(run, output, ResultTable.VALUES)
    return run.result


def _run(
    job: "Job", method: str | None, output: Output, saved: bool = False, tabulated: bool = False
) -> "JobResult":
    """Hashes take time, so they are found only for a job that is printed or `saved`."""
    from vrc.jobs import run as jobs
    from vrc.jobs.job import has_limits

    check_plot(output)
    job = jobs.checked(job, method, hashed=saved or output.form is Format.JSON)
    campaigns = jobs.open_job(job, read_aloud)
    # What a user's function prints must not be mixed into the table.
    with progress_bar("Analysing") as progress, redirect_stdout(sys.stderr):
        campaigns, worst = watch(campaigns, progress), tabulated or has_limits(job)
        return jobs.analyse_job(job, campaigns, for_report=False, by_channel=worst)


def _with_advice(run: "JobResult") -> "JobResult":
    """Say if "auto" would differ from the usual method."""
    from vrc.estimators.by_name import advice
    from vrc.jobs.run import keywords

    sources = list(zip(map(Path, run.job.sources), run.prepared, strict=True))
    note = advice(run.result, sources, keywords(run.job))
    # A warning that recommends late time has given the reason already.
    known = next((w for w in run.warnings if _LATE_TIME in w), None)
    if note and known and _LATE_TIME in note:
        more = known.reworded(f'{known} `method="auto"` would use late time here.')
        return replace(run, warnings=tuple(more if w is known else w for w in run.warnings))
    tell(*filter(None, [note]))
    return run


def check_plot(output: Output) -> None:
    """Refuse, before any long work, a picture that cannot be written."""
    if output.plot:
        from vrc.report.plots import check_picture

        check_picture(output.plot, output.force)


def _show(run: "JobResult", output: Output, table: ResultTable, db: bool = False) -> None:
    """Print a table, the means over each band and the warnings, and save the plot."""
    from vrc.jobs.band_table import decision_rule
    from vrc.jobs.run import side_by_side

    if run.reason:
        tell(Note("method-chosen", f"The method is {run.method}. {run.reason}", method=run.method))
    about = {}
    if output.form is Format.JSON:
        from vrc.jobs.json_result import run_as_json

        about = run_as_json(run)
    print_table(_columns(run, table, db, output.form is Format.TABLE), output.form, **about)
    if output.form is Format.TABLE and table is ResultTable.BANDS:
        say("An expanded uncertainty has k = 2. The worst value is that of one channel.")
    elif output.form is Format.TABLE:
        _say_means(run, db)
    if run.verdict:
        verdicts = (f"{r.band}: {r.verdict}" for b in run.bands for r in b.rows if r.verdict)
        say(f"Limits: {'; '.join(verdicts)}. {decision_rule(run.bands, run.job.limits)}")
    tell(*run.warnings)
    if output.plot:
        # With three campaigns of two antennas each, the port numbers of the truth do not apply.
        truth = run.campaigns[-1].truth if len(run.campaigns) in (1, 2) else None
        drawn = side_by_side(run.bands) if len(run.bands) > 1 else run.result
        drawn.plot(output.plot, truth=truth, force=output.force, db=db)
        say(f"Wrote {output.plot}.")


def _columns(run: "JobResult", table: ResultTable, db: bool, to_read: bool) -> dict[str, Any]:
    """With several bands, their tables follow each other, and a last column names the band."""
    from vrc.core.tables import plain
    from vrc.report import record

    if table is ResultTable.BANDS:
        if not run.bands[0].rows:
            raise VrcError(f"{run.method} gives no efficiency, so it has no table of bands.")
        return run.table()
    make: Any = {
        ResultTable.VALUES: lambda result, db: result.columns(db),
        ResultTable.STEPS: record.steps_table,
        ResultTable.BUDGET: record.budget_table,
        ResultTable.INTERMEDIATES: lambda result, db: record.intermediates_table(result),
    }[table]
    of_mean = table in (ResultTable.STEPS, ResultTable.BUDGET)
    each = [plain(make(band.result if of_mean else band.curve, db)) for band in run.bands]
    counts = [len(next(iter(own.values()))) for own in each]
    columns = {
        name: [
            x for own, n in zip(each, counts, strict=True) for x in own.get(name, [math.nan] * n)
        ]
        for name in dict.fromkeys(name for own in each for name in own)
    }
    if len(each) > 1:
        columns["band"] = [
            b.label for b, n in zip(run.bands, counts, strict=True) for _ in range(n)
        ]
    return record.for_reading(columns) if to_read and of_mean else columns


def _say_means(run: "JobResult", db: bool) -> None:
    from vrc.core.result import mean_text

    for band in run.bands:
        result, whole = band.result, band.span == (band.band.low, band.band.high)
        if result.uncertainties and run.campaigns and "target_angle_deg" not in result.values:
            text = ", ".join(f"{n} = {mean_text(result, n, db)}" for n in result.uncertainties)
            plain = whole and len(run.bands) == 1 and not band.band.name
            say(f"Mean over {'the band' if plain else band.label}: {text}.")


def watch(campaigns: Sequence["Campaign"], progress: "Progress") -> list["Campaign"]:
    """The same campaigns, which report each sweep read. A further pass makes the total larger."""
    from vrc.core.numbering import keeping_numbers

    done, once = 0, sum(map(len, campaigns))

    def watched(campaign: "Campaign") -> "Campaign":
        def read(rows: "Ints") -> "Complexes":
            nonlocal done
            done += len(rows)
            total = once * math.ceil(done / (once * _READS_PER_PASS))
            progress(min(done, total), total)
            return campaign.read(rows)

        return replace(campaign, sweeps=keeping_numbers(read, [campaign]))

    return [watched(campaign) for campaign in campaigns]
