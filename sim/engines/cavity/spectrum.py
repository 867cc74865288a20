"""The modes that take part, and their spectrum, in which neighbouring levels repel.

A *level* is a frequency counted in modes, from 0 at the lowest one that takes part: its mean
spacing is 1 everywhere.
"""

import numpy as np
from scipy import fft

from vrc.core import units
from vrc.core.errors import VrcError
from vrc.core.types import Floats
from vrc.physics import heisenberg_time
from vrc.sim.model import Model
from vrc.sim.seeding import generator

from .stirrer import StirringRates

Place = tuple[int, int]
"""An antenna, and the number of its position."""

MAX_MODES = 5_000_000
MAX_STIRRER_BYTES = 2**30
FIRST_MODE = 8
"""The sweep must start above this many modes, or no mean density describes them."""
LOSS_WIDTHS, MIXING_WIDTHS, SPARE_MODES = 160, 16, 32
"""The modes reach past the sweep by these numbers of a mode's half-width, of Γ, and of modes."""


class Spectrum:
    """The `size` modes in the sweep and in a margin on each side, from the mode count t_H·f/3.

    Attributes:
        loss: γ = 1/(4πτ), the half-width of a mode, in modes, at the two ends of the sweep.
        ends: The levels of those two ends.
    """

    def __init__(self, model: Model, stirrer: StirringRates, seed: int) -> None:
        self.volume, self.stirrer, self.seed = model.volume, stirrer, seed
        ends, density = model.frequency[[0, -1]], model.heisenberg[[0, -1]]
        self.loss = density / (4 * np.pi * model.tau[[0, -1]])
        counts = density * ends / 3
        if counts[0] < FIRST_MODE:
            lowest = units.show(ends[0] * np.cbrt(FIRST_MODE / counts[0]) * 1.005, "Hz", 3)
            raise VrcError(
                f"plan.start: the cavity engine needs {FIRST_MODE} modes below the sweep, so that "
                f"they have a mean density. Start at {lowest} or above."
            )
        # The modes past a margin d would have added γ/(πd) of the power at that end.
        margin = (
            LOSS_WIDTHS * self.loss + MIXING_WIDTHS * self.mixing(ends).sum(axis=0) + SPARE_MODES
        )
        # The margins end at half the start frequency and at twice the stop frequency.
        self._below = max(counts[0] - margin[0], counts[0] / 8)
        self.ends = counts - self._below
        size = self.ends[1] + min(margin[1], 7 * counts[1])
        if size > MAX_MODES:
            raise VrcError(
                f"plan: this band needs {size:,.0f} modes, over the cavity engine's limit of "
                f"{MAX_MODES:,}. Narrow the band, or use the hill engine."
            )
        self.size = int(fft.next_fast_len(int(size) + 1, real=True))
        # Independent Wigner spacings have the form factor 4/π − 1 at small times t/t_H, where
        # the orthogonal ensemble has 2t − t ln(1 + 2t). The cap keeps the spacings' variance.
        time = fft.rfftfreq(self.size).astype(np.float32)
        wanted = 2 * time - time * np.log1p(2 * time)
        self._gain = np.minimum(np.sqrt(wanted / (4 / np.pi - 1)), 1.1)
        self._long_range = np.exp(-np.minimum((time / 0.05) ** 2, 30))

    def frequency(self, level: Floats) -> Floats:
        """Levels in hertz."""
        return np.asarray(np.cbrt((level + self._below) * (3 / heisenberg_time(1.0, self.volume))))

    def count(self, level: float) -> float:
        """How many modes the chamber has below a level."""
        return float(level + self._below)

    def mixing(self, frequency: Floats) -> Floats:
        """[harmonic − 1, frequency]: what each adds to Γ, the half-width in modes that is mixed."""
        density = heisenberg_time(frequency, self.volume)
        return self.stirrer.rates_at(frequency) * density / (4 * np.pi)

    def draw(self, length: int, *labels: int | str) -> Floats:
        """Standard Gaussians, the same for the same labels."""
        return generator(self.seed, "cavity", *labels).standard_normal(length, np.float32)

    def levels(self, gaussians: Floats) -> Floats:
        """A chaotic cavity's levels, as a continuous function of Gaussians [2, mode].

        The length of a pair of Gaussians follows Wigner's law, so neighbours repel. A filter
        then makes the spectrum rigid. It multiplies the spacings, so small ones stay rare. The
        long-range drift that remains is subtracted.
        """
        spacings = np.sqrt((gaussians[0] ** 2 + gaussians[1] ** 2) * (2 / np.pi))
        excess = fft.rfft(spacings - 1)
        spacings *= np.exp(fft.irfft(excess * (self._gain - 1), self.size))
        drift = fft.rfft(spacings - 1) - excess * self._gain
        spacings -= fft.irfft(drift * self._long_range, self.size)
        levels = np.cumsum(spacings, dtype=float)
        return np.asarray(levels - (levels.mean() - self.size / 2))
