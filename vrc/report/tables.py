"""Tables for people to read: plain text for a pipe, and a rounded form for a screen."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, zip_longest
from typing import Any

from rich.cells import cell_len

from vrc.core import units
from vrc.core.tables import plain

NOT_TRUSTED = "* Not trusted at this frequency. A warning gives the cause."

_GAP = "  "
_SIGNIFICANT_DIGITS = 3
"""For a number whose uncertainty is not known."""

_MOST_DECIMALS = 9
_NARROWEST_TEXT = 24
"""A column of text is wrapped down to this width before the table is split into blocks."""

_ROW_NAMES = ("quantity", "frequency_hz")
"""These columns, and all columns before them, say which row is which."""


@dataclass(frozen=True)
class PrintedColumn:
    """A heading and its cells, ready to print."""

    heading: str
    cells: list[str]
    is_text: bool
    names_rows: bool = False

    @property
    def width(self) -> int:
        return max(map(cell_len, [self.heading, *self.cells]))


def to_text(columns: Mapping[str, Any]) -> str:
    """Every column under its own name, with one line for each row, however long."""
    shown = [
        PrintedColumn(name, [_piped(name, value) for value in values], _is_text(values))
        for name, values in plain(columns).items()
    ]
    return _lines(shown, [column.width for column in shown])


def for_terminal(columns: Mapping[str, Any], width: int) -> str:
    """The table of `rounded`, in lines of at most `width` characters.

    Long text is wrapped. Columns that still do not fit go into further blocks below, and each
    block repeats the columns that name the rows.
    """
    shown, footnote = rounded(columns)
    shown = [each if each.is_text else replace(each, cells=_aligned(each.cells)) for each in shown]
    keys = [column for column in shown if column.names_rows]
    rest = shown[len(keys) :]
    widest = max(map(_least_width, rest), default=0)
    while keys and _total(list(map(_least_width, keys))) + len(_GAP) + widest > width:
        rest.insert(0, keys.pop())
    blocks = [keys.copy()]
    for column in rest:
        fits = _total([_least_width(each) for each in (*blocks[-1], column)]) <= width
        if not fits and len(blocks[-1]) > len(keys):
            blocks.append(keys.copy())
        blocks[-1].append(column)
    text = "\n".join(_lines(block, _widths(block, width)) for block in blocks)
    return text + "".join(f"{line}\n" for line in textwrap.wrap(footnote, width))


def rounded(columns: Mapping[str, Any]) -> tuple[list[PrintedColumn], str]:
    """The columns with no more digits than their uncertainty supports, and a footnote.

    `x` and `x_u` become one column, "0.812 ± 0.021". Hertz and seconds get a prefix in the heading,
    as in `frequency_GHz`. The column `trusted` becomes a star in the rows where it is 0.
    """
    table = plain(columns)
    trusted = table.pop("trusted") if "frequency_hz" in table and "trusted" in table else []
    names = [name for name in table if not (name.endswith("_u") and name[:-2] in table)]
    key_count = max((n for n, name in enumerate(names, 1) if name in _ROW_NAMES), default=1)
    shown = [
        _column(name, table[name], table.get(f"{name}_u"), index < key_count)
        for index, name in enumerate(names)
    ]
    if all(trusted):
        return shown, ""
    index = names.index("frequency_hz")
    starred = [c if ok else f"* {c}" for c, ok in zip(shown[index].cells, trusted, strict=True)]
    shown[index] = replace(shown[index], cells=starred)
    return shown, NOT_TRUSTED


def _column(
    name: str, values: list[Any], errors: list[Any] | None, names_rows: bool
) -> PrintedColumn:
    numbers = [v for v in values if isinstance(v, float) and math.isfinite(v)]
    heading, scale = name, 1.0
    if (unit := units.of_column(name)) and numbers:
        prefix, scale = units.prefix(sorted(map(abs, numbers))[(len(numbers) - 1) // 2])
        heading = f"{name.rpartition('_')[0]}_{prefix}{unit}"
    decimals = _common_decimals([v / scale for v in numbers], names_rows)

    def cell(value: Any, error: Any) -> str:
        if not isinstance(value, float):
            return str(value)
        if isinstance(error, float) and 0 < error < math.inf:
            return units.with_uncertainty(value / scale, error / scale)
        if decimals is not None:
            return f"{value / scale:.{decimals}f}"
        return units.significant(value / scale, _SIGNIFICANT_DIGITS)

    cells = [cell(value, error) for value, error in zip_longest(values, errors or ())]
    return PrintedColumn(heading, cells, _is_text(values), names_rows)


def _common_decimals(numbers: list[float], names_rows: bool) -> int | None:
    """The decimals for a column of round numbers, or of numbers that must differ in each row."""
    if not any(numbers):
        return 0
    step = min((b - a for a, b in pairwise(sorted(set(numbers)))), default=math.inf)
    largest = max(map(abs, numbers))
    most = _SIGNIFICANT_DIGITS - 1 - math.floor(math.log10(largest))
    if names_rows:
        most = max(most + 1, 1 - math.floor(math.log10(min(step, largest))))
    if most > _MOST_DECIMALS:
        return None
    for decimals in range(max(most, 0) + 1):
        if all(math.isclose(round(v, decimals), v, rel_tol=1e-9) for v in numbers):
            return decimals
    return max(most, 0) if names_rows else None


def _aligned(cells: list[str]) -> list[str]:
    """Pad numbers on the right, so that the ± signs or else the decimal points are in line."""
    mark = " ± " if any(" ± " in cell for cell in cells) else "."
    tails = [len(cell) - cell.index(mark) if mark in cell else 0 for cell in cells]
    longest = max(tails, default=0)
    return [cell + " " * (longest - tail) for cell, tail in zip(cells, tails, strict=True)]


def _least_width(column: PrintedColumn) -> int:
    return min(column.width, _NARROWEST_TEXT) if column.is_text else column.width


def _total(widths: Sequence[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _widths(block: Sequence[PrintedColumn], width: int) -> list[int]:
    """Narrow the widest text, one character at a time, until the block fits."""
    widths = [min(column.width, width) for column in block]
    texts = [index for index, column in enumerate(block) if column.is_text]
    while (
        texts and _total(widths) > width and widths[index := max(texts, key=widths.__getitem__)] > 1
    ):
        widths[index] -= 1
    return widths


def _lines(block: Sequence[PrintedColumn], widths: Sequence[int]) -> str:
    lines = []
    for row in zip(*([column.heading, *column.cells] for column in block), strict=True):
        wrapped = [_wrap(cell, width) for cell, width in zip(row, widths, strict=True)]
        for parts in zip_longest(*wrapped, fillvalue=""):
            cells = map(_pad, parts, widths, (column.is_text for column in block))
            lines.append(_GAP.join(cells).rstrip() + "\n")
    return "".join(lines)


def _wrap(cell: str, width: int) -> list[str]:
    if cell_len(cell) <= width:
        return [cell]
    # A Chinese or Japanese character is two cells wide.
    return textwrap.wrap(cell, width if cell_len(cell) <= len(cell) else max(width // 2, 1))


def _pad(cell: str, width: int, is_text: bool) -> str:
    space = " " * (width - cell_len(cell))
    return cell + space if is_text else space + cell


def _is_text(values: Sequence[Any]) -> bool:
    return all(isinstance(value, str) for value in values)


def _piped(name: str, value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    if name.endswith("_u"):
        return f"{value:#.2g}".rstrip(".")
    return f"{value:.0f}" if 1e3 <= abs(value) < 1e13 else f"{value:#.4g}"
