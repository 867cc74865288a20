"""A campaign as one HDF5 file. The layout is in docs/reference/campaign-format.md."""

import errno
import io
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any, BinaryIO
from urllib.parse import quote, unquote

import h5py
import numpy as np

from vrc.core import inputs
from vrc.core.campaign import Campaign, Truth
from vrc.core.errors import VrcError, naming
from vrc.core.limits import check_array_bytes, check_disk, check_size, sweep_bytes
from vrc.core.output import check_target, whole_file
from vrc.core.plan import State
from vrc.core.types import Array, Complexes, Floats, Ints, Progress

FORMAT = "vrc-campaign"
VERSION = 1

_DAMAGE = (OSError, LookupError, TypeError, ValueError, RuntimeError, AttributeError, OverflowError)
_SYSTEM_FAULTS = (
    errno.EIO,
    errno.EMFILE,
    errno.ENFILE,
    errno.ENOMEM,
    errno.ESTALE,
    errno.ETIMEDOUT,
)
"""Errors of the computer or the network, which say nothing about a file's contents."""
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, 524)
"""Errors of a file system that cannot lock. Linux has no public name for the last one."""
_MIN_FLUSH_BYTES = 2**22
_MOVE_BYTES = 2**24


class FileRecorder:
    """Streams sweeps into an HDF5 file, which gets its name only when it is complete.

    The HDF5 library crashes after a write has failed, as on a full disk. So it only lays the file
    out in memory, and plain writes put that and the sweeps on the disk.
    """

    def __init__(self, path: Path, force: bool) -> None:
        check_target(path, force)
        self._path, self._force = path, force

    @contextmanager
    def open(self, header: Campaign, states: Sequence[State]) -> Iterator[int]:
        check_disk(self._path, sweep_bytes(len(states), len(header.frequency), header.ports))
        with (
            whole_file(self._path, self._force) as draft,
            draft.open("wb+") as self._draft,
            ThreadPoolExecutor(1) as self._background,
        ):
            self._header, self._states, self._done = header, states, 0
            self._log: dict[str, Floats] = {}
            self._flush: Future[None] | None = None
            yield 0
            self._finish()
            if self._flush:
                self._flush.result()

    def append(self, sweeps: Complexes, log: Mapping[str, Floats]) -> None:
        rows = slice(self._done, self._done + len(sweeps))
        for name, values in log.items():
            if name not in self._log:
                self._log[name] = np.full(len(self._states), np.nan)
            self._log[name][rows] = values
        if not self._done:
            self._start = self._draft.seek(self._layout()[1])
        shape = (len(self._states[rows]), *self._header.s.shape[1:])
        self._draft.write(np.ascontiguousarray(np.broadcast_to(sweeps, shape), np.complex64).data)
        self._done = rows.stop
        if self._flush and self._flush.done():
            self._flush = self._flush.result()  # None, or the disk's error
        # The disk works while the next sweeps are made, so the last flush has little left to do.
        if not self._flush and 8 * np.size(sweeps) >= _MIN_FLUSH_BYTES:
            self._flush = self._background.submit(os.fsync, self._draft.fileno())

    def _layout(self) -> tuple[bytes, int, int]:
        """The file without its sweeps, and the bytes at which they start and end."""
        image = io.BytesIO()
        with h5py.File(image, "w") as file:
            write_header(file, self._header, self._states)
            file["log"].update({_key(name): column for name, column in self._log.items()})
            # Contiguous, so that a run of sweeps is one read.
            shape = (len(self._states), *self._header.s.shape[1:])
            s = file.create_dataset("s", shape, np.complex64)
            file.flush()  # all else gets its place first, so the image ends where the sweeps start
            if s.size:
                s[0, 0, 0, 0] = 0  # this gives them their place
            start, size = s.id.get_offset() or 0, s.nbytes
        return image.getvalue(), start, start + size

    def _finish(self) -> None:
        """Write the rest of the file around the sweeps."""
        (image, start, end), draft = self._layout(), self._draft
        if self._done and start != self._start:  # the log has gained a column since the first sweep
            for offset in sorted(range(0, end - start, _MOVE_BYTES), reverse=start > self._start):
                draft.seek(self._start + offset)
                part = draft.read(min(_MOVE_BYTES, end - start - offset))
                draft.seek(start + offset)
                draft.write(part)
        for offset, part in ((0, image[:start].ljust(start, b"\0")), (end, image[end:])):
            draft.seek(offset)
            draft.write(part)
        draft.truncate()

    def campaign(self) -> Campaign:
        return open_campaign(self._path)


def save(campaign: Campaign, path: Path, force: bool, progress: Progress | None) -> Campaign:
    """See `Campaign.save`."""
    recorder = FileRecorder(path, force)
    with recorder.open(campaign, campaign.states):
        for rows, s in campaign.chunks():
            recorder.append(s, {name: values[rows] for name, values in campaign.log.items()})
            if progress:
                progress(rows.stop, len(campaign))
    return recorder.campaign()


