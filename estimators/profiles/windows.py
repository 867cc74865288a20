"""Sliding windows, built from half-overlapping sub-bands.

A sub-band is half a window wide and has a sine taper, so the power weights of the sub-bands add up
to a constant. A window is three sub-bands.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vrc.compute.lengths import previous_fast_length
from vrc.core import units
from vrc.core.errors import VrcError
from vrc.core.types import Array, Bools, Floats, Ints

from .weights import LocalWeights, local_line, nearest

DEFAULT_WINDOW = 100e6
MIN_SUBBAND = 8
"""Points in a sub-band."""
POOL = 7
"""The sub-bands that `pooled` averages."""
PAIRS = 6
"""How many differences of neighbouring sub-bands make one window's error."""


@dataclass(frozen=True, eq=False)
class Windows:
    """Sub-bands of `length` points on the frequency `grid`, which they cover from edge to edge."""

    grid: Floats
    length: int

    @classmethod
    def of(cls, grid: Floats, window: float | None) -> "Windows":
        if len(grid) < 2 * MIN_SUBBAND:
            raise VrcError(
                f"The sweeps have {len(grid)} points, and an analysis needs {2 * MIN_SUBBAND} or "
                "more. Sweep with more points."
            )
        step = (grid[-1] - grid[0]) / (len(grid) - 1)
        length = round((window or max(DEFAULT_WINDOW, 128 * step)) / step / 2)
        if length < MIN_SUBBAND:
            raise VrcError(
                f"A window of {units.show(window or 0, 'Hz')} holds fewer than {2 * MIN_SUBBAND} "
                f"points. Make it {units.show(2 * MIN_SUBBAND * step, 'Hz')} or wider."
            )
        return cls(grid, previous_fast_length(min(length, len(grid) // 2)))

    @cached_property
    def step(self) -> float:
        """The mean frequency step, which is right even where frequencies were rounded."""
        return float(self.grid[-1] - self.grid[0]) / (len(self.grid) - 1)

    @cached_property
    def linear(self) -> bool:
        """Whether the grid is linear, give or take rounded frequencies."""
        even = np.linspace(self.grid[0], self.grid[-1], len(self.grid))
        return bool(abs(self.grid - even).max() <= self.step / 20)

    @property
    def key(self) -> tuple[float, float, int]:
        """What tells these sub-bands from others on the same sweeps."""
        return self.grid[0], self.step, self.length

    @property
    def channel(self) -> float | None:
        """The width of a row, if the rows are channels."""
        return None

    @property
    def lone(self) -> bool:
        """Whether the band is one window."""
        return len(self.starts) == 3

    @property
    def width(self) -> float:
        return 2 * self.length * self.step

    @property
    def delay_step(self) -> float:
        """The delay step of a sub-band's profile, in seconds."""
        return 1 / (self.length * self.step)

    @cached_property
    def starts(self) -> Ints:
        count = max(3, round(2 * len(self.grid) / self.length) - 1)
        return np.linspace(0, len(self.grid) - self.length, count).round().astype(np.intp)

    @cached_property
    def taper(self) -> Floats:
        """Of unit energy, so that a profile adds up to the sub-band's mean power."""
        return np.asarray(
            np.sqrt(2 / self.length) * np.sin(np.pi * (np.arange(self.length) + 0.5) / self.length)
        )

    @cached_property
    def centres(self) -> Floats:
        return self.average(self.grid)

    @cached_property
    def frequency(self) -> Floats:
        """Where results are given: at each sub-band and both edges, or at a lone window."""
        if self.lone:
            return self.centres[1:2]
        return np.concatenate([self.grid[:1], self.centres, self.grid[-1:]])

    def cut(self, curve: Array) -> Array:
        """[..., frequency] as [..., sub-band, point]."""
        return curve.take(self._points, axis=-1)

    def average(self, curve: Array) -> Array:
        """Each sub-band's weighted mean of [..., frequency]."""
        return np.asarray(np.einsum("...k,k", self.cut(curve), self.taper**2))

    def profile(self, curve: Array) -> Floats:
        """The delay profiles [..., sub-band, delay] of sweeps [..., frequency]."""
        subbands = self.cut(curve) * self.taper.astype(np.result_type(curve, np.complex64))
        return np.asarray(abs(np.fft.ifft(subbands, norm="ortho", out=subbands)) ** 2)

    def combine(self, subbands: Array) -> Array:
        """From [sub-band, ...] to each window's value."""
        return self._to_windows @ subbands

    def combine_positive(self, subbands: Floats) -> Floats:
        """`combine` for a positive quantity. Near the edges its logarithm is extrapolated."""
        with np.errstate(all="ignore"):
            logarithm = self.combine(np.log(subbands))
        # Values that are themselves not positive are not hidden: they keep the straight line.
        use = self._extrapolated & np.isfinite(logarithm)
        return np.where(use, np.exp(logarithm), self.combine(subbands))

    def mean_of_known(self, curve: Array) -> Array:
        """`mean` for a curve with little scatter, such as a mismatch. It extrapolates nothing.

        Near an edge, the mean covers only as many points as lie on both sides of the row.
        """
        mean = self.mean(curve)
        for row in np.flatnonzero(self._extrapolated):
            index = int(np.searchsorted(self.grid, self.frequency[row]))
            reach = max(min(index, len(self.grid) - 1 - index), self.length // 8)
            mean[row] = curve[max(index - reach, 0) : index + reach + 1].mean()
        return np.asarray(mean)

    def at_rows(self, subbands: Floats) -> Floats:
        """The value of the nearest sub-band in each row. A check that uses it sees only data."""
        return np.asarray(subbands[self._nearest_subband])

    def mean(self, curve: Array) -> Array:
        """Each window's mean of a curve over frequency."""
        return self.combine(self.average(curve))

    def trend(self, subbands: Floats) -> Floats:
        """[sub-band] without its scatter."""
        smooth = self._to_trend @ subbands
        return np.where(np.isfinite(smooth), smooth, subbands)

    def pooled(self, subbands: Floats) -> Floats:
        """[sub-band, ...] averaged with its neighbours, skipping those that are not finite."""
        if (good := np.isfinite(subbands)).all():
            return self._to_pool @ subbands
        return np.asarray(self._to_pool @ np.where(good, subbands, 0) / (self._to_pool @ good))

    @cached_property
    def overlap(self) -> tuple[float, float]:
        """What neighbouring sub-bands share of their amplitude weights, and of their powers'."""
        hop = self.starts[1] - self.starts[0]
        amplitude, power = (
            float(w[hop:] @ w[: self.length - hop] / (w @ w)) for w in (self.taper, self.taper**2)
        )
        return amplitude, power

    def variance(self, sums: LocalWeights | None = None) -> Floats:
        """Of each window, or of sums of windows, for a power of variance 1 in each sub-band."""
        w = self._to_windows.weights if sums is None else sums.after(self._to_windows)
        return np.asarray(np.vecdot(w, w) + 2 * self.overlap[1] * np.vecdot(w[:, 1:], w[:, :-1]))

    @cached_property
    def nearest_pairs(self) -> Ints:
        """For each window, the first sub-bands of the `PAIRS` pairs of neighbours nearest to it."""
        return nearest((self.centres[1:] + self.centres[:-1]) / 2, self.frequency, PAIRS)

    @cached_property
    def _points(self) -> Ints:
        return self.starts[:, None] + np.arange(self.length)

    @cached_property
    def _nearest_subband(self) -> Ints:
        return nearest(self.centres, self.frequency, 1)[:, 0]

    @cached_property
    def _to_windows(self) -> LocalWeights:
        return local_line(self.centres, self.frequency, 3)

    @cached_property
    def _extrapolated(self) -> Bools:
        """The rows in which a sub-band has a negative weight."""
        return np.asarray((self._to_windows.weights < 0).any(axis=1))

    @cached_property
    def _to_trend(self) -> LocalWeights:
        return local_line(self.centres, self.centres, 5)

    @cached_property
    def _to_pool(self) -> LocalWeights:
        near = nearest(self.centres, self.centres, POOL)
        return LocalWeights(near, np.full(near.shape, 1 / near.shape[1]))
