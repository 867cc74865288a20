"""From the sweeps to the profiles among some ports, and to the decay time that they share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import combinations_with_replacement
from typing import Any, NamedTuple, Self

import numpy as np

from vrc import physics
from vrc.core import units
from vrc.core.campaign import Campaign, chunk_length, entry
from vrc.core.errors import VrcError
from vrc.core.notices import Notice
from vrc.core.record import ErrorSource
from vrc.core.types import Complexes, Floats, Ints
from vrc.estimators.corrections import Correction, Corrections
from vrc.estimators.corrections.bent_cable import without_bend
from vrc.estimators.corrections.close_positions import with_fewer_placements
from vrc.estimators.corrections.turn_drift import without_drift
from vrc.estimators.options import Analysis
from vrc.estimators.uncertainty.propagation import Draw, Intermediate, Uncertain, finite_median
from vrc.estimators.uncertainty.sources import VOLUME

from .channels import rows_of
from .fit_range import FitRange
from .power_delay_profile import PowerDelayProfiles, ProfileOptions, with_common_mixing
from .prepared import Prepared
from .sampling import sampler, used_sweeps
from .streaming import Entry, Moments, stream_moments
from .windows import Windows

SHORTEST_DECAY = 3
"""Bins per decay time, below which a default window is widened. The taper spreads a delay over as
many bins, so a shorter decay is not resolved."""

REVEALED: dict[Correction, Callable[[Moments, Windows, Campaign], Moments | None]] = {
    Correction.BENT_CABLE: without_bend,
    Correction.TURN_DRIFT: without_drift,
    Correction.CLOSE_POSITIONS: with_fewer_placements,
}
"""The corrections that act on the moments. Each gives None unless the sweeps show its error."""


class Decay(NamedTuple):
    """The decay time (1.50), and the share that each entry's fit has in its rate."""

    tau: Uncertain
    weights: dict[Entry, Floats]


