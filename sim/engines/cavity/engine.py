"""The cavity engine: chooses how to stir, and sums the modes for each state."""

from collections.abc import Sequence

import numpy as np

from vrc.compute import threads
from vrc.core.errors import VrcError
from vrc.core.limits import check_memory
from vrc.core.plan import State
from vrc.core.types import Complexes, Floats
from vrc.physics import heisenberg_time
from vrc.sim.engines.base import BaseEngine
from vrc.sim.model import Model

from .exact import ExactStirring, mixed_modes
from .fast import FastStirring
from .network import continuum, scattering
from .spectrum import MAX_STIRRER_BYTES, Place, Spectrum
from .stirrer import StirringRates

AUTO_MODES = 1000
"""`auto` diagonalises matrices up to this size."""
MAX_EXACT_MODES = 5000
MAX_PLANNED = 256
"""The most antenna places whose couplings one diagonalisation computes in advance."""


class CavityEngine(BaseEngine):
    """A chaotic cavity's resonances, stirred by random matrices. See docs/background/cavity.md."""

    def __init__(self, model: Model, seed: int) -> None:
        super().__init__(model, seed)
        stirrer = StirringRates.of(model)
        self._share: Floats = np.interp(model.frequency, stirrer.frequency, stirrer.share)
        self.spectrum = Spectrum(model, stirrer, seed)
        self.stirring = (
            ExactStirring(self.spectrum, self._planned())
            if self._exact()
            else FastStirring(self.spectrum, len(model.antennas))
        )
        self._z = np.asarray(model.frequency - 1j / (4 * np.pi * model.tau_empty), complex)
        ends = self.spectrum.frequency(np.array([0.0, self.spectrum.size]))
        self._outside = continuum(self._z, *ends)

    def bare(self, states: Sequence[State]) -> Complexes:
        s = np.empty((len(states), len(self.model.entries), len(self._z)), np.complex64)

        def at_angle(angle: float) -> None:
            rows = by_angle[angle]
            placements = [list(enumerate(self.model.positions(states[row]))) for row in rows]
            levels, couplings = self.stirring.modes(angle, placements)
            modes = self.spectrum.frequency(levels)
            scale = np.sqrt(np.pi * heisenberg_time(modes, self.model.volume), dtype="f4")
            for row, each in zip(rows, couplings, strict=True):
                s[row] = scattering(modes, each / scale, self._z, self._outside)

        # The resonances depend on the angle alone, so all sweeps at an angle share them.
        by_angle: dict[float, list[int]] = {}
        for row, state in enumerate(states):
            by_angle.setdefault(state.angle % 360, []).append(row)
        values = s.size + len(states) * self.stirring.work
        threads.run(at_angle, list(by_angle), values)
        return s

    def unstirred_share(self, i: int, j: int) -> Floats:
        """More than τ_s/(τ + τ_s) where modes are few, as the antennas absorb mostly late power."""
        coupling, share = self.model.tau / self.model.heisenberg, self._share
        return _transfer(share * coupling) / _transfer(coupling)

    def tau_scatter(self, i: int, j: int) -> Floats:
        return self.model.tau * self._share / (1 - self._share)

    def _exact(self) -> bool:
        method, modes = self.model.scenario.cavity.method, mixed_modes(self.spectrum)
        size = modes.stop - modes.start
        memory = 8 * len(self.spectrum.stirrer.rates) * size**2
        if method == "exact" and (size > MAX_EXACT_MODES or memory > MAX_STIRRER_BYTES):
            raise VrcError(
                f'cavity.method: "exact" would diagonalise {size:,} modes, with {memory:,} bytes '
                f"of stirrer; the limits are {MAX_EXACT_MODES:,} and {MAX_STIRRER_BYTES:,}. "
                'Narrow the band, or use "fast".'
            )
        if method == "exact":
            check_memory('cavity.method: "exact"', memory, 'Narrow the band, or use "fast".')
        small = size <= AUTO_MODES and memory <= MAX_STIRRER_BYTES // 4
        return method == "exact" or (method == "auto" and small)

    def _planned(self) -> list[Place]:
        """The places that the scenario's plan will ask for. Only the speed depends on them."""
        plan, model = self.model.scenario.plan, self.model
        counts = [plan.positions] * model.ports + [plan.aut_positions] * model.scenario.auts.count
        return [
            (antenna, position)
            for antenna, count in enumerate(counts)
            for position in range(min(count, MAX_PLANNED // len(counts)))
        ]


def _transfer(x: Floats) -> Floats:
    """⟨|S21|²⟩ = x(1 − 2x + …) for x = τ/t_H, kept bounded. Only the truth uses it."""
    return x * (1 + 2 * x) / (1 + 4 * x)
