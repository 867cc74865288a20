"""What the streaming pass adds up over the sweeps of one entry, in plain NumPy.

`compiled_sums` does the same several times as fast, but numba takes half a second to start.
"""

from typing import NamedTuple

import numpy as np

from vrc.core.types import Complexes, Floats

from .averaging import squares
from .windows import Windows


class Totals(NamedTuple):
    """The sums of the profiles of x and of |x|² at each frequency, and its angular harmonics."""

    profile: Floats
    spectrum: Floats
    harmonics: Complexes
    largest: float
    """The largest |S|."""


class PlainSums:
    """Sums of x, the mean of two S-parameters less an `origin`, over a part of one stirrer turn."""

    def __init__(
        self, windows: Windows, columns: list[int], origin: Complexes, harmonics: int
    ) -> None:
        self.windows, self._columns, self._origin = windows, columns, origin
        self._power = np.zeros((len(windows.starts), windows.length))
        self._harmonics = np.zeros((harmonics, len(origin)), np.complex64)
        self._spectrum, self._largest = np.zeros(len(origin)), 0.0

    def add(self, s: Complexes, phases: Complexes) -> None:
        """Add the sweeps S[sweep, frequency, port, port], with their phases [harmonic, sweep]."""
        flat, (forth, back) = s.reshape(*s.shape[:2], -1), self._columns
        z = (flat[..., forth] + flat[..., back]) / 2
        with np.errstate(all="ignore"):
            self._largest = float(np.fmax.reduce(abs(z), axis=None, initial=self._largest))
            x = z - self._origin
            self._harmonics += np.einsum("hn,nf->hf", phases, x)
            self._power += self.profile(self.windows, x)
            self._spectrum += squares(x).sum(axis=0)

    def totals(self) -> Totals:
        return Totals(self._power, self._spectrum, self._harmonics, self._largest)

    @staticmethod
    def profile(windows: Windows, x: Complexes) -> Floats:
        """The sum of the delay profiles of x[sweep, frequency], as [sub-band, delay]."""
        return np.asarray(windows.profile(x).sum(axis=0))
