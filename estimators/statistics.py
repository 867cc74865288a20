"""The statistics of a campaign that all methods share, under the physicist's names."""

from dataclasses import replace
from functools import cached_property

from .corrections import Correction
from .profiles.late_time import LateTime
from .profiles.ports import Decay
from .profiles.powers import PortPowers
from .profiles.streaming import Entry
from .uncertainty.propagation import Uncertain


class Statistics(PortPowers):
    """Powers, mismatches and the decay time of some ports, in each window. Ports count from 1.

    A formula is written once with these names. The option `late_time` chooses what they stand for:
    the areas under whole profiles, or under the exponentials that are fitted at late time.
    """

    @property
    def tau(self) -> Uncertain:
        """The decay time (1.50)."""
        return self._decay.tau

    def power(self, i: int, j: int) -> Uncertain:
        """The stirred power without the antennas' mismatch, P_ij/(m_i m_j)."""
        powers = self._late.powers if self.analysis.late_time else self._stirred_powers
        return powers[self.entry(i, j)]

    def total_power(self, i: int, j: int) -> Uncertain:
        """⟨|S_ij|²⟩/(m_i m_j), unstirred part included."""
        if self.analysis.late_time:
            return self.late_power(i, j)
        return self.named_power(self.whole_power(i, j, "total"), "total", i, j)

    def late_power(self, i: int, j: int) -> Uncertain:
        """The integral, from the antennas' own delay, of the exponential fitted at late time."""
        pair = self.entry(i, j)
        return self._late.powers[pair]

    def backscatter(self, i: int, j: int) -> Uncertain:
        """e_b = √(P_ii P_jj)/P_ij (1.57)."""
        return (self.power(i, i) * self.power(j, j)) ** 0.5 / self.power(i, j)

    def mismatch(self, i: int) -> Uncertain:
        """m = 1 − |Γ|², or 1 where S_ii was not measured: powers then keep the mismatch."""
        factor = self._late.mismatch_factors.get(i, 1.0) if self.analysis.late_time else 1.0
        return (self.mismatches[i] * factor).named(self.name(f"mismatch_{i}"))

    def few_mode_factor(self, i: int, j: int) -> Uncertain | float:
        """The factor for few modes that is in `power`; 1 where τ or t_H is not known."""
        return self._few_mode_factors.get(self.entry(i, j), 1.0)

    @cached_property
    def as_late(self) -> "Statistics":
        """The same sweeps by late time, to check another result against."""
        return replace(self, analysis=replace(self.analysis, late_time=True))

    @cached_property
    def _decay(self) -> Decay:
        return self._late.decay if self.analysis.late_time else self.decay(of_all=False)

    @cached_property
    def _stirred_powers(self) -> dict[Entry, Uncertain]:
        each = {e: self.whole_power(*e, "stirred") * self.few_mode_factor(*e) for e in self.entries}
        return {e: self.named_power(power, "stirred", *e) for e, power in each.items()}

    @cached_property
    def _few_mode_factors(self) -> dict[Entry, Uncertain]:
        applies = self.analysis.applies(Correction.FEW_MODES)
        if not (applies and self.linear_grid and self.known_volume and self._late.few_modes):
            return {}
        if self.analysis.late_time:
            return self._late.few_mode_factors
        factors = self._late.few_modes.power_factors(self, self._decay, late_time=False)
        return {pair: self.resolved(factor) for pair, factor in factors.items()}

    @cached_property
    def _late(self) -> LateTime:
        applied = self.analysis.applied - self.idle
        options = replace(self.analysis, late_time=True, applied=applied), *self.delays.items()
        key = "late time", self.entries, self.windows.key, self.windows.channel, self.label, options
        return self.source.keep(key, lambda: LateTime.of(self))
