"""The append-only file that holds a measurement until it is complete.

HDF5 rewrites its own index, so a crash can destroy a whole file. A journal is only ever added to:
it is `MAGIC`, then frames of a length, a CRC-32 and a payload. The first payload is the campaign's
header; each other one is a sweep and its log. See docs/reference/bench-format.md.
"""

import io
import json
import struct
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError
from vrc.core.notices import warn
from vrc.core.plan import State
from vrc.core.types import Complexes, Ints

from . import store

SIGNATURE = b"vrc-journal "
MAGIC = SIGNATURE + b"1\n"
SUFFIX = ".journal"
_FRAME = struct.Struct("<QI")
_MAX_LOG_BYTES = 2**12


@dataclass(frozen=True)
class Contents:
    """What a journal holds: the sweeps so far, the states planned, and where its frames end."""

    campaign: Campaign
    planned: tuple[State, ...]
    end: int


def journal_of(output: Path) -> Path:
    """The journal that takes the place of an output file until the measurement is complete."""
    return output.with_name(output.name + SUFFIX)


def header_frame(header: Campaign, states: Sequence[State]) -> bytes:
    """The first bytes of a journal."""
    return MAGIC + _frame(store.header_image(header, states), 0)


def sweep_frame(number: int, sweep: Complexes, log: Mapping[str, float]) -> bytes:
    """The frame of a sweep, numbered from 0. Its checksum is valid only at that place."""
    return _frame(sweep.astype("<c8").tobytes() + json.dumps(log).encode(), number + 1)


def open_partial(path: Path) -> Campaign:
    """The sweeps so far of a measurement, named by its journal or by its future output file."""
    path = path if path.exists() else journal_of(path)
    contents = scan(path)
    if contents is None or not len(contents.campaign):
        raise VrcError(f"{path}: this measurement has no sweep yet.")
    warn(
        "partial-measurement",
        f"{path} is a partial measurement: {len(contents.campaign):,} of "
        f"{len(contents.planned):,} sweeps. If it is no longer running, complete it by measuring "
        "with `resume=True`.",
        sweeps=len(contents.campaign),
        planned=len(contents.planned),
    )
    return contents.campaign


def scan(path: Path) -> Contents | None:
    """Check a journal frame by frame. None if it ends before its header does."""
    with path.open("rb") as file:
        size = path.stat().st_size
        magic = file.read(len(MAGIC))
        if not MAGIC.startswith(magic):
            newer = magic.startswith(SIGNATURE)
            cause = "is from a newer vrc. Upgrade vrc" if newer else "is not a vrc journal"
            raise VrcError(f"{path} {cause}.")
        if (image := _payload(file, 0, size)) is None:
            if file.tell() < size:
                raise VrcError(f"{path}: its header is damaged. Copy it again, or delete it.")
            return None
        with store.reading(path, io.BytesIO(image)) as hdf5:
            header, planned = store.read_header(hdf5)
        shape = header.s.shape[1:]
        sweep_bytes = 8 * int(np.prod(shape))
        longest = sweep_bytes + _MAX_LOG_BYTES
        offsets, checks = [file.tell()], []
        log = {}
        for row in range(len(planned)):
            if (payload := _payload(file, row + 1, longest)) is None:
                break
            try:
                for name, value in json.loads(payload[sweep_bytes:]).items():
                    if name not in log:
                        log[name] = np.full(len(planned), np.nan)
                    log[name][row] = value
            except (ValueError, TypeError, AttributeError):
                raise VrcError(f"{path}: sweep {row + 1} was not written by vrc.") from None
            checks.append(zlib.crc32(memoryview(payload)[:sweep_bytes]))
            offsets.append(file.tell())
    done = len(checks)
    if size - offsets[-1] > _FRAME.size + longest:  # more than one half-written sweep
        warn(
            "journal-damaged",
            f"{path} is damaged at sweep {done + 1:,}. It and the later ones are left out.",
            sweep=done + 1,
        )
    campaign = replace(
        header,
        states=planned[:done],
        sweeps=_JournalSweeps(path.resolve(), shape, tuple(offsets[:-1]), tuple(checks)),
        log={name: values[:done] for name, values in log.items()},
    )
    return Contents(campaign, planned, offsets[-1])


def _frame(payload: bytes, number: int) -> bytes:
    return _FRAME.pack(len(payload), zlib.crc32(payload, number)) + payload


def _payload(file: BinaryIO, number: int, longest: int) -> bytes | None:
    """The next frame's payload, or None if it is cut off or fails its check."""
    head = file.read(_FRAME.size)
    if len(head) < _FRAME.size:
        return None
    length, check = _FRAME.unpack(head)
    payload = file.read(min(length, longest))
    return payload if 0 < length == len(payload) and zlib.crc32(payload, number) == check else None


@dataclass(frozen=True)
class _JournalSweeps:
    """Keeps no file open, so it does not block the writer and need not be closed."""

    path: Path
    shape: tuple[int, ...]
    offsets: tuple[int, ...]
    checks: tuple[int, ...]

    def __call__(self, rows: Ints) -> Complexes:
        gone = VrcError(f"{self.path} has been completed or replaced. Load the measurement again.")
        if not self.path.exists():
            raise gone
        s = np.zeros((len(rows), *self.shape), "<c8")
        with self.path.open("rb") as file:
            for sweep, row in zip(s, rows, strict=True):
                file.seek(self.offsets[row] + _FRAME.size)
                file.readinto(sweep.data)
                if zlib.crc32(sweep.data) != self.checks[row]:
                    raise gone
        return s
