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
    """A reflection averaged over `points` frequencies, following the turn of its phase."""
    if points < 2:
        return gamma
    known = np.nan_to_num(gamma)
    spectrum = abs(fft.fft(known, 8 * fft.next_fast_len(len(gamma))))
    turn = np.exp(
        2j * np.pi * fft.fftfreq(len(spectrum))[spectrum.argmax()] * np.arange(len(gamma))
    )
    return np.asarray(moving_mean(gamma / turn, points) * turn)
