"""The grid of cubic cells, its time step, and the pulse that drives it.

Inside this package lengths are in cells and times in steps. An edge is (axis, x, y, z): it runs
from that node one cell along the axis.
"""

from dataclasses import dataclass

import numpy as np

from vrc.core import units
from vrc.core.errors import VrcError
from vrc.core.types import Complexes, Floats
from vrc.physics import C0, MU0
from vrc.sim.scenario.scenario import Scenario

COURANT = 0.572
"""c·Δt/Δ. Yee's scheme is stable below 1/√3 = 0.5774."""

ETA0 = MU0 * C0

MIN_CELLS_PER_WAVELENGTH = 10
DEFAULT_CELLS_PER_WAVELENGTH = 12
"""Both hold at the highest frequency."""

KEEP_EVERY = 5
"""A record keeps one time step in five. The pulse is 130 dB lower where it would alias."""

_PULSE_WIDTH = 9.6
"""Steps. The spectrum then peaks at 24 cells a wavelength, and is 14 dB lower at 10."""
_PULSE_CENTRE = 48
PULSE_STEPS = 2 * _PULSE_CENTRE


@dataclass(frozen=True)
class Mesh:
    """The side of a cell in metres, and the number of cells along each side of the chamber."""

    cell: float
    shape: tuple[int, int, int]

    @classmethod
    def of(cls, scenario: Scenario) -> "Mesh":
        """The scenario's mesh. A chamber that has only a volume is a cube."""
        default = C0 / scenario.plan.stop / DEFAULT_CELLS_PER_WAVELENGTH
        cell = scenario.full_wave.cell or float(f"{default:.3g}")
        sides = scenario.chamber.size or (scenario.volume ** (1 / 3),) * 3
        x, y, z = (round(side / cell) for side in sides)
        return cls(cell, (x, y, z))

    @property
    def size(self) -> tuple[float, float, float]:
        """The sides of the chamber as it is solved, in metres."""
        x, y, z = (round(count * self.cell, 12) for count in self.shape)
        return x, y, z

    @property
    def time_step(self) -> float:
        """In seconds."""
        return COURANT * self.cell / C0

    def check_resolves(self, frequency: float) -> None:
        """Refuse a frequency for which the cells are too large."""
        largest = C0 / frequency / MIN_CELLS_PER_WAVELENGTH
        if self.cell > largest * (1 + 1e-9):
            raise VrcError(
                f"full_wave.cell: the mesh is too coarse. At {units.show(frequency, 'Hz')} a "
                f"wavelength is {C0 / frequency / self.cell:.3g} cells of {self.cell:g} m, and it "
                f"needs at least {MIN_CELLS_PER_WAVELENGTH}. Use cells below {largest:.3g} m, or "
                "lower plan.stop."
            )


def pulse(steps: Floats) -> Floats:
    """The source at these time steps: a Gaussian's derivative, which leaves no charge behind."""
    time = (steps - _PULSE_CENTRE) / _PULSE_WIDTH
    return np.where(steps <= PULSE_STEPS, time * np.exp(-(time**2)), 0.0)


def kept_steps(count: int) -> Floats:
    """The time steps of the first `count` samples of a record."""
    return KEEP_EVERY * np.arange(1.0, count + 1) - 1


def resistor_loss(resistance: float) -> float:
    """Δt/(2RC) of a resistor on an edge, where C = ε₀Δ is the capacitance of the edge."""
    return COURANT * ETA0 / (2 * resistance)


def scattering(voltages: Floats, resistances: Floats, cycles: Floats) -> Complexes:
    """S[frequency, i, j] between resistors, each of which is the reference of its own port.

    Args:
        voltages: The records [j, sample, i] across resistor i, with the pulse in series with j.
        resistances: In ohms.
        cycles: Evenly spaced frequencies, in cycles per time step.
    """
    source = pulse(kept_steps(voltages.shape[1]))
    ratio = spectrum(voltages.transpose(2, 0, 1), cycles) / spectrum(source, cycles)
    s = 2 * ratio.transpose(2, 0, 1) * np.sqrt(resistances / resistances[:, None])
    return np.asarray(s - np.eye(len(resistances)))


def spectrum(records: Floats, cycles: Floats) -> Complexes:
    """The Fourier transform along the last axis, at frequencies in cycles per time step."""
    from scipy.signal import czt

    turns = KEEP_EVERY * cycles
    step = (turns[-1] - turns[0]) / max(len(turns) - 1, 1)
    if len(turns) < 3 or not np.allclose(np.diff(turns), step, rtol=1e-6, atol=0):
        samples = np.arange(records.shape[-1])
        return np.stack([records @ np.exp(-2j * np.pi * each * samples) for each in turns], -1)
    ratio, first = np.exp(-2j * np.pi * step), np.exp(2j * np.pi * turns[0])
    return np.asarray(czt(records.astype(float), len(turns), ratio, first))
