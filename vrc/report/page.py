"""One HTML page about a measurement: a test report first, and then all that supports it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar, Unpack

import numpy as np
from matplotlib.figure import Figure

from vrc import __version__, estimators
from vrc.core import tables
from vrc.core.bands import Band, Limits
from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError
from vrc.core.notices import Notice, as_notice, check_codes
from vrc.core.output import check_target, whole_file
from vrc.core.result import Result
from vrc.estimators.catalogue import CATALOGUE
from vrc.estimators.options import describe_options
from vrc.estimators.profiles.prepared import Prepared
from vrc.estimators.quality.accidents import SYMPTOMS
from vrc.jobs.accidents import of_source, screening
from vrc.jobs.band_table import ACCIDENTS, LARGEST_GAP, BandResult, judge
from vrc.jobs.job import Job, ReportHeading
from vrc.jobs.paths import seen_from
from vrc.jobs.run import JobResult, for_diagnostics

from . import audit, facts, figures, front, levels
from .checks import NEVER_CHECKED, check_rows
from .layout import PageLayout, data_uri
from .results import heading_of, report_part

T = TypeVar("T")

USUAL_TITLE = "Antenna efficiency: test report"
_LIMIT_VERDICTS = {
    "pass": "Every limit is met.",
    "fail": "A limit is not met.",
    "undecided": "A limit is undecided.",
    "": "",
}


def write_report(
    campaign: Campaign | JobResult,
    path: str | Path,
    result: Result | None = None,
    *,
    title: str = "Reverberation chamber measurement",
    ports: Sequence[int] | None = None,
    ignore: str | Sequence[str] = (),
    force: bool = False,
    parts: Sequence[Result] = (),
    **options: Unpack[estimators.Options],
) -> str:
    """Write a report as one HTML page, which needs no network and prints to A4 or Letter.

    Its first page gives the efficiency in dB. The budget, the checks, the chamber's diagnostics and
    the settings follow. A part for which the data are not sufficient is left out, with the reason.

    Args:
        campaign: The sweeps, or the result of a job, which also gives a heading, bands and limits.
        path: The HTML file to write.
        result: The efficiency to show for these sweeps. Without it, "auto" chooses a method.
        title: The title, unless a job has one.
        ports: The ports to analyse, numbered from 1. Default: the first that were measured.
        ignore: The codes of warnings to leave out. The page lists those that did occur.
        force: Overwrite the file if it exists.
        parts: Further results, such as that of `chamber_validation` or `radiated_power`. Each gets
            a part of the page. A campaign of three or more ports gets one on `diversity` anyway.

    Returns:
        The method, the verdict on any limits, and what the checks found, in one line.

    Examples:
        >>> vrc.write_report(vrc.simulate("quick"), "report.html", window="200MHz")
        'Efficiency by two-antenna. The ... checks that were made gave no warning.'
    """
    check_target(Path(path), force)
    ignore = [ignore] if isinstance(ignore, str) else ignore
    check_codes(ignore)
    if not isinstance(campaign, JobResult):
        contents = ReportContents(title, result, parts, ports, options, ignore)
        return write_page(campaign, Prepared.of(campaign), contents, Path(path), force)
    run = campaign
    if result is not None or ports is not None or options:
        raise VrcError("A job holds its own method, ports and options. Change them in the job.")
    if not run.campaigns:
        raise VrcError(f"{run.method} takes tables, and a report needs sweeps. Give it in `parts`.")
    index = 0 if run.method == "three-antenna" else -1
    used, run = for_diagnostics(run.job), replace(run, job=seen_from(run.job, Path(path).parent))
    contents = ReportContents(
        title, None, (*run.parts, *parts), used.pop("ports"), used, ignore, run
    )
    return write_page(run.campaigns[index], run.prepared[index], contents, Path(path), force)


write_report.__doc__ = describe_options(write_report)


@dataclass(frozen=True)
class ReportContents:
    """What a page is to show. See the arguments of `write_report`.

    With a `run`, the heading, the bands and the efficiency are that job's, and the page holds its
    TOML in `<pre id="job">`. Then `result` is not used, and `title` only if the job has none. An
    empty title gives the usual one. `ports` and `options` are those of the chamber's diagnostics.
    """

    title: str
    result: Result | None
    parts: Sequence[Result]
    ports: Sequence[int] | None
    options: Mapping[str, Any]
    ignore: Sequence[str]
    run: JobResult | None = None


def write_page(
    campaign: Campaign,
    prepared: Prepared,
    contents: ReportContents,
    path: Path,
    force: bool,
    reword: Callable[[str], str] = str,
) -> str:
    """See `write_report`. The command line passes `reword`, so that messages name its flags."""
    title, result, parts, ports, options, ignore, run = vars(contents).values()
    job, missing = run and run.job, dict[Notice, list[str]]()
    heading, limits = (job.report, job.limits) if job else (ReportHeading(), Limits())
    layout = PageLayout.read(
        *(job.path(name) if job and name else None for name in (heading.template, heading.logo))
    )

    campaigns, sources = (run.campaigns, run.prepared) if run else ((campaign,), (prepared,))
    if run and len(run.bands) > 1 and _in_segments(campaign):  # only a band has a decay time
        span = max((band.span for band in run.bands), key=np.ptp)
        sources = tuple(Prepared.of(each.select(band=span)) for each in campaigns)
        prepared = sources[campaigns.index(campaign)]

    def attempt(what: str, work: Callable[..., T], **keywords: Any) -> T | None:
        try:
            return work(prepared, ports=ports, **keywords)
        except VrcError as error:
            missing.setdefault(as_notice(error.args[0]), []).append(what)
            return None

    result = run.result if run else result or attempt("efficiency", estimators.auto, **options)
    bands = run.bands if run else _whole_sweep(result, campaign)
    if _has_branches(campaign, ports) and all(part.method != "diversity" for part in parts):
        parts = [*parts, *filter(None, [attempt("diversity", estimators.diversity, **options)])]
    if result and result.method in CATALOGUE:  # so that the checks are those of this analysis
        options = {**options, "late_time": result.settings.get("late_time", False)}
    chamber = attempt("chamber figures", estimators.chamber, **options)
    at = _middle_of_widest(bands, prepared)
    profile = attempt("power delay profile", estimators.delay_profile, frequency=at, **options)
    stirring = attempt("stirring statistics", figures.stirring, frequency=at, options=options)
    others, truth = [each for each in (chamber, *parts) if each], campaign.truth
    shown = {band.label: band.result for band in bands} or ({"": chamber} if chamber else {})
    own = run.warnings if run else result.warnings if result else ()
    hidden = SYMPTOMS if any(each.code in ACCIDENTS for each in own) else ()
    found = merge_by_code(
        own,
        _accidents(sources, job, ports) if chamber else (),
        *([n for n in each.warnings if n.code not in hidden] for each in others),
        *map(_reading_doubts, campaigns),
    )
    reason = run.reason if run else next((n for n in found if n.code == "method-chosen"), "")
    notices = [n for n in found if n.code not in (*ignore, "method-chosen")]
    sources = sources if chamber else ()
    checks = check_rows(sources, ports, options, result, chamber, found, ignore) if chamber else []
    state, finding = _finding(result, found, ignore, checks)
    names = front.quantities_of_item(bands, limits, bool(heading.item))
    of_source = [f": {name}" for name in job.sources] if job and len(sources) > 1 else [""]
    diagnostics: list[tuple[str, figures.Drawn | None]] = [
        *(
            (f"Level during the run{name}", levels.level_figure(each, ports))
            for name, each in zip(of_source, sources, strict=False)
        ),
        ("Efficiency of each antenna", figures.efficiency(result, truth) if result else None),
        ("Power delay profile", figures.delay_profile(profile) if profile else None),
        ("Chamber", figures.chamber(chamber, truth) if chamber else None),
        ("Stirring", stirring),
        *((heading_of(part), report_part(part, truth)) for part in parts),
    ]
    page = layout.render(
        {
            "title": heading.title or title or USUAL_TITLE,
            "heading": vars(heading),
            "particulars": front.particulars(heading, campaigns, bands, job),
            "simulated": any(map(front.is_simulated, campaigns)),
            "bands": front.band_rows(bands, names, truth),
            "plot": _picture("Efficiency", figures.bands(bands, names, truth)),
            "statements": front.statements(bands, limits, bool(job and job.bands)),
            "finding": {"state": state, "text": finding},
            "budget_plot": _picture("Uncertainty budget", audit.budget_figure(bands, names)),
            "instruments": front.instruments_note(bands),
            "audit": audit.audit_tables(bands, names),
            "notices": _notice_rows(missing, notices, reword),
            "checks": checks,
            "never_checked": NEVER_CHECKED,
            "diagnostics": [_picture(*each) for each in diagnostics if each[1]],
            "reason": reword(reason),
            "other_means": facts.other_means(bands),
            "settings": facts.settings(shown) | facts.chamber_facts(campaign, options),
            "provenance": facts.flat(campaign.provenance),
            "job": job and facts.job_texts(job),
            "numbers": {
                name: data_uri("text/csv", tables.to_csv(columns))
                for name, columns in facts.numbers(bands, others)
            },
            "version": __version__,
        }
    )
    with whole_file(path, force) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")
    if state == "bad" or result is None:
        return finding
    judged = _LIMIT_VERDICTS[run.verdict if run else ""]
    return " ".join(filter(None, [f"Efficiency by {result.method}.", judged, finding]))


def _whole_sweep(result: Result | None, campaign: Campaign) -> tuple[BandResult, ...]:
    """A result as the only band. Its edges are those of the sweeps that it can have come from."""
    if result is None:
        return ()
    f, width = campaign.frequency, result.settings.get("window")
    low, high = f[0], f[-1]
    if isinstance(width, float) and result.frequency[0] - width > low:
        low = result.frequency[0] - width / 2
    if isinstance(width, float) and result.frequency[-1] + width < high:
        high = result.frequency[-1] + width / 2
    return (judge(Band(low=low, high=high), result, Limits()),)


def _in_segments(campaign: Campaign) -> bool:
    steps = np.diff(campaign.frequency)
    return bool(steps.max() > LARGEST_GAP * steps.min())


def _middle_of_widest(bands: Sequence[BandResult], campaign: Campaign) -> float:
    """Where single diagnostics are shown. The middle of the sweep may be between the bands."""
    f = max((band.result.frequency for band in bands), key=np.ptp, default=campaign.frequency)
    return float(np.clip((f[0] + f[-1]) / 2, *campaign.frequency[[0, -1]]))


def _has_branches(campaign: Campaign, ports: Sequence[int] | None) -> bool:
    """Whether the first of three or more ports has a transmission to each of the others."""
    measured = campaign.measured | campaign.measured.T
    used = [i for i in np.flatnonzero(measured.any(axis=0)) if ports is None or i + 1 in ports]
    return len(used) >= 3 and bool(measured[used[0], used[1:]].all())


def merge_by_code(*groups: Iterable[Notice]) -> list[Notice]:
    """Join the notices of several analyses, without repeating a code of an earlier analysis.

    One analysis may give a code twice, for two ports for example, and both are kept. The code
    "other" stands for many causes, so it is never merged.
    """
    merged: list[Notice] = []
    for group in groups:
        known = {notice.code for notice in merged} - {"other"}
        merged += [notice for notice in group if notice.code not in known]
    return merged


def _accidents(
    sources: Sequence[Campaign], job: Job | None, ports: Sequence[int] | None
) -> list[Notice]:
    """Those of the level plots, which have more frequencies than one band and can show more."""
    names = job.sources if job else [""]
    return [
        of_source(n.reworded(f"{name}: {n}"), name) if len(sources) > 1 else n
        for name, source in zip(names, sources, strict=True)
        for n in (each.notice for each in screening(source, ports).accidents)
    ]


def _reading_doubts(campaign: Campaign) -> list[Notice]:
    """What was doubtful when the files were read. A campaign file stores only the texts."""
    return [
        doubt.reworded(text) if isinstance(doubt, Notice) else Notice("doubtful-files", text)
        for doubt in campaign.provenance.get("doubtful", ())
        for text in [f"Files: {str(doubt).removesuffix('.')}."]
    ]


def _finding(
    result: Result | None, found: list[Notice], ignore: Sequence[str], checks: list[dict[str, str]]
) -> tuple[str, str]:
    """What the checks found: a style, and a sentence for the first page."""
    if result is None or not any(np.isfinite(v).any() for v in result.values.values()):
        return "bad", "No efficiency could be estimated from these sweeps."
    ignored = sorted({notice.code for notice in found}.intersection(ignore))
    end = f" Ignored on request: {', '.join(ignored)}." if ignored else ""
    if count := sum(each.kind == "warning" and each.code not in ignore for each in found):
        warnings = "the warning" if count == 1 else f"the {count} warnings"
        return "doubt", f"Read {warnings} before you use the results.{end}"
    if not (made := sum(check["state"] != "not made" for check in checks)):
        return "doubt", f"No check could be made on these sweeps.{end}"
    other = "other " * bool(ignored)
    return "good", f"The {made} checks that were made gave no {other}warning.{end}"


def _notice_rows(
    missing: Mapping[Notice, list[str]], notices: list[Notice], reword: Callable[[str], str]
) -> list[dict[str, str]]:
    """A warning that is also the reason for a missing part is shown only as that reason."""
    lacking = [
        {"kind": f"No {', no '.join(parts)}.", "text": reword(cause), "code": ""}
        for cause, parts in missing.items()
    ]
    others = sorted(merge_by_code(missing, notices)[len(missing) :], key=lambda n: n.kind == "note")
    return lacking + [
        {"kind": f"{each.kind.capitalize()}.", "text": reword(each), "code": each.code}
        for each in others
    ]


def _picture(name: str, drawn: figures.Drawn | None) -> dict[str, str] | None:
    return {"name": name, "source": _svg(drawn[0]), "caption": drawn[1]} if drawn else None


def _svg(figure: Figure) -> str:
    return data_uri("image/svg+xml", figures.as_svg(figure))
