"""The late ratio of two profiles: that of the difference d over that of the transmission.

d is the product of the paths to and from the antenna under test, so its profile is the convolution
of theirs. Once the field is mixed, the ratio is the line (Nη²/t_H)(t + t₀). Early paths, feed
delays and a drift of the gain change only t₀.
"""

from dataclasses import dataclass

import numpy as np

from vrc.core.types import Complexes, Floats
from vrc.estimators.corrections import Correction
from vrc.estimators.corrections.few_modes.loads import (
    coefficients,
    powers,
    sample_points,
    series,
    t_h_in_bins,
)
from vrc.estimators.corrections.few_modes.model import FittedSpan, area, between
from vrc.estimators.profiles.averaging import phase_following_mean, squares
from vrc.estimators.profiles.exponential import over_delay
from vrc.estimators.profiles.windows import Windows
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.propagation import Uncertain
from vrc.estimators.uncertainty.summaries import BINS_PER_VALUE, from_subbands

from .decay_rates import range_for_ratio
from .switching import Switching

ROUNDS = 5
"""The few-mode model depends on η and s, which it helps to find. So many rounds settle them."""
ETA_RANGE = (0.02, 1.1)
"""The limits of η inside that model, which keep it defined where the estimate is mostly noise."""
LARGEST_RHO = 1.2
"""The limit of |s| + η there. A passive antenna has at most 1, but both are only estimates."""
POOLED_SUBBANDS = 5
"""The model takes s as its mean over so many sub-bands."""
SUBBAND_WIDTH = 0.31
"""Of a window: the flat band that has the same spread of frequencies as a tapered sub-band."""


@dataclass(frozen=True, eq=False)
class _Model:
    """The profiles for given values of η and s in each sub-band.

    `d`, `cross`, `mean` and `each` are the moments [term, sub-band] for the series of |d|², d·S̄*,
    |S̄|² and the mean of |S_l|².
    """

    eta: Floats
    structural: Complexes
    auts: int
    d: Floats
    cross: Complexes
    mean: Floats
    each: Floats

    @classmethod
    def of(
        cls, windows: Windows, switching: Switching, auts: int, eta: Floats, s_over_eta: Complexes
    ) -> "_Model":
        """From η, and from rough values of s/η, which are smoothed first."""
        structural = phase_following_mean(np.nan_to_num(eta * s_over_eta), POOLED_SUBBANDS)
        structural *= np.fmin((LARGEST_RHO - eta) / abs(structural), 1)
        points = sample_points(windows, windows.centres, SUBBAND_WIDTH * windows.width)
        rho = powers(structural[:, None] + eta[:, None] * switching.gamma_aL[:, points])
        d, mean = (switching.weights[:, points] * rho).sum(axis=1), rho.mean(axis=1)
        moments = squares(d), d * mean.conj(), squares(mean), squares(rho).mean(axis=1)
        return cls(eta, structural, auts, *(each.mean(axis=-1) for each in moments))

    def d_shape(self, c: Floats) -> Floats:
        """The profile of d over Nη², for these `coefficients`. To first order this is t/t_H."""
        return np.asarray(series(c, self.d) / (self.auts * self.eta[:, None] ** 2))


