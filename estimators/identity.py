"""What tells one result from another, and which errors two results have in common."""

import functools
import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numpy as np

from vrc.core import curves
from vrc.core.campaign import Campaign
from vrc.core.record import Components, ErrorSource, Record
from vrc.core.result import Result, in_mean
from vrc.core.types import Bools, Floats

from .profiles.windows import Windows
from .uncertainty.instruments import CANCELLED
from .uncertainty.propagation import Uncertain

P = ParamSpec("P")
T = TypeVar("T")

SKETCH = 128
"""The scatter of the sweeps is kept as so many numbers. They give a correlation ρ between two
results to (1 − ρ²)/11, which changes the uncertainty of their difference by 9 % at the most."""
_DIGITS = 16


def keeping_inputs(estimator: Callable[P, T]) -> Callable[P, T]:
    """The same estimator, whose result's settings also hold each input that it was given."""

    @functools.wraps(estimator)
    def run(*sources: P.args, **given: P.kwargs) -> T:
        return _with_inputs(estimator(*sources, **given), sources, given)

    return run


def _with_inputs(answer: T, sources: Sequence[Any], given: Mapping[str, Any]) -> T:
    if not isinstance(answer, Result):
        return answer
    # An estimator lists the names of its loads, and not their reflections.
    named = {
        "load_reflections" if k == "loads" else k: v for k, v in given.items() if v is not None
    }
    if tables := [each for each in sources if isinstance(each, str | Path | Mapping)]:
        named["tables"] = dict(enumerate(tables, 1))
    f = next((s.frequency for s in sources if isinstance(s, Campaign)), answer.frequency)
    more = {name: described(v, f) for name, v in named.items() if name not in answer.settings}
    return replace(answer, settings={**answer.settings, **more})


def described(value: Any, frequency: Floats) -> Any:
    """An input for a result's settings: a number as it is, and a file or a curve by its hash."""
    if isinstance(value, str | Path) and (found := curves.find_file(value, Path())):
        with found[0].open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()[:_DIGITS]
        return f"{found[0].name} sha256:{digest}" + ("" if found[1] is None else f"#{found[1]}")
    if isinstance(value, Mapping):
        return {str(name): described(each, frequency) for name, each in value.items()}
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, np.generic | complex | Path):
        return value.item() if isinstance(value, np.floating | np.integer) else str(value)
    if isinstance(value, list) and all(isinstance(each, int) for each in value):
        return value
    if isinstance(value, curves.Table):
        value = value.frequency, value.values, value.u
    elif isinstance(value, Result):
        value = tuple(value.columns().values())
    elif callable(value):
        value = value(frequency)
    arrays = map(np.asarray, value if isinstance(value, tuple) else [value])
    data = (repr(a.tolist()).encode() if a.dtype == object else a.tobytes() for a in arrays)
    return f"sha256:{hashlib.sha256(b''.join(data)).hexdigest()[:_DIGITS]}"


def in_detail(
    record: Record,
    quantities: Mapping[str, Uncertain],
    u: Mapping[str, Floats],
    windows: Windows,
    trusted: Bools,
) -> Record:
    """The record with what a comparison needs, and with what a part of its channels needs."""
    signed = {name: _components(quantities[name], windows.frequency, trusted) for name in u}
    rows = {name: _row_budget(quantities[name], u[name], windows) for name in u if windows.channel}
    return replace(record, components=signed, row_budgets=rows)


def _row_budget(quantity: Uncertain, u: Floats, windows: Windows) -> dict[ErrorSource, Floats]:
    """Each row's budget. What comes from the scatter takes all that the other lines leave of u."""
    lines: dict[ErrorSource, Floats] = {}
    for (source, *_), part in quantity.parts.items():
        of_window = windows.variance() if source.windows == "own" else 1
        lines[source] = lines.get(source, 0) + np.vecdot(part, part) * of_window
    lines = {source: v for source, v in lines.items() if np.any(v > (CANCELLED * u) ** 2)}
    common = sum(v for source, v in lines.items() if source.windows == "common")
    scale = np.maximum(u**2 - common, 0) / (sum(lines.values()) - common + 1e-300)
    return {s: np.sqrt(v if s.windows == "common" else v * scale) for s, v in lines.items()}


def _components(quantity: Uncertain, frequency: Floats, trusted: Bools) -> Components:
    """The signed parts of each line of a budget, by the draw that they belong to.

    Between two results, the cosine of these is the correlation of that line. Only their direction
    counts, because the budget holds their size.
    """
    rows, found = in_mean(quantity.value, trusted), dict[str, dict[str, list[float]]]()
    for (source, *draw), part in quantity.parts.items() if rows.any() else ():
        if source.windows == "channel":  # the band mean does not have it
            continue
        relative = np.nan_to_num(part / quantity.value[:, None]) * rows[:, None]
        vector = relative.sum(axis=0)
        if source.windows == "own":  # such parts match only in the same windows
            draw.append(f"{frequency[0]:.0f} {frequency[-1]:.0f} {part.shape}")
            vector = _sketch(relative.ravel())
        if vector.any():
            key = " ".join(map(str, draw))
            found.setdefault(source.label, {})[key] = [float(f"{x:.5g}") for x in vector]
    return found


def _sketch(values: Floats) -> Floats:
    """Few numbers with nearly the same inner products: a count sketch with a fixed seed."""
    if len(values) <= SKETCH:
        return values
    places = np.random.default_rng(0).integers(0, 2 * SKETCH, len(values))
    return np.asarray(np.diff(np.bincount(places, values, 2 * SKETCH).reshape(SKETCH, 2))[:, 0])
