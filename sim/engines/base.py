"""What an engine is, and the table of them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

from vrc.core.plan import State
from vrc.core.types import Complexes, Floats

if TYPE_CHECKING:
    from vrc.sim.model import Model


@dataclass(frozen=True)
class EngineEntry:
    """Where an engine lives, and the settings that it alone reads, as "antennas.*.pattern"."""

    module: str
    class_name: str
    own_settings: tuple[str, ...] = ()


ENGINES = {
    "hill": EngineEntry("hill", "HillEngine"),
    "plane-wave": EngineEntry(
        "plane_wave", "PlaneWaveEngine", ("plane_wave", "antennas.*.geometry", "auts.geometry")
    ),
    "cavity": EngineEntry("cavity", "CavityEngine", ("cavity",)),
}


class BaseEngine(ABC):
    """Gives the bare matrix S₀ between ideal, matched antennas, those under test included.

    The bench adds the explicit rays, the real antennas, the loads and the analyser. A setting
    that an engine cannot honour goes to `model.translate`, or raises a `VrcError`.
    """

    def __init__(self, model: "Model", seed: int) -> None:
        self.model, self.seed = model, seed

    @abstractmethod
    def bare(self, states: Sequence[State]) -> Complexes:
        """A new array S₀[state, entry, frequency] in complex64, in the order of `model.entries`.

        Each row depends, bit for bit, on the seed, the angle and the positions alone.
        """

    def unstirred_share(self, i: int, j: int) -> Floats:
        """The true share of entry (i, j)'s power that the stirrer leaves alone, over frequency."""
        return self.model.unstirred_share(i, j)

    def tau_scatter(self, i: int, j: int) -> Floats:
        """The true τ_s of entry (i, j), over frequency."""
        share = self.unstirred_share(i, j)
        return self.model.tau * share / (1 - share)


def make_engine(model: "Model", seed: int) -> BaseEngine:
    """The engine that the scenario names, after a notice of each setting meant for another."""
    name = model.scenario.engine
    for other, listing in ENGINES.items():
        for pattern in listing.own_settings:
            if pattern not in ENGINES[name].own_settings:
                model.translate(pattern, f"Its own statistics stand in; only {other} reads this.")
    module = import_module(f".{ENGINES[name].module}", __package__)
    engine: BaseEngine = getattr(module, ENGINES[name].class_name)(model, seed)
    return engine
