"""The level of each sweep against time, and what the screening for accidents has checked."""

from collections.abc import Sequence

import numpy as np

from vrc.core.campaign import Campaign
from vrc.core.screening.screen import CHECKS, Screening
from vrc.core.types import Floats
from vrc.jobs.accidents import screening

from .figures import Drawn
from .plots import COLOURS, new_figure, top_legend

_MOST_DOTS = 600
"""In a longer run, a dot is the mean of several sweeps, so that the page stays small."""
_MOST_TURNS, _FEWEST_IN_TURN = 100, 3
_LEAST_RANGE_DB = 1.5


def checks(campaign: Campaign, ports: Sequence[int] | None = None) -> list[tuple[str, bool | None]]:
    """What each check shows if it passes, and whether it did: None where the data are too few."""
    return [(CHECKS[key], passed) for key, passed in screening(campaign, ports).outcomes.items()]


def level_figure(campaign: Campaign, ports: Sequence[int] | None = None) -> Drawn | None:
    """The level of each sweep and the mean of each turn, with the sweeps of an accident shaded."""
    found = screening(campaign, ports)
    if not found.level_db:
        return None
    figure, (axes,) = new_figure()
    figure.set_figwidth(9.6)
    sample, (x, label) = found.sample, _time_axis(found)
    places = [state.placement for state in sample.states]
    turns = np.flatnonzero([a != b for a, b in zip([None, *places], places, strict=False)])
    dots = np.arange(0, len(x), -(-len(x) // _MOST_DOTS))
    by_turn = 1 < len(turns) <= min(_MOST_TURNS, len(x) // _FEWEST_IN_TURN)
    edges = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])
    spoilt = [each.sweeps for each in found.accidents if not each.sweeps.all()]
    wrong = np.any([np.zeros(len(x), bool), *spoilt], axis=0)
    for (name, db), colour in zip(sorted(found.level_db.items()), COLOURS, strict=False):
        db = db - np.nanmedian(db[~wrong])
        style = {"markersize": 3, "alpha": 0.45, "markeredgewidth": 0} if by_turn else {}
        axes.plot(_means(x, dots), _means(db, dots), "o" if by_turn else ".", color=colour, **style)  # type: ignore[arg-type]
        if by_turn:
            axes.stairs(_means(db, turns), edges[[*turns, -1]], baseline=None, color=colour, lw=1.5)
        axes.plot([], [], "-" if by_turn else ".", color=colour, label=name)
    if spoilt:
        changes = np.flatnonzero(np.diff(wrong, prepend=False, append=False))
        spans = [(a, b - a) for a, b in edges[changes].reshape(-1, 2)]
        shade = {"color": "0.5", "alpha": 0.2, "linewidth": 0, "label": "doubtful sweeps"}
        axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), **shade)  # type: ignore[arg-type]
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, -_LEAST_RANGE_DB), max(high, _LEAST_RANGE_DB))
    axes.set(xlabel=label, ylabel="Level (dB)", xlim=(edges[0], edges[-1]))
    top_legend(axes, 4)
    dot = "one sweep" if len(dots) == len(x) else f"{dots[1]} sweeps"
    return figure, (
        f"A dot is the chamber's power in {dot}, over the band and relative to the median. "
        + "A line is the mean of a turn. " * by_turn
        + "Fading scatters the dots. A step or a slope shows a change of the bench."
        + " A sweep that is lost or repeated has no dot." * bool(spoilt)
    )


def _time_axis(found: Screening) -> tuple[Floats, str]:
    seconds = found.sample.seconds - found.sample.seconds[0]
    if not np.ptp(seconds) > 0:
        return found.sample.numbers.astype(float), "Sweep"
    unit, size = (
        ("h", 3600) if seconds[-1] > 7200 else ("min", 60) if seconds[-1] > 120 else ("s", 1)
    )
    return seconds / size, f"Time from the first sweep ({unit})"


def _means(values: Floats, starts: np.ndarray) -> Floats:
    """Of each run, without NaN. A run in which most values are NaN has none."""
    known = np.add.reduceat(np.isfinite(values), starts, dtype=float)
    known[2 * known < np.diff(starts, append=len(values))] = np.nan
    return np.asarray(np.add.reduceat(np.nan_to_num(values), starts) / known)
