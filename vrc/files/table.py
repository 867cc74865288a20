"""A table of numbers under a heading, in any text file."""

import csv
import re
from dataclasses import dataclass
from itertools import islice, takewhile
from pathlib import Path

import numpy as np

from vrc.core.errors import VrcError
from vrc.core.limits import check_size
from vrc.core.types import Array, Ints

from .text import Text, check_no_more_rows, is_row, is_spoilt_row, separator


def cells(line: str, mark: str) -> list[str]:
    """A heading's cells, in step with the numbers below it."""
    line = line.strip(" ").lstrip("!#% ").replace("\0", "")
    if mark == " ":  # a unit in brackets belongs to the name before it
        line = re.sub(r" +(?=[(\[])", "", line)
    found = [
        cell.strip() for cell in next(csv.reader([line], delimiter=mark, skipinitialspace=True))
    ]
    while found and not found[-1]:
        found.pop()
    return [cell for cell in found if cell or not mark.isspace()]


@dataclass(frozen=True)
class Table:
    """A block of numbers under its heading.

    Attributes:
        names: Each column's name, or none at all if no line above has as many cells.
        values: The numbers [row, column]. A cell that is empty or text is NaN.
        head: The lines above the numbers.
        mark: The separator.
        offsets: Where each row starts, for `Text.error`.
        end: Where the block ends.
    """

    names: tuple[str, ...]
    values: Array
    head: tuple[str, ...]
    mark: str
    offsets: Ints
    end: int


def find_table(text: Text, start: int = 0) -> Table:
    """The first block of numbers from this byte on."""
    above = [*takewhile(lambda line: not is_row(line[1]), text.lines(start))]
    first, head = next(islice(text.lines(start), len(above), None), None), [x[1] for x in above]
    if first is None or not len((rows := text.rows(first[0])).counts):
        raise VrcError(
            f"{text.path} holds no table of plain numbers. Save it as Touchstone or CSV, "
            "with no units or brackets in the cells."
        )
    check_size(text.path, points=len(rows.counts))
    width, mark = int(rows.counts[0]), separator(first[1])
    if len(odd := np.flatnonzero(rows.counts != width)):
        if odd[0] == len(rows.counts) - 1 and rows.counts[-1] < width:
            raise text.incomplete(rows)
        message = f"{rows.counts[odd[0]]} values, where the first row has {width}. Mend the row."
        raise text.error(rows.offsets[odd[0]], message)
    if head and is_spoilt_row(head[-1]) and len(cells(head[-1], mark)) == width:
        raise text.spoilt(above[-1][0])
    names = _heading([cells(line, mark) for line in head[:-9:-1]], width, mark)
    return Table(names, rows.values.reshape(-1, width), tuple(head), mark, rows.offsets, rows.end)


def _heading(lines: list[list[str]], width: int, mark: str) -> tuple[str, ...]:
    """The nearest line that fits the columns, joined to its names if it is a row of units."""
    found = [line for line in lines if len(line) == width]
    if not found and not mark.isspace():  # the last columns may be empty
        found = [line[:width] for line in lines[:1] if len(line) > width]
    if len(found) > 1 and re.fullmatch(r"\W*(.?hz)?\W*", found[0][0], re.IGNORECASE):
        return tuple(f"{name} {unit}" for unit, name in zip(*found[:2], strict=True))
    return tuple(found[0]) if found else ()


def read_table(path: str | Path) -> Table:
    """The one table of numbers in a text file, whatever titles stand above it."""
    text = Text.read(Path(path))
    table = find_table(text)
    check_no_more_rows(text, table.end)
    return table
