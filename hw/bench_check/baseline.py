"""Noise, drift and repeatability, from the differences between sweeps."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vrc.core.types import Complexes, Floats

_SIGNIFICANT = 8
"""A difference counts if it exceeds that of noise by so many standard deviations."""
_ROUNDING = 1e-12
"""The share of the signal's power that single precision can change."""
SECONDS_PER_HOUR = 3600


class Slope(NamedTuple):
    """A drift in one hour, with its standard uncertainty."""

    value: float
    u: float


class Baseline:
    """Sweeps between which nothing moved. Others are compared by their transmissions.

    A common complex gain is taken out of each difference, so that drift does not count as change.

    Attributes:
        signal: The mean power of the transmissions, or of the reflection if there is one port.
        noise: The power of the noise in one sweep.
    """

    def __init__(self, sweeps: Sequence[Complexes], seconds: Sequence[float]) -> None:
        self._sweeps, self._seconds = np.array([_paths(s) for s in sweeps]), np.array(seconds)
        self.signal = float(np.mean(abs(self._sweeps) ** 2))
        self.noise = float(np.mean([_distance(a, b) for a, b in pairwise(self._sweeps)])) / 2
        scatter = 2 * self.noise / np.sqrt(self._sweeps.shape[1])
        self.smallest_change = float(_SIGNIFICANT * scatter + _ROUNDING * self.signal)

    def change(self, a: Complexes, b: Complexes) -> float:
        """The power of the difference between two sweeps, less what noise explains."""
        return _distance(_paths(a), _paths(b)) - 2 * self.noise

    def drift(self) -> tuple[Slope, Slope]:
        """The drift of the gain in decibels, and that of the phase in degrees."""
        mean = self._sweeps.mean(axis=0)
        gains = np.array([_gain(mean, sweep) for sweep in self._sweeps])
        return self._slope(20 * np.log10(abs(gains))), self._slope(np.angle(gains, deg=True))

    def _slope(self, values: Floats) -> Slope:
        hours = (self._seconds - self._seconds.mean()) / SECONDS_PER_HOUR
        slope = hours @ values / (hours @ hours)
        rest = values - values.mean() - slope * hours
        return Slope(float(slope), float(np.sqrt(rest @ rest / (len(rest) - 2) / (hours @ hours))))


def decibels(power: float) -> float:
    """10 log10 of a power ratio, and minus infinity for none."""
    return float(10 * np.log10(power)) if power > 0 else -np.inf


def _paths(s: Complexes) -> Complexes:
    ports = s.shape[-1]
    return np.asarray(s[:, ~np.eye(ports, dtype=bool)] if ports > 1 else s, complex).ravel()


def _gain(a: Complexes, b: Complexes) -> complex:
    return complex(np.vdot(a, b) / np.vdot(a, a))


def _distance(a: Complexes, b: Complexes) -> float:
    return float(np.mean(abs(b - _gain(a, b) * a) ** 2))
