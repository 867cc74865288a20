"""The sums of `sums.py` as kernels, which transform eight sub-bands at once."""

import numpy as np

from vrc.compute import lanes
from vrc.compute.jit import kernel
from vrc.compute.lanes import LANES, fft, larger, load, power, store, take
from vrc.core.types import Complexes, Floats, Ints

from .sums import PlainSums, Totals
from .windows import Windows

_BLOCK_POINTS = 2**16
"""Points handled at a time, few enough to stay in the processor's cache."""

_Subbands = tuple[Ints, Floats, Ints, Complexes]
"""The first points of the sub-bands in groups of eight, the taper, and the FFT's plan."""


class CompiledSums(PlainSums):
    """`PlainSums` in the layout that the kernels need."""

    def __init__(
        self, windows: Windows, columns: list[int], origin: Complexes, harmonics: int
    ) -> None:
        self.windows, self._columns, self._origin = windows, columns, origin
        self._subbands = _subbands(windows)
        self._squares, self._top = _no_squares(windows), lanes.zeros(LANES)
        self._harmonics = lanes.zeros(harmonics, len(origin) + -len(origin) % LANES)
        self._by_point = lanes.zeros(self._harmonics.shape[1])

    def add(self, s: Complexes, phases: Complexes) -> None:
        width = self._harmonics.shape[1]
        x = lanes.zeros(min(len(s), max(1, _BLOCK_POINTS // width)), width)
        columns = np.add.outer(self._columns, s.shape[-1] ** 2 * np.arange(LANES))
        sums = self._squares, self._by_point, self._harmonics, self._top
        _reduce(s, columns, self._origin, x, phases, self._subbands, sums)

    def totals(self) -> Totals:
        points = len(self._origin)
        spectrum, harmonics = self._by_point[:points].real, self._harmonics[:, :points]
        largest = float(self._top.real.max()) ** 0.5
        return Totals(_as_profile(self.windows, self._squares), spectrum, harmonics, largest)

    @staticmethod
    def profile(windows: Windows, x: Complexes) -> Floats:
        squares = _no_squares(windows)
        _add_squares(x, *_subbands(windows), squares)
        return _as_profile(windows, squares)


def _subbands(windows: Windows) -> _Subbands:
    starts = np.resize(windows.starts, (-(-len(windows.starts) // LANES), LANES))
    taper = (windows.taper / np.sqrt(windows.length)).astype(np.float32)
    return starts, taper, *lanes.plan(windows.length)[:2]


def _no_squares(windows: Windows) -> Complexes:
    """[group of sub-bands, row of the FFT, sub-band], and one more group as work space."""
    return lanes.zeros(-(-len(windows.starts) // LANES) + 1, windows.length, LANES)


def _as_profile(windows: Windows, squares: Complexes) -> Floats:
    """As [sub-band, delay]. Delay n is the forward transform's frequency −n."""
    rows = lanes.plan(windows.length)[2][-np.arange(windows.length)]
    by_subband = squares[:-1].take(rows, axis=1).real.swapaxes(1, 2).reshape(-1, windows.length)
    return by_subband[: len(windows.starts)]


@kernel()
def _reduce(
    s: Complexes,
    columns: Ints,
    origin: Complexes,
    x: Complexes,
    phases: Complexes,
    subbands: _Subbands,
    sums: tuple[Complexes, Complexes, Complexes, Complexes],
) -> None:
    """The three steps, len(x) sweeps at a time. Short calls would leave threads queueing."""
    squares, spectrum, harmonics, largest = sums
    for start in range(0, len(s), len(x)):
        block = s[start : start + len(x)]
        _pick(block, columns, origin, x, largest)
        _mix(x[: len(block)], phases, start, harmonics, spectrum)
        _add_squares(x[: len(block)], *subbands, squares)


@kernel()
def _pick(s: Complexes, columns: Ints, origin: Complexes, x: Complexes, largest: Complexes) -> None:
    """x = the mean of two columns of s, less the origin. `largest` follows the mean's square."""
    sweeps, points, ports, _ = s.shape
    forth, back, top = columns[0], columns[1], load(largest, 0)
    for n in range(sweeps):
        for first in range(0, points, LANES):
            f = min(first, points - LANES)
            at = (n * points + f) * ports * ports
            z = take(s, at, forth)
            if forth[0] != back[0]:
                z = 0.5 * (z + take(s, at, back))
            store(x, n * x.shape[1] + f, z - load(origin, f))
            top = larger(top, power(z))
    store(largest, 0, top)


@kernel()
def _mix(x: Complexes, phases: Complexes, first: int, sums: Complexes, spectrum: Complexes) -> None:
    """sums += phases[:, first : first + len(x)] @ x, and spectrum += Σ|x|²."""
    width = x.shape[1]
    for f in range(0, width, LANES):
        total = load(spectrum, f)
        for n in range(len(x)):
            total = total + power(load(x, n * width + f))
        store(spectrum, f, total)
        for k in range(len(phases)):
            total = load(sums, k * width + f)
            for n in range(len(x)):
                total = total + phases[k, np.uint64(first + n)] * load(x, n * width + f)
            store(sums, k * width + f, total)


@kernel()
def _add_squares(
    x: Complexes,
    starts: Ints,
    taper: Floats,
    radices: Ints,
    twiddles: Complexes,
    squares: Complexes,
) -> None:
    """squares += |FFT of each tapered sub-band of x|², eight sub-bands at once."""
    z = squares[-1]
    for group in range(len(starts)):
        subbands, total = starts[group], squares[group]
        for n in range(len(x)):
            for k in range(len(taper)):
                store(z, k * LANES, taper[k] * take(x, n * x.shape[1] + k, subbands))
            fft(z, radices, twiddles)
            for k in range(len(taper)):
                at = k * LANES
                store(total, at, load(total, at) + power(load(z, at)))
