"""The display formats of a trace, for clients that read formatted data."""

from collections.abc import Callable

import numpy as np

from vrc.core.types import Array, Complexes

from .scpi import choice

_SMALLEST = 1e-30
"""Keeps the logarithm of an empty trace finite."""

FORMATS: dict[str, Callable[[Complexes], Array]] = {
    "MLOG": lambda z: 20 * np.log10(abs(z) + _SMALLEST),
    "MLIN": np.abs,
    "PHAS": lambda z: np.angle(z, deg=True),
    "UPH": lambda z: np.unwrap(np.angle(z, deg=True), period=360),
    "REAL": np.real,
    "IMAG": np.imag,
    "POL": np.asarray,
}
"""A real value for each point, or a complex one in the polar format."""

parse_format = choice("MLOGarithmic", "MLINear", "PHASe", "UPHase", "REAL", "IMAGinary", "POLar")