def header_image(header: Campaign, states: Sequence[State]) -> bytes:
    """The bytes of an HDF5 file that holds only what `write_header` writes."""
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        write_header(file, header, states)
    return image.getvalue()


def write_header(file: h5py.File, header: Campaign, states: Sequence[State]) -> None:
    """Write everything of a campaign except its sweeps and their log."""
    file.attrs.update(format=FORMAT, format_version=VERSION, auts=header.auts)
    if header.volume is not None:
        file.attrs["volume_m3"] = header.volume
    if header.size is not None:
        file.attrs["size_m"] = header.size
    file["provenance"] = json.dumps(dict(header.provenance), default=_plain)
    if header.lab is not None:
        file["lab"] = header.lab.to_toml()
    file["frequency_hz"] = header.frequency
    file["measured"] = header.measured.astype(np.uint8)
    file["states/angle_deg"] = np.array([s.angle for s in states], float)
    file["states/position"] = np.array([s.positions for s in states], int).reshape(-1, header.ports)
    file["states/aut_position"] = np.array([s.aut_position for s in states], int)
    file["states/repeat"] = np.array([s.repeat for s in states], int)
    file["states/load"] = np.array([s.load for s in states], h5py.string_dtype())
    truth = header.truth or Truth(header.frequency, {})
    on_grid = {name: truth.at(name, header.frequency) for name in truth}
    for group, curves in (("loads", header.loads), ("truth", on_grid), ("log", {})):
        file.create_group(group, track_order=True).update({_key(k): v for k, v in curves.items()})


def read_header(file: h5py.File) -> tuple[Campaign, tuple[State, ...]]:
    """The inverse of `write_header`."""
    if np.asarray(attribute(file, "format")).astype(str).ravel().tolist() != [FORMAT]:
        raise VrcError("this HDF5 file is not a vrc campaign.")
    if (version := int(attribute(file, "format_version"))) > VERSION:
        raise VrcError(f"its format version is {version}, from a newer vrc. Upgrade vrc.")
    points, ports, count = (
        len(dataset(file, name)) for name in ("frequency_hz", "measured", "states/angle_deg")
    )
    check_size("its sweeps", points=points, ports=ports, states=count)
    frequency = dataset(file, "frequency_hz", (points,))[()].astype(float)
    angle = dataset(file, "states/angle_deg", (count,))[()].astype(float).tolist()
    positions, aut, repeat = (
        dataset(file, f"states/{name}", (count, *more))[()].astype(int).tolist()
        for name, *more in (("position", ports), ("aut_position",), ("repeat",))
    )
    load = dataset(file, "states/load", (count,)).asstr()[()].tolist()
    truth = _columns(file, "truth", points)
    volume, size = attribute(file, "volume_m3"), attribute(file, "size_m")
    lab = None
    if file.get("lab", getlink=True):
        from vrc.core.lab import stored_lab  # pydantic is slow to import

        lab = stored_lab(dataset(file, "lab", ()).asstr()[()])
    header = Campaign.header(
        frequency,
        dataset(file, "measured", (ports, ports))[()].astype(bool),
        volume=None if volume is None else float(volume),
        size=None if size is None else tuple(map(float, size)),
        loads=_columns(file, "loads", points),
        auts=int(attribute(file, "auts")),
        provenance=dict(json.loads(dataset(file, "provenance", ())[()])),
        truth=Truth(frequency, truth) if truth else None,
        lab=lab,
    )
    return header, tuple(map(State, angle, map(tuple, positions), aut, load, repeat))


def open_campaign(path: Path) -> Campaign:
    """A campaign that reads its sweeps from the file when they are asked for."""
    with reading(path) as file:
        header, states = read_header(file)
        s = dataset(file, "s", (len(states), *header.s.shape[1:]))
        if s.dtype.kind != "c":
            raise VrcError(f"s holds {s.dtype}, where complex numbers were expected.")
        if s.size and not s.id.get_storage_size():
            raise VrcError("s was never written. Save the campaign again.")
        is_plain = s.id.get_type() == h5py.h5t.py_create(np.dtype(np.complex64))
        start = s.id.get_offset() if is_plain else None
        sweeps = _FileSweeps(path.resolve(), _stamp(path), s.shape, start)
        return replace(header, states=states, sweeps=sweeps, log=_columns(file, "log", len(states)))


@contextmanager
def reading(path: Path, image: BinaryIO | None = None) -> Iterator[h5py.File]:
    """Open a user's HDF5 file, or an image from within it. Any fault becomes one message."""
    inputs.record(path)
    with _explaining(path), naming(path), h5py.File(image or path, "r") as file:
        yield file


@contextmanager
def _explaining(path: Path) -> Iterator[None]:
    try:
        yield
    except (VrcError, FileNotFoundError, PermissionError):
        raise
    except _DAMAGE as error:
        raise VrcError(f"{path} {_why_unreadable(error)}") from None


