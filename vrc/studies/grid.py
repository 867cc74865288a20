"""The points of a study: a scenario with some settings varied."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any, TypeAlias

import numpy as np

from vrc.core.errors import VrcError

Grid: TypeAlias = Mapping[Any, Iterable[Any]] | Sequence[Mapping[str, Any]]

MAX_POINTS = 10_000


def points(grid: Grid | None) -> list[dict[str, Any]]:
    """The changes to the scenario at each point.

    A mapping gives every combination of its keys' values. A tuple of keys changes together: each
    of its values is a tuple, or one value for all. A list gives the points themselves.
    """
    axes = [_axis(*item) for item in grid.items()] if isinstance(grid, Mapping) else [grid or [{}]]
    if (count := math.prod(map(len, axes))) > MAX_POINTS:
        raise VrcError(f"The grid has {count:,} points, over the limit of {MAX_POINTS:,}.")
    if not all(isinstance(step, Mapping) for axis in axes for step in axis):
        raise VrcError('Give the grid as {"plan.angles": [18, 36]}, or as a list of changes.')
    found = []
    for steps in product(*axes):
        changes = {str(key): _plain(value) for step in steps for key, value in step.items()}
        if len(changes) < sum(map(len, steps)):
            raise VrcError("The grid names one setting twice. Give all its values in one place.")
        if "seed" in changes:
            raise VrcError("The grid cannot vary the seed: each trial already has its own seed.")
        found.append(changes)
    return found


def describe(changes: Mapping[str, Any]) -> str:
    """A point of the grid as text, such as "plan.angles=18, engine=hill"."""
    return ", ".join(f"{key}={value!s:.40}" for key, value in changes.items())


def _axis(key: str | tuple[str, ...], values: Any) -> list[Mapping[str, Any]]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        values = [values]
    if not (values := list(values)):
        raise VrcError(f"The grid gives no value for {key}.")
    if isinstance(key, str):
        return [{key: value} for value in values]
    rows = [row if isinstance(row, tuple | list) else [row] * len(key) for row in values]
    if any(len(row) != len(key) for row in rows):
        raise VrcError(f"{', '.join(key)} change together, so each step needs {len(key)} values.")
    return [dict(zip(key, row, strict=True)) for row in rows]


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value
