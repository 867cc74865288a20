"""Several float32 numbers as one value inside a kernel, and the update of as many cells at once.

numba cannot vectorise a loop that reads and writes one array, so these few operations are written
for LLVM, which maps them to the processor's vector registers. Arrays must be contiguous, are
indexed as if flat, and have no bounds check. Where `vrc.compute.lanes` falls back to plain
arrays, the plain NumPy form of each function here runs too.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import binding
from numba import types

from vrc.compute import lanes
from vrc.compute.jit import kernel
from vrc.core.types import Floats

from .mesh import COURANT

if lanes.FAST:
    from vrc.compute import vector_lanes

F = TypeVar("F", bound=Callable[..., Any])


def _has_wide_registers() -> bool:
    try:
        return bool(binding.get_host_cpu_features().get("avx512f"))
    except RuntimeError:  # LLVM cannot ask every processor
        return False


WIDTH = 16 if _has_wide_registers() else 8
"""As many as one of the processor's registers holds. The width does not change a result."""


def _compiled_as(write: Callable[..., Any], gives_vector: bool = True) -> Callable[[F], F]:
    """In kernels, replace a plain function by `write`, which writes its LLVM code."""

    def define(plain: F) -> F:
        result = vector_lanes.Vector(WIDTH) if gives_vector else types.none
        vector_lanes.primitive(result, *[types.Type] * plain.__code__.co_argcount, symbol=plain)(
            write
        )
        return plain

    return define if lanes.FAST else kernel()


def _write_advance(b: Any, old: Any, factor: Any, p: Any, q: Any, r: Any, s: Any) -> Any:
    half, fuse = old.type([COURANT / 2] * WIDTH), vector_lanes.FUSE
    change = b.fmul(b.fsub(b.fsub(p, q), b.fsub(r, s)), half, flags=fuse)
    return b.fsub(b.fmul(factor, b.fadd(old, change, flags=fuse), flags=fuse), old, flags=fuse)


def _write_roll(shift: int) -> Callable[..., Any]:
    return lambda b, v: vector_lanes.shuffle(b, v, [(n - shift) % WIDTH for n in range(WIDTH)])


def _write_load(b: Any, array: Any, index: Any) -> Any:
    return vector_lanes.read(b, array, index, vector_lanes.Vector(WIDTH).llvm)


@_compiled_as(_write_load)
def load(array: Floats, index: int) -> Floats:
    """The `WIDTH` numbers from `index` on."""
    return array.reshape(-1)[index : index + WIDTH].astype(np.float64)


@_compiled_as(lambda *call: vector_lanes.store(*call), gives_vector=False)
def store(array: Floats, index: int, vector: Floats) -> None:
    """Set the `WIDTH` numbers from `index` on."""
    array[index : index + WIDTH] = vector


@_compiled_as(_write_roll(-1))
def roll_down(vector: Floats) -> Floats:
    """Each number moves one place down, and the first becomes the last."""
    return np.roll(vector, -1)


@_compiled_as(_write_roll(1))
def roll_up(vector: Floats) -> Floats:
    """Each number moves one place up, and the last becomes the first."""
    return np.roll(vector, 1)


@_compiled_as(_write_advance)
def advance(old: Floats, factor: Floats, p: Floats, q: Floats, r: Floats, s: Floats) -> Floats:
    """A field component one time step later, where its curl is (p − q) − (r − s).

    The factor is 2/(1 + loss): 2 in air, and 0 in metal.
    """
    return factor * (old + COURANT / 2 * ((p - q) - (r - s))) - old
