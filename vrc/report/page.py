"""One HTML page about a campaign, which opens offline and shows whatever the data allow."""

import base64
import io
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar, Unpack

import jinja2
import numpy as np
from matplotlib.figure import Figure

from vrc import __version__, estimators, physics
from vrc.core import tables, units
from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError
from vrc.core.output import check_target, whole_file
from vrc.core.result import Result, in_mean
from vrc.files.summary import headline

from . import figures

T = TypeVar("T")


def write_report(
    campaign: Campaign,
    path: str | Path,
    result: Result | None = None,
    *,
    title: str = "Reverberation chamber measurement",
    ports: Sequence[int] | None = None,
    force: bool = False,
    **options: Unpack[estimators.Options],
) -> str:
    """Write the verdict, warnings, efficiency, chamber diagnostics, settings and numbers.

    Args:
        result: The efficiency to show. Without it, a method is chosen that suits the campaign.
        ports, options: For the estimators that the report runs.

    Returns:
        The verdict.
    """
    check_target(Path(path), force)
    missing: dict[str, list[str]] = {}

    def attempt(what: str, work: Callable[..., T], **keywords: Any) -> T | None:
        try:
            return work(campaign, ports=ports, **keywords)
        except VrcError as error:
            missing.setdefault(str(error), []).append(what)
            return None

    if result is None:
        result = attempt("efficiency", estimators.METHODS[suitable_method(campaign)], **options)
    chamber = attempt("chamber figures", estimators.chamber, **options)
    profile = attempt("delay profile", estimators.delay_profile, **options)
    stirring = attempt("stirring statistics", figures.stirring, options=options)
    drawn = [
        ("Efficiency", result and figures.efficiency(result, campaign.truth)),
        ("Delay profile", profile and figures.delay_profile(profile)),
        ("Chamber", chamber and figures.chamber(chamber, campaign.truth)),
        ("Stirring", stirring),
    ]
    results = [each for each in (result, chamber) if each]
    warnings = list({message[:40]: message for r in results for message in r.warnings}.values())
    warnings += [f"Files: {note}." for note in campaign.provenance.get("doubtful", ())]
    verdict = _verdict(result, warnings)
    page = _template().render(
        title=title,
        headline=headline(campaign),
        verdict=verdict,
        summary=_summary(result, campaign),
        warnings=warnings,
        missing=missing,
        figures=[(name, _svg(each[0]), each[1]) for name, each in drawn if each],
        settings=_settings(results[0]) if results else {},
        chamber=_chamber_facts(campaign, options),
        provenance={name: _text(value) for name, value in campaign.provenance.items()},
        numbers=[
            (r.method, text := tables.to_csv(r.columns()), _uri("text/csv", text)) for r in results
        ],
        version=__version__,
    )
    with whole_file(Path(path), force) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")
    return verdict[1]


def suitable_method(campaign: Campaign, loaded: bool = False) -> str:
    """The reference-free method that suits the sweeps. `loaded`: the AUT's Γ is known."""
    measured = campaign.measured | campaign.measured.T
    reflections = np.flatnonzero(measured.diagonal())
    if len(campaign.load_names) > 2 or (loaded and len(campaign.load_names) == 2):
        return "differential"
    if len(reflections) >= 2 and measured[reflections[0], reflections[1]]:
        return "two-antenna"
    return "three-antenna" if not len(reflections) and campaign.ports > 2 else "one-antenna"


def _verdict(result: Result | None, warnings: list[str]) -> tuple[str, str]:
    if result is None or not any(np.isfinite(v).any() for v in result.values.values()):
        return "bad", "No efficiency could be estimated from these sweeps."
    if warnings:
        count = "the warning" if len(warnings) == 1 else f"the {len(warnings)} warnings"
        return "doubt", f"Efficiency by {result.method}. Read {count} before you use it."
    return "good", f"Efficiency by {result.method}. No check found anything doubtful."


def _summary(result: Result | None, campaign: Campaign) -> list[dict[str, str]]:
    rows = []
    for name in result.values if result else ():
        assert result is not None
        good = in_mean(result[name], result.trusted)
        known = campaign.truth is not None and name in campaign.truth and good.any()
        mean, u = result.mean(name)
        row = {"name": figures.describe(name), "mean": "not available", "range": "", "truth": ""}
        if np.isfinite(mean):
            row["mean"] = f"{100 * mean:.1f} ± {100 * u:.1f} %"
        if good.any():
            row["range"] = "{:.1f} to {:.1f} %".format(*100 * np.sort(result[name][good])[[0, -1]])
        if known and campaign.truth:
            row["truth"] = f"{100 * campaign.truth.at(name, result.frequency[good]).mean():.1f} %"
        rows.append(row)
    return rows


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
        else "taken as a cube",
        "first resonance": first,
        "lowest usable frequency": f"{three} to {six} (3 to 6 times that); {dense} (1.5 modes/MHz)",
    }


def _text(value: object) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_text, value))
    return f"{value:g}" if isinstance(value, float) else str(value)


def _svg(figure: Figure) -> str:
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None})
    return _uri("image/svg+xml", text.getvalue())


def _uri(kind: str, text: str) -> str:
    return f"data:{kind};base64,{base64.b64encode(text.encode()).decode()}"


def _template() -> jinja2.Template:
    source = (Path(__file__).parent / "page.html").read_text(encoding="utf-8")
    return jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source)
