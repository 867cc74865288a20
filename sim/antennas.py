"""A real antenna as a two-port between its connector and the chamber."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from vrc.core import curves, units
from vrc.core.errors import VrcError
from vrc.core.types import Complexes, Floats

from .scenario.pattern import far_field
from .scenario.settings import Antenna
from .scenario.values import real

if TYPE_CHECKING:
    from .engines.full_wave.wires import FreeAntenna

SAME_BAND = 1.5
"""An efficiency at one frequency is refused beyond this ratio to the band, as another antenna's."""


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
        else:
            given = antenna.efficiency or _efficiency_of_pattern(antenna, frequency, place)
            eta = real(given, frequency, f"{place}.efficiency")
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


def _efficiency_of_pattern(antenna: Antenna, band: Floats, place: str) -> curves.Curve:
    """The radiation efficiency that the pattern's file holds. A single one serves the band."""
    need = f"{place}.efficiency: a simulation needs this key, as in 0.9"
    rows = antenna.geometry.pattern
    if isinstance(rows, str):
        raise VrcError(f"{need}.")
    table = far_field(rows)
    eta, f = table.efficiency, table.frequency
    if eta is None:
        raise VrcError(f"{need}, because the pattern's file holds no radiation efficiency.")
    if len(wrong := eta[(eta <= 0) | (eta > 1)]):
        raise VrcError(f"{need}, because the pattern's file gives {wrong[0]:.5g}, which cannot be.")
    if len(f) > 1:
        return curves.Table(f, eta)
    if f[0] and not band.min() / SAME_BAND <= f[0] <= band.max() * SAME_BAND:
        raise VrcError(f"{need}, because the pattern's file is for {units.show(f[0], 'Hz')} only.")
    return float(eta[0])
