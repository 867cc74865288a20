"""Weighted sums of neighbouring values: the small sparse matrices behind windows and smoothing.

SciPy's sparse matrices would take longer to import and to build than a small analysis takes.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vrc.core.types import Array, Floats, Ints


@dataclass(frozen=True, eq=False)
class LocalWeights:
    """Row r of `self @ x` is Σ_k weights[r, k]·x[columns[r, k]]. A row's columns are a run."""

    columns: Ints
    weights: Floats

    def __matmul__(self, values: Array) -> Array:
        return np.asarray(np.einsum("rk,rk...->r...", self.weights, values[self._used]))

    def scaled(self, factors: Floats) -> "LocalWeights":
        """The same sums, of values that are first multiplied by `factors`."""
        return LocalWeights(self.columns, self.weights * factors[self._used])

    def after(self, first: "LocalWeights") -> Floats:
        """The weights [row, k] that `self @ (first @ x)` gives to a run of x."""
        columns = first.columns[self.columns]
        columns = columns - columns[:, :1, :1]
        rows, span = len(columns), columns.max() + 1
        weights = self.weights[..., None] * first.weights[self.columns]
        flat = columns + span * np.arange(rows)[:, None, None]
        return _sum_at(flat, weights, rows * span).reshape(rows, span)

    def shares(self, of_rows: Floats, count: int) -> Floats:
        """The weight of each of `count` values in a sum of the rows with these weights."""
        return _sum_at(self.columns, of_rows[:, None] * self.weights, count)

    @cached_property
    def _used(self) -> Ints:
        """A value without weight must not be read, because it may be NaN."""
        heaviest = self.columns[:, 0] + abs(self.weights).argmax(axis=1)
        return np.where(self.weights != 0, self.columns, heaviest[:, None])


def _sum_at(indices: Ints, values: Floats, count: int) -> Floats:
    return np.asarray(np.bincount(indices.ravel(), values.ravel(), count), float)


def nearest(nodes: Floats, at: Floats, count: int) -> Ints:
    """For each place, the indices of a run of `count` nodes about it."""
    count = min(count, len(nodes))
    middle = np.interp(at, nodes, np.arange(len(nodes)))
    first = np.clip(np.round(middle - (count - 1) / 2), 0, len(nodes) - count).astype(np.intp)
    return first[:, None] + np.arange(count)


def local_line(nodes: Floats, at: Floats, count: int) -> LocalWeights:
    """Weights that fit a line to nearby nodes, so that a trend is right up to the edges."""
    near = nearest(nodes, at, 5)
    x = nodes[near] - at[:, None]
    # Where the nodes lie to one side, the line needs all five to be steady.
    inner = (at > nodes[0]) & (at < nodes[-1])
    used = (abs(x).argsort(axis=1).argsort(axis=1) < count) | ~inner[:, None]
    total = used.sum(axis=1, keepdims=True)
    middle = (used * x).sum(axis=1, keepdims=True) / total
    x = used * (x - middle)
    return LocalWeights(near, used / total - middle * x / (x**2).sum(axis=1, keepdims=True))


def local_mean(nodes: Floats, width: float, weight: Floats) -> LocalWeights:
    """Weights for the mean of the nodes that lie within `width`/2 of each node."""
    reach = int(min(width / 2 / np.diff(nodes).min(initial=np.inf) + 1, len(nodes)))
    near = nearest(nodes, nodes, 2 * reach + 1)
    offset = abs(near - np.arange(len(nodes))[:, None])
    inside = (offset <= reach) & (abs(nodes[near] - nodes[:, None]) <= 0.505 * width)
    weights = inside * weight[near]
    return LocalWeights(near, weights / np.maximum(weights.sum(axis=1, keepdims=True), 1))
