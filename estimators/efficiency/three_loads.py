"""The sums u and v of three loads' sweeps, whose ratio gives Γ, and two causes of a bias in it.

For one antenna on a steady bench, r = u − Γv is v times the chamber's own reflection, whose mean
is 0. Anything else that is in both r and v shifts the mean of u/v by ⟨δr·δv*⟩/⟨|v|²⟩.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from vrc import physics
from vrc.core.errors import VrcError
from vrc.core.types import Complexes, Floats
from vrc.estimators.corrections.load_drift import drift_shapes
from vrc.estimators.profiles.averaging import running_mean, squares
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.clock import hours, walk_in_sums

from .loads import MOST_TRIPLES
from .switching import SwitchedSweeps

BLOCK_SUBBANDS = 3
"""Drift is fitted over so many sub-band widths. Γ and the loads change little within them."""
BEYOND_CHANCE = 3
"""A drift counts if it is so many times its scatter between the stirrer's angles."""


@dataclass(frozen=True, eq=False)
class Triple:
    """Three loads, and the weights [load, frequency] on their sweeps that give x = u/v.

    Attributes:
        channels: Where their sweeps are.
        gamma_L: Their reflections.
        spread: The product of their squared distances, at each frequency.
    """

    channels: list[int]
    gamma_L: Complexes
    for_u: Complexes
    for_v: Complexes
    spread: Floats

    @classmethod
    def of(cls, channels: list[int], gamma_L: Complexes) -> "Triple":
        a, b, c = gamma_L
        for_u = np.array([c - b, a - c, b - a])
        return cls(channels, gamma_L, for_u, for_u * gamma_L, squares(for_u.prod(axis=0)))

    def for_r(self, gamma: Complexes) -> Complexes:
        """The weights that give r = u − Γv."""
        return np.asarray(self.for_u - gamma * self.for_v)

    def combine(self, x: Complexes, weights: Complexes) -> Complexes:
        """The weights add up to zero, so differences keep the precision."""
        first, middle, last = (x[:, channel] for channel in self.channels)
        return np.asarray(weights[0] * (first - middle) + weights[2] * (last - middle))


def best_triples(sweeps: SwitchedSweeps, gamma_L: Complexes) -> list[Triple]:
    found = [
        Triple.of([sweeps.first[load] for load in loads], gamma_L[list(loads)])
        for loads in combinations(range(len(gamma_L)), 3)
    ]
    found.sort(key=lambda triple: -triple.spread.mean())
    if not found[0].spread.any():
        raise VrcError(
            "Fewer than three loads have different reflections. Check the values given as "
            "`loads=...`, or give `aut_reflection=...`."
        )
    return [triple for triple in found[:MOST_TRIPLES] if triple.spread.any()]


def bias_of_several(
    sweeps: SwitchedSweeps,
    s: Statistics,
    triples: list[Triple],
    gamma: Complexes,
    noise: Floats,
    auts: int,
) -> Complexes:
    """The bias of Γ at each frequency, from paths that meet two of the antennas under test.

    With z = Γ_aL, the sweeps are S₀ + Az + Bz² + …, and r holds B but not A. Where A has faded, B
    is 0 for one antenna, but keeps the share (N − 1)/(N + 1) of its power for N. This takes the
    loss as an attenuator. For a series loss the bias was down to 0.6 of it.
    """
    powers = np.zeros((len(triples), 2, len(gamma)))
    for x in sweeps.chunks():
        for each, power in zip(triples, powers, strict=True):
            r, v = each.combine(x, each.for_r(gamma)), each.combine(x, each.for_v)
            power += np.nan_to_num(squares(np.array([r, v])).mean(axis=1)) * len(x)
    found = []
    for each, (of_r, of_v) in zip(triples, powers / len(sweeps.table), strict=True):
        for_r, z = each.for_r(gamma), physics.load_mismatch(each.gamma_L, gamma)
        of_r = of_r - noise * squares(for_r).sum(axis=0)
        in_v = (each.for_v * z**2).sum(axis=0) / (for_r * z**2).sum(axis=0)
        shift = np.nan_to_num(in_v.conj() * of_r) / running_mean(of_v, s.windows.length)
        found.append(each.spread * np.nan_to_num(shift))
    weight = np.sum([each.spread for each in triples], axis=0)
    return np.asarray(np.sum(found, axis=0) / weight * (auts - 1) / (auts + 1))


def drift_seen(sweeps: SwitchedSweeps, s: Statistics, triple: Triple, gamma: Complexes) -> Floats:
    """⟨|δS21|²⟩ after an hour of the random walk that r shows, or 0 if that is within chance.

    A drift between the loads adds S and f·∂S/∂f to r, so these are fitted at each angle. What such
    a fit takes from the fading is measured with the same shapes, one delay bin earlier and later.
    """
    points, windows, for_r = len(gamma), s.windows, triple.for_r(gamma)
    length = points // max(1, points // (BLOCK_SUBBANDS * windows.length))
    blocks = np.arange(points - points % length).reshape(-1, length)
    earliest = s.profiles[s.main_entry].fit_range.delay.min() / windows.length
    delays = np.exp(2j * np.pi * np.outer([-1, 0, 1], np.arange(length) / length))
    parts = []
    for x in sweeps.chunks():
        shapes = drift_shapes(x.mean(axis=1), windows.grid, earliest)[:, ::2, blocks]
        basis = np.linalg.qr(shapes.transpose(0, 2, 3, 1))[0].conj()  # [angle, block, point, 2]
        r = np.nan_to_num(triple.combine(x, for_r))[:, blocks[:, None]]
        parts.append(squares((r * delays) @ basis).sum(axis=-1) @ [-0.5, 1, -0.5])
    times = hours(sweeps.campaign)[sweeps.table[:, triple.channels]]
    of_walk = np.nansum(walk_in_sums(times, for_r, for_r).real[blocks], axis=1)
    found = np.concatenate(parts) / np.where(of_walk > 0, of_walk, np.inf)  # [angle, block]
    clear = found.mean() > BEYOND_CHANCE * found.mean(axis=1).std() / np.sqrt(len(found))
    size = np.interp(np.arange(points), blocks.mean(axis=1), found.mean(axis=0))
    return np.asarray(clear * np.maximum(size, 0))
