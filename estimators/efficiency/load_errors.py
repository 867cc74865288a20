"""The errors of the loads and of their switch, in the methods for unconnected antennas.

A load that is not what it is taken to be changes Γ_aL, and so does a Γ that was found from such
loads. Each method states how its result follows each Γ_aL. The errors of the analyser's ports are
the same on all loads, and cancel.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from vrc.core.campaign import Campaign
from vrc.core.record import ErrorSource
from vrc.core.types import Array, Complexes, Floats
from vrc.estimators.conclude import Quantities
from vrc.estimators.corrections import Correction
from vrc.estimators.corrections.few_modes.loads import sample_points
from vrc.estimators.profiles.averaging import squares
from vrc.estimators.profiles.prepared import Prepared
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.clock import kept_in_mean
from vrc.estimators.uncertainty.instruments import COUNTED, lab_of
from vrc.estimators.uncertainty.propagation import Draw, Uncertain
from vrc.estimators.uncertainty.sources import BETWEEN_LOADS, OF_LAB

from .aut_match import pull_of_drift
from .loads import MOST_TRIPLES, aut_efficiencies, aut_mismatch
from .profile_ratio import SUBBAND_WIDTH

if TYPE_CHECKING:
    from vrc.core.lab import Lab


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
    loads: dict[str, Complexes]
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

    def _error(self, samples: Mapping[ErrorSource, Floats]) -> Uncertain:
        windows = self.s.windows
        parts = {
            Draw(source): windows.combine(np.nan_to_num(each).mean(axis=-1).T)
            for source, each in samples.items()
        }
        return Uncertain(np.zeros(len(windows.frequency)), parts, frozenset([COUNTED]))

    @cached_property
    def _changes(self) -> dict[ErrorSource, tuple[Complexes, Complexes]]:
        """For each source, the components of δΓ_aL [k, load, …] and of the error of Γ [k, …]."""
        if (lab := lab_of(self.s)) is None:
            return {}
        z, gamma = self.at(np.array(list(self.loads.values()))), self.at(self.gamma)
        m, v, found = 1 - squares(gamma), z / (1 - gamma * z), {}  # Γ_aL = mv − Γ*
        for source, of_load, of_gamma in self._causes(lab, z, gamma):
            taken = m * v**2 * of_gamma - 2 * (gamma.conj() * of_gamma).real * v - of_gamma.conj()
            found[source] = m * of_load / (1 - gamma * z) ** 2 - taken, of_gamma[:, 0]
        return found

    def _causes(
        self, lab: "Lab", z: Complexes, gamma: Complexes
    ) -> Iterator[tuple[ErrorSource, Complexes, Complexes]]:
        """Each source, with the components [k, load, …] of the errors of Γ_L and of Γ."""
        s, f = self.s, self.at(self.s.windows.grid)
        order, each_alone = [state.load for state in self.campaign.states], np.eye(len(z))
        throws = np.sqrt([kept_in_mean(order, name) for name in self.loads])[:, None, None]
        follows = _reflection_slopes(z, gamma) if self.found else 0 * z
        for key, directions in (
            ("loads.magnitude_db", [z]),
            ("loads.phase_degrees", [1j * z]),
            ("loads.reflection_db", [np.sqrt(0.5), np.sqrt(0.5) * 1j]),
            ("switch.repeatability_db", [2 * throws * z]),
        ):
            of_load = np.concatenate([each_alone[..., None, None] * each for each in directions])
            of_load = of_load * lab.rms(key, f)
            yield OF_LAB[key], of_load, np.asarray(follows * of_load).sum(axis=1, keepdims=True)
        if self.found and not drift_is_removed(s, self.campaign):
            gain, turning = drift_of_transmission(s, lab)
            added = np.interp(f, s.windows.frequency, gain + 2 * (turning * s.tau.value) ** 2)
            added *= s.profiles[s.main_entry].total.sum(axis=1, keepdims=True)
            pull = self.at(pull_of_drift(Prepared.of(self.campaign), s, self.loads))
            yield BETWEEN_LOADS, 0 * z, np.asarray(pull * added, complex)[None, None]


def drift_is_removed(s: Statistics, campaign: Campaign) -> bool:
    """Whether a repeated load has measured the drift between the loads, and it was subtracted."""
    return s.analysis.applies(Correction.NOISE) and any(state.repeat for state in campaign.states)


def drift_of_transmission(s: Statistics, lab: "Lab") -> tuple[Floats, Floats]:
    """a and b in each window, if ⟨|δS21|²⟩ = (a + b²t²)·⟨|S21|²⟩ after an hour, at the delay t.

    a is from the analyser, and b from the room's expansion.
    """
    f, keys = s.windows.frequency, ("drift.gain_db", "drift.phase_degrees_per_ghz")
    gain = np.sum([lab.rms(key, f, port) ** 2 for key in keys for port in s.main_entry], axis=0)
    stretch = lab.rms("drift.temperature_k", f) * lab.rms("drift.expansion_ppm_per_k", f)
    return gain, 2 * np.pi * f * stretch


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
