"""Eight complex64 numbers as one value inside a kernel, and an FFT of eight signals at once.

A value comes from `load` or `take` and goes to `store`. Values can be added, subtracted, and
multiplied from the left by a number. Arrays must be contiguous, are indexed as if flat, and have no
bounds check.

`vector_lanes` is fast, but uses internals of numba. `plain_lanes` takes its place if those have
changed, or with NUMBA_DISABLE_JIT=1.
"""

import math
from functools import lru_cache
from typing import TYPE_CHECKING

import numba
import numpy as np

from vrc.core.notices import warn
from vrc.core.types import Complexes, Ints

from .jit import kernel
from .plain_lanes import LANES

__all__ = ["LANES", "fft", "larger", "load", "plan", "power", "store", "take", "times_j", "zeros"]


def _vectors_work() -> bool:
    if numba.config.DISABLE_JIT:
        return False
    try:
        from .vector_lanes import self_test

        self_test()
    except Exception as error:
        warn(
            "slow-kernels",
            f"vrc's fast kernels do not work with numba {numba.__version__} "
            f"({type(error).__name__}), so it uses much slower ones. The results are the same, "
            "except for rounding. Upgrade vrc, or install an earlier numba.",
            numba=numba.__version__,
        )
        return False
    return True


FAST = _vectors_work()
"""Whether `vector_lanes` can be used."""

if not TYPE_CHECKING and FAST:
    from .vector_lanes import larger, load, power, store, take, times_j
else:
    from .plain_lanes import larger, load, power, store, take, times_j


def zeros(*shape: int) -> Complexes:
    """A complex64 array that starts on a cache line, so that no load spans two lines."""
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
                    p, q = a - 0.5 * (b + c), 0.75**0.5 * times_j(b - c)
                    a, b = a + (b + c), p - q
                    store(z, i + 2 * m, twiddles[t + t] * (p + q))
                elif radix == 4:
                    c, d = load(z, i + 2 * m), load(z, i + 3 * m)
                    p, q, r, s = a + c, b + d, a - c, times_j(b - d)
                    a, b = p + q, r - s
                    store(z, i + 2 * m, twiddles[t + t] * (p - q))
                    store(z, i + 3 * m, twiddles[t + t + t] * (r + s))
                else:
                    c, d, e = load(z, i + 2 * m), load(z, i + 3 * m), load(z, i + 4 * m)
                    b, c, d, e = b + e, c + d, times_j(c - d), times_j(b - e)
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
