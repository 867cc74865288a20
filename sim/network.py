"""From the bare matrix to what the analyser reads: S = a + t (I − S₀b)⁻¹ S₀ t, and noise."""

import numpy as np
from numpy import float32 as f32
from numpy import uint64 as u64

from vrc.compute.jit import kernel
from vrc.core.types import Array, Complexes, Floats

from .normals import draw

BLOCK = 256
"""Frequencies handled at a time, so that every step finds its numbers in the nearest cache."""


def planar(values: Complexes) -> Floats:
    """Complex [row, frequency] as float32 [row, real or imaginary, frequency], for `connect`."""
    out = np.empty((len(values), 2, values.shape[1]), f32)
    out[:, 0], out[:, 1] = values.real, values.imag
    return out


@kernel(fastmath={"contract"})
def connect(
    bare: Floats, b: Floats, a: Floats, tt: Floats, trace: Floats, noise: f32, key: u64, out: Floats
) -> None:
    """One sweep. Complex numbers are pairs of float32.

    Closing antenna k with its reflection b adds S_ik b S_kj/(1 − b S_kk) to every S_ij. Doing
    so for each antenna in turn gives (I − S₀b)⁻¹S₀ exactly, and keeps it symmetric.

    Args:
        bare: S₀[entry, 2·frequency], the lower triangle row by row.
        b: Each antenna's chamber side, `planar`.
        a: Each connected antenna's connector side, `planar`.
        tt: t_i t_j for each entry between connected antennas, `planar`.
        trace: The trace noise [port, frequency] as a share of the reading, or no rows for none.
        noise: The root mean square of the noise, and `key` its random stream.
        out: Takes S[frequency, port, port], flat.
    """
    antennas, ports, points = len(b), len(a), b.shape[2]
    s = np.empty((len(bare), 2, BLOCK), f32)
    column = np.empty((antennas, 2, BLOCK), f32)
    gain = np.empty((2, BLOCK), f32)
    done = np.empty((2 * ports * ports, BLOCK), f32)
    for first in range(0, points, BLOCK):
        n = min(BLOCK, points - first)
        for e in range(len(bare)):
            pairs = bare[e, 2 * first :]
            for f in range(n):
                s[e, 0, f], s[e, 1, f] = pairs[2 * f], pairs[2 * f + 1]
        for k in range(antennas - 1, -1, -1):
            # An unconnected antenna is of no more interest once it is closed.
            kept = max(k, ports)
            re, im, e = b[k, 0, first:], b[k, 1, first:], k * (k + 3) // 2
            for f in range(n):
                x = f32(1) - re[f] * s[e, 0, f] + im[f] * s[e, 1, f]
                y = re[f] * s[e, 1, f] + im[f] * s[e, 0, f]
                scale = f32(1) / (x * x + y * y)
                gain[0, f] = (re[f] * x - im[f] * y) * scale
                gain[1, f] = (re[f] * y + im[f] * x) * scale
            for i in range(kept):
                e = _entry(i, k)
                for f in range(n):
                    column[i, 0, f], column[i, 1, f] = s[e, 0, f], s[e, 1, f]
            for i in range(kept):
                for j in range(i + 1):
                    e = _entry(i, j)
                    for f in range(n):
                        x = column[i, 0, f] * gain[0, f] - column[i, 1, f] * gain[1, f]
                        y = column[i, 0, f] * gain[1, f] + column[i, 1, f] * gain[0, f]
                        s[e, 0, f] += x * column[j, 0, f] - y * column[j, 1, f]
                        s[e, 1, f] += x * column[j, 1, f] + y * column[j, 0, f]
        for i in range(ports):
            for j in range(ports):
                e, slot, own = _entry(i, j), i * ports + j, f32(i == j)
                to_re, to_im = done[2 * slot, :n], done[2 * slot + 1, :n]
                if noise or len(trace):
                    draw(key, slot * points + first, to_re, to_im)
                else:
                    to_re[:], to_im[:] = 0, 0
                re, im = tt[e, 0, first:], tt[e, 1, first:]
                a_re, a_im = a[i, 0, first:], a[i, 1, first:]
                share = trace[i, first:] if len(trace) else re[:0]
                for f in range(n):
                    x = re[f] * s[e, 0, f] - im[f] * s[e, 1, f] + own * a_re[f]
                    y = re[f] * s[e, 1, f] + im[f] * s[e, 0, f] + own * a_im[f]
                    size = noise
                    if len(share):  # the sum of two Gaussian noises needs only one draw
                        size = np.sqrt(noise * noise + share[f] * share[f] * (x * x + y * y))
                    to_re[f], to_im[f] = x + size * to_re[f], y + size * to_im[f]
        _interleave(done, n, out[first * len(done) :])


@kernel()
def _entry(i: int, j: int) -> int:
    return max(i, j) * (max(i, j) + 1) // 2 + min(i, j)


@kernel()
def _interleave(rows: Array, n: int, out: Array) -> None:
    width = len(rows)
    if width == 8:  # two ports: with the stride known, the loop is vectorised
        for f in range(n):
            for k in range(8):
                out[8 * f + k] = rows[k, f]
    else:
        for f in range(n):
            for k in range(width):
                out[width * f + k] = rows[k, f]
