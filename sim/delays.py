"""Causal Gaussian responses over frequency, whose delay profile changes along the band."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.fft

from vrc.jit import kernel
from vrc.types import Array, Complexes, Floats, Ints

from .normals import draw

LAST_DELAY = 21
"""In decay times. The profile is cut there, 91 dB down."""

GAP = 16
"""In units of 1/τ: how far past the band the response runs before it repeats. The correlation
between the band's two ends is then 1/(2π·GAP), or 1 %, at most."""

TOLERANCE = 2e-3
"""On the amplitude at each delay and frequency, down to `FLOOR` of the strongest delay's."""

FLOOR = 0.01
MAX_TERMS = 16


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
            power, tau, early: Arrays over frequency. `early` may be 0.
        """
        points = len(tau)
        tau = np.maximum(tau, 1e-6 * tau.max())
        period = points + int(GAP / max(tau.min(), tau.max() / 10) / step) + 1
        period = scipy.fft.next_fast_len(period, real=True) if period < 2**31 else period
        life = tau * step * period  # in bins
        bins = min(period, int(LAST_DELAY * life.max()) + 2)

        def amplitude(n: Ints, f: Ints | slice) -> Floats:
            short = np.maximum(early[f] * life[f], 1e-3)
            mass = _mass(n, life[f], period) - early[f] * _mass(n, short, period)
            return np.asarray(np.sqrt(np.maximum(mass, 0)))

        over_delay, over_frequency = _split(amplitude, bins, _spread(life, early))
        gram = np.einsum("rn,sn->rs", over_delay, over_delay)
        found = np.einsum("rf,rf->f", np.einsum("rs,sf->rf", gram, over_frequency), over_frequency)
        over_frequency *= np.sqrt(power / found)
        # Each weight twice, for the real and the imaginary part.
        doubled = np.repeat(over_frequency.astype(np.float32), 2, axis=1)
        return cls(over_delay.astype(np.float32), doubled, period)

    def sample(self, key: int, first: int, out: Floats) -> None:
        """Write the stream's responses `first`, `first` + 1, … to out[response, 2·frequency]."""
        (terms, bins), points = self.over_delay.shape, out.shape[1] // 2
        zoomed = self.period > 8 * points
        taps = np.empty((len(out), terms, 2 * (bins if zoomed else self.period)), np.float32)
        _taps(np.uint64(key), first, self.over_delay, taps)
        if zoomed:
            spectra = _zoom(taps.view(np.complex64), points, self.period)
        else:
            spectra = scipy.fft.fft(taps.view(np.complex64), overwrite_x=True)
        _blend(spectra.view(np.float32), self.over_frequency, out)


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


def _zoom(taps: Complexes, points: int, period: int) -> Complexes:
    """The first points of a long FFT, for a band that is narrow beside the coherence bandwidth."""
    from scipy.signal import zoom_fft

    return np.ascontiguousarray(zoom_fft(taps, points, points, fs=period), np.complex64)


@kernel(fastmath={"contract"})
def _taps(key: np.uint64, first: int, over_delay: Floats, out: Array) -> None:
    terms, bins = over_delay.shape
    real, imag = np.empty(bins, np.float32), np.empty(bins, np.float32)
    for k in range(len(out)):
        draw(key, (first + k) * bins, real, imag)
        for r in range(terms):
            pairs, weight = out[k, r], over_delay[r]
            for n in range(bins):
                pairs[2 * n], pairs[2 * n + 1] = weight[n] * real[n], weight[n] * imag[n]
            pairs[2 * bins :] = 0


@kernel(fastmath={"contract"})
def _blend(spectra: Floats, over_frequency: Floats, out: Array) -> None:
    for k in range(len(out)):
        out[k] = 0
        for r in range(len(over_frequency)):
            for x in range(out.shape[1]):
                out[k, x] += over_frequency[r, x] * spectra[k, r, x]
