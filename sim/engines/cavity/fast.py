"""Fast stirring: the couplings are mixed by an orthogonal matrix that an FFT applies.

To first order a perturbation V turns the modes by exp(A), with A_nm = V_nm/(n − m). If V_nm
depends on |n − m| alone, exp(A) is a convolution over the modes, and so a phase φ(t) on their
Fourier transform. Random signs in V make φ a Brownian motion in the delay t, which dephases the
field at the rate of the golden rule, between any two angles, just as diagonalisation does.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from vrc.core.errors import VrcError
from vrc.core.types import Floats

from .spectrum import MAX_STIRRER_BYTES, Place, Spectrum

STEP = 0.06
"""The mode count grows by this much along a block, so t_H stays within 2 % of its middle."""


@dataclass(frozen=True, eq=False)
class _Block:
    """Modes that share one stirrer strength, mixed with `pad` neighbours or more on each side."""

    modes: slice
    pad: int
    length: int
    amplitudes: Floats
    falloff: Floats


class FastStirring:
    """Mixes each antenna's couplings, and the Gaussians from which the levels are made.

    The levels must move too: a spectrum that stood still would echo as unstirred power.
    """

    def __init__(self, spectrum: Spectrum, antennas: int) -> None:
        self.spectrum, self._blocks = spectrum, list(_blocks(spectrum))
        self.work = spectrum.size
        self._pad = max(block.length for block in self._blocks)
        # All blocks share their signs, so that they meet without a seam.
        shape = (2, len(spectrum.stirrer.rates), self._pad // 2 + 1)
        memory = 4 * (np.prod(shape) + 2 * (antennas + 1) * sum(b.length for b in self._blocks))
        if memory > MAX_STIRRER_BYTES:
            raise VrcError(
                f"plan: stirring {spectrum.size:,} modes would take {memory:,} bytes, past the "
                f"limit of {MAX_STIRRER_BYTES:,}. Narrow the band, or use the hill engine."
            )
        self._signs = np.sign(spectrum.draw(int(np.prod(shape)), "stirrer")).reshape(shape)
        self._source = lru_cache(2 * antennas + 2)(self._transform)

    def modes(self, angle: float, places: Sequence[Place]) -> tuple[Floats, Floats]:
        """The levels, and the couplings [antenna, mode] of antennas at these places."""
        sources = [self._source(*label) for label in (("levels", 0), ("levels", 1), *places)]
        turned = np.einsum("ch,chd->hd", self.spectrum.stirrer.waves(angle), self._signs)
        mixed = np.empty((len(sources), self.spectrum.size), np.float32)
        for block, *parts in zip(self._blocks, *sources, strict=True):
            v = np.einsum("h,hd->d", block.amplitudes, turned[:, : len(block.falloff)])
            phase = fft.rfft(v * block.falloff, block.length).imag
            whole = fft.irfft(np.array(parts) * (np.cos(phase) + 1j * np.sin(phase)), block.length)
            out = mixed[:, block.modes]
            out[:] = whole[:, block.pad : block.pad + out.shape[1]]
        return self.spectrum.levels(mixed[:2]), mixed[2:]

    def _transform(self, *labels: int | str) -> list[Floats]:
        """One Gaussian for each mode, as the Fourier transform of each block's share of them."""
        source = self.spectrum.draw(self.spectrum.size + 2 * self._pad, *labels)
        return [
            fft.rfft(source[self._pad + block.modes.start - block.pad :][: block.length])
            for block in self._blocks
        ]


def _blocks(spectrum: Spectrum) -> Iterator[_Block]:
    first = 0
    while first < spectrum.size:
        last = min(first + max(int(STEP * spectrum.count(first)), 48), spectrum.size)
        mixing = spectrum.mixing(spectrum.frequency(np.array([(first + last) / 2])))[:, 0]
        pad = min(int(12 * mixing.sum()) + 32, spectrum.size)
        length = 2 * fft.next_fast_len((last - first + 1) // 2 + pad, real=True)
        # 1/distance, as it is on a ring of this length.
        distance = length / np.pi * np.sin(np.pi * np.arange(1, length // 2) / length)
        amplitudes, falloff = np.sqrt(4 * mixing / np.pi), np.r_[0, 1 / distance]
        yield _Block(
            slice(first, last), pad, length, amplitudes.astype(np.float32), falloff.astype("f4")
        )
        first = last
