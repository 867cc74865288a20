"""Efficiencies in dB."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .types import Array

PER_UNIT = 10 / np.log(10)
"""A relative change of a power by x is this times x in dB, to first order."""


def is_efficiency(name: str) -> bool:
    return name.startswith("eta_") and not name.endswith(("_u", "_db"))


def to_db(value: Any, u: Any = np.nan) -> tuple[Any, Any]:
    """A ratio of powers and its uncertainty in dB. Both are NaN unless the ratio is positive."""
    positive = np.where(np.greater(value, 0), value, np.nan)[()]
    return 10 * np.log10(positive), PER_UNIT * u / positive


def columns_in_db(columns: Mapping[str, Array]) -> dict[str, Array]:
    """The same table with `eta_rad_2_db` and `eta_rad_2_db_u` for `eta_rad_2`, and so on."""
    table = {}
    for name, column in columns.items():
        if is_efficiency(name):
            table[f"{name}_db"] = to_db(column)[0]
        elif is_efficiency(of := name.removesuffix("_u")) and of in columns:
            table[f"{of}_db_u"] = to_db(columns[of], column)[1]
        else:
            table[name] = column
    return table
