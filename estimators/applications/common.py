"""What the applications share: decibels, and checks of their inputs."""

import numbers
from dataclasses import replace

import numpy as np

from vrc.core.errors import VrcError
from vrc.core.record import NOT_INCLUDED, PUBLISHED, ErrorSource, Record
from vrc.core.result import Result
from vrc.core.types import Floats

DB = 10 / np.log(10)
"""Decibels of power for each unit of the natural logarithm."""


def number_between(name: str, value: object, low: float, high: float, unit: str = "") -> float:
    """A keyword's value, which must be a number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise VrcError(f"`{name}=...` must be a number, not {value!r:.60}.")
    if not low <= (number := float(value)) <= high:
        span = f"{low:g} to {high:g} {unit}".rstrip()
        raise VrcError(f"`{name}=...` must be from {span}, not {number:g}.")
    return number


def student(count: Floats) -> Floats:
    """The factor that keeps ±1.96 u near 95 % where u comes from the scatter of few values."""
    freedom = np.maximum(count - 1, 3)
    return np.asarray(np.sqrt(freedom / (freedom - 2)))


def plain_record(result: Result, source: ErrorSource) -> Result:
    """The result of a formula that has no corrections and only one source of error."""
    steps = {name: {PUBLISHED: result.mean(name)[0]} for name in result.values}
    budgets = {
        name: {source: u, NOT_INCLUDED: 0.0} for name, u in result.band_uncertainties.items()
    }
    return replace(result, record=Record(steps, budgets))


def of_independent_mean(u: Floats) -> float:
    """The uncertainty of the mean of independent values. Those without one are left out."""
    known = u[np.isfinite(u)]
    return float(np.linalg.norm(known) / len(known)) if len(known) else np.nan
