"""Uncertainty from the campaign that is analysed.

Neighbouring sub-bands see the same chamber through independent fading, however the angles,
positions and loads are correlated. So their differences, bin by bin, measure the error.
"""

from typing import NamedTuple

import numpy as np

from vrc.core.record import Budget, ErrorSource
from vrc.core.result import in_mean
from vrc.core.types import Bools, Floats
from vrc.estimators.profiles.weights import LocalWeights, local_mean
from vrc.estimators.profiles.windows import PAIRS, Windows

from .propagation import Draw, Uncertain
from .sources import FADING

BINS_PER_VALUE = 1.5
"""Under the sine taper w, so many bins hold one independent value: ⟨w⁴⟩/⟨w²⟩² = 3/2."""
FEWEST_DEGREES = 4
"""Of freedom, for Student's t. Its variance has no limit as they fall to 2."""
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
    return Uncertain(combine(subbands), {Draw(FADING): parts})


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

    The band mean is that of the `trusted` windows, unless none of them has a value. The errors of
    the instruments are left out, so that their description changes no correction and no check.
    """
    return _add_up(windows, quantity, smooth, trusted, itemised=False)[0]


def with_budget(
    windows: Windows, quantity: Uncertain, smooth: float | None, trusted: Bools
) -> tuple[Summary, Budget]:
    """The same with the instruments, and the uncertainty of the band mean source by source."""
    (value, u, mean, mean_u), lines = _add_up(windows, quantity, smooth, trusted, itemised=True)
    good, variances = np.isfinite(value), dict[ErrorSource, float]()
    if not good.any():
        return Summary(value, u, mean, mean_u), lines
    band, variance = in_mean(value, trusted), u**2
    mixing = local_mean(windows.frequency, smooth, good * 1.0) if smooth else None
    for (source, *_), part in quantity.parts.items():
        if source.of_instruments:
            # Its effect changes sign where Γ turns, so its components are averaged, not its size.
            part = np.where(good[:, None], part, 0)
            part = part if mixing is None else mixing @ part
            variance = variance + np.vecdot(part, part)
            variances[source] = variances.get(source, 0) + float(np.sum(part[band].mean(0) ** 2))
    mean_u = float(np.sqrt(mean_u**2 + sum(variances.values())))
    lines = {**lines, **{source: each**0.5 for source, each in variances.items()}}
    return Summary(value, np.sqrt(variance), mean, mean_u), lines


def _add_up(
    windows: Windows,
    quantity: Uncertain,
    smooth: float | None,
    trusted: Bools | None,
    itemised: bool,
) -> tuple[Summary, Budget]:
    value = quantity.value
    if not (good := np.isfinite(value)).any():
        return Summary(value, np.full_like(value, np.nan), np.nan, np.nan), {}
    own, common, spread = _variances(quantity, good)
    variance = sum(own.values(), np.zeros(len(value)))
    freedom = np.maximum(BINS_PER_VALUE * variance**2 / np.maximum(spread, 1e-300), FEWEST_DEGREES)
    sigma, sizes = np.sqrt(variance), {source: np.sqrt(v) for source, v in common.items()}
    band = good if trusted is None else in_mean(value, trusted)
    random: Floats = variance * windows.variance()
    weight: Floats = band / band.sum()
    in_channel = _channel_variance(quantity, good)
    if smooth:
        mixing = local_mean(windows.frequency, smooth, good * 1.0)
        value = np.where(good, mixing @ np.where(good, value, 0), np.nan)
        sizes = {source: mixing @ size for source, size in sizes.items()}
        random, weight = windows.variance(mixing.scaled(sigma)), mixing.shares(weight, len(weight))
        in_channel = LocalWeights(mixing.columns, mixing.weights**2) @ in_channel
    u = np.sqrt((random + in_channel) * _student(freedom) + sum(size**2 for size in sizes.values()))

    shares = np.where(weight > 0, weight * sigma, 0)
    of_mean = windows.variance(LocalWeights(np.arange(len(shares))[None], shares[None]))[0]
    of_mean *= _student(np.mean(freedom[band]) * max(1, (len(windows.starts) - 1) / PAIRS))
    lines = {source: float(size[band].mean()) for source, size in sizes.items()}
    mean_u = float(np.sqrt(of_mean + sum(line**2 for line in lines.values())))
    if itemised:  # these average out together, so each has its share of their variance
        parts = {source: np.sum((weight**2 * v)[weight > 0]) for source, v in own.items()}
        total = sum(parts.values()) or 1.0
        lines |= {source: float(np.sqrt(of_mean * part / total)) for source, part in parts.items()}
    return Summary(value, np.where(good, u, np.nan), float(value[band].mean()), mean_u), lines


def _variances(
    quantity: Uncertain, good: Bools
) -> tuple[dict[ErrorSource, Floats], dict[ErrorSource, Floats], Floats]:
    """The variance in each window from each source: those that average out, and the others.

    The last array is the sum of the fourth powers of the components that were measured. It says
    how uncertain their variance is itself.
    """
    own: dict[ErrorSource, Floats] = {}
    common: dict[ErrorSource, Floats] = {}
    spread = np.zeros(len(good))
    for (source, *_), part in quantity.parts.items():
        if source.of_instruments or source.windows == "channel":
            continue
        squares, found = part**2, own if source.windows == "own" else common
        found[source] = found.get(source, 0) + np.where(good, squares.sum(axis=1), 0)
        if found is own and part.shape[1] > 1:
            spread += np.vecdot(squares, squares)
    return own, common, spread


def _channel_variance(quantity: Uncertain, good: Bools) -> Floats:
    parts = (part for draw, part in quantity.parts.items() if draw.source.windows == "channel")
    return np.where(good, sum(np.vecdot(part, part) for part in parts), 0.0)


def _student(freedom: Floats) -> Floats:
    """The variance of Student's t, which keeps ±1.96 u at 95 % where u rests on few bins."""
    return freedom / (freedom - 2)
