"""The decay time and the unstirred share of the chamber without antennas, from its own field.

Many small sources fill the room, and many probes sample its energy. No formula for a diffuse field
is used, and no antenna, so one survey serves every placement.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from vrc.core import units
from vrc.core.errors import VrcError
from vrc.core.types import Complexes, Floats

from . import batch
from .mesh import COURANT, KEEP_EVERY, MIN_CELLS_PER_WAVELENGTH, PULSE_STEPS
from .room import Room
from .solver import Run, whole_steps

ANGLES = (0.0, 110.0)
"""Degrees. No stirrer with up to eight equal blades looks the same at both."""

SOURCES, PROBES = 32, 320
NEAR_FIELD = 3
"""Cells. A probe as near as this to a source is left out."""

SHARE_OF_RECORD = 0.6
"""The length of a survey over that of the antennas' records."""

BANDWIDTH = 0.06
"""The standard deviation of each band's Gaussian filter, over its centre frequency."""
BAND_STEP = 1.1

FIT_RANGE = np.exp(-4)
"""The decay is fitted until the energy has fallen to this share."""

TOLERANCE = 0.01
"""How near a solved wall brings the decay time to the one asked for."""
_MAX_TRIES = 6
_MAX_RESISTANCE = 100.0
"""Ohms per square. Beyond this, a wall is no longer a good conductor."""


@dataclass(frozen=True, eq=False)
class Survey:
    """The probes' spectra [angle, probe, frequency], which are zero-padded to twice the record."""

    spectra: Complexes
    sample_time: float

    @classmethod
    def of(cls, room: Room, resistance: float, steps: int) -> "Survey":
        """With walls of so many ohms per square, for antenna records of `steps`."""
        probes = np.array(batch.records(runs(room, resistance, steps)))[..., SOURCES:]
        spectra = fft.rfft(probes.swapaxes(1, 2), 2 * probes.shape[1])
        return cls(spectra, KEEP_EVERY * room.mesh.time_step)

    def decay_time(self, frequency: Floats) -> Floats:
        """τ₀ in seconds, from a straight line through the logarithm of the energy."""
        centres = self._centres(frequency)
        rates = [self._decay_rate(centre) for centre in centres]
        return np.asarray(1 / np.interp(frequency, centres, rates))

    def unstirred_share(self, frequency: Floats) -> Floats:
        """The correlation of the field at the two angles, in the mean over the room."""
        centres, shares = self._centres(frequency), []
        for centre in centres:
            band = self._band(centre)
            shares.append(np.vdot(band[0], band[-1]).real * len(band) / np.vdot(band, band).real)
        return np.asarray(np.interp(frequency, centres, shares))

    def _centres(self, frequency: Floats) -> Floats:
        """The bands around these frequencies, from a series that depends only on the mesh."""
        top = KEEP_EVERY * COURANT / MIN_CELLS_PER_WAVELENGTH / self.sample_time
        below = np.log(top / frequency) / np.log(BAND_STEP)
        return top * BAND_STEP ** -np.arange(np.ceil(below.max()), np.floor(below.min()) - 1, -1)

    def _band(self, centre: float) -> Complexes:
        bins = np.linspace(0, 0.5 / self.sample_time, self.spectra.shape[2])
        offset = (bins / centre - 1) / BANDWIDTH
        near = abs(offset) < 5
        return np.asarray(self.spectra[..., near] * np.exp(-(offset[near] ** 2) / 2).astype("f4"))

    def _decay_rate(self, centre: float) -> float:
        band, length = self._band(centre), (self.spectra.shape[2] - 1) * self.sample_time
        energy = (abs(fft.ifft(band, 2 * band.shape[2] + 2)) ** 2).sum(axis=(0, 1))
        time = np.arange(len(energy)) * 2 * length / len(energy)
        blur = 3 / (2 * np.pi * BANDWIDTH * centre)  # the filter smooths both ends of the record
        pulse_end = PULSE_STEPS / KEEP_EVERY * self.sample_time
        usable = (time > pulse_end + blur) & (time < length - blur)
        time, energy = time[usable], energy[usable]
        fitted = np.minimum.accumulate(energy) > FIT_RANGE * energy[:1]
        time, energy = time[fitted], energy[fitted]
        if len(time) > 3 and (rate := -np.polyfit(time, np.log(energy), 1)[0]) > 0:
            return float(rate)
        raise VrcError(
            f"Near {units.show(centre, 'Hz')} the chamber shows no decay that can be measured: it "
            "has no mode there, or its losses are too high, or the record is too short. Raise "
            "plan.start, lower the losses, or raise full_wave.duration."
        )


def runs(room: Room, resistance: float, steps: int) -> list[Run]:
    """A run at each of ANGLES, or one without a stirrer, for antenna records of `steps`."""
    # The old generator is used because NumPy promises that its numbers never change.
    generator, shape = np.random.RandomState(0), np.array(room.mesh.shape)
    count = 20 * (SOURCES + PROBES)
    edges = np.column_stack(
        [generator.randint(3, size=count), generator.randint(1, shape, size=(count, 3))]
    )
    edges = edges[np.sort(np.unique(edges, axis=0, return_index=True)[1])]
    edges = edges[room.clearance(edges[:, 1:]) > 2]
    sources, probes = edges[:SOURCES], edges[SOURCES:]
    apart = np.linalg.norm(probes[:, None, 1:] - sources[:, 1:], axis=2) > NEAR_FIELD
    taps = np.vstack([sources, probes[apart.all(axis=1)][:PROBES]])
    if len(taps) <= 2 * SOURCES:
        raise VrcError(
            "full_wave.cell: the mesh has too few free cells for the chamber's decay time to be "
            "measured. Use smaller cells, a larger chamber, or smaller stirrers and blocks."
        )
    gains = (np.arange(len(taps)) < SOURCES).astype(float)
    steps = whole_steps(SHARE_OF_RECORD * steps)
    angles = ANGLES if room.rotors else ANGLES[:1]
    return [Run(room.layout(angle, resistance), taps, gains, steps) for angle in angles]


def solve_walls(room: Room, guess: float, steps: int, frequency: float, tau: float) -> float:
    """The surface resistance that gives the decay time τ₀ at a frequency, by the secant method.

    `guess` is what the walls of an empty box would need. The result has three digits.
    """
    resistance, slope, last = guess, 1 / tau / guess, None
    for _ in range(_MAX_TRIES):
        resistance = float(f"{resistance:.3g}")
        rate = 1 / Survey.of(room, resistance, steps).decay_time(np.array([frequency]))[0]
        if abs(rate * tau - 1) < TOLERANCE:
            return resistance
        if last is not None and last[0] != resistance:
            slope = (rate - last[1]) / (resistance - last[0])
        last, resistance = (resistance, rate), resistance + (1 / tau - rate) / slope
        if not 0 < resistance < _MAX_RESISTANCE:
            break
    raise VrcError(
        f"chamber: no wall gives the empty chamber τ = {units.show(tau, 's')} at "
        f"{units.show(frequency, 'Hz')}. Walls of {last[0] if last else guess:.3g} Ω per square "
        f"give {units.show(1 / rate, 's')}. Use less absorber or another τ, or give "
        "chamber.surface_resistance."
    )
