"""The steps from the published formula to a result, and the values that went into the formula.

The formula is evaluated without corrections, and again as each correction is added. So a step is
exactly what its correction does to the band mean, however the correction enters the formula.
"""

from collections.abc import Callable, Mapping

import numpy as np

from vrc.core.errors import VrcError
from vrc.core.record import PUBLISHED
from vrc.core.result import in_mean
from vrc.core.types import Bools, Floats

from .corrections import Correction
from .statistics import Statistics
from .uncertainty.propagation import Intermediate, Uncertain
from .uncertainty.summaries import summarise

Quantities = Mapping[str, Uncertain]
Redo = Callable[..., Quantities]
"""The same formula on the same sweeps, with the `applied` corrections or with `half_wait`."""

_UNCHANGED = 1e-13
"""A factor that is this close to 1 is only rounding."""


def trace(
    s: Statistics, quantities: Quantities, redo: Redo | None, trusted: Bools
) -> tuple[dict[str, dict[str, float]], dict[str, Floats]]:
    """The steps of each quantity, and the intermediate values."""
    order, final = [c for c in Correction if s.analysis.applies(c)], _intermediates(quantities)
    if order and redo is None:
        return {}, {f"corrected_{name}": values for name, values in final.items()}
    stages = [attempt(redo, applied=frozenset(order[:n])) for n in range(len(order)) if redo]
    stages.append(quantities)
    steps = {}
    for name, quantity in quantities.items():
        rows = in_mean(quantity.value, trusted)
        means = [
            summarise(s.windows, Uncertain(each[name].value), s.analysis.smooth, rows).mean
            if each
            else np.nan
            for each in stages
        ]
        steps[name] = _factors([PUBLISHED, *(each.value for each in order)], means)
    first = _intermediates(stages[0])
    changed = (k for k, v in final.items() if not np.array_equal(v, first.get(k, []), True))
    return steps, first | {f"corrected_{name}": final[name] for name in changed}


def attempt(redo: Redo, **changes: object) -> Quantities:
    """Nothing, if the formula fails: only a correction may make sense of some sweeps."""
    try:
        return redo(**changes)
    except VrcError:
        return {}


def _factors(names: list[str], means: list[float]) -> dict[str, float]:
    """The first mean, and each ratio to the one before. A step without a value joins the next."""
    steps: dict[str, float] = {}
    before, waiting = 1.0, []
    for name, mean in zip(names, means, strict=True):
        waiting.append(name)
        if np.isfinite(mean) and mean != 0:
            if not steps or abs(mean / before - 1) > _UNCHANGED:
                steps[", ".join(waiting)], before = mean / before, mean
            waiting = []
    return {PUBLISHED: means[-1]} if waiting else steps


def _intermediates(quantities: Quantities) -> dict[str, Floats]:
    inputs = (each for quantity in quantities.values() for each in quantity.inputs)
    found = {each.name: each.values for each in inputs if isinstance(each, Intermediate)}
    return {name: found[name] for name in sorted(found)}
