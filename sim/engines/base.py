"""What an engine is, and the table of them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

from vrc.core.plan import State
from vrc.core.types import Complexes, Floats, Progress

if TYPE_CHECKING:
    from vrc.sim.antennas import TwoPort
    from vrc.sim.model import Model


@dataclass(frozen=True)
class EngineEntry:
    """What is known of an engine before it is loaded.

    Attributes:
        own_settings: The settings that it reads, but some others do not.
        diffuse: Its field is a sum of independent waves, with the statistics that are asked for.
        solves_fields: It solves the room with its wires and stirrers. That is slow, so it states
            its cost and can use a cluster.
    """

    module: str
    class_name: str
    own_settings: tuple[str, ...] = ()
    diffuse: bool = False
    solves_fields: bool = False


_GEOMETRY = "antennas.*.geometry", "auts.geometry"
_BODIES = "antennas.*.cross_section", "auts.cross_section"

ENGINES = {
    "hill": EngineEntry("hill", "HillEngine", _BODIES, diffuse=True),
    "plane-wave": EngineEntry(
        "plane_wave.engine", "PlaneWaveEngine", ("plane_wave", *_GEOMETRY, *_BODIES), diffuse=True
    ),
    "cavity": EngineEntry("cavity.engine", "CavityEngine", ("cavity",)),
    "full-wave": EngineEntry(
        "full_wave.engine", "FullWaveEngine", ("full_wave", *_GEOMETRY), solves_fields=True
    ),
}


class BaseEngine(ABC):
    """Gives the bare matrix S₀ between ideal, matched antennas, those under test included.

    The bench adds the explicit rays, the real antennas, the loads and the analyser. A setting
    that an engine cannot honour goes to `model.translate`, or raises a `VrcError`.

    Attributes:
        size: The sides of the chamber in metres, if known, and `volume` its volume in m³.
    """

    def __init__(self, model: "Model", seed: int) -> None:
        self.model, self.seed = model, seed
        self.size, self.volume = model.scenario.chamber.size, model.volume

    def expect(self, states: Sequence[State]) -> None:  # noqa: B027
        """Check the states of a plan before any is computed. A slow engine states their cost."""

    def expect_trials(self, trials: int) -> None:  # noqa: B027
        """Before a study, a slow engine states its cost and refuses what it cannot solve."""

    def solve_ahead(  # noqa: B027
        self, states: Sequence[State], scheduler: Any = None, progress: Progress | None = None
    ) -> None:
        """Do the slow part of all these states at once, here or on a Dask cluster."""

    @abstractmethod
    def bare(self, states: Sequence[State]) -> Complexes:
        """A new array S₀[state, entry, frequency] in complex64, in the order of `model.entries`.

        Each row depends, bit for bit, on the seed, the angle and the positions alone.
        """

    def two_ports(self) -> "list[TwoPort]":
        """What lies between the bare matrix and each antenna's connector."""
        return self.model.two_ports

    def chamber_sides(self, load: Complexes) -> list[Complexes]:
        """The reflection b of each antenna, with the reflection `load` on those under test."""
        two_ports, ports = self.two_ports(), self.model.ports
        return [a.b for a in two_ports[:ports]] + [a.terminated(load) for a in two_ports[ports:]]

    def decay_rate(self, load: Complexes) -> Floats:
        """The true 1/τ over frequency, with the reflection `load` on the antennas under test."""
        return 1 / self.model.tau_empty + self.model.antenna_loss_rate(self.chamber_sides(load))

    def relative_power(self, i: int, j: int) -> Floats | float:
        """The mean power of entry (i, j), over that of a diffuse field."""
        return 1.0

    def true_shares(self) -> dict[tuple[int, int], Floats]:
        """The unstirred share of each entry between connected antennas, where it is known."""
        pairs = [(i, j) for i, j in self.model.entries if i < self.model.ports]
        return {pair: self.unstirred_share(*pair) for pair in pairs}

    def correlation(self, i: int, j: int) -> Floats | None:
        """The true |ρ| between two antennas over frequency, or None where it is not known."""
        return 0 * self.model.frequency

    def unstirred_share(self, i: int, j: int) -> Floats:
        """The true share of entry (i, j)'s power that the stirrer leaves alone, over frequency."""
        return self.model.unstirred_share(i, j)

    def tau_scatter(self, i: int, j: int) -> Floats:
        """The true τ_s of entry (i, j), over frequency."""
        share = self.model.unstirred_share(i, j)
        return self.model.tau * share / (1 - share)


def make_engine(model: "Model", seed: int) -> BaseEngine:
    """The engine that the scenario names, after a notice of each setting meant for another."""
    name = model.scenario.engine
    readers: dict[str, list[str]] = {}
    for other, listing in ENGINES.items():
        for pattern in listing.own_settings:
            readers.setdefault(pattern, []).append(other)
    for pattern, names in readers.items():
        if name not in names:
            model.translate(pattern, f"It is read only by {' and '.join(names)}.")
    module = import_module(f".{ENGINES[name].module}", __package__)
    engine: BaseEngine = getattr(module, ENGINES[name].class_name)(model, seed)
    return engine
