"""Reading quantities such as `100MHz` or `2.5 ns`, and rounding them for display."""

import math
import re

from .errors import VrcError

_PREFIXES = {"p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "": 0, "k": 3, "M": 6, "G": 9}
_PLAIN_EXPONENTS = range(-4, 7)
_MOST_DIGITS = 7
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+))(?:[eE]([-+]?\d{1,3}))?\s*(\S*)\s*")


def parse(value: float | str, unit: str) -> float:
    """A number in `unit` ("Hz" or "s"), from a number or a text with an SI prefix."""
    number = float(value) if not isinstance(value, str) else _from_text(value, unit)
    if not math.isfinite(number):
        example = "100MHz" if unit == "Hz" else f"2.5n{unit}"
        raise VrcError(
            f"{value!r} is not a value in {unit}. Write a number, or a value such as {example}."
        )
    return number


def _from_text(text: str, unit: str) -> float:
    match = _QUANTITY.fullmatch(text)
    if not match or (match[3] and not match[3].lower().endswith(unit.lower())):
        return math.nan
    letter = match[3][: -len(unit)]
    if unit == "Hz":  # millihertz does not occur here, so the letter case does not matter
        letter = {"m": "M", "g": "G", "K": "k"}.get(letter, letter)
    if letter not in _PREFIXES:
        return math.nan
    return float(f"{match[1]}e{int(match[2] or 0) + _PREFIXES[letter]}")


def show(value: float, unit: str, digits: int = 4) -> str:
    """A value with an SI prefix: `show(2.4e9, "Hz")` is "2.4 GHz"."""
    value = float(f"{value:.{digits}g}")
    letter, scale = prefix(value)
    return f"{value / scale:.{max(digits, 3)}g} {letter}{unit}"


def prefix(value: float) -> tuple[str, float]:
    """The SI prefix that suits a value, and its factor: `prefix(2.4e9)` is ("G", 1e9)."""
    for letter in ("G", "M", "k", "", "m", "µ", "n", "p"):
        if (scale := 10.0 ** _PREFIXES[letter]) <= abs(value) < math.inf:
            return letter, scale
    return "", 1.0


def of_column(name: str) -> str:
    """The unit in the name of a column: "s" for `tau_s`, "Hz" for `frequency_hz`, or ""."""
    return "Hz" if name.endswith("_hz") else "s" if name.endswith("_s") else ""


def significant(value: float, digits: int) -> str:
    """A value rounded to significant digits, with an exponent only if it is very large or small."""
    if not value or not math.isfinite(value):
        return f"{value:g}"
    exponent = _exponent(value, digits)
    if exponent not in _PLAIN_EXPONENTS:
        return f"{value:.{digits - 1}e}"
    return _fixed(value, digits - 1 - exponent)


def with_uncertainty(value: float, uncertainty: float) -> str:
    """A value with its uncertainty, as in "0.812 ± 0.021".

    The uncertainty has two significant digits, and the value ends at the same decimal place.
    Without an uncertainty, the value has four significant digits.
    """
    if not (math.isfinite(value) and 0 < uncertainty < math.inf):
        return significant(value, 4)
    exponent = _exponent(max(abs(value), uncertainty), 2)
    # An uncertainty that is only a rounding error must not give a dozen digits.
    decimals = min(1 - _exponent(uncertainty, 2), _MOST_DIGITS - 1 - exponent)
    if exponent in _PLAIN_EXPONENTS:
        return f"{_fixed(value, decimals)} ± {_fixed(uncertainty, decimals)}"
    both = (_fixed(each / 10.0**exponent, decimals + exponent) for each in (value, uncertainty))
    return f"({' ± '.join(both)})e{exponent:+03d}"


def _exponent(value: float, digits: int) -> int:
    """The power of ten of the first digit, after rounding: 0.0996 to two digits is 0.10."""
    return int(f"{value:.{digits - 1}e}".partition("e")[2])


def _fixed(value: float, decimals: int) -> str:
    return f"{round(float(value), decimals):z.{max(decimals, 0)}f}"
