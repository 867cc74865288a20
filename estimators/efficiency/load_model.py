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
from vrc.estimators.profiles.decay_fit import DecayFit
from vrc.estimators.profiles.fit_range import FitRange
from vrc.estimators.profiles.random_matrix import log_shape
from vrc.estimators.profiles.windows import Windows
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.propagation import Uncertain

TERMS = 16
"""Of the series. They are enough while the antennas cause less than all of the chamber's loss."""
LONGEST_TIME = 4.0
"""The largest t/t_H in the table of the series. Later delays take the values there."""
SAMPLES = 9
"""The frequencies at which the model follows the change of Γ_aL within a band."""
NEWTON_STEPS = 4

AREA_NODES, AREA_WEIGHTS = np.polynomial.laguerre.laggauss(5)
"""For the integral over t/τ of e^{−t/τ} times a slowly changing factor."""

_NODE = 1.8**0.5
"""A cubic has its fitted slope between two points so many standard deviations from the middle."""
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


def t_h_in_bins(s: Statistics) -> Floats:
    """The Heisenberg time of each sub-band, as a column."""
    t_H = physics.heisenberg_time(
        s.windows.average(s.windows.grid**-2.0) ** -0.5, s.volume.value[0]
    )
    return np.asarray(t_H / s.windows.delay_step)[:, None]


def line_delays(windows: Windows, fit: DecayFit, fit_range: FitRange) -> Floats:
    """Two delays [window, 2] after the first arrival, in bins, that stand for a fitted range."""
    return line_nodes(fit.centre - windows.combine(fit_range.onset[:, 0]), fit.spread)


def line_nodes(centre: Floats, spread: Floats) -> Floats:
    """The same from the middle and the standard deviation of each range."""
    return np.asarray(np.maximum(centre[:, None] + np.outer(spread, [-_NODE, _NODE]), 1e-3))


def fitted_line(time: Floats, ports: Sequence[Floats]) -> tuple[Floats, Floats]:
    """The start and the slope of a line that is fitted to ln g, for t/t_H at the `line_delays`."""
    slope = (np.diff(log_shape(time, ports, 0, 1)) / np.diff(time))[:, 0]
    # A parabola has its mean over the range at one standard deviation from the middle.
    middle = time.mean(axis=1, keepdims=True)
    level = log_shape(middle + (time - middle) / _NODE, ports, 0, 1).mean(axis=1)
    return level - slope * middle[:, 0], slope


def rate_excess(returned: Floats, time: Floats, auts: int) -> Floats:
    """What few modes add to t_H/τ on each load, beyond the first order −N|ρ|².

    Args:
        returned: |ρ|² as [load, window, sample].
        time: t/t_H at the `line_delays`.
        auts: N.
    """
    returned = np.clip(returned, -0.5, 1.3)  # a noisy estimate must not make the series diverge
    shape = np.log1p(series(coefficients(time, auts), powers(returned).mean(axis=-1)))
    return np.asarray(auts * returned.mean(axis=-1) - (np.diff(shape) / np.diff(time))[..., 0])


def with_model_error(eta: Uncertain, time: Floats, auts: int) -> Uncertain:
    """Add the error of the few-mode model to an η from a slope between `time` [window, 2].

    A real room need not have the statistics of a random matrix. These make c_1 grow more slowly
    than N t/t_H, which a Gaussian field does not do. The true effect is taken to be anywhere
    between none and twice that of the model, alike in all windows.
    """
    first = coefficients(time, auts)[0]
    effect = 1 - np.sqrt(np.diff(first) / (auts * np.diff(time)))[:, 0]
    return eta.with_error("shape", np.nan_to_num(effect) * eta.value / np.sqrt(3))


def corrected(measured: Sequence[Uncertain], error: Callable[[Floats], Floats]) -> list[Uncertain]:
    """The x[quantity, window] for which x + error(x) is what was measured, by Newton's method."""
    target = np.array([each.value for each in measured])
    x, unit = target, np.eye(len(target))
    for _ in range(NEWTON_STEPS):
        here = error(x)
        slopes = [(error(x + _STEP * row[:, None]) - here) / _STEP for row in unit]
        inverse = np.linalg.pinv(unit + np.nan_to_num(slopes).T)
        x = x + np.einsum("wij,jw->iw", inverse, target - x - here)
    found = []
    for value, rows in zip(x, inverse.transpose(1, 2, 0), strict=True):
        changes = (each.chain(0 * value, row) for each, row in zip(measured, rows, strict=True))
        found.append(sum(changes, Uncertain(value)))
    return found


@cache
def _series_table(auts: int) -> Floats:
    """c_n/(t/t_H) as [term, time], from the values of g around the circle |ρ_l ρ_m*| = 1."""
    circle = np.exp(2j * np.pi * np.arange(2 * TERMS) / (2 * TERMS))[:, None]
    matched = np.ones(1)
    ports: list[Array] = [matched, matched, *[1 - circle] * auts]
    terms = np.fft.fft(np.exp(log_shape(_TABLE_TIMES, ports, 0, 1)), axis=0).real
    return np.asarray(terms[1 : TERMS + 1] / terms[0] / _TABLE_TIMES)
