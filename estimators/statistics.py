"""The statistics of a campaign that all methods share, under the physicist's names."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from vrc import physics
from vrc.core import units
from vrc.core.campaign import Campaign, chunk_length
from vrc.core.errors import VrcError
from vrc.core.notices import Notice
from vrc.core.types import Complexes, Floats, Ints

from .late_time import LateTime
from .options import Analysis
from .profiles.power_delay_profile import PowerDelayProfiles
from .profiles.reuse import profiles_of
from .profiles.streaming import Entry, whole_turns
from .profiles.windows import Windows
from .uncertainty.propagation import Uncertain, finite_median
from .uncertainty.summaries import from_subbands

_SHORTEST_DECAY = 3
"""Bins per decay time, below which a default window is widened."""


@dataclass(frozen=True, eq=False)
class Statistics:
    """Powers, mismatches and the decay time of some ports, in each window. Ports count from 1."""

    campaign: Campaign
    analysis: Analysis
    windows: Windows
    profiles: dict[Entry, PowerDelayProfiles]
    delays: dict[int, float]
    left_out: int
    """Sweeps of unfinished turns."""

    @classmethod
    def of(
        cls,
        campaign: Campaign,
        analysis: Analysis,
        ports: Sequence[int],
        like: "Statistics | None" = None,
    ) -> "Statistics":
        """Gather whatever was measured among `ports`, in the windows of `like` if given."""
        given = campaign.blind()
        campaign = whole_turns(given)
        entries = [
            (j, i)
            for i, j in combinations_with_replacement(sorted(ports), 2)
            if campaign.measured[i - 1, j - 1] or campaign.measured[j - 1, i - 1]
        ]
        if not entries:
            raise VrcError(f"Nothing was measured on the ports {list(ports)}.")
        moved = len({(s.angle, s.positions) for s in campaign.states}) > 1
        if not (moved or (len(campaign) and analysis.frequency_stirring)):
            raise VrcError(
                "All sweeps are of one stirrer angle and position, so nothing is stirred. Give "
                "sweeps at several angles or positions, or use `frequency_stirring=...`."
            )
        grid = campaign.frequency
        windows = like.windows if like else Windows.of(grid, analysis.window)
        if len(grid) != len(windows.grid) or abs(grid - windows.grid).max() > windows.step / 100:
            raise VrcError("The campaigns have different frequency grids. Sweep both on one grid.")
        if 0 < (analysis.frequency_stirring or 0) < 1.5 * windows.step:
            raise VrcError(
                "Frequency stirring needs a bandwidth of two frequency steps or more: at least "
                f"{units.show(2 * windows.step, 'Hz')}."
            )
        delays = analysis.delays(ports, campaign.ports)
        profiles = profiles_of(given, campaign, entries, windows, analysis)
        self = cls(campaign, analysis, windows, profiles, delays, len(given) - len(campaign))
        if (
            not like
            and not analysis.window
            and self.linear_grid
            and 2.2 * windows.length < len(grid)
        ):
            tau = finite_median(profiles[self.main_entry].fit_range.tau)
            if tau < _SHORTEST_DECAY:
                wider = windows.width * 2 * _SHORTEST_DECAY / max(tau, 0.5)
                return cls.of(given, replace(analysis, window=wider), ports)
        return self

    def profile_of(self, i: int, j: int) -> PowerDelayProfiles:
        """The power delay profiles of S_ij, which must have been measured."""
        return self.profiles[self._entry(i, j)]

    def _entry(self, i: int, j: int) -> Entry:
        if (entry := (max(i, j), min(i, j))) not in self.profiles:
            name = f"S{i}{j}" if i == j else f"S{entry[0]}{entry[1]} (or S{entry[1]}{entry[0]})"
            raise VrcError(
                f"This method needs {name}, which was not measured. Measure it, or choose another "
                "method: one-antenna needs one reflection, and three-antenna only transmissions."
            )
        return entry

    @property
    def main_entry(self) -> Entry:
        """The entry that speaks for the chamber: a transmission if one is usable."""
        return min(
            self.profiles,
            key=lambda e: (not np.isfinite(self.profiles[e].mean).any(), e[0] == e[1]),
        )

    @cached_property
    def linear_grid(self) -> bool:
        """Whether the grid is linear, give or take rounded frequencies."""
        grid = self.windows.grid
        return bool(
            abs(grid - np.linspace(grid[0], grid[-1], len(grid))).max() <= self.windows.step / 20
        )

    @property
    def volume(self) -> Uncertain:
        volume = self.analysis.volume or self.campaign.volume
        if volume is None:
            raise VrcError("This needs the chamber's volume. Give it in m³, as in `volume=19.06`.")
        constant = Uncertain(np.full(len(self.windows.frequency), volume))
        return constant.with_error("volume", self.analysis.volume_u)

    @property
    def t_H(self) -> Uncertain:
        """The Heisenberg time."""
        return self.volume * physics.heisenberg_time(self.windows.frequency, 1.0)

    @cached_property
    def tau(self) -> Uncertain:
        """The decay time (1.50): of the transmissions, or of reflections where those fail."""
        rate = zero = Uncertain(np.zeros(len(self.windows.frequency)))
        for entry, weight in self._fit_weights.items():
            pdp = self.profiles[entry]
            rate += (pdp.decay.rate * weight).where(weight > 0, zero).using((pdp, "decay"))
        return self.windows.delay_step / (rate * np.where(rate.value > 0, 1, np.nan))

    def power(self, i: int, j: int) -> Uncertain:
        """The stirred power without the antennas' mismatch, P_ij/(m_i m_j)."""
        if self.analysis.late_time:
            return self.late_power(i, j)
        return self._stirred_powers[self._entry(i, j)]

    def total_power(self, i: int, j: int) -> Uncertain:
        """⟨|S_ij|²⟩/(m_i m_j), unstirred part included."""
        if self.analysis.late_time:
            return self.late_power(i, j)
        return self._whole(self._entry(i, j), "total")

    def late_power(self, i: int, j: int) -> Uncertain:
        """The integral, from the antennas' own delay, of the exponential fitted at late time."""
        return self._late.powers[self._entry(i, j)]

    def backscatter(self, i: int, j: int) -> Uncertain:
        """e_b = √(P_ii P_jj)/P_ij (1.57)."""
        return (self.power(i, i) * self.power(j, j)) ** 0.5 / self.power(i, j)

    def mismatch(self, i: int) -> Uncertain:
        """m = 1 − |Γ|², or 1 where S_ii was not measured: powers then keep the mismatch."""
        m = self.mismatches[i]
        return m * self._late.mismatch_gains[i] if self.analysis.late_time else m

    def mismatch_curve(self, i: int) -> Floats:
        """m at each frequency of the grid."""
        if (i, i) not in self.profiles:
            return np.ones(len(self.windows.grid))
        return np.asarray(1 - abs(self.profile_of(i, i).mean) ** 2)

    def integral(self, i: int, j: int, profile: Floats, *, noisy: bool = True) -> Uncertain:
        """The power in a profile of this path, less its noise floor, without the mismatch."""
        if noisy and self.analysis.corrections and self.linear_grid:
            profile = profile - self.profile_of(i, j).floor
        profile = profile / self.scale(i, j)[:, None]
        power, size = profile.sum(axis=1), abs(profile).sum(axis=1)
        # Errors go as the power does, so sub-bands are compared against its trend.
        trend = np.exp(self.windows.trend(np.log(size)))[:, None]
        shares = from_subbands(self.windows, power, profile / trend, positive=True)
        flat = shares.chain(shares.value, self.windows.combine_positive(size))
        return flat / self.windows.frequency**2

    def profile_for_decay(self, entry: Entry) -> PowerDelayProfiles:
        """The profiles of an entry, for a use that needs a true delay axis."""
        if not self.linear_grid:
            text = (
                "The frequency grid is not linear (it is logarithmic, segmented or has gaps), so "
                "it has no power delay profile. Sweep linearly, or choose one linear segment with "
                "`select(band=...)`."
            )
            raise VrcError(Notice("grid-not-linear", text))
        return self.profile_of(*entry)

    def read(self, rows: Ints, skip: int = 1) -> Complexes:
        """The leading entry of some sweeps, as [sweep, frequency]."""
        (i, j), _ = self.profiles[self.main_entry].moments.ways
        step = chunk_length(len(self.windows.grid), self.campaign.ports)
        parts = (self.campaign.read(rows[k : k + step]) for k in range(0, len(rows), step))
        return np.concatenate([part[:, ::skip, i - 1, j - 1].copy() for part in parts])

    @cached_property
    def as_late(self) -> "Statistics":
        """The same sweeps by late time, to check another result against."""
        return replace(self, analysis=replace(self.analysis, late_time=True))

    def origin(self, i: int, j: int) -> float:
        """The bin at which the feed delays put the antennas, on this path's periodic axis."""
        origin, period = (
            (self.delays[i] + self.delays[j]) / self.windows.delay_step,
            self.windows.length,
        )
        folds = (finite_median(self.profile_of(i, j).fit_range.onset) - origin) / period
        return origin + period * round(float(np.nan_to_num(folds)))

    @cached_property
    def _stirred_powers(self) -> dict[Entry, Uncertain]:
        return {e: self._whole(e, "stirred") * self.few_mode_factor(*e) for e in self.profiles}

    def _whole(self, entry: Entry, kind: str) -> Uncertain:
        """The area under the "stirred" or the "total" profile."""
        pdp = self.profiles[entry]
        power = self.integral(*entry, getattr(pdp, kind)).using((pdp, kind))
        if self.linear_grid and (pdp.moved or kind == "total"):
            error = power.value * self.windows.at_rows(pdp.onset_error)
            return power.with_error(f"onset {id(pdp.moments)}", error)
        return power

    @cached_property
    def _fit_weights(self) -> dict[Entry, Floats]:
        """The share of each entry's fit in the decay rate, by the precision of that fit."""
        groups = [[e for e in self.profiles if (e[0] == e[1]) == same] for same in (False, True)]
        weights, missing = {}, np.ones(len(self.windows.frequency), bool)
        for group in [list(self.profiles)] if self.analysis.late_time else groups:
            if not missing.any():
                break
            for entry in group:
                pdp = self.profile_for_decay(entry)
                weight = pdp.decay.information * pdp.moments.placements
                weights[entry] = np.where(missing & (pdp.decay.rate.value > 0), weight, 0)
            missing &= ~(np.sum(list(weights.values()), axis=0) > 0)
        total = sum(weights.values())
        return {entry: weight / total for entry, weight in weights.items()}

    def few_mode_factor(self, i: int, j: int) -> Uncertain | float:
        """The factor that corrects a power for few modes; 1 where τ or t_H is not known."""
        volume = self.analysis.volume or self.campaign.volume
        if not (self.analysis.corrections and self.linear_grid and volume):
            return 1.0
        return self._few_mode_factors[max(i, j), min(i, j)]

    @cached_property
    def _few_mode_factors(self) -> dict[Entry, Uncertain]:
        rate, late = self.windows.delay_step / self.tau.value, self.analysis.late_time
        return self._late.few_modes.power_factors(self._fit_weights, rate, late)

    @cached_property
    def _late(self) -> LateTime:
        return LateTime(self) if self.analysis.late_time else self.as_late._late

    @cached_property
    def mismatches(self) -> dict[int, Uncertain]:
        """1 − |⟨S_ii⟩|² of each port in use.

        Its error enters the total efficiency alone. An echo that changes m changes the power that
        the antenna radiates by the same factor, so it cancels in the radiation efficiency.
        """
        found = dict.fromkeys(self.delays, Uncertain(np.ones(len(self.windows.frequency))))
        for i in (i for i, j in self.profiles if i == j):
            pdp, curve = self.profiles[i, i], self.mismatch_curve(i)
            gain = self._subband_mismatch(i, i, 0.5) / self.windows.average(curve)
            m = self.windows.mean_of_known(curve) * self.windows.at_rows(gain)
            # The unstirred field h at the antenna's own delay counts as part of Γ, and changes m
            # by 2 Re(Γ* h). The taper takes in 1.5 bins about that delay, half of them empty.
            first_bin = np.fmax(
                pdp.stirred.max(axis=1), pdp.plain.line.signal(pdp.fit_range.onset)[:, 0]
            )
            h_squared = 0.75 * self.windows.pooled(first_bin) / pdp.moments.placements
            variance = 2 * abs(1 - m) * self.windows.at_rows(h_squared)
            found[i] = Uncertain(m).with_error(f"mismatch {id(pdp.moments)}", np.sqrt(variance))
        return found

    def scale(self, i: int, j: int) -> Floats:
        """m_i m_j/f² in each sub-band. Power over this is smooth, even through a resonance."""
        return self._subband_mismatch(i, j, 1) * self.windows.average(self.windows.grid**-2.0)

    def _subband_mismatch(self, i: int, j: int, power: float) -> Floats:
        product = self.windows.average(
            abs(self.mismatch_curve(i) * self.mismatch_curve(j)) ** power
        )
        for port in (i, j):
            if (port, port) in self.profiles:
                m = self.windows.average(self.mismatch_curve(port))
                gain = 1 + self.profile_of(port, port).power_in_mean.sum(axis=1) / m
                product = product * np.where(m > 0, gain, np.nan) ** power
        return product
