"""Antenna patterns, in a frame whose x is the boresight and whose z is the antenna's upright."""

from collections.abc import Callable
from functools import cache
from typing import TypeAlias

import numpy as np

from vrc.core.types import Array, Complexes, Floats
from vrc.sim.scenario.geometry import Geometry, Rows, pattern_grid

from .waves import Waves, spherical

Shape: TypeAlias = Callable[[Floats, Floats], tuple[Array, Array]]
"""The far field (F_θ, F_φ) at θ and φ in radians, on any scale."""


class Pattern:
    """A far field F, scaled so that |F|² is the directivity."""

    def __init__(self, geometry: Geometry) -> None:
        self._shape = _shape(geometry)
        self._hand = {"right": -1j, "left": 1j}.get(geometry.polarisation)
        # The scale comes from the whole sphere. Taking it from the waves would hide their error.
        along_theta, along_phi = self._field(*_sphere())
        self._scale = float(np.mean(abs(along_theta) ** 2 + abs(along_phi) ** 2)) ** -0.5

    def coupling(self, waves: Waves, axes: Floats) -> Complexes:
        """F·e at each [end, path], for an antenna whose own axes are the columns of `axes`."""
        field = self.vector(waves.direction, axes)
        return np.asarray(np.einsum("enx,enx->en", field, waves.field), np.complex64)

    def vector(self, direction: Floats, axes: Floats) -> Array:
        """F[..., xyz] towards unit vectors [..., xyz], both along the chamber's axes."""
        axes = axes.astype(np.float32)
        x, y, z = np.moveaxis(direction @ axes, -1, 0)
        height, phi = z.clip(-1, 1), np.arctan2(y, x)
        along_theta, along_phi = self._field(np.arccos(height), phi)
        _, theta_hat, phi_hat = spherical(height, phi)
        field = along_theta[..., None] * theta_hat + along_phi[..., None] * phi_hat
        return np.asarray(field @ (self._scale * axes.T))

    def _field(self, theta: Floats, phi: Floats) -> tuple[Array, Array]:
        along_theta, along_phi = self._shape(theta, phi)
        if self._hand is None:
            return along_theta, along_phi
        return along_theta - self._hand * along_phi, along_phi + self._hand * along_theta


def _shape(geometry: Geometry) -> Shape:
    if not isinstance(geometry.pattern, str):
        return _table(geometry.pattern)
    if geometry.directivity_dbi is not None:
        return _beam(10 ** (geometry.directivity_dbi / 10))
    shapes = {"isotropic": _isotropic, "short-dipole": _short_dipole, "dipole": _dipole}
    return shapes[geometry.pattern]


def _isotropic(theta: Floats, phi: Floats) -> tuple[Array, Array]:
    return np.ones_like(theta), np.zeros_like(phi)


def _short_dipole(theta: Floats, phi: Floats) -> tuple[Array, Array]:
    """A dipole along z that is much shorter than the wavelength."""
    return np.sin(theta), np.zeros_like(phi)


def _dipole(theta: Floats, phi: Floats) -> tuple[Array, Array]:
    """A half-wave dipole along z."""
    return np.cos(np.pi / 2 * np.cos(theta)) / np.maximum(np.sin(theta), 1e-3), np.zeros_like(phi)


def _beam(directivity: float) -> Shape:
    """The power cos(ψ/2)^(2D − 2) at ψ off the boresight, polarised by Ludwig's third rule."""

    def shape(theta: Floats, phi: Floats) -> tuple[Array, Array]:
        level = ((1 + np.sin(theta) * np.cos(phi)) / 2) ** ((directivity - 1) / 2)
        tilt = np.arctan2(-np.cos(theta) * np.sin(phi), np.sin(theta) + np.cos(phi))
        return level * np.cos(tilt), level * np.sin(tilt)

    return shape


def _table(rows: Rows) -> Shape:
    from scipy.interpolate import RegularGridInterpolator

    thetas, phis, values = pattern_grid(rows)
    if values.shape[2] == 1:
        field = 10 ** ((values - values.max()) / 20) * [1, 0]
    else:
        field = values.view(complex) / abs(values).max()
    if phis[-1] < phis[0] + 360:
        phis, field = np.r_[phis, phis[0] + 360], np.hstack([field, field[:, :1]])
    between = RegularGridInterpolator((thetas, phis), field, bounds_error=False, fill_value=None)

    def shape(theta: Floats, phi: Floats) -> tuple[Array, Array]:
        found = between((np.degrees(theta), (np.degrees(phi) - phis[0]) % 360 + phis[0]))
        return found[..., 0], found[..., 1]

    return shape


@cache
def _sphere() -> tuple[Floats, Floats]:
    """θ and φ of a Fibonacci lattice, whose points stand for equal solid angles."""
    count, before = 10_946, 6_765
    number = np.arange(count)
    return np.arccos(1 - (2 * number + 1) / count), 2 * np.pi * (number * before / count % 1)
