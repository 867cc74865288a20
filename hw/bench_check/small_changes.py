"""The sizes of a bench's errors, from the small changes between sweeps that should be the same.

Each change is fitted with the gain and phase of every port and with the room's expansion, so that
drift is not taken for the error in question. vrc/core/lab.py defines each figure.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vrc.core.lab import ALUMINIUM_PPM
from vrc.core.types import Complexes, Floats

from .baseline import SECONDS_PER_HOUR

FEWEST_POINTS = 32
_DB = 20 / np.log(10)
_EARLY = 0.05
"""This share of the delay axis is taken as lying before 0, as the taper spreads early paths."""
_PARTS = 8
"""The match of an antenna under test is taken as constant over this part of the band."""
_STEADY = 4.0
"""A drift counts as steady if its mean step is so many standard errors from 0."""
_LEAST_CORRELATION = 0.5
"""The field at two angles of the stirrer gives its slope only while they are this much alike."""


class Size(NamedTuple):
    """An r.m.s. value and its standard uncertainty. If noise hides it, it is an upper limit."""

    value: float
    u: float
    at_most: bool = False

    def times(self, factor: float) -> "Size":
        return Size(float(self.value * factor), float(self.u * factor), self.at_most)


class _Fit(NamedTuple):
    """The coefficients of a change, their variances from noise, and the rest, with its taper."""

    values: Floats
    variances: Floats
    rest: Complexes


def drift_and_noise(
    sweeps: Sequence[Complexes], seconds: Sequence[float], frequency: Floats
) -> dict[str, list[Size]]:
    """From sweeps between which nothing moved."""
    fits = [_fit(b - a, (a + b) / 2, frequency) for a, b in pairwise(sweeps)]
    hours, ports = (seconds[-1] - seconds[0]) / SECONDS_PER_HOUR, sweeps[0].shape[-1]
    steps, noises = np.array([fit.values for fit in fits]), np.array([f.variances for f in fits])
    walks = [_in_an_hour(*each, hours) for each in zip(steps.T, noises.T, strict=True)]
    rest = np.mean([abs(fit.rest) ** 2 for fit in fits], axis=0) / 2
    power = abs(np.mean(sweeps, axis=0)) ** 2
    return {
        "drift.gain_db": [each.times(_DB) for each in walks[:ports]],
        "drift.phase_degrees_per_ghz": [each.times(180 / np.pi) for each in walks[ports:-1]],
        "drift.temperature_k": [walks[-1].times(1e6 / ALUMINIUM_PPM)],
        "analyser.trace_noise_db": [_trace_noise(rest[:, i], power[:, i]) for i in range(ports)],
    }


def stirrer(
    first: Sequence[Complexes], second: Sequence[Complexes], step: float, frequency: Floats
) -> Size | None:
    """From visits to two angles that are `step` degrees apart, or None if they are too unlike."""
    a, b = np.mean(first, axis=0), np.mean(second, axis=0)
    path = (slice(None), -1, 0)
    chamber = np.var(np.stack([a[path], b[path]]), axis=1).mean()
    rho = 1 - np.mean(abs(b - a)[path] ** 2) / (2 * chamber)
    if not _LEAST_CORRELATION < rho < 1:
        return None
    fits = [_about_the_mean(visits, (b - a) / step, frequency) for visits in (first, second)]
    values, variances = np.concatenate(fits, axis=1)
    # For a Gaussian correlation, the chord sees only this share of a turn along the tangent.
    size = _size(values, variances, len(values) - 2).times((1 - rho) / (-rho * np.log(rho)))
    # The step itself is known only from the mean of these stops.
    return size._replace(u=np.hypot(size.u, size.value**2 * np.sqrt(2 / len(first)) / step))


def switch(visits: Complexes, loads: Sequence[Complexes], frequency: Floats) -> Size:
    """From visits [throw, load, ...] to two or three loads, of which the first reflects most.

    S is a bilinear function of the load, whose slope three loads fix. With two, the antenna under
    test is taken as matched.
    """
    (a, b, *third), s = loads, visits.mean(axis=0)
    share = a / (a - b)
    for c in third:
        x, y, near = s[1] - s[2], s[0] - s[2], _taper(len(frequency) // _PARTS)
        cross, power = (np.convolve((x.conj() * z).sum(axis=(1, 2)), near, "same") for z in (y, x))
        share = share * (b - c) / (a - c) * cross / power
    effect = 2 * share[:, None, None] * (s[0] - s[1])
    values, variances = _about_the_mean(list(visits[:, 0]), effect, frequency)
    return _size(values, variances, len(values) - 1).times(_DB)


def cable(reflections: Complexes, frequency: Floats) -> tuple[Size, Size]:
    """The change of its loss and phase, one way, from a short's reflection [move, frequency]."""
    change = np.log(reflections / reflections[0])
    sizes = []
    for part, shape in ((change.real, frequency**0), (np.unwrap(change.imag), frequency / 1e9)):
        part = part - part.mean(axis=0)
        values = part @ shape / (2 * shape @ shape)
        noise = np.mean(np.diff(part) ** 2, axis=1) / (8 * shape @ shape)
        sizes.append(_size(values, noise, len(values) - 1))
    return sizes[0].times(_DB), sizes[1].times(180 / np.pi)