@dataclass(frozen=True, eq=False)
class PortProfiles:
    """The profiles of whatever was measured among some ports. Ports count from 1.

    Attributes:
        source: The campaign as it was given, with unfinished turns.
        delays: The feed delay of each port in use.
        label: Which of a method's campaigns this is, for the names of intermediate values.
    """

    source: Prepared
    analysis: Analysis
    windows: Windows
    entries: tuple[Entry, ...]
    delays: dict[int, float]
    label: str = ""

    @classmethod
    def of(
        cls,
        campaign: Campaign,
        analysis: Analysis,
        ports: Sequence[int],
        like: "PortProfiles | None" = None,
        *,
        label: str = "",
    ) -> Self:
        """Gather whatever was measured among `ports`, in the windows of `like` if given."""
        source, grid = Prepared.of(campaign), campaign.frequency
        entries = tuple(
            (j, i)
            for i, j in combinations_with_replacement(sorted(ports), 2)
            if campaign.measured[i - 1, j - 1] or campaign.measured[j - 1, i - 1]
        )
        if not entries:
            raise VrcError(f"Nothing was measured on the ports {list(ports)}.")
        moved = len({(s.angle, s.positions) for s in used_sweeps(source).states}) > 1
        if not (moved or (len(campaign) and analysis.frequency_stirring)):
            raise VrcError(
                "All sweeps are of one stirrer angle and position, so nothing is stirred. Give "
                "sweeps at several angles or positions, or use `frequency_stirring=...`."
            )
        windows = like.windows if like else Windows.of(grid, analysis.window)
        windows = windows if like else rows_of(windows, analysis.channel, bool(analysis.window))
        if len(grid) != len(windows.grid) or abs(grid - windows.grid).max() > windows.step / 100:
            raise VrcError("The campaigns have different frequency grids. Sweep both on one grid.")
        if 0 < (analysis.frequency_stirring or 0) < 1.5 * windows.step:
            raise VrcError(
                "Frequency stirring needs a bandwidth of two frequency steps or more: at least "
                f"{units.show(2 * windows.step, 'Hz')}."
            )
        self = cls(
            source, analysis, windows, entries, analysis.delays(ports, campaign.ports), label
        )
        if not (like or analysis.window) and self.linear_grid and 2.2 * windows.length < len(grid):
            tau = finite_median(self.profiles[self.main_entry].fit_range.tau)
            if tau < SHORTEST_DECAY:
                wider = windows.width * 2 * SHORTEST_DECAY / max(tau, 0.5)
                return cls.of(source, replace(analysis, window=wider), ports, label=label)
        return self

    def with_analysis(self, **changes: Any) -> Self:
        """The same sweeps in the same windows, with these options changed."""
        return replace(self, analysis=replace(self.analysis, **changes))

    @property
    def campaign(self) -> Campaign:
        """The sweeps that are used."""
        return used_sweeps(self.source)

    @cached_property
    def profiles(self) -> dict[Entry, PowerDelayProfiles]:
        """The power delay profiles of each entry."""
        source, windows, analysis = self.source, self.windows, self.analysis
        points = 2 * round((analysis.frequency_stirring or 0) / windows.step / 2) + 1
        moments = {entry: self._moments(entry) for entry in self.entries}
        options = ProfileOptions(
            analysis.applies(Correction.FINITE_SAMPLE),
            analysis.applies(Correction.TURNING_PHASE) and points > 1,
            points,
            analysis.fit_length,
            analysis.half_wait,
            frozenset().union(*(each.removed for each in moments.values())),
        )
        each = {e: PowerDelayProfiles(moments[e], windows, options) for e in self.entries}
        key = "profiles", self.entries, windows.key, windows.channel, options
        return source.keep(key, lambda: with_common_mixing(each))

    @property
    def idle(self) -> Corrections:
        """The corrections for errors of the bench that do nothing to these sweeps."""
        no_loads = [] if any(self.source.load_names) else [Correction.LOAD_DRIFT]
        return frozenset([*REVEALED, *no_loads]) - self.profiles[self.main_entry].options.removed

    def _moments(self, entry: Entry) -> Moments:
        """The moments of an entry, without each error of the bench that they reveal."""
        source, windows, campaign = self.source, self.windows, self.campaign
        key, tap = ("moments", self.entries, windows.key), sampler(source, self.delays).tapping
        moments = source.keep(
            key, lambda: stream_moments(tap(campaign), self.entries, windows, source.in_trial)
        )[entry]
        for correction, remove in REVEALED.items():
            if self.analysis.applies(correction):
                step = key, entry, moments.removed, correction
                if found := source.keep(step, partial(remove, moments, windows, campaign)):
                    moments = replace(found, removed=moments.removed | {correction})
        return moments

    def profile_of(self, i: int, j: int) -> PowerDelayProfiles:
        """The power delay profiles of S_ij, which must have been measured."""
        return self.profiles[self.entry(i, j)]

    def entry(self, i: int, j: int) -> Entry:
        """The entry of S_ij, which must have been measured."""
        if (pair := (max(i, j), min(i, j))) not in self.entries:
            name = f"S{i}{j}" if i == j else f"S{pair[0]}{pair[1]} (or S{pair[1]}{pair[0]})"
            raise VrcError(
                f"This method needs {name}, which was not measured. Measure it, or choose another "
                "method: one-antenna needs one reflection, and three-antenna only transmissions."
            )
        return pair

    def profile_for_decay(self, pair: Entry) -> PowerDelayProfiles:
        """The profiles of an entry, for a use that needs a true delay axis."""
        if not self.linear_grid:
            text = (
                "The frequency grid is not linear (it is logarithmic, segmented or has gaps), so "
                "it has no power delay profile. Sweep linearly, or choose one linear segment with "
                "`select(band=...)`."
            )
            raise VrcError(Notice("grid-not-linear", text))
        return self.profile_of(*pair)

    @cached_property
    def main_entry(self) -> Entry:
        """The entry that speaks for the chamber: a transmission if one is usable."""
        return min(
            self.entries,
            key=lambda e: (not np.isfinite(self.profiles[e].mean).any(), e[0] == e[1]),
        )

    @property
    def linear_grid(self) -> bool:
        """Whether the grid is linear, give or take rounded frequencies."""
        return self.windows.linear

    @property
    def known_volume(self) -> float | None:
        """The volume in m³, as given or as the campaign has it."""
        return self.analysis.volume or self.source.volume

    @cached_property
    def volume(self) -> Uncertain:
        if self.known_volume is None:
            raise VrcError("This needs the chamber's volume. Give it in m³, as in `volume=19.06`.")
        constant = Uncertain(np.full(len(self.windows.frequency), self.known_volume))
        return constant.with_error(VOLUME, self.analysis.volume_u).named("volume_m3")

    @cached_property
    def t_H(self) -> Uncertain:
        """The Heisenberg time."""
        return (self.volume * physics.heisenberg_time(self.windows.frequency, 1.0)).named("t_h_s")

    def decay(self, *, of_all: bool) -> Decay:
        """Of the transmissions, and of reflections where those fail; or `of_all` entries.

        Each fit is weighted by its precision.
        """
        groups = [[e for e in self.entries if (e[0] == e[1]) == same] for same in (False, True)]
        weights, missing = {}, np.ones(len(self.windows.frequency), bool)
        for group in [list(self.entries)] if of_all else groups:
            if not missing.any():
                break
            for pair in group:
                pdp = self.profile_for_decay(pair)
                weight = pdp.decay.information * pdp.moments.placements
                weights[pair] = np.where(missing & (pdp.decay.rate.value > 0), weight, 0)
            missing &= ~(np.sum(list(weights.values()), axis=0) > 0)
        total = sum(weights.values())
        weights = {pair: weight / total for pair, weight in weights.items()}
        rate = zero = Uncertain(np.zeros(len(missing)))
        for pair, weight in weights.items():
            rate += (self.profiles[pair].decay.rate * weight).where(weight > 0, zero)
            rate = self.fitted(rate, pair)
        tau = self.windows.delay_step / (rate * np.where(rate.value > 0, 1, np.nan))
        return Decay(tau.named(self.name("tau_s")), weights)

    def fitted(
        self, x: Uncertain, pair: Entry, over: tuple[FitRange, float] | None = None
    ) -> Uncertain:
        """Record that x comes from the decay of an entry, `over` a range and length or its own."""
        pdp = self.profiles[pair]
        edges = (over[0].start, over[0].stop(over[1])) if over else pdp.fitted_range
        for word, bins in zip(("start", "stop"), edges, strict=True):
            seconds = self.windows.at_rows(bins[:, 0]) * self.windows.delay_step
            x = x.using(Intermediate(self.name(f"fit_{word}_{entry(*pair)}_s"), seconds))
        return x.using((pdp, "decay"))

    def name(self, quantity: str) -> str:
        """The name of an intermediate value, with the campaign's label."""
        return f"{quantity}[{self.label}]" if self.label else quantity

    def draw(self, source: ErrorSource, *ports: int) -> Draw:
        """The error from a source that these ports have in this campaign."""
        sweeps = self.profiles[self.entries[0]].moments.checksum
        return Draw.of(source, ports, (self.label, sweeps))

    def origin(self, i: int, j: int) -> float:
        """The bin at which the feed delays put the antennas, on this path's periodic axis."""
        origin = (self.delays[i] + self.delays[j]) / self.windows.delay_step
        folds = (
            finite_median(self.profile_of(i, j).fit_range.onset) - origin
        ) / self.windows.length
        return origin + self.windows.length * round(float(np.nan_to_num(folds)))

    def read(self, rows: Ints, skip: int = 1) -> Complexes:
        """The leading entry of some sweeps, as [sweep, frequency]."""
        (i, j), _ = self.profiles[self.main_entry].moments.ways
        step = chunk_length(len(self.windows.grid), self.campaign.ports)
        parts = (self.campaign.read(rows[k : k + step]) for k in range(0, len(rows), step))
        return np.concatenate([part[:, ::skip, i - 1, j - 1].copy() for part in parts])
