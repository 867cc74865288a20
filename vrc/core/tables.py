"""Named columns of equal length as aligned text, CSV or JSON."""

import csv
import json
import math
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def to_text(columns: Mapping[str, Any]) -> str:
    """For people: aligned, and rounded to what matters."""
    cells = []
    for name, column in columns.items():
        values = _plain(column)
        texts = [name, *(_rounded(name, value) for value in values)]
        align = str.ljust if all(isinstance(value, str) for value in values) else str.rjust
        width = max(map(len, texts))
        cells.append([align(text, width) for text in texts])
    return "".join("  ".join(row).rstrip() + "\n" for row in zip(*cells, strict=True))


def to_csv(columns: Mapping[str, Any]) -> str:
    """For programs: full precision, and text that no spreadsheet takes for a formula."""
    lines: list[str] = []
    rows = zip(*map(_plain, columns.values()), strict=True)
    # Only with its own line end, CR LF, does the csv module quote a cell that holds a lone CR.
    csv.writer(SimpleNamespace(write=lines.append)).writerows(
        [as_text(cell) if isinstance(cell, str) else cell for cell in row]
        for row in (list(columns), *rows)
    )
    return "".join(line.removesuffix("\r\n") + "\n" for line in lines)


def to_json(data: Mapping[str, Any]) -> str:
    """Strict JSON, in which NaN is null."""
    return json.dumps(_plain(data, missing=None), default=str) + "\n"


def as_text(cell: str) -> str:
    """Put a quote before what a spreadsheet would run. `from_text` takes it off."""
    return f"'{cell}" if cell.startswith(_FORMULA_STARTS) else cell


def from_text(cell: str) -> str:
    """The inverse of `as_text`."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS) else cell


def _plain(value: Any, missing: float | None = math.nan) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item, missing) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, missing) for item in value]
    if isinstance(value, float) and missing is None and not math.isfinite(value):
        return None
    return value


def _rounded(name: str, value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    if name.endswith("_u"):
        return f"{value:#.2g}".rstrip(".")
    return f"{value:.0f}" if 1e3 <= abs(value) < 1e13 else f"{value:#.4g}"
