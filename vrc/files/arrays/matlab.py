"""The arrays in a MATLAB file, with their axes in MATLAB's order.

Versions 5 to 7 are parsed here, because one wrong byte in such a file makes `scipy.io.loadmat`
end the process with a segmentation fault.
"""

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np

from vrc.core.limits import check_array_bytes
from vrc.core.types import Array
from vrc.files import store

_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_TYPES |= {12: "i8", 13: "u8", 16: "u1", 17: "u2", 18: "u4"}
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_CELL, _STRUCT, _CHAR, _NUMERIC = 1, 2, 4, range(6, 16)
_COMPLEX = 0x800
MAX_DEPTH = 3

Named = Iterator[tuple[str, Array]]


def read(path: Path) -> dict[str, Array]:
    """Numeric arrays by name, and lists of text. A structure's fields are named `data.S21`."""
    with path.open("rb") as file:
        head = file.read(128)
    if head.startswith(b"MATLAB 7.3") or h5py.is_hdf5(path):
        with store.reading(path) as file:
            names = [*_datasets(file, file, "")]
            check_array_bytes("its arrays", sum(store.dataset(file, n).nbytes for n in names))
            return {name.replace("/", "."): _from_hdf5(file, file[name]) for name in names}
    check_array_bytes(path, path.stat().st_size)
    if 0 in head[:4]:  # version 4, which SciPy reads in plain Python
        from scipy.io import loadmat

        return {k: v for k, v in loadmat(path).items() if isinstance(v, np.ndarray)}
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
    if not data or depth > MAX_DEPTH:
        return
    parts = _elements(data, order)

    def numbers(part: tuple[int, memoryview] | None = None) -> Array:
        kind, content = part or next(parts)
        return np.frombuffer(content, order + _TYPES[kind])

    flags = int(numbers()[0])
    if (kind := flags & 0xFF) not in (_CELL, _STRUCT, _CHAR, *_NUMERIC):
        return
    shape, name = numbers().tolist(), numbers().tobytes().decode("latin-1")
    name = label or name
    if kind in _NUMERIC:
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
        items = [array for _, item in parts for _, array in _matrix(item, order, name, depth + 1)]
        if items and all(item.dtype.kind == "U" for item in items):
            yield name, np.concatenate(items)
    elif set(shape) == {1}:
        width, fields = int(numbers()[0]), numbers().tobytes()
        for index, (_, item) in enumerate(parts):
            field = fields[index * width : (index + 1) * width].partition(b"\0")[0]
            yield from _matrix(item, order, f"{name}.{field.decode('latin-1')}", depth + 1)


def _joined(real: Array, imaginary: Array) -> Array:
    array = np.empty(real.shape, np.complex64)
    array.real, array.imag = real, imaginary.reshape(real.shape)
    return array


def _text(letters: Array) -> Array:
    """A matrix of character codes, as one text a row."""
    return np.array(["".join(map(chr, row)).rstrip() for row in letters[:4096, :256].tolist()])


def _datasets(file: h5py.File, group: h5py.Group, prefix: str) -> Iterator[str]:
    for key in group:
        name = prefix + key
        if key.startswith("#"):  # MATLAB's own bookkeeping
            continue
        if not isinstance(found := store.member(file, name), h5py.Group):
            if not store.attribute(found, "MATLAB_empty"):
                yield name
        elif name.count("/") < MAX_DEPTH and found != group:
            yield from _datasets(file, found, f"{name}/")


def _is_text(item: h5py.HLObject) -> bool:
    return store.attribute(item, "MATLAB_class") in (b"char", "char")


def _from_hdf5(file: h5py.File, dataset: h5py.Dataset) -> Array:
    array = np.asarray(dataset[()]).T
    if array.dtype.names == ("real", "imag"):
        return _joined(array["real"], array["imag"])
    if _is_text(dataset) and array.ndim == 2:
        return _text(array)
    if h5py.check_ref_dtype(dataset.dtype) and 0 < array.size <= 4096:  # a cell, perhaps of text
        items = [file[reference] for reference in array.ravel()]
        if all(_is_text(item) for item in items):
            if any(item.size > 256 for item in items):
                return np.empty(0)
            return np.concatenate(
                [_from_hdf5(file, store.dataset(file, i.name[1:])) for i in items]
            )
    return array
