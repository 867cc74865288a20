"""Steps and drifts in the level of a series of sweeps.

Fading changes each sub-band in its own way, and an accident changes them all alike. So the
differences between sub-bands show what chance does to the mean of any number of sweeps. That needs
no model of the stirrer or the positions.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vrc.core.types import Bools, Floats, Ints

from . import fading
from .gauges import Gauges

SIGNIFICANT = 3.2
"""Standard deviations, in both measures of the power, for one test. A Gaussian passes it once in
700 times. For the largest of n tests it becomes √(3.2² + 2 ln n), which is about as rare."""
IN_REFLECTION, CONFIRMED = 4.0, 1.5
"""Standard deviations for a lasting change of an antenna's own reflection, and for the chamber's
power to confirm it. The reflection is far steadier, but an antenna can also change its match."""
_FEWEST_RUNS = 6
"""The scatter among so many runs of sweeps is still known if two of their steps are accidents."""
_MOST_SHARED = 0.12
"""Runs that scatter by more than this share, 0.5 dB r.m.s., show a fault that comes and goes."""
_SECTORS = 6
"""A lone turn has one place of the antennas, and about so many different ones of the paddle."""
_MOST_RUNS = 64
_BRIEF = 0.1
"""A level that fewer than this share of the sweeps have is not taken for the right one."""
_DB = 10 / np.log(10)
_MAD, _MAD_SCATTER = 1.4826, 2.33
"""The standard deviation of a Gaussian over its median absolute value, and the relative scatter of
a variance that is found in this way, times the root of the number of values."""


@dataclass(frozen=True, eq=False)
class LevelChange:
    """Sweeps whose level is wrong.

    Attributes:
        wrong: Which sweeps of the series.
        change_db: For each trace. Of a drift, it is the change from the first sweep to the last.
        uneven: Whether the wrong sweeps form several runs. The change is then the clearest.
    """

    wrong: Bools
    change_db: Floats
    drift: bool = False
    uneven: bool = False


class _Run(NamedTuple):
    """The sweeps from `first` to before `last`, which differ from the rest by t deviations."""

    t: float
    first: int
    last: int


class Levels:
    """The levels of one series of sweeps in time, and their scatter by chance.

    Args:
        gauges: The powers of the sweeps.
        least_db: A smaller change is not reported.

    Attributes:
        db: The level [sweep, trace], relative to the median.
    """

    def __init__(self, gauges: Gauges, least_db: float) -> None:
        count, *_, self._subbands = gauges.powers.shape
        powers = gauges.powers + np.float32(1e-30)
        shares = powers / np.exp(np.log(powers).mean(axis=0))
        level = shares.mean(axis=-1)
        scatter = shares / level[..., None]
        level /= fading.middle(level, 0)
        self.db = _DB * np.log(level).mean(axis=1)
        self._level, self._least_db, self._turn = level, least_db, gauges.turn
        # The cube root of a power is nearly Gaussian (Wilson and Hilferty). The mean of the traces
        # is a further series, which shows a change of all of them best.
        self._reflections = gauges.reflections
        self._y = _with_mean(3 * np.cbrt(level))
        self._sums = _running(self._y.astype(float))
        self._lengths = np.array(sorted({int(2 ** (k / 2)) for k in range(2 * count.bit_length())}))
        self._known = 2 ** np.arange(count.bit_length() - 1)
        scatter = _with_mean(scatter - scatter.mean(axis=0))
        self._densities, self._freedom = self._by_chance(scatter, gauges.shared)

    def change(self, kept_drift_db: float, ends: Ints) -> LevelChange | None:
        """The drift, or the steps, that the series has.

        Args:
            kept_drift_db: The sweeps before a drift has reached this are not counted as wrong.
            ends: The numbers of sweeps that may be kept: those of whole turns.
        """
        count = len(self._y)
        time = np.linspace(-0.5, 0.5, count)
        weights, run = time / (time @ time), self._best_run(0, count)
        rise = np.tensordot(weights, self._y, 1)
        significant = self._judge(rise, self._densities[-1] / (time @ time), count).max() > 0
        drifts = bool(significant or run) and self._is_straight(time, run)
        steps = self._steps() if run and not drifts else None
        shape = time if drifts else self._in_reflection(time)
        # Where both show the same step, the reflection gives its edge more exactly.
        if steps and (shape is None or shape is time or not _mostly_same(steps.wrong, shape > 0)):
            return steps
        if shape is None:
            return None
        change_db = shape @ self.db / (shape @ shape)
        if shape is not time:
            return LevelChange(shape > 0, change_db)
        kept = ends[np.searchsorted(ends[:-1], count * kept_drift_db / abs(change_db).max())]
        return LevelChange(np.arange(count) >= kept, change_db, drift=True)

    def _in_reflection(self, time: Floats) -> Floats | None:
        """The shape of a smaller change that a reflection shows: `time`, or a step of height 1."""
        count = len(time)
        before, needed, found = np.arange(1, count), IN_REFLECTION, None
        for trace, level in self._reflections.items():
            y = level.mean(axis=1) - level.mean()
            first = 1 + (y.cumsum()[:-1] ** 2 / (before * (count - before))).argmax()
            step = (np.arange(count) >= first) - (1 - first / count)
            shape = max(time, step, key=lambda x: (x @ y) ** 2 / (x @ x))
            by_subband = shape @ level / (shape @ shape)
            size, error = by_subband.mean(), by_subband.std(ddof=1) / self._subbands**0.5
            rarity = float(fading.as_normal(size / error, self._subbands - 1))
            if not (rarity >= needed and _DB * abs(size) >= self._least_db):
                continue
            seen = np.tensordot(shape, self._y[..., trace], 1) / (shape @ shape)
            u = np.sqrt(self._densities[-1][:, trace] / (shape @ shape))
            if (seen * np.sign(size) > CONFIRMED * u).all() and (abs(seen - size) < 3 * u).all():
                mended = size > 0 and first < count / 2
                needed, found = rarity, -step if mended and shape is step else shape
        return found

    def _by_chance(self, scatter: Floats, in_turn: float) -> tuple[Floats, Floats]:
        """For runs of the known lengths: length × variance of their mean, and its freedom."""
        sums, count, lengths = _running(scatter), len(scatter), self._known.tolist()
        by_fading = np.array(
            [
                self._variance(sums[n :: max(1, n // 2)] - sums[: -n : max(1, n // 2)])
                / (n * (1 - n / count))
                for n in lengths
            ]
        )
        lasts = self._turn if self._turn < count else count / _SECTORS
        shared = in_turn**2 * np.minimum(self._known, lasts)[:, None, None]
        total, excess = by_fading + shared, np.ones(by_fading.shape[1:])
        freedom = (self._subbands - 1) * np.maximum(1, count / self._known - 1)[:, None, None]
        freedom = freedom * (total / by_fading) ** 2  # Satterthwaite's
        # A chamber may share more among its sub-bands than that. The steps between neighbouring
        # runs show it, and their medians take no notice of a drift or of a few accidents.
        for k, n in enumerate(lengths):
            if n * _FEWEST_RUNS <= count:
                steps, parts = (np.diff(each[::n], 2, axis=0) for each in (self._sums, sums))
                seen = (_MAD * fading.middle(abs(steps - fading.middle(steps, 0)), 0)) ** 2
                seen /= 1 + _MAD_SCATTER / len(steps) ** 0.5
                foreseen = self._variance(parts) + 2 * n * shared[k]
                excess = np.clip(seen / foreseen, 1, 1 + 2 * (n * _MOST_SHARED) ** 2 / foreseen)
            total[k] *= excess
        return total, freedom

    def _variance(self, scatter: Floats) -> Floats:
        """Of a mean over the sub-bands, from its scatter [run, ..., sub-band]."""
        squares = np.einsum("n...m,n...m->...", scatter, scatter) / len(scatter)
        return np.asarray(squares / (self._subbands * (self._subbands - 1)) + 1e-12)

    def _index(self, length: int) -> int:
        return min(round(np.log2(length)), len(self._known) - 1)

    def _variance_of(self, length: int) -> Floats:
        """Of the mean of so many neighbouring sweeps."""
        return np.asarray(self._densities[self._index(length)] / length)

    def _judge(self, difference: Floats, variance: Floats, length: int) -> Floats:
        """For differences [..., measure, series]: the lesser t of both measures, if they agree and
        are significant among all runs of this length. Otherwise 0.
        """
        t = difference / np.sqrt(variance)
        rarity = fading.as_normal(t, self._freedom[self._index(length)]).min(axis=-2)
        needed = np.sqrt(SIGNIFICANT**2 + 2 * np.log(t.shape[-1] * len(self._y) / length))
        large = _DB * abs(difference).mean(axis=-2) >= self._least_db
        return np.where((t.prod(axis=-2) > 0) & (rarity >= needed) & large, abs(t).min(axis=-2), 0)

    def _best_run(self, first: int, last: int) -> _Run | None:
        """The run that differs most clearly from the rest of this part, if any does."""
        sums, count = self._sums[first : last + 1], last - first
        best, series = None, 0
        for length in self._lengths[self._lengths <= 0.75 * count].tolist():
            rest, inside = count - length, sums[length:] - sums[:-length]
            difference = inside / length - (sums[-1] - sums[0] - inside) / rest
            variance = self._variance_of(length) + self._variance_of(rest)
            if (difference**2 / variance).max() < SIGNIFICANT**2:
                continue
            t = self._judge(difference, variance, min(length, rest))
            start, which = map(int, np.unravel_index(t.argmax(), t.shape))
            if t[start, which] > (best.t if best else 0):
                best, series = _Run(t[start, which], start, start + length), which
        if best is None:
            return None
        a, b = _sharpened(sums[..., series].sum(axis=1), best.first, best.last)
        return _Run(best.t, first + a, first + b)

    def _is_straight(self, time: Floats, run: _Run | None) -> bool:
        """Whether a straight line explains more of the levels than this run does."""
        if run is None:
            return True
        inside = np.zeros(len(time))
        inside[run.first : run.last] = 1
        y = self._y.mean(axis=1) / np.sqrt(self._densities[0].mean(axis=0))
        line, step = (((x @ y) ** 2).sum() / (x @ x) for x in (time, inside - inside.mean()))
        return bool(line > step)

    def _steps(self) -> LevelChange | None:
        """Split the series where its level steps, and compare the runs with the right one."""
        count = len(self._y)
        edges, parts = {0, count}, [(0, count)]
        while parts and len(edges) <= _MOST_RUNS:
            first, last = parts.pop(0)
            if run := self._best_run(first, last):
                edges.update(cuts := (first, run.first, run.last, last))
                parts += [(a, b) for a, b in pairwise(cuts) if 1 < b - a < last - first]
        bounds = np.array(sorted(edges))
        lengths = np.diff(bounds)
        means = np.diff(self._sums[bounds], axis=0) / lengths[:, None, None]
        variances = np.array([self._variance_of(length) for length in lengths])
        t = self._judge(means - means[:, None], variances + variances[:, None], count)
        alike = t.max(axis=-1) == 0
        levels = means[..., -1].sum(axis=1)
        # A short run may be like two levels that are not like each other, so it stands for none.
        stands = lengths >= _BRIEF * lengths.max()
        best = _right_run(stands * (alike @ lengths) / count, levels)
        # No passive fault raises the level for just one turn. A direct path or a near wall does.
        by_place = (levels > levels[best]) & (abs(lengths / self._turn - 1) < 0.2)
        by_place[[0, -1]] = False
        if (right := alike[best] | by_place).all():
            return None
        usual = self._level[np.repeat(alike[best], lengths)].mean(axis=0)
        found = np.add.reduceat(self._level, bounds[:-1])[~right] / lengths[~right, None, None]
        changes = _DB * np.log(found / usual).mean(axis=1)
        clearest = changes[(abs(changes).max(axis=1) * np.sqrt(lengths[~right])).argmax()]
        return LevelChange(np.repeat(~right, lengths), clearest, uneven=len(changes) > 1)


def _mostly_same(a: Bools, b: Bools) -> bool:
    return bool((a & b).sum() > 0.8 * (a | b).sum())


def _right_run(shares: Floats, levels: Floats) -> int:
    """The earliest level is nearest to the calibration. But a brief one is a glitch, and one below
    that of most sweeps is a loss that was mended.
    """
    most = int(shares.argmax())
    mended = (levels < levels[most]) & (shares < 0.5) & (shares[most] > 0.5)
    fit = (shares >= _BRIEF) & ~mended
    return int(fit.argmax()) if fit.any() else most


def _sharpened(sums: Floats, a: int, b: int) -> tuple[int, int]:
    """The edges near a and b at which a step fits best, from the running sums of a level."""
    count = len(sums) - 1
    sums = sums - sums[0] - np.arange(count + 1) * (sums[-1] - sums[0]) / count
    sign = np.sign(sums[b] - sums[a])

    def fit(first: Ints | int, last: Ints | int) -> Floats:
        size = np.subtract(last, first) * (count - np.subtract(last, first))
        return np.asarray(sign * (sums[last] - sums[first]) / np.sqrt(np.maximum(size, 1)))

    for _ in range(2):
        a = int(fit(np.arange(b), b).argmax())
        b = a + 1 + int(fit(a, np.arange(a + 1, count + 1)).argmax())
    return a, b


def _with_mean(x: Floats) -> Floats:
    """[sweep, measure, trace, ...] with the mean of the traces after them."""
    return np.concatenate([x, x.mean(axis=2, keepdims=True)], axis=2)


def _running(x: Floats) -> Floats:
    return np.concatenate([np.zeros_like(x[:1]), x]).cumsum(axis=0)
