"""A quantity over frequency, in any form that a user has it, put on a grid."""

import cmath
import math
import numbers
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import units
from .errors import VrcError, naming
from .types import Array, Floats

Curve: TypeAlias = (
    "complex | str | Path | ArrayLike | tuple[ArrayLike, ArrayLike] | Callable[[Floats], ArrayLike]"
)
"""A number, typed or not; an array on the grid; `(frequencies, values)`; a function; a file."""

Kind: TypeAlias = Literal["", "efficiency", "total", "gain", "loss"]

_UNITS = {"efficiency": r"(.+?)(db|%)", "gain": r"(.+?)(dbi?)", "loss": r"(.+?)(db)"}
_EXAMPLES = {"efficiency": "0.9, 90% or -0.45dB", "gain": "12.5dBi", "loss": "2.5dB"}
_ROUNDING = 1e-6
_TOO_LOW_FOR_HERTZ = 1e5


@dataclass(frozen=True, eq=False)
class Table:
    """Values at rising frequencies, joined by straight lines. `u` is their standard uncertainty."""

    frequency: Floats
    values: Array
    u: Floats | None = None

    def __post_init__(self) -> None:
        f, values = self.frequency, self.values
        if f.ndim != 1 or f.shape != values.shape or not len(f):
            raise VrcError("a table needs at least one frequency, and one value for each.")
        if not (np.isfinite(f).all() and np.isfinite(values).all()):
            raise VrcError("a table must hold only finite numbers.")
        if len(back := np.flatnonzero(np.diff(f) <= 0)):
            pair = " is followed by ".join(units.show(x, "Hz", 9) for x in f[back[0] :][:2])
            raise VrcError(f"a table's frequencies must rise, but {pair}.")

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Table)
            and np.array_equal(self.frequency, other.frequency)
            and np.array_equal(self.values, other.values)
        )

    def __hash__(self) -> int:
        return hash(self.frequency.tobytes())

    def __call__(self, frequency: Floats) -> Array:
        have, need = self.frequency[[0, -1]], np.array([frequency.min(), frequency.max()])
        # Files round their frequencies, so the table may end very slightly inside the band.
        if need[0] < have[0] * (1 - _ROUNDING) or need[1] > have[1] * (1 + _ROUNDING):
            spans = [" to ".join(units.show(f, "Hz", 7) for f in band) for band in (have, need)]
            remedy = (
                "Give its frequencies in hertz" if have[1] < _TOO_LOW_FOR_HERTZ else "Extend it"
            )
            raise VrcError(
                f"the table covers {spans[0]}, but {spans[1]} is needed. "
                f"{remedy}, or narrow the band."
            )
        return np.asarray(np.interp(frequency, self.frequency, self.values))


def sample(value: Curve, frequency: ArrayLike, name: str, kind: Kind = "") -> Array:
    """A curve's values at these frequencies: real, unless one of them is complex.

    Args:
        value: A number, or text such as "0.9", "-0.94+0.1j" or "0.94@180" (degrees); an array
            on this grid; a pair `(frequencies, values)`; a function of frequency; or the path of
            a one-port sweep, or of a table of frequency, value and perhaps imaginary part.
            What the columns are may follow the path, as in "horn.csv#f=GHz,Rad=efficiency".
        name: What to call it in a message.
        kind: Which column of a file is wanted, and in which form: a radiation "efficiency" as a
            fraction, a "gain" in dBi without the mismatch, or a "loss" in dB. Text may then
            have a unit, as in "90%" or "-0.45dB".
    """
    frequency = np.asarray(frequency, float)
    try:
        curve = resolve(value, kind=kind)
        values = _numbers(curve(frequency) if callable(curve) else curve)
        if values.ndim and values.shape != frequency.shape:
            raise VrcError(
                f"{values.size:,} values were given for {frequency.size:,} frequencies. "
                "Give a pair (frequencies, values) to have them interpolated."
            )
        if not np.isfinite(values).all():
            raise VrcError("every value must be a finite number.")
    except VrcError as error:
        raise VrcError(f"{name}: {error}") from None
    return np.full(frequency.shape, values)


