"""The decay of a delay profile: which part of it to fit, and the fit.

Delays are in bins and profiles are [tile, delay]. Each tile's range is chosen from the profile
pooled with its neighbours', so that a tile's own fading does not pick the range it is fitted on.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from vrc.core.types import Bools, Floats
from vrc.estimators.uncertainty.propagation import Uncertain
from vrc.estimators.uncertainty.summaries import estimate

from .windows import Tiling

_GUARD = 3
"""Bins over which the taper blurs the first arrival."""


@dataclass(frozen=True, eq=False)
class Span:
    """Where a profile decays cleanly. Each array is a column [tile, 1], but `delay` and `quiet`.

    Attributes:
        delay: The delay of each bin. Those just before the first arrival may be negative.
        onset: The first arrival.
        start: The end of the build-up, where the unstirred part has died away.
        end: Where the profile meets its floor, or rises again. NaN where it does not decay.
        tau: A first value of the decay time.
        scatter: A first value of the time in which the stirrer mixes the field.
        quiet: [tile, delay], the bins that show the noise floor; none where it is not seen.
    """

    delay: Floats
    onset: Floats
    start: Floats
    end: Floats
    tau: Floats
    scatter: Floats
    quiet: Bools

    def stop(self, length: float) -> Floats:
        """The end of a fit that is `length` decay times long, where the profile allows it."""
        return np.asarray(np.minimum(self.start + np.maximum(length * self.tau, 6), self.end))

    def gate(self, length: float) -> Floats:
        """Weights [tile, delay] with soft edges, so that a small shift changes little."""
        edge = np.maximum(self.tau / 4, 2)
        inside = np.minimum(self.delay - self.start, self.stop(length) - self.delay)
        return np.asarray(np.clip(inside / edge + 0.5, 0, 1))


@dataclass(frozen=True, eq=False)
class Line:
    """The fit exp(level − rate·(t − centre)) + floor, as columns [tile, 1], and its weights."""

    level: Floats
    rate: Floats
    centre: Floats
    floor: Floats
    weight: Floats

    def signal(self, delay: Floats) -> Floats:
        return np.asarray(
            np.exp(np.clip(self.level - self.rate * (delay - self.centre), -200, 200))
        )


@dataclass(frozen=True, eq=False)
class Decay:
    """A fitted decay in each window.

    Attributes:
        rate: 1/τ, per bin.
        level: The logarithm of the fitted profile at delay 0.
        centre: The middle of the fitted range, where the level is known best.
        information: How well the range fixes the rate, for weighting it against others.
        line: The fit in each tile.
    """

    rate: Uncertain
    level: Uncertain
    centre: Floats
    information: Floats
    line: Line


def find_span(tiling: Tiling, profile: Floats, unstirred: Floats, moved: bool) -> Span:
    """Choose the range: past the build-up, and above the floor.

    Antennas that `moved` leave no build-up in the profile, only more scatter, so wait less.
    """
    total = _sum(profile)
    p, unstirred = tiling.pooled(profile / total), tiling.pooled(unstirred / total)
    t = _delay_axis(p)
    order = np.argsort(t)
    width = max(3, len(t) // 16)
    smooth = np.empty_like(p)
    smooth[:, order] = uniform_filter1d(p[:, order], width, mode="nearest")
    peak = t[np.argmax(smooth, axis=1), None]
    usable = (t > peak) & (t < t.max() - _GUARD)
    lowest = np.argmin(np.where(usable, smooth, np.inf), axis=1, keepdims=True)
    valley, level = t[lowest], np.take_along_axis(smooth, lowest, axis=1)
    flat = (abs(t - valley) <= width / 2) | (usable & (smooth < 1.3 * level))
    last = np.minimum(valley + width / 2, t.max() - _GUARD)

    tau = _sum(p - level) ** 2 / (2 * _sum((p - level) ** 2))
    floor = np.where(valley - peak > 8 * tau, level, 0)
    scatter = np.zeros_like(tau)
    for _ in range(3):
        energy = np.cumsum(((p - floor) * (t < peak + 6 * tau))[:, order], axis=1)
        below = np.clip((energy[:, -1:] / 2 - energy[:, :-1]) / abs(np.diff(energy) + 1e-300), 0, 1)
        median = t.min() + 0.5 + _sum(below)
        onset = median - tau * np.log(2) - 0.9 * (not moved) * tau * scatter / (tau + scatter)
        wait = np.clip(np.log(200) * scatter, tau / 2, (1.5 if moved else 4) * tau)
        start = onset + np.minimum(np.maximum(wait, _GUARD), 0.4 * (last - onset))
        # The fit ends where the decay has sunk to the floor.
        end = np.minimum(last, onset + tau * np.log((1 - floor * len(t)) / (tau * floor)))
        span = Span(t, onset, start, end, tau, scatter, np.zeros(p.shape, bool))
        line = _fit(p, t, span.gate(4), floor, steps=1)
        signal = line.signal(t)
        seen = line.signal(valley) < level / 2
        quiet = flat & seen
        floor, tau = _floor(p, signal, quiet), np.where(line.rate > 0, 1 / line.rate, tau)
        # The unstirred share of the profile is e^{−t/τ_s}, whose integral is τ_s. The cap keeps
        # a strong ray from counting for more than its bins.
        share = np.minimum(unstirred / signal, 1.5) * (t > onset - _GUARD) * (t < onset + 2 * tau)
        # With fixed antennas, up to a bin of it went out with the static part.
        scatter = np.clip(_sum(share) + (not moved) * np.clip(_sum(share), 0, 1), 0, tau)
    clear = uniform_filter1d(p, 3, mode="wrap").max(axis=1, keepdims=True) > 5 * level
    decays = (
        clear & (line.rate > 0) & (end - start > np.maximum(tau, 3)) & (last - onset > 1.5 * tau)
    )
    return replace(span, end=np.where(decays, end, np.nan), quiet=quiet)


def fit_decay(tiling: Tiling, profile: Floats, span: Span, length: float) -> Decay:
    """Fit each tile over `length` decay times, by the likelihood of a mean of faded powers."""
    t, gate = span.delay, span.gate(length)
    floor = _floor(profile, 0, span.quiet)
    line = _fit(profile, t, gate, floor, steps=2)
    if span.quiet.any():
        line = _fit(profile, t, gate, _floor(profile, line.signal(t), span.quiet), steps=2)

    # Residuals are taken from the neighbours' trend: a tile's own fit would hide some error.
    level = (line.level + line.rate * line.centre)[:, 0]
    rate = line.rate[:, 0]
    trend = Line(tiling.trend(level)[:, None], tiling.trend(rate)[:, None], t[:1] * 0, floor, gate)
    residual = line.weight * ((profile - line.floor) / trend.signal(t) - 1)
    lever = t - line.centre
    information = _sum(line.weight * lever**2)
    rate_terms = -residual * lever / information
    level_terms = residual / _sum(line.weight) + line.centre * rate_terms
    return Decay(
        estimate(tiling, rate, rate_terms),
        estimate(tiling, level, level_terms),
        tiling.windows(line.centre[:, 0]),
        tiling.windows(tiling.pooled(information[:, 0])),
        line,
    )


def ratio_slope(
    tiling: Tiling, first: Floats, second: Floats, span: Span, length: float
) -> Uncertain:
    """The first profile's rate less the second's, from the slope of their ratio's log (3.22)."""
    one, other = (fit_decay(tiling, p, span, length).line for p in (first, second))
    weight = np.where((first > one.floor) & (second > other.floor), one.weight, 0 * one.weight)
    ratio = np.log(np.where(weight > 0, (second - other.floor) / (first - one.floor), 1))
    lever = span.delay - _sum(weight * span.delay) / _sum(weight)
    influence = weight * lever / _sum(weight * lever**2)
    slope, middle = _sum(influence * ratio), _sum(weight * ratio) / _sum(weight)
    trend = tiling.trend(middle[:, 0])[:, None] + tiling.trend(slope[:, 0])[:, None] * lever
    return estimate(tiling, slope[:, 0], influence * (ratio - trend))


