"""Text files as they are really saved: any encoding, line end, separator and decimal mark."""

import codecs
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from vrc.core.errors import VrcError, naming

from . import formats
from .scanner import LINE, Rows, scan
from .words import NUMBER

MAX_TEXT_BYTES = 2**29
MAX_HEAD_LINES = 10_000
MAX_LINE = 2**19
MAX_BLOCKS = 100_000

_UNSIGNED = NUMBER.pattern.removeprefix("[-+]?")
COMPLEX = re.compile(
    rf"\(?(?:({NUMBER.pattern}) ?(?=[-+]))?(\+? ?[-+]? ?{_UNSIGNED}) ?\*?[ijIJ]\)?", re.ASCII
)
"""A complex number as MATLAB, NumPy or a spreadsheet writes it."""

_PLAIN_ROW = re.compile(rf"\s*{NUMBER.pattern}(?:\s+{NUMBER.pattern})+\s*", re.ASCII)
# A frequency with two thousands separators or more cannot be mistaken for a decimal.
_GROUPED = re.compile(
    rb'(?:(?<=[\n;,\t])"\d{1,3}(?:,\d{3}){2,}|(?<=[\n;\t])\d{1,3}(?:,\d{3}){2,}(?=[.\d]*[;\t])'
    rb'|(?<=[\n;,\t])"?\d{1,3}(?:\.\d{3}){2,})(?!\d)'
)
_THOUSANDS = re.compile(
    r"""(?:^(?=.*[;\t])|["\t;]|(?:^|,)(?=-?\d+[ '’]))"""
    r"""(-?[1-9]\d{0,2}(?:(?:,\d{3})+\.\d+|(?:\.\d{3})+,\d+|(?:[ '’]\d{3})+(?:[.,]\d+)?))"""
    r"""(?=["\t;,]|$)"""
)
_AS_ZEROS = bytes.maketrans(b"123456789,", b"000000000.")
_SAMPLE_BYTES = 2048
_AMBIGUOUS = re.compile(rb"(?<![\d.])(?:(?<!,)[1-9]\d{0,2},|[1-9]\d{0,2}\.)\d{3}(?![\deE])")
_WIDE = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Where the zero bytes fall in two Latin letters, for a file with no byte-order mark.
_UNMARKED = {"x0x0": "utf-16-le", "0x0x": "utf-16-be", "x000": "utf-32-le", "000x": "utf-32-be"}
_CONTROL = bytes({*range(32)} - {*b"\t\r\n"})
_FEW_BYTES = 4
"""With fewer control characters at its start, a file is damaged text and not a binary file."""

NUL = "there is a zero byte (NUL) in the text. Remove it, or copy the file again."
SHEET = "Sheet: "


def decode(data: bytes) -> str:
    """Text from UTF-8, -16 or -32, with or without a byte-order mark, or else Windows-1252."""
    zeros = "".join("x" if byte else "0" for byte in data[:4])
    wide = _WIDE.get(data[:4]) or _WIDE.get(data[:2]) or _UNMARKED.get(zeros)
    try:
        return data.decode(wide or "utf-8").replace("\ufeff", "")
    except UnicodeDecodeError:
        return data.removeprefix(codecs.BOM_UTF8).decode(wide or "cp1252", "replace")


def read_bytes(path: Path) -> bytes:
    """A whole file that is neither missing, empty nor over the limit."""
    if not path.is_file():
        raise VrcError(f"{path}: {'not a file' if path.exists() else 'no such file'}.")
    with path.open("rb", buffering=0) as file:
        if (size := os.fstat(file.fileno()).st_size) > MAX_TEXT_BYTES:
            raise VrcError(f"{path}: {size:,} bytes of text, over the limit of {MAX_TEXT_BYTES:,}.")
        if not size:
            raise VrcError(f"{path}: the file is empty. Save or copy it again.")
        return file.readall()


