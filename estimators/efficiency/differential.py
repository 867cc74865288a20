"""Efficiency of an unconnected antenna, from the difference that its load makes to each sweep."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np

from vrc.core import curves
from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError
from vrc.core.notices import Notice
from vrc.core.result import Result
from vrc.core.types import Floats
from vrc.estimators.conclude import Quantities, conclude, estimator, pick_ports, redoing
from vrc.estimators.corrections import Correction
from vrc.estimators.corrections.curvature import unbiased_power
from vrc.estimators.corrections.few_modes.loads import (
    with_model_error,
)
from vrc.estimators.options import Analysis, Options
from vrc.estimators.profiles.averaging import phase_following_mean
from vrc.estimators.profiles.channels import channel_ratio
from vrc.estimators.quality import placement
from vrc.estimators.quality.results import lost_in_noise
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.propagation import Draw, Uncertain, finite_median
from vrc.estimators.uncertainty.sources import PLACEMENT, RIPPLE
from vrc.estimators.uncertainty.summaries import summarise

from .aut_match import reflection_of, reflection_warnings
from .difference_errors import with_instruments
from .load_errors import LoadErrors
from .loads import (
    Loads,
    count_auts,
    load_reflections,
    seen_from_chamber,
)
from .profile_ratio import ProfileRatio
from .switching import SwitchedSweeps, Switching, stood_still

LARGEST_SLIP = 0.03
"""The share of the differences that a slip of the stirrer may cause."""
LARGEST_ETA_SQUARED = 1.7
"""A larger estimate from separate turns cannot be the scatter of a passive antenna's."""
RIPPLE_SUBBANDS = 6
"""The ripple of a power is read over so many sub-band widths."""
FEWEST_LAGS = 12
LEAST_UNSTIRRED = 0.02
"""The unstirred share that the ripple's spectrum is taken to have at least."""


@estimator
def differential(
    campaign: Campaign,
    *,
    loads: Loads | None = None,
    aut_reflection: "curves.Curve | None" = None,
    auts: int | None = None,
    ports: Sequence[int] | None = None,
    **options: Unpack[Options],
) -> Result:
    """The efficiency of an unconnected antenna, from sweeps on two loads at each stirrer angle.

    The difference d = (S21,1 − S21,2)/(Γ_aL1 − Γ_aL2) holds only the paths through the antenna, and

        η² = t_H ⟨|d|²⟩/(N τ ⟨|S21|²⟩).

    Γ_aL = (Γ_L − Γ*)/(1 − Γ_L Γ) is a load Γ_L as seen through an antenna of reflection Γ, τ is the
    decay time, and t_H = 8πVf²/c³ the Heisenberg time. The efficiencies of the measuring antennas
    cancel, and the kind of the antenna's loss does not matter.

    With `late_time`, Nη²/t_H is the slope of the ratio of the power delay profiles of d and S21.
    That does not depend on early paths or on feed delays. Use it if the antennas do not move.

    Args:
        campaign: Sweeps of a transmission. The stirrer stands still while the load is switched.

    Returns:
        A `Result` with the radiation efficiency `eta_rad_aut` and the total efficiency
        `eta_tot_aut`, as fractions, each with its standard uncertainty.

    Examples:
        >>> loads = {"open": 0.95, "match": 0.02}
        >>> changes = {"plan.positions": 1, "auts": {"efficiency": 0.6}, "loads": loads}
        >>> campaign = vrc.simulate(vrc.sim.Scenario.load("quick").replace(changes))
        >>> result = vrc.estimators.differential(campaign, aut_reflection=0, late_time=True)
        >>> round(result.mean("eta_rad_aut")[0], 1)
        0.6
    """
    analysis, (i, j) = Analysis.of(options), pick_ports(campaign, ports, 2)
    gamma_L, N = load_reflections(campaign, loads, 2), count_auts(campaign, auts)
    statistics = Statistics.of(campaign, replace(analysis, late_time=False), (i, j))

    def solve(s: Statistics) -> tuple[Quantities, list[Notice]]:
        sweeps = SwitchedSweeps.of(s.source, s)
        gamma = reflection_of(s.source, s, gamma_L, aut_reflection)
        switching = Switching.of(sweeps, s, seen_from_chamber(gamma_L, gamma))
        ratio, few_modes = (
            ProfileRatio.of(s, switching, N),
            s.analysis.applies(Correction.FEW_MODES),
        )
        X = ratio.eta_squared
        if not analysis.late_time:
            X = _from_whole_powers(s, switching, N)
            X = X / ratio.whole_power_factor(s) if few_modes else X
        eta, doubts = unbiased_power(s, X * _detail(s, switching), 0.5), []
        if s is statistics:  # the steps need only the values
            doubts = [*_separate_turns(campaign, switching, X)]
            doubts += reflection_warnings(s.source, s, gamma_L, aut_reflection, N)
            doubts += lost_in_noise(s, X)
            if not analysis.late_time:
                error, early = _early_paths(s, X, ratio.eta_squared)
                eta, doubts = eta.with_error(PLACEMENT, error * eta.value), doubts + early
            elif few_modes:
                eta = with_model_error(eta, ratio.span, N)
        errors = LoadErrors(s, s.source, gamma_L, gamma, aut_reflection is None)
        late = ratio.span if analysis.late_time else None
        return with_instruments(errors, eta, sweeps, switching, N, late), doubts

    (quantities, warnings), redo = solve(statistics), redoing(lambda s: solve(s)[0], statistics)
    settings = {"loads": list(gamma_L), "auts": N, "late_time": analysis.late_time}
    return conclude("differential", quantities, [statistics], warnings, redo=redo, **settings)