def _fit(change: Complexes, s: Complexes, frequency: Floats, *more: Complexes) -> _Fit:
    """Fit x and y of each port's factor exp(x + jyf), a stretch of the frequencies, and `more`."""
    ports, taper = s.shape[-1], _taper(len(s))[:, None, None]
    uses = [np.add.outer(own, own) for own in np.eye(ports)]
    giga = frequency[:, None, None] / 1e9
    columns = [taper * s * n for n in uses] + [1j * giga * taper * s * n for n in uses]
    columns += [1e9 * giga * _tapered_slope(s, frequency), *(taper * each for each in more)]
    x = np.array(columns, complex).reshape(len(columns), -1).view(float)
    y = np.array(taper * change, complex).ravel().view(float)
    scale = np.linalg.norm(x, axis=1, keepdims=True) + 1e-300
    solver = np.linalg.pinv((x / scale) @ (x / scale).T) @ (x / scale) / scale
    rest = y - (values := solver @ y) @ x
    return _Fit(values, solver**2 @ rest**2, rest.view(complex).reshape(s.shape))


def _about_the_mean(visits: Sequence[Complexes], effect: Complexes, frequency: Floats) -> Floats:
    """How much of an effect each visit has, and the variance of that from noise."""
    mean = np.mean(visits, axis=0)
    fits = [_fit(each - mean, mean, frequency, effect) for each in visits]
    return np.array([(fit.values[-1], fit.variances[-1]) for fit in fits]).T


def _taper(points: int) -> Floats:
    return np.asarray(np.sin(np.pi * (np.arange(points) + 0.5) / points) ** 2)


def _tapered_slope(s: Complexes, frequency: Floats) -> Complexes:
    """dS/df times the taper. Differences of neighbouring points would miss the long delays."""
    points, step = len(s), np.ptp(frequency) / (len(s) - 1)
    delay = ((np.arange(points) / points + _EARLY) % 1 - _EARLY)[:, None, None] / step
    whole = np.fft.ifft(_taper(points)[:, None, None] * s, axis=0)
    of_taper = np.pi * np.sin(2 * np.pi * (np.arange(points) + 0.5) / points) / (points * step)
    return np.asarray(np.fft.fft(-2j * np.pi * delay * whole, axis=0) - of_taper[:, None, None] * s)


def _size(values: Floats, noises: Floats, freedom: int) -> Size:
    """The r.m.s. of draws, each of which was read with the variance of a noise."""
    seen, noise = float(values @ values) / freedom, float(noises.sum()) / freedom
    if seen <= 2 * noise:
        return Size(seen**0.5, (seen / (2 * freedom)) ** 0.5, at_most=True)
    return Size((seen - noise) ** 0.5, seen / (2 * freedom * (seen - noise)) ** 0.5)


def _in_an_hour(steps: Floats, noises: Floats, hours: float) -> Size:
    """A random walk grows as the root of the time, and a steady drift as the time itself."""
    count, mean = len(steps), steps.mean()
    walk = _size(steps, noises, count).times((count / hours) ** 0.5)
    if abs(mean) <= _STEADY * (error := steps.std(ddof=1) / count**0.5):
        return walk
    return Size(float(abs(mean)), float(error)).times(count / hours)


def _trace_noise(variance: Floats, power: Floats) -> Size:
    """Fit floor + 2σ²|S|² to the variance [frequency, entry] of one port's receiver."""
    taper = np.broadcast_to(_taper(len(power))[:, None] ** 2, power.shape)
    solver = np.linalg.pinv(x := np.column_stack([taper.ravel(), 2 * (taper * power).ravel()]))
    rest = variance.ravel() - x @ (values := solver @ variance.ravel())
    square, error = values[1], np.sqrt(solver[1] ** 2 @ rest**2)
    if square <= 2 * error:
        limit = (max(square, 0) + 2 * error) ** 0.5
        return Size(limit, limit / 2, at_most=True).times(_DB)
    return Size(square**0.5, error / (2 * square**0.5)).times(_DB)
