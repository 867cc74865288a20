"""Differences between the sweeps of one stirrer angle, as the load is switched."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations, pairwise

import numpy as np

from vrc.core.campaign import Campaign, chunk_length
from vrc.core.errors import VrcError
from vrc.core.types import Complexes, Floats, Ints
from vrc.estimators.corrections import Correction
from vrc.estimators.corrections.load_drift import LoadDrift
from vrc.estimators.corrections.noise import floor_of_difference, most_noise
from vrc.estimators.profiles.averaging import squares
from vrc.estimators.profiles.prepared import Prepared
from vrc.estimators.profiles.windows import Windows
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.propagation import finite_median

Channel = tuple[str, int]
"""A load, and the count of its repeat."""

SECTORS = 6
"""The sweeps are split into so many parts, whose scatter shows the error of a result."""
ROUNDING = 1e-11
"""If S21 and S12 differ by less than this share of their power, one is a copy of the other."""
UNRELATED_SHARE = 0.4
"""Sweeps of different loads are unrelated if their variance is over this share of their power."""
FARTHEST_ANGLES = 1.6
"""A slip can be seen while the squared step between angles is under this times the power. It is 2
for independent angles."""
CHANCE_MARGIN = 8
"""A slip must exceed what chance gives by this over the root of the number of angles."""


@dataclass(frozen=True, eq=False)
class SwitchedSweeps:
    """The transmission on every load, at each stirrer angle and position that has them all.

    Attributes:
        campaign: Where the sweeps are.
        ways: The two S-parameters whose mean is the transmission.
        table: The numbers of the sweeps [angle and position, channel].
        first: For each load of the campaign, the channel of its first sweep.
        repeats: The pairs of channels that have the same load.
        drift: What a repeated load shows of it. It is taken out of the sweeps that are given.
    """

    campaign: Prepared
    ways: tuple[tuple[int, int], ...]
    table: Ints
    first: list[int]
    repeats: list[tuple[int, int]]
    drift: LoadDrift | None = None

    @classmethod
    def of(cls, campaign: Prepared, s: Statistics) -> "SwitchedSweeps":
        """Group the sweeps of the transmission that `s` has."""
        if s.main_entry[0] == s.main_entry[1]:
            raise VrcError("Switched loads are seen in S21 (or S12), which was not measured.")
        channels, table = campaign.keep("groups", lambda: _groups(campaign))
        loads = [load for load, _ in channels]
        first = [loads.index(name) for name in campaign.load_names]
        repeats = [(k, k + 1) for k, (a, b) in enumerate(pairwise(loads)) if a == b]
        pdp = s.profiles[s.main_entry]
        self = cls(campaign, pdp.moments.ways, table, first, repeats)
        if not (repeats and s.analysis.applies(Correction.LOAD_DRIFT)):
            return self
        pairs = [(a, b) for a, b in combinations(range(len(loads)), 2) if loads[a] == loads[b]]
        earliest = pdp.fit_range.delay.min() / s.windows.length
        drift = campaign.keep(
            ("load drift", self.ways, earliest),
            lambda: LoadDrift.of(campaign, self.ways, table, pairs, earliest),
        )
        return replace(self, repeats=[drift.pair], drift=drift) if drift else self

    def chunks(self) -> Iterator[Complexes]:
        """The sweeps [angle and position, channel, frequency], a few megabytes at a time."""
        return ((forward + reverse) / 2 for forward, reverse in self.both_ways())

    def both_ways(self) -> Iterator[tuple[Complexes, Complexes]]:
        """The same for S21 and for S12. Where only one is used, it is given twice."""
        length = chunk_length(len(self.campaign.frequency), self.campaign.ports)
        step = max(3, length // self.table.shape[1])
        for first in range(0, len(self.table), step):
            rows = self.table[first : first + step]
            s = self.campaign.read(rows.ravel())
            s = s.reshape(*rows.shape, *s.shape[1:])
            forward, reverse = (s[..., i - 1, j - 1] for i, j in self.ways)
            if self.drift:
                drift = self.drift.in_sweeps(forward, slice(first, first + len(rows)))
                forward, reverse = forward - drift, reverse - drift
            yield forward, reverse


@dataclass(frozen=True, eq=False)
class Switching:
    """Second moments of d = Σ w_l S_l, the change of a transmission with Γ_aL.

    The weights w are those of a least-squares line through the loads. For two loads,
    d = (S_1 − S_2)/(Γ_aL1 − Γ_aL2). The correction for noise applies to every moment. The profiles
    are [sub-band, delay], and S̄ is the mean over the loads.

    Attributes:
        gamma_aL, weights: Γ_aL and w, as [load, frequency].
        d_power, s_power: ⟨|d|²⟩ and ⟨|S|²⟩ at each frequency.
        d_profiles, s_profiles, cross_profile: The profiles of |d|², |S̄|² and d·S̄*. The first two
            have a first axis of sectors, which are runs of neighbouring sweeps. Each sector holds
            its share of the profile.
        d_noise: The profile that noise and drift had added to that of |d|².
        noise: The power that noise and drift add to one sweep, at each frequency.
        noise_taken: As much of that as was subtracted.
        repeated: Whether a repeated load measured that.
        noise_measured: Whether a repeated load did, or the difference between S21 and S12.
            Otherwise the noise is the floor of d's profile.
        slip: The share of the differences that looks, beyond chance, like a small turn of the
            stirrer; or NaN where the angles are too far apart to tell.
        likely_slip: The same without a margin for chance, and so without a bias.
    """

    gamma_aL: Complexes
    weights: Complexes
    d_power: Floats
    s_power: Floats
    d_profiles: Floats
    s_profiles: Floats
    cross_profile: Complexes
    d_noise: Floats
    noise: Floats
    noise_taken: Floats
    repeated: bool
    noise_measured: bool
    slip: float
    likely_slip: float

    @classmethod
    def of(cls, sweeps: SwitchedSweeps, s: Statistics, gamma_aL: Complexes) -> "Switching":
        """One streaming pass."""
        windows, count = s.windows, len(sweeps.table)
        centred = gamma_aL - gamma_aL.mean(axis=0)
        gain = 1 / squares(centred).sum(axis=0)
        key = "switching", sweeps.ways, count, windows.key, gamma_aL.tobytes(), sweeps.drift
        sums = sweeps.campaign.keep(key, lambda: _Sums(sweeps, windows, centred.conj() * gain))
        noise, d_noise = sums.noise / count, sums.d_noise / count
        d_profiles, s_power = sums.d_profiles / count, sums.s_power / count
        measured = bool(sweeps.repeats) or finite_median(noise / s_power) > ROUNDING
        if not sweeps.repeats:
            per_bin = windows.average(gain)[:, None] / windows.length
            if measured:
                by_subband = windows.trend(windows.average(noise))
            else:
                floor = floor_of_difference(s, d_profiles.sum(axis=0) / per_bin)
                by_subband = np.minimum(floor, sums.most_noise)
            noise = np.interp(windows.grid, windows.centres, by_subband)
            d_noise = by_subband[:, None] * per_bin
        # Drift, which a repeated load measures too, is no floor in the profile of S̄.
        s_noise = np.minimum(windows.average(noise), sums.most_noise)[:, None]
        if sweeps.drift:
            profile = sums.s_profiles.sum(axis=0) / count
            delay = s.profiles[s.main_entry].fit_range.delay / windows.length
            weights = sums.weights[:, np.searchsorted(windows.grid, windows.centres)]
            left = sweeps.drift.left(sweeps.first, weights, windows.centres, delay) * profile
            share = left.sum(axis=1) / profile.sum(axis=1) / squares(weights).sum(axis=0)
            noise = noise + s_power * np.interp(windows.grid, windows.centres, share)
            d_noise = d_noise + left
        taken = s.analysis.applies(Correction.NOISE)
        size = taken * sums.in_sector.mean(axis=0)[:, None, None]
        along, margin, differ, step, field = sums.slips
        can_tell = 0 < step < FARTHEST_ANGLES * field
        return cls(
            gamma_aL,
            sums.weights,
            sums.d_power / count - taken * noise * gain,
            s_power - taken * noise,
            d_profiles - size * d_noise,
            sums.s_profiles / count - size * s_noise / (windows.length * len(gamma_aL)),
            sums.cross / count,
            d_noise,
            noise,
            taken * noise,
            bool(sweeps.repeats),
            measured,
            (along - margin) / differ if can_tell else np.nan,
            along / differ if can_tell else np.nan,
        )

    @property
    def noise_gain(self) -> Floats:
        """Σ|w|², the factor from the noise of one sweep to that of d."""
        return np.asarray(squares(self.weights).sum(axis=0))

    @property
    def unrelated(self) -> bool:
        """Whether the loads' sweeps differ almost as much as those of different angles do."""
        noise = self.noise_taken
        share = (self.d_power / self.noise_gain + noise) / (self.s_power + noise)
        return finite_median(share) > UNRELATED_SHARE


