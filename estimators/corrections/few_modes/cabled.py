"""The few-mode factor on the powers between connected antennas.

The shape of a profile depends on each port's T, the share of the power arriving from the chamber
that the antenna absorbs. Seen from the chamber, an antenna of efficiency η and match Γ reflects
b = s − ηΓ*, and T = 1 − |b|². The structural term s is unknown, but |s| ≤ 1 − η. A port with a
larger T has a faster decay in its own reflection, so the fits give part of it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from vrc.core.types import Floats
from vrc.estimators.profiles.ports import Decay
from vrc.estimators.profiles.powers import PortPowers
from vrc.estimators.profiles.streaming import Entry
from vrc.estimators.uncertainty.propagation import Draw, Uncertain
from vrc.estimators.uncertainty.sources import STRUCTURE, STRUCTURE_ECHOES
from vrc.estimators.uncertainty.summaries import BINS_PER_VALUE, summarise

from .model import FittedSpan, Shape, area, between

LARGEST_TAU_OVER_T_H = 0.25
"""Windows with fewer modes than this are not asked about T. Their fits are too unsteady."""

STEP = 0.1
"""The share of each error of T over which a derivative is taken."""


@dataclass(frozen=True, eq=False)
class FewModes:
    """What is known of the ports. Each array has one value for each window, along its last axis.

    Attributes:
        spans: The fitted range of each entry.
        transmission: [port, window], the best value of T.
        doubts: [component, port, window], independent standard errors of T.
        echoes: [port, window], the relative error that an unknown s gives to a port's power in one
            sub-band. An unstirred echo h changes that power by 2 Re(s h), which m does not show.
    """

    spans: Mapping[Entry, FittedSpan]
    transmission: Floats
    doubts: Floats
    echoes: Floats

    @classmethod
    def of(cls, s: PortPowers, late_powers: Mapping[Entry, Uncertain], tau: Floats) -> "FewModes":
        """From rough values of each antenna's |Γ|, and of its efficiency by one-antenna."""
        # A port whose reflection is not known is taken for a matched antenna.
        eta = np.ones((s.source.ports, len(tau)))
        gamma, t_H = np.zeros_like(eta), s.t_H.value / s.windows.delay_step
        for i in (i for i, j in s.entries if i == j):
            squared = late_powers[i, i].value * s.t_H.value / (2 * tau)
            eta[i - 1] = np.sqrt(np.clip(np.nan_to_num(squared, nan=1), 0, 1))
            gamma[i - 1] = np.sqrt(np.clip(np.nan_to_num(1 - s.mismatches[i].value), 0, 1))
        # T lies between that of an attenuator, s = 0, and that of a resistor in the worst phase.
        least, most = (eta * gamma) ** 2, (eta * gamma + 1 - eta) ** 2
        spread = (most - least) / 2
        doubts = (np.eye(len(eta))[:, :, None] * spread)[spread.any(axis=1)]
        echoes = echo_error(eta, t_H, min(pdp.moments.placements for pdp in s.profiles.values()))
        spans = {pair: FittedSpan.of(pdp.decay, t_H) for pair, pdp in s.profiles.items()}
        return cls(spans, 1 - least - spread, doubts, echoes)._refined(s, t_H)

    def power_factors(self, s: PortPowers, decay: Decay, late_time: bool) -> dict[Entry, Uncertain]:
        """For each entry, the factor on its power P that makes P·t_H/τ the product of efficiencies.

        τ stays the decay time that was fitted. With `late_time`, P is the area under the fitted
        line, and not under the profile.
        """
        rate, factors = s.t_H.value / decay.tau.value, {}
        slope = np.sum(
            [np.where(w > 0, w * self._slope(e), 0) for e, w in decay.weights.items()], 0
        )
        for pair, span in self.spans.items():
            if late_time:  # the line has the common slope, and its own level in the middle
                factor = np.exp(slope * span.centre - span.level(self._shape(pair)))
            else:
                factor = 1 / (rate * area(self._shape(pair), rate + slope, rate))
            best, *others = np.where(np.isfinite(factor), factor, 1)
            errors = (np.reshape(others, (-1, len(best))) - best) / STEP
            found = Uncertain(best, {Draw(STRUCTURE): errors.T} if others else {})
            for port in pair:
                found = found.with_error(
                    s.draw(STRUCTURE_ECHOES, port), best * self.echoes[port - 1]
                )
            factors[pair] = found
        return factors

    def _refined(self, s: PortPowers, t_H: Floats) -> "FewModes":
        """Update T from the differences between the entries' decay rates, by Bayes' rule."""
        fitted = [pdp.decay.rate * t_H for pdp in s.profiles.values()]
        rates = np.array([each.value for each in fitted])
        rate = rates.mean(axis=0)
        usable = rate * LARGEST_TAU_OVER_T_H > 1
        if len(rates) < 2 or not (len(self.doubts) and usable.any()):
            return self
        u = [summarise(s.windows, each / rate, trusted=usable).mean_u for each in fitted]
        if not np.all(np.greater(u, 0)):
            return self
        prior = np.diag([1] * len(self.doubts) + [0])
        found, shift = self, np.zeros(len(self.doubts))
        for _ in range(2):  # the second step allows for the curvature of g in T
            # An entry's rate is that of the walls, less the slope of its ln g, plus fading.
            slopes = np.array([found._slope(pair) for pair in self.spans])
            walls = ((rates[:, None] + slopes) / rate)[..., usable].mean(axis=-1)
            response = (walls[:, :1] - walls[:, 1:]) / STEP
            design = np.column_stack([response, np.ones(len(u))]) / np.c_[u]
            covariance = np.linalg.inv(design.T @ design + prior)
            shift = (covariance @ design.T @ ((walls[:, 0] + response @ shift) / u))[:-1]
            transmission = self.transmission - np.tensordot(shift, self.doubts, 1)
            found = replace(self, transmission=np.clip(transmission, 0, 1))
        errors = np.linalg.cholesky(covariance[:-1, :-1]).T
        return replace(found, doubts=np.tensordot(errors, self.doubts, 1))

    def _slope(self, pair: Entry) -> Floats:
        return self.spans[pair].slope(self._shape(pair))

    def _shape(self, pair: Entry) -> Shape:
        """It has a first axis of cases: the best T, and then a step along each error."""
        cases = np.maximum([self.transmission, *(self.transmission - STEP * self.doubts)], 0)
        return between(list(cases.swapaxes(0, 1)[..., None]), pair[0] - 1, pair[1] - 1)


def echo_error(eta: Floats, t_H: Floats, placements: float) -> Floats:
    """The r.m.s. of 2 Re(s h), with t_H in bins.

    |h|² is 2/t_H in each bin, half of the bins under the taper count, and |s|² is (1 − η)²/2 in the
    mean over the circle that s can lie in.
    """
    return np.asarray((1 - eta) * np.sqrt(BINS_PER_VALUE / (t_H * placements)))
