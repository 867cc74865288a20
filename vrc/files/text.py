"""Text files as they are really saved: any encoding, line end, separator and decimal mark."""

import codecs
import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, takewhile
from pathlib import Path

import numpy as np

from ..errors import VrcError
from ..limits import check_size
from ..types import Array, Floats, Ints
from . import kernels

MAX_TEXT_BYTES = 2**29
MAX_NUMBERS = 2**26
MAX_HEAD_LINES = 10_000
MAX_LINE = 2**16

NUMBER = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_LINE = re.compile(rb"[^\r\n]+")
_WIDE = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Where the zero bytes fall in two Latin letters, for a file with no byte-order mark.
_UNMARKED = {"x0x0": "utf-16-le", "0x0x": "utf-16-be", "x000": "utf-32-le", "000x": "utf-32-be"}


def decode(data: bytes) -> str:
    """Text from UTF-8, -16 or -32, with or without a byte-order mark, or else Windows-1252."""
    zeros = "".join("x" if byte else "0" for byte in data[:4])
    wide = _WIDE.get(data[:4]) or _WIDE.get(data[:2]) or _UNMARKED.get(zeros)
    try:
        return data.decode(wide or "utf-8").replace("\ufeff", "")
    except UnicodeDecodeError:
        return data.removeprefix(codecs.BOM_UTF8).decode(wide or "cp1252", "replace")


def read_bytes(path: Path) -> bytes:
    """A whole file that is neither missing, empty nor past the limit."""
    if not path.is_file():
        raise VrcError(f"{path}: {'not a file' if path.exists() else 'no such file'}.")
    if (size := path.stat().st_size) > MAX_TEXT_BYTES:
        raise VrcError(f"{path}: {size:,} bytes of text, past the limit of {MAX_TEXT_BYTES:,}.")
    if not size:
        raise VrcError(f"{path}: the file is empty. Save or copy it again.")
    return path.read_bytes()


@dataclass(frozen=True)
class Rows:
    """A run of lines of numbers: all their values, and each line's count and first byte."""

    values: Floats
    counts: Ints
    offsets: Ints
    end: int


@dataclass(frozen=True)
class Text:
    """A file's text in UTF-8. Places in it are byte offsets."""

    path: Path
    data: bytes

    @classmethod
    def read(cls, path: Path) -> "Text":
        data = read_bytes(path)
        if b"\0" in data[:4] or not data.isascii():
            data = decode(data).replace("\u2212", "-").replace("\xa0", " ").encode()
        if b"\0" in data[:1024]:
            raise VrcError(f"{path} is not a text file. Save it as Touchstone or CSV.")
        return cls(path, data)

    def error(self, offset: int, message: str) -> VrcError:
        """An error that names the line."""
        before = self.data[:offset]
        line = 1 + (before.count(b"\n") or before.count(b"\r"))
        return VrcError(f"{self.path}, line {line}: {message}")

    def lines(self, start: int = 0) -> Iterator[tuple[int, str]]:
        """The next lines that hold something, each with its offset: enough for any heading."""
        for match in islice(_LINE.finditer(self.data, start), MAX_HEAD_LINES):
            line = self.data[match.start() : min(match.end(), match.start() + MAX_LINE)]
            if line.strip(b' \t,;"\x1a'):
                yield match.start(), line.decode(errors="replace")

    def rows(self, start: int) -> Rows:
        """The lines of numbers from here to the next line of text. `!` and `%` start comments."""
        first = next((line for _, line in self.lines(start) if is_row(line)), "")
        classes = np.zeros(256, np.uint8)
        classes[list(b' \t"\x1a\f')] = kernels.BLANK
        classes[list(f";{separator(first).strip()}".encode())] = kernels.SEPARATOR
        classes[list(b"!%")] = kernels.COMMENT
        classes[list(b"\r\n")] = kernels.NEWLINE
        data, room, end = np.frombuffer(self.data, np.uint8), len(self.data) // 64 + 16, -1
        while end < 0:
            if room == MAX_NUMBERS:
                raise VrcError(f"{self.path}: more numbers than the limit of {MAX_NUMBERS:,}.")
            room = min(8 * room, MAX_NUMBERS)
            values, (ends, offsets) = np.empty(room), np.empty((2, room), np.int32)
            end, count, marks = kernels.scan(data, start, classes, values, ends, offsets)
        if marks == kernels.POINT | kernels.COMMA:
            raise VrcError(
                f"{self.path}: the numbers have both commas and points, so the decimal mark is "
                "not clear. Save them with one decimal mark and no thousands separator."
            )
        counts = ends[:count].copy()
        counts[1:] -= ends[:count][:-1]
        rows = Rows(values[: ends[count - 1] if count else 0], counts, offsets[:count], end)
        if end == len(self.data) and count > 3 and self.data[-1:] not in b"\r\n":
            self._check_last_number(rows)
        return rows

    def _check_last_number(self, rows: Rows) -> None:
        """A copy that stops inside 1.23e-05 leaves a number, and a very wrong one."""
        lines = [next(self.lines(offset))[1] for offset in rows.offsets[-12:].tolist()]
        *others, last = (re.sub(r"\d", "0", "".join(NUMBER.findall(x)[-1:])) for x in lines)
        shapes = {other.lstrip("+-").replace("+", "-").lower() for other in others}
        last, shape = last.lstrip("+-").replace("+", "-").lower(), shapes.pop()
        if not shapes and "e" in shape and shape != last and shape.startswith(last):
            raise self.incomplete(rows)

    def incomplete(self, rows: Rows) -> VrcError:
        message = "the last row is incomplete: the file is cut off. Copy or save it again."
        return self.error(rows.offsets[-1], message)


