"""What the analysis checked, and what each check found."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from vrc.core.campaign import Campaign
from vrc.core.notices import Notice
from vrc.core.result import Result
from vrc.core.screening.screen import CHECKS
from vrc.estimators.catalogue import CATALOGUE
from vrc.estimators.conclude import chamber_statistics
from vrc.estimators.quality.accidents import SYMPTOMS
from vrc.estimators.quality.assumptions import late_time_applies

from . import levels

NEVER_CHECKED = (
    "The sweeps cannot show whether the chamber's volume, the analyser's calibration and any "
    "reference's certificate are right. The laboratory answers for these."
)
_SCREENED = {
    False: ("warning", "Not passed"),
    None: ("not made", "Not checked: it needs more sweeps or frequencies"),
    True: ("clear", "Passed"),
}


def check_rows(
    sources: Sequence[Campaign],
    ports: Sequence[int] | None,
    options: Any,
    result: Result | None,
    chamber: Result,
    found: Sequence[Notice],
    ignore: Sequence[str],
) -> list[dict[str, str]]:
    """A row for each check. Its `state` is "clear", "warning", "ignored" or "not made"."""
    screened = [levels.checks(each, ports) for each in sources]
    with np.errstate(all="ignore"):
        s = chamber_statistics(sources[-1], ports, options)
        delays_known = s.analysis.late_time or late_time_applies(s)
    rows = []
    for (what, first), *others in zip(*screened, strict=True):
        outcomes = {first, *(passed for _, passed in others)}
        if what == CHECKS["compression"] and any(each.code == "compression" for each in found):
            outcomes = {False}  # a job looks for it beyond a narrow band too
        state, text = next(words for each, words in _SCREENED.items() if each in outcomes)
        rows.append({"what": what, "state": state, "text": text})
    spoilt = any(row["state"] == "warning" for row in rows)
    for what, codes, lacking in _checks(sources[-1], result, chamber, delays_known):
        given = [code for code in codes.split() if any(each.code == code for each in found)]
        if heeded := [code for code in given if code not in ignore]:
            state, text = "warning", f"Not passed: {', '.join(heeded)}"
        elif given:
            state, text = "ignored", f"Not passed, and ignored: {', '.join(given)}"
        elif spoilt and not SYMPTOMS.isdisjoint(codes.split()):
            state, text = "not made", "Not checked: it needs sweeps without an accident"
        elif lacking:
            state, text = "not made", f"Not checked: it needs {lacking}"
        else:
            state, text = "clear", "Passed"
        rows.append({"what": what, "state": state, "text": text})
    return rows


def _checks(
    campaign: Campaign, result: Result | None, chamber: Result, delays_known: bool
) -> Iterator[tuple[str, str, str]]:
    """What each check shows if it passes, the codes of its warnings, and what it lacked.

    Every analysis of vrc makes these checks, so that of the chamber stands in for a user's method.
    """

    def needs(name: str, what: str) -> str:
        return "" if np.isfinite(chamber[name]).any() else what

    ports = np.array(chamber.settings["ports"]) - 1
    measured = campaign.measured[np.ix_(ports, ports)]
    both_ways = np.triu(measured & measured.T, 1).any()
    decay = needs("tau_s", "a decay time")
    ours = "" if result and result.method in CATALOGUE else "an efficiency by one of vrc's methods"
    yield (
        "No reading is missing, or above 1",
        "not-a-number mean-above-one sweep-above-one",
        "",
    )
    yield (
        "The transmission is the same in both directions",
        "not-reciprocal",
        "" if both_ways else "both directions",
    )
    yield "The stirring gives enough independent samples", "little-stirring few-samples", ""
    yield (
        "The frequency step and the window suit the decay time",
        "no-decay coarse-frequency-step narrow-window",
        decay,
    )
    yield "The decay is one exponential", "decay-slows decay-quickens", decay
    yield (
        "The chamber has enough modes",
        "below-lowest-usable-frequency few-modes",
        needs("tau_over_t_h", "the volume and a decay time"),
    )
    yield (
        "The backscatter is that of a well-stirred field",
        "backscatter-far-from-two",
        needs("backscatter", "two reflections and their transmission"),
    )
    yield (
        "Neither unstirred power nor a feed delay shows a bias",
        "fixed-antennas direct-path polarisation weak-stirrer wrong-feed-delay",
        ours or decay or ("" if delays_known else "the feed delays"),
    )
    yield "No radiation efficiency is clearly above 1", "efficiency-above-one", ours
