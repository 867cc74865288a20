"""The report's first page: who measured what and how, and the table of bands."""

import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np

from vrc.core import units
from vrc.core.bands import EXPANSION, Limits
from vrc.core.campaign import Campaign, Truth
from vrc.core.decibels import to_db
from vrc.core.result import Result, in_mean
from vrc.core.truth import true_rows
from vrc.estimators.catalogue import CATALOGUE
from vrc.estimators.uncertainty.sources import REFERENCE, VOLUME
from vrc.files.summary import headline
from vrc.jobs.band_table import BandResult, BandRow, decision_rule, under_test
from vrc.jobs.job import Job, ReportHeading

from .facts import by_band
from .figures import describe

_METHODS = {
    "substitution": "Substitution for a reference antenna",
    "q-reference": "Comparison with a reference antenna in the same chamber",
    "one-antenna": "One-antenna method",
    "two-antenna": "Two-antenna method",
    "three-antenna": "Three-antenna method",
    "identical-antennas": "Loss that identical, unconnected antennas add to the chamber",
    "contactless": "Unconnected antenna, from the decay time on two loads",
    "multi-load": "Unconnected antenna, from the decay time on several loads",
    "differential": "Unconnected antenna, from the difference between its loads",
}
_GIVEN_SOURCES = {VOLUME.label: "the chamber's volume", REFERENCE.label: "the reference"}
_EARLIEST_DATE = 1e8
"""In seconds since 1970. A smaller `time_s` counts from the start of a run, and gives no date."""


def particulars(
    heading: ReportHeading,
    campaigns: Sequence[Campaign],
    bands: Sequence[BandResult],
    job: Job | None,
) -> dict[str, str]:
    """The entries above the results. What the heading leaves out is taken from the data."""
    return {
        "Customer": heading.customer,
        "Item": heading.item,
        "Dates": heading.dates or _dates(campaigns),
        "Operator": heading.operator,
        "Equipment": heading.equipment or _equipment(campaigns),
        "Method": by_band({band.label: _method(band.result) for band in bands}, "\n"),
        "Reference": "\n".join(filter(None, [heading.reference, _reference(bands, job)])),
        "Sweeps": "\n".join(dict.fromkeys(map(headline, campaigns))),
    }


def is_simulated(campaign: Campaign) -> bool:
    """Whether the sweeps come from the simulator, directly or through the emulator."""
    analyser = _identities(campaign).get("analyser", "")
    emulated = re.search(r"^virtual$|\bVRC[0-9A-F]{8}\b", analyser)
    return bool(emulated or campaign.truth is not None or "scenario" in campaign.provenance)


def quantities_of_item(bands: Sequence[BandResult], limits: Limits, named: bool) -> list[str]:
    """The efficiencies for the first page, with the one that is judged first.

    If an item is `named` or has a limit, the other antennas are equipment, and are left out.
    """
    rows = [row for band in bands for row in band.rows]
    names = list(dict.fromkeys(row.quantity for row in rows))
    if not names or not (named or any(row.verdict for row in rows)):
        return sorted(names, key=lambda name: (_antenna(name), "tot" not in name))
    judged = under_test(bands[0].result, limits.quantity)
    own = [name for name in names if _antenna(name) == _antenna(judged)]
    return sorted(own, key=lambda name: name != judged)


def band_rows(
    bands: Sequence[BandResult], names: Sequence[str], truth: Truth | None
) -> list[dict[str, Any]]:
    """Each band with its rows for these quantities, rounded to the digits that U supports."""
    words = in_words(names)
    found = []
    for band in bands:
        rows = {row.quantity: row for row in band.rows}
        if own := [rows[name] for name in names if name in rows]:
            edges = " to ".join(f"{f / 1e6:.7g}" for f in band.span)
            cells = [_cells(row, band.result, truth, words[row.quantity]) for row in own]
            found.append({"name": band.band.name and band.label, "megahertz": edges, "rows": cells})
    return found


def in_words(names: Sequence[str]) -> dict[str, str]:
    """The name of each quantity for a table. The port is left out if there is only one."""
    one = len(set(map(_antenna, names))) == 1
    return {name: describe(name).partition(",")[0] if one else describe(name) for name in names}


def statements(bands: Sequence[BandResult], limits: Limits, bands_given: bool) -> dict[str, str]:
    """What the results mean: their uncertainty, the decision rule and their scope."""
    if not bands:
        return {}
    meaning = (
        f"U is the expanded uncertainty, with the coverage factor k = {EXPANSION:g} for a "
        "probability of about 95 %."
    )
    scope = (
        "A mean is that of the linear efficiency over its band."
        if bands_given
        else "No operating band was given, so the mean is over the whole sweep. It includes any "
        "frequencies at which the antenna is not meant to work."
    )
    if widths := sorted(filter(None, map(_channel_width, bands))):
        ends = dict.fromkeys(
            units.show(w, "Hz", 3).replace(" ", "\xa0") for w in (widths[0], widths[-1])
        )
        scope += f" A channel is {' to '.join(ends)} wide."
    scope += " The worst channel is corrected for the bias of picking the lowest of noisy values."
    if not all(band.result.trusted.all() for band in bands):
        scope += " Frequencies that are not trusted are left out, unless a band has no others."
    judged = any(row.verdict for band in bands for row in band.rows)
    found = {
        "Uncertainty": f"{meaning} {instruments_note(bands)}",
        "Decision rule": decision_rule(bands, limits) if judged else "",
        "Scope": f"The results relate only to the item as it was tested. {scope} The total "
        "efficiency includes the mismatch, and the radiation efficiency does not.",
    }
    return {name: text for name, text in found.items() if text}


