"""Binary formats by their first bytes, so that a format that vrc does not read can be named."""

import struct
import zipfile
import zlib
from pathlib import Path
from tokenize import TokenError

from vrc.core.errors import VrcError

HDF5 = b"\x89HDF\r\n\x1a\n"
ZIP = b"PK\3\4"
UNCALCULATED = "#UNCALCULATED!"
"""Stands for a workbook's formula that has no value."""

DAMAGE = (
    *(ArithmeticError, AttributeError, EOFError, LookupError, MemoryError, OSError, RuntimeError),
    *(SyntaxError, TokenError, TypeError, ValueError, struct.error, zipfile.BadZipFile, zlib.error),
)
"""What the readers of binary formats and their libraries raise for a damaged file."""

_UNPACK = "Unpack it first, and give the unpacked file or folder."
_SAVE = "Open it in its own program, and save it as .xlsx or CSV."
_EXPORT = "Export the traces as Touchstone or CSV."
_BY_BYTES = {
    b"\xd0\xcf\x11\xe0": ("an Excel 97-2003 workbook (.xls) or a protected Office file", _SAVE),
    b"\x1f\x8b": ("a gzip archive", _UNPACK),
    b"BZh9": ("a bzip2 archive", _UNPACK),
    b"\xfd7zXZ": ("an xz archive", _UNPACK),
    b"7z\xbc\xaf": ("a 7-Zip archive", _UNPACK),
    b"Rar!": ("a RAR archive", _UNPACK),
    b"TDSm": ("a LabVIEW TDMS file", "Save it as .lvm or CSV."),
    b"\x93NUMPY": ("a single NumPy array (.npy)", "Save it with its frequencies by numpy.savez."),
    b"PAR1": ("a Parquet table", "Save it as CSV."),
    b"SQLite format": ("an SQLite database", "Save the table as CSV."),
    b"# Created by Octave": ("an Octave text file", "Save it with 'save -v7'."),
    b"%PDF": ("a PDF document", _EXPORT),
    **dict.fromkeys((b"\x89PNG", b"\xff\xd8\xff", b"GIF8"), ("a picture", _EXPORT)),
    **dict.fromkeys((b"\x80\2", b"\x80\3", b"\x80\4", b"\x80\5"), ("a Python pickle", _EXPORT)),
    **dict.fromkeys((b"<!doctype html", b"<!DOCTYPE html", b"<html"), ("a web page", _EXPORT)),
    b"<?xml": ("an XML document", _EXPORT),
    **dict.fromkeys((b'{"', b"{\n", b"{\r", b"[{"), ("a JSON document", _EXPORT)),
    b"version https://git-lfs": ("a Git LFS pointer", "Fetch the data with 'git lfs pull'."),
}
_MARKS = tuple(_BY_BYTES)
_BY_SUFFIX = {
    ".ods": ("an OpenDocument spreadsheet", _SAVE),
    ".xlsb": ("a binary Excel workbook", _SAVE),
    ".numbers": ("a Numbers spreadsheet", _SAVE),
    ".docx": ("a Word document", _EXPORT),
    ".tar": ("a tar archive", _UNPACK),
    ".fig": ("a MATLAB figure", "Save the variables in a .mat file."),
    **dict.fromkeys(
        (".sta", ".csa", ".cst", ".znx", ".zvx", ".chx"), ("an analyser's saved state", _EXPORT)
    ),
}


def first_bytes(path: Path) -> bytes:
    """Enough of a file to recognise its format, or nothing if the path is not a file."""
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(4096)


def _members(path: Path) -> list[str] | None:
    """The names in a zip archive, or None if it is damaged."""
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
        return None


def is_workbook(path: Path, head: bytes) -> bool:
    """Whether the file is an Excel workbook (.xlsx), possibly a damaged one."""
    if not head.startswith(ZIP):
        return False
    return path.suffix.lower() in (".xlsx", ".xlsm") or "xl/workbook.xml" in (_members(path) or ())


def is_campaign(path: Path, head: bytes) -> bool:
    """Whether it is a campaign file. Any other HDF5 file holds a laboratory's own arrays."""
    if not head.startswith(HDF5):
        return False
    from . import store

    with store.reading(path) as file:
        marked = str(store.attribute(file, "format")) == store.FORMAT
        return marked or ("measured" in file and "states" in file)


def is_arrays(path: Path, head: bytes) -> bool:
    """Whether it is a MATLAB, NumPy or HDF5 file. MATLAB 4 has no mark, so the name counts too."""
    suffix = path.suffix.lower()
    if head.startswith(ZIP) and suffix != ".npz":
        return all(name.endswith(".npy") for name in _members(path) or [""])
    matlab = head[:6] == b"MATLAB" and head[126:128] in (b"IM", b"MI") and suffix != ".fig"
    named = suffix in (".mat", ".npz") and not head.startswith(_MARKS)
    return matlab or named or head.startswith(HDF5)


def refuse_other_format(path: Path, head: bytes) -> None:
    """Name the format of a file that should be text or a workbook, and is something else."""
    found = None
    if head.startswith(_MARKS):
        found = next(kind for mark, kind in _BY_BYTES.items() if head.startswith(mark))
    if b"\0" in head:
        found = _BY_SUFFIX.get(path.suffix.lower(), found)
    if not found and head.startswith(ZIP):
        found = "a zip archive", _UNPACK
    if found:
        raise VrcError(f"{path} is {found[0]}, which vrc does not read. {found[1]}")
