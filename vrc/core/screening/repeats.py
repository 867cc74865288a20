"""Sweeps that repeat another, though something should have moved or switched between them."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from vrc.core.plan import State
from vrc.core.types import Complexes, Floats, Ints

from . import fading
from .sample import Sample

Twins = dict[int, int]
"""For each row that is a repeat, the row that it repeats."""

NEARLY_SAME = 0.1
"""Two sweeps are the same if they differ by under this share of the power of a usual step."""
UNSTIRRED_TURN, _LEAST_SPAN = 0.02, 45.0
"""A turn of 45° or more stood still if under this share of the chamber's power changed in it."""
_SHORTEST_STEP = 0.8
"""Angles that are nearer than this share of the usual step may well give the same sweep."""
_FINE_STEPS = 4
"""If the field takes fewer steps than this to change, one copy is too exact for a drive's error."""
_MOST_AT_ONCE = 256
"""All pairs among so many neighbouring sweeps are compared."""
_FEWEST_STUCK = 3
"""Drift can hide the change of a load by chance, but not at so many angles in a row."""


def by_angle(sample: Sample, x: Complexes, rows: Ints, independent: float) -> Twins:
    """In each turn: a stirrer that jammed, or a sweep that was saved twice."""
    angles = np.array([state.angle % 360 for state in sample.states])
    turns = sample.groups(rows, lambda state: (state.placement, state.load, state.repeat))
    turns = _pieces([turn[np.argsort(angles[turn], kind="stable")] for turn in turns])
    if not turns:
        return {}
    step = fading.middle(np.concatenate([np.diff(angles[turn]) for turn in turns]))
    nearest, usual, limits = _nearest(x, turns, independent)
    firsts = fading.split(x[[t[0] for t in turns]], fading.subbands(independent, x.shape[1]))
    chamber = fading.middle(fading.power(fading.beside(firsts, firsts.mean(axis=0))).sum(axis=1))
    twins: Twins = {}
    for turn, (distance, share, widest) in zip(turns, nearest, strict=True):
        if widest < UNSTIRRED_TURN * chamber and np.ptp(angles[turn]) >= _LEAST_SPAN:
            twins |= dict.fromkeys(turn[1:].tolist(), int(turn[0]))
        elif ((distance <= limits[0]) & (share <= limits[1])).any():
            apart = abs(angles[turn] - angles[turn, None])
            apart = np.minimum(apart, 360 - apart)
            same = _same(x[turn], limits) & (apart >= _SHORTEST_STEP * step) & (apart > 0)
            # With fine steps, the drive's own error can make two neighbours the same. A distance
            # grows as the square of the angle, so a jam must last while the field would change.
            steps = (
                np.sqrt(fading.middle(np.array([n[2] for n in nearest])) / usual) if usual else 0
            )
            exact = _same(x[turn], (NEARLY_SAME * limits[0], limits[1])) & (steps < _FINE_STEPS)
            if (same & (exact | (apart >= int(steps) * step))).any():
                twins |= _first_twins(turn, same)
    return twins


