"""Finished records on disk, each under a name made from all that it depends on."""

import errno
import hashlib
import io
import os
import sys
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from vrc.compute import checked
from vrc.core.errors import VrcError
from vrc.core.notices import warn
from vrc.core.types import Floats

VARIABLE = "VRC_FULL_WAVE_CACHE"

SCHEME = 2
"""Raise this with any change to the pulse, the time step, the update or a record's file."""


def folder() -> Path:
    """The folder that the environment variable names, or else one in the user's cache."""
    if named := os.environ.get(VARIABLE):
        return Path(named).expanduser()
    usual = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    return Path(usual or Path.home() / ".cache") / "vrc" / "full-wave"


def key(kind: str, *parts: ArrayLike) -> str:
    """A file name for a record that depends on these numbers. It is the same on any computer."""
    digest = hashlib.sha256(str(SCHEME).encode())
    for part in parts:
        values = np.asarray(part, "<f4")  # rounding hides differences in the last bits
        digest.update(repr(values.shape).encode() + values.tobytes())
    return f"{kind}-{digest.hexdigest()[:32]}.npy"


def holds(name: str) -> bool:
    """Whether a record of this name was kept."""
    try:
        return (folder() / name).is_file()
    except OSError:  # `check_writable` explains a folder that cannot be opened
        return False


def read(name: str, shape: tuple[int | None, ...]) -> Floats | None:
    """The record, or None if it is missing or damaged. None in `shape` stands for any length."""
    if not holds(name):
        return None
    path = folder() / name
    if data := checked.read(path, name):
        record = np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
        sizes = zip(shape, record.shape, strict=True)
        if all(wanted in (None, got) for wanted, got in sizes) and np.isfinite(record).all():
            return record
    warn("full-wave-damaged-record", f"{path} is damaged, so it is solved again.", path=str(path))
    return None


def check_writable() -> None:
    """Refuse, before any long work, a folder in which no record can be kept."""
    try:
        folder().mkdir(parents=True, exist_ok=True)
        if not os.access(folder(), os.W_OK):
            raise PermissionError(errno.EACCES, "")
    except OSError as error:
        raise _cannot_keep(error) from None


def write(name: str, record: Floats) -> None:
    """Keep a record."""
    check_writable()
    np.save(data := io.BytesIO(), record)
    try:
        checked.write(folder() / name, data.getvalue(), name)
    except OSError as error:
        if not holds(name):  # on Windows, another process may be reading its own copy
            raise _cannot_keep(error) from None


def _cannot_keep(error: OSError) -> VrcError:
    cause = os.strerror(error.errno) if error.errno else error
    return VrcError(
        f"The full-wave engine cannot keep its solutions in {folder()} ({cause}). "
        f"Name another folder in the environment variable {VARIABLE}."
    )
