"""Uncertainty from the campaign that is analysed.

Neighbouring sub-bands see the same chamber through independent fading, however the angles,
positions and loads are correlated. So their differences, bin by bin, measure the error.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from vrc.core.result import in_mean
from vrc.core.types import Bools, Floats
from vrc.estimators.profiles.windows import Windows, nearest

from .propagation import SYSTEMATIC, Uncertain

_PAIRS = 6
"""How many differences of neighbouring sub-bands make one window's error."""
BINS_PER_VALUE = 1.5
"""Under the sine taper, so many bins hold one independent value."""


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
    steps = np.diff(terms, axis=0)
    good = np.asarray(np.isfinite(steps).all(axis=1))
    near = nearest((windows.centres[1:] + windows.centres[:-1]) / 2, windows.frequency, _PAIRS)
    shared = windows.overlap(1) ** 2
    scale = np.sqrt(BINS_PER_VALUE / (2 * (1 - shared) * good[near].sum(axis=1)))
    parts = np.where(good[:, None], steps, 0)[near].reshape(len(near), -1)
    combine = windows.combine_positive if positive else windows.combine
    return Uncertain(combine(subbands), {"delay": parts * scale[:, None]})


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
        squares = part**2
        if source in SYSTEMATIC:
            systematic += squares.sum(axis=1)
            continue
        variance += squares.sum(axis=1)
        if part.shape[1] > 1:  # measured, and so itself uncertain
            spread += np.einsum("wk,wk->w", squares, squares)
    freedom = np.maximum(BINS_PER_VALUE * variance**2 / np.maximum(spread, 1e-300), 4)
    sigma, systematic = np.sqrt(np.where(good, [variance, systematic], 0))
    band = good if trusted is None else in_mean(value, trusted)
    random, weight = sigma**2 * windows.covariance.diagonal(), band / band.sum()
    if smooth:
        mixing = _moving_mean(windows.frequency, smooth, good * 1.0)
        value = np.where(good, mixing @ np.where(good, value, 0), np.nan)
        scaled, systematic, weight = mixing.multiply(sigma), mixing @ systematic, weight @ mixing
        random = (scaled @ windows.covariance).multiply(scaled).sum(axis=1)
    u = np.sqrt(random * _student(freedom) + systematic**2)
    shares = np.where(weight > 0, weight * sigma, 0)
    of_mean = shares @ (windows.covariance @ shares)
    of_mean *= _student(np.mean(freedom[band]) * max(1, (len(windows.starts) - 1) / _PAIRS))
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


def _moving_mean(f: Floats, width: float, weight: Floats) -> "sparse.csr_array":
    reach = min(int(width / 2 / np.diff(f).min(initial=np.inf)) + 1, len(f) - 1)
    offsets = range(-reach, reach + 1)
    bands = [1.0 * (f[abs(k) :] - f[: len(f) - abs(k)] <= 0.505 * width) for k in offsets]
    near = sparse.diags_array(bands, offsets=offsets).multiply(weight)
    return near.multiply(1 / np.maximum(near.sum(axis=1), 1)[:, None]).tocsr()
