"""Causal Gaussian responses over frequency, whose delay profile changes along the band."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vrc.compute import lanes
from vrc.compute.jit import kernel
from vrc.compute.lanes import LANES, fft, load, store
from vrc.compute.lengths import next_fast_length
from vrc.core.types import Complexes, Floats, Ints
from vrc.sim.normals import draw

LAST_DELAY = 21
"""In decay times. The profile is cut there, 91 dB down."""

GAP = 16
"""In units of 1/τ: how far past the band the response runs before it repeats. The correlation
between the band's two ends is then 1/(2π·GAP), or 1 %, at most."""

TOLERANCE = 2e-3
"""On the amplitude at each delay and frequency, down to `FLOOR` of the strongest delay's."""

FLOOR = 0.01
MAX_TERMS = 16

BLOCK = 256
"""Delays that are drawn at a time, so that they stay in the nearest cache."""


@dataclass(frozen=True, eq=False)
class Response:
    """H(f) = Σ_n A(n, f) g_n e^{−j2πf·t_n}, for independent Gaussian g_n at even delays t_n.

    A² is the power that the profile puts in each delay's bin. It is split into a few products,
    A(n, f) = Σ_r over_delay[r, n]·over_frequency[r, f], so that H takes one FFT for each.
    `period` is the number of grid steps after which H would repeat.
    """

    over_delay: Floats
    over_frequency: Floats
    period: int

    @classmethod
    def of(cls, step: float, power: Floats, tau: Floats, early: Floats) -> "Response":
        """The response of this power and the profile e^{−t/τ} − e^{−t/(early·τ)}.

        Args:
            step: The grid's step in hertz. Delays past 1/step fold back.
            power, tau, early: Arrays over frequency. `early` may be 0. Arrays [term, frequency]
                give the sum of several such profiles, of which some may be negative.
        """
        power, tau, early = np.atleast_2d(power, tau, early)
        points, weight = tau.shape[1], np.where(power, power, 1e-300) / (1 - early)
        weight /= weight.sum(axis=0)
        tau = np.maximum(tau, 1e-6 * tau.max())
        period = points + int(GAP / max(tau.min(), tau.max() / 10) / step) + 1
        period = next_fast_length(period) if period < 2**31 else period
        life = tau * step * period  # in bins
        bins = min(period, int(LAST_DELAY * life.max()) + 2)

        def amplitude(n: Ints, f: Ints | slice) -> Floats:
            mass = sum(
                w * (_mass(n, long, period) - u * _mass(n, np.maximum(u * long, 1e-3), period))
                for w, long, u in zip(weight[:, f], life[:, f], early[:, f], strict=True)
            )
            return np.asarray(np.sqrt(np.maximum(mass, 0)))

        over_delay, over_frequency = _split(amplitude, bins, _spread(*life, *early))
        gram = np.einsum("rn,sn->rs", over_delay, over_delay)
        found = np.einsum("rf,rf->f", np.einsum("rs,sf->rf", gram, over_frequency), over_frequency)
        over_frequency *= np.sqrt(power.sum(axis=0).clip(0) / found)
        return cls(over_delay.astype(np.float32), over_frequency.astype(np.float32), period)

    def sample(self, key: int, first: int, count: int) -> Complexes:
        """H[frequency, response] for the stream's responses `first`, `first` + 1, …

        The first `count` columns, which are 8 at most, hold them.
        """
        over_delay, over_frequency = self.over_delay, self.over_frequency
        bins, points = over_delay.shape[1], over_frequency.shape[1]
        if self.period <= 8 * points:
            plan = lanes.plan(self.period)
            return _transform(np.uint64(key), first, count, over_delay, over_frequency, *plan)
        from scipy.signal import zoom_fft  # the band is narrow beside the coherence bandwidth

        real, imag = np.empty((2, count, bins), np.float32)
        draw(np.uint64(key), first * bins, real.ravel(), imag.ravel())
        spectra = zoom_fft((real + 1j * imag)[:, None] * over_delay, points, points, fs=self.period)
        return np.ascontiguousarray((spectra * over_frequency).sum(axis=1).T, np.complex64)


