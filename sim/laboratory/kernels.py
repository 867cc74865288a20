"""The errors that change from sweep to sweep. Complex arrays are `network.planar`."""

import numpy as np
from numpy import float32 as f32

from vrc.compute.jit import kernel
from vrc.core.types import Complexes, Floats


@kernel(fastmath={"contract"})
def switched(b: Floats, auts: int, aut: Floats, load: Floats, size: Floats, draw: f32) -> Floats:
    """The chamber sides `b`, followed by those of the antennas under test on Γ = load·exp(2x).

    `aut` holds their a, t² and b, which give b + t²Γ/(1 − aΓ). x is size·draw.
    """
    out = np.empty((len(b) + auts, 2, b.shape[2]), f32)
    re, im = out[len(b), 0], out[len(b), 1]
    for f in range(len(re)):
        gain = _exp(f32(2) * draw * size[f])
        x, y = gain * load[0, f], gain * load[1, f]
        ax, ay = _times(aut[0, 0, f], aut[0, 1, f], x, y)
        x, y = _times(aut[1, 0, f], aut[1, 1, f], x, y)
        x, y = _times(x, y, f32(1) - ax, ay)
        scale = f32(1) / ((f32(1) - ax) * (f32(1) - ax) + ay * ay)
        re[f], im[f] = aut[2, 0, f] + scale * x, aut[2, 1, f] + scale * y
    for row in range(len(out)):
        if row != len(b):
            source, target = (b[row] if row < len(b) else out[len(b)]).ravel(), out[row].ravel()
            for f in range(len(source)):
                target[f] = source[f]
    return out


@kernel(fastmath={"contract"})
def drifted(a: Floats, tt: Floats, x: Floats, y: Floats, draws: Complexes) -> tuple[Floats, Floats]:
    """a_i·g_i² and tt_ij·g_i·g_j, for g = exp(x·Re draw + jy·Im draw) of each port."""
    g, new_a, new_tt = np.empty_like(a), np.empty_like(a), np.empty_like(tt)
    e = 0
    for i in range(len(a)):
        re, im, u, v = g[i, 0], g[i, 1], f32(draws[i].real), f32(draws[i].imag)
        for f in range(len(re)):
            size = _exp(u * x[i, f])
            cos, sin = _turn(v * y[i, f])
            re[f], im[f] = size * cos, size * sin
        _scale(a[i], g[i], g[i], new_a[i])
        for j in range(i + 1):
            _scale(tt[e], g[i], g[j], new_tt[e])
            e += 1
    return new_a, new_tt


@kernel(fastmath={"contract"})
def _scale(values: Floats, first: Floats, second: Floats, out: Floats) -> None:
    re, im = out[0], out[1]
    for f in range(len(re)):
        x, y = _times(first[0, f], first[1, f], second[0, f], second[1, f])
        re[f], im[f] = _times(values[0, f], values[1, f], x, y)


@kernel(fastmath={"contract"})
def _times(a: f32, b: f32, c: f32, d: f32) -> tuple[f32, f32]:
    return a * c - b * d, a * d + b * c


@kernel(fastmath={"contract"})
def _exp(x: f32) -> f32:
    """A series, so that the loop is vectorised. It is good to 1e-5 within ±6 dB."""
    x = x * f32(1 / 4)
    x = f32(1) + x * (f32(1) + x * (f32(1 / 2) + x * (f32(1 / 6) + x * f32(1 / 24))))
    return (x * x) * (x * x)


@kernel(fastmath={"contract"})
def _turn(angle: f32) -> tuple[f32, f32]:
    """The cosine and the sine, from series for a quarter of the angle."""
    x = (angle - f32(2 * np.pi) * np.rint(angle * f32(0.5 / np.pi))) * f32(1 / 4)
    x2 = x * x
    sin = x * (f32(1) - x2 * (f32(1 / 6) - x2 * (f32(1 / 120) - x2 * f32(1 / 5040))))
    cos = f32(1) - x2 * (f32(1 / 2) - x2 * (f32(1 / 24) - x2 * f32(1 / 720)))
    cos, sin = _times(cos, sin, cos, sin)
    return _times(cos, sin, cos, sin)