def instruments_note(bands: Sequence[BandResult]) -> str:
    """Whether the uncertainties include the instruments, and what else they leave out."""
    notes = dict.fromkeys(band.result.record.instruments_note for band in bands)
    budgets = [band.result.budget(row.quantity) for band in bands for row in band.rows]
    for label, whose in _GIVEN_SOURCES.items():
        if {lines[label] for lines in budgets if label in lines} == {0}:
            notes[f"No uncertainty was given for {whose}, so none is included."] = None
    return " ".join(notes)


def decibels(value: float, decimals: int = 2, sign: str = "") -> str:
    """A number for a table, with a true minus sign, or a dash where there is none."""
    return f"{value:{sign}z.{decimals}f}".replace("-", "−") if np.isfinite(value) else "–"


def _cells(row: BandRow, result: Result, truth: Truth | None, words: str) -> dict[str, str]:
    name, true = row.quantity, np.nan
    if (
        truth is not None
        and name in truth
        and (used := in_mean(result[name], result.trusted)).any()
    ):
        true = to_db(true_rows(truth, result, name)[used].mean())[0]
    return {
        "quantity": words,
        "mean": _with_u(row.mean_db, row.expanded_u_db),
        "percent": decibels(100 * 10 ** (row.mean_db / 10), 1),
        "worst": _with_u(row.worst_db, row.worst_expanded_u_db),
        "limit": f"≥ {decibels(row.limit_db)}" if row.verdict else "",
        "verdict": row.verdict,
        "truth": decibels(true) if np.isfinite(true) else "",
    }


def _with_u(value: float, expanded_u: float) -> str:
    """U has two significant digits, but a hundredth of a decibel is the least that is quoted."""
    if not np.isfinite(value + expanded_u):
        return decibels(value)
    decimals = 1 if expanded_u >= 1 else 2
    return f"{decibels(value, decimals)} ± {decibels(max(expanded_u, 0.01), decimals)}"


def _channel_width(band: BandResult) -> float:
    settings = band.result.settings
    widths = [settings.get("smooth"), settings.get("channel") or settings.get("window")]
    return max((width for width in widths if isinstance(width, float)), default=0.0)


def _antenna(quantity: str) -> str:
    return quantity.rpartition("_")[2]


def _method(result: Result) -> str:
    volume = result.settings.get("volume")
    words = _METHODS.get(result.method, f"The laboratory's own method, {result.method}")
    chamber = f"a reverberation chamber of {volume:.4g} m³" if volume else "a reverberation chamber"
    late = ", from the late part of the decay" * bool(result.settings.get("late_time"))
    bare = ", without corrections" * (result.settings.get("corrections") is False)
    return f"{words}{late}{bare}, in {chamber}"


def _reference(bands: Sequence[BandResult], job: Job | None) -> str:
    """What the analysis took as the reference antenna's efficiency."""
    if not bands or bands[0].result.method not in CATALOGUE:
        return ""
    found = (each for band in bands for each in band.result.intermediates().items())
    used = [eta for name, curve in found if re.match(r"reference_\d", name) for eta in curve]
    if not used:
        return "The method uses no reference antenna."
    ends = dict.fromkeys(f"{100 * each:.1f}" for each in (min(used), max(used)))
    given = job.options.get("reference", ()) if job else ()
    given = given if isinstance(given, list | tuple) else [given]
    files = (
        [name for name in job.sha256 if any(str(x).startswith(name) for x in given)] if job else []
    )
    source = f", from {', '.join(files)}" if files else ""
    return f"Its efficiency is taken as {' to '.join(ends)} %{source}."


def _dates(campaigns: Sequence[Campaign]) -> str:
    times = np.concatenate([each.log.get("time_s", np.empty(0)) for each in campaigns])
    if not len(times := times[(times > _EARLIEST_DATE) & (times < 1e10)]):
        return ""
    ends = (datetime.fromtimestamp(t, UTC).date().isoformat() for t in (times.min(), times.max()))
    return " to ".join(dict.fromkeys(ends))


def _equipment(campaigns: Sequence[Campaign]) -> str:
    devices: dict[str, dict[str, None]] = {}
    for campaign in campaigns:
        for name, identity in sorted(_identities(campaign).items()):
            devices.setdefault(identity, {})[name] = None
    lines = (f"{', '.join(names).capitalize()}: {identity}" for identity, names in devices.items())
    return "\n".join(lines)


def _identities(campaign: Campaign) -> dict[str, str]:
    found = campaign.provenance.get("instruments")
    described = found.items() if isinstance(found, Mapping) else ()
    return {
        str(name): str(facts["identity"])
        for name, facts in described
        if isinstance(facts, Mapping) and facts.get("identity")
    }
