"""Eigenvalues of a real symmetric matrix, and a few vectors written in its eigenbasis.

The cavity needs no eigenvector, only what each antenna's coupling becomes. Carrying those few
vectors through the reduction is several times quicker than LAPACK, which forms the whole basis,
and the result does not depend on how many threads the BLAS has.
"""

import numpy as np

from vrc.compute.jit import kernel
from vrc.core.types import Floats

BLOCK = 16


def diagonalise(matrix: Floats, vectors: Floats) -> tuple[Floats, Floats]:
    """For A = U diag(E) Uᵀ: the rising E[mode], and vectors[vector, :] @ U, to float32."""
    vectors = np.array(vectors, np.float32, order="C")
    values, below = np.zeros((2, len(matrix)))
    padded = np.pad(np.asarray(matrix, np.float32, order="C"), (0, -len(matrix) % BLOCK))
    _tridiagonalise(padded, vectors, values, below)
    columns = vectors.T.copy()
    _chase(values, below, columns)
    order = np.argsort(values)
    return values[order], columns[order].T


@kernel(fastmath=True)
def _tridiagonalise(a: Floats, vectors: Floats, diagonal: Floats, below: Floats) -> None:
    """Householder reflections I − uuᵀ, from the last row up. `below[k]` joins k and k + 1.

    The update A −= vwᵀ + wvᵀ of one step waits for the next step's product Au, so that the
    matrix is read once a step.
    """
    work = np.zeros((5, len(a)), np.float32)
    u, v, w, p, sums = work[0], work[1], work[2], work[3], work[4]
    for k in range(len(diagonal) - 1, -1, -1):
        norm = 0.0
        for j in range(k):
            u[j] = a[k, j] - v[k] * w[j] - w[k] * v[j]
            norm += u[j] * u[j]
        diagonal[k] = a[k, k] - 2 * v[k] * w[k]
        if norm > 0:
            length = np.copysign(np.sqrt(norm), u[k - 1])
            scale = 1 / np.sqrt(norm + length * u[k - 1])
            below[k - 1] = -length
            u[k - 1] += length
            for j in range(k):
                u[j] *= scale
        u[k] = v[k] = w[k] = 0
        _update_and_multiply(a, k, u, v, w, p, sums)
        half = np.float32(0)
        for j in range(k):
            half += u[j] * p[j]
        half /= np.float32(2)
        for j in range(k):
            v[j], w[j] = u[j], p[j] - half * u[j]
        for i in range(len(vectors)):
            row, total = vectors[i], np.float32(0)
            for j in range(k):
                total += row[j] * u[j]
            for j in range(k):
                row[j] -= total * u[j]


@kernel(fastmath=True)
def _update_and_multiply(
    a: Floats, k: int, u: Floats, v: Floats, w: Floats, p: Floats, sums: Floats
) -> None:
    """A −= vwᵀ + wvᵀ, then p = Au, on the blocks of the first k rows up to the diagonal."""
    for first in range(0, k, BLOCK):
        last = first + BLOCK
        for i in range(first, last, 4):  # four rows share each load of u, v, w and p
            u0, u1, u2, u3 = u[i], u[i + 1], u[i + 2], u[i + 3]
            v0, v1, v2, v3 = v[i], v[i + 1], v[i + 2], v[i + 3]
            w0, w1, w2, w3 = w[i], w[i + 1], w[i + 2], w[i + 3]
            a0, a1, a2, a3 = a[i], a[i + 1], a[i + 2], a[i + 3]
            s0 = s1 = s2 = s3 = np.float32(0)
            for j in range(last):
                uj, vj, wj = u[j], v[j], w[j]
                b0, b1 = a0[j] - v0 * wj - w0 * vj, a1[j] - v1 * wj - w1 * vj
                b2, b3 = a2[j] - v2 * wj - w2 * vj, a3[j] - v3 * wj - w3 * vj
                a0[j], a1[j], a2[j], a3[j] = b0, b1, b2, b3
                s0, s1, s2, s3 = s0 + b0 * uj, s1 + b1 * uj, s2 + b2 * uj, s3 + b3 * uj
                p[j] += b0 * u0 + b1 * u1 + b2 * u2 + b3 * u3
            sums[i], sums[i + 1], sums[i + 2], sums[i + 3] = s0, s1, s2, s3
        # The block on the diagonal is held whole, so its mirror image must not count.
        for i in range(first, last):
            p[i] = sums[i]


@kernel()
def _chase(d: Floats, e: Floats, rows: Floats) -> None:
    """Implicit QL steps with Wilkinson's shift, each rotation applied to `rows` as well."""
    n, negligible = len(d), 0.0
    for i in range(n):
        negligible = max(negligible, 1e-8 * (abs(d[i]) + abs(e[i])))
    for top in range(n - 1):
        while abs(e[top]) > negligible:
            end = top + 1
            while abs(e[end]) > negligible:
                end += 1
            gap = (d[top + 1] - d[top]) / (2 * e[top])
            g = d[end] - d[top] + e[top] / (gap + np.copysign(np.sqrt(gap * gap + 1), gap))
            sin, cos, moved = 1.0, 1.0, 0.0
            for i in range(end - 1, top - 1, -1):
                bulge, b = sin * e[i], cos * e[i]
                e[i + 1] = np.sqrt(bulge * bulge + g * g)
                sin, cos = bulge / e[i + 1], g / e[i + 1]
                g = d[i + 1] - moved
                r = (d[i] - g) * sin + 2 * cos * b
                moved = sin * r
                d[i + 1] = g + moved
                g = cos * r - b
                s, c = np.float32(sin), np.float32(cos)
                for j in range(rows.shape[1]):
                    upper, lower = rows[i, j], rows[i + 1, j]
                    rows[i, j], rows[i + 1, j] = c * upper - s * lower, s * upper + c * lower
            d[top] -= moved
            e[top], e[end] = g, 0.0
