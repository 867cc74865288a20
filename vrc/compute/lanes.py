"""Eight complex64 numbers as one value inside a kernel, and an FFT of eight signals at once.

numba does not vectorise a butterfly by itself, as it cannot tell that its rows do not overlap.
LLVM maps these values to whatever vector registers the processor has. Arrays must be contiguous,
are indexed as if flat, and have no bounds check.
"""

import math
import operator
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core.typing import templates

from vrc.core.types import Complexes, Ints

from .jit import kernel

LANES = 8

_FLOATS = ir.VectorType(ir.FloatType(), 2 * LANES)
_PAIRS = ir.VectorType(ir.DoubleType(), LANES)  # a double moves one complex64 whole
_INT = ir.IntType(32)
_FUSE = ("contract",)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_LANES = _LanesType("lanes")
_ARRAY = types.Array
extending.register_model(_LanesType)(
    lambda manager, kind: extending.models.PrimitiveModel(manager, kind, _FLOATS)
)


def _primitive(result: Any, *kinds: Any, symbol: Any = None) -> Callable[[Any], Any]:
    """Make a function that writes LLVM code callable in kernels, by name or as an operator."""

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


def _address(b: Any, array: Any, index: Any, kind: Any) -> Any:
    return b.bitcast(b.gep(array, [index]), kind.as_pointer())


def _shuffle(b: Any, v: Any, order: list[int]) -> Any:
    return b.shuffle_vector(v, v, ir.VectorType(_INT, len(order))(order))


def _swap(b: Any, v: Any) -> Any:
    return _shuffle(b, v, [k ^ 1 for k in range(2 * LANES)])


@_primitive(_LANES, _ARRAY, types.Integer)
def load(b: Any, array: Any, index: Any) -> Any:
    """`load(array, i)` is array[i : i + 8]."""
    return b.load(_address(b, array, index, _FLOATS), align=4)


@_primitive(_LANES, _ARRAY, types.Integer, _ARRAY)
def take(b: Any, array: Any, index: Any, offsets: Any) -> Any:
    """`take(array, i, offsets)` is array[i + offsets[:8]]."""
    v, first = _PAIRS(ir.Undefined), b.gep(array, [index])
    for lane in map(_INT, range(LANES)):
        address = _address(b, first, b.load(b.gep(offsets, [lane])), _PAIRS.element)
        v = b.insert_element(v, b.load(address, align=4), lane)
    return b.bitcast(v, _FLOATS)


@_primitive(types.none, _ARRAY, types.Integer, _LanesType)
def store(b: Any, array: Any, index: Any, v: Any) -> None:
    """`store(array, i, v)` sets array[i : i + 8]."""
    b.store(v, _address(b, array, index, _FLOATS), align=4)


@_primitive(_LANES, _LanesType, _LanesType, symbol=operator.add)
def _add(b: Any, u: Any, v: Any) -> Any:
    return b.fadd(u, v, flags=_FUSE)


@_primitive(_LANES, _LanesType, _LanesType, symbol=operator.sub)
def _subtract(b: Any, u: Any, v: Any) -> Any:
    return b.fsub(u, v, flags=_FUSE)


@_primitive(_LANES, types.Float, _LanesType, symbol=operator.mul)
def _scale(b: Any, x: Any, v: Any) -> Any:
    first = b.insert_element(_FLOATS(ir.Undefined), b.fptrunc(x, ir.FloatType()), _INT(0))
    return b.fmul(_shuffle(b, first, [0] * 2 * LANES), v, flags=_FUSE)


@_primitive(_LANES, _LanesType)
def _times_j(b: Any, v: Any) -> Any:
    return b.fmul(_swap(b, v), _FLOATS([-1.0, 1.0] * LANES))


@_primitive(_LANES, types.Complex, _LanesType, symbol=operator.mul)
def _multiply(b: Any, z: Any, v: Any) -> Any:
    real, imag = (b.extract_value(z, part) for part in (0, 1))
    return _add(b, _scale(b, real, v), _scale(b, imag, _times_j(b, v)))


@_primitive(_LANES, _LanesType)
def power(b: Any, v: Any) -> Any:
    """`power(v)` is |v|², in both the real and the imaginary parts."""
    squares = b.fmul(v, v)
    return b.fadd(squares, _swap(b, squares))


@_primitive(_LANES, _LanesType, _LanesType)
def larger(b: Any, u: Any, v: Any) -> Any:
    """`larger(u, v)` is the larger of each part, and u's where v's is NaN."""
    return b.select(b.fcmp_ordered(">", v, u), v, u)


def zeros(*shape: int) -> Complexes:
    """A complex64 array that starts on a cache line, so that no load straddles two."""
    spare = np.zeros(math.prod(shape) + LANES, np.complex64)
    return spare[-spare.__array_interface__["data"][0] // 8 % LANES :][
        : len(spare) - LANES
    ].reshape(shape)


@lru_cache(maxsize=8)
def plan(length: int) -> tuple[Ints, Complexes, Ints]:
    """The radices and twiddles for `fft`, and the row in which it leaves each frequency."""
    radices, rest = [], length
    for radix in (5, 3, 4, 2):
        while rest % radix == 0:
            radices.append(radix)
            rest //= radix
    if rest != 1:
        raise ValueError(f"{length} has a prime factor above 5")
    twiddles = np.exp(-2j * np.pi * np.arange(length) / length).astype(np.complex64)
    return np.array(radices, np.intp), twiddles, np.arange(length).reshape(radices).T.flatten()


@kernel()
def fft(z: Complexes, radices: Ints, twiddles: Complexes) -> None:
    """Transform each column of z[length, 8] in place, by decimation in frequency."""
    span, blocks = z.size, 1
    for radix in radices:
        m = span // radix
        for first in range(0, z.size, span):
            for k in range(m // LANES):
                i, t = first + k * LANES, np.uint64(k * blocks)
                a, b = load(z, i), load(z, i + m)
                if radix == 2:
                    a, b = a + b, a - b
                elif radix == 3:
                    c = load(z, i + 2 * m)
                    p, q = a - 0.5 * (b + c), 0.75**0.5 * _times_j(b - c)
                    a, b = a + (b + c), p - q
                    store(z, i + 2 * m, twiddles[t + t] * (p + q))
                elif radix == 4:
                    c, d = load(z, i + 2 * m), load(z, i + 3 * m)
                    p, q, r, s = a + c, b + d, a - c, _times_j(b - d)
                    a, b = p + q, r - s
                    store(z, i + 2 * m, twiddles[t + t] * (p - q))
                    store(z, i + 3 * m, twiddles[t + t + t] * (r + s))
                else:
                    c, d, e = load(z, i + 2 * m), load(z, i + 3 * m), load(z, i + 4 * m)
                    b, c, d, e = b + e, c + d, _times_j(c - d), _times_j(b - e)
                    p, q = a + _COS72 * b + _COS144 * c, _SIN72 * e + _SIN144 * d
                    r, s = a + _COS144 * b + _COS72 * c, _SIN144 * e - _SIN72 * d
                    a, b = a + b + c, p - q
                    store(z, i + 2 * m, twiddles[t + t] * (r - s))
                    store(z, i + 3 * m, twiddles[t + t + t] * (r + s))
                    store(z, i + 4 * m, twiddles[t + t + t + t] * (p + q))
                store(z, i, a)
                store(z, i + m, twiddles[t] * b)
        span, blocks = m, blocks * radix


_COS72, _COS144 = np.cos(np.radians([72, 144]))
_SIN72, _SIN144 = np.sin(np.radians([72, 144]))
