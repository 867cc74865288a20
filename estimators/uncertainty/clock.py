"""When the sweeps were taken, and how far a mean over them reduces an error that changes."""

from collections.abc import Hashable, Iterable, Sequence
from itertools import groupby, pairwise

import numpy as np

from vrc.core.campaign import Campaign
from vrc.core.types import Complexes, Floats

HOUR = 3600.0
ASSUMED_INTERVAL = 8.0
"""Seconds from one sweep to the next, where none were logged. It is a scenario's default too.
The effect of a drift goes as its root."""


def hours(campaign: Campaign) -> Floats:
    """The time of each sweep, on whatever clock the campaign has."""
    seconds = np.asarray(campaign.log.get("time_s", np.nan), float)
    if not np.isfinite(seconds).all():
        seconds = ASSUMED_INTERVAL * np.arange(len(campaign))
    return np.asarray(seconds / HOUR)


def mean_walks(campaigns: Sequence[Campaign]) -> Floats:
    """The mean of one random walk over each campaign, as independent components [campaign, k].

    The walk changes by 1 r.m.s. in an hour, and is 0 at the first sweep. Campaigns whose times
    overlap cannot have one clock, so they are taken to follow each other in this order.
    """
    times = [np.sort(hours(each)) for each in campaigns]
    spans = sorted((each[0], each[-1]) for each in times)
    if any(later[0] < earlier[1] for earlier, later in pairwise(spans)):
        ends = np.cumsum([0, *map(np.ptp, times)])
        times = [each - each[0] + end for each, end in zip(times, ends, strict=False)]
    edges = np.unique(np.concatenate(times))
    # Each step of the walk is in all the sweeps after it.
    after = np.array([1 - np.searchsorted(each, edges) / len(each) for each in times])
    steps = after * np.sqrt(np.diff(edges, prepend=edges[0]))
    return np.asarray(np.linalg.qr(steps.T, "r")).T


def walk_scatter(times: Floats) -> float:
    """The expected variance of that walk about its own mean, over sweeps at these hours."""
    after = np.arange(1, len(times)) / len(times)
    return float(np.diff(np.sort(times)) @ (after * (1 - after)))


def walk_in_sums(times: Floats, first: Complexes, second: Complexes) -> Complexes:
    """⟨(Σ a_l x_l)(Σ b_l x_l)*⟩ for that walk x, at the hours [group, l].

    The weights a and b are [l, frequency], and each set adds up to 0.
    """
    apart = abs(times[:, :, None] - times[:, None]).mean(axis=0)
    return np.asarray(-(first * (apart @ second.conj())).sum(axis=0) / 2)


def kept_in_mean(settings: Iterable[Hashable], of: Hashable = None) -> float:
    """The share of an error's variance that stays in the mean over the sweeps.

    The error is drawn anew each time that the setting changes from one sweep to the next. With
    `of`, only the sweeps with that setting are in the mean.
    """
    runs = np.array([len(list(run)) for value, run in groupby(settings) if of in (None, value)])
    return float(runs @ runs / runs.sum() ** 2)
