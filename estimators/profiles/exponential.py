"""The fit of an exponential and a floor to profiles [sub-band, delay], with delays in bins."""

from dataclasses import dataclass

import numpy as np

from vrc.core.types import Bools, Floats


@dataclass(frozen=True, eq=False)
class ExponentialFit:
    """The fit exp(level − rate·(t − centre)) + floor, as columns [sub-band, 1], and its weights."""

    level: Floats
    rate: Floats
    centre: Floats
    floor: Floats
    weight: Floats

    def signal(self, delay: Floats) -> Floats:
        exponent = (self.level + self.rate * self.centre) - self.rate * delay
        return np.asarray(np.exp(exponent.clip(-200, 200)))


def fit_exponential(
    p: Floats, t: Floats, gate: Floats, floor: Floats, steps: int
) -> ExponentialFit:
    """A regression on logarithms, then Fisher scoring, which has no bias from their curvature."""
    everywhere, used = np.zeros(gate.shape), (gate > 0).any(axis=0)
    p, t, gate = p.compress(used, axis=1), t[used], gate.compress(used, axis=1)
    above = p - floor
    residual, weight = np.log(np.maximum(above, p / 4 + 1e-300)), gate
    zero = np.zeros((len(p), 1))
    line = ExponentialFit(zero, zero, zero, floor, everywhere)
    for step in range(steps + 1):
        if step:
            signal = line.signal(t)
            residual, weight = above / signal - 1, gate * (signal / (signal + floor)) ** 2
        total = over_delay(weight)
        centre = _dot(weight, t) / total
        level = line.level - line.rate * (centre - line.centre) + _dot(weight, residual) / total
        lever = weight * (offset := t - centre)
        rate = line.rate - _dot(lever, residual) / _dot(lever, offset)
        line = ExponentialFit(level, rate, centre, floor, everywhere)
    everywhere[:, used] = weight
    return line


def _dot(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.vecdot(a, b))[:, None]


def noise_floor(p: Floats, signal: Floats | float, quiet: Bools) -> Floats:
    """The mean power in the quiet bins that the decay does not account for."""
    return np.asarray(
        np.maximum(over_delay((p - signal) * quiet) / np.maximum(quiet.sum(1)[:, None], 1), 0)
    )


def over_delay(values: Floats) -> Floats:
    """The sum over the delays, as a column [sub-band, 1]."""
    return np.asarray(np.add.reduce(values, axis=1, keepdims=True))
