"""Means over neighbouring frequencies or delays."""

from typing import Literal

import numpy as np

from vrc.compute.lengths import next_fast_length
from vrc.core.types import Array, Complexes, Floats

_PADDING = 8
"""The rotation of a phase is found to an eighth of a turn over the band."""


def squares(z: Complexes) -> Floats:
    """|z|², without the root that `abs` takes."""
    return np.asarray(z.real**2 + z.imag**2)


def running_mean(values: Array, size: int, edges: Literal["clip", "wrap"] = "clip") -> Array:
    """The mean of `size` neighbours along the last axis. The ends are repeated, or joined."""
    index = np.arange(-(size // 2) - 1, values.shape[-1] + (size - 1) // 2)
    sums = values.take(index, axis=-1, mode=edges).cumsum(axis=-1)
    return np.asarray((sums[..., size:] - sums[..., :-size]) / size)


def moving_mean(curve: Complexes, points: int) -> Complexes:
    """The mean over `points` neighbours. At each edge it goes on as the line fitted there."""
    half = min(points // 2, (len(curve) - 1) // 2)
    if half < 1:
        return curve
    good = np.isfinite(curve)
    curve = np.where(good, curve, 0).astype(complex)
    mean = running_mean(curve, 2 * half + 1)
    x = np.arange(-half, half + 1)
    mean[:half] = mean[half] + x[:half] * (x @ curve[: len(x)]) / (x @ x)
    mean[-half:] = mean[-half - 1] + x[-half:] * (x @ curve[-len(x) :]) / (x @ x)
    return np.asarray(np.where(good, mean, np.nan))


def turns_per_point(curve: Complexes) -> float:
    """How fast the phase of a curve's strongest part turns, as behind a cable: from −0.5 to 0.5."""
    length = _PADDING * next_fast_length(len(curve))
    strongest = abs(np.fft.fft(np.nan_to_num(curve).astype(np.complex64), length)).argmax()
    return float(strongest / length + 0.5) % 1 - 0.5


def phase_following_mean(gamma: Complexes, points: int) -> Complexes:
    """A reflection averaged over `points` frequencies, following the rotation of its phase.

    At the edges its magnitude stays below 1 if that of the data does.
    """
    if points < 2:
        return gamma
    known = np.nan_to_num(gamma)
    turn = np.exp(2j * np.pi * turns_per_point(known) * np.arange(len(gamma)))
    mean = moving_mean(gamma / turn, points) * turn
    half = min(points // 2, (len(gamma) - 1) // 2)
    for edge, inner, data in (
        (slice(None, half), half, slice(None, 2 * half + 1)),
        (slice(len(gamma) - half, None), -half - 1, slice(-2 * half - 1, None)),
    ):
        if abs(known[data]).max() < 1:
            mean[edge] = _below_one(mean[edge], abs(mean[inner]))
    return np.asarray(mean)


def _below_one(line: Complexes, start: float) -> Complexes:
    """Where a line's magnitude rises from `start`, let it approach 1 with the same first slope."""
    size = abs(line)
    rise = np.maximum(size - start, 0)
    bent = start + (1 - start) * np.tanh(rise / (1 - start))
    return np.asarray(line * np.divide(bent, size, out=np.ones_like(size), where=rise > 0))
