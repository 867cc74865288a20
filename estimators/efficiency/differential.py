"""Efficiency and match of an unconnected antenna, from the difference that its load makes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Unpack

import numpy as np
from scipy import fft

from vrc import physics
from vrc.core import curves
from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError
from vrc.core.notices import Notice
from vrc.core.result import Result
from vrc.core.types import Floats
from vrc.estimators.conclude import conclude, estimator, pick_ports
from vrc.estimators.options import Analysis, Options
from vrc.estimators.quality.assumptions import wrong_feed_delay
from vrc.estimators.quality.results import lost_in_noise
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.propagation import Uncertain, finite_median
from vrc.estimators.uncertainty.summaries import unbiased_power

from .loads import Loads, count_auts, load_reflections, passive
from .switching import Switching, stood_still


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
    """η² = t_H ⟨|d|²⟩/(N τ ⟨|S21|²⟩), with d = (S21,1 − S21,2)/(Γ_aL1 − Γ_aL2).

    The load is switched while the stirrer stands still. The measuring antennas and the
    antenna's structural scattering cancel. With `late_time` both powers are taken after two decay
    times, and τ becomes their mean delay. The arguments are those of `contactless`.
    """
    analysis, (i, j) = Analysis.of(options), pick_ports(campaign, ports, 2)
    gamma_L, N = load_reflections(campaign, loads, 2), count_auts(campaign, auts)
    s = Statistics.of(campaign, replace(analysis, late_time=False), (i, j))
    gate, delay = _late_gate(s, i, j) if analysis.late_time else (None, s.tau)
    switching = Switching.of(campaign, s, gate)
    if aut_reflection is None:
        gamma = switching.aut_reflection(gamma_L, s.windows.length // 2)
    else:
        gamma = passive(aut_reflection, campaign, "AUT reflection", 0.999)
    gamma_aL = [physics.load_mismatch(load, gamma) for load in gamma_L.values()]
    contrast = sum(abs(a - b) ** 2 for a, b in combinations(gamma_aL, 2))
    if not np.any(contrast > 1e-6):
        raise VrcError("The loads have the same reflection. Check the values given as `loads=...`.")

    flat = campaign.frequency**2 / (s.mismatch_curve(i) * s.mismatch_curve(j))
    spread = finite_median(delay.value / s.tau.value)
    d2 = _faded_mean(s, switching.spread() / contrast * flat * campaign.frequency**2, spread)
    P21 = _faded_mean(s, switching.power * flat, spread)
    if not analysis.late_time:
        P21 = P21.using((s.profile_of(i, j), "total"))
    over = unbiased_power(s.windows, N * delay * P21, -1, analysis.corrections)
    X = s.t_H / s.windows.frequency**2 * d2 * over
    eta = unbiased_power(s.windows, X, 0.5, analysis.corrections)
    quantities = {"eta_rad_aut": eta, "eta_tot_aut": eta * s.windows.mean(1 - abs(gamma) ** 2)}
    doubts = wrong_feed_delay(s) if analysis.late_time else ()
    warnings = [
        *_separate_turns(campaign, switching, X),
        *lost_in_noise(s, X),
        *doubts,
    ]
    settings = {"loads": list(gamma_L), "auts": N, "late_time": analysis.late_time}
    return conclude("differential", quantities, [s], warnings, **settings)


@estimator
def aut_reflection(
    campaign: Campaign,
    *,
    loads: Loads | None = None,
    ports: Sequence[int] | None = None,
    **options: Unpack[Options],
) -> Result:
    """The Γ of an unconnected antenna, from three or more loads: `gamma_aut_re`, `gamma_aut_im`."""
    gamma_L = load_reflections(campaign, loads, 3)
    s = Statistics.of(campaign, Analysis.of(options), pick_ports(campaign, ports, 2))
    gamma = Switching.of(campaign, s).aut_reflection(gamma_L, 2 * s.windows.length)
    gamma = np.interp(s.windows.frequency, campaign.frequency, gamma)
    quantities = {"gamma_aut_re": Uncertain(gamma.real), "gamma_aut_im": Uncertain(gamma.imag)}
    return conclude("aut-reflection", quantities, [s], loads=list(gamma_L))


def _late_gate(s: Statistics, i: int, j: int) -> tuple[Floats, Uncertain]:
    """A gate on the whole band's delays, and the mean delay of what passes it.

    The profile of d is t/t_H times that of S21, so the gated powers' ratio is that mean delay.
    """
    tau, fit_range, period = s.tau, s.profiles[s.main_entry].fit_range, 1 / s.windows.step
    origin = s.origin(i, j) * s.windows.delay_step
    usual = finite_median(fit_range.tau) * s.windows.delay_step
    start = min(
        max(2 * usual, finite_median(fit_range.start) * s.windows.delay_step - origin), period / 2
    )
    stop = min(start + 10 * usual, 0.95 * period)

    def gate(t: Floats) -> Floats:
        return np.asarray(np.clip(np.minimum(t - start, stop - t) * 4 / usual, 0, 1))

    t = np.linspace(start, stop, 400)
    weight = gate(t) ** 2 * np.exp(-t / tau.value[:, None])
    mean, square = (weight @ t**n / weight.sum(axis=1) for n in (1, 2))
    folded = period / np.expm1(period / tau.value)
    delays = (np.linspace(0, period, len(s.windows.grid), endpoint=False) - origin) % period
    return gate(delays), tau.chain(mean + folded, (square - mean**2) / tau.value**2)


def _faded_mean(s: Statistics, power: Floats, spread: float) -> Uncertain:
    """Each window's mean of a power, with the error that its ripple over frequency shows.

    d is a product of two fading paths, so its delay bins are not independent. Instead the error
    is read off the ripple's spectrum at short lags, which falls as e^{−lag/τ} for the stirred part
    and, much sooner, as e^{−lag/(uτ)} for the unstirred share u. A late gate spreads the
    power over more delays, `spread` times τ, and so thins the unstirred part.
    """
    windows, pdp = s.windows, s.profiles[s.main_entry]
    length = min(6 * windows.length, len(power))
    centres = np.searchsorted(windows.grid, windows.frequency)
    pieces = power[
        np.clip(centres - length // 2, 0, len(power) - length)[:, None] + np.arange(length)
    ]
    x = np.linspace(-1, 1, length)
    trend = pieces.mean(axis=1, keepdims=True) + np.outer(pieces @ x / (x @ x), x)
    ripple = fft.dct((pieces - trend) / pieces.mean(axis=1, keepdims=True), norm="ortho")

    tau = finite_median(pdp.fit_range.tau)
    stirred = np.nansum(pdp.by_stirrer)
    u = np.clip(
        finite_median(pdp.fit_range.tau_scatter / (pdp.fit_range.tau_scatter + pdp.fit_range.tau)),
        0.02,
        1,
    )
    averaged = np.nansum(pdp.moments.stirred_in_mean) / stirred if pdp.moments.stirred else 1
    lag = np.arange(length) * windows.length / (2 * length)
    used = slice(2, max(12, np.searchsorted(lag, u * tau)))
    shape = u * np.exp(-lag / (u * tau)) + (2 * spread - 1) * averaged * np.exp(
        -lag / (spread * tau)
    )
    parts = ripple[:, used] * np.sqrt(np.sum(windows.taper**4) * shape[0] / shape[used].sum())
    value = windows.mean(power)
    return Uncertain(value, {"frequency": parts * value[:, None]})


def _separate_turns(campaign: Campaign, switching: Switching, X: Uncertain) -> Iterator[Notice]:
    """Refuse sweeps that show the stirrer to have moved between loads.

    Loads of separate turns must show more: that it did not. A folder keeps no order, so its
    sweeps may come from separate turns and yet not look it.
    """
    apart, pairs = not stood_still(campaign), len(switching.names) * (len(switching.names) - 1)
    cause = ""
    if not switching.repeated and switching.slip > 0.03:
        cause = "the sweeps show that its angle slipped between them"
    elif (
        apart and switching.repeated and np.nansum(switching.noise * pairs - switching.spread()) > 0
    ):
        cause = "a repeated load differs about as much as two loads do"
    elif apart and finite_median(X.value) > 1.7:
        cause = "the sweeps differ by more than any antenna could make them"
    elif apart and not switching.repeated and np.isnan(switching.slip):
        cause = "its angles are too far apart for the sweeps to show whether it repeated"
    if cause:
        raise VrcError(
            f"The stirrer did not stand still for the loads, and {cause}. Switch the loads at each "
            "angle, or sweep one load twice, or use contactless."
        )
    if apart:
        yield Notice(
            "separate-turns",
            "The loads were swept on separate turns. The sweeps show that the stirrer repeated, "
            "but drift between turns adds to the efficiency. Switch the loads at each angle.",
        )
