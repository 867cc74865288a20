"""Which errors two results have in common, and the covariance that these give.

The same description of a laboratory gives errors of the same size, but not the same errors. So an
error counts as shared only where the results show it, or where the user says so.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from vrc.core.record import ErrorSource
from vrc.core.result import Result

KINDS = ("reference", "volume", "calibration", "loads", "sweeps")
"""What two results can have in common. "sweeps" stands for all other lines of a budget."""


def evident(a: Result, b: Result, files: Sequence[Collection[str]]) -> set[str]:
    """What two results show that they share. "some sweeps" is one campaign of several."""
    sweeps = [{*result.settings.get("sweeps", ())} for result in (a, b)]
    known = [({*first}, {*second}) for first, second in (sweeps, files)]
    found = set[str]()
    if any(first & second for first, second in known):
        # The campaigns of one method have one calibration, so a shared campaign links them all.
        whole = any(first and first == second for first, second in known)
        found = {"calibration", *(("sweeps", "loads") if whole else ("some sweeps",))}
    for name in ("reference", "volume"):
        first, second = (_identity(result.settings.get(name)) for result in (a, b))
        found |= {name} if first is not None and first == second else set()
    return found


def kind_of(source: ErrorSource) -> str:
    """Which of `KINDS` a line of a budget belongs to. A line for what is left out has none."""
    kind, _, detail = source.label.partition(": ")
    return "" if detail and not source.of_instruments else kind if kind in KINDS else "sweeps"


def correlation(
    source: ErrorSource, shared: Collection[str], parts: Sequence[Mapping[str, Sequence[float]]]
) -> float:
    """That of one line between two budgets, from its signed `parts` in each."""
    partly = "some sweeps" in shared and source.windows != "common"
    if not (partly or kind_of(source) in shared):
        return 0.0
    first, second = parts
    product = sum(np.dot(first[key], second[key]) for key in first.keys() & second.keys())
    sizes = [math.hypot(*(x for vector in each.values() for x in vector)) for each in parts]
    return float(product / math.prod(sizes)) if product else 0.0


def _identity(setting: Any) -> Any:
    """A number, or the hash that follows a file's name."""
    try:
        return float(setting)
    except (TypeError, ValueError):
        return setting and str(setting).rpartition("sha256:")[2]