def _from_whole_powers(s: Statistics, switching: Switching, auts: int) -> Uncertain:
    """η² = t_H ⟨|d|²⟩/(N τ ⟨|S21|²⟩)."""
    (i, j), (d_power, s_power) = s.main_entry, _flat_powers(s, switching)
    d2 = _faded_mean(s, d_power) / s.windows.frequency**4
    P21 = _faded_mean(s, s_power) / s.windows.frequency**2
    P21 = s.named_power(P21.using((s.profile_of(i, j), "total")), "total", i, j)
    return s.t_H * d2.named("difference_power") * unbiased_power(s, auts * s.tau * P21, -1)


def _flat_powers(s: Statistics, switching: Switching) -> tuple[Floats, Floats]:
    """⟨|d|²⟩ and ⟨|S21|²⟩ without the mismatches, and without their trends 1/f⁴ and 1/f²."""
    (i, j), f = s.main_entry, s.windows.grid
    flat = f**2 / (s.mismatch_curve(i) * s.mismatch_curve(j))
    flat[np.isnan(switching.d_power + switching.s_power)] = np.nan  # both use the same points
    return switching.d_power * flat * f**2, switching.s_power * flat


def _detail(s: Statistics, switching: Switching) -> Uncertain | float:
    """⟨|d|²⟩/⟨|S21|²⟩ in each channel over that in its window; 1 where the rows are windows."""
    if not s.windows.channel:
        return 1.0
    d2, P21 = (
        channel_ratio(s.windows.mean_of_known(power), s.resolved(_faded_mean(s, power)))
        for power in _flat_powers(s, switching)
    )
    return d2 * unbiased_power(s, P21, -1)


def _early_paths(s: Statistics, X: Uncertain, late: Uncertain) -> tuple[float, list[Notice]]:
    """The relative error of η from early paths, in the whole band, and a warning if it is clear.

    It is the gap to the late-time result. In a diffuse field that gap is only fading, which the
    uncertainty holds already. So it counts if it is significant, or if the measuring antennas show
    that the early field is not diffuse.
    """
    summary = summarise(s.windows, X)
    _, _, gap, u = summarise(s.windows, (X - late) / (2 * summary.mean))
    excess, excess_u = placement.excess(s, s.main_entry)
    echoes = (_echo_excess(s, i) for i, j in s.profiles if i == j)
    seen = any(
        size > max(placement.SMALLEST_EXCESS, placement.SIGNIFICANT * size_u)
        for size, size_u in ((abs(gap), u), (abs(excess), excess_u), *echoes)
    )
    late_share = 1 - 2 * gap
    if not (seen and summary.mean > 0 and late_share > 0):
        return 0.0, []
    error = 1 - late_share**0.5
    if not abs(gap) > max(placement.SMALLEST_EXCESS, placement.CLEAR * u):
        return error, []
    return error, [
        Notice(
            "early-paths",
            "Paths that have not met the stirrer make the efficiency too "
            f"{'high' if gap > 0 else 'low'}, by about {abs(error):.0%} of its value. The "
            "uncertainty includes that. Use `late_time=True`, or move and turn all the antennas "
            "between stirrer turns.",
            relative_bias=error,
        )
    ]


