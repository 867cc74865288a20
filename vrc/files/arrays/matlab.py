"""The arrays in a MATLAB or HDF5 file, with their axes in the order that its author saw.

Versions 5 to 7 are parsed here, because one wrong byte in such a file makes `scipy.io.loadmat`
end the process with a segmentation fault.
"""

import re
import struct
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import h5py
import numpy as np

from vrc.core.errors import VrcError
from vrc.core.limits import check_array_bytes
from vrc.core.types import Array
from vrc.files import store

_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_TYPES |= {12: "i8", 13: "u8", 16: "u1", 17: "u2", 18: "u4"}
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_CELL, _STRUCT, _CHAR, _NUMERIC, _OPAQUE = 1, 2, 4, range(6, 16), 17
_COMPLEX = 0x800
_UNREAD = {3: "an object", 5: "a sparse matrix", _OPAQUE: "an object, such as a table"}
_VERSION_4 = re.compile(rb"[\0-\x34]\0\0\0|[\xe8-\xff]\x03\0\0|[\0-\x1c]\x04\0\0")
"""Its first number is 0 to 52, or 1000 to 1052 on a big-endian computer."""

MAX_DEPTH = 5
MAX_MEMBERS = 200_000
"""The most datasets and cells in one HDF5 file."""

Variable = Array | str
"""An array, or the reason why it cannot be read."""

Named = Iterator[tuple[str, Variable]]
_TOO_DEEP = "nested too deeply"


def read(path: Path) -> dict[str, Variable]:
    """Numeric arrays and lists of text by name. A structure's fields are named `data.S21`.

    The items of a cell array or a structure array are stacked, with the cell's axes last.
    """
    with path.open("rb") as file:
        head = file.read(128)
    if head.startswith(b"MATLAB 7.3") or h5py.is_hdf5(path):
        with store.reading(path) as file:
            return dict(_Hdf5(file, reversed_axes=head.startswith(b"MATLAB")).group(file, "", 0))
    check_array_bytes(path, path.stat().st_size)
    if 0 in head[:4]:  # version 4, which SciPy reads in plain Python
        from scipy.io import loadmat

        if not any(head[:20]) or not any(_VERSION_4.match(head[:4][::way]) for way in (1, -1)):
            raise ValueError("it has no MATLAB heading")

        found = loadmat(path).items()
        return {
            k: v if isinstance(v, np.ndarray) else _UNREAD[5] for k, v in found if k[:2] != "__"
        }
    order = {b"IM": "<", b"MI": ">"}[head[126:]]
    return dict(_variables(path, memoryview(path.read_bytes())[128:], order))


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Each element's type and content. Four bytes or fewer are packed into the tag."""
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:
            yield kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]
            at += 8
        elif not kind or at + 8 + size > len(data):
            raise EOFError("an array ends early")
        else:
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _variables(path: Path, data: memoryview, order: str) -> Named:
    total = 0
    for kind, content in _elements(data, order):
        if kind == _COMPRESSED:
            stream = zlib.decompressobj()
            kind, size = struct.unpack(f"{order}II", stream.decompress(content, 8))
            check_array_bytes(path, total := total + size)
            content = memoryview(stream.decompress(stream.unconsumed_tail, size + 8))
            if not stream.eof or len(content) < size:
                raise EOFError("an array ends early")
        if kind == _MATRIX:
            yield from _matrix(content, order, "")


def _matrix(data: memoryview, order: str, label: str, depth: int = 0) -> Named:
    if not data:
        return
    if depth > MAX_DEPTH:
        yield label, _TOO_DEEP
        return
    parts = _elements(data, order)

    def numbers(part: tuple[int, memoryview] | None = None) -> Array:
        kind, content = part or next(parts)
        return np.frombuffer(content, order + _TYPES[kind])

    flags = int(numbers()[0])
    kind = flags & 0xFF
    shape = [] if kind == _OPAQUE else numbers().tolist()
    name = numbers().tobytes().decode("latin-1")
    name = label or name
    if not name:  # MATLAB's own data about objects
        return
    if kind not in (_CELL, _STRUCT, _CHAR, *_NUMERIC):
        yield name, _UNREAD.get(kind, "not an array of numbers")
    elif kind in _NUMERIC:
        array = numbers()
        if flags & _COMPLEX:
            array = _joined(array, numbers())
        yield name, array.reshape(shape, order="F")
    elif kind == _CHAR:
        code, content = next(parts)
        if code == _UTF8:
            letters = np.array([*map(ord, bytes(content).decode(errors="replace"))])
        else:
            letters = numbers((code, content))
        if len(shape) == 2 and 0 < letters.size == shape[0] * shape[1]:
            yield name, _text(letters.reshape(shape, order="F"))
    elif kind == _CELL:
        yield from _stacked([dict(_matrix(x, order, name, depth + 1)) for _, x in parts], shape)
    else:
        width, names = int(numbers()[0]), numbers().tobytes()
        fields = [names[at : at + width].partition(b"\0")[0] for at in range(0, len(names), width)]
        items: list[dict[str, Variable]] = []
        for index, (_, item) in enumerate(parts):
            items += [{}] if index % len(fields) == 0 else []
            field = fields[index % len(fields)].decode("latin-1")
            items[-1].update(_matrix(item, order, f"{name}.{field}", depth + 1))
        yield from _stacked(items, shape)


