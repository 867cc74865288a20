"""The unstirred part of a metal box's response, as a sum over the images of the source.

    h_ij = Σ j·(λ/4πr)·e^{−jkr}·F_i(d̂)·F′_j(−d̂)·e^{−t/2τ − t/2τ_s − t/2τ_c}

An image lies at the distance r = ct from antenna i, in the direction d̂. F is a vector pattern,
F′ the mirrored pattern of the image, and τ_c the clutter time.
"""

import weakref
from collections.abc import Mapping, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from vrc.core.errors import VrcError
from vrc.core.notices import warn
from vrc.core.types import Complexes, Floats
from vrc.physics import C0
from vrc.sim.model import Model

from .lattice import image_orders
from .patterns import Blend, Patterns
from .poses import Mount, axes, planned_pairs
from .summation import Summation
from .waves import Delays, Profile

SAME_DELAY = 1e-14
"""Seconds. Paths whose delays differ by less than this stay in phase at every frequency."""

NEAR_FIELD = 0.5
"""In wavelengths: the distance below which the far-field formula is not accurate."""

TRUTH_PLACEMENTS = 64
"""The true unstirred share is a mean over at most this many of the plan's placements."""

CACHE_BYTES = 2**25


class Arrivals(NamedTuple):
    """The wave of each image at one place.

    Attributes:
        delays: The delay of each, with the stretch of delay that gives it its free-space power.
        direction: Unit vectors [image, xyz] from the place towards the image.
        field: The image's vector pattern [image, xyz] towards the place.
    """

    delays: Delays
    direction: Floats
    field: Complexes


