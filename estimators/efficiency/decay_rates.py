"""The chamber's decay rate on each load of an unconnected antenna."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vrc.core.types import Complexes, Floats
from vrc.estimators.corrections.few_modes.loads import (
    rate_excess,
    sample_points,
    t_h_in_bins,
)
from vrc.estimators.corrections.few_modes.model import FittedSpan
from vrc.estimators.profiles.decay_fit import ratio_slope
from vrc.estimators.profiles.exponential import over_delay
from vrc.estimators.profiles.fit_range import UNSTIRRED_AT_START, FitRange
from vrc.estimators.profiles.power_delay_profile import PowerDelayProfiles
from vrc.estimators.profiles.prepared import Prepared
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.propagation import Intermediate, Uncertain
from vrc.estimators.uncertainty.summaries import BINS_PER_VALUE, from_subbands

SHORTEST_WAIT = 1.0
"""Decay times before the fit. The early paths of the antenna under test do not show in S21. A
longer wait adds only scatter, which the budget's line for fading counts."""
WAIT_SHARE = np.log(0.04) / np.log(UNSTIRRED_AT_START)
"""Of the wait before the fit of τ: until 4 % of the power is unstirred. Most of what early paths do
cancels in the ratio of two profiles."""
WINDOW_WIDTH = 0.8
"""Of a window: the flat band that has the same spread of frequencies as its three sub-bands."""


@dataclass(frozen=True, eq=False)
class LoadRates:
    """t_H/τ on each load. All are fitted over one range, so that their common fading cancels.

    Attributes:
        campaign: The sweeps on all loads.
        base: The load whose profile sets the range.
        found: The statistics of each load that has been used.
        wide: Whether the range is that of `range_for_ratio`, and not that of the fit of τ.
    """

    campaign: Prepared
    base: str
    found: dict[str, Statistics]
    wide: bool = False

    def statistics(self, load: str) -> Statistics:
        """Those of one load, in the windows of the first that was found."""
        if load not in self.found:
            like = next(iter(self.found.values()))
            sweeps, ports = self.campaign.on_load(load), list(like.delays)
            self.found[load] = Statistics.of(sweeps, like.analysis, ports, like, label=load)
        return self.found[load]

    def drop(self, load: str, way: str = "difference") -> Uncertain:
        """t_H/τ on the base less that on this load. It is N(|ρ|² − |ρ_base|²) to first order."""
        base = self.statistics(self.base)
        return base.t_H * rate_difference(base, self.statistics(load), way, self._range)

    def combined(self, loads: Sequence[str], weights: Floats) -> list[Uncertain]:
        """−Σ w·t_H/τ over the loads, for each row of `weights` [row, load, sub-band].

        The loads are combined before the sub-bands are. So their common fading cancels, although a
        cable turns their phases from one sub-band to the next.
        """
        s = self.statistics(self.base)
        profiles = [self.statistics(load).profile_for_decay(s.main_entry) for load in loads]
        rates, terms = zip(*(_rate(pdp, *self._range) for pdp in profiles), strict=True)
        scaled = -weights * t_h_in_bins(s)[:, 0]
        values = np.einsum("rls,ls->rs", scaled, rates)
        errors = np.einsum("rls,lst->rst", scaled, terms)
        volume = s.t_H / s.t_H.value
        for load, rate in zip(loads, rates, strict=True):
            tau = s.windows.delay_step / s.windows.combine(rate)
            volume = volume.using(Intermediate(f"tau_s[{load}]", tau))
            volume = self.statistics(load).fitted(volume, s.main_entry, self._range)
        return [
            from_subbands(s.windows, *each) * volume for each in zip(values, errors, strict=True)
        ]

    @cached_property
    def span(self) -> FittedSpan:
        """The fitted range, as the few-mode model takes it."""
        s = self.statistics(self.base)
        fit = s.profiles[s.main_entry].fit(*self._range)
        return FittedSpan.of(fit, s.t_H.value / s.windows.delay_step)

    def excess(self, returned: Floats, auts: int) -> Floats:
        """What few modes add to t_H/τ, for |ρ|² as [load, window, sample]."""
        return rate_excess(returned, self.span, auts)

    def sampled(self, gamma_aL: Complexes) -> Complexes:
        """[load, frequency] as [load, window, sample]."""
        windows = self.statistics(self.base).windows
        return gamma_aL[:, sample_points(windows, windows.frequency, WINDOW_WIDTH * windows.width)]

    @cached_property
    def _range(self) -> tuple[FitRange, float]:
        s = self.statistics(self.base)
        fit_range, length = s.profile_for_decay(s.main_entry).fit_range, s.analysis.fit_length
        if not self.wide:
            return fit_range, length
        # This range may reach the end of the decay, which is not the same on all loads.
        each = (self.statistics(load) for load in self.campaign.load_names)
        end = np.min([load.profiles[s.main_entry].fit_range.end for load in each], axis=0)
        return range_for_ratio(replace(fit_range, end=end), length), np.inf


def range_for_ratio(fit_range: FitRange, length: float) -> FitRange:
    """The range for a comparison of two loads. It is fitted whole, from its start to its end."""
    wait = WAIT_SHARE * (fit_range.start - fit_range.onset)
    start = fit_range.onset + np.maximum(wait, SHORTEST_WAIT * fit_range.tau)
    start = np.minimum(start, (fit_range.start + fit_range.end) / 2)
    later = replace(fit_range, start=np.maximum(start, fit_range.start))
    return replace(fit_range, start=start, end=later.stop(length))


def rate_difference(
    one: Statistics, other: Statistics, way: str, over: tuple[FitRange, float] | None = None
) -> Uncertain:
    """1/τ of one less the other's, `over` one range and length, so that common fading cancels."""
    a, b = (each.profile_for_decay(one.main_entry) for each in (one, other))
    windows, over = one.windows, over or (a.fit_range, one.analysis.fit_length)
    if way == "ratio":
        per_bin = ratio_slope(windows, a.stirred, b.stirred, *over)
    else:
        per_bin = a.fit(*over).rate - b.fit(*over).rate
    # An antenna's loss goes as 1/f², so a wide window's mean is above the value at its centre.
    excess: Floats = windows.frequency**2 * windows.mean(windows.grid**-2.0)
    for each in (one, other):
        per_bin = each.fitted(per_bin, one.main_entry, over)
    return (per_bin / windows.delay_step / excess).named("decay_rate_difference_hz")


def _rate(pdp: PowerDelayProfiles, fit_range: FitRange, length: float) -> tuple[Floats, Floats]:
    """The rate in each sub-band, and what each bin adds to its error.

    The errors are taken about each sub-band's own level. Between two loads that level changes with
    the early paths, which do not change the rate.
    """
    line = pdp.fit(fit_range, length).line
    residual = (pdp.stirred - line.floor) / line.signal(fit_range.delay) - 1
    lever = fit_range.delay - line.centre
    influence = line.weight * lever / over_delay(line.weight * lever**2)
    # The line was fitted to these bins, and so has taken a share of each one's error.
    taken = BINS_PER_VALUE * (line.weight / over_delay(line.weight) + influence * lever)
    return line.rate[:, 0], -influence * residual / np.sqrt(1 - np.minimum(taken, 0.5))
