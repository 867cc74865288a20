"""The correction of a power for few modes, from the profile's shape in random-matrix theory.

That shape depends on each port's T, the share of the power arriving from the chamber that the
antenna absorbs. Seen from the chamber, an antenna of efficiency η and match Γ reflects
b = s − ηΓ*, and T = 1 − |b|². The structural term s is unknown, but |s| ≤ 1 − η. A port with a
larger T has a faster decay in its own reflection, so the fits give part of it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from vrc.core.types import Floats
from vrc.estimators.uncertainty.propagation import Uncertain
from vrc.estimators.uncertainty.summaries import summarise

from .power_delay_profile import PowerDelayProfiles
from .random_matrix import log_shape
from .streaming import Entry

LARGEST_TAU_OVER_T_H = 0.25
"""Windows with fewer modes than this are not asked about T. Their fits are too unsteady."""

STEP = 0.1
"""The share of each error of T over which a derivative is taken."""

_AREA_NODES, _AREA_WEIGHTS = np.polynomial.laguerre.laggauss(3)


@dataclass(frozen=True, eq=False)
class FewModes:
    """What the correction needs. Each array has one value for each window, along its last axis.

    Attributes:
        profiles: The profiles of each entry.
        t_H: The Heisenberg time, in delay bins.
        transmission: [port, window], the best value of T.
        doubts: [component, port, window], independent standard errors of T.
        echoes: [port, window], the relative error that an unknown s gives to a port's power in one
            sub-band. An unstirred echo h changes that power by 2 Re(s h), which m does not show.
    """

    profiles: Mapping[Entry, PowerDelayProfiles]
    t_H: Floats
    transmission: Floats
    doubts: Floats
    echoes: Floats

    @classmethod
    def of(
        cls, profiles: Mapping[Entry, PowerDelayProfiles], t_H: Floats, eta: Floats, gamma: Floats
    ) -> "FewModes":
        """From rough values [port, window] of each antenna's efficiency and of its |Γ|."""
        # T lies between that of an attenuator, s = 0, and that of a resistor in the worst phase.
        least, most = (eta * gamma) ** 2, (eta * gamma + 1 - eta) ** 2
        spread = (most - least) / 2
        doubts = (np.eye(len(eta))[:, :, None] * spread)[spread.any(axis=1)]
        # |h|² is 2/t_H in each bin, of which 0.75 counts, and |s|² is (1 − η)²/2 in the mean.
        placements = min(pdp.moments.placements for pdp in profiles.values())
        echoes = (1 - eta) * np.sqrt(1.5 / (t_H * placements))
        return cls(profiles, t_H, 1 - least - spread, doubts, echoes)._refined()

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
            errors = (np.reshape(others, (-1, len(best))) - best) / STEP
            factors[entry] = Uncertain(best, {"structure": errors.T} if others else {})
            for port in entry:
                source = f"echo {port} {id(self)}"
                factors[entry] = factors[entry].with_error(source, best * self.echoes[port - 1])
        return factors

    def _refined(self) -> "FewModes":
        """Update T from the differences between the entries' decay rates, by Bayes' rule."""
        rates = np.array([pdp.decay.rate.value for pdp in self.profiles.values()])
        rate = rates.mean(axis=0)
        usable = rate * self.t_H * LARGEST_TAU_OVER_T_H > 1
        if len(rates) < 2 or not (len(self.doubts) and usable.any()):
            return self
        u = [
            summarise(pdp.windows, pdp.decay.rate / rate, trusted=usable).mean_u
            for pdp in self.profiles.values()
        ]
        if not np.all(np.greater(u, 0)):
            return self
        prior = np.diag([1] * len(self.doubts) + [0])
        found, shift = self, np.zeros(len(self.doubts))
        for _ in range(2):  # the second step allows for the curvature of g in T
            # An entry's rate is that of the walls, less the slope of its ln g, plus fading.
            slopes = np.array([found._line(entry)[1] for entry in self.profiles])
            walls = ((rates[:, None] + slopes) / rate)[..., usable].mean(axis=-1)
            response = (walls[:, :1] - walls[:, 1:]) / STEP
            design = np.column_stack([response, np.ones(len(u))]) / np.c_[u]
            covariance = np.linalg.inv(design.T @ design + prior)
            shift = (covariance @ design.T @ ((walls[:, 0] + response @ shift) / u))[:-1]
            transmission = self.transmission - np.tensordot(shift, self.doubts, 1)
            found = replace(self, transmission=np.clip(transmission, 0, 1))
        errors = np.linalg.cholesky(covariance[:-1, :-1]).T
        return replace(found, doubts=np.tensordot(errors, self.doubts, 1))

    def _centre(self, entry: Entry) -> Floats:
        pdp = self.profiles[entry]
        return np.asarray(pdp.decay.centre - pdp.windows.combine(pdp.fit_range.onset[:, 0]))

    def _line(self, entry: Entry) -> tuple[Floats, Floats]:
        """The middle and the slope [case, window] of a line through ln g in the fitted range."""
        spread = self.profiles[entry].decay.spread
        shape = self._shape(entry, self._centre(entry) + np.outer([-1, 1], spread))
        return shape.mean(axis=1), (shape[:, 1] - shape[:, 0]) / (2 * spread)

    def _shape(self, entry: Entry, delay: Floats) -> Floats:
        """ln g[case, delay, window]: for the best T, and then for a step along each error."""
        cases = np.maximum([self.transmission, *(self.transmission - STEP * self.doubts)], 0)
        by_port = list(cases.swapaxes(0, 1)[:, :, None])
        return log_shape(np.maximum(delay, 1e-3) / self.t_H, by_port, entry[0] - 1, entry[1] - 1)