def _mass(n: Ints, life: Floats, period: int) -> Floats:
    """The share of e^{−t/life} within half a bin of each n, or of n plus whole periods."""
    n = n[:, None]
    folded = np.expm1(-1 / life) / np.expm1(-float(period) / life)
    mass = np.exp((0.5 - np.where(n, n, float(period))) / life) * folded
    return np.asarray(mass - (n == 0) * np.expm1(-0.5 / life))


def _spread(*curves: Floats) -> Ints:
    """A few frequencies, which span the band and the values of each curve."""
    ranks = np.linspace(0, len(curves[0]) - 1, 17).astype(int)
    return np.unique([ranks, *(np.argsort(curve, kind="stable")[ranks] for curve in curves)])


def _split(
    matrix: Callable[[Ints, Ints | slice], Floats], rows: int, columns: Ints
) -> tuple[Floats, Floats]:
    """U and V with matrix ≈ UᵀV, by cross approximation on a sample of its rows and columns.

    Each term makes the worst column exact, so this interpolates between node frequencies, with
    as many nodes as the profile calls for: one if it never changes, three on `esycom`.
    """
    ends = np.concatenate([np.geomspace(1, rows, 32), np.linspace(1, rows, 32)])
    sample = np.unique(np.rint(ends).astype(int) - 1)
    rest = matrix(sample, columns)
    weight = 1 / (rest + FLOOR * rest.max(axis=0))
    us: list[Floats] = []
    vs: list[Floats] = []
    while len(us) < MAX_TERMS and (error := (abs(rest) * weight).max(axis=0)).max() > TOLERANCE:
        column = error.argmax()
        f, n = columns[column], sample[abs(rest[:, column]).argmax()]
        u = matrix(np.arange(rows), np.array([f]))[:, 0]
        v = matrix(np.array([n]), slice(None))[0]
        for u_before, v_before in zip(us, vs, strict=True):
            u, v = u - u_before * v_before[f], v - v_before * u_before[n]
        us.append(u)
        vs.append(v / v[f])
        rest -= np.outer(u[sample], vs[-1][columns])
    return np.array(us), np.array(vs)


@kernel()
def _transform(
    key: np.uint64,
    first: int,
    count: int,
    over_delay: Floats,
    over_frequency: Floats,
    radices: Ints,
    twiddles: Complexes,
    rows: Ints,
) -> Complexes:
    """Σ_r over_frequency[r]·FFT(over_delay[r]·taps), with one response in each lane."""
    bins, points = over_delay.shape[1], over_frequency.shape[1]
    # One allocation, because the C library would return three smaller ones to the system each time.
    work = _empty_lanes(points + bins + len(rows))
    total, taps, z = work[:points], work[points : points + bins], work[points + bins :]
    drawn = np.zeros((LANES, 2, BLOCK), np.float32)
    for start in range(0, bins, BLOCK):
        size, block = min(BLOCK, bins - start), taps[start:]
        for k in range(count):
            draw(key, (first + k) * bins + start, drawn[k, 0, :size], drawn[k, 1, :size])
        for n in range(size):
            for k in range(LANES):
                block[n, k] = complex(drawn[k, 0, n], drawn[k, 1, n])
    for r in range(len(over_delay)):
        for n in range(bins):
            store(z, n * LANES, over_delay[r, n] * load(taps, n * LANES))
        z[bins:] = 0
        fft(z, radices, twiddles)
        for f in range(points):
            term = over_frequency[r, f] * load(z, rows[f] * LANES)
            store(total, f * LANES, load(total, f * LANES) + term if r else term)
    return total


@kernel()
def _empty_lanes(length: int) -> Complexes:
    """An array [length, lane] that starts on a cache line."""
    spare = np.empty((length + 1) * LANES, np.complex64)
    start = -np.intp(spare.ctypes.data) // spare.itemsize % LANES
    return spare[start : start + length * LANES].reshape(length, LANES)
