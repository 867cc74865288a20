"""Ranges and lists that are written with one unit, as in 2400:2483.5MHz or 2,3ns."""

import math
import re
from collections.abc import Sequence
from typing import Any

from . import units
from .errors import VrcError

_WITH_UNIT = re.compile(r"\s*[-+]?[\d.]+(?:[eE][-+]?\d+)?\s*(\D?(?:(?i:hz)|s))\s*")


def in_one_unit(values: Sequence[Any]) -> list[Any]:
    """The same values, in which each bare number has the unit of the others.

    A number that is nearer to them as it stands, such as 2.3e9 beside "2.5GHz", stays in hertz or
    seconds.
    """
    found = [m for value in values if isinstance(value, str) and (m := _WITH_UNIT.fullmatch(value))]
    if not found:
        return list(values)
    suffix = found[-1][1]
    unit = "s" if suffix.endswith("s") else "Hz"
    known, scale = (abs(units.parse(text, unit)) for text in (found[-1][0], f"1{suffix}"))

    def completed(value: Any) -> Any:
        try:
            size = abs(float(value))
        except (TypeError, ValueError):
            return value
        if not 0 < size < math.inf:
            return value
        with_unit, bare = (abs(math.log(size * each / (known or scale))) for each in (scale, 1))
        return f"{value}{suffix}" if with_unit <= bare else value

    return [completed(value) for value in values]


def frequency_range(edges: Sequence[float | str]) -> tuple[float, float]:
    """The two edges of a band in hertz."""
    if isinstance(edges, str) or len(edges) != 2 or not all(str(edge).strip() for edge in edges):
        raise VrcError('A band needs two frequencies, as in `select(band=("1.8GHz", "2.8GHz"))`.')
    low, high = (units.parse(edge, "Hz") for edge in in_one_unit(edges))
    if not 0 <= low <= high:
        raise VrcError(
            f"A band cannot run from {units.show(low, 'Hz', 7)} to {units.show(high, 'Hz', 7)}. "
            "Give the lower edge first, and each edge with its unit."
        )
    return low, high
