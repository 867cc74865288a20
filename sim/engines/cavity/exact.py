"""Exact stirring: the modes of H₀ + V(θ), by diagonalising it at each angle."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.linalg import eigh
from scipy.ndimage import gaussian_filter1d

from vrc.compute.libraries import one_blas_thread
from vrc.core.types import Floats

from .spectrum import Place, Spectrum

KEPT_BYTES = 2**27
"""The memory for solved angles, which later batches of sweeps use again."""
MIXING_WIDTHS, LOSS_WIDTHS, SPARE_MODES = 8, 4, 16
"""The matrix reaches past the sweep by these numbers of Γ, of a mode's half-width, and of modes."""


def mixed_modes(spectrum: Spectrum) -> slice:
    """The modes in the matrix. Distant modes affect only early delays, before any stirring."""
    mixing = spectrum.mixing(spectrum.frequency(spectrum.ends)).sum(axis=0)
    margin = MIXING_WIDTHS * mixing + LOSS_WIDTHS * spectrum.loss + SPARE_MODES
    first, last = spectrum.ends + margin * [-1, 1]
    return slice(max(int(first), 0), min(int(last), spectrum.size))


def diagonalise(matrix: Floats, vectors: Floats) -> tuple[Floats, Floats]:
    """For A = U diag(E) Uᵀ: the rising E[mode], and vectors[vector, :] @ U."""
    # The BLAS rounds differently on more threads, and for more vectors at once.
    with one_blas_thread:
        values, basis = eigh(matrix, driver="evd", check_finite=False)
        return values.astype(float), np.array([vector @ basis for vector in vectors])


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
        # No levels repel from outside the matrix, so the density of levels falls near its ends.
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

    def modes(
        self, angle: float, placements: Sequence[Sequence[Place]]
    ) -> tuple[Floats, Iterator[Floats]]:
        """The levels at an angle, and the couplings [antenna, mode] for each placement."""
        places = dict.fromkeys(place for placement in placements for place in placement)
        values, mixed = self._kept.get(angle, (self._levels, {}))
        if not places.keys() <= mixed.keys():
            values, mixed = self._solve(angle, [*self._sources | places])
        levels = self._levels.copy()
        levels[self._mixed] = values

        def couplings(placement: Sequence[Place]) -> Floats:
            whole = np.array([self._source(place) for place in placement])
            whole[:, self._mixed] = [mixed[place] for place in placement]
            return whole

        return levels, map(couplings, placements)

    def _source(self, place: Place) -> Floats:
        """An antenna's couplings to the modes of the unstirred cavity."""
        if place in self._sources:
            return self._sources[place]
        return self.spectrum.draw(self.spectrum.size, *place)

    def _matrix(self, angle: float) -> Floats:
        # einsum uses no BLAS, whose rounding depends on its threads.
        matrix = np.einsum("ch,chij->ij", self.spectrum.stirrer.waves(angle), self._terms)
        matrix[np.diag_indices_from(matrix)] += self._levels[self._mixed] - self._centre
        return np.asarray(matrix)

    def _solve(self, angle: float, places: list[Place]) -> tuple[Floats, dict[Place, Floats]]:
        vectors = np.array([self._source(place)[self._mixed] for place in places])
        values, vectors = diagonalise(self._matrix(angle), vectors)
        values = values + self._centre
        unfolded = values - np.interp(values, self._drifted, self._drift)
        solved = unfolded, dict(zip(places, vectors, strict=True))
        if len(self._kept) * (vectors.nbytes + values.nbytes) < KEPT_BYTES:
            self._kept[angle] = solved
        return solved
