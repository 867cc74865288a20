"""A stirrer of given strength and number of independent angles, as a rate in each harmonic.

Between angles Δ apart the stirrer changes the waves at the rate D(Δ) = Σ_h rate_h (1 − cos hΔ).
The field at the delay t keeps the correlation e^{−tD}, and the whole field C = 1/(1 + τD). With

    τD(Δ) = r (1 − e^{κ(cos Δ − 1)})/(1 − e^{−2κ}),      r = τ/τ_s,

half a turn leaves the share u = 1/(1 + r) unchanged, and κ sets the number of independent angles.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ive

from vrc.core.notices import warn
from vrc.core.types import Bools, Floats
from vrc.sim.model import Model

LEAST_SHARE = 0.01
"""A perfect stirrer would mix every mode with every other."""
LEAST_ANGLES = 4.0
"""A plain cosine over the turn already counts as 3.4 independent angles."""
NODES = 65
"""The frequencies at which the rates are computed."""
_BROADEST = 1e-3
"""The least κ, which gives a plain cosine."""


@dataclass(frozen=True, eq=False)
class StirringRates:
    """The unstirred `share` and `rates[harmonic − 1]` in 1/s, at a few frequencies."""

    frequency: Floats
    share: Floats
    rates: Floats

    @classmethod
    def of(cls, model: Model) -> "StirringRates":
        """The stirrer nearest to the scenario's. Any difference is reported in a notice."""
        frequency = np.linspace(model.frequency[0], model.frequency[-1], NODES)
        shares = [model.unstirred_share(i, j) for i, j in model.entries if i < model.ports]
        share, tau = (
            np.interp(frequency, model.frequency, curve)
            for curve in (np.mean(shares, 0), model.tau)
        )
        model.translate(
            "stirrer.shares",
            f"One stirrer acts on all entries, with the mean of their shares, {share.mean():.3g}.",
        )
        angles = model.scenario.stirrer.independent_angles
        if angles < LEAST_ANGLES:
            angles = LEAST_ANGLES
            model.translate("stirrer.independent_angles", f"It uses its minimum, {angles:g}.")
        ratios = np.geomspace(1e-3, 1 / LEAST_SHARE - 1, 2000)
        strongest = ratios[_slow_enough(ratios, np.full_like(ratios, _BROADEST), angles)].max()
        least = np.ceil(1000 / (1 + strongest) - 1e-6) / 1000  # as the notice prints it
        if (share < least * (1 - 1e-9)).any():
            warn(
                "unstirred-share-raised",
                f"stirrer: with {angles:g} independent angles the cavity engine leaves at least "
                f"{least:.3g} of the power unstirred, and uses that in place of {share.min():.3g}."
                " Set stirrer.unstirred_share to that or more.",
                independent_angles=angles,
                asked=share.min(),
                used=least,
            )
        share = np.maximum(share, least)
        ratio = 1 / share - 1
        return cls(frequency, share, _harmonics(_concentration(ratio, angles)) * ratio / tau)

    def rates_at(self, frequency: Floats) -> Floats:
        """The rates as [harmonic − 1, frequency]. Outside the band they stay as at its ends."""
        return np.array([np.interp(frequency, self.frequency, rate) for rate in self.rates])

    def waves(self, angle: float) -> Floats:
        """cos hθ and sin hθ as [2, harmonic − 1], for an angle in degrees."""
        phase = np.radians(angle % 360) * np.arange(1, len(self.rates) + 1)
        return np.array([np.cos(phase), np.sin(phase)], np.float32)


def _slow_enough(ratio: Floats, kappa: Floats, angles: float) -> Bools:
    """Whether the autocorrelation of |S21|² is still above 1/e at one turn over `angles`.

    Its covariance goes as C² − u².
    """
    change = np.expm1(kappa * (np.cos(2 * np.pi / angles) - 1)) / np.expm1(-2 * kappa)
    floor = (1 + ratio) ** -2.0
    return np.asarray((1 + ratio * change) ** -2.0 - floor > (1 - floor) / np.e)


def _concentration(ratio: Floats, angles: float) -> Floats:
    """κ for each r, by bisection."""
    low, high = np.full_like(ratio, _BROADEST), np.full_like(ratio, angles**2)
    for _ in range(16):
        middle = np.sqrt(low * high)
        slow = _slow_enough(ratio, middle, angles)
        low, high = np.where(slow, middle, low), np.where(slow, high, middle)
    return low


def _harmonics(kappa: Floats) -> Floats:
    """The terms of τD/r as [harmonic − 1, κ], which hold 99.5 % of its curvature at Δ = 0."""
    order = np.arange(1, int(5 * np.sqrt(kappa.max())) + 8)[:, None]
    terms = 2 * ive(order, kappa) / -np.expm1(-2 * kappa)
    curvature = np.cumsum(order**2 * terms, axis=0)
    return np.asarray(terms[: 1 + (curvature < 0.995 * curvature[-1]).sum(axis=0).max()])
