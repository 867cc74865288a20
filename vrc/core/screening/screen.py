"""The checks in their order. The sweeps that one check finds are hidden from the later ones."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from vrc import physics
from vrc.core.types import Bools, Floats, Ints

from . import fading, repeats, wording
from .compression import compressed
from .gauges import Gauges
from .levels import LevelChange, Levels
from .sample import Sample
from .wording import Accident

LOST = 0.01
"""A transmission that falls by 20 dB is lost. A smaller loss is a change of its level."""
COPY = 0.01
"""A trace is a copy of another if they differ by under this share of their stirred power."""
LEAST_CHANGE_DB = 0.3
"""A smaller change of level is not reported. In half of the sweeps it moves η by about 2 %."""
KEPT_DRIFT_DB = 0.25
"""The remedy for a drift keeps the first turns, until it has passed this."""
FEWEST_SWEEPS, FEWEST_SUBBANDS = 6, 4
"""With fewer, the scatter of the levels is not known well enough to judge them."""
SUBBANDS_TO_CLEAR = 8
"""With fewer, a receiver that clips a tenth of the samples is not found, so none is cleared."""
_LARGEST = 1e6
"""A larger value is no reading: an analyser sends 9.91e37 for one that is not a number."""

CHECKS = {
    "copy": "No S-parameter is a copy of another",
    "lost": "No sweep has lost its signal",
    "repeats": "No sweep repeats another, as after a stirrer, positioner or switch that jams",
    "level": "The level neither steps nor drifts during the run",
    "compression": "The strongest samples are not compressed",
}
"""What each check shows if it finds nothing."""


@dataclass(frozen=True, eq=False)
class Screening:
    """What the screening found.

    Attributes:
        sample: The sweeps, in the order of time.
        accidents: One for each cause.
        outcomes: For each key of `CHECKS`, whether it passed, or None if the data are too few.
        level_db: The level of each sweep by the name of the trace, relative to the median of the
            sweeps with its load. It is NaN for a sweep that is lost, or repeats another.
    """

    sample: Sample
    accidents: list[Accident] = field(default_factory=list)
    outcomes: dict[str, bool | None] = field(default_factory=lambda: dict.fromkeys(CHECKS))
    level_db: dict[str, Floats] = field(default_factory=dict)


def screen(sample: Sample) -> Screening:
    """Look for what makes the sweeps of one run inconsistent."""
    found = Screening(sample.in_time())
    with np.errstate(all="ignore"):
        for check, accidents in _checks(found):
            found.accidents.extend(accidents)
            found.outcomes[check] = not accidents
    return found


def _checks(found: Screening) -> Iterator[tuple[str, list[Accident]]]:
    sample, empty = _usable(found.sample)
    if not sample.traces or len(sample.states) < 3:
        return
    left = np.ones(len(sample.states), bool)

    def left_out(accidents: list[Accident]) -> list[Accident]:
        for accident in accidents:
            np.logical_and(left, ~accident.sweeps | accident.sweeps.all(), out=left)
        return accidents

    copies = _copies(sample, empty)
    yield "copy", left_out([wording.copied(sample, copies)] if copies else [])
    useless = [trace for (trace, _), sweeps in copies.items() if sweeps.all()]
    sample, empty = _only(sample, empty, [t for t in sample.traces if t not in useless])
    x = fading.evened(sample.values[0])
    independent = fading.independent_frequencies(x)
    lost, fall_db = _lost(sample, empty, left, independent)
    yield "lost", left_out([wording.lost(sample, lost, fall_db)] if lost.any() else [])
    if left.sum() < 3:
        return
    accidents = []
    for search, word in (
        (repeats.by_angle, wording.jammed_stirrer),
        (repeats.by_load, wording.jammed_switch),
        (repeats.by_position, wording.jammed_positioner),
    ):
        if twins := search(sample, x, np.flatnonzero(left), independent):
            accidents += left_out([word(sample, twins)])
    yield "repeats", accidents
    subbands = fading.subbands(independent, x.shape[1])
    series = sample.groups(np.flatnonzero(left), lambda state: (state.load, state.repeat))
    series = [rows for rows in series if len(rows) >= FEWEST_SWEEPS]
    sample = _only(sample, empty, _distinct(sample, left))[0]
    if not (series and sample.traces) or subbands < FEWEST_SUBBANDS:
        return
    gauges = [Gauges.of(sample, rows, subbands) for rows in series]
    changes = _level_changes(sample, series, gauges, found.level_db)
    yield "level", left_out([wording.changed_level(sample, changes)] if changes else [])
    if len(rows := series[0][left[series[0]]]) >= FEWEST_SWEEPS:
        first = Gauges.of(sample, rows, subbands) if changes else gauges[0]
        # A band B holds 2τB independent frequencies.
        tau = independent / (2 * np.ptp(sample.frequency))
        f = np.linspace(sample.frequency[0], sample.frequency[-1], 2 * subbands + 1)[1::2]
        t_H = physics.heisenberg_time(f, sample.volume or np.inf)
        peaks = compressed(first, x.shape[1] // subbands, tau / t_H)
        if peaks:
            yield "compression", [wording.compression(sample, peaks, first.turn > 1)]
        elif subbands >= SUBBANDS_TO_CLEAR:
            yield "compression", []


def _usable(sample: Sample) -> tuple[Sample, Bools]:
    """Without what is not a number, and which sweeps [trace, sweep] hold nothing at all.

    A trace that holds nothing in any sweep is no accident of the run, and is dropped.
    """
    values, powers = sample.values, fading.power(sample.values)
    if (powers < _LARGEST**2).all():
        empty = powers == 0
    else:
        finite = abs(values) < _LARGEST
        values = np.where(finite, values, np.complex64(0))
        empty = np.asarray(~values.any(axis=-1))
        whole = (finite | empty[..., None]).all(axis=(0, 1))
        sample = replace(
            sample, values=values.compress(whole, axis=-1), frequency=sample.frequency[whole]
        )
        empty |= not whole.any()
    kept = [trace for trace, each in zip(sample.traces, empty, strict=True) if not each.all()]
    return _only(sample, empty, kept)


def _only(sample: Sample, empty: Bools, traces: list[tuple[int, int]]) -> tuple[Sample, Bools]:
    if len(traces) == len(sample.traces):
        return sample, empty
    kept = [sample.traces.index(trace) for trace in traces]
    return replace(sample, values=sample.values[kept], traces=tuple(traces)), empty[kept]


def _copies(sample: Sample, empty: Bools) -> dict[tuple[tuple[int, int], tuple[int, int]], Bools]:
    """The sweeps in which a trace is a copy of another. S21 may well be a copy of S12."""
    x = sample.values[..., :: 1 + sample.values.shape[-1] // 32]
    half = len(sample.states) // 2
    stirred = fading.middle(fading.power(x[:, half : 2 * half] - x[:, :half])) / 2
    found = {}
    for (a, one), (b, other) in combinations(enumerate(sample.traces), 2):
        if one != other[::-1]:
            limit = COPY * min(stirred[a], stirred[b])
            same = (fading.power(x[a] - x[b]) < limit) & ~empty[a]
            # Two transmissions that are both lost differ by little too.
            if (same := same & (fading.power(x[a]) > limit / COPY / 4)).any():
                found[(other, one) if one[0] == one[1] else (one, other)] = same
    return found


def _lost(sample: Sample, empty: Bools, left: Bools, independent: float) -> tuple[Bools, float]:
    """Which sweeps [trace, sweep] have no signal, and how far below the others they are."""
    powers = fading.power(sample.values)
    place = min(max(2, left.sum() // 10), 8)  # a few sweeps may be far too strong
    shares = powers / np.array([[fading.ranked(each[left], place)] for each in powers])
    transmission = np.array([[i != j] for i, j in sample.traces])
    lost = (empty | (transmission & (shares < min(LOST, fading.deepest_fade(independent))))) & left
    return lost, float(-10 * np.log10(shares[lost].mean())) if lost.any() else 0.0


def _distinct(sample: Sample, left: Bools) -> list[tuple[int, int]]:
    """The traces that are stirred, less each S12 that agrees with its S21 in every sweep."""
    x = dict(zip(sample.traces, sample.values[..., ::4], strict=True))
    turned = len({state.angle for state in sample.states}) > 1
    return [
        (i, j)
        for i, j in sample.traces
        if turned or len({(s.positions[i - 1], s.positions[j - 1]) for s in sample.states}) > 1
        if not (i < j and (j, i) in x)
        or (fading.power(x[i, j] - x[j, i]) > 1e-3 * fading.power(x[j, i]))[left].any()
    ]


def _level_changes(
    sample: Sample, series: list[Ints], gauges: list[Gauges], level_db: dict[str, Floats]
) -> list[tuple[Ints, LevelChange]]:
    changes, least = [], math.hypot(LEAST_CHANGE_DB, 3 * _usual_change_db(sample))
    db = np.full((len(sample.states), len(sample.traces)), np.nan)
    for rows, each in zip(series, gauges, strict=True):
        levels = Levels(each, least)
        db[rows] = levels.db
        places = [sample.states[row].placement for row in rows.tolist()]
        ends = [k for k in range(1, len(rows)) if places[k] != places[k - 1]]
        if change := levels.change(KEPT_DRIFT_DB, np.array(ends or range(1, len(rows)))):
            changes.append((rows, change))
    level_db.update(zip(map(wording.name, sample.traces), db.T, strict=True))
    return changes


def _usual_change_db(sample: Sample) -> float:
    """The r.m.s. change of a reflection that the laboratory's description foresees in this run.

    That is no accident, and the budget counts it.
    """
    if (lab := sample.lab) is None:
        return 0.0
    hours = np.nan_to_num(np.ptp(sample.seconds) / 3600, nan=1.0)
    ports = {port for trace in sample.traces for port in trace}
    drift, flex = (
        max(lab.rms(key, sample.frequency, port).max() for port in ports)
        for key in ("drift.gain_db", "cables.flex_db")
    )
    return float(2 * 20 / np.log(10) * np.sqrt(drift**2 * hours + 2 * flex**2))
