"""The sum over paths at every frequency and angle, as a non-uniform FFT.

Each path is spread over four cells of a delay grid that is twice as fine as the band needs.
One FFT gives the sweep, times the spectrum of the spreading kernel, which is divided out.
"""

from functools import cache

import numpy as np
import scipy.fft

from vrc.compute.jit import kernel
from vrc.core.types import Complexes, Floats, Ints

TAPS = 4
PHASES = 4096
"""The kernel is tabulated at this many offsets within a cell."""

BETA = 8.996
"""Kaiser–Bessel shape, π√((3·TAPS/4)² − 0.8): Beatty et al.'s rule for a twofold grid."""

GRID_BYTES = 2**24


class Summation:
    """Σₙ cₙ aₙ(f) e^{jmₙθ} e^{−j2πf tₙ}, with real aₙ(f) = Σₖ amplitude[n, k]·weight[k, f].

    `frequency` is a linear grid in hertz, or a single frequency.
    """

    def __init__(
        self, frequency: Floats, harmonic: Ints, amplitude: Floats, weight: Floats
    ) -> None:
        points = len(frequency)
        self._highest = int(abs(harmonic).max())
        self._row = harmonic + self._highest
        self._amplitude = np.ascontiguousarray(amplitude, np.float32)
        self._carrier = frequency[points // 2]
        self._cells = scipy.fft.next_fast_len(max(2 * points, TAPS))
        self._cells_per_second = self._cells * np.ptp(frequency) / max(points - 1, 1)
        if points > 1:
            cycles = (np.arange(points) - points // 2) / self._cells
            root = np.sqrt(BETA**2 - (np.pi * TAPS * cycles) ** 2)
            # The first tap lies one cell before the path's own.
            weight = weight * np.exp(2j * np.pi * cycles) * root / (TAPS * np.sinh(root))
        self._weight = weight.astype(np.complex64)

    def __call__(self, delay: Floats, coefficient: Complexes, angles: Floats) -> Complexes:
        """The sum [angle, frequency], for delays and coefficients [way, path] and degrees."""
        coefficient = coefficient * phasor(-self._carrier * delay)
        terms, points = self._weight.shape
        out = np.empty((len(angles), points), np.complex64)
        block = min(max(GRID_BYTES // (8 * terms * self._cells), 1), 128)
        for first in range(0, len(angles), block):
            part = slice(first, first + block)
            orders = np.arange(-self._highest, self._highest + 1)
            stirring = phasor(np.outer(orders, angles[part] % 360 / 360))
            if points == 1:
                paths = coefficient.sum(axis=0) * (self._amplitude @ self._weight[:, 0].real)
                real, imag = (
                    np.bincount(self._row, x, len(orders)) for x in (paths.real, paths.imag)
                )
                out[part, 0] = (real + 1j * imag) @ stirring
            else:
                self._transform(delay, coefficient, stirring, out[part])
        return out

    def _transform(
        self, delay: Floats, coefficient: Complexes, stirring: Complexes, out: Complexes
    ) -> None:
        cells = self._cells
        grid = np.zeros((cells + TAPS - 1, len(self._weight), len(out)), np.complex64)
        table = np.stack([stirring, 1j * stirring], axis=1).view(np.float32)
        # Delays past 1/Δf fold back, as they do on an analyser.
        ticks = np.floor(delay * (self._cells_per_second * PHASES)).astype(np.int64)
        ticks -= ticks // (cells * PHASES) * (cells * PHASES)
        _spread(
            grid.view(np.float32), ticks, coefficient, self._amplitude, self._row, table, _taps()
        )
        grid[: TAPS - 1] += grid[cells:]
        _combine(scipy.fft.fft(grid[:cells].T), self._weight, out)


def phasor(turns: Floats) -> Complexes:
    """e^{j2π·turns} in complex64. Whole turns are removed first, to keep the precision."""
    angle = (turns - np.rint(turns)).astype(np.float32) * np.float32(2 * np.pi)
    return np.stack([np.cos(angle), np.sin(angle)], axis=-1).view(np.complex64)[..., 0]


@cache
def _taps() -> Floats:
    distance = np.arange(TAPS) - 1 - (np.arange(PHASES)[:, None] + 0.5) / PHASES
    return np.asarray(np.i0(BETA * np.sqrt(1 - (2 * distance / TAPS) ** 2)), np.float32)


@kernel(fastmath={"contract"})
def _spread(
    grid: Floats,
    ticks: Ints,
    coefficient: Complexes,
    amplitude: Floats,
    row: Ints,
    table: Floats,
    taps: Floats,
) -> None:
    """Add each path to grid[cell, term, angle], whose last axis holds real and imaginary parts."""
    wave = np.empty(grid.shape[2], np.float32)
    for n in range(ticks.shape[1]):
        m = np.uint64(row[n])  # unsigned, so numba does not test for a negative index
        for way in range(ticks.shape[0]):
            tick, c = ticks[way, n], coefficient[way, n]
            for s in range(len(wave)):
                wave[s] = c.real * table[m, 0, s] + c.imag * table[m, 1, s]
            for tap in range(TAPS):
                cell = np.uint64(tick // PHASES + tap)
                for k in range(grid.shape[1]):
                    weight = amplitude[n, k] * taps[tick % PHASES, tap]
                    for s in range(len(wave)):
                        grid[cell, k, s] += weight * wave[s]


@kernel()
def _combine(spectrum: Complexes, weight: Complexes, out: Complexes) -> None:
    """out[angle, f] = Σₖ weight[k, f]·spectrum[angle, k, f − centre]."""
    points = out.shape[1]
    centre = points // 2
    below = spectrum.shape[2] - centre
    for s in range(len(out)):
        for f in range(points):
            out[s, f] = 0
        for k in range(len(weight)):
            for f in range(centre):
                out[s, f] += weight[k, f] * spectrum[s, k, np.uint64(below + f)]
            for f in range(points - centre):
                upper = np.uint64(centre + f)
                out[s, upper] += weight[k, upper] * spectrum[s, k, f]
