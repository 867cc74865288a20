"""What the analysis checked, and what each check found."""

from collections.abc import Iterator, Sequence

import numpy as np

from vrc.core.campaign import Campaign
from vrc.core.notices import Notice
from vrc.core.result import Result
from vrc.estimators.catalogue import CATALOGUE

NEVER_CHECKED = (
    "The sweeps cannot show whether the chamber's volume, the analyser's calibration and any "
    "reference's certificate are right. The laboratory answers for these."
)


def check_rows(
    campaign: Campaign,
    result: Result | None,
    chamber: Result | None,
    found: Sequence[Notice],
    ignore: Sequence[str],
) -> list[dict[str, str]]:
    """A row for each check. Its `state` is "clear", "warning", "ignored" or "not made"."""
    rows = []
    for what, codes, lacking in _checks(campaign, result, chamber):
        given = [code for code in codes.split() if any(each.code == code for each in found)]
        if heeded := [code for code in given if code not in ignore]:
            state, text = "warning", f"See the warning {', '.join(heeded)}."
        elif given:
            state, text = "ignored", f"Ignored on request: {', '.join(given)}."
        elif lacking:
            state, text = "not made", f"Not checked: it needs {lacking}."
        else:
            state, text = "clear", "Nothing found."
        rows.append({"what": what, "state": state, "text": text})
    return rows


def _checks(
    campaign: Campaign, result: Result | None, chamber: Result | None
) -> Iterator[tuple[str, str, str]]:
    """What each check looks for, the codes of its warnings, and what it lacked if it was not made.

    Every analysis of vrc makes these checks, so that of the chamber stands in for a user's method.
    """
    if chamber is None:
        return

    def needs(name: str, what: str) -> str:
        return "" if np.isfinite(chamber[name]).any() else what

    ports = np.array(chamber.settings["ports"]) - 1
    measured = campaign.measured[np.ix_(ports, ports)]
    both_ways = np.triu(measured & measured.T, 1).any()
    decay = needs("tau_s", "a decay time")
    ours = "" if result and result.method in CATALOGUE else "an efficiency by one of vrc's methods"
    yield (
        "Readings that are missing, or above 1",
        "not-a-number mean-above-one sweep-above-one",
        "",
    )
    yield (
        "A transmission that differs between its two directions",
        "not-reciprocal",
        "" if both_ways else "both directions",
    )
    yield "Too little stirring, or too few samples", "little-stirring few-samples", ""
    yield (
        "A frequency step or a window that does not suit the decay time",
        "no-decay coarse-frequency-step narrow-window",
        decay,
    )
    yield "A decay that is not one exponential", "decay-slows decay-quickens", decay
    yield (
        "Too few modes in the chamber",
        "below-lowest-usable-frequency few-modes",
        needs("tau_over_t_h", "the volume and a decay time"),
    )
    yield (
        "A backscatter far from that of a well-stirred field",
        "backscatter-far-from-two",
        needs("backscatter", "two reflections and their transmission"),
    )
    yield (
        "A bias from power that the stirrer does not change, or from a feed delay",
        "fixed-antennas direct-path polarisation weak-stirrer wrong-feed-delay",
        ours or decay,
    )
    yield "A radiation efficiency above 1", "efficiency-above-one", ours
