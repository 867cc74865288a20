"""The true correlation between antennas in a diffuse field, from their patterns and places."""

import numpy as np

from vrc.core.types import Floats
from vrc.physics import C0

from .patterns import Blend, Patterns
from .poses import Mount, axes, planned_pairs
from .waves import spherical

FARTHEST = 5
"""In wavelengths. Antennas that are farther apart have |ρ| < 0.05, and count as uncorrelated."""

_RINGS, _FREQUENCIES, _PLACEMENTS = 32, 65, 32


def true_correlation(first: Mount, second: Mount, f: Floats) -> Floats:
    """ρ = ⟨F_a·F_b*·e^{jk d̂·(r_a − r_b)}⟩ over the directions d̂ and the planned placements."""
    positions = planned_pairs(first, second, _PLACEMENTS)
    (here, turn_a), (there, turn_b) = first.poses(positions[:, 0]), second.poses(positions[:, 1])
    distance = np.linalg.norm(here - there, axis=1)
    near = np.flatnonzero(distance < FARTHEST * C0 / f[0])
    if not len(near):
        return np.zeros(len(f))
    heights, weights = np.polynomial.legendre.leggauss(_RINGS)
    height, phi = np.meshgrid(heights, np.arange(2 * _RINGS) * np.pi / _RINGS)
    direction = spherical(height.ravel(), phi.ravel())[0]
    weight = np.tile(weights, 2 * _RINGS) / (4 * _RINGS)
    ends = Patterns(first.geometry, first.key), Patterns(second.geometry, second.key)
    nodes, rho = np.linspace(f[0], f[-1], _FREQUENCIES), np.zeros(_FREQUENCIES, complex)
    blend = Blend(nodes, *ends)
    for n in near:
        field_a, field_b = (
            np.array([end.at(node).vector(direction, axes(turn[n])) for node in blend.nodes])
            for end, turn in zip(ends, (turn_a, turn_b), strict=True)
        )
        close = distance[n] < FARTHEST * C0 / nodes
        phases = np.exp(2j * np.pi * np.outer(direction @ (here[n] - there[n]), nodes / C0))
        rho += close * blend.mean(weight * (field_a * field_b.conj()).sum(axis=-1) @ phases)
    return np.asarray(abs(np.interp(f, nodes, rho)) / len(positions))
