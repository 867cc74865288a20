"""A real antenna as a two-port between its connector and the chamber."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from vrc.core import curves
from vrc.core.errors import VrcError
from vrc.core.types import Complexes, Floats

from .scenario.settings import Antenna
from .scenario.values import real

if TYPE_CHECKING:
    from .engines.full_wave.wires import FreeAntenna


@dataclass(frozen=True, eq=False)
class TwoPort:
    """Connector side a = Γ, through t = √(η(1 − |Γ|²)) and chamber side b = s − ηΓ*.

    The structural term s is 0 where the loss acts as an attenuator, and 1 − η where it is a
    series resistance. A feed line delays t once and a twice. Each is an array over frequency.
    """

    efficiency: Floats
    a: Complexes
    t: Complexes
    b: Complexes

    @classmethod
    def of(
        cls, antenna: Antenna, frequency: Floats, place: str, wire: "FreeAntenna | None" = None
    ) -> "TwoPort":
        """An antenna of a scenario, on a grid. `place` names it in a message.

        With a `wire`, that gives η and Γ in place of the antenna's settings.
        """
        if wire is not None:
            eta, gamma = wire.efficiency, wire.reflection
        elif antenna.efficiency is None:
            raise VrcError(f"{place}.efficiency: a simulation needs this key, as in 0.9.")
        else:
            eta = real(antenna.efficiency, frequency, f"{place}.efficiency")
            gamma = curves.sample(antenna.reflection, frequency, f"{place}.reflection") + 0j
        line = np.exp(-2j * np.pi * frequency * antenna.feed_delay)
        structural = 1 - eta if antenna.loss == "series" else 0
        through = np.sqrt(eta * np.maximum(1 - abs(gamma) ** 2, 0))
        return cls(eta, gamma * line**2, through * line, structural - eta * gamma.conj())

    @classmethod
    def line(cls, delay: float, frequency: Floats) -> "TwoPort":
        """A matched, lossless line with a one-way delay in seconds."""
        through = np.exp(-2j * np.pi * frequency * delay)
        return cls(np.ones(len(frequency)), 0 * through, through, 0 * through)

    def terminated(self, load: Complexes) -> Complexes:
        """What the chamber sees with the reflection Γ_L on the connector: b + t²Γ_L/(1 − aΓ_L)."""
        return np.asarray(self.b + self.t**2 * load / (1 - self.a * load))