def _stacked(items: Sequence[dict[str, Variable]], shape: Sequence[int]) -> Named:
    """The variables in the items of a cell or structure array, which come in MATLAB's order."""
    if len(items) == 1:
        yield from items[0].items()
        return
    for name in dict.fromkeys(name for item in items for name in item):
        found = [item.get(name, "a cell or structure array with empty items") for item in items]
        arrays = [np.squeeze(array) for array in found if not isinstance(array, str)]
        if len(arrays) < len(found):
            yield name, next(reason for reason in found if isinstance(reason, str))
        elif len({(array.shape, array.dtype.kind == "U") for array in arrays}) > 1:
            yield name, "a cell or structure array whose items differ in size or type"
        else:
            whole = np.stack(arrays, axis=-1)
            yield name, whole.reshape(*arrays[0].shape, *shape, order="F")


def _joined(real: Array, imaginary: Array) -> Array:
    array = np.empty(real.shape, np.complex64)
    array.real, array.imag = real, imaginary.reshape(real.shape)
    return array


def _text(letters: Array) -> Array:
    """A matrix of character codes, as one text a row."""
    return np.array(["".join(map(chr, row)).rstrip() for row in letters[:4096, :256].tolist()])


class _Hdf5:
    """The variables of an HDF5 file. MATLAB 7.3 writes one, with the axes reversed."""

    def __init__(self, file: h5py.File, reversed_axes: bool) -> None:
        self._file, self._reversed = file, reversed_axes
        self._bytes = self._members = 0

    def group(self, group: h5py.Group, label: str, depth: int) -> Named:
        for key in group:
            if not key.startswith("#"):  # MATLAB keeps the items of its cells in #refs#
                found = store.member(self._file, f"{group.name}/{key}".lstrip("/"))
                yield from self._member(found, f"{label}.{key}".lstrip("."), depth + 1)

    def _member(self, found: h5py.HLObject, name: str, depth: int) -> Named:
        self._members += 1
        if self._members > MAX_MEMBERS:
            raise VrcError(f"more arrays than the limit of {MAX_MEMBERS:,}. Split the file.")
        if depth > MAX_DEPTH:
            yield name, _TOO_DEEP
        elif store.attribute(found, "MATLAB_object_decode") or "MATLAB_sparse" in found.attrs:
            yield name, "an object or a sparse matrix"
        elif isinstance(found, h5py.Group):
            yield from self.group(found, name, depth)
        elif not store.attribute(found, "MATLAB_empty"):
            yield from self._dataset(found, name, depth)

    def _dataset(self, found: h5py.Dataset, name: str, depth: int) -> Named:
        found = store.dataset(self._file, found.name.lstrip("/"))
        self._bytes += found.nbytes
        check_array_bytes("its arrays", self._bytes)
        is_text = h5py.check_string_dtype(found.dtype)
        array = np.asarray(found.asstr(errors="replace")[()] if is_text else found[()])
        array = array.T if self._reversed else array
        parts = [part.lower() for part in array.dtype.names or ()]
        if is_text:
            yield name, array.astype(str)
        elif parts in (["real", "imag"], ["re", "im"], ["r", "i"]):
            yield name, _joined(*(array[part] for part in array.dtype.names or ()))
        elif parts:  # a table
            yield from ((f"{name}.{part}", array[part]) for part in array.dtype.names or ())
        elif store.attribute(found, "MATLAB_class") in (b"char", "char") and array.ndim == 2:
            yield name, _text(array)
        elif h5py.check_ref_dtype(found.dtype):  # a cell, or a field of a structure array
            items = (self._file[reference] for reference in array.ravel(order="F"))
            yield from _stacked(
                [dict(self._member(x, name, depth + 1)) for x in items], array.shape
            )
        else:
            yield name, array
