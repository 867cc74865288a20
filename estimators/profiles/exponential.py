"""The fit of an exponential and a floor to profiles [sub-band, delay], with delays in bins."""

from dataclasses import dataclass, replace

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
        return np.asarray(
            np.exp(np.clip(self.level - self.rate * (delay - self.centre), -200, 200))
        )


def fit_exponential(
    p: Floats, t: Floats, gate: Floats, floor: Floats, steps: int
) -> ExponentialFit:
    """A regression on logarithms, then Fisher scoring, which has no bias from their curvature."""
    centre = over_delay(gate * t) / over_delay(gate)
    line = ExponentialFit(np.zeros_like(centre), np.zeros_like(centre), centre, floor, gate)
    used = np.flatnonzero((gate > 0).any(axis=0))
    p, t, gate = p[:, used], t[used], gate[:, used]
    residual, weight = np.log(np.maximum(p - floor, p / 4 + 1e-300)), gate
    for step in range(steps + 1):
        if step:
            signal = line.signal(t)
            residual, weight = (p - floor) / signal - 1, gate * (signal / (signal + floor)) ** 2
        centre = over_delay(weight * t) / over_delay(weight)
        level = (
            line.level
            - line.rate * (centre - line.centre)
            + over_delay(weight * residual) / over_delay(weight)
        )
        lever = weight * (t - centre)
        rate = line.rate - over_delay(lever * residual) / over_delay(lever * (t - centre))
        line = replace(line, level=level, rate=rate, centre=centre)
    everywhere = np.zeros_like(line.weight)
    everywhere[:, used] = weight
    return replace(line, weight=everywhere)


def noise_floor(p: Floats, signal: Floats | float, quiet: Bools) -> Floats:
    """The mean power in the quiet bins that the decay does not account for."""
    return np.asarray(
        np.maximum(over_delay((p - signal) * quiet) / np.maximum(quiet.sum(1)[:, None], 1), 0)
    )


def over_delay(values: Floats) -> Floats:
    """The sum over the delays, as a column [sub-band, 1]."""
    return np.asarray(values.sum(axis=1, keepdims=True))