def _fit(p: Floats, t: Floats, gate: Floats, floor: Floats, steps: int) -> Line:
    """A regression on logarithms, then Fisher scoring, which has no bias from their curvature."""
    centre = _sum(gate * t) / _sum(gate)
    line = Line(np.zeros_like(centre), np.zeros_like(centre), centre, floor, gate)
    used = np.flatnonzero((gate > 0).any(axis=0))
    p, t, gate = p[:, used], t[used], gate[:, used]
    residual, weight = np.log(np.maximum(p - floor, p / 4 + 1e-300)), gate
    for step in range(steps + 1):
        if step:
            signal = line.signal(t)
            residual, weight = (p - floor) / signal - 1, gate * (signal / (signal + floor)) ** 2
        centre = _sum(weight * t) / _sum(weight)
        level = (
            line.level - line.rate * (centre - line.centre) + _sum(weight * residual) / _sum(weight)
        )
        lever = weight * (t - centre)
        rate = line.rate - _sum(lever * residual) / _sum(lever * (t - centre))
        line = replace(line, level=level, rate=rate, centre=centre)
    everywhere = np.zeros_like(line.weight)
    everywhere[:, used] = weight
    return replace(line, weight=everywhere)


def _floor(p: Floats, signal: Floats | float, quiet: Bools) -> Floats:
    return np.asarray(
        np.maximum(_sum((p - signal) * quiet) / np.maximum(quiet.sum(1)[:, None], 1), 0)
    )


def _delay_axis(p: Floats) -> Floats:
    """Delays that start just before the band's first arrival, wherever a cable has put it."""
    length = p.shape[1]
    whole = uniform_filter1d(np.nansum(p, axis=0), 3, mode="wrap")
    peak = int(np.argmax(whole))
    before = whole[peak - np.arange(length // 4)]
    low = before <= max(np.sqrt(whole[peak] * max(whole.min(), 0)), whole[peak] / 30, before.min())
    first = peak - int(np.argmax(low)) - min(_GUARD, length // 16)
    first = (first + length // 2) % length - length // 2
    return np.asarray((np.arange(length) - first) % length + first, float)


def _sum(values: Floats) -> Floats:
    return np.asarray(values.sum(axis=1, keepdims=True))
