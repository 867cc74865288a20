"""The sum Σ_n r_n/(z − f_n) over many real poles, at many complex points, by a tree code.

Far from a run of neighbouring poles, their sum equals that of a few equivalent poles at the run's
Chebyshev points. Runs of equivalent poles are replaced in the same way, level after level. Each
group of points then sums the poles near it, and uses coarser levels at greater distances. The cost
is modes + points·log(modes).
"""

import numpy as np

from vrc.compute.jit import kernel
from vrc.core.types import Complexes, Floats, Ints

ORDER = 8
"""Equivalent poles for one run."""
BRANCHES = 4
RUN = ORDER * BRANCHES
GROUP = 16
"""Points that share one list of poles."""
FAR = 3.0
"""A run is replaced from this many half-widths away, with an error near (3 + √8)^−ORDER."""
_GROUP_WIDTHS = 64
"""A group spans at most this many half-widths or spacings, so that float32 keeps its digits."""

_POINTS = np.cos(np.pi * (np.arange(ORDER) + 0.5) / ORDER).astype(np.float32)
# In double precision: a weight's rounding error is the same for every pole, and so would add up.
_WEIGHTS = 1 / (_POINTS.astype(float)[:, None] - _POINTS + np.eye(ORDER)).prod(axis=1)


def pole_sum(poles: Floats, w: Floats, z: Complexes) -> Complexes:
    """Σ_n w[i, n] w[j, n]/(z − poles[n]) as [entry, point] in complex64, for each pair j ≤ i.

    It is quick where the poles, and the real parts of z, are nearly in order. While z is a mean
    spacing or more off the axis, the error is below 10⁻⁵ of the terms' root sum of squares. Beyond
    about 1,000 spacings, the rounding of the sum itself is larger: up to 3·10⁻⁷ of the sum.
    """
    sizes = [-(-len(poles) // RUN) * RUN]
    while sizes[-1] > RUN:
        sizes.append(-(-sizes[-1] // (BRANCHES * RUN)) * RUN)
    starts = np.cumsum([0, *sizes, ORDER])
    pairs = [(a, b) for i, a in enumerate(w) for b in w[: i + 1]]
    x, r = np.empty(starts[-1]), np.empty((len(pairs), starts[-1]), np.float32)
    x[: len(poles)] = poles
    for residues, pair in zip(r, pairs, strict=True):
        np.multiply(*pair, out=residues[: len(poles)])
    _build(x, r, starts, len(poles))
    sums = np.empty((len(r), len(z)), np.complex64)
    spacing = float(abs(poles[-1] - poles[0])) / len(poles)
    _evaluate(x, r, starts, spacing, np.ascontiguousarray(z, complex), sums)
    return sums


@kernel(fastmath=True)
def _build(x: Floats, r: Floats, starts: Ints, count: int) -> None:
    """Fill each level, from `starts[level]` on, with the equivalent poles of the level below."""
    basis, one = np.empty((ORDER, RUN), np.float32), np.float32(1)
    size = starts[-2] - starts[-3]  # This is RUN, but numba would not vectorise a constant length.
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
            for n in range(size):  # Lagrange's polynomials, as products from each end
                t, left, right = np.float32((run[n] - centre) * scale), one, one
                for k in range(ORDER):
                    basis[k, n] = left
                    left *= t - _POINTS[k]
                for k in range(ORDER - 1, -1, -1):
                    basis[k, n] *= right
                    right *= t - _POINTS[k]
            for k in range(ORDER):
                x[out + k] = centre + half * _POINTS[k]
            for e in range(len(r)):
                old, new = r[e, first:], r[e, out:]
                for k in range(ORDER):
                    total = np.float32(0)
                    for n in range(size):
                        total += basis[k, n] * old[n]
                    new[k] = total * _WEIGHTS[k]
            count += ORDER


@kernel(fastmath=True)
def _evaluate(
    x: Floats, r: Floats, starts: Ints, spacing: float, z: Complexes, sums: Complexes
) -> None:
    """Walk down the tree for each group of points, and sum directly over the poles found."""
    near, near_r = np.empty(len(x), np.float32), np.empty(r.shape, np.float32)
    stack = np.empty((BRANCHES * len(starts), 2), np.int64)
    last = 0
    while last < len(z):
        first, low, high, depth = last, z[last].real, z[last].real, abs(z[last].imag)
        reach = _GROUP_WIDTHS * max(depth, spacing)
        last += 1
        while last < min(first + GROUP, len(z)) and abs(z[last].real - z[first].real) <= reach:
            low, high = min(low, z[last].real), max(high, z[last].real)
            depth, last = min(depth, abs(z[last].imag)), last + 1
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
            for triple in range((len(r) + 2) // 3):  # three entries share each division
                e = 3 * triple
                f, g = min(e + 1, len(r) - 1), min(e + 2, len(r) - 1)
                re_e = re_f = re_g = im_e = im_f = im_g = np.float32(0)
                for n in range(found):
                    distance = along - near[n]
                    q = np.float32(1) / (distance * distance + across * across)
                    p, a, b, c = distance * q, near_r[e, n], near_r[f, n], near_r[g, n]
                    re_e, re_f, re_g = re_e + a * p, re_f + b * p, re_g + c * p
                    im_e, im_f, im_g = im_e + a * q, im_f + b * q, im_g + c * q
                sums[e, i] = complex(re_e, across * im_e)
                sums[f, i] = complex(re_f, across * im_f)
                sums[g, i] = complex(re_g, across * im_g)
