"""The decay of a power delay profile in each window, with its uncertainty."""

from dataclasses import dataclass

import numpy as np

from vrc.core.types import Floats
from vrc.estimators.uncertainty.propagation import Uncertain
from vrc.estimators.uncertainty.summaries import from_subbands

from .exponential import ExponentialFit, fit_exponential, noise_floor, over_delay
from .fit_range import FitRange
from .windows import Windows


@dataclass(frozen=True, eq=False)
class DecayFit:
    """A fitted decay in each window.

    Attributes:
        rate: 1/τ, per bin.
        level: The logarithm of the fitted profile at delay 0.
        centre: The middle of the fitted range, where the level is known best.
        onset: The first arrival.
        spread: The standard deviation of the delays in the fit, as they are weighted.
        information: How well the range fixes the rate, for weighting it against others.
        line: The fit in each sub-band.
    """

    rate: Uncertain
    level: Uncertain
    centre: Floats
    onset: Floats
    spread: Floats
    information: Floats
    line: ExponentialFit


def fit_decay(windows: Windows, profile: Floats, fit_range: FitRange, length: float) -> DecayFit:
    """Fit each sub-band over `length` decay times, by the likelihood of a mean of faded powers."""
    t, gate = fit_range.delay, fit_range.gate(length)
    floor = noise_floor(profile, 0, fit_range.quiet)
    line = fit_exponential(profile, t, gate, floor, steps=2)
    if fit_range.quiet.any():
        line = fit_exponential(
            profile, t, gate, noise_floor(profile, line.signal(t), fit_range.quiet), steps=2
        )

    # Residuals are taken from the neighbours' trend: a sub-band's own fit would hide some error.
    level = (line.level + line.rate * line.centre)[:, 0]
    rate = line.rate[:, 0]
    trend = ExponentialFit(
        windows.trend(level)[:, None], windows.trend(rate)[:, None], t[:1] * 0, floor, gate
    )
    residual = line.weight * ((profile - line.floor) / trend.signal(t) - 1)
    lever = t - line.centre
    information = over_delay(line.weight * lever**2)
    rate_terms = -residual * lever / information
    level_terms = residual / over_delay(line.weight) + line.centre * rate_terms
    return DecayFit(
        from_subbands(windows, rate, rate_terms),
        from_subbands(windows, level, level_terms),
        windows.combine(line.centre[:, 0]),
        windows.combine(fit_range.onset[:, 0]),
        windows.combine_positive(np.sqrt(information / over_delay(line.weight))[:, 0]),
        windows.combine_positive(windows.pooled(information[:, 0])),
        line,
    )


def ratio_slope(
    windows: Windows, first: Floats, second: Floats, fit_range: FitRange, length: float
) -> Uncertain:
    """The first profile's rate less the second's, from the slope of their ratio's log (3.22)."""
    one, other = (fit_decay(windows, p, fit_range, length).line for p in (first, second))
    weight = np.where((first > one.floor) & (second > other.floor), one.weight, 0 * one.weight)
    ratio = np.log(np.where(weight > 0, (second - other.floor) / (first - one.floor), 1))
    lever = fit_range.delay - over_delay(weight * fit_range.delay) / over_delay(weight)
    influence = weight * lever / over_delay(weight * lever**2)
    slope, middle = over_delay(influence * ratio), over_delay(weight * ratio) / over_delay(weight)
    trend = windows.trend(middle[:, 0])[:, None] + windows.trend(slope[:, 0])[:, None] * lever
    return from_subbands(windows, slope[:, 0], influence * (ratio - trend))