def by_position(sample: Sample, x: Complexes, rows: Ints, independent: float) -> Twins:
    """Turns that repeat another, as after a positioner that did not move. One angle shows that."""

    def place(state: State) -> tuple[int, ...]:
        return tuple(state.positions[port - 1] for port in sample.traces[0])

    places = sample.groups(rows, place)
    if len(places) < 2:
        return {}
    # A bent cable changes a reflection far more than a new position does.
    parts = fading.split(x, fading.subbands(independent, x.shape[1]))
    x = fading.beside(parts, parts[rows].mean(axis=0)).reshape(len(x), -1)
    at_one_angle = max(sample.groups(rows, lambda state: (state.angle, state.load)), key=len)
    if len(sample.groups(at_one_angle, place)) < 2:  # each position has angles of its own
        at_one_angle = rows
    pieces = _pieces([np.array([each[0] for each in sample.groups(at_one_angle, place)])])
    # The first and the middle sweep of a turn show what a change is, if few positions cannot.
    stirred = [each[[0, len(each) // 2]] for each in places if len(each) > 1 and len(places) < 4]
    nearest, _, limits = _nearest(x, pieces + stirred, independent)
    twins: Twins = {}
    for piece, (distance, *_) in zip(pieces, nearest, strict=False):
        if (distance <= limits[0]).any():
            twins |= _first_twins(piece, _same(x[piece], limits))
    first = {place(sample.states[row]): twin for row, twin in twins.items()}
    whole = ((each, first.get(place(sample.states[each[0]]))) for each in places)
    return {row: twin for each, twin in whole if twin is not None for row in each.tolist()}


def by_load(sample: Sample, x: Complexes, rows: Ints, independent: float) -> Twins:
    """Stops of the stirrer at which the switch did not change the load. All their sweeps count."""
    states, throws = sample.states, defaultdict(list)
    if len({state.load for state in states}) < 2:
        return {}
    stops = sample.groups(rows, lambda state: (state.placement, state.angle))
    for stop in stops:
        for a, b in zip(stop.tolist(), stop[1:].tolist(), strict=False):
            if b == a + 1 and states[a].load != states[b].load:
                throws[frozenset((states[a].load, states[b].load))].append((a, b, stop))
    twins: Twins = {}
    for pairs in throws.values():
        before, after = np.array([pair[:2] for pair in pairs]).T
        distance = fading.power(x[after] - x[before])
        share = distance / (fading.power(x[after]) + fading.power(x[before]))
        limits = _limits(distance, share, independent)[1]
        stuck = (distance < limits[0]) & (share < limits[1])
        for is_stuck, run in groupby(range(len(pairs)), stuck.__getitem__):
            if is_stuck and len(run_of := [pairs[k] for k in run]) >= _FEWEST_STUCK:
                twins |= {row: a for a, _, stop in run_of for row in stop.tolist()}
    return twins


def _pieces(groups: Sequence[Ints]) -> list[Ints]:
    starts = ((each, k) for each in groups for k in range(0, len(each) - 1, _MOST_AT_ONCE - 1))
    return [each[first : first + _MOST_AT_ONCE] for each, first in starts]


def _distances(x: Complexes) -> tuple[Floats, Floats]:
    """|a − b|² for each sweep a and each earlier b, and that as a share of their power."""
    parts = (x - x.mean(axis=0)).view(np.float32)
    gram, powers = parts @ parts.T, fading.power(x)
    distance = np.maximum(gram.diagonal() + gram.diagonal()[:, None] - 2 * gram, 0)
    distance[~np.tri(len(x), k=-1, dtype=bool)] = np.inf
    return distance, distance / (powers + powers[:, None])


def _nearest(
    x: Complexes, groups: Sequence[Ints], independent: float
) -> tuple[list[tuple[Floats, Floats, float]], float, tuple[float, float]]:
    """For each group, both distances to the nearest earlier sweep, and the largest distance.

    Then the usual distance, and the limits for both.
    """
    found = []
    for distance, share in (_distances(x[group]) for group in groups):
        widest = float(distance.max(where=np.isfinite(distance), initial=0))
        found.append((distance[1:].min(axis=1), share[1:].min(axis=1), widest))
    distances, shares = (np.concatenate([each[k] for each in found]) for k in (0, 1))
    return found, *_limits(distances, shares, independent)


def _limits(
    distance: Floats, share: Floats, independent: float
) -> tuple[float, tuple[float, float]]:
    """A loss lowers only the distance, and a direct path only the share. A repeat lowers both.

    The usual step is one of the largest, because most steps may be missing.
    """
    place = max(min(2, len(distance) // 2), len(distance) // 20, 1)
    usual, usual_share = fading.ranked(distance, place), fading.ranked(share, place)
    part = min(NEARLY_SAME, fading.deepest_fade(independent) / 2)
    return usual, (part * usual, part * usual_share)


def _same(x: Complexes, limits: tuple[float, float]) -> np.ndarray:
    distance, share = _distances(x)
    return np.asarray((distance <= limits[0]) & (share <= limits[1]))


def _first_twins(rows: Ints, same: np.ndarray) -> Twins:
    later = same.any(axis=1)
    return dict(zip(rows[later].tolist(), rows[same.argmax(axis=1)[later]].tolist(), strict=True))
