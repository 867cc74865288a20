"""An Excel workbook as text with semicolons, so that the readers of text files can read it."""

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
from vrc.files.formats import DAMAGE

MAX_UNPACKED_BYTES = 2**29
MAX_CELLS = 2**23
MAX_ROWS = 2**20
"""A sheet in Excel cannot have more."""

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
                size = sum(member.file_size for member in archive.infolist())
            if size > MAX_UNPACKED_BYTES:
                raise _too_large(path, f"{size:,} bytes unpacked", MAX_UNPACKED_BYTES)
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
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


def _sheets(path: Path, book: Any, max_rows: int | None) -> Iterator[tuple[str, str]]:
    count = 0
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state a wrong size
        rows: list[tuple[str, int]] = []
        for row in islice(sheet.iter_rows(), max_rows):
            if (count := count + max(len(row), 1)) > MAX_CELLS:
                raise _too_large(path, "too many cells", MAX_CELLS)
            if len(rows) == MAX_ROWS:
                raise _too_large(path, "too many rows", MAX_ROWS)
            rows.append((";".join(map(_cell, row)), max(len(row), 1)))
        if any(line.strip(";") for line, _ in rows):
            width = max(length for _, length in rows)
            if (count := count + sum(width - length for _, length in rows)) > MAX_CELLS:
                raise _too_large(path, "too many cells", MAX_CELLS)
            yield sheet.title, "".join(f"{line}{';' * (width - n)}\n" for line, n in rows)


def _cell(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if type(value) in (int, float):
        return f"{100 * value:.15g}%" if "%" in cell.number_format else repr(value)
    text = " ".join(str(value).split()).replace('"', '""')
    return f'"{text}"' if ";" in text or '"' in text else text
