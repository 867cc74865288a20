"""Named columns of equal length as CSV or JSON, for programs to read."""

import csv
import json
import math
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def to_csv(columns: Mapping[str, Any]) -> str:
    """CSV with full precision, in which no text can be mistaken for a spreadsheet formula."""
    lines: list[str] = []
    rows = zip(*map(plain, columns.values()), strict=True)
    # The csv module quotes a cell with a single CR only if it writes CR LF as the line end.
    csv.writer(SimpleNamespace(write=lines.append)).writerows(
        [as_text(cell) if isinstance(cell, str) else cell for cell in row]
        for row in (list(columns), *rows)
    )
    return "".join(line.removesuffix("\r\n") + "\n" for line in lines)


def to_json(data: Mapping[str, Any]) -> str:
    """Strict JSON, in which NaN is null."""
    return json.dumps(plain(data, missing=None), default=str) + "\n"


def as_text(cell: str) -> str:
    """Put a quote before text that a spreadsheet would run. `from_text` removes it."""
    return f"'{cell}" if cell.startswith(_FORMULA_STARTS) else cell


def from_text(cell: str) -> str:
    """The inverse of `as_text`."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS) else cell


def plain(value: Any, missing: float | None = math.nan) -> Any:
    """Python's own lists and numbers in place of NumPy's. With `missing=None`, NaN is None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item, missing) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, missing) for item in value]
    if isinstance(value, float) and missing is None and not math.isfinite(value):
        return None
    return value