def efficiency(value: Curve, frequency: ArrayLike, name: str) -> tuple[Array, Floats]:
    """`sample` for a radiation efficiency, with the standard uncertainty that its file states.

    The file may be a certificate in dB or per cent, with an expanded uncertainty and its k. Where
    none is stated, the uncertainty is 0.
    """
    with naming(name):
        curve = resolve(value, kind="efficiency", with_u=True)
    eta = sample(curve, frequency, name)
    if not isinstance(curve, Table) or curve.u is None:
        return eta, np.zeros(eta.shape)
    return eta, np.asarray(np.interp(np.asarray(frequency, float), curve.frequency, curve.u))


def uncertainty(given: float | str, eta: ArrayLike, name: str) -> Floats:
    """An efficiency's uncertainty as a fraction. "2%" is 0.02, and "0.1dB" is relative to `eta`."""
    text = str(given).strip().lower()
    u, in_db = _typed(text.removesuffix("db"), "efficiency"), text.endswith("db")
    if not isinstance(u, float) or not 0 <= u < (10 / math.log(10) if in_db else 1):
        raise VrcError(
            f"{name} must be 0 or more and below 100 %, as in 0.02, 2% or 0.1dB, not {given!r:.60}."
        )
    return np.full(np.shape(eta), u * np.real(eta) * math.log(10) / 10 if in_db else u)


def resolve(value: Curve, folder: Path = Path(), kind: Kind = "", with_u: bool = False) -> Any:
    """Turn text into a number, and a file or a pair into a `Table`. Other forms pass through."""
    if isinstance(value, str) and (typed := _typed(value, kind)) is not None:
        return typed
    if isinstance(value, str | Path):
        if (found := find_file(value, folder)) is None:
            raise VrcError(
                f"{str(value)!r:.300} is neither a file nor a number "
                f"such as {_EXAMPLES.get(kind, '0.9, -0.94+0.1j or 0.94@180')}."
            )
        return _read(*found, kind, with_u)
    if isinstance(value, tuple) and len(value) == 2 and np.ndim(value[0]):
        frequency: Any = value[0]
        if not isinstance(frequency, np.ndarray):
            frequency = [units.parse(f, "Hz") if isinstance(f, str) else f for f in frequency]
        return Table(_numbers(frequency).real, _numbers(value[1]))
    return value


def find_file(text: str | Path, folder: Path) -> tuple[Path, str | None] | None:
    """The file that a text names, and what follows its path after #, or else None."""
    path, _, option = str(text).rpartition("#")
    for found in (folder / text, None), (folder / path, option):
        if os.path.isfile(found[0]):  # noqa: PTH113 (pathlib's raises on too long a name)
            return found
    return None


def number(value: object) -> complex:
    """One finite number, typed or not. It is a float where it has no imaginary part."""
    found = _typed(value) if isinstance(value, str) else value
    if isinstance(found, bool) or not isinstance(found, numbers.Complex):
        raise VrcError(f"{value!r:.60} is not a number such as 0.9, '-0.94+0.1j' or '0.94@180'.")
    z = complex(_numbers(found))
    if not cmath.isfinite(z):
        raise VrcError(f"{value!r} is not a finite number.")
    return z if z.imag else z.real


def _typed(text: str, kind: Kind = "") -> complex | None:
    size, at, angle = "".join(text.replace("−", "-").split()).partition("@")
    try:
        if kind and not at and (found := re.fullmatch(_UNITS[kind], size.lower())):
            value = float(found[1]) / (100 if found[2] == "%" else 1)
            return 10 ** (value / 10) if (kind, found[2]) == ("efficiency", "db") else value
        if not at:
            z = complex(size[:-1] + "j" if size.endswith("i") else size)
            return z if z.imag else z.real
        degrees = float(angle.removesuffix("°").removesuffix("deg"))
        if degrees % 180 == 0:
            return float(size) * math.cos(math.radians(degrees))
        return cmath.rect(float(size), math.radians(degrees))
    except (ValueError, OverflowError):
        return None


def _numbers(values: Any) -> Array:
    try:
        array = np.asarray(values, complex)
    except (TypeError, ValueError, OverflowError):
        raise VrcError(f"{values!r:.60} is not a number or a list of numbers.") from None
    return array.copy() if array.imag.any() else array.real.copy()


def _read(path: Path, option: str | None, kind: Kind, with_u: bool) -> Table:
    from vrc.files.tables.curves import read_curve

    frequency, values, u = read_curve(path, option, kind, with_u)
    with naming(path):
        return Table(frequency, _numbers(values), u)
