"""A factor on a reflection Γ that changes slowly with frequency, and how it differs from fading.

A cable or an analyser that changes multiplies Γ by 1 + c₀p₀(f) + c₁p₁(f), where p_k is a polynomial
of degree k and c_k is complex. That holds a gain, a phase and a delay. Fading spreads over all the
delays of the decay, so in a band B only about 1/(Bτ) of its power looks like one such term. It puts
as much into the terms of degree 2 and 3, which the factor leaves free, and so they measure it.
"""

from dataclasses import dataclass

import numpy as np

from vrc.core.types import Complexes, Floats
from vrc.estimators.profiles.averaging import squares
from vrc.estimators.profiles.windows import Windows

FACTOR, CONTROL = slice(0, 2), slice(2, 4)
"""The degrees of the factor, and those that measure the fading."""
LEAST_MISMATCH = 0.05
"""A frequency's weight is limited to that of this 1 − |Γ|², below which noise may pass fading."""
ONE_IN_A_THOUSAND = 3.09
"""A Gaussian value is above so many σ with this chance. It sets the test of a factor."""


@dataclass(frozen=True, eq=False)
class SlowFactor:
    """The terms of such a factor for one antenna.

    Attributes:
        weight: One over the trend (1 − |Γ|²)²/f² of the fading power, and 0 where Γ is not known.
        density: weight·|Γ|².
        polynomials: [degree, frequency]. They are orthonormal under `density`.
    """

    windows: Windows
    weight: Floats
    density: Floats
    polynomials: Floats

    @classmethod
    def of(cls, windows: Windows, means: Complexes) -> "SlowFactor":
        """From the means [turn, frequency] of some turns."""
        f, power = windows.grid, squares(means).mean(axis=0)
        known = np.isfinite(power)
        weight = known * (f / f.mean() / np.fmax(1 - power, LEAST_MISMATCH)) ** 2
        density = weight * np.where(known, power, 0)
        plain = np.vander((f - f.mean()) / np.ptp(f), CONTROL.stop, increasing=True)
        triangle = np.linalg.qr(plain * np.sqrt(density / len(f))[:, None], mode="r")
        return cls(windows, weight, density, (plain @ np.linalg.pinv(triangle)).T)

    def terms(self, change: Complexes, gamma: Complexes) -> Complexes:
        """c[..., degree] in change[..., frequency] = Γ·Σ c·p. |c|² is its weighted power."""
        product = np.where(self.weight > 0, change * gamma.conj(), 0)
        return np.asarray(product @ (self.polynomials * self.weight).T / len(self.weight))

    def curve(self, terms: Complexes, degrees: slice) -> Complexes:
        """Σ c·p over some degrees."""
        return np.asarray(terms[..., degrees] @ self.polynomials[degrees])

    def most_fading(self, profile: Floats) -> float:
        """The |c|² that fading would give, if Γ lay at the peak of this stirred profile."""
        windows = self.windows
        share = windows.average(self.density) / windows.average(self.density).sum()
        weighted = profile * (share / windows.average(1 / self.weight))[:, None]
        return float(np.nansum(weighted, axis=0).max()) * windows.length / len(self.weight)


def stands_out(terms: Complexes, fading: float, count: float) -> bool:
    """Whether the gain or the phase of c₀ is more than `count` samples of this |c|² could give.

    The limit is the quantile of χ² in the form of Wilson and Hilferty.
    """
    spread = 2 / (9 * count)
    limit = (1 - spread + ONE_IN_A_THOUSAND * spread**0.5) ** 3 * fading / 2
    return bool(max(np.mean(terms[..., 0].real ** 2), np.mean(terms[..., 0].imag ** 2)) > limit)
