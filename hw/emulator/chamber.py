"""The one chamber behind all emulated instruments."""

import zlib
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from vrc.core.bench import Bench
from vrc.core.plan import Plan, State
from vrc.core.types import Complexes


class EmulatedChamber:
    """A bench that is swept in whatever state the motors and the switch are in."""

    def __init__(self, bench: Bench, plan: Plan, state: Callable[[], State]) -> None:
        self.plan, self._bench, self._state = plan, bench, state
        provenance = bench.prepare(plan).provenance
        self._grid: tuple[float, float, int] | None = (plan.start, plan.stop, plan.points)
        self.serial = f"VRC{zlib.crc32(repr(provenance).encode()):08X}"
        """Differs between scenarios and seeds, so that no run is resumed in another chamber."""
        # These sweeps also do any compiling before the first client connects.
        first, second = (self.sweep(plan.start, plan.stop, plan.points) for _ in range(2))
        self.noise_free = bool((first == second).all(axis=0).any())

    def sweep(self, start: float, stop: float, points: int) -> Complexes:
        """S[frequency, port, port] in the present state."""
        if self._grid != (start, stop, points):
            self._grid = None
            self._bench.prepare(replace(self.plan, start=start, stop=stop, points=points))
            self._grid = (start, stop, points)
        self._bench.move(self._state())
        return np.asarray(self._bench.sweep(), complex)
