"""Sweeps that were parsed once, kept where they take no memory."""

import tempfile
import threading
import weakref
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from vrc.core.output import unwritten
from vrc.core.types import Complexes, Ints

MEMORY_BYTES = 2**24
"""Past this, they move to a temporary file, which has no name and so cannot be left behind."""

_REMEDY = (
    "vrc keeps the sweeps there while it reads them. Make room, or name another folder in the "
    "environment variable TMPDIR"
)


class Spool:
    """A `Reader` of the sweeps appended to it."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape, self._count = shape, 0
        self._file = tempfile.SpooledTemporaryFile(MEMORY_BYTES)  # noqa: SIM115
        self._lock = threading.Lock()
        self._order: Ints | None = None
        weakref.finalize(self, _close, self._file)

    def append(self, sweep: Complexes) -> None:
        data = np.ascontiguousarray(sweep, np.complex64)
        with self._lock:
            try:
                self._file.seek(self._count * data.nbytes)
                self._file.write(data.data.cast("B"))
                self._file.flush()
            except OSError as error:
                raise unwritten(
                    tempfile.tempdir or "The temporary folder", error, _REMEDY
                ) from None
            self._count += 1

    def reorder(self, order: Sequence[int]) -> None:
        """From now on, row n is the sweep that was appended as number `order[n]`."""
        self._order = np.array(order)

    def __call__(self, rows: Ints) -> Complexes:
        places = np.arange(self._count) if self._order is None else self._order
        out = np.empty((len(rows), *self._shape), np.complex64)
        with self._lock:
            for sweep, row in zip(out, places[rows].tolist(), strict=True):
                self._file.seek(row * sweep.nbytes)
                self._file.readinto(sweep.data.cast("B"))
        return out

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process cannot open the file, so it is sent the sweeps themselves."""
        return getattr, (self(np.arange(self._count)), "__getitem__")


def _close(file: Any) -> None:
    with suppress(OSError):  # a full disk was reported by `append`
        file.close()
