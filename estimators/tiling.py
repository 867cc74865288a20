"""Sliding windows, built from half-overlapping tiles, and the errors that tiles reveal.

A tile is half a window wide, under a sine taper, so the tiles' power weights add up to a constant.
A window is three tiles. Neighbouring tiles see the same chamber through independent fading,
however the angles, positions and loads are correlated, so their differences measure the error.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import fft, sparse

from vrc import units
from vrc.errors import VrcError
from vrc.types import Array, Floats, Ints

from .uncertain import SYSTEMATIC, Uncertain

DEFAULT_WINDOW = 100e6
MIN_TILE = 8
"""Points in a tile."""

_PAIRS = 6
"""How many differences of neighbouring tiles make one window's error."""


@dataclass(frozen=True, eq=False)
class Tiling:
    """Tiles of `length` points on the frequency `grid`, which they cover from edge to edge."""

    grid: Floats
    length: int

    @classmethod
    def of(cls, grid: Floats, window: float | None) -> "Tiling":
        if len(grid) < 2 * MIN_TILE:
            raise VrcError(
                f"The sweeps have {len(grid)} points, and an analysis needs {2 * MIN_TILE} or "
                "more. Sweep with more points."
            )
        step = (grid[-1] - grid[0]) / (len(grid) - 1)
        length = round((window or max(DEFAULT_WINDOW, 128 * step)) / step / 2)
        if length < MIN_TILE:
            raise VrcError(
                f"A window of {units.show(window or 0, 'Hz')} holds fewer than {2 * MIN_TILE} "
                f"points. Make it {units.show(2 * MIN_TILE * step, 'Hz')} or wider, as in 100MHz."
            )
        return cls(grid, int(fft.prev_fast_len(min(length, len(grid) // 2))))

    @cached_property
    def step(self) -> float:
        """The mean frequency step, which is right even where frequencies were rounded."""
        return float(self.grid[-1] - self.grid[0]) / (len(self.grid) - 1)

    @property
    def window(self) -> float:
        return 2 * self.length * self.step

    @property
    def bin(self) -> float:
        """The delay step of a tile's profile, in seconds."""
        return 1 / (self.length * self.step)

    @cached_property
    def starts(self) -> Ints:
        count = max(3, round(2 * len(self.grid) / self.length) - 1)
        return np.linspace(0, len(self.grid) - self.length, count).round().astype(np.intp)

    @cached_property
    def taper(self) -> Floats:
        """Of unit energy, so that a profile adds up to the tile's mean power."""
        return np.asarray(
            np.sqrt(2 / self.length) * np.sin(np.pi * (np.arange(self.length) + 0.5) / self.length)
        )

    @cached_property
    def centres(self) -> Floats:
        return self.average(self.grid)

    @cached_property
    def frequency(self) -> Floats:
        """Where results are given: each tile's centre and both edges, or a lone window's centre."""
        if len(self.starts) == 3:
            return self.centres[1:2]
        return np.concatenate([self.grid[:1], self.centres, self.grid[-1:]])

    def cut(self, curve: Array) -> Array:
        """[..., frequency] as [..., tile, point]."""
        return curve[..., self.starts[:, None] + np.arange(self.length)]

    def average(self, curve: Array) -> Array:
        """Each tile's weighted mean of [..., frequency]."""
        return np.asarray(self.cut(curve) @ self.taper**2)

    def profile(self, curve: Array) -> Floats:
        """The delay profiles [..., tile, delay] of sweeps [..., frequency]."""
        tiles = self.cut(curve) * self.taper.astype(curve.real.dtype)
        return np.asarray(abs(fft.ifft(tiles, norm="ortho", overwrite_x=True)) ** 2)

    def windows(self, tiles: Array) -> Array:
        """From [tile, ...] to each window's value."""
        return np.asarray(self._to_windows @ tiles)

    def mean(self, curve: Array) -> Array:
        """Each window's mean of a curve over frequency."""
        return self.windows(self.average(curve))

    def trend(self, tiles: Floats) -> Floats:
        """[tile] without its scatter."""
        smooth = self._to_trend @ tiles
        return np.where(np.isfinite(smooth), smooth, tiles)

    def pooled(self, tiles: Floats) -> Floats:
        """[tile, ...] averaged with its neighbours, skipping those that are not finite."""
        good = np.isfinite(tiles)
        return np.asarray(self._to_pool @ np.where(good, tiles, 0) / (self._to_pool @ good))

    def estimate(self, tiles: Floats, terms: Floats, *, relative: bool = False) -> Uncertain:
        """A statistic in each window, from its value in each tile.

        Args:
            terms: [tile, delay], what each delay bin adds to the tile's value. Bins fade
                independently, but for the taper, so their differences from tile to tile are
                independent components of the error.
            relative: The terms are shares of the value.
        """
        value = self.windows(tiles)
        steps = np.diff(terms, axis=0)
        good = np.asarray(np.isfinite(steps).all(axis=1))
        near = _nearest(self.centres[1:] - np.diff(self.centres) / 2, self.frequency, _PAIRS)
        # Under the sine taper, 1.5 bins hold one independent value.
        shared = self._overlap(self.starts[1] - self.starts[0], 1) ** 2
        scale = np.sqrt(1.5 / (2 * (1 - shared) * good[near].sum(axis=1)))
        parts = np.where(good[:, None], steps, 0)[near].reshape(len(value), -1)
        return Uncertain(value, {"delay": parts * (scale * (value if relative else 1))[:, None]})

    def summarise(
        self, quantity: Uncertain, smooth: float | None = None
    ) -> tuple[Floats, Floats, float]:
        """The values, perhaps smoothed, their standard uncertainties, and that of the band mean."""
        value, weights = quantity.value, self._to_windows
        variance, spread, systematic = np.zeros((3, len(value)))
        for source, part in quantity.parts.items():
            squares = part**2
            if source in SYSTEMATIC:
                systematic += squares.sum(axis=1)
                continue
            variance += squares.sum(axis=1)
            if part.shape[1] > 1:  # measured, and so itself uncertain
                spread += (squares**2).sum(axis=1)
        freedom = np.maximum(1.5 * variance**2 / np.maximum(spread, 1e-300), 4)
        good = np.isfinite(value)
        sigma, systematic = np.sqrt(np.where(good, [variance, systematic], 0))
        weights = sparse.diags_array(sigma) @ weights
        if smooth:
            near = (abs(self.frequency - self.frequency[:, None]) <= smooth / 2) & good
            mixing = sparse.csr_array(near / np.maximum(near.sum(axis=1, keepdims=True), 1))
            value = np.where(good, mixing @ value, np.nan)
            weights, systematic = mixing @ weights, mixing @ systematic
        # Student's t has the variance ν/(ν − 2), which keeps ±1.96 u at 95 % for few bins.
        random = (weights @ self._correlation).multiply(weights).sum(axis=1)
        u = np.sqrt(random * freedom / (freedom - 2) + systematic**2)
        if not good.any():
            return value, np.full_like(value, np.nan), np.nan
        band = (good / good.sum()) @ weights
        pooled = np.mean(freedom[good]) * max(1, (len(self.starts) - 1) / _PAIRS)
        random = band @ (self._correlation @ band) * pooled / (pooled - 2)
        return (
            value,
            np.where(good, u, np.nan),
            float(np.sqrt(random + systematic[good].mean() ** 2)),
        )

    @cached_property
    def _to_windows(self) -> Any:
        return _local_line(self.centres, self.frequency, 3)

    @cached_property
    def _to_trend(self) -> Any:
        return _local_line(self.centres, self.centres, 5)

    @cached_property
    def _to_pool(self) -> Any:
        near = _nearest(self.centres, self.centres, 7)
        return _matrix(near, np.ones(near.shape), len(self.centres))

    @cached_property
    def _correlation(self) -> Any:
        """Of a power statistic between tiles, from the points they share."""
        next_door = self._overlap(self.starts[1] - self.starts[0], 2) / self._overlap(0, 2)
        shape = (len(self.starts),) * 2
        return sparse.diags_array(
            [next_door, 1.0, next_door], offsets=[-1, 0, 1], shape=shape
        ).tocsr()

    def _overlap(self, shift: int, power: int) -> float:
        return float(np.sum((self.taper[shift:] * self.taper[: self.length - shift]) ** power))


def _nearest(nodes: Floats, at: Floats, count: int) -> Ints:
    """For each place, the indices of a run of `count` nodes about it."""
    count = min(count, len(nodes))
    middle = np.interp(at, nodes, np.arange(len(nodes)))
    first = np.clip(np.round(middle - (count - 1) / 2), 0, len(nodes) - count).astype(np.intp)
    return first[:, None] + np.arange(count)


def _local_line(nodes: Floats, at: Floats, count: int) -> Any:
    """Weights that fit a line to nearby nodes, so that a trend is right up to the edges."""
    near = _nearest(nodes, at, 5)
    x = nodes[near] - at[:, None]
    # Where the nodes lie to one side, the line needs all five to be steady.
    inner = (at > nodes[0]) & (at < nodes[-1])
    used = (abs(x).argsort(axis=1).argsort(axis=1) < count) | ~inner[:, None]
    total = used.sum(axis=1, keepdims=True)
    middle = (used * x).sum(axis=1, keepdims=True) / total
    x = used * (x - middle)
    return _matrix(near, used / total - middle * x / (x**2).sum(axis=1, keepdims=True), len(nodes))


def _matrix(columns: Ints, weights: Floats, width: int) -> Any:
    rows, count = columns.shape
    pointers = count * np.arange(rows + 1)
    matrix = sparse.csr_array(
        (weights.ravel(), columns.ravel(), pointers), (rows, width), copy=True
    )
    matrix.eliminate_zeros()
    return matrix
