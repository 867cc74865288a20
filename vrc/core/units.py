"""Quantities as people type them (`100MHz`, `2.5 ns`), and as they like to read them."""

import math
import re

from .errors import VrcError

_PREFIXES = {"p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "": 0, "k": 3, "M": 6, "G": 9}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+))(?:[eE]([-+]?\d{1,3}))?\s*(\S*)\s*")


def parse(value: float | str, unit: str) -> float:
    """A number in `unit` ("Hz" or "s"), from a number or a text with an SI prefix."""
    number = float(value) if not isinstance(value, str) else _from_text(value, unit)
    if not math.isfinite(number):
        example = "100MHz" if unit == "Hz" else f"2.5n{unit}"
        raise VrcError(f"{value!r} is not a value in {unit}. Write a number, or as in {example}.")
    return number


def _from_text(text: str, unit: str) -> float:
    match = _QUANTITY.fullmatch(text)
    if not match or (match[3] and not match[3].lower().endswith(unit.lower())):
        return math.nan
    prefix = match[3][: -len(unit)]
    if unit == "Hz":  # nobody means millihertz, so any letter case will do
        prefix = {"m": "M", "g": "G", "K": "k"}.get(prefix, prefix)
    if prefix not in _PREFIXES:
        return math.nan
    return float(f"{match[1]}e{int(match[2] or 0) + _PREFIXES[prefix]}")


def show(value: float, unit: str, digits: int = 4) -> str:
    """`show(2.4e9, "Hz")` is "2.4 GHz"."""
    if value and math.isfinite(value):
        value = float(f"{value:.{digits}g}")
        for prefix in ("G", "M", "k", "", "m", "µ", "n", "p"):
            if abs(value) >= (scale := 10.0 ** _PREFIXES[prefix]):
                return f"{value / scale:.{max(digits, 3)}g} {prefix}{unit}"
    return f"{value:.{digits}g} {unit}"
