"""Explicit unstirred paths, which the bench adds to any engine's bare matrix."""

import cmath
from collections.abc import Sequence

import numpy as np

from vrc.core import curves
from vrc.core.plan import State
from vrc.core.types import Complexes, Floats
from vrc.physics import C0

from . import seeding
from .model import Model
from .target import Target


class Rays:
    """A scenario's rays on its grid, with those of its radar target."""

    def __init__(self, model: Model) -> None:
        f = model.frequency
        self._entries = model.entries
        self.target = Target(model, table) if (table := model.scenario.target) else None
        self._paths: list[tuple[int, int, Complexes]] = []
        for number, ray in enumerate(model.scenario.rays, 1):
            if ray.amplitude is not None:
                size = curves.sample(ray.amplitude, f, f"rays[{number}].amplitude")
            elif ray.distance:
                size = C0 / (4 * np.pi * ray.distance * f)  # Friis, for isotropic antennas
            delay = ray.delay or (ray.distance or 0) / C0
            path = size * np.exp(-2j * np.pi * f * delay)
            self._paths.append((max(ray.ports) - 1, min(ray.ports) - 1, path))

    def add(self, bare: Complexes, states: Sequence[State], seed: int) -> None:
        """Add to S₀[state, entry, frequency]. Away from position 0, a ray has a random phase."""
        if self.target:
            self.target.add(bare, states)
        for number, (i, j, path) in enumerate(self._paths):
            for sweep, state in zip(bare[:, self._entries.index((i, j))], states, strict=True):
                place = state.positions[i], state.positions[j]
                turns = seeding.key(seed, "ray", number, *place) / 2**64 if any(place) else 0
                sweep += path * cmath.exp(2j * cmath.pi * turns)

    def power(self, i: int, j: int) -> Floats | float:
        """The power of the rays of entry (i, j), j ≤ i, in the mean over positions."""
        return sum(abs(path) ** 2 for *ends, path in self._paths if ends == [i, j])
