"""Several float32 numbers as one value inside a kernel, and the update of as many cells at once.

numba cannot vectorise a loop that reads and writes one array, so these few operations are written
for LLVM, which maps them to the processor's vector registers. Arrays must be contiguous, are
indexed as if flat, and have no bounds check. Where `vrc.compute.lanes` falls back to plain
arrays, the plain NumPy form of each function here runs too.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import numpy as np
from llvmlite import binding, ir
from numba import extending, types

from vrc.compute import lanes, plain_lanes
from vrc.compute.jit import kernel
from vrc.core.types import Floats

from .mesh import COURANT

F = TypeVar("F", bound=Callable[..., Any])


def _has_wide_registers() -> bool:
    try:
        return bool(binding.get_host_cpu_features().get("avx512f"))
    except RuntimeError:  # LLVM cannot ask every processor
        return False


WIDTH = 16 if _has_wide_registers() else 8
"""As many as one of the processor's registers holds. The width does not change a result."""

_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_FUSE = ("contract",)


def _compiled_as(write: Callable[..., Any], gives_vector: bool = True) -> Callable[[F], F]:
    """In kernels, replace a plain function by `write`, which writes its LLVM code."""
    if lanes.load is plain_lanes.load:  # the lanes have found that such code cannot be used
        return kernel()

    from numba.core.typing import templates

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        values = list(values)
        if isinstance(kind := signature.args[0], types.Array):
            data = context.make_array(kind)(context, builder, values[0]).data
            values[:2] = [builder.bitcast(builder.gep(data, values[1:2]), _FLOATS.as_pointer())]
        return write(builder, *values)

    def define(plain: F) -> F:
        class AnyArguments(templates.AbstractTemplate):  # type: ignore[misc]
            key = plain

            def generic(self, kinds: Any, _: Any) -> Any:
                return (_vector_type() if gives_vector else types.none)(*kinds)

        templates.infer_global(plain, types.Function(AnyArguments))
        extending.lower_builtin(plain, types.VarArg(types.Any))(lower)
        return plain

    return define


class _VectorType(types.Type):  # type: ignore[misc]
    pass


@cache
def _vector_type() -> Any:
    extending.register_model(_VectorType)(
        lambda manager, kind: extending.models.PrimitiveModel(manager, kind, _FLOATS)
    )
    return _VectorType("vector")


def _write_advance(b: Any, old: Any, factor: Any, p: Any, q: Any, r: Any, s: Any) -> Any:
    change = b.fmul(b.fsub(b.fsub(p, q), b.fsub(r, s)), _FLOATS([COURANT / 2] * WIDTH), flags=_FUSE)
    return b.fsub(b.fmul(factor, b.fadd(old, change, flags=_FUSE), flags=_FUSE), old, flags=_FUSE)


def _write_roll(shift: int) -> Callable[..., Any]:
    order = ir.VectorType(ir.IntType(32), WIDTH)([(n - shift) % WIDTH for n in range(WIDTH)])
    return lambda b, v: b.shuffle_vector(v, v, order)


def _write_store(b: Any, address: Any, v: Any) -> None:
    b.store(v, address, align=4)


@_compiled_as(lambda b, address: b.load(address, align=4))
def load(array: Floats, index: int) -> Floats:
    """The `WIDTH` numbers from `index` on."""
    return array.reshape(-1)[index : index + WIDTH].astype(np.float64)


@_compiled_as(_write_store, gives_vector=False)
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
