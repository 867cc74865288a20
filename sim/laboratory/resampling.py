"""A sweep at slightly other frequencies, interpolated between the points of its grid."""

from functools import cache

import numpy as np

from vrc.compute.jit import kernel
from vrc.compute.lanes import LANES, load, store, times_j
from vrc.core.types import Complexes

TAPS, FRACTIONS = 12, 128

DELAYS = -0.02, 0.66
"""The delays for which the interpolation holds, as shares of one over the grid's step."""

BLOCK_SHARE = 0.01
"""Frequencies within this share of each other are shifted by the same amount."""


@cache
def weights() -> Complexes:
    """[fraction, tap]: the least-squares weights for 0, 1/FRACTIONS, …, 1 steps past the middle.

    A response is causal, so its delays do not lie around 0, and the weights are complex.
    """
    delay = np.linspace(*DELAYS, 20 * TAPS)[:, None]
    taps = np.exp(-2j * np.pi * delay * (np.arange(TAPS) - (TAPS // 2 - 1)))
    wanted = np.exp(-2j * np.pi * delay * np.linspace(0, 1, FRACTIONS + 1))
    return np.ascontiguousarray(np.linalg.lstsq(taps, wanted)[0].T, np.complex64)


def block_length(start: float, step: float) -> int:
    """How many points are shifted together, on a grid with this start and step in hertz."""
    return LANES * int(np.clip(BLOCK_SHARE * start / step / LANES, 1, 64))


@kernel()
def shifted(rows: Complexes, first: float, slope: float, table: Complexes, block: int) -> Complexes:
    """rows[row, n] at the points n + first + slope·n. `table` is `weights()`."""
    points = rows.shape[1]
    reach = min(max(abs(first), abs(first + slope * points)), points)
    margin = int(reach) + TAPS + LANES
    out, line = np.empty(rows.size + LANES, np.complex64), np.empty(points + 2 * margin, rows.dtype)
    re, im = np.empty((2, TAPS), np.float32)
    for row in range(len(rows)):
        _continued(rows[row], margin, line)
        for start in range(0, points, block):
            stop = min(start + block, points)
            shift = min(max(first + slope * (start + stop - 1) / 2, -reach), reach)
            whole = int(np.floor(shift))
            place = (shift - whole) * FRACTIONS
            below = min(int(place), FRACTIONS - 1)
            rest = np.float32(place - below)
            for k in range(TAPS):
                low, high = table[below, k], table[below + 1, k]
                re[k] = low.real + rest * (high.real - low.real)
                im[k] = low.imag + rest * (high.imag - low.imag)
            for n in range(start, stop, LANES):
                at = margin + n + whole - (TAPS // 2 - 1)
                u, v = load(line, at), load(line, at + 1)
                a, b, c, d = re[0] * u, im[0] * u, re[1] * v, im[1] * v
                for k in range(2, TAPS, 2):
                    u, v = load(line, at + k), load(line, at + k + 1)
                    a, b, c, d = a + re[k] * u, b + im[k] * u, c + re[k + 1] * v, d + im[k + 1] * v
                store(out, row * points + n, (a + c) + times_j(b + d))
    return out[: rows.size].reshape(rows.shape)


@kernel()
def _continued(values: Complexes, margin: int, line: Complexes) -> None:
    """Continue both ends by their conjugate mirror images, which have the same delay profile."""
    last = len(values) - 1
    inner = line[margin:]
    for n in range(len(values)):
        inner[n] = values[n]
    for end, outward in ((0, -1), (last, 1)):
        z = values[end]
        turn = z / z.conjugate() if z else np.complex64(1)
        for n in range(1, margin + 1):
            mirrored = values[end - outward * min(n, last)]
            line[margin + end + outward * n] = turn * mirrored.conjugate()
