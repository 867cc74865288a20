"""The chamber as a fixed set of paths, each a plane wave as it leaves and as it arrives."""

from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr
from scipy.stats import qmc

from vrc.core.types import Bools, Complexes, Floats, Ints
from vrc.physics import C0
from vrc.sim.engines.energy import EXPONENTIAL, Decay
from vrc.sim.seeding import generator

REACH = 4.0
"""Paths thin out as e^{−t/(REACH·τ)}: most are early, but late delays also get many."""

STIRRED_PER_UNSTIRRED = 4
AMPLITUDE_ERROR = 2e-4
_BITS = 30


class Delays(NamedTuple):
    """Each path's delay, the stretch of delay that it stands for, and whether it is stirred."""

    time: Floats
    span: Floats
    stirred: Bools

    def amplitudes(
        self, tau: Floats, share: Floats, heisenberg: Floats | float = 1, decay: Decay = EXPONENTIAL
    ) -> Floats:
        """a[path, frequency]. By default their squares sum to 1 − u if stirred, and u if not."""
        time, span, stirred = self.time[:, None], self.span[:, None], self.stirred[:, None]
        with np.errstate(divide="ignore"):
            met = -np.expm1(-time * ((1 - share) / (share * tau)))
        part = np.where(stirred, met, 1 - met)
        terms = (w / tau * np.exp(time * (-1 / tau - extra / heisenberg)) for w, extra in decay)
        return np.asarray(np.sqrt(span * reduce(np.add, terms) * part))


@dataclass(frozen=True, eq=False)
class Profile:
    """The amplitudes of any paths along a band, as a product [path, k] @ [k, frequency].

    The few terms k are the amplitudes at a few of the frequencies. A pivoted QR picks these
    until the amplitudes at the other frequencies follow from them within `AMPLITUDE_ERROR`.

    Attributes:
        frequency: The band in hertz.
        picked: τ, the unstirred share and t_H [3, k] at the picked frequencies.
        decay: How the profile differs from e^{−t/τ}.
        terms: The weight [k, frequency] of each term.
        level: √(τ/t_H) over the band.
    """

    frequency: Floats
    picked: Floats
    decay: Decay
    terms: Floats
    level: Floats

    @classmethod
    def of(
        cls,
        frequency: Floats,
        tau: Floats,
        share: Floats,
        heisenberg: Floats,
        decay: Decay = EXPONENTIAL,
    ) -> "Profile":
        """The profile for τ, the unstirred share and t_H, each over frequency."""
        time = np.tile(np.geomspace(1e-3 * tau.min(), 20 * tau.max(), 32), 2)
        few = Delays(time, time * np.log(time[1] / time[0]), np.arange(64) < 32)
        extremes = [tau.argmin(), tau.argmax(), share.argmin(), share.argmax()]
        tried = np.r_[np.linspace(0, len(tau) - 1, 128).astype(int), extremes]

        def at(where: Ints | slice) -> Floats:
            return few.amplitudes(tau[where], share[where], heisenberg[where], decay)

        r, order = qr(at(tried), mode="r", pivoting=True)
        nodes = tried[order[: np.count_nonzero(abs(r.diagonal()) > AMPLITUDE_ERROR)]]
        fit = np.linalg.pinv(at(nodes))
        parts = [slice(first, first + 4096) for first in range(0, len(tau), 4096)]
        terms = np.hstack([fit @ at(part) for part in parts])
        picked = np.array([tau[nodes], share[nodes], heisenberg[nodes]])
        return cls(frequency, picked, decay, terms, np.sqrt(tau / heisenberg))

    def amplitude(self, delays: Delays) -> Floats:
        """The amplitudes [path, k] at the picked frequencies."""
        tau, share, heisenberg = self.picked
        return delays.amplitudes(tau, share, heisenberg, self.decay)

    def amplitude_and_weight(self, delays: Delays) -> tuple[Floats, Floats]:
        """The two factors that a `Summation` takes."""
        return self.amplitude(delays), self.terms * self.level


@dataclass(frozen=True, eq=False)
class Waves:
    """Paths with two ends. Each is travelled in both directions.

    Attributes:
        phase: Each path's phase at the stirrer angle 0, in turns.
        harmonic: How many turns that phase gains in one turn of the stirrer.
        direction: Unit vectors [end, path, xyz], from an antenna out along the path.
        field: The wave's electric field [end, path, xyz]: θ̂ + jφ̂ or θ̂ − jφ̂.
    """

    delays: Delays
    phase: Floats
    harmonic: Ints
    direction: Floats
    field: Complexes

    @classmethod
    def draw(
        cls, count: int, tau: float, unstirred_tau: float, harmonics: Floats, seed: int
    ) -> "Waves":
        """`count` stirred paths, and fewer unstirred ones if `unstirred_tau` is above 0.

        The two decay times are the longest to be served. `harmonics` is the stirred power in
        the angular harmonics 0, ±1, ±2, …
        """
        random = generator(seed, "plane-wave")
        # The harmonics are drawn freely: an even spread would make the fading too weak.
        harmonic = random.choice(len(harmonics), count, p=harmonics) * random.choice([-1, 1], count)
        sets = [(count, tau)]
        if unstirred_tau > 0:
            sets.append((count // STIRRED_PER_UNSTIRRED, unstirred_tau))
        points, time, span = [], [], []
        for number, decay in sets:
            shifted = _sobol(number) ^ random.integers(2**_BITS, size=(6, 1))
            points.append((shifted / 2**_BITS).astype(np.float32))
            later = number - np.arange(number) - 0.5
            time.append(REACH * decay * np.log(number / later))
            span.append(REACH * decay / later)
        height, azimuth, hand = np.hstack(points).reshape(2, 3, -1).swapaxes(0, 1)
        total = height.shape[1]
        direction, along_theta, along_phi = spherical(1 - 2 * height, 2 * np.pi * azimuth)
        return cls(
            Delays(np.hstack(time), np.hstack(span), np.arange(total) < count),
            random.random(total),
            np.pad(harmonic, (0, total - count)),
            direction,
            along_theta + 1j * np.where(hand[..., None] < 0.5, along_phi, -along_phi),
        )

    def leads(self, offset: Floats) -> Floats:
        """The delay [end, path] saved by standing this far from the chamber's centre."""
        return np.asarray(self.direction.astype(float) @ (offset / C0))


def spherical(cos_theta: Floats, phi: Floats) -> tuple[Floats, Floats, Floats]:
    """The unit vectors r̂, θ̂ and φ̂, each as [..., xyz]."""
    sin_theta, cos_phi, sin_phi = np.sqrt(1 - cos_theta**2), np.cos(phi), np.sin(phi)
    return (
        np.stack([sin_theta * cos_phi, sin_theta * sin_phi, cos_theta], -1),
        np.stack([cos_theta * cos_phi, cos_theta * sin_phi, -sin_theta], -1),
        np.stack([-sin_phi, cos_phi, np.zeros_like(phi)], -1),
    )


def sobol_points(count: int) -> Floats:
    """Low-discrepancy points [6, count] inside the unit cube, the same for every seed."""
    return np.asarray(_sobol(count) / 2**_BITS + 0.5 / 2 ** (count - 1).bit_length())


@lru_cache(maxsize=4)
def _sobol(count: int) -> Ints:
    """Low-discrepancy points [6, count] as integers, for a random digital shift."""
    points = qmc.Sobol(6, scramble=False, bits=_BITS).random_base2((count - 1).bit_length())
    return np.asarray(points[:count].T * 2**_BITS, np.int64)
