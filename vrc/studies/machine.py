"""Failures of the computer, which say nothing about a method and must not count against it."""

import errno
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager

from vrc.core.errors import VrcError


def _system(*names: str) -> list[str]:
    """The system's own words for some errors. HDF5 and other libraries quote them too."""
    return [re.escape(os.strerror(getattr(errno, name))) for name in names if hasattr(errno, name)]


_SIGNS = {
    "Free some memory, or use fewer workers.": [
        *_system("ENOMEM", "ENOBUFS"),
        r"MemoryError:|bad_alloc|failed to map segment|\[WinError (8|14|1450|1455)\]",
        "of memory, but only",  # `check_memory`
    ],
    "Free some disk space.": [*_system("ENOSPC", "EDQUOT"), "of disk space, but only"],
    "Close other programs, or use fewer workers.": [
        *_system("EMFILE", "ENFILE", "EAGAIN"),
        "can't start new thread|BrokenProcessPool:|TerminatedWorkerError:",
    ],
    "Check the disk and its connection.": [*_system("EIO", "ESTALE", "EROFS"), "cannot keep its"],
}
"""Each remedy, and the words that call for it. A checkpoint keeps a failure only as its text."""


class MachineError(VrcError):
    """The computer could not run a trial. The same trial may succeed later."""


def remedy_for(failure: str) -> str | None:
    """What helps if the computer caused this failure, or None if it did not."""
    found = (remedy for remedy, signs in _SIGNS.items() if re.search("|".join(signs), failure))
    return next(found, None)


def check_machine(failure: str) -> None:
    """Stop if the computer caused this failure."""
    if remedy := remedy_for(failure):
        raise MachineError(
            f"The trials stopped because the computer failed, not the method: "
            f"{failure.rstrip('.: ')}. {remedy}"
        ) from None


@contextmanager
def watching_machine() -> Iterator[None]:
    """Give the same message if the computer fails between trials."""
    try:
        yield
    except Exception as error:
        if not isinstance(error, VrcError):
            check_machine(f"{type(error).__name__}: {error}")
        raise
