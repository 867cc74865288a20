"""What a load does to a power delay profile, to all orders in t/t_H.

Seen from the chamber, an antenna on a load reflects ρ = s + ηΓ_aL, where s is its structural term.
The sweeps on two loads l and m have the cross profile e^{−t/τ₀}·g(t/t_H), where g is the shape from
random-matrix theory with T = 1 − ρ_l ρ_m* for each of the N antennas. As a power series,

    g = g₀·(1 + Σ_n c_n (ρ_l ρ_m*)^n),      c_1 = N t/t_H to first order.

The published formulas keep that first order. See docs/background/load-switching.md.
"""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from vrc import physics
from vrc.core.types import Array, Floats, Ints
from vrc.estimators.profiles.ports import PortProfiles
from vrc.estimators.profiles.windows import Windows
from vrc.estimators.uncertainty.propagation import Uncertain, linearised
from vrc.estimators.uncertainty.sources import FEW_MODE_MODEL

from .model import FittedSpan
from .random_matrix import log_shape

TERMS = 16
"""Of the series. They are enough while the antennas cause less than all of the chamber's loss."""
LONGEST_TIME = 4.0
"""The largest t/t_H in the table of the series. Later delays take the values there."""
SAMPLES = 9
"""The frequencies at which the model follows the change of Γ_aL within a band."""
NEWTON_STEPS = 4

_TABLE_TIMES = LONGEST_TIME * np.linspace(0.002, 1, 96) ** 3
_STEP = 1e-4


def coefficients(time: Floats, auts: int) -> Floats:
    """c_n as [term, row, delay], for t/t_H as [row, delay]."""
    time = np.clip(time, 0, LONGEST_TIME)
    table = _series_table(auts)
    return np.asarray(time * [np.interp(time, _TABLE_TIMES, each) for each in table])


def series(c: Floats, moments: Array) -> Array:
    """Σ_n c_n·moments[n − 1] as […, row, delay], for `moments` [term, …, row]."""
    return np.asarray(np.einsum("nrt,n...r->...rt", c, moments))


def powers(rho: Array) -> Array:
    """ρ^n as [term, …], for the terms of the series."""
    return np.cumprod(np.broadcast_to(rho, (TERMS, *rho.shape)), axis=0)


def sample_points(windows: Windows, centres: Floats, width: float) -> Ints:
    """The indices [row, sample] of frequencies that stand for a band about each centre."""
    offsets = ((np.arange(SAMPLES) + 0.5) / SAMPLES - 0.5) * width
    return np.searchsorted(windows.grid[:-1], centres[:, None] + offsets)


def t_h_in_bins(s: PortProfiles) -> Floats:
    """The Heisenberg time of each sub-band, as a column."""
    t_H = physics.heisenberg_time(
        s.windows.average(s.windows.grid**-2.0) ** -0.5, s.volume.value[0]
    )
    return np.asarray(t_H / s.windows.delay_step)[:, None]


def rate_excess(returned: Floats, span: FittedSpan, auts: int) -> Floats:
    """What few modes add to t_H/τ on each load, beyond the first order −N|ρ|².

    `returned` is |ρ|² as [load, window, sample].
    """
    returned = np.clip(returned, -0.5, 1.3)  # a noisy estimate must not make the series diverge
    moments = powers(returned).mean(axis=-1)
    slope = span.slope(lambda time: np.log1p(series(coefficients(time, auts), moments)))
    return np.asarray(auts * returned.mean(axis=-1) - slope)


def with_model_error(eta: Uncertain, span: FittedSpan, auts: int) -> Uncertain:
    """Add the error of the few-mode model to an η that comes from a slope over this `span`.

    A real room need not have the statistics of a random matrix. These make c_1 grow more slowly
    than N t/t_H, which a Gaussian field does not do. The true effect is taken to be anywhere
    between none and twice that of the model, alike in all windows.
    """
    effect = 1 - np.sqrt(span.slope(lambda time: coefficients(time, auts)[0]) / auts)
    return eta.with_error(FEW_MODE_MODEL, np.nan_to_num(effect) * eta.value / np.sqrt(3))


def corrected(measured: Sequence[Uncertain], error: Callable[[Floats], Floats]) -> list[Uncertain]:
    """The x[quantity, window] for which x + error(x) is what was measured, by Newton's method."""
    target = np.array([each.value for each in measured])
    x, unit = target, np.eye(len(target))
    for _ in range(NEWTON_STEPS):
        here = error(x)
        slopes = [(error(x + _STEP * row[:, None]) - here) / _STEP for row in unit]
        inverse = np.linalg.pinv(unit + np.nan_to_num(slopes).T)
        x = x + np.einsum("wij,jw->iw", inverse, target - x - here)
    by_quantity = zip(x, inverse.transpose(1, 2, 0), strict=True)
    return [linearised(value, measured, slopes) for value, slopes in by_quantity]


@cache
def _series_table(auts: int) -> Floats:
    """c_n/(t/t_H) as [term, time], from the values of g around the circle |ρ_l ρ_m*| = 1."""
    circle = np.exp(2j * np.pi * np.arange(2 * TERMS) / (2 * TERMS))[:, None]
    matched = np.ones(1)
    ports: list[Array] = [matched, matched, *[1 - circle] * auts]
    terms = np.fft.fft(np.exp(log_shape(_TABLE_TIMES, ports, 0, 1)), axis=0).real
    return np.asarray(terms[1 : TERMS + 1] / terms[0] / _TABLE_TIMES)