@dataclass(frozen=True, eq=False)
class ProfileRatio:
    """What the late profiles of d and of the transmission show about the antenna under test.

    Attributes:
        eta_squared: η² in each window, from the slope of the ratio.
        structural: The structural term s in each sub-band.
        structural_terms: What each bin [sub-band, delay] adds to the error of s.
        model: The few-mode model that was fitted.
        span: The fitted range in each window.
    """

    eta_squared: Uncertain
    structural: Complexes
    structural_terms: Complexes
    model: _Model
    span: FittedSpan

    @classmethod
    def of(cls, s: Statistics, switching: Switching, auts: int) -> "ProfileRatio":
        """Fit the line in each sub-band."""
        windows, pdp = s.windows, s.profile_for_decay(s.main_entry)
        fit_range = pdp.fit_range
        over = range_for_ratio(fit_range, s.analysis.fit_length)
        gate = over.gate(np.inf)
        time = np.maximum(fit_range.delay - fit_range.onset, 0.5) / t_h_in_bins(s)
        # The ratio of two fading profiles has a bias, so each is divided by the smooth decay.
        decay = pdp.plain.line.signal(fit_range.delay)
        by_sector = switching.d_profiles / decay, switching.s_profiles / decay
        D = by_sector[0].sum(axis=0)
        C, noise = switching.cross_profile / decay, switching.d_noise / decay
        usual = windows.pooled(over_delay(gate * D) / over_delay(gate * time))
        level = np.maximum(usual, auts * ETA_RANGE[0] ** 2) * time
        weight = gate / (level**2 + (level + noise) ** 2)  # both profiles fade, and d has noise

        def coherence(cross: Complexes, d: Floats) -> Complexes:
            """To first order, this is s/η plus the mean of Γ_aL over the loads."""
            top, bottom = (np.sum(weight * level * each, axis=1) for each in (cross.conj(), d))
            return np.asarray(top / bottom)

        X, terms = _fit_slope(windows, *by_sector, auts * time, weight, auts)
        seen, mean_load = coherence(C, D), windows.average(switching.gamma_aL.mean(axis=0))
        eta, s_over_eta = _rough_eta(windows, X), seen - mean_load
        model = _Model.of(windows, switching, auts, eta, s_over_eta)
        c = coefficients(time, auts)
        for _ in range(ROUNDS * s.analysis.applies(Correction.FEW_MODES)):
            mean = 1 + series(c, model.mean)
            cross, d = (series(c, each) / mean for each in (model.cross, model.d))
            expected = coherence(cross, d)
            s_over_eta = model.structural / eta + seen - expected
            shape = auts * model.d_shape(c) / mean
            X, terms = _fit_slope(windows, *by_sector, shape, weight, auts)
            eta = np.sqrt(eta * _rough_eta(windows, X))  # a whole step would overshoot
            model = _Model.of(windows, switching, auts, eta, s_over_eta)
        influence = model.eta[:, None] * weight * level / over_delay(weight * level * D)
        structural_terms = influence * (C.conj() - seen[:, None] * D)
        slope = (from_subbands(windows, X, terms) * auts / s.t_H.value).named("ratio_slope_hz")
        eta_squared = s.fitted(slope * s.t_H / auts, s.main_entry, (over, np.inf))
        lever = time - over_delay(weight * time) / over_delay(weight)
        variance = over_delay(weight * lever**2)
        # The weights are skew, so a parabola has the fitted slope here, and not at their mean.
        centre = over_delay(weight * lever * time**2) / (2 * variance)
        spread = np.sqrt(variance / over_delay(weight))
        span = FittedSpan(windows.at_rows(centre[:, 0]), windows.at_rows(spread[:, 0]))
        return cls(eta_squared, eta * s_over_eta, structural_terms, model, span)

    def whole_power_factor(self, s: Statistics) -> Floats:
        """The factor by which few modes change t_H ⟨|d|²⟩/(N τ ⟨|S21|²⟩), in each window."""
        windows, pdp, model = s.windows, s.profiles[s.main_entry], self.model
        fit, t_H = pdp.decay, t_h_in_bins(s)[:, 0]
        in_bins = fit.centre - fit.onset, fit.spread
        span = FittedSpan(
            *(np.interp(windows.centres, windows.frequency, t) / t_H for t in in_bins)
        )
        own = [windows.average(s.mismatch_curve(port)).clip(0, 1)[:, None] for port in s.main_entry]
        on_match = between([*own, *[np.ones(1)] * model.auts])

        def loaded(time: Floats) -> Floats:
            return np.asarray(1 + series(coefficients(time, model.auts), model.each))

        def shape(time: Floats) -> Floats:
            return on_match(time) + np.log(loaded(time))

        def ratio(time: Floats) -> Floats:
            return model.d_shape(coefficients(time, model.auts)) / loaded(time)

        rate = t_H / pdp.fit_range.tau[:, 0]
        walls = rate + span.slope(shape)  # the fitted rate holds the slope of the shape
        factor = rate * area(shape, walls, rate, ratio) / area(shape, walls, rate)
        return windows.combine_positive(np.nan_to_num(factor, nan=1))


def _fit_slope(
    windows: Windows, D_sectors: Floats, P_sectors: Floats, shape: Floats, weight: Floats, auts: int
) -> tuple[Floats, Floats]:
    """The slope X of D = (X·shape + constant)·P, and what each bin adds to its error."""
    D, P = D_sectors.sum(axis=0), P_sectors.sum(axis=0)
    total = over_delay(weight * P)
    lever = shape - over_delay(weight * P * shape) / total
    influence = weight * lever / over_delay(weight * P * lever**2)
    X, middle = over_delay(influence * D), over_delay(weight * D) / total
    terms = influence * (D - (middle + windows.trend(X[:, 0])[:, None] * lever) * P)
    # Each bin of D is a sum over all earlier delays of two paths. So besides its own fading it
    # carries a random walk, which the bins do not show one by one.
    order = np.argsort(np.nansum(shape, axis=0))[::-1]
    steps = np.cumsum(influence[:, order], axis=1)[:, :-1] * np.diff(shape[:, order])
    walk = over_delay(steps**2) / (auts * over_delay((influence * shape) ** 2))
    # Few modes correlate the bins further. The scatter between the sectors shows by how much.
    by_sector = (influence * (D_sectors - (middle + X * lever) * P_sectors)).sum(axis=-1)
    count, by_bin = len(by_sector), BINS_PER_VALUE * over_delay(terms**2)[:, 0]
    scale = windows.pooled(by_bin)
    excess = np.nansum(by_sector**2 / scale) * count / max(count - 1, 1) / np.nansum(by_bin / scale)
    return X[:, 0], terms * np.sqrt(np.fmax(excess, 1 + walk))


def _rough_eta(windows: Windows, X: Floats) -> Floats:
    return np.asarray(np.sqrt(np.clip(np.nan_to_num(windows.trend(X)), *np.square(ETA_RANGE))))