def _echo_excess(s: Statistics, port: int) -> tuple[float, float]:
    """The share by which a reflection's power exceeds its late-time power, and its uncertainty."""
    pdp = s.profile_of(port, port)
    if pdp.moved:
        return placement.excess(s, (port, port))
    ripple = s.windows.profile(pdp.mean - phase_following_mean(pdp.mean, s.windows.length))
    whole = s.integral(port, port, pdp.stirred - pdp.power_in_mean + ripple)
    # The mean over frequency has taken the first half of a delay bin together with Γ.
    taken = s.windows.delay_step / (2 * s.tau.value)
    _, _, ratio, u = summarise(s.windows, whole / s.late_power(port, port) + taken)
    return ratio - 1, u


def _faded_mean(s: Statistics, power: Floats) -> Uncertain:
    """Each window's mean of a power, with the error that its ripple over frequency shows.

    d is a product of two fading paths, so its delay bins are not independent. Instead the error
    is read off the ripple's spectrum at short lags, which falls as e^{−lag/τ} for the stirred part
    and, much sooner, as e^{−lag/(uτ)} for the unstirred share u.
    """
    windows, pdp = s.windows, s.profiles[s.main_entry]
    # Where Γ is not known the power is NaN. The ripple of the known part is used instead.
    known = power[np.isfinite(power)] if np.isfinite(power).sum() > FEWEST_LAGS else power
    length = min(RIPPLE_SUBBANDS * windows.length, len(known))
    centres = np.cumsum(np.isfinite(power))[np.searchsorted(windows.grid, windows.frequency)] - 1
    pieces = known[
        np.clip(centres - length // 2, 0, len(known) - length)[:, None] + np.arange(length)
    ]
    x = np.linspace(-1, 1, length)
    trend = pieces.mean(axis=1, keepdims=True) + np.outer(pieces @ x / (x @ x), x)
    ripple = _cosine_transform((pieces - trend) / pieces.mean(axis=1, keepdims=True))

    tau = finite_median(pdp.fit_range.tau)
    stirred = np.nansum(pdp.by_stirrer)
    tau_scatter = pdp.fit_range.tau_scatter
    u = np.clip(finite_median(tau_scatter / (tau_scatter + pdp.fit_range.tau)), LEAST_UNSTIRRED, 1)
    averaged = np.nansum(pdp.moments.stirred_in_mean) / stirred if pdp.moments.stirred else 1
    lag = np.arange(length) * windows.length / (2 * length)
    used = slice(2, max(FEWEST_LAGS, np.searchsorted(lag, u * tau)))
    shape = u * np.exp(-lag / (u * tau)) + averaged * np.exp(-lag / tau)
    parts = ripple[:, used] * np.sqrt(np.sum(windows.taper**4) * shape[0] / shape[used].sum())
    value = windows.combine_positive(windows.average(power))
    return Uncertain(value, {Draw(RIPPLE): parts * value[:, None]})


def _cosine_transform(rows: Floats) -> Floats:
    """Of each row, scaled so that the squares add up to those of a row whose mean is 0."""
    count = rows.shape[1]
    shift = np.exp(-0.5j * np.pi * np.arange(count) / count)
    return np.asarray((np.fft.rfft(rows, 2 * count)[:, :count] * shift).real * np.sqrt(2 / count))


def _separate_turns(campaign: Campaign, switching: Switching, X: Uncertain) -> Iterator[Notice]:
    """Refuse sweeps that show the stirrer to have moved between loads.

    Sweeps of separate turns must also show that the stirrer repeated. A folder keeps no order, so
    its sweeps may come from separate turns although their states do not say so.
    """
    apart, gain = not stood_still(campaign), switching.noise_gain
    noise, signal = switching.noise * gain, switching.d_power
    signal = signal - (switching.noise - switching.noise_taken) * gain
    cause = ""
    if not switching.repeated and switching.slip > LARGEST_SLIP:
        cause = "the sweeps show that its angle slipped between them"
    elif apart and switching.repeated and np.nansum(noise - signal) > 0:
        cause = "a repeated load differs about as much as two loads do"
    elif apart and finite_median(X.value) > LARGEST_ETA_SQUARED:
        cause = "the sweeps differ by more than any antenna could make them"
    elif apart and not switching.repeated and np.isnan(switching.slip):
        cause = "its angles are too far apart for the sweeps to show whether it repeated"
    if cause:
        raise VrcError(
            f"The stirrer did not stand still for the loads, and {cause}. Switch the loads at each "
            "angle, or sweep one load twice, or use contactless or multi-load."
        )
    if apart:
        yield Notice(
            "separate-turns",
            "The loads were swept on separate turns. The sweeps show that the stirrer repeated, "
            "but drift between turns adds to the efficiency. Switch the loads at each angle.",
        )
