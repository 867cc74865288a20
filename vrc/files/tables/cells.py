"""The cells of a line, and rows whose cells are not all plain numbers."""

import csv
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from vrc.core.errors import VrcError
from vrc.core.types import Array, Floats, Ints
from vrc.files.scanner import LINE
from vrc.files.text import COMPLEX, MAX_LINE, Text
from vrc.files.words import NUMBER

MAX_CELLS = 2**25
_SUMMARY = re.compile(r"(totals?|sum|mean|average):?", re.IGNORECASE)
_CHUNK = 20_000
_MAX_NUMBER_LENGTH = 100


@dataclass(frozen=True, eq=False)
class Cells:
    """The rows of a table.

    Attributes:
        values: The numbers [row, column]. A cell that is empty, text or complex is NaN.
        offsets: Where each row starts, for `Text.error`.
        end: Where the rows end.
        special: By its index, each column that holds text or complex numbers.
        percent: The indices of the columns whose numbers have a percent sign.
    """

    values: Floats
    offsets: Ints
    end: int
    special: dict[int, Array] = field(default_factory=dict)
    percent: frozenset[int] = frozenset()


def split(line: str, mark: str) -> list[str]:
    """Every cell of a line, also the empty ones. A date and its time are one cell."""
    if mark == " ":
        line = re.sub(r"(?<=\d) (?=\d\d?:\d\d)", "T", " ".join(line.split()))
    if '"' in line:
        try:
            found = next(csv.reader([line], delimiter=mark, skipinitialspace=True))
            return [cell.strip() for cell in found]
        except csv.Error:
            pass
    return [cell.strip() for cell in line.split(mark)]


def value(cell: str) -> complex:
    """The real or complex number in a cell, or NaN. The signs % and ± are ignored."""
    if len(cell) > _MAX_NUMBER_LENGTH:
        return np.nan
    if NUMBER.fullmatch(plain := cell.rstrip("% ").lstrip("± ")) or plain.lower() == "-inf":
        return float(plain.replace(",", "."))
    if found := COMPLEX.fullmatch(cell):
        real, imaginary = (part.replace(",", ".").replace(" ", "") for part in found.groups("0"))
        return complex(float(real), float(imaginary.removeprefix("+")))
    return np.nan


def is_number(cell: str) -> bool:
    """Whether a cell holds a real or a complex number."""
    return bool(NUMBER.fullmatch(cell)) or (number := value(cell)) == number


def read_cells(text: Text, start: int, mark: str, key: int, width: int, texts: set[int]) -> Cells:
    """Read rows for as long as the column `key` holds a number. This is slower than `Text.rows`.

    The columns with an index in `texts` are also kept as text.
    """
    offsets: list[int] = []
    rows = _rows(text, start, mark, key, width, offsets, 0 in texts)
    columns: list[list[Array]] = [[] for _ in range(width)]
    words: dict[int, list[str]] = {index: [] for index in texts}
    percent, marks = set(), set()
    while chunk := list(islice(rows, _CHUNK)):
        if len(offsets) * width > MAX_CELLS:
            raise VrcError(f"{text.path}: more cells than the limit of {MAX_CELLS:,}. Split it.")
        for index, cells in enumerate(zip(*chunk, strict=True)):
            columns[index].append(numbers := _numbers(cells))
            if index in words:
                words[index] += map(sys.intern, cells)
            elif not np.isnan(numbers).all():
                joined = "".join(cells)
                marks |= {sign for sign in ".," if sign in joined}
                if "%" in joined:
                    percent.add(index)
    end = offsets.pop()
    if len(marks) > 1:
        text.refuse_thousands(start, end)
    whole = [np.concatenate(chunks) for chunks in columns]
    special = {index: np.array(found, object) for index, found in words.items()}
    special |= {index: column for index, column in enumerate(whole) if column.dtype.kind == "c"}
    real = [np.full(len(c), np.nan) if c.dtype.kind == "c" else c for c in whole]
    return Cells(np.stack(real, axis=1), np.array(offsets), end, special, frozenset(percent))


def _numbers(cells: tuple[str, ...]) -> Array:
    if "_" not in "".join(cells):  # Python would read 1_2 as 12
        try:
            return np.array(cells, float)
        except ValueError:
            pass
    known = {cell: value(cell) for cell in {*cells}}
    return np.array([known[cell] for cell in cells])


def _rows(
    text: Text, start: int, mark: str, key: int, width: int, offsets: list[int], text_first: bool
) -> Iterator[list[str]]:
    """Each row with `width` cells. `offsets` receives the start of each, and then their end."""
    needed, end = 0, len(text.data)
    for match in LINE.finditer(text.data, start):
        line = match[0][:MAX_LINE].decode(errors="replace")
        if offsets and (not line.strip(' \t,;"\x1a') or line.lstrip()[:1] in ("!", "%")):
            continue
        row = split(line, mark)
        titled = key > 0 and not text_first and row[0] and not is_number(row[0])
        if offsets and (len(row) <= key or not is_number(row[key]) or titled):
            end = match.start()
            break
        if text_first and _SUMMARY.fullmatch(row[0]):
            raise text.error(match.start(), f"{row[0]!r} is not a row of data. Remove this row.")
        needed = needed or 1 + max(i for i, cell in enumerate(row) if is_number(cell))
        if len(row) < needed and not any(text.lines(match.end())):
            raise text.incomplete(match.start())
        if len(row) < needed or any(row[width:]):
            message = f"{len(row)} values, where the table has {width} columns. Correct this row."
            raise text.error(match.start(), message)
        offsets.append(match.start())
        yield row[:width] + [""] * (width - len(row))
    offsets.append(end)
