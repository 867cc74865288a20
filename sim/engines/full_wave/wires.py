"""A wire antenna as edges of the mesh, and what it is in free space."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from vrc.core import units
from vrc.core.errors import VrcError
from vrc.core.types import Complexes, Floats
from vrc.physics import C0
from vrc.sim.scenario.scenario import Scenario
from vrc.sim.scenario.structures import WireSettings

from . import cache, free_space
from .mesh import Mesh, resistor_loss, scattering

RESONANT_LENGTH = 0.42
"""In wavelengths. A dipole of edges acts a little longer than it is."""

MAX_CELLS = 101


@dataclass(frozen=True)
class Conductor:
    """A straight row of edges, each with a resistance in ohms that is 0 for plain wire.

    The feed is the middle edge of a dipole, and the first edge of a monopole. Its resistance is the
    reference impedance of the port.
    """

    resistances: tuple[float, ...]
    monopole: bool

    @classmethod
    def of(cls, wire: WireSettings, scenario: Scenario, place: str) -> "Conductor":
        """The nearest wire that the scenario's mesh can hold. `place` names it in a message."""
        monopole, cell = wire.kind == "monopole", Mesh.of(scenario).cell
        wavelength = 2 * C0 / (scenario.plan.start + scenario.plan.stop)
        length = wire.length or RESONANT_LENGTH * wavelength / (2 if monopole else 1)
        arm = round(length / cell - 1 if monopole else (length / cell - 1) / 2)
        cells = 1 + arm * (1 if monopole else 2)
        if arm < 1 or cells > MAX_CELLS:
            raise VrcError(
                f"{place}.length: {length:.3g} m is {length / cell:.3g} cells of {cell:g} m. A "
                f"{wire.kind} needs {2 if monopole else 3} to {MAX_CELLS} cells. Change the length "
                "or full_wave.cell."
            )
        side = [wire.resistance * (edge == (arm - 1) // 2) for edge in range(arm)]
        return cls((*([] if monopole else side[::-1]), wire.impedance, *side), monopole)

    @property
    def feed(self) -> int:
        """The index of the feed among the edges."""
        return 0 if self.monopole else len(self.resistances) // 2

    @property
    def impedance(self) -> float:
        """The reference impedance of the port, in ohms."""
        return self.resistances[self.feed]

    @property
    def losses(self) -> Floats:
        """The loss of each edge, as `Layout` takes it."""
        return np.array([resistor_loss(r) if r else np.inf for r in self.resistances])


@dataclass(frozen=True, eq=False)
class FreeAntenna:
    """An antenna in free space, or a monopole on an infinite metal plane.

    Attributes:
        s: S[frequency, i, j] between its feed, which comes first, and its resistors. Power that
            enters and does not leave by any of these has been radiated.
    """

    s: Complexes

    @classmethod
    def of(
        cls, wire: WireSettings, scenario: Scenario, frequency: Floats, place: str
    ) -> "FreeAntenna":
        """A wire on the scenario's mesh. `place` names it in a message."""
        mesh = Mesh.of(scenario)
        mesh.check_resolves(frequency.max())
        conductor = Conductor.of(wire, scenario, place)
        voltages, resistances = _voltages(conductor)
        antenna = cls(scattering(voltages, resistances, frequency * mesh.time_step))
        radiated = 1 - (abs(antenna.s[:, :, 0]) ** 2).sum(axis=1)
        if (weak := radiated < free_space.LEAST_RADIATED).any():
            raise VrcError(
                f"{place}: at {units.show(frequency[weak].max(), 'Hz')} this wire radiates too "
                "little for its efficiency to be computed. Make it longer, or raise plan.start."
            )
        return antenna

    @property
    def reflection(self) -> Complexes:
        """Γ at the feed."""
        return self.s[:, 0, 0]

    @property
    def efficiency(self) -> Floats:
        """η, which is 1 less the resistors' share of the power that the feed accepts."""
        lost = (abs(self.s[:, 1:, 0]) ** 2).sum(axis=1)
        return np.asarray(1 - lost / (1 - abs(self.reflection) ** 2))

    def absorbed(self, load: Complexes) -> Floats:
        """What it adds to t_H/τ with the reflection `load` on its feed, as 1 − |b|² of a two-port.

        By reciprocity, that is the sum of what it radiates with a source in each of its resistors,
        and with one in the load.
        """
        s, feed = self.s, self.reflection
        waves = np.tile(np.eye(s.shape[1], dtype=complex), (len(s), 1, 1))  # [f, into, source]
        waves[:, 0] = load[:, None] * s[:, 0]
        waves[:, 0, 0] = np.sqrt(np.maximum(1 - abs(load) ** 2, 0))
        waves[:, 0] /= (1 - load * feed)[:, None]
        return np.asarray((abs(waves) ** 2 - abs(s @ waves) ** 2).sum(axis=(1, 2)))


@lru_cache(maxsize=32)
def _voltages(conductor: Conductor) -> tuple[Floats, Floats]:
    """The records [driven, sample, measured] of the feed and the resistors, and their ohms."""
    resistances = np.array(conductor.resistances)
    lumped = sorted(np.flatnonzero(resistances).tolist(), key=lambda edge: edge != conductor.feed)
    name = cache.key("wire", resistances, conductor.monopole)
    voltages = cache.read(name, (len(lumped), None, len(lumped)))
    if voltages is None:
        cache.check_writable()
        voltages = free_space.solve(conductor.losses, np.array(lumped), conductor.monopole)
        cache.write(name, voltages)
    return voltages, resistances[lumped]
