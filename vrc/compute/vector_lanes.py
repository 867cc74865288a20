"""The primitives of `lanes` as LLVM vectors, which use the processor's vector registers.

numba does not vectorise an FFT's butterfly by itself, as it cannot tell that rows do not overlap.
Each function here writes LLVM code, and a kernel calls it without the first argument.
This is the only layer over numba's typing: the full-wave engine builds its vectors on it too.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core.typing import templates

from vrc.core.types import Complexes, Ints

from .jit import kernel
from .plain_lanes import LANES

_PAIRS = ir.VectorType(ir.DoubleType(), LANES)  # one double holds the bits of one complex64
_INT = ir.IntType(32)
FUSE = ("contract",)


class Vector(types.Type):  # type: ignore[misc]
    """numba's type for `width` float32 numbers as one value."""

    def __init__(self, width: int) -> None:
        super().__init__(f"vector{width}")
        self.llvm = ir.VectorType(ir.FloatType(), width)


_LANES = Vector(2 * LANES)
_FLOATS = _LANES.llvm
_ARRAY = types.Array
extending.register_model(Vector)(
    lambda manager, kind: extending.models.PrimitiveModel(manager, kind, kind.llvm)
)


def primitive(result: Any, *kinds: Any, symbol: Any = None) -> Callable[[Any], Any]:
    """Make a function that writes LLVM code callable in kernels, by name or as `symbol`."""

    def define(write: Any) -> Any:
        class Typing(templates.AbstractTemplate):  # type: ignore[misc]
            key = symbol or write

            def generic(self, given: Any, _: Any) -> Any:
                fits = len(given) == len(kinds) and all(map(isinstance, given, kinds))
                return result(*given) if fits else None

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            plain = (
                context.make_array(kind)(context, builder, value).data
                if isinstance(kind, _ARRAY)
                else value
                for kind, value in zip(signature.args, values, strict=True)
            )
            return write(builder, *plain)

        templates.infer_global(symbol or write, types.Function(Typing))
        extending.lower_builtin(symbol or write, *kinds)(lower)
        return write

    return define


def read(b: Any, array: Any, index: Any, kind: Any) -> Any:
    return b.load(b.bitcast(b.gep(array, [index]), kind.as_pointer()), align=4)


def shuffle(b: Any, v: Any, order: list[int]) -> Any:
    return b.shuffle_vector(v, v, ir.VectorType(_INT, len(order))(order))


def _swap(b: Any, v: Any) -> Any:
    return shuffle(b, v, [k ^ 1 for k in range(2 * LANES)])


@primitive(_LANES, _ARRAY, types.Integer)
def load(b: Any, array: Any, index: Any) -> Any:
    """`load(array, i)` is array[i : i + 8]."""
    return read(b, array, index, _FLOATS)


@primitive(_LANES, _ARRAY, types.Integer, _ARRAY)
def take(b: Any, array: Any, index: Any, offsets: Any) -> Any:
    """`take(array, i, offsets)` is array[i + offsets[:8]]."""
    v, first = _PAIRS(ir.Undefined), b.gep(array, [index])
    for lane in map(_INT, range(LANES)):
        offset = b.load(b.gep(offsets, [lane]))
        v = b.insert_element(v, read(b, first, offset, _PAIRS.element), lane)
    return b.bitcast(v, _FLOATS)


@primitive(types.none, _ARRAY, types.Integer, Vector)
def store(b: Any, array: Any, index: Any, v: Any) -> None:
    """`store(array, i, v)` sets array[i : i + 8]."""
    b.store(v, b.bitcast(b.gep(array, [index]), v.type.as_pointer()), align=4)


@primitive(_LANES, Vector, Vector, symbol=operator.add)
def _add(b: Any, u: Any, v: Any) -> Any:
    return b.fadd(u, v, flags=FUSE)


@primitive(_LANES, Vector, Vector, symbol=operator.sub)
def _subtract(b: Any, u: Any, v: Any) -> Any:
    return b.fsub(u, v, flags=FUSE)


@primitive(_LANES, types.Float, Vector, symbol=operator.mul)
def _scale(b: Any, x: Any, v: Any) -> Any:
    first = b.insert_element(_FLOATS(ir.Undefined), b.fptrunc(x, ir.FloatType()), _INT(0))
    return b.fmul(shuffle(b, first, [0] * 2 * LANES), v, flags=FUSE)


@primitive(_LANES, Vector)
def times_j(b: Any, v: Any) -> Any:
    return b.fmul(_swap(b, v), _FLOATS([-1.0, 1.0] * LANES))


@primitive(_LANES, types.Complex, Vector, symbol=operator.mul)
def _multiply(b: Any, z: Any, v: Any) -> Any:
    real, imag = (b.extract_value(z, part) for part in (0, 1))
    return _add(b, _scale(b, real, v), _scale(b, imag, times_j(b, v)))


@primitive(_LANES, Vector)
def power(b: Any, v: Any) -> Any:
    """`power(v)` is |v|², in both the real and the imaginary parts."""
    squares = b.fmul(v, v)
    return b.fadd(squares, _swap(b, squares))


@primitive(_LANES, Vector, Vector)
def larger(b: Any, u: Any, v: Any) -> Any:
    """`larger(u, v)` is the larger of each part, and u's where v's is NaN."""
    return b.select(b.fcmp_ordered(">", v, u), v, u)


def self_test() -> None:
    """Raise an error unless every primitive compiles and gives the right numbers."""
    x = (np.arange(2 * LANES) * (1 - 2j) + 3j).astype(np.complex64)
    offsets, out = np.arange(LANES)[::-1].copy(), np.zeros((2, LANES), np.complex64)
    _use_each(x, offsets, out)
    u, v = x[1 : 1 + LANES], x[2 + offsets]
    largest = np.maximum(u.real, v.real) + 1j * np.maximum(u.imag, v.imag)
    expected = [0.5 * u - x[1] * v + 1j * u, (1 + 1j) * abs(largest) ** 2]
    if not np.allclose(out, expected):
        raise ArithmeticError("The lanes give wrong numbers.")


@kernel()
def _use_each(x: Complexes, offsets: Ints, out: Complexes) -> None:
    u, v = load(x, 1), take(x, 2, offsets)
    store(out, 0, 0.5 * u - x[1] * v + times_j(u))
    store(out, LANES, power(larger(u, v)))
