"""An Excel workbook as text with semicolons, so that the readers of text files can read it."""

import re
import threading
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl  # type: ignore[import-untyped, unused-ignore]

from vrc.core.errors import VrcError
from vrc.files.formats import DAMAGE, UNCALCULATED

MAX_UNPACKED_BYTES = 2**29
MAX_CELLS = 2**23
MAX_ROWS = 2**20
"""A sheet in Excel cannot have more."""

_MAX_PLACES = 2 * MAX_CELLS
_CHUNK = 2**22
# A program that writes formulas and does not calculate them leaves no value or 0, and this mark.
_PENDING = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_RESULT = re.compile(rb"</f>\s*<v>(?!0?</v>)")

_one_at_a_time = threading.Lock()
"""Two threads that both save and restore the warning filters would leave the wrong ones."""


def read_sheets(path: Path, max_rows: int | None = None) -> dict[str, str]:
    """The text of each sheet that is not empty, with one line for each row.

    A formula gives the value that was saved with it. Nothing is calculated and no macro runs.
    """
    with path.open("rb") as file, _one_at_a_time, warnings.catch_warnings():
        # openpyxl warns about styles and drawings that it does not keep. vrc needs none of them.
        warnings.filterwarnings("ignore", module="openpyxl")
        try:
            with zipfile.ZipFile(file) as archive:
                is_calculated = _survey(path, archive)
            book = openpyxl.load_workbook(
                file, read_only=True, data_only=is_calculated, keep_links=False
            )
            with closing(book):
                return dict(_sheets(path, book, max_rows))
        except VrcError:
            raise
        except DAMAGE as error:
            raise VrcError(
                f"{path} is cut off, damaged or not an Excel workbook ({error!s:.80}). "
                "Copy or save it again."
            ) from None


def _too_large(path: Path, what: str, limit: int) -> VrcError:
    return VrcError(f"{path}: {what}, over the limit of {limit:,} for a workbook. Save it as CSV.")


def _survey(path: Path, archive: zipfile.ZipFile) -> bool:
    """Check the limits, and return whether the formulas have saved values.

    Searching the bytes is about a hundred times faster than reading the cells.
    """
    if (size := sum(member.file_size for member in archive.infolist())) > MAX_UNPACKED_BYTES:
        raise _too_large(path, f"{size:,} bytes unpacked", MAX_UNPACKED_BYTES)
    cells, has_result, is_pending = 0, False, False
    for name in (name for name in archive.namelist() if name.endswith(".xml")):
        with archive.open(name) as member:
            while chunk := member.read(_CHUNK):
                if (cells := cells + chunk.count(b"</c>") + chunk.count(b":c>")) > MAX_CELLS:
                    raise _too_large(path, "too many cells", MAX_CELLS)
                has_result = has_result or bool(_RESULT.search(chunk))
                is_pending = is_pending or bool(_PENDING.search(chunk))
    return has_result or not is_pending


def _sheets(path: Path, book: Any, max_rows: int | None) -> Iterator[tuple[str, str]]:
    """Empty cells and rows at the end do not count: formatting alone can put one anywhere."""
    count = 0
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state a wrong size
        rows: dict[int, tuple[str, int]] = {}
        for number, row in enumerate(islice(sheet.iter_rows(), max_rows)):
            if number == MAX_ROWS:
                raise _too_large(path, "too many rows", MAX_ROWS)
            if (count := count + len(row)) > _MAX_PLACES:
                raise _too_large(path, "too many cells with the empty ones", _MAX_PLACES)
            cells = [*map(_cell, row)]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows[number] = ";".join(cells), len(cells)
        if rows:
            width = max(length for _, length in rows.values())
            if (count := count + sum(width - n for _, n in rows.values())) > _MAX_PLACES:
                raise _too_large(path, "too many cells with the empty ones", _MAX_PLACES)
            lines = (rows.get(number, ("", width)) for number in range(max(rows) + 1))
            yield sheet.title, "".join(f"{line}{';' * (width - n)}\n" for line, n in lines)


def _cell(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "f":
        return UNCALCULATED
    if type(value) in (int, float):
        return f"{100 * value:.15g}%" if "%" in cell.number_format else repr(value)
    text = " ".join(str(value).split()).replace('"', '""')
    return f'"{text}"' if ";" in text or '"' in text else text
