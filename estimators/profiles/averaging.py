"""Means of a complex curve over neighbouring frequencies."""

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from vrc.core.types import Complexes


def moving_mean(curve: Complexes, points: int) -> Complexes:
    """The mean over `points` neighbours. At each edge it goes on as the line fitted there."""
    half = min(points // 2, (len(curve) - 1) // 2)
    if half < 1:
        return curve
    good = np.isfinite(curve)
    curve = np.where(good, curve, 0)
    mean = uniform_filter1d(curve, 2 * half + 1)
    x = np.arange(-half, half + 1)
    mean[:half] = mean[half] + x[:half] * (x @ curve[: len(x)]) / (x @ x)
    mean[-half:] = mean[-half - 1] + x[-half:] * (x @ curve[-len(x) :]) / (x @ x)
    return np.asarray(np.where(good, mean, np.nan))


def phase_following_mean(gamma: Complexes, points: int) -> Complexes:
    """A reflection averaged over `points` frequencies, following the rotation of its phase.

    At the edges its magnitude stays below 1 if that of the data does.
    """
    if points < 2:
        return gamma
    known = np.nan_to_num(gamma)
    spectrum = abs(fft.fft(known, 8 * fft.next_fast_len(len(gamma))))
    turn = np.exp(
        2j * np.pi * fft.fftfreq(len(spectrum))[spectrum.argmax()] * np.arange(len(gamma))
    )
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
