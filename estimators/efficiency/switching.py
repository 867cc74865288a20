"""Differences between the sweeps of one stirrer angle, as the load is switched."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np
from scipy import fft

from vrc.core.campaign import Campaign, chunk_length
from vrc.core.errors import VrcError
from vrc.core.types import Complexes, Floats, Ints
from vrc.estimators.profiles.averaging import phase_following_mean
from vrc.estimators.profiles.streaming import routes
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.propagation import finite_median

Channel = tuple[str, int]
"""A load, and the count of its repeat."""


@dataclass(frozen=True, eq=False)
class Switching:
    """Second moments of a transmission over the loads, at each frequency.

    Attributes:
        names: The loads.
        gram: [load, load, frequency], ⟨(S_l − S_0)(S_m − S_0)*⟩ less what noise adds to it.
        power: ⟨|S|²⟩, less the noise.
        noise: The power that noise and drift add to one sweep.
        repeated: Whether a repeated load measured that. Otherwise it is the floor of a
            difference's delay profile.
        slip: The share of the differences that looks, beyond chance, like a small turn of the
            stirrer; or NaN where the angles are too far apart to tell.
        sub-band: Points in a sub-band.
    """

    names: list[str]
    gram: Complexes
    power: Floats
    noise: Floats
    repeated: bool
    slip: float
    subband: int

    @classmethod
    def of(cls, campaign: Campaign, s: Statistics, gate: Floats | None = None) -> "Switching":
        """One streaming pass. `gate` weights the amplitude at each delay of the whole band."""
        entry = s.main_entry
        if entry[0] == entry[1]:
            raise VrcError("Switched loads are seen in S21 (or S12), which was not measured.")
        channels, table = _groups(campaign)
        names, points = list(campaign.load_names), len(campaign.frequency)
        first = [next(k for k, (load, _) in enumerate(channels) if load == name) for name in names]
        again = [(k, k + 1) for k, (a, b) in enumerate(pairwise(channels)) if a[0] == b[0]]
        gram = np.zeros((len(names), len(names), points), complex)
        power, noise = np.zeros((2, points))
        slips, profile = np.zeros(4), np.zeros((len(s.windows.starts), s.windows.length))
        for x in _read(campaign, table, routes(campaign, entry)):
            slips += _slips(x[:, first[0]], x[:, first[-1]])
            if not again:
                change = x[:, first[0]] - x[:, first[-1]]
                profile += s.windows.profile(change).sum(axis=0) / len(table)
            if gate is not None:
                x = fft.fft(fft.ifft(x) * gate.astype(np.float32))
            d = x[:, first[1:]] - x[:, first[:1]]
            for a, b in np.ndindex(len(names) - 1, len(names) - 1):
                gram[a + 1, b + 1] += np.einsum("nf,nf->f", d[:, a], d[:, b].conj()) / len(table)
            power += _squares(x[:, first]).sum(axis=(0, 1)) / (len(table) * len(names))
            for a, b in again:
                noise += _squares(x[:, a] - x[:, b]).sum(axis=0) / (2 * len(table) * len(again))
        if not again:
            noise = np.interp(campaign.frequency, s.windows.centres, _floor(s, profile) / 2)
            noise *= 1 if gate is None else np.mean(gate**2)
        gram[1:, 1:] -= (1 + np.eye(len(names) - 1))[..., None] * noise
        along, differ, step, field = slips
        slip = along / differ if 0 < step < 1.6 * field else np.nan
        return cls(names, gram, power - noise, noise, bool(again), slip, s.windows.length)

    def spread(self) -> Floats:
        """Σ⟨|S_l − S_m|²⟩ over all pairs of loads."""
        g = self.gram.real
        return np.asarray(len(self.names) * np.trace(g) - g.sum(axis=(0, 1)))

    def aut_reflection(
        self, loads: Mapping[str, Complexes], points: int | None = None
    ) -> Complexes:
        """The antenna's Γ: the least-squares x, over states, triples of loads and `points`, of

        (S_a − S_b)(Γ_c − Γ_b)(1 − xΓ_a) = (S_c − S_b)(Γ_a − Γ_b)(1 − xΓ_c).
        """
        if len(self.names) < 3:
            raise VrcError(
                "The reflection of the antenna under test is not known. Give it as "
                "`aut_reflection=...`, a one-port file or a number (0 for a matched antenna), or "
                "sweep a third load, from which it can be found."
            )
        gamma = np.array([loads[name] for name in self.names])
        top, bottom = np.zeros((2, gamma.shape[1]), complex)
        for a, b, c in combinations(range(len(gamma)), 3):
            u, v = np.zeros((2, *gamma.shape), complex)
            u[a], u[c] = gamma[c] - gamma[b], gamma[b] - gamma[a]
            v[a], v[c] = u[a] * gamma[a], u[c] * gamma[c]
            u[b], v[b] = -u[a] - u[c], -v[a] - v[c]
            top += np.einsum("lf,lmf,mf->f", u, self.gram, v.conj())
            bottom += np.einsum("lf,lmf,mf->f", v, self.gram, v.conj())
        points = points or self.subband
        level = phase_following_mean(bottom, points).real + 0j
        found = (
            phase_following_mean(top / level, points)
            / phase_following_mean(bottom / level, points).real
        )
        if (size := finite_median(abs(found))) > 1:
            raise VrcError(
                f"The three loads give the antenna a reflection of {size:.2f}, above 1. Check that "
                "each load has its own value, with the phase that its cable gives it."
            )
        return np.asarray(found)


def stood_still(campaign: Campaign) -> bool:
    """Whether the loads of each angle were swept one after the other."""
    places = [(state.placement, state.angle) for state in campaign.states]
    return sum(a != b for a, b in pairwise(places)) == len(set(places)) - 1


def _groups(campaign: Campaign) -> tuple[list[Channel], Ints]:
    """The rows [angle and placement, channel] of the sweeps that have all their partners."""
    groups: dict[tuple[tuple[int, ...], float], dict[Channel, int]] = defaultdict(dict)
    for row, state in enumerate(campaign.states):
        groups[state.placement, state.angle][state.load, state.repeat] = row
    fullest = max(
        groups.values(), key=lambda group: len({load for load, _ in group}) * 1e3 + len(group)
    )
    if len({load for load, _ in fullest}) < len(campaign.load_names):
        raise VrcError(
            "No stirrer angle and position was swept with every load, so there are no sweeps to "
            "subtract. Switch the loads at each angle, or use contactless with "
            "`aut_reflection=...`."
        )
    channels = sorted(fullest)
    whole = (groups[key] for key in sorted(groups) if groups[key].keys() >= fullest.keys())
    return channels, np.array([[group[channel] for channel in channels] for group in whole])


def _read(
    campaign: Campaign, table: Ints, ways: tuple[tuple[int, int], ...]
) -> Iterator[Complexes]:
    step = max(3, chunk_length(len(campaign.frequency), campaign.ports) // table.shape[1])
    for first in range(0, len(table), step):
        rows = table[first : first + step]
        s = campaign.read(rows.ravel())
        forward, reverse = (s[:, :, i - 1, j - 1] for i, j in ways)
        yield (forward + reverse).reshape(*rows.shape, -1) / 2


def _floor(s: Statistics, profile: Floats) -> Floats:
    """Each sub-band's noise power, from a difference's profile B·t·e^{−t/τ} + floor.

    It shows there long before it does in S21. The whole and its last part give B and the floor.
    """
    fit_range, length = s.profile_for_decay(s.main_entry).fit_range, s.windows.length
    t = np.maximum(fit_range.delay - fit_range.onset, 0)
    folds = t + length * np.arange(3)[:, None, None]
    shape = (folds * np.exp(-folds / fit_range.tau)).sum(axis=0)
    last = (t > np.minimum(9 * fit_range.tau, 0.7 * length)) & (
        fit_range.delay < fit_range.delay.max() - 3
    )
    signal, bins = (shape * last).sum(axis=1) / shape.sum(axis=1), last.mean(axis=1)
    floor = ((profile * last).sum(axis=1) - signal * profile.sum(axis=1)) / (bins - signal)
    return np.maximum(s.windows.pooled(floor), 0)


def _slips(a: Complexes, b: Complexes) -> Floats:
    """Sums that regress a − b, sweep by sweep, on the derivative along the angle."""
    both, change = (a + b)[:, ::4] / 2, (a - b)[1:-1, ::4]
    slope = both[2:] - both[:-2]
    if not len(slope):
        return np.zeros(4)
    # A turn of the stirrer is a real multiple of the slope, so the imaginary part shows chance.
    fit = (change * slope.conj()).sum(axis=1) / np.sqrt(_squares(slope).sum(axis=1))
    along = np.sum(fit.real**2) - np.sum(fit.imag**2) * (1 + 8 / np.sqrt(len(fit)))
    step, field = _squares(np.diff(both, axis=0)).sum(), _squares(both[1:]).sum()
    return np.array([along, _squares(change).sum(), step, field])


def _squares(z: Complexes) -> Floats:
    return np.asarray(z.real**2 + z.imag**2)
