"""The lowest channel of a band, without the bias that comes from picking it.

The lowest of n noisy values lies below the lowest true value: by 1.0 σ for four equal channels, and
by 2.2 σ for forty. Where one channel is clearly the lowest, there is no such bias. So a smooth
curve is fitted to the channels, and noise of the stated size is added to it many times. How far the
lowest value then falls on average is the bias, which is taken out (a parametric bootstrap). The
curve is itself uncertain, so half of that correction is counted as a further uncertainty.
"""

import numpy as np

from vrc.core.result import Result, in_mean
from vrc.core.types import Bools, Floats

REPLICAS, SEED = 2000, 0
"""So many copies give the bias to 0.02 σ. The seed makes the answer the same each time."""
CLEAR = 3
"""A channel that is so many σ from the smooth curve is a real peak or dip, and keeps its value."""
_ROUGHNESS = np.geomspace(1e-4, 1e6, 61)
"""The variances of the step between two true channels that are tried, in units of σ²."""


def worst_channel(result: Result, quantity: str, rows: Bools) -> tuple[float, float]:
    """The lowest true value of a quantity among some rows, and its standard uncertainty.

    Both are NaN if none of the rows has a value.
    """
    rows = np.asarray(rows, bool) & np.isfinite(result[quantity])
    if not rows.any():
        return np.nan, np.nan
    values = result[quantity][rows]
    u = result.uncertainties.get(quantity, np.full(len(rows), np.nan))[rows]
    lowest, own = values.argmin(), u * _own_share(result, quantity)
    if len(values) == 1 or not (own > 0).all():
        return float(values[lowest]), float(u[lowest])
    curve = _smoothed(values, own)
    noise = np.random.default_rng(SEED).standard_normal((REPLICAS, len(values)))
    bias = (curve + own * noise).min(axis=1).mean() - curve.min()
    return float(values[lowest] - bias), float(np.hypot(u[lowest], bias / 2))


def _own_share(result: Result, quantity: str) -> float:
    """The share of a row's uncertainty that is its own. The band mean keeps all of the rest."""
    rows, (_, of_mean) = in_mean(result[quantity], result.trusted), result.mean(quantity)
    if quantity not in result.uncertainties or rows.sum() < 2 or np.isnan(of_mean):
        return 1.0
    common = of_mean / result.uncertainties[quantity][rows].mean()
    return float(np.sqrt(np.clip((1 - common**2) / (1 - 1 / rows.sum()), 0, 1)))


def _smoothed(values: Floats, u: Floats) -> Floats:
    """The best curve, if the truth is a random walk whose step has the likeliest size."""
    steps = np.diff(np.diag(u / np.median(u)), axis=0)
    _, singular, shapes = np.linalg.svd(steps, full_matrices=False)
    sizes = shapes @ (values / u)
    variance = 1 + _ROUGHNESS[:, None] / singular**2
    likeliest = variance[(np.log(variance) + sizes**2 / variance).sum(axis=1).argmin()]
    noise = (sizes / likeliest) @ shapes
    return np.where(abs(noise) > CLEAR, values, values - u * noise)
