"""The errors of the loads and of their switch, in the methods for unconnected antennas.

A load that is not what it is taken to be changes Γ_aL, and so does a Γ that was found from such
loads. Each method states how its result follows each Γ_aL. The errors of the analyser's ports are
the same on all loads, and cancel.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from vrc.core.campaign import Campaign
from vrc.core.types import Array, Complexes, Floats
from vrc.estimators.conclude import Quantities
from vrc.estimators.corrections.few_modes.loads import sample_points
from vrc.estimators.profiles.averaging import squares
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.clock import kept_in_mean
from vrc.estimators.uncertainty.instruments import COUNTED, lab_of
from vrc.estimators.uncertainty.propagation import Draw, Uncertain
from vrc.estimators.uncertainty.sources import OF_LAB

from .loads import MOST_TRIPLES, aut_efficiencies, aut_mismatch
from .profile_ratio import SUBBAND_WIDTH


@dataclass(frozen=True, eq=False)
class LoadErrors:
    """The errors of some loads, at a few frequencies in each sub-band.

    Attributes:
        campaign: The sweeps on all loads, in their order.
        loads: The Γ_L that the method has taken, and `gamma` the antenna's Γ.
        found: Whether that Γ was found from the loads. The error of a given one is not known.
    """

    s: Statistics
    campaign: Campaign
    loads: Mapping[str, Complexes]
    gamma: Complexes
    found: bool

    def at(self, curves: Array) -> Array:
        """[..., frequency] as [..., sub-band, sample]."""
        windows = self.s.windows
        return curves[..., sample_points(windows, windows.centres, SUBBAND_WIDTH * windows.width)]

    def effect(self, slopes: Complexes) -> Uncertain:
        """Re Σ slope·δΓ_aL over the loads, with the value 0. δΓ_aL is the true less the taken.

        `slopes` is [load, sub-band, sample].
        """
        return self._error(
            {key: (slopes * seen).real.sum(axis=1) for key, (seen, _) in self._changes.items()}
        )

    def efficiencies(self, eta: Uncertain, slopes: Complexes) -> Quantities:
        """The radiation and the total efficiency, if `slopes` are those of ln η."""
        gamma = self.at(self.gamma)
        scale = -2 * gamma.conj() / (1 - squares(gamma))
        of_m = self._error({key: (scale * each).real for key, (_, each) in self._changes.items()})
        mismatch = aut_mismatch(self.s, self.gamma) * (1 + of_m)
        return aut_efficiencies(eta * (1 + self.effect(slopes)), mismatch)

    def _error(self, samples: Mapping[str, Floats]) -> Uncertain:
        windows = self.s.windows
        parts = {
            Draw(OF_LAB[key]): windows.combine(np.nan_to_num(each).mean(axis=-1).T)
            for key, each in samples.items()
        }
        return Uncertain(np.zeros(len(windows.frequency)), parts, frozenset([COUNTED]))

    @cached_property
    def _changes(self) -> dict[str, tuple[Complexes, Complexes]]:
        """For each figure, the components of δΓ_aL [k, load, …] and of the error of Γ [k, …]."""
        if (lab := lab_of(self.s)) is None:
            return {}
        z, gamma = self.at(np.array(list(self.loads.values()))), self.at(self.gamma)
        f, each_alone = self.at(self.s.windows.grid), np.eye(len(z))[..., None, None]
        order = [state.load for state in self.campaign.states]
        throws = np.sqrt([kept_in_mean(order, name) for name in self.loads])[:, None, None]
        m, v = 1 - squares(gamma), z / (1 - gamma * z)  # Γ_aL = mv − Γ*
        follows, found = _reflection_slopes(z, gamma) if self.found else 0 * z, {}
        for key, directions in (
            ("loads.magnitude_db", [z]),
            ("loads.phase_degrees", [1j * z]),
            ("loads.reflection_db", [np.sqrt(0.5), np.sqrt(0.5) * 1j]),
            ("switch.repeatability_db", [2 * throws * z]),
        ):
            of_load = lab.rms(key, f) * np.concatenate([each_alone * each for each in directions])
            of_gamma = (follows * of_load).sum(axis=1, keepdims=True)
            taken = m * v**2 * of_gamma - 2 * (gamma.conj() * of_gamma).real * v - of_gamma.conj()
            found[key] = m * of_load / (1 - gamma * z) ** 2 - taken, of_gamma[:, 0]
        return found


def _reflection_slopes(z: Complexes, gamma: Complexes) -> Complexes:
    """How the Γ that is found follows each true load. Triples are weighted as they are for Γ."""
    triples = []
    for loads in combinations(range(len(z)), 3):
        slopes, three = np.zeros_like(z), z[list(loads)]
        a, b = np.roll(three, 1, axis=0), np.roll(three, 2, axis=0)
        spread = squares((three - a).prod(axis=0))
        weighted = spread * (1 - gamma * a) * (1 - gamma * b) / ((three - a) * (three - b))
        slopes[list(loads)] = np.where(spread > 0, weighted, 0)
        triples.append((spread, slopes))
    best = sorted(triples, key=lambda each: -each[0].mean())[:MOST_TRIPLES]
    total, weighted = (np.sum(each, axis=0) for each in zip(*best, strict=True))
    return np.asarray(weighted / total)
