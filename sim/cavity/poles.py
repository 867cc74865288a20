"""The sum Σ_n r_n/(z − f_n) over many real poles, at many complex points, by a tree code.

Seen from afar, a run of neighbouring poles acts as a few stand-ins at its Chebyshev points.
Runs of stand-ins are replaced in the same way, level upon level. Each group of points then sums
the poles beside it, and ever coarser stand-ins further out: the cost is modes + points·log(modes).
"""

import numpy as np

from vrc.jit import kernel
from vrc.types import Complexes, Floats, Ints

ORDER = 8
"""Stand-ins for one run."""
BRANCHES = 4
RUN = ORDER * BRANCHES
GROUP = 32
"""Points that share one list of poles."""
FAR = 3.0
"""A run is replaced from this many half-widths away, with an error near (3 + √8)^−ORDER."""

_ANGLES = np.pi * (np.arange(ORDER) + 0.5) / ORDER
_POINTS = np.cos(_ANGLES)
# From Chebyshev moments [degree] to the residues at those points.
_RESIDUES = (np.cos(np.outer(np.arange(ORDER), _ANGLES)) * 2 / ORDER).astype(np.float32)
_RESIDUES[0] /= 2


def pole_sum(poles: Floats, residues: Floats, z: Complexes) -> Complexes:
    """Σ_n residues[entry, n]/(z − poles[n]) as [entry, point], in complex64.

    It is quick where the poles, and the real parts of z, are nearly in order. The error is
    below 10⁻⁵ of the root mean square of the sum while z is a mean spacing or more off the axis.
    """
    sizes = [-(-len(poles) // RUN) * RUN]
    while sizes[-1] > RUN:
        sizes.append(-(-sizes[-1] // (BRANCHES * RUN)) * RUN)
    starts = np.cumsum([0, *sizes, ORDER])
    x, r = np.empty(starts[-1]), np.empty((len(residues), starts[-1]), np.float32)
    x[: len(poles)], r[:, : len(poles)] = poles, residues
    _build(x, r, starts, len(poles))
    sums = np.empty((len(r), len(z)), np.complex64)
    _evaluate(x, r, starts, np.ascontiguousarray(z, complex), sums)
    return sums


@kernel(fastmath=True)
def _build(x: Floats, r: Floats, starts: Ints, count: int) -> None:
    """Fill each level, from `starts[level]` on, with the stand-ins of the level below."""
    basis = np.ones((ORDER, RUN), np.float32)
    moments = np.empty(ORDER, np.float32)
    size = starts[-2] - starts[-3]  # RUN: numba vectorises no loop of a length that it knows
    for level in range(len(starts) - 2):
        for n in range(starts[level] + count, starts[level + 1]):
            x[n] = x[n - 1]
            for e in range(len(r)):
                r[e, n] = 0
        count = 0
        for first in range(starts[level], starts[level + 1], RUN):
            run, out = x[first:], starts[level + 1] + count
            low = high = run[0]
            for n in range(size):
                low, high = min(low, run[n]), max(high, run[n])
            centre, half = (high + low) / 2, (high - low) / 2
            scale = 1 / half if half > 0 else 0.0
            for n in range(size):
                basis[1, n] = (run[n] - centre) * scale
            for k in range(2, ORDER):
                for n in range(size):
                    basis[k, n] = (basis[1, n] + basis[1, n]) * basis[k - 1, n] - basis[k - 2, n]
            for k in range(ORDER):
                x[out + k] = centre + half * _POINTS[k]
            for e in range(len(r)):
                old, new = r[e, first:], r[e, out:]
                for k in range(ORDER):
                    total = np.float32(0)
                    for n in range(size):
                        total += basis[k, n] * old[n]
                    moments[k] = total
                for n in range(ORDER):
                    total = np.float32(0)
                    for k in range(ORDER):
                        total += moments[k] * _RESIDUES[k, n]
                    new[n] = total
            count += ORDER


@kernel(fastmath=True)
def _evaluate(x: Floats, r: Floats, starts: Ints, z: Complexes, sums: Complexes) -> None:
    """Walk down the tree for each group of points, then sum directly over what it gathered."""
    near, near_r = np.empty(len(x), np.float32), np.empty(r.shape, np.float32)
    real, imag = np.empty(len(x), np.float32), np.empty(len(x), np.float32)
    stack = np.empty((BRANCHES * len(starts), 2), np.int64)
    for first in range(0, len(z), GROUP):
        last = min(first + GROUP, len(z))
        low, high, depth = z[first].real, z[first].real, abs(z[first].imag)
        for i in range(first, last):
            low, high, depth = min(low, z[i].real), max(high, z[i].real), min(depth, abs(z[i].imag))
        # Offsets from the group's middle keep their digits in float32.
        origin, found, waiting = (low + high) / 2, 0, 1
        stack[0, 0], stack[0, 1] = len(starts) - 2, 0
        while waiting:
            waiting -= 1
            level, offset = stack[waiting, 0], stack[waiting, 1]
            at, size = starts[level] + offset, ORDER
            centre = (x[at] + x[at + ORDER - 1]) / 2
            half = (x[at] - centre) / _POINTS[0]
            if max(low - centre, centre - high, 0.0) ** 2 + depth**2 < (FAR * half) ** 2:
                at, size = offset * BRANCHES, RUN
                if level > 1:
                    for child in range(at, at + RUN, ORDER):
                        if child * BRANCHES < starts[level - 1] - starts[level - 2]:
                            stack[waiting, 0], stack[waiting, 1] = level - 1, child
                            waiting += 1
                    continue
            for n in range(size):
                near[np.uint64(found + n)] = x[np.uint64(at + n)] - origin
            for e in range(len(r)):
                for n in range(size):
                    near_r[e, np.uint64(found + n)] = r[e, np.uint64(at + n)]
            found += size
        for i in range(first, last):
            along, across = np.float32(z[i].real - origin), np.float32(-z[i].imag)
            for n in range(found):
                distance = along - near[n]
                inverse = np.float32(1) / (distance * distance + across * across)
                real[n], imag[n] = distance * inverse, across * inverse
            for e in range(len(r)):
                a = b = np.float32(0)
                for n in range(found):
                    a += near_r[e, n] * real[n]
                    b += near_r[e, n] * imag[n]
                sums[e, i] = complex(a, b)
