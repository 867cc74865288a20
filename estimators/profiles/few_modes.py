"""The correction of a power for few modes, from the profile's shape in random-matrix theory.

That shape depends on each port's T, the share of the power arriving from the chamber that the
antenna absorbs. Seen from the chamber, an antenna of efficiency η and match Γ reflects
b = s − ηΓ*, and T = 1 − |b|². The structural term s is unknown, but |s| ≤ 1 − η. A port with a
larger T has a faster decay in its own reflection, so the fits tell part of it.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from vrc.core.types import Floats
from vrc.estimators.uncertainty.propagation import Uncertain
from vrc.estimators.uncertainty.summaries import summarise

from .power_delay_profile import PowerDelayProfiles
from .random_matrix import log_shape
from .streaming import Entry

LARGEST_TAU_OVER_T_H = 0.25
"""Windows with fewer modes than this are not asked about T. Their fits are too unsteady."""

_AREA_NODES, _AREA_WEIGHTS = np.polynomial.laguerre.laggauss(3)


@dataclass(frozen=True, eq=False)
class FewModes:
    """What the correction needs. Each array has one value for each window, along its last axis.

    Attributes:
        profiles: The profiles of each entry.
        t_H: The Heisenberg time, in delay bins.
        transmission: [port, window], the best value of T.
        doubts: [component, port, window], independent standard errors of T.
    """

    profiles: Mapping[Entry, PowerDelayProfiles]
    t_H: Floats
    transmission: Floats
    doubts: Floats

    @classmethod
    def of(
        cls, profiles: Mapping[Entry, PowerDelayProfiles], t_H: Floats, eta: Floats, gamma: Floats
    ) -> "FewModes":
        """From rough values [port, window] of each antenna's efficiency and of its |Γ|."""
        # T lies between that of an attenuator, s = 0, and that of a resistor in the worst phase.
        least, most = (eta * gamma) ** 2, (eta * gamma + 1 - eta) ** 2
        spread = (most - least) / 2
        doubts = (np.eye(len(eta))[:, :, None] * spread)[spread.any(axis=1)]
        return cls(profiles, t_H, 1 - least - spread, doubts)._refined()

    def power_factors(
        self, weights: Mapping[Entry, Floats], rate: Floats, late_time: bool
    ) -> dict[Entry, Uncertain]:
        """For each entry, the factor on its power P that makes P·t_H/τ the product of efficiencies.

        τ stays the decay time that was fitted.

        Args:
            weights: The share that each entry's fit has in `rate`.
            rate: 1/τ, per delay bin.
            late_time: Whether P is the area under the fitted line, and not under the profile.
        """
        lines = {entry: self._line(entry) for entry in (self.profiles if late_time else weights)}
        slope = np.sum([np.where(w > 0, w * lines[e][1], 0) for e, w in weights.items()], axis=0)
        factors = {}
        for entry in self.profiles:
            if late_time:
                factor = np.exp(slope * self._centre(entry) - lines[entry][0])
            else:
                # The profile is e^{−t/τ} times g·e^{−slope·t}. The walls' loss cannot be negative.
                delay = _AREA_NODES[:, None] / rate
                rest = np.exp(self._shape(entry, delay) - np.maximum(slope, -rate)[:, None] * delay)
                factor = 1 / (_AREA_WEIGHTS @ rest)
            best, *others = np.where(np.isfinite(factor), factor, 1)
            errors = np.reshape(others, (-1, len(best))) - best
            factors[entry] = Uncertain(best, {"structure": errors.T} if others else {})
        return factors

    def _refined(self) -> "FewModes":
        """Update T from the differences between the entries' decay rates, by Bayes' rule."""
        if not len(self.doubts):
            return self
        rows = []
        for entry, pdp in self.profiles.items():
            best, *others = self._line(entry)[1]
            rows.append((pdp, pdp.decay.rate + best, best - np.array(others)))
        usable = np.all([np.isfinite(rate.value) for _, rate, _ in rows], axis=0)
        scale = np.mean([pdp.decay.rate.value for pdp, _, _ in rows], axis=0)
        usable &= scale * self.t_H * LARGEST_TAU_OVER_T_H > 1
        if len(rows) < 2 or not usable.any():
            return self
        # Each row is the walls' own rate, plus its response to the errors of T, plus fading.
        means = [summarise(pdp.windows, rate / scale, trusted=usable) for pdp, rate, _ in rows]
        design = np.array([[*(each / scale)[:, usable].mean(axis=1), 1] for _, _, each in rows])
        u = np.array([mean.mean_u for mean in means])
        if not (u > 0).all():
            return self
        design /= u[:, None]
        covariance = np.linalg.inv(design.T @ design + np.diag([1] * len(self.doubts) + [0]))
        shift = (covariance @ design.T @ ([mean.mean for mean in means] / u))[:-1]
        transmission = np.clip(self.transmission - np.tensordot(shift, self.doubts, 1), 0, 1)
        doubts = np.tensordot(np.linalg.cholesky(covariance[:-1, :-1]).T, self.doubts, 1)
        return FewModes(self.profiles, self.t_H, transmission, doubts)

    def _centre(self, entry: Entry) -> Floats:
        pdp = self.profiles[entry]
        return np.asarray(pdp.decay.centre - pdp.windows.combine(pdp.fit_range.onset[:, 0]))

    def _line(self, entry: Entry) -> tuple[Floats, Floats]:
        """The middle and the slope [case, window] of a line through ln g in the fitted range."""
        spread = self.profiles[entry].decay.spread
        shape = self._shape(entry, self._centre(entry) + np.outer([-1, 1], spread))
        return shape.mean(axis=1), (shape[:, 1] - shape[:, 0]) / (2 * spread)

    def _shape(self, entry: Entry, delay: Floats) -> Floats:
        """ln g[case, delay, window]: for the best T, and then for each of its errors."""
        cases = np.maximum([self.transmission, *(self.transmission - self.doubts)], 0)
        by_port = list(cases.swapaxes(0, 1)[:, :, None])
        return log_shape(np.maximum(delay, 1e-3) / self.t_H, by_port, entry[0] - 1, entry[1] - 1)
