"""Uncertainty from the campaign that is analysed.

Neighbouring sub-bands see the same chamber through independent fading, however the angles,
positions and loads are correlated. So their differences, bin by bin, measure the error.
"""

from typing import NamedTuple

import numpy as np

from vrc.core.result import in_mean
from vrc.core.types import Bools, Floats
from vrc.estimators.profiles.weights import LocalWeights, local_mean
from vrc.estimators.profiles.windows import PAIRS, Windows

from .propagation import SYSTEMATIC, Uncertain

BINS_PER_VALUE = 1.5
"""Under the sine taper, so many bins hold one independent value."""
MOST_BINS = 128
"""Longer profiles are folded to this length. Distant bins fade independently, so their errors
keep their sum of squares, and a long sweep needs no more memory than a short one."""


class Summary(NamedTuple):
    """Values and standard uncertainties in each window, and the same for their mean."""

    value: Floats
    u: Floats
    mean: float
    mean_u: float


def from_subbands(
    windows: Windows, subbands: Floats, terms: Floats, positive: bool = False
) -> Uncertain:
    """A statistic in each window, from its value in each sub-band.

    `terms[sub-band, delay]` is what each bin adds to that value. Whatever is common to neighbouring
    sub-bands, such as the shape of the build-up, drops out of their differences. A `positive`
    statistic stays positive at the edges of the band.
    """
    steps, near = _folded(terms[1:] - terms[:-1]), windows.nearest_pairs
    good = np.asarray(np.isfinite(steps).all(axis=1))
    scale = np.sqrt(BINS_PER_VALUE / (2 * (1 - windows.overlap[0] ** 2) * good[near].sum(axis=1)))
    steps[~good] = 0
    parts = steps[near].reshape(len(near), -1)
    parts *= scale[:, None]
    combine = windows.combine_positive if positive else windows.combine
    return Uncertain(combine(subbands), {"delay": parts})


def _folded(terms: Floats) -> Floats:
    folded = np.array(terms[:, :MOST_BINS], float)
    for first in range(MOST_BINS, terms.shape[1], MOST_BINS):
        more = terms[:, first : first + MOST_BINS]
        folded[:, : more.shape[1]] += more
    return folded


def missed_variance(length: Floats) -> Floats:
    """What `from_subbands` misses of the variance of a fading profile e^{−t/length}, from t = 0.

    `length` is in bins, and the variance is that of one sub-band, as it counts in a band mean.
    This form is within 0.03 of the exact sum for the sine taper, which a test computes.
    """
    return 0.6 * length / (length + 0.55)


def summarise(
    windows: Windows, quantity: Uncertain, smooth: float | None = None, trusted: Bools | None = None
) -> Summary:
    """Add up a quantity's errors, after averaging it over the bandwidth `smooth` if given.

    The band mean is that of the `trusted` windows, unless none of them has a value.
    """
    value = quantity.value
    if not (good := np.isfinite(value)).any():
        return Summary(value, np.full_like(value, np.nan), np.nan, np.nan)
    variance, spread, systematic = np.zeros((3, len(value)))
    for source, part in quantity.parts.items():
        if source in SYSTEMATIC:
            systematic += np.vecdot(part, part)
        elif part.shape[1] == 1:
            variance += part[:, 0] ** 2
        else:  # measured, and so itself uncertain
            squares = part**2
            variance += squares.sum(axis=1)
            spread += np.vecdot(squares, squares)
    freedom = np.maximum(BINS_PER_VALUE * variance**2 / np.maximum(spread, 1e-300), 4)
    sigma, systematic = np.sqrt(np.where(good, [variance, systematic], 0))
    band = good if trusted is None else in_mean(value, trusted)
    random, weight = sigma**2 * windows.variance(), band / band.sum()
    if smooth:
        mixing = local_mean(windows.frequency, smooth, good * 1.0)
        value = np.where(good, mixing @ np.where(good, value, 0), np.nan)
        systematic, weight = mixing @ systematic, mixing.shares(weight, len(weight))
        random = windows.variance(mixing.scaled(sigma))
    u = np.sqrt(random * _student(freedom) + systematic**2)
    shares = np.where(weight > 0, weight * sigma, 0)
    of_mean = windows.variance(LocalWeights(np.arange(len(shares))[None], shares[None]))[0]
    of_mean *= _student(np.mean(freedom[band]) * max(1, (len(windows.starts) - 1) / PAIRS))
    mean_u = np.sqrt(of_mean + systematic[band].mean() ** 2)
    return Summary(value, np.where(good, u, np.nan), float(value[band].mean()), float(mean_u))


def unbiased_power(windows: Windows, x: Uncertain, power: float, corrected: bool) -> Uncertain:
    """x to a power, less the bias that curvature makes of x's scatter, while that is moderate."""
    if not corrected:
        return x**power
    relative = summarise(windows, x).u / x.value
    return x**power / (1 + power * (power - 1) / 2 * np.fmin(relative**2, 0.25))


def _student(freedom: Floats) -> Floats:
    """The variance of Student's t, which keeps ±1.96 u at 95 % where u rests on few bins."""
    return freedom / (freedom - 2)
