"""The files that the running command has read, so that it overwrites none of them.

Python reports each file that is opened. So no reader has to do it, and the files that a folder, a
table or a scenario leads to are known too.
"""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from .errors import VrcError


@dataclass
class _Inputs:
    paths: set[str]
    resumed: set[Path]
    checked: set[Path] = field(default_factory=set)


_running: list[_Inputs] = []


@contextmanager
def protecting(named: Iterable[Path], resumed: Iterable[Path] = ()) -> Iterator[None]:
    """Protect the `named` files and folders, and each file that is read in this context.

    A `resumed` file, such as a checkpoint, is read and then replaced on purpose. It is checked only
    once, before it is read.
    """
    _listen()
    _running.append(_Inputs(set(map(str, named)), set(resumed)))
    try:
        yield
    finally:
        _running.pop()


def record(path: str | Path) -> None:
    """Protect a file that is opened without Python, as by the HDF5 library."""
    for inputs in _running:
        inputs.paths.add(str(path))


def check_not_input(*targets: Path) -> None:
    """Refuse to write to a protected file or folder, under any of its names."""
    for inputs in _running:
        existing = {key: t for t in targets if t not in inputs.checked and (key := _identity(t))}
        for source in sorted(inputs.paths) if existing else ():
            if target := existing.get(_identity(source) or ""):
                other = "" if Path(source) == target else f" under the name {source}"
                raise VrcError(
                    f"{target} cannot be the output, because this command reads it{other}. "
                    "Choose another name for the output."
                )
        inputs.checked |= inputs.resumed.intersection(targets)


def _identity(path: str | Path) -> tuple[int, int] | str | None:
    """What all names of one file have in common. None if it does not exist."""
    try:
        status = os.stat(path)  # noqa: PTH116 (faster)
    except (OSError, ValueError):
        return None
    if status.st_ino:  # some network disks give every file the number 0
        return status.st_dev, status.st_ino
    return os.path.normcase(os.path.realpath(path))


@cache
def _listen() -> None:
    def on_event(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and _running:
            path, _, flags = arguments
            if not isinstance(path, int) and not flags & (os.O_WRONLY | os.O_RDWR):
                record(os.fsdecode(path))

    sys.addaudithook(on_event)
