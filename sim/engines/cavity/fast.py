"""Fast stirring: the couplings are mixed by an orthogonal matrix that an FFT applies.

To first order a perturbation V turns the modes by exp(A), with A_nm = V_nm/(n − m). If V_nm
depends on |n − m| alone, exp(A) is a convolution over the modes, and so a phase φ(t) on their
Fourier transform. Random signs in V make φ a Brownian motion in the delay t, which dephases the
field at the rate of the golden rule, between any two angles, just as diagonalisation does.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from scipy import fft

from vrc.core.errors import VrcError
from vrc.core.limits import check_memory
from vrc.core.types import Complexes, Floats

from .spectrum import MAX_STIRRER_BYTES, Place, Spectrum

STEP = 0.06
"""The mode count grows by this share along a block, so t_H is within 2 % of its middle value."""
LEAST_BLOCK = 48
"""The least number of modes in a block."""
MIXING_WIDTHS, SPARE_MODES = 12, 32
"""A block is mixed with neighbours up to this number of Γ away, and this many modes more."""
KEPT_BYTES = 2**27
"""The memory for the transformed couplings of antenna places, which every angle uses again."""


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

    The levels must move too: a fixed spectrum would appear as unstirred power.
    """

    def __init__(self, spectrum: Spectrum, antennas: int) -> None:
        self.spectrum, self._blocks = spectrum, list(_blocks(spectrum))
        self.work = spectrum.size
        self._pad = max(block.length for block in self._blocks)
        # All blocks share their signs, so that the mixing is continuous from block to block.
        shape = (2, len(spectrum.stirrer.rates), self._pad // 2 + 1)
        source_bytes, least = 4 * sum(block.length for block in self._blocks), 2 * antennas + 2
        memory = 4 * int(np.prod(shape)) + least * source_bytes
        if memory > MAX_STIRRER_BYTES:
            raise VrcError(
                f"plan: stirring {spectrum.size:,} modes would take {memory:,} bytes, over the "
                f"limit of {MAX_STIRRER_BYTES:,}. Narrow the band, or use the hill engine."
            )
        check_memory("plan: the cavity engine", memory, "Narrow the band, or use the hill engine.")
        self._signs = np.sign(spectrum.draw(int(np.prod(shape)), "stirrer")).reshape(shape)
        transform = partial(_transform, spectrum, self._blocks, self._pad)
        self._source = lru_cache(max(least, KEPT_BYTES // source_bytes))(transform)

    def modes(
        self, angle: float, placements: Sequence[Sequence[Place]]
    ) -> tuple[Floats, Iterator[Floats]]:
        """The levels at an angle, and the couplings [antenna, mode] for each placement."""
        turned = np.einsum("ch,chd->hd", self.spectrum.stirrer.waves(angle), self._signs)
        factors = []
        for block in self._blocks:
            v = np.einsum("h,hd->d", block.amplitudes, turned[:, : len(block.falloff)])
            phase = fft.rfft(v * block.falloff, block.length).imag
            factors.append(np.cos(phase) + 1j * np.sin(phase))
        levels = self.spectrum.levels(self._mix(factors, [("levels", 0), ("levels", 1)]))
        return levels, (self._mix(factors, placement) for placement in placements)

    def _mix(self, factors: list[Complexes], labels: Sequence[tuple[int | str, int]]) -> Floats:
        """The Gaussians of each label as [label, mode], after each block's phase factors."""
        sources = [self._source(*label) for label in labels]
        mixed = np.empty((len(sources), self.spectrum.size), np.float32)
        for block, factor, *parts in zip(self._blocks, factors, *sources, strict=True):
            whole = fft.irfft(np.array(parts) * factor, block.length)
            out = mixed[:, block.modes]
            out[:] = whole[:, block.pad : block.pad + out.shape[1]]
        return mixed


def _transform(
    spectrum: Spectrum, blocks: list[_Block], pad: int, *labels: int | str
) -> list[Complexes]:
    """One Gaussian for each mode, as the Fourier transform of each block's share of them."""
    source = spectrum.draw(spectrum.size + 2 * pad, *labels)
    return [fft.rfft(source[pad + b.modes.start - b.pad :][: b.length]) for b in blocks]


def _blocks(spectrum: Spectrum) -> Iterator[_Block]:
    first = 0
    while first < spectrum.size:
        last = min(first + max(int(STEP * spectrum.count(first)), LEAST_BLOCK), spectrum.size)
        mixing = spectrum.mixing(spectrum.frequency(np.array([(first + last) / 2])))[:, 0]
        pad = min(int(MIXING_WIDTHS * mixing.sum()) + SPARE_MODES, spectrum.size)
        length = 2 * fft.next_fast_len((last - first + 1) // 2 + pad, real=True)
        # 1/distance, as it is on a ring of this length.
        distance = length / np.pi * np.sin(np.pi * np.arange(1, length // 2) / length)
        amplitudes, falloff = np.sqrt(4 * mixing / np.pi), np.r_[0, 1 / distance]
        yield _Block(
            slice(first, last), pad, length, amplitudes.astype(np.float32), falloff.astype("f4")
        )
        first = last
