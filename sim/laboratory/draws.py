"""The errors of one laboratory on one frequency grid: a size from the `Lab`, times a draw."""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from vrc.core.lab import FIGURES, Lab
from vrc.core.types import Complexes, Floats, Ints
from vrc.sim.model import KEPT_SCENARIOS

from .history import History, gaussians


class Draws:
    """Each draw depends only on the seed, its name and the count of the event that renews it.

    So the same error is found on any grid, and switching one error off changes no other. What
    holds for a whole campaign is drawn once. Arrays are [port, frequency] in single precision.

    Attributes:
        size: The linear r.m.s. value for each key of the `Lab`.
    """

    def __init__(self, lab: Lab, grid: tuple[float, float, int], history: History) -> None:
        self._seed, self._exchanges = history.seed, history.exchanges.tolist()
        self._once = [0] * len(self._exchanges)
        self._grid, self.size = grid, _sizes(lab, grid, len(self._once))

    def by_sweep(self, name: str, events: Ints) -> Floats:
        """A real number of variance 1 for each sweep. `events` rises in steps of 0 or 1."""
        drawn = gaussians(self._seed, name, events[0], events[-1] - events[0] + 1)
        return np.asarray(drawn.real[events - events[0]])

    def cable(self, moves: Sequence[int]) -> Complexes:
        """The factor of each cable, one way, after so many moves."""
        sizes = self.size["cables.flex_db"], self.size["cables.flex_degrees_per_ghz"]
        return _factor(*sizes, self._by_port("cable", moves))

    def load(self, name: str, nominal: Complexes) -> Complexes:
        """The true reflection [frequency] of a load."""
        sizes = self.size["loads.magnitude_db"][0], self.size["loads.phase_degrees"][0]
        factor = _factor(*sizes, self._by_port(f"load/{name}", [0])[0])
        return np.asarray(nominal * factor + self._reflection("loads.reflection_db", [0], name)[0])

    @cached_property
    def feed_line(self) -> Complexes:
        """The factor of each feed line's unknown part, one way."""
        omega = (2 * np.pi * np.linspace(*self._grid)).astype(np.float32)
        phase = -omega * self.size["antennas.feed_delay"]
        return _factor(0 * phase, phase, self._by_port("feed", self._exchanges))

    @cached_property
    def connector(self) -> tuple[Complexes, Complexes]:
        """Its reflection and its transmission."""
        r = self._reflection("connectors.reflection_db", self._exchanges)
        size, z = self.size["connectors.transmission_db"], self._by_port("plug", self._exchanges)
        return r, _factor(size, 0 * size, z) * np.sqrt(abs(1 - abs(r) ** 2))

    @cached_property
    def calibration(self) -> tuple[Complexes, Complexes, Complexes]:
        """The directivity D, the match M and the root of the reflection tracking."""
        size = self.size["calibration.reflection_tracking_db"] / 2
        return (
            self._reflection("calibration.directivity_db", self._once),
            self._reflection("calibration.match_db", self._once),
            _factor(size, size, self._by_port("tracking", self._once)),
        )

    @cached_property
    def tracking(self) -> dict[tuple[int, int], Complexes]:
        """T_ij/√(T_ii·T_jj) over frequency, for each pair of ports j < i."""
        sizes, roots = self.size["calibration.transmission_tracking_db"], self.calibration[2]
        found = {}
        for i in range(len(sizes)):
            for j, z in enumerate(self._by_port(f"transmission/{i}", self._once[:i])):
                size = np.sqrt((sizes[i] ** 2 + sizes[j] ** 2) / 2)
                found[i, j] = _factor(size, size, z) / (roots[i] * roots[j])
        return found

    def _by_port(self, name: str, events: Sequence[int]) -> Complexes:
        drawn = [gaussians(self._seed, f"{name}/{n}", event, 1) for n, event in enumerate(events)]
        return np.array(drawn, np.complex64)

    def _reflection(self, key: str, events: Sequence[int], name: str = "") -> Complexes:
        """A circular complex error, whose magnitude has the size of `key`."""
        drawn = self._by_port(key + name, events) * 0.5**0.5
        return np.asarray(self.size[key][: len(events)] * drawn)


@lru_cache(KEPT_SCENARIOS)
def _sizes(lab: Lab, grid: tuple[float, float, int], ports: int) -> dict[str, Floats]:
    f, numbers = np.linspace(*grid), range(1, ports + 1)
    return {key: np.array([lab.rms(key, f, n) for n in numbers], np.float32) for key in FIGURES}


def _factor(x: Floats, y: Floats, draw: Complexes) -> Complexes:
    """exp(x·Re draw + jy·Im draw). This is much faster than NumPy's complex exponential."""
    out, size, phase = np.empty(y.shape, np.complex64), np.exp(x * draw.real), y * draw.imag
    out.real, out.imag = size * np.cos(phase), size * np.sin(phase)
    return out
