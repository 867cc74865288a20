"""Lines of numbers from bytes: in Python for a little text, and by a kernel for more.

Both give the same numbers, except in the last bits of one with over 17 digits or 22 decimals.
"""

import re
from dataclasses import dataclass

import numpy as np

from vrc.core.errors import VrcError
from vrc.core.types import Floats, Ints

from .sweeps import kernels

MAX_NUMBERS = 2**26
LINE = re.compile(rb"[^\r\n]+")

_PLAIN = b"0123456789+-.,eE \t"
_TEXT_LINE = re.compile(rb"[ \t]*(?!nan|inf)[a-z#\[]", re.IGNORECASE)
_FIRST_ROOM = 2**17
"""A large file may hold many small blocks, so the room for numbers starts small and grows."""

_PYTHON_BYTES = 2**20
"""A source up to this size is read without numba, in a fraction of the time that numba starts."""


@dataclass(frozen=True)
class Rows:
    """A run of lines of numbers.

    Attributes:
        values: The cells of all lines. One that is text, or empty, is NaN.
        counts: How many cells each line has.
        offsets: Where each line starts.
        end: Where the first line starts whose first cell is text, or else the data's length.
        both_marks: Whether both the point and the comma occur as decimal marks.
    """

    values: Floats
    counts: Ints
    offsets: Ints
    end: int
    both_marks: bool


def scan(data: bytes, start: int, separators: bytes, source_bytes: int = 0) -> Rows:
    """The lines of numbers from byte `start` on. `!` and `%` start comments.

    Blanks separate cells too. A comma is a decimal mark within quotes, or if it is no separator.
    `source_bytes` is the size of all the files that are read together with this one.
    """
    is_small = max(len(data), source_bytes) <= _PYTHON_BYTES
    if is_small and (rows := by_python(data, start, separators)):
        return rows
    return by_kernel(data, start, separators)


def by_python(data: bytes, start: int, separators: bytes) -> Rows | None:
    """See `scan`. None unless every cell is a plain number."""
    empty_cell = re.compile(rb"(?:^|[%s])\s*[%s]" % (separators, separators))
    spaced = bytes.maketrans(separators, b" " * len(separators))
    values: list[float] = []
    counts, offsets, marks, end = [], [], set(), len(data)
    for match in LINE.finditer(data, start):
        if _TEXT_LINE.match(match[0]):
            end = match.start()
            break
        line = match[0].partition(b"!")[0].rstrip(separators + b" \t")
        if line.translate(None, _PLAIN + separators) or empty_cell.search(line):
            return None
        line = line.translate(spaced)
        marks |= {mark for mark in b".," if mark in line}
        if cells := line.replace(b",", b".").split():
            try:
                values += map(float, cells)
            except ValueError:
                return None
            counts.append(len(cells))
            offsets.append(match.start())
    return Rows(
        np.array(values), np.array(counts, int), np.array(offsets, int), end, len(marks) > 1
    )


def by_kernel(data: bytes, start: int, separators: bytes) -> Rows:
    """See `scan`."""
    classes = kernels.byte_classes(separators)
    array, end = np.frombuffer(data, np.uint8), -1
    room = min(len(data) // 64 + 16, _FIRST_ROOM)
    while end < 0:
        if room == MAX_NUMBERS:
            raise VrcError(f"more numbers than the limit of {MAX_NUMBERS:,}. Split the file.")
        room = min(8 * room, MAX_NUMBERS)
        # As one block, the memory is reused for the next file and not returned to the system.
        values, indices = np.empty((2, room))
        ends, offsets = indices.view(np.int32).reshape(2, room)
        end, count, marks = kernels.scan(array, start, classes, values, ends, offsets)
    counts = ends[:count].copy()
    counts[1:] -= ends[:count][:-1]
    values = values[: ends[count - 1] if count else 0]
    if 8 * len(values) < room:  # one block of many must not hold room for the whole file
        values = values.copy()
    return Rows(values, counts, offsets[:count].copy(), end, marks == kernels.POINT | kernels.COMMA)
