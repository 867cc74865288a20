"""Antenna patterns, in a frame whose x is the boresight and whose z is the antenna's upright."""

from collections.abc import Callable, Iterable
from functools import cache
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from vrc.core import curves
from vrc.core.errors import naming
from vrc.core.types import Array, Complexes, Floats
from vrc.sim.scenario.geometry import Geometry
from vrc.sim.scenario.pattern import far_field, pattern_axes

from .waves import Waves, spherical

Shape: TypeAlias = Callable[[Floats, Floats], tuple[Array, Array]]
"""The far field (F_θ, F_φ) at θ and φ in radians, on any scale."""


class Pattern:
    """A far field F, scaled so that |F|² is the directivity."""

    def __init__(self, geometry: Geometry, shape: Shape | None = None) -> None:
        self._shape = shape or _shape(geometry)
        self._hand = {"right": -1j, "left": 1j}.get(geometry.polarisation)
        # The scale comes from the whole sphere. Taking it from the waves would hide their error.
        samples = np.hstack(self._field(*_sphere()))
        self._scale = float(2 * np.mean(abs(samples) ** 2)) ** -0.5
        self._samples = self._scale * samples

    def overlap(self, other: "Pattern") -> complex:
        """The mean of F*·F′ over the sphere, which is 1 for equal patterns."""
        return complex(2 * np.mean(self._samples.conj() * other._samples))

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


class Patterns:
    """An antenna's pattern at any frequency.

    Attributes:
        nodes: The frequencies of its table. A pattern that does not change has none.
    """

    def __init__(self, geometry: Geometry, key: str = "geometry") -> None:
        self._geometry, self.key = geometry, key
        self.nodes: Floats = np.empty(0)
        self._made: dict[float, Pattern] = {}
        if isinstance(geometry.pattern, str):
            self._made[0] = Pattern(geometry)
            return
        self._table = table = far_field(geometry.pattern)
        self.nodes = table.frequency if len(table.frequency) > 1 else self.nodes
        values = table.values
        if values.shape[3] == 1:
            fields = 10 ** ((values - values.max(axis=(1, 2), keepdims=True)) / 20)
        else:
            fields = np.ascontiguousarray(values).view(complex)
        # A solver's phase turns with the length of the feed, so neighbours could cancel.
        ring = np.sin(np.radians(table.theta))[:, None, None].clip(1e-3)
        fields /= np.sqrt(np.mean(ring * abs(fields) ** 2, axis=(1, 2, 3), keepdims=True))
        for before, field in pairwise(fields if values.shape[3] > 1 else ()):
            field *= np.exp(-1j * np.angle(np.vdot(ring * before, field)))
        self._fields = fields

    def at(self, frequency: float) -> Pattern:
        """Interpolated linearly between the nodes."""
        frequency = frequency if len(self.nodes) else 0
        if frequency not in self._made:
            table, g = self._table, self._geometry
            field = np.tensordot(
                _hats(table.frequency, np.array([frequency]))[:, 0], self._fields, 1
            )
            shape = _table(table.theta, table.phi, field, pattern_axes(g.boresight, g.upright))
            self._made[frequency] = Pattern(g, shape)
        return self._made[frequency]


class Blend:
    """Joins what is found with the patterns at a few frequencies, its `nodes`, over a band."""

    def __init__(self, frequency: Floats, *ends: Patterns) -> None:
        self.nodes = [0.0]
        if not (changing := [end for end in ends if len(end.nodes)]):
            return
        for end in changing:
            with naming(f"{end.key}.pattern"):
                curves.Table(end.nodes, end.nodes)(frequency)  # refuses a band beyond its ends
        nodes = np.unique(np.hstack([end.nodes for end in changing]))
        hats = _hats(nodes, frequency)
        used = hats.any(axis=1)
        self.nodes, self._hats = nodes[used].tolist(), hats[used]
        # Between two nodes, unlike patterns add up to less power than either has.
        power = (self._hats**2).sum(axis=0)
        for k, (low, high) in enumerate(pairwise(self.nodes)):
            alike = np.prod([end.at(low).overlap(end.at(high)) for end in changing]).real
            power += 2 * alike * self._hats[k] * self._hats[k + 1]
        self._weights = (self._hats / np.sqrt(power)).astype(np.float32)

    def field(self, at_nodes: Iterable[Array], band: slice = slice(None)) -> Array:
        """From an array [..., frequency] for each node. It keeps the power of a diffuse field."""
        if len(self.nodes) == 1:
            return next(iter(at_nodes))
        return np.asarray(sum(w[band] * x for w, x in zip(self._weights, at_nodes, strict=True)))

    def mean(self, at_nodes: Iterable[Array]) -> Array:
        """The same for a statistic, which is interpolated linearly."""
        if len(self.nodes) == 1:
            return next(iter(at_nodes))
        return np.asarray(sum(w * x for w, x in zip(self._hats, at_nodes, strict=True)))


def _hats(nodes: Floats, frequency: Floats) -> Floats:
    """The weights [node, frequency] of linear interpolation."""
    return np.array([np.interp(frequency, nodes, row) for row in np.eye(len(nodes))])


def _shape(geometry: Geometry) -> Shape:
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


def _table(thetas: Floats, phis: Floats, field: Array, frame: Floats) -> Shape:
    """`field` is [θ, φ, (E_θ, E_φ)] about axes along which the antenna's are `frame`'s columns.

    With one component it is only a size, and the polarisation is the antenna's own θ̂.
    """
    from scipy.interpolate import RegularGridInterpolator

    if phis[-1] < phis[0] + 360:
        phis, field = np.r_[phis, phis[0] + 360], np.hstack([field, field[:, :1]])
    between = RegularGridInterpolator((thetas, phis), field, bounds_error=False, fill_value=None)

    def shape(theta: Floats, phi: Floats) -> tuple[Array, Array]:
        direction, *own = (unit @ frame.T for unit in spherical(np.cos(theta), phi))
        height, phi = (
            direction[..., 2].clip(-1, 1),
            np.arctan2(direction[..., 1], direction[..., 0]),
        )
        found = between(
            (np.degrees(np.arccos(height)), (np.degrees(phi) - phis[0]) % 360 + phis[0])
        )
        if field.shape[2] == 1:
            return found[..., 0], np.zeros_like(phi)
        _, theta_hat, phi_hat = spherical(height, phi)
        vector = found[..., :1] * theta_hat + found[..., 1:] * phi_hat
        return (vector * own[0]).sum(axis=-1), (vector * own[1]).sum(axis=-1)

    return shape


@cache
def _sphere() -> tuple[Floats, Floats]:
    """θ and φ of a Fibonacci lattice, whose points stand for equal solid angles."""
    count, before = 10_946, 6_765
    number = np.arange(count)
    return np.arccos(1 - (2 * number + 1) / count), 2 * np.pi * (number * before / count % 1)