def _why_unreadable(error: Exception) -> str:
    """The cause and the remedy. On Windows, only the text of HDF5's error shows a lock."""
    number, text = getattr(error, "errno", None), str(error).lower()
    if number in _NO_LOCKS:
        return (
            "is on a disk that cannot lock files. Copy it to a local disk, or set the environment "
            "variable HDF5_USE_FILE_LOCKING to FALSE."
        )
    if isinstance(error, BlockingIOError) or "unable to lock file" in text:
        return "is locked by another program, which has it open. Close it there, and try again."
    if "already open for write" in text:
        return (
            "is marked as open for writing by another program. Close it there. If that program "
            "has crashed, remove the mark with the HDF5 tool: h5clear -s FILE."
        )
    if number in _SYSTEM_FAULTS:
        return (
            f"could not be read: {os.strerror(number)}. Check the disk or network, and try again."
        )
    return f"is cut off, damaged or not an HDF5 file ({error}). Copy it again."


def dataset(file: h5py.File, name: str, shape: tuple[int, ...] | None = None) -> h5py.Dataset:
    """A dataset whose data really are in this file, and of the expected shape."""
    found = member(file, name)
    if not isinstance(found, h5py.Dataset) or found.is_virtual or found.external:
        raise VrcError(f"{name} is not an array held in this file.")
    if shape is not None and found.shape != shape:
        raise VrcError(f"{name} has the shape {found.shape}, where {shape} was expected.")
    _check_type(name, found.dtype)
    # Deflate packs by about 1000 to 1 at best, so a larger array was never written.
    if found.nbytes > 2**20 + 1100 * file.id.get_filesize():
        raise VrcError(f"{name} declares {found.nbytes:,} bytes, which the file does not hold.")
    return found


def attribute(owner: h5py.HLObject, name: str) -> Any:
    """An attribute's value, or None."""
    if name not in owner.attrs:
        return None
    _check_type(name, owner.attrs.get_id(name).dtype)
    return owner.attrs[name]


def _check_type(name: str, dtype: np.dtype[Any]) -> None:
    # One wrong bit turns text into a ragged array, and reading that crashes the HDF5 library.
    ragged = dtype.hasobject and not (h5py.check_string_dtype(dtype) or h5py.check_ref_dtype(dtype))
    if ragged or dtype.itemsize > 4096 or dtype.subdtype:
        raise VrcError(f"{name} holds neither numbers nor text: the file is damaged or foreign.")


def member(file: h5py.File, name: str) -> h5py.Dataset | h5py.Group:
    """A dataset or group. Links to other files or places are refused."""
    found = file
    for part in name.split("/"):
        link = found.get(part, getlink=True)
        if link is None:
            raise VrcError(f"{name} is missing from the file.")
        if not isinstance(link, h5py.HardLink):
            raise VrcError(f"{name} is a link to other data, which vrc does not follow.")
        found = found[part]
    return found


def _columns(file: h5py.File, group: str, length: int) -> dict[str, Array]:
    found = {_name(k): dataset(file, f"{group}/{k}", (length,)) for k in member(file, group)}
    check_array_bytes(group, sum(column.nbytes for column in found.values()))
    return {name: column[()] for name, column in found.items()}


def _key(name: str) -> str:
    """A user's name as an HDF5 name, in which a slash or a lone dot would be a path."""
    return {".": "%2E", "": "%"}.get(name) or quote(name, safe="[] ")


def _name(key: str) -> str:
    return "" if key == "%" else unquote(key)


def _plain(value: object) -> object:
    """A JSON form for a value that has none, such as an array or a path."""
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


@dataclass(frozen=True)
class _FileSweeps:
    """Keeps no file open, so a campaign need not be closed and can go to another process.

    `start` is the first byte of the sweeps if they are stored as vrc writes them. They are then
    read without the HDF5 library, which is slow to open a file and serves one thread at a time.
    """

    path: Path
    stamp: tuple[int, int]
    shape: tuple[int, ...]
    start: int | None

    def __call__(self, rows: Ints) -> Complexes:
        changed = f"{self.path} has changed or been removed since it was opened. Load it again."
        if not self.path.exists() or _stamp(self.path) != self.stamp:
            raise VrcError(changed)
        out = np.empty((len(rows), *self.shape[1:]), np.complex64)
        rows = np.arange(self.shape[0])[rows]
        edges = [*np.flatnonzero(np.diff(rows, prepend=-2) != 1).tolist(), len(rows)]
        runs = [(int(rows[a]), out[a:b]) for a, b in pairwise(edges)]
        if self.start is None:
            with reading(self.path) as file:
                for first, part in runs:
                    file["s"].read_direct(part, np.s_[first : first + len(part)])
            return out
        with _explaining(self.path), self.path.open("rb") as plain:
            for first, part in runs:
                plain.seek(self.start + first * part[0].nbytes)
                if plain.readinto(part.data) < part.nbytes:
                    raise VrcError(changed)
        return out
