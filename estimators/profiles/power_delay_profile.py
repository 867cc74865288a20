"""The power delay profiles of one entry, such as S21: stirred, unstirred, and their decay."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vrc.core.types import Bools, Complexes, Floats
from vrc.estimators.corrections import Corrections
from vrc.estimators.corrections.finite_sample import power_in_mean
from vrc.estimators.corrections.turning_phase import mean_over_frequency
from vrc.estimators.uncertainty.propagation import Uncertain
from vrc.estimators.uncertainty.sources import BENT_DECAY
from vrc.estimators.uncertainty.summaries import missed_variance, summarise

from .averaging import phase_following_mean
from .decay_fit import DecayFit, fit_decay
from .fit_range import FitRange, find_fit_range
from .streaming import Entry, Moments
from .windows import Windows

EARLY_LENGTH = 2
"""Decay times in the early part of a fit, which is compared with the rest."""
SMALLEST_BEND, CLEAR_BEND = 0.08, 5
"""A decay is bent if its rate changes by this share, and by so many standard uncertainties."""


@dataclass(frozen=True)
class ProfileOptions:
    """All that a profile knows of an analysis, so that analyses with equal options can share it.

    Attributes:
        finite_sample, turning_phase: Whether these two corrections apply.
        stirred_points: The frequencies over which ⟨S⟩ is a mean too.
        fit_length: The decay times that the fit covers.
        half_wait: Whether it starts after half of its wait.
        removed: The corrections that have changed the moments of any entry.
    """

    finite_sample: bool
    turning_phase: bool
    stirred_points: int
    fit_length: float
    half_wait: bool
    removed: Corrections


@dataclass(frozen=True, eq=False)
class PowerDelayProfiles:
    """The profiles [sub-band, delay] of one entry."""

    moments: Moments
    windows: Windows
    options: ProfileOptions
    shared_range: FitRange | None = None
    """The range to fit, if it was chosen together with those of the other entries."""

    @property
    def moved(self) -> bool:
        """Whether one of its antennas took more than one position."""
        return self.moments.placements > 1

    @cached_property
    def mean(self) -> Complexes:
        """⟨S⟩ at each frequency, over all kinds of stirring."""
        options = self.options
        return mean_over_frequency(self.moments.mean, options.stirred_points, options.turning_phase)

    @cached_property
    def power_in_mean(self) -> Floats:
        """The fading power that a finite sample leaves inside ⟨S⟩."""
        if not self.options.finite_sample:
            return np.zeros_like(self.moments.within)
        return power_in_mean(self.moments, self.windows, self.mean, self.options.stirred_points)

    @cached_property
    def stirred(self) -> Floats:
        """The profile of S − ⟨S⟩."""
        m = self.moments
        between = m.between if m.stirred or self.moved else 0
        return np.asarray(
            m.within + between + self.windows.profile(m.mean - self.mean) + self.power_in_mean
        )

    @cached_property
    def total(self) -> Floats:
        """The profile of S itself."""
        m = self.moments
        return np.asarray(m.within + m.between + self.windows.profile(m.mean))

    @cached_property
    def by_stirrer(self) -> Floats:
        """The profile of what the stirrer alone changes: H_ij."""
        return np.asarray(self.moments.within + self.moments.stirred_in_mean)

    def unstirred(self, *, static: bool) -> Floats:
        """The profile of h_ij; with `static`, of what does not move with the antennas too."""
        m = self.moments
        if static or not self.moved:
            return np.asarray(self.total - self.by_stirrer)
        return np.asarray(m.between / (1 - 1 / m.independent[:, None]) - m.stirred_in_mean)

    @cached_property
    def fit_range(self) -> FitRange:
        """The range to fit."""
        if self.shared_range:
            return self.shared_range
        m = self.moments
        if self.moved:
            unstirred = self.unstirred(static=False)
        else:  # an antenna's own reflection, or a line of sight, would hide the rest
            ripple = m.mean - phase_following_mean(m.mean, self.windows.length)
            unstirred = self.windows.profile(ripple) + m.between - m.stirred_in_mean
        return find_fit_range(self.windows, self.stirred, unstirred * m.stirred, self.moved)

    @cached_property
    def plain(self) -> DecayFit:
        """One exponential over the whole range."""
        return self.fit(self.fit_range, self.options.fit_length)

    @cached_property
    def bend(self) -> Uncertain:
        """By what share the decay is slower after its first two decay times than during them."""
        start, end = self.fit_range.stop(EARLY_LENGTH), self.fit_range.end
        end = np.where(end - start > EARLY_LENGTH * self.fit_range.tau, end, np.nan)
        later = replace(self.fit_range, onset=start, start=start, end=end)
        return 1 - self.fit(later, 2 * EARLY_LENGTH).rate / self._early.rate

    @cached_property
    def bent(self) -> Bools:
        """The windows in which the decay is clearly not one exponential."""
        value, u, mean, mean_u = summarise(self.windows, self.bend, 2 * self.windows.width)
        everywhere = abs(mean) > max(SMALLEST_BEND, CLEAR_BEND * mean_u)
        return np.asarray((abs(value) > np.maximum(SMALLEST_BEND, CLEAR_BEND * u)) | everywhere)

    @cached_property
    def decay(self) -> DecayFit:
        """The decay that carries the energy: where it bends, its early part, less certainly."""
        if not self.bent.any():
            return self.plain
        plain, early, straight = self.plain, self._early, ~self.bent
        doubt = (early.rate.value - plain.rate.value, early.level.value - plain.level.value)
        return DecayFit(
            plain.rate.where(straight, early.rate.with_error(BENT_DECAY, doubt[0])),
            plain.level.where(straight, early.level.with_error(BENT_DECAY, doubt[1])),
            np.where(straight, plain.centre, early.centre),
            plain.onset,
            np.where(straight, plain.spread, early.spread),
            np.where(straight, plain.information, early.information),
            early.line if self.bent.all() else plain.line,
        )

    @cached_property
    def fitted_range(self) -> tuple[Floats, Floats]:
        """The first and the last delay of `decay`, as columns [sub-band, 1]."""
        bent = np.interp(self.windows.centres, self.windows.frequency, self.bent)[:, None] > 0.5
        stops = (self.fit_range.stop(n) for n in (EARLY_LENGTH, self.options.fit_length))
        return self.fit_range.start, np.where(bent, *stops)

    @cached_property
    def floor(self) -> Floats:
        """The noise in each bin, as a column [sub-band, 1]; 0 where the decay hides it."""
        return np.nan_to_num(self.plain.line.floor)

    @cached_property
    def onset_error(self) -> Floats:
        """The relative error of the power in each sub-band that its neighbours do not reveal.

        The unstirred part starts abruptly, so it fades slowly with frequency, and partly in the
        same way in neighbouring sub-bands.
        """
        tau, tau_scatter = self.fit_range.tau[:, 0], self.fit_range.tau_scatter[:, 0]
        missed = missed_variance(tau * tau_scatter / (tau + tau_scatter))
        return np.asarray(np.nan_to_num(np.sqrt(missed / self.moments.independent) / tau))

    def fit(self, fit_range: FitRange, length: float) -> DecayFit:
        return fit_decay(self.windows, self.stirred, fit_range, length)

    @cached_property
    def _early(self) -> DecayFit:
        return self.fit(self.fit_range, EARLY_LENGTH)


def with_common_mixing(
    profiles: dict[Entry, PowerDelayProfiles],
) -> dict[Entry, PowerDelayProfiles]:
    """Let every fit wait until the field is mixed in all the entries.

    An entry's own unstirred part can hide a slow build-up. Rays that have met only walls keep their
    polarisation, so between crossed antennas they bring no power, stirred or unstirred. The
    reflections see those rays, because a ray that comes back has the right polarisation.
    """
    ranges = {entry: pdp.fit_range for entry, pdp in profiles.items()}
    seen = [np.where(np.isfinite(each.end), each.tau_scatter, 0) for each in ranges.values()]
    slowest = np.nan_to_num(seen).max(axis=0)
    found = {}
    for entry, pdp in profiles.items():
        shared = ranges[entry].waiting_for(slowest, pdp.moved)
        found[entry] = replace(
            pdp, shared_range=shared.sooner() if pdp.options.half_wait else shared
        )
    return found