@dataclass(frozen=True)
class Text:
    """A file's text in UTF-8. Places in it are byte offsets.

    A workbook's sheets follow each other, each below a line with its name. `sheets` gives the
    offset of that line and the name. For `source_bytes`, see `scan`.
    """

    path: Path
    data: bytes
    sheets: tuple[tuple[int, str], ...] = ()
    source_bytes: int = 0

    @classmethod
    def read(cls, path: Path, source_bytes: int = 0, as_written: bool = False) -> "Text":
        """Minus signs and thousands are made plain, unless the text is wanted `as_written`."""
        data = read_bytes(path)
        if formats.is_workbook(path, data[:4]):
            return cls.of_workbook(path, as_written)
        formats.refuse_other_format(path, data[:4096])
        if as_written:
            return cls(path, decode(data).encode())
        if b"\0" in data[:4] or not data.isascii():
            text = re.sub(r"(?<=\d)[\xa0\u202f](?=\d{3}(?!\d))", "", decode(data))
            data = text.replace("\u2212", "-").replace("\xa0", " ").encode()
        sample = data[:_SAMPLE_BYTES]
        if b".000.000" in sample.translate(_AS_ZEROS) and _GROUPED.search(sample):
            data = _GROUPED.sub(lambda match: match[0].translate(None, b".,"), data)
        if b"\0" in data[:256]:
            if len(data[:256].translate(None, _CONTROL)) > len(data[:256]) - _FEW_BYTES:
                raise cls(path, data).error(data.index(0), NUL)
            raise VrcError(f"{path} is not a text file. Save it as Touchstone or CSV.")
        return cls(path, data, source_bytes=source_bytes)

    @classmethod
    def of_workbook(cls, path: Path, as_written: bool, max_rows: int | None = None) -> "Text":
        from .tables.workbook import read_sheets

        data, sheets = bytearray(), []
        for name, content in read_sheets(path, max_rows).items():
            sheets.append((len(data), name))
            content = content if as_written else content.replace("\u2212", "-")
            data += f"{SHEET}{name}\n{content}".encode(errors="replace")
        if not sheets:
            raise VrcError(f"{path}: the workbook is empty. Save or copy it again.")
        return cls(path, bytes(data), tuple(sheets))

    def sheet(self, offset: int) -> tuple[int, str]:
        """The start and the name of the sheet that contains this byte."""
        return max((sheet for sheet in self.sheets if sheet[0] <= offset), default=(0, ""))

    def place(self, offset: int) -> str:
        """The line of this byte, or its sheet and row."""
        start, sheet = self.sheet(offset)
        above = self.data.count(b"\n", start, offset) or self.data.count(b"\r", start, offset)
        return f"sheet {sheet!r}, row {above}" if sheet else f"line {above + 1}"

    def error(self, offset: int, message: str) -> VrcError:
        """An error that names the line. If the line has a `known_fault`, that is the cause."""
        return VrcError(f"{self.path}, {self.place(offset)}: {self.known_fault(offset) or message}")

    def known_fault(self, offset: int) -> str:
        """Why a cell of this line is not read as a number, if that is known."""
        line = next(self.lines(offset), (0, ""))[1][:_SAMPLE_BYTES]
        if formats.UNCALCULATED in line:
            return (
                "a formula has no saved value, because it was never calculated. Open the workbook "
                "in a spreadsheet program, and save it again."
            )
        if found := _THOUSANDS.search(line):
            return f"{found[1]!r:.30} has a thousands separator. Save the numbers without it."
        return ""

    def lines(self, start: int = 0) -> Iterator[tuple[int, str]]:
        """The next lines that hold something, each with its offset: enough for any heading."""
        for match in islice(LINE.finditer(self.data, start), MAX_HEAD_LINES):
            line = self.data[match.start() : min(match.end(), match.start() + MAX_LINE)]
            if line.strip(b' \t,;"\x1a'):
                yield match.start(), line.decode(errors="replace")

    def rows(self, start: int, mark: str | None = None) -> Rows:
        """The lines of numbers from here to the next line of text. `!` and `%` start comments."""
        mark = mark or separator(next((line for _, line in self.lines(start) if is_row(line)), ""))
        with naming(self.path):
            rows = scan(self.data, start, f";{mark.strip()}".encode(), self.source_bytes)
        if rows.both_marks:
            self.refuse_thousands(start, rows.end)
        if rows.end == len(self.data) and len(rows.counts) > 3 and self.data[-1:] not in b"\r\n":
            self._check_last_number(rows)
        return rows

    def refuse_thousands(self, start: int, end: int) -> None:
        """For a block with both decimal marks: refuse a number such as 2,000."""
        if found := _AMBIGUOUS.search(self.data, start, end):
            raise self.error(
                found.start(),
                f"the file has both commas and points, so {found[0].decode()} may mean thousands. "
                "Save it with one decimal mark and no thousands separator.",
            )

    def _check_last_number(self, rows: Rows) -> None:
        """A copy that stops inside 1.23e-05 leaves a number, and a very wrong one."""
        lines = [next(self.lines(offset))[1] for offset in rows.offsets[-12:].tolist()]
        *others, last = (re.sub(r"\d", "0", "".join(NUMBER.findall(x)[-1:])) for x in lines)
        shapes = {other.lstrip("+-").replace("+", "-").lower() for other in others}
        last, shape = last.lstrip("+-").replace("+", "-").lower(), shapes.pop()
        if not shapes and "e" in shape and shape != last and shape.startswith(last):
            raise self.incomplete(rows.offsets[-1])

    def damaged(self, offset: int) -> VrcError:
        found = next(self.lines(offset), (0, ""))[1].strip()
        message = f"{found[:30]!r} is not a row of numbers. Correct or remove this line."
        return self.error(offset, NUL if "\0" in found else message)

    def no_end(self) -> VrcError:
        return VrcError(f"{self.path} has BEGIN and no END: it is cut off. Copy it again.")

    def check_blocks(self, count: int) -> None:
        if count > MAX_BLOCKS:
            raise VrcError(f"{self.path}: more blocks than the limit of {MAX_BLOCKS:,}. Split it.")

    def incomplete(self, offset: int) -> VrcError:
        message = "the last row is incomplete: the file is cut off. Copy or save it again."
        return self.error(offset, message)