class ImageSources:
    """The paths between the antennas that meet only the walls.

    Args:
        model: The chamber.
        mounts: Its antennas, and `patterns` their patterns.
        profiles: The delay profile of each entry (i, j), and `blends` its patterns' nodes.
        unstirred_tau: The longest time in seconds in which the unstirred power falls by 1/e.
    """

    def __init__(
        self,
        model: Model,
        mounts: Sequence[Mount],
        patterns: Sequence[Patterns],
        blends: Mapping[tuple[int, int], Blend],
        profiles: Mapping[tuple[int, int], Profile],
        unstirred_tau: float,
    ) -> None:
        self._model, self._mounts, self._patterns = model, mounts, patterns
        self._blends, self._profiles = blends, profiles
        settings, self._sides = model.scenario.plane_wave, mounts[0].sides
        if model.scenario.chamber.size is None:
            raise VrcError(
                'plane_wave.unstirred: "images" needs the walls. Give chamber.size, as three '
                "sides in metres, in place of chamber.volume."
            )
        if unstirred_tau == 0:
            warn(
                "images-without-power",
                'plane_wave.unstirred: "images" has no effect, because the stirrer is perfect. '
                "Give stirrer.cross_section or stirrer.unstirred_share.",
            )
        self._clutter_rate = 0.0 if settings.clutter is None else 1 / (settings.clutter or 1e-30)
        fading = C0 * unstirred_tau / (1 + self._clutter_rate * unstirred_tau)
        self._orders, self._weights = image_orders(tuple(self._sides), fading, settings.waves)
        self._mirror = np.where(self._orders % 2, -1, 1).astype(np.float32)
        # A wall reverses the part of a current that is parallel to it, and keeps the normal part.
        self._current = self._mirror * self._mirror.prod(axis=1, keepdims=True)
        size = max(len(model.entries), CACHE_BYTES // (16 * len(model.frequency)))
        # A bound method would make a cycle, which keeps the cached arrays after the campaign.
        self._link = lru_cache(size)(partial(ImageSources._compute_link, weakref.proxy(self)))
        self._check_distances()

    def response(self, i: int, j: int, position_i: int, position_j: int) -> Complexes:
        """h_ij over frequency, with the two antennas at these position numbers."""
        return self._link(i, j, position_i, position_j)[0]

    def diffuse_share(self, time: Floats) -> Floats:
        """The share of the unstirred power at each delay that clutter has made diffuse."""
        return np.asarray(-np.expm1(-time * self._clutter_rate))

    def unstirred_power(self, i: int, j: int) -> Floats:
        """The unstirred power of entry (i, j) over the plan's placements, without its ripple.

        The unit is the entry's whole power in a diffuse field: τ/t_H, or twice that if i = j.
        """
        model = self._model
        pairs = planned_pairs(self._mounts[i], self._mounts[j], TRUTH_PLACEMENTS)
        images = sum(self._link(i, j, *pair)[1] for pair in pairs.tolist()) / len(pairs)
        share = model.unstirred_share(i, j)
        ratio = self._clutter_rate * share * model.tau
        return np.asarray(images / (2 if i == j else 1) + share * ratio / (1 + ratio))

    def arrivals(self, place: Floats, source: int, position: int, node: float) -> Arrivals:
        """The waves at a place, from the antenna with the index `source` at a position number."""
        (origin,), (orientation,) = self._mounts[source].poses(np.array([position]))
        within = np.where(self._mirror > 0, origin - place, self._sides - origin - place)
        offset = self._orders * self._sides + within
        distance = np.sqrt(np.einsum("nx,nx->n", offset, offset))
        # An antenna's own field belongs to its free-space reflection, so it gets no weight here.
        weight = self._weights * (distance > 0)
        distance[distance == 0] = 1
        direction = (offset / distance[:, None]).astype(np.float32)
        field = self._patterns[source].at(node).vector(-self._mirror * direction, axes(orientation))
        time = distance / C0
        # With this stretch of delay, the diffuse profile gives an image the power (λ/4πr)².
        span = weight * self._model.volume / (2 * np.pi * C0 * distance**2)
        span *= np.exp(-time * self._clutter_rate)
        return Arrivals(
            Delays(time, span, np.zeros(len(time), bool)), direction, self._current * field
        )

    def _compute_link(
        self, i: int, j: int, position_i: int, position_j: int
    ) -> tuple[Complexes, Floats]:
        """h_ij, and its power without the ripple in units of τ/t_H."""
        (place,), (orientation,) = self._mounts[i].poses(np.array([position_i]))
        blend, profile, sums, powers = self._blends[i, j], self._profiles[i, j], [], []
        for node in blend.nodes:
            delays, direction, field = self.arrivals(place, j, position_j, node)
            own = self._patterns[i].at(node).vector(direction, axes(orientation))
            coupling = np.einsum("nx,nx->n", own, field)
            sums.append(image_sum(delays, coupling, profile))
            powers.append(_smooth_power(delays, coupling, profile))
        return blend.field(sums), blend.mean(powers)

    def _check_distances(self) -> None:
        """Warn if the plan puts an antenna in the near field of another, or of its own image."""
        found = []
        for i, j in self._model.entries:
            first, second = self._mounts[i], self._mounts[j]
            pairs = planned_pairs(first, second, TRUTH_PLACEMENTS)
            a, b = first.poses(pairs[:, 0])[0], second.poses(pairs[:, 1])[0]
            if i == j:
                distance = 2 * np.minimum(a, self._sides - a).min()
                found.append((float(distance), first.key, "its own image in a wall"))
            else:
                distance = np.linalg.norm(a - b, axis=1).min()
                found.append((float(distance), first.key, f"antenna {j + 1}"))
        distance, key, other = min(found)
        if distance == 0:
            raise VrcError(f"{key}: the antenna is at the same place as {other}. Move one of them.")
        limit = NEAR_FIELD * C0 / float(self._model.frequency.min())
        if distance < limit:
            warn(
                "images-near-field",
                f"{key}: the antenna is {distance:.3g} m from {other}. Image sources use the far "
                f"field, which needs at least half a wavelength ({limit:.3g} m). Move the "
                "antenna, or use the full-wave engine.",
                distance_m=distance,
                limit_m=limit,
            )


def image_sum(delays: Delays, coupling: Complexes, profile: Profile) -> Complexes:
    """The sum of the images over frequency. `coupling` is the product of the two patterns."""
    total = Summation(
        profile.frequency, np.zeros(len(coupling), int), *profile.amplitude_and_weight(delays)
    )
    # Between resonant dipoles, the mutual impedance is j·e^{−jkr}/r times a positive number.
    coefficient = (1j * coupling).astype(np.complex64)
    return np.asarray(total(delays.time[None], coefficient[None], np.zeros(1))[0])


def _smooth_power(delays: Delays, coupling: Complexes, profile: Profile) -> Floats:
    """Paths of equal delay add in amplitude, and all others in power."""
    order = np.argsort(delays.time)
    starts = np.flatnonzero(np.diff(delays.time[order], prepend=-1) > SAME_DELAY)
    terms = np.add.reduceat((coupling[:, None] * profile.amplitude(delays))[order], starts)
    gram = np.einsum("nk,nl->kl", terms, terms.conj()).real
    return np.asarray(np.einsum("kf,kl,lf->f", profile.terms, gram, profile.terms))
