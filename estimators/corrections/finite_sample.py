"""The power that a finite sample hides in the mean ⟨S⟩.

The mean of P independent placements keeps 1/P of their variance. The variance about that mean
therefore lacks as much, which is 1/(P − 1) of itself (Bessel's correction). With one placement,
the mean of the turn holds the angular harmonic 0 of the stirred field. The stirred power lacks this
power, and |⟨S_ii⟩|² has it in excess, so the correction raises both the power and the mismatch.
"""

import numpy as np

from vrc.core.types import Complexes, Floats
from vrc.estimators.profiles.streaming import Moments
from vrc.estimators.profiles.windows import Windows


def power_in_mean(moments: Moments, windows: Windows, mean: Complexes, points: int) -> Floats:
    """The profile of the fading power inside `mean`, which is also a mean over so many `points`."""
    count = moments.independent[:, None]
    lost = moments.between / (count - 1) if moments.placements > 1 else moments.stirred_in_mean
    if points == 1:
        return np.asarray(lost)
    # A mean over frequency keeps only the delays about its own.
    own = np.nansum(windows.profile(mean), axis=0).argmax()
    passed = np.sinc(points * np.fft.fftfreq(windows.length)) ** 2
    return np.asarray(lost * np.roll(passed, own))


def with_own_mean(rho: Floats, count: int) -> Floats:
    """The correlation ρ[row, lag] of a series of `count` samples, as if its mean had been known.

    Taking out the series' own mean lowers ρ at every lag. The far lags show by how much.
    """
    sunk = np.clip(-rho[:, max(1, count // 3) :].mean(axis=1, keepdims=True), 0, None)
    return np.asarray((rho + sunk) / (1 + sunk))
