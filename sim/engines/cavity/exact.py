"""Exact stirring: the modes of H₀ + V(θ), by diagonalising it at each angle."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d

from vrc.core.types import Floats

from .eigen import diagonalise
from .spectrum import Place, Spectrum

KEPT_BYTES = 2**27


def mixed_modes(spectrum: Spectrum) -> slice:
    """The modes in the matrix. Those further out act too early for the stirrer to matter."""
    mixing = spectrum.mixing(spectrum.frequency(spectrum.ends)).sum(axis=0)
    margin = 8 * mixing + 4 * spectrum.loss + 16
    first, last = spectrum.ends + margin * [-1, 1]
    return slice(max(int(first), 0), min(int(last), spectrum.size))


class ExactStirring:
    """H₀ holds the levels, and V(θ) = Σ_h A_h cos hθ + B_h sin hθ real symmetric Gaussian matrices.

    By the golden rule, entries of variance Γ/π spread each mode over the half-width Γ. One
    diagonalisation serves every place in `planned`, and so every position and load at its angle.
    """

    def __init__(self, spectrum: Spectrum, planned: Sequence[Place]) -> None:
        self.spectrum, self._mixed = spectrum, mixed_modes(spectrum)
        self._levels = spectrum.levels(spectrum.draw(2 * spectrum.size, "levels").reshape(2, -1))
        self._sources = {place: spectrum.draw(spectrum.size, *place) for place in planned}
        self._kept: dict[float, tuple[Floats, dict[Place, Floats]]] = {}
        index = np.arange(self._mixed.start, self._mixed.stop) + 0.5
        self._centre, size = index.mean(), len(index)
        self.work = size**2
        mixing = spectrum.mixing(spectrum.frequency(index))
        width = mixing.sum(axis=0)
        # Nothing pushes back from beyond the matrix's ends, which thins its levels out.
        thinning = sum(np.arctan2(width, d) for d in (index - index[0], index[-1] - index)) / np.pi
        scale = ((mixing * (1 + thinning) / np.pi) ** 0.25).astype(np.float32)
        self._terms = np.empty((2, len(scale), size, size), np.float32)
        for h, (cos, sin) in enumerate(self._terms.swapaxes(0, 1)):
            # The symmetric and antisymmetric parts of one Gaussian matrix are independent.
            a = spectrum.draw(size**2, "stirrer", h).reshape(size, size)
            a *= np.outer(scale[h], scale[h] / np.float32(np.sqrt(2)))
            cos[:], sin[:] = a + a.T, np.tril(a - a.T) + np.triu(a.T - a)
            np.fill_diagonal(sin, spectrum.draw(size, "diagonal", h) * scale[h] ** 2 * np.sqrt(2))
        drift = diagonalise(self._matrix(0.0), np.empty((0, size)))[0] + self._centre - index
        self._drift = gaussian_filter1d(drift, width.mean() + 5, mode="nearest")
        self._drifted = index + self._drift

    def modes(self, angle: float, places: Sequence[Place]) -> tuple[Floats, Floats]:
        """The levels, and the couplings [antenna, mode] of antennas at these places."""
        size = self.spectrum.size
        sources = {
            place: self._sources[place]
            if place in self._sources
            else self.spectrum.draw(size, *place)
            for place in places
        }
        values, mixed = self._kept.get(angle, (self._levels, {}))
        if not all(place in mixed for place in places):
            values, mixed = self._solve(angle, {**self._sources, **sources})
        levels, couplings = self._levels.copy(), np.array([sources[place] for place in places])
        levels[self._mixed], couplings[:, self._mixed] = values, [mixed[place] for place in places]
        return levels, couplings

    def _matrix(self, angle: float) -> Floats:
        # einsum uses no BLAS, whose rounding depends on its threads.
        matrix = np.einsum("ch,chij->ij", self.spectrum.stirrer.waves(angle), self._terms)
        matrix[np.diag_indices_from(matrix)] += self._levels[self._mixed] - self._centre
        return np.asarray(matrix)

    def _solve(
        self, angle: float, sources: dict[Place, Floats]
    ) -> tuple[Floats, dict[Place, Floats]]:
        vectors = np.array([source[self._mixed] for source in sources.values()])
        values, vectors = diagonalise(self._matrix(angle), vectors)
        values = values + self._centre
        unfolded = values - np.interp(values, self._drifted, self._drift)
        solved = unfolded, dict(zip(sources, vectors, strict=True))
        if len(self._kept) * (vectors.nbytes + values.nbytes) < KEPT_BYTES:
            self._kept[angle] = solved
        return solved