def separator(row: str) -> str:
    """The separator in a line of numbers: a semicolon, a comma, a bar, a tab or a space."""
    if not re.search(r"[;|,\t]", row):
        return " "
    row = re.sub(r'"[^"]*"', "0", _uncommented(row)).strip()
    words = row.rstrip(", ").split()
    decimal = len(words) > 1 and all(
        "," not in word or (NUMBER.fullmatch(word) and "," not in (word[0], word[-1]))
        for word in words
    )
    return next((mark for mark in (";|\t" if decimal else ";|,\t") if mark in row), " ")


def _uncommented(line: str) -> str:
    return re.sub(r"#[A-Z/0]{3,}!?", "nan", line).partition("!")[0]


def _numeric(line: str) -> list[bool]:
    words = re.findall(r'[^\s,;|"]+', _uncommented(line)[:1024])
    return [
        bool(NUMBER.fullmatch(word) or COMPLEX.fullmatch(word))
        or word[-3:].lower() in ("nan", "inf")
        for word in words
    ]


def is_row(line: str) -> bool:
    """Whether a line is data: it starts with a number, and holds mostly numbers."""
    if _PLAIN_ROW.fullmatch(line):
        return True
    numeric = _numeric(line)
    return len(numeric) > 1 and numeric[0] and 2 * sum(numeric) > len(numeric)


def is_damaged_row(line: str) -> bool:
    """Whether a line would be data if its first cell were a number."""
    numeric = _numeric(line)
    return 2 * sum(numeric) > len(numeric) > 2 and not re.match(r'[\s"]*(#[^A-Z]|%)', line)


def check_no_more_rows(text: Text, start: int) -> None:
    """Allow text below the numbers, but refuse more numbers, which would be lost."""
    rest = [line for _, line in text.lines(start)]
    if rest and rest[0].startswith("\0"):
        raise text.error(start, "zero bytes follow the data: the file is cut off. Copy it again.")
    is_lost = rest and rest[0].lstrip('" ')[0].isdigit() and text.known_fault(start)
    if is_lost or any(map(is_row, rest)) or any(map(is_damaged_row, rest[:1])):
        raise text.damaged(start)