class _Sums:
    """The running sums behind `Switching`, before noise is subtracted."""

    def __init__(self, sweeps: SwitchedSweeps, windows: Windows, weights: Complexes) -> None:
        self.windows, self.weights = windows, weights.astype(np.complex64)
        count, shape = len(sweeps.table), (len(windows.starts), windows.length)
        sectors = min(SECTORS, count)
        self.in_sector = np.eye(sectors, dtype=np.float32)[np.arange(count) * sectors // count]
        self.d_power, self.s_power, self.noise = np.zeros((3, len(windows.grid)))
        self.d_profiles, self.s_profiles = np.zeros((2, sectors, *shape))
        self.cross: Complexes = np.zeros(shape, complex)
        self.d_noise = np.zeros(shape)
        self.slips, self.done, self.most_noise = np.zeros(5), 0, np.inf
        for forward, reverse in sweeps.both_ways():
            self._add(forward, reverse, sweeps)

    def _add(self, forward: Complexes, reverse: Complexes, sweeps: SwitchedSweeps) -> None:
        x, first, repeats = (forward + reverse) / 2, sweeps.first, sweeps.repeats
        each, shares = x[:, first], self.in_sector[self.done : self.done + len(x)]
        if not self.done:
            self.most_noise = most_noise(x[:, 0])
        self.done += len(x)
        self.slips += _slips(each[:, 0], each[:, -1])
        d = ((each[:, 1:] - each[:, :1]) * self.weights[1:]).sum(axis=1)
        self.d_power += squares(d).sum(axis=0)
        self.s_power += squares(each).sum(axis=(0, 1)) / len(first)
        d, mean = self._by_delay(d), self._by_delay(each.mean(axis=1))
        self.d_profiles += np.tensordot(shares, squares(d), (0, 0))
        self.s_profiles += np.tensordot(shares, squares(mean), (0, 0))
        self.cross += (d * mean.conj()).sum(axis=0)
        for a, b in repeats:
            change = (x[:, a] - x[:, b]) / (2 * len(repeats)) ** 0.5
            self.noise += squares(change).sum(axis=0)
            in_d = change * np.sqrt(squares(self.weights).sum(axis=0))
            self.d_noise += squares(self._by_delay(in_d)).sum(axis=0)
        if not repeats:
            # S21 − S12 is noise, once the calibration's error has cancelled between two loads.
            change = (forward[:, 0] - reverse[:, 0]) - (forward[:, 1] - reverse[:, 1])
            self.noise += squares(change).sum(axis=0) / 8

    def _by_delay(self, sweeps: Complexes) -> Complexes:
        tapered = self.windows.cut(sweeps) * self.windows.taper.astype(np.float32)
        return np.asarray(np.fft.ifft(tapered, norm="ortho", out=tapered))


def stood_still(campaign: Campaign) -> bool:
    """Whether the loads of each angle were swept one after the other."""
    places = [(state.placement, state.angle) for state in campaign.states]
    return sum(a != b for a, b in pairwise(places)) == len(set(places)) - 1


def _groups(campaign: Campaign) -> tuple[list[Channel], Ints]:
    """The rows [angle and placement, channel] of the sweeps that have all their partners."""
    groups: dict[tuple[tuple[int, ...], float], dict[Channel, int]] = defaultdict(dict)
    for row, state in enumerate(campaign.states):
        groups[state.placement, state.angle][state.load, state.repeat] = row
    fullest = max(groups.values(), key=lambda group: (len({load for load, _ in group}), len(group)))
    if len({load for load, _ in fullest}) < len(campaign.load_names):
        raise VrcError(
            "No stirrer angle and position was swept with every load, so there are no sweeps to "
            "subtract. Switch the loads at each angle, or use contactless with "
            "`aut_reflection=...`."
        )
    channels = sorted(fullest)
    whole = (groups[key] for key in sorted(groups) if groups[key].keys() >= fullest.keys())
    return channels, np.array([[group[channel] for channel in channels] for group in whole])


def _slips(a: Complexes, b: Complexes) -> Floats:
    """Sums that regress a − b, sweep by sweep, on the derivative along the angle."""
    both, change = (a + b)[:, ::4] / 2, (a - b)[1:-1, ::4]
    slope = both[2:] - both[:-2]
    if not len(slope):
        return np.zeros(5)
    # A turn of the stirrer is a real multiple of the slope, so the imaginary part shows chance.
    fit = (change * slope.conj()).sum(axis=1) / np.sqrt(squares(slope).sum(axis=1))
    chance = np.sum(fit.imag**2)
    along, margin = np.sum(fit.real**2) - chance, chance * CHANCE_MARGIN / np.sqrt(len(fit))
    step, field = squares(np.diff(both, axis=0)).sum(), squares(both[1:]).sum()
    return np.array([along, margin, squares(change).sum(), step, field])
