"""The primitives of `lanes` as plain arrays. They work with any numba, and without compiling.

Values are complex128, so that multiplying one by a Python number does not change its type.
"""

import numpy as np

from vrc.core.types import Complexes, Ints

from .jit import kernel

LANES = 8


@kernel()
def load(array: Complexes, index: int) -> Complexes:
    """array[index : index + 8]."""
    return array.reshape(-1)[index : index + LANES].astype(np.complex128)


@kernel()
def take(array: Complexes, index: int, offsets: Ints) -> Complexes:
    """array[index + offsets[:8]]."""
    flat, v = array.reshape(-1), np.empty(LANES, np.complex128)
    for lane in range(LANES):
        v[lane] = flat[index + offsets[lane]]
    return v


@kernel()
def store(array: Complexes, index: int, v: Complexes) -> None:
    """Set array[index : index + 8]."""
    flat = array.reshape(-1)
    for lane in range(LANES):
        flat[index + lane] = v[lane]


@kernel()
def times_j(v: Complexes) -> Complexes:
    """j·v."""
    return 1j * v


@kernel()
def power(v: Complexes) -> Complexes:
    """|v|², in both the real and the imaginary parts."""
    out = np.empty(LANES, np.complex128)
    for lane in range(LANES):
        square = v[lane].real ** 2 + v[lane].imag ** 2
        out[lane] = complex(square, square)
    return out


@kernel()
def larger(u: Complexes, v: Complexes) -> Complexes:
    """The larger of each part, and u's where v's is NaN."""
    out = np.empty(LANES, np.complex128)
    for lane in range(LANES):
        a, b = u[lane], v[lane]
        out[lane] = complex(
            b.real if b.real > a.real else a.real, b.imag if b.imag > a.imag else a.imag
        )
    return out