def separator(row: str) -> str:
    """What parts the cells of a line of numbers: a semicolon, a comma, a bar, a tab or a space."""
    row = re.sub(r'"[^"]*"', "0", row.partition("!")[0]).strip()
    words = row.rstrip(", ").split()
    decimal = len(words) > 1 and all(
        "," not in word or (NUMBER.fullmatch(word) and "," not in (word[0], word[-1]))
        for word in words
    )
    return next((mark for mark in (";|\t" if decimal else ";|,\t") if mark in row), " ")


def is_row(line: str) -> bool:
    """Whether a line is data: it starts with a number, and holds mostly numbers."""
    words = re.findall(r'[^\s,;|"]+', line.partition("!")[0])[:64]
    numbers = [bool(NUMBER.fullmatch(word)) for word in words if word.lower() != "nan"]
    return len(words) > 1 and numbers[:1] == [True] and 2 * sum(numbers) > len(numbers)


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
    head = [line for _, line in takewhile(lambda x: not is_row(x[1]), text.lines(start))]
    first = next(islice(text.lines(start), len(head), None), None)
    if first is None or not len((rows := text.rows(first[0])).counts):
        raise VrcError(f"{text.path} holds no table of numbers. Save it as Touchstone or CSV.")
    check_size(text.path, points=len(rows.counts))
    width, mark = int(rows.counts[0]), separator(first[1])
    if len(odd := np.flatnonzero(rows.counts != width)):
        if odd[0] == len(rows.counts) - 1 and rows.counts[-1] < width:
            raise text.incomplete(rows)
        message = f"{rows.counts[odd[0]]} values, where the first row has {width}. Mend the row."
        raise text.error(rows.offsets[odd[0]], message)
    headings = [row for line in head[:-9:-1] if len(row := cells(line, mark)) == width]
    if len(headings) > 1 and all(
        re.fullmatch(r"\W*(.?hz|deg|°|)\W*", c, re.I) for c in headings[0][:1]
    ):
        headings[0] = [f"{name} {unit}" for unit, name in zip(*headings[:2], strict=True)]
    names = tuple(headings[0]) if headings else ()
    return Table(names, rows.values.reshape(-1, width), tuple(head), mark, rows.offsets, rows.end)


def check_no_more_rows(text: Text, start: int) -> None:
    """Text may follow the numbers, but numbers after it would be lost in silence."""
    for index, (_, line) in enumerate(text.lines(start)):
        if is_row(line) or (
            index == 0 and re.match(r'[\s"]*[-+]?[\d#]\S*\s*[,;\s]\s*"?[-+]?\d', line)
        ):
            found = next(text.lines(start))[1].strip()
            raise text.error(start, f"{found!r:.50} is not a row of numbers. Mend or remove it.")


def read_table(path: str | Path) -> Table:
    """The one table of numbers in a text file, whatever titles stand above it."""
    text = Text.read(Path(path))
    table = find_table(text)
    check_no_more_rows(text, table.end)
    return table
