"""Steps and drifts in the level of a series of sweeps.

Fading changes each sub-band in its own way, and an accident changes them all alike. So the
differences between sub-bands show what chance does to the mean of any number of sweeps. That needs
no model of the stirrer or the positions.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from vrc.core.types import Bools, Floats, Ints

from . import fading

SIGNIFICANT = 4.5
"""Standard deviations, in both measures of the power. A Gaussian passes 4.5 once in 150,000 times,
and a campaign has about a thousand independent runs of sweeps and traces."""
_DIFFERENT = 3.0
"""The same, for two runs of sweeps that have been told apart from their neighbours already."""
_MOST_RUNS = 64
_BRIEF = 0.1
"""A level that fewer than this share of the sweeps have is not taken for the right one."""
_DB = 10 / np.log(10)
_MAD = 1.4826
"""The standard deviation of a Gaussian, over its median absolute value."""


@dataclass(frozen=True, eq=False)
class LevelChange:
    """Sweeps whose level is wrong.

    Attributes:
        wrong: Which sweeps of the series.
        change_db: For each trace. Of a drift, it is the change from the first sweep to the last.
        uneven: Whether the wrong sweeps form several runs. The change is then the largest.
    """

    wrong: Bools
    change_db: Floats
    drift: bool = False
    uneven: bool = False


class Levels:
    """The levels of one series of sweeps in time, and their scatter by chance.

    Attributes:
        db: The level [sweep, trace], relative to the median.
    """

    def __init__(self, powers: Floats, least_db: float) -> None:
        count, *_, self._subbands = powers.shape
        powers = powers + np.float32(1e-30)
        shares = powers / np.exp(np.log(powers).mean(axis=0))
        level = shares.mean(axis=-1)
        scatter = shares / level[..., None]
        level /= fading.middle(level, 0)
        self.db = _DB * np.log(level).mean(axis=1)
        self._level, self._least_db = level, least_db
        # The cube root of a power is nearly Gaussian (Wilson and Hilferty). The mean of the traces
        # is a further series, which shows a change of all of them best.
        y, scatter = (_with_mean(each) for each in (3 * np.cbrt(level), scatter - scatter.mean(0)))
        self._y, self._sums = y, _running(y)
        self._lengths = np.array(sorted({int(2 ** (k / 2)) for k in range(2 * count.bit_length())}))
        self._known = self._lengths[self._lengths <= count // 2]
        sums = _running(scatter)
        densities = np.array([self._density(sums, length) for length in self._known])
        # What sub-bands share by chance, such as a paddle before the antenna, shows in the steps.
        steps = (_MAD * fading.middle(abs(np.diff(y, axis=0)), 0)) ** 2
        foreseen = self._variance(np.diff(scatter, axis=0))
        self._densities = densities * np.maximum(steps / foreseen, 1)

    def change(self, kept_drift_db: float, ends: Ints) -> LevelChange | None:
        """The drift, or the steps, that the series has.

        Args:
            kept_drift_db: The sweeps before a drift has reached this are not counted as wrong.
            ends: The numbers of sweeps that may be kept: those of whole turns.
        """
        count = len(self._y)
        score, t, _ = self._best_run(0, count)
        slope_t, slope_db = self._slope()
        if slope_t > (t if score else 0):
            kept = ends[abs(ends - count * kept_drift_db / abs(slope_db).max()).argmin()]
            return LevelChange(np.arange(count) >= kept, slope_db, drift=True)
        return self._steps() if score else None

    def _variance(self, scatter: Floats) -> Floats:
        """Of a mean over the sub-bands, from its scatter [run, ..., sub-band]."""
        squares = np.einsum("n...m,n...m->...", scatter, scatter) / len(scatter)
        return np.asarray(squares / (self._subbands * (self._subbands - 1)) + 1e-12)

    def _density(self, sums: Floats, length: int) -> Floats:
        """The variance of the mean of so many neighbouring sweeps, times their number."""
        step, count = max(1, length // 2), len(sums) - 1
        runs = sums[length::step] - sums[:-length:step]
        return self._variance(runs) / (length * (1 - length / count))

    def _variance_of(self, length: int) -> Floats:
        nearest = abs(np.log(self._known / length)).argmin()
        return np.asarray(self._densities[nearest] / length)

    def _judge(self, difference: Floats, variance: Floats, length: int) -> tuple[Floats, Floats]:
        """For differences [..., measure, series], the lesser t of both measures, and its rarity."""
        t = difference / np.sqrt(variance)
        both = np.where(t.prod(axis=-2) > 0, abs(t).min(axis=-2), 0)
        both *= _DB * abs(difference).mean(axis=-2) >= self._least_db
        freedom = (self._subbands - 1) * max(1, len(self._y) / length - 1)
        return both, fading.as_normal(both, freedom)

    def _best_run(self, first: int, last: int) -> tuple[float, float, tuple[int, int]]:
        """The rarity, t and edges of the run that differs most from the rest of this part."""
        sums, count = self._sums[first : last + 1], last - first
        best, series = (0.0, 0.0, (0, 0)), 0
        for length in self._lengths[self._lengths <= 0.75 * count].tolist():
            rest, inside = count - length, sums[length:] - sums[:-length]
            difference = inside / length - (sums[-1] - sums[0] - inside) / rest
            variance = self._variance_of(length) + self._variance_of(rest)
            if (difference**2 / variance).min(axis=1).max() < SIGNIFICANT**2:
                continue
            t, score = self._judge(difference, variance, min(length, rest))
            start, which = np.unravel_index(t.argmax(), t.shape)
            if score[start, which] >= SIGNIFICANT and t[start, which] > best[1]:
                best = score[start, which], t[start, which], (int(start), int(start) + length)
                series = int(which)
        if not best[0]:
            return best
        a, b = _sharpened(sums[..., series].sum(axis=1), *best[2])
        inside, length, rest = sums[b] - sums[a], b - a, count - (b - a)
        difference = inside / length - (sums[-1] - sums[0] - inside) / rest
        t = self._judge(difference, self._variance_of(length) + self._variance_of(rest), length)[0]
        return best[0], max(best[1], t.max()), (first + a, first + b)

    def _slope(self) -> tuple[float, Floats]:
        """The t of a straight line, or 0 if it is not significant, and its rise in each trace."""
        count = len(self._y)
        time = np.linspace(-0.5, 0.5, count)
        weights = time / (time @ time)
        rise = np.tensordot(weights, self._y, 1)
        t, score = self._judge(rise, self._densities[-1] / (time @ time), count)
        return float(t.max()) if score.max() >= SIGNIFICANT else 0.0, weights @ self.db

    def _steps(self) -> LevelChange | None:
        """Split the series where its level steps, and compare the runs with the right one."""
        count = len(self._y)
        edges, parts = {0, count}, [(0, count)]
        while parts and len(edges) <= _MOST_RUNS:
            first, last = parts.pop(0)
            score, _, run = self._best_run(first, last)
            if score:
                edges.update(run)
                parts += [(a, b) for a, b in pairwise((first, *run, last)) if b > a + 1]
        bounds = np.array(sorted(edges))
        lengths = np.diff(bounds)
        means = np.diff(self._sums[bounds], axis=0) / lengths[:, None, None]
        variances = np.array([self._variance_of(length) for length in lengths])
        t = self._judge(means - means[:, None], variances + variances[:, None], 1)[0]
        alike = t.max(axis=-1) < _DIFFERENT
        right = alike[_right_run(alike @ lengths / count, means[..., -1].sum(axis=1))]
        if right.all():
            return None
        wrong = np.repeat(~right, lengths)
        levels = np.add.reduceat(self._level, bounds[:-1])[~right] / lengths[~right, None, None]
        changes = _DB * np.log(levels / self._level[~wrong].mean(axis=0)).mean(axis=1)
        largest = changes[(abs(changes).max(axis=1) * np.sqrt(lengths[~right])).argmax()]
        return LevelChange(wrong, largest, uneven=len(changes) > 1)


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
    return np.concatenate([np.zeros((1, *x.shape[1:])), x]).cumsum(axis=0)
