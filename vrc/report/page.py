"""One HTML page about a campaign, which opens offline and shows all that the data allow."""

import base64
import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar, Unpack

import jinja2
import numpy as np
from matplotlib.figure import Figure
from matplotlib.layout_engine import TightLayoutEngine

from vrc import __version__, estimators, physics
from vrc.core import tables, units
from vrc.core.campaign import Campaign, Truth
from vrc.core.errors import VrcError
from vrc.core.notices import Notice, as_notice, check_codes
from vrc.core.output import check_target, whole_file
from vrc.core.result import Result, in_mean
from vrc.estimators.by_name import suitable_method
from vrc.estimators.catalogue import CATALOGUE
from vrc.estimators.options import describe_options
from vrc.estimators.profiles.prepared import Prepared
from vrc.files.summary import headline
from vrc.jobs.run import JobResult

from . import figures, record
from .results import heading_of, report_part

T = TypeVar("T")


def write_report(
    campaign: Campaign,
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
    """Write one HTML page about a campaign. The page needs no network connection.

    It shows a verdict, the warnings, the efficiency, the chamber's diagnostics, the settings and
    the numbers. A part for which the data are not sufficient is left out, and the page says why.

    Args:
        campaign: The sweeps.
        path: The HTML file to write.
        result: The efficiency to show. Without it, a method is chosen that suits the campaign.
        title: The heading of the page.
        ports: The ports to analyse, numbered from 1. Default: the first that were measured.
        ignore: The codes of warnings to leave out. The page lists those that did occur.
        force: Overwrite the file if it exists.
        parts: Further results, such as that of `chamber_validation` or `radiated_power`. Each gets
            a part of the page. A campaign of three or more ports gets one on `diversity` anyway.

    Returns:
        The verdict, as it stands at the top of the page.

    Examples:
        >>> vrc.write_report(vrc.simulate("quick"), "report.html", window="200MHz")
        'Efficiency by two-antenna. No check found anything doubtful.'
    """
    check_target(Path(path), force)
    ignore = [ignore] if isinstance(ignore, str) else ignore
    check_codes(ignore)
    contents = ReportContents(title, result, parts, ports, options, ignore)
    return write_page(campaign, Prepared.of(campaign), contents, Path(path), force)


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
    result = run.result if run else result
    missing: dict[Notice, list[str]] = {}

    def attempt(what: str, work: Callable[..., T], **keywords: Any) -> T | None:
        try:
            return work(prepared, ports=ports, **keywords)
        except VrcError as error:
            missing.setdefault(as_notice(error.args[0]), []).append(what)
            return None

    if result is None:
        method = suitable_method(campaign.measured, len(campaign.load_names), False)
        result = attempt("efficiency", CATALOGUE[method].function, **options)
    chamber = attempt("chamber figures", estimators.chamber, **options)
    profile = attempt("power delay profile", estimators.delay_profile, **options)
    stirring = attempt("stirring statistics", figures.stirring, options=options)
    drawn = [
        ("Efficiency", result and figures.efficiency(result, campaign.truth)),
        ("Uncertainty budget", result and figures.budget(result)),
        ("Power delay profile", profile and figures.delay_profile(profile)),
        ("Chamber", chamber and figures.chamber(chamber, campaign.truth)),
        ("Stirring", stirring),
    ]
    if _has_branches(campaign, ports) and all(part.method != "diversity" for part in parts):
        parts = [*parts, *filter(None, [attempt("diversity", estimators.diversity, **options)])]
    drawn += [(heading_of(r), report_part(r, campaign.truth)) for r in parts]
    results = [each for each in (result, chamber, *parts) if each]
    found = merge_by_code(*(each.warnings for each in results), _reading_doubts(campaign))
    notices = [notice for notice in found if notice.code not in ignore]
    ignored = sorted({notice.code for notice in found}.intersection(ignore))
    verdict = _verdict(result, [notice for notice in notices if notice.kind == "warning"], ignored)
    page = _template().render(
        title=title,
        headline=headline(campaign),
        verdict=verdict,
        summary=_summary(result, campaign),
        # A warning that is also the reason for a missing part is shown only as that reason.
        notices=merge_by_code(missing, notices)[len(missing) :],
        missing=missing,
        reword=reword,
        figures=[(name, _svg(each[0]), each[1]) for name, each in drawn if each],
        records=[_record(each) for each in (result, *parts) if each and each.uncertainties],
        settings=_settings(results[0]) if results else {},
        chamber=_chamber_facts(campaign, options),
        provenance={name: _text(value) for name, value in campaign.provenance.items()},
        numbers=[
            (name, text := tables.to_csv(columns), _uri("text/csv", text))
            for name, columns in _numbers(results)
        ],
        version=__version__,
    )
    with whole_file(path, force) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")
    return verdict[1]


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


def _reading_doubts(campaign: Campaign) -> list[Notice]:
    """What was doubtful when the files were read. A campaign file stores only the texts."""
    return [
        doubt.reworded(text) if isinstance(doubt, Notice) else Notice("doubtful-files", text)
        for doubt in campaign.provenance.get("doubtful", ())
        for text in [f"Files: {str(doubt).removesuffix('.')}."]
    ]


def _verdict(result: Result | None, warnings: list[Notice], ignored: list[str]) -> tuple[str, str]:
    """The style of the verdict, and its text."""
    if result is None or not any(np.isfinite(v).any() for v in result.values.values()):
        return "bad", "No efficiency could be estimated from these sweeps."
    start = f"Efficiency by {result.method}."
    end = f" Ignored on request: {', '.join(ignored)}." if ignored else ""
    if warnings:
        count = "the warning" if len(warnings) == 1 else f"the {len(warnings)} warnings"
        return "doubt", f"{start} Read {count} before you use it.{end}"
    if ignored:
        return "good", f"{start}{end} No other check found anything doubtful."
    return "good", f"{start} No check found anything doubtful."


def _summary(result: Result | None, campaign: Campaign) -> list[dict[str, str]]:
    return [_summary_row(result, name, campaign.truth) for name in result.values] if result else []


def _summary_row(result: Result, name: str, truth: Truth | None) -> dict[str, str]:
    row = {"name": figures.describe(name), "mean": "not available", "range": "", "truth": ""}
    if not (used := in_mean(result[name], result.trusted)).any():
        return row
    scale, unit = (100, " %") if name.startswith("eta_") else (1, "")
    mean, u = result.mean(name)
    low, high = (units.significant(scale * v, 3) for v in np.sort(result[name][used])[[0, -1]])
    row["mean"] = units.with_uncertainty(scale * mean, scale * u) + unit
    row["range"] = f"{low} to {high}{unit}"
    if truth is not None and name in truth:
        true = truth.at(name, result.frequency[used]).mean()
        row["truth"] = units.significant(scale * true, 3) + unit
    return row


def _record(result: Result) -> tuple[str, record.Table, record.Table]:
    steps, budget = record.steps_table(result), record.budget_table(result)
    return result.method, record.for_reading(steps), record.for_reading(budget)


def _numbers(results: Sequence[Result]) -> list[tuple[str, Mapping[str, Any]]]:
    """The table of each result, and then what went into the formula of the first."""
    found = [(each.method, each.columns()) for each in results]
    firsts = (each for each in results[:1] if each.intermediates())
    return found + [(f"{r.method}-intermediates", record.intermediates_table(r)) for r in firsts]


def _settings(result: Result) -> dict[str, str]:
    shown = {name: value for name, value in result.settings.items() if value is not None}
    for name in shown.keys() & {"window", "smooth", "frequency_stirring"}:
        shown[name] = units.show(shown[name], "Hz")
    if "feed_delay" in shown:
        shown["feed_delay"] = [units.show(delay, "s") for delay in shown["feed_delay"]]
    return {"method": result.method} | {name: _text(value) for name, value in shown.items()}


def _chamber_facts(campaign: Campaign, options: Mapping[str, Any]) -> dict[str, str]:
    if not (volume := options.get("volume") or campaign.volume):
        return {}
    rules = physics.lowest_usable_frequency(volume, campaign.size)
    first, three, six, dense = (units.show(f, "Hz", 3) for f in rules.values())
    return {
        "volume": f"{volume:.4g} m³",
        "size": " × ".join(f"{side:g}" for side in campaign.size) + " m"
        if campaign.size
        else "not known; assumed to be a cube",
        "first resonance": first,
        "lowest usable frequency": f"{three} to {six} (3 to 6 times that); {dense} (1.5 modes/MHz)",
    }


def _text(value: object) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_text, value))
    return f"{value:g}" if isinstance(value, float) else str(value)


def _svg(figure: Figure) -> str:
    # With a layout engine, `savefig` lays the figure out twice and draws it twice.
    figure.set_layout_engine(layout := TightLayoutEngine(pad=0.5, h_pad=1, w_pad=1))
    layout.execute(figure)
    figure.set_layout_engine(None)
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None})
    return _uri("image/svg+xml", text.getvalue())


def _uri(kind: str, text: str) -> str:
    return f"data:{kind};base64,{base64.b64encode(text.encode()).decode()}"


def _template() -> jinja2.Template:
    source = (Path(__file__).parent / "page.html").read_text(encoding="utf-8")
    return jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source)
