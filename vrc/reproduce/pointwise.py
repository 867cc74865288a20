"""The processing of the thesis's chapter 2: (2.9) at each frequency, and only then an average.

The estimators average powers over a window first. With few independent samples the two differ.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from vrc import estimators, physics
from vrc.core.campaign import Campaign
from vrc.core.types import Array, Complexes, Floats

S11, S22, S21 = range(3)


@dataclass(frozen=True, eq=False)
class Averages:
    """⟨S⟩ and ⟨|S|²⟩ over some stirring, as [entry, frequency] for S11, S22 and S21."""

    frequency: Floats
    mean: Complexes
    square: Floats

    @classmethod
    def of(cls, campaign: Campaign) -> "Averages":
        s = campaign.s
        entries = s[..., 0, 0], s[..., 1, 1], s[..., 1, 0]
        mean = np.array([x.mean(axis=0, dtype=complex) for x in entries])
        square = np.array([(x.real**2 + x.imag**2).mean(axis=0, dtype=float) for x in entries])
        return cls(campaign.frequency, mean, square)

    @classmethod
    def by_turn(cls, campaign: Campaign) -> list["Averages"]:
        return [cls.of(turn) for turn in turns(campaign)]

    @classmethod
    def pooled(cls, parts: Sequence["Averages"]) -> "Averages":
        """Antenna stirring: one average over turns of equal length."""
        mean, square = np.mean([p.mean for p in parts], 0), np.mean([p.square for p in parts], 0)
        return cls(parts[0].frequency, mean, square)

    def stirred_over(self, bandwidth: float) -> "Averages":
        """Frequency stirring."""
        f = self.frequency
        return Averages(f, smooth(f, self.mean, bandwidth), smooth(f, self.square, bandwidth))

    @property
    def power(self) -> Floats:
        """P = ⟨|S − ⟨S⟩|²⟩."""
        return np.asarray(self.square - abs(self.mean) ** 2)

    def efficiencies(self, transfer: Floats) -> Floats:
        """η_i = √(P_ii/(e_b τ/t_H))/m_i (2.9), as [port, frequency], for `transfer` = τ/t_H."""
        P = self.power
        backscatter = np.sqrt(P[S11] * P[S22]) / P[S21]
        return np.asarray(np.sqrt(P[:2] / (backscatter * transfer)) / (1 - abs(self.mean[:2]) ** 2))


def power_gains(turns: Sequence[Averages]) -> Floats:
    """Table 2.3: each entry's stirred power in all turns pooled, over that in single turns."""
    single = np.mean([turn.power for turn in turns], axis=0)
    return np.asarray((Averages.pooled(turns).power / single).mean(axis=1))


def autoregressive_angles(turn: Campaign) -> float:
    """The thesis's count of independent angles, from one turn.

    It is N(1 − ρ₁)/(1 + ρ₁), at most N, where ρ₁ is the correlation of |S21|² between neighbouring
    angles. As in section 3.4.4, it is taken at each frequency and then averaged.
    """
    power = abs(turn.s[..., 1, 0]) ** 2
    power -= power.mean(axis=0)
    rho = (power * np.roll(power, 1, axis=0)).sum(axis=0) / (power**2).sum(axis=0)
    return len(power) * float(np.minimum((1 - rho) / (1 + rho), 1).mean())


def turns(campaign: Campaign) -> list[Campaign]:
    """One campaign for each placement of the antennas."""
    places = [state.placement for state in campaign.states]
    return [campaign.select([each == place for each in places]) for place in sorted(set(places))]


def transfer(campaign: Campaign) -> Floats:
    """τ/t_H at each frequency, with τ fitted in sliding 100 MHz windows."""
    assert campaign.volume is not None
    fit, f = estimators.chamber(campaign, window="100MHz", corrections=False), campaign.frequency
    return np.asarray(
        np.interp(f, fit.frequency, fit["tau_s"]) / physics.heisenberg_time(f, campaign.volume)
    )


def smooth(frequency: Floats, curve: Array, bandwidth: float) -> Array:
    """A sliding mean. At the edges of the band it covers only half the bandwidth."""
    points = 2 * round(bandwidth / (frequency[1] - frequency[0]) / 2) + 1
    return np.asarray(uniform_filter1d(curve, points))
