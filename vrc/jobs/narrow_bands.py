"""A band that is too narrow to show the chamber's decay.

Its power and its mismatch are still its own. The decay time and the corrections come from a wider
range, which is cut into channels so that a whole number of them fills the band.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from vrc.core.bands import span_text
from vrc.core.errors import VrcError
from vrc.core.notices import Note
from vrc.core.record import ErrorSource
from vrc.core.result import Result, in_mean
from vrc.core.types import Bools, Floats
from vrc.estimators.profiles.channels import DEFAULT_CHANNEL
from vrc.estimators.profiles.windows import DEFAULT_WINDOW

WIDENINGS = 1, 2, 4
"""The ranges that are tried, in default windows. 400 MHz resolves a decay time of 15 ns."""
_UNRESOLVED = {"narrow-window", "no-decay"}


def is_resolved(result: Result) -> bool:
    """Whether the decay could be fitted in the frequencies of this result."""
    return not _UNRESOLVED & {notice.code for notice in result.warnings}


def from_wider_range(
    analyse: Callable[[float, float, float], Result],
    band: tuple[float, float],
    grid: Floats,
    channel: float | None,
) -> Result | None:
    """The band's result from the narrowest range that resolves the decay, if there is one.

    `analyse` gets the edges of a range, and the width of its channels.
    """
    (low, high), tried = band, {(0, 0)}
    width = (high - low) / max(round((high - low) / (channel or DEFAULT_CHANNEL)), 1)
    for windows in WIDENINGS if width else ():
        needed = math.ceil((windows * DEFAULT_WINDOW - (high - low)) / width)
        room = [max(int(gap / width), 0) for gap in (low - grid[0], grid[-1] - high)]
        below = min(max(needed // 2, needed - room[1]), room[0])
        above = min(needed - below, room[1])
        if needed <= 0 or (below, above) in tried:
            continue
        tried.add((below, above))
        edges = low - below * width, high + above * width
        try:
            result = analyse(*edges, width)
        except VrcError:  # too few points still, or a reference that does not reach so far
            continue
        rows = (result.frequency > low) & (result.frequency < high)
        if is_resolved(result) and rows.any():
            text = (
                f"The band is too narrow to show the decay, so τ and the corrections come from "
                f"{span_text(*edges)}. The power and the mismatch are those of the band."
            )
            note = Note("band-widened", text, band_hz=edges)
            return replace(_only(result, rows), warnings=(note, *result.warnings))
    return None


def _only(result: Result, rows: Bools) -> Result:
    """Some channels of a result, with the steps and the budget of their mean."""
    record, of_window = result.record, result.settings["window"] / result.settings["channel"]
    budgets, steps = {}, {}
    for name, values in result.values.items():
        used = in_mean(np.where(rows, values, np.nan), result.trusted)
        lines = record.row_budgets.get(name, {}) if used.any() else {}
        budgets[name] = {s: 0.0 for s, u in record.budgets.get(name, {}).items() if not u}
        budgets[name] |= {s: _of_mean(s, u[used], of_window) for s, u in lines.items()}
        if used.any() and (each := dict(record.steps.get(name, {}))):
            each[next(iter(each))] *= values[used].mean() / result.mean(name)[0]
            steps[name] = each
    between = {name: values[rows] for name, values in record.intermediates.items()}
    return replace(
        result,
        frequency=result.frequency[rows],
        values={name: values[rows] for name, values in result.values.items()},
        uncertainties={name: u[rows] for name, u in result.uncertainties.items()},
        band_uncertainties={
            name: math.hypot(*budgets[name].values()) or math.nan for name in result.uncertainties
        },
        trusted=result.trusted[rows],
        record=replace(record, steps=steps, budgets=budgets, intermediates=between, row_budgets={}),
    )


def _of_mean(source: ErrorSource, u: Floats, of_window: float) -> float:
    """The channels of one window share all errors but their own, which add up to 0 over it."""
    if source.windows != "channel" or len(u) == 1:
        return float(u.mean())
    left = max(of_window - len(u), 0) / max(of_window - 1, 1)
    return float(np.sqrt(np.mean(u**2) / len(u) * left))
