"""What an estimator measures on the profile e^{−t/τ₀}·g(t). All times are in units of t_H."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from vrc.core.types import Floats
from vrc.estimators.profiles.decay_fit import DecayFit

from .random_matrix import log_shape

Shape = Callable[[Floats], Floats]
"""ln g[..., row, node] for times [row, node]."""

_SLOPE_NODES, _LEVEL_NODES = np.array([-1, 1]) * 1.8**0.5, np.array([-1, 1])
"""In standard deviations σ from the middle of an evenly weighted range. There ⟨t⁴⟩/⟨t²⟩ is 1.8 σ²,
so a cubic has its fitted slope between the first two points, and its mean at the other two."""
_AREA_NODES, _AREA_WEIGHTS = np.polynomial.laguerre.laggauss(5)
"""For the integral over t/τ of e^{−t/τ} times a slowly changing factor."""
_EARLIEST = 1e-9
"""The integral for g needs a time above 0."""


@dataclass(frozen=True, eq=False)
class FittedSpan:
    """The middle and the standard deviation of the times in a fit, after the first arrival."""

    centre: Floats
    spread: Floats

    @classmethod
    def of(cls, fit: DecayFit, t_H: Floats) -> "FittedSpan":
        """That of a fit in each window, with t_H in delay bins."""
        return cls((fit.centre - fit.onset) / t_H, fit.spread / t_H)

    def slope(self, shape: Shape) -> Floats:
        """The slope of the line that this fit puts through ln g."""
        time = self._times(_SLOPE_NODES)
        return np.asarray((np.diff(shape(time)) / np.diff(time))[..., 0])

    def level(self, shape: Shape) -> Floats:
        """The value of that line in the middle of the range."""
        # With the slope's nodes in the same call, `log_shape` takes the same order for both.
        return np.asarray(shape(self._times(np.r_[_LEVEL_NODES, _SLOPE_NODES]))[..., :2].mean(-1))

    def _times(self, nodes: Floats) -> Floats:
        return np.maximum(self.centre[:, None] + self.spread[:, None] * nodes, _EARLIEST)


def between(ports: Sequence[Floats], a: int = 0, b: int = 1) -> Shape:
    """The shape between the ports with the indices a and b. Each T is [..., row, 1]."""
    return lambda time: log_shape(time, ports, a, b)


def area(
    shape: Shape, walls: Floats, rate: Floats, times: Callable[[Floats], Floats] | None = None
) -> Floats:
    """∫e^{−walls·t} g(t) dt for a profile of about this decay `rate`, or that of it `times` f(t).

    The loss of the walls cannot be negative, although a fit that scatters may imply that.
    """
    time = _AREA_NODES / rate[:, None]
    rest = np.exp(shape(time) + (rate - np.maximum(walls, 0))[..., None] * time)
    return np.asarray((rest * times(time) if times else rest) @ _AREA_WEIGHTS / rate)
