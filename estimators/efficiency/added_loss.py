"""Efficiency of unconnected antennas, from the loss that they add to the chamber."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np

from vrc import physics
from vrc.core import curves
from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError
from vrc.core.result import Result
from vrc.core.types import Complexes, Floats
from vrc.estimators.conclude import conclude, estimator, pick_ports
from vrc.estimators.options import Analysis, Options, choose
from vrc.estimators.profiles.averaging import phase_following_mean
from vrc.estimators.profiles.decay_fit import ratio_slope
from vrc.estimators.quality.results import lost_in_noise
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.propagation import Uncertain
from vrc.estimators.uncertainty.summaries import unbiased_power

from .loads import Loads, count_auts, load_reflections, passive
from .switching import Switching

_MODELS = ("reradiating", "standard")
_APPROXIMATIONS = (None, "matched", "ideal-loads")


@estimator
def contactless(
    campaign: Campaign,
    *,
    loads: Loads | None = None,
    aut_reflection: "curves.Curve | None" = None,
    auts: int | None = None,
    model: str = "reradiating",
    rate: str = "difference",
    approximation: str | None = None,
    ports: Sequence[int] | None = None,
    **options: Unpack[Options],
) -> Result:
    """X = t_H(1/τ₁ − 1/τ₂)/(N(|Γ_aL2|² − |Γ_aL1|²)), and η = √X (3.21).

    Of more than two loads it takes the pair that differs most. Gives `eta_rad_aut`, `eta_tot_aut`.

    Args:
        loads: Each load's Γ_L by name, cable included, if not the campaign's own.
        aut_reflection: The antenna's Γ. Without it, three loads give it.
        auts: N, if not the campaign's own.
        model: "reradiating", or "standard" for η = X (3.19), which is known to read low.
        rate: "difference" of two fitted rates, or the slope of the two profiles' "ratio" (3.22).
        approximation: "matched" takes Γ = 0. "ideal-loads" takes each |Γ_L| as 0 or 1.
    """
    _choose(model, rate, ("difference", "ratio"), approximation)
    analysis, among = Analysis.of(options), pick_ports(campaign, ports, None)[:2]
    gamma_L, N = load_reflections(campaign, loads, 2), count_auts(campaign, auts)
    names = list(gamma_L)
    found = {names[0]: Statistics.of(campaign.select(load=names[0]), analysis, among)}
    like = found[names[0]]
    if aut_reflection is not None:
        gamma = passive(aut_reflection, campaign, "AUT reflection", 0.999)
    elif approximation == "matched":
        gamma = np.zeros(len(campaign.frequency), complex)
    else:
        gamma = Switching.of(campaign, like).aut_reflection(gamma_L)
    returned = {
        name: like.windows.mean(_returned(load, gamma, approximation))
        for name, load in gamma_L.items()
    }
    low, *_, high = sorted(names, key=lambda name: np.nansum(returned[name]))
    for name in {low, high} - found.keys():
        found[name] = Statistics.of(campaign.select(load=name), analysis, among, like)
    contrast = returned[high] - returned[low]
    if not (contrast > 1e-3).any():
        raise VrcError(
            f"The loads {low!r} and {high!r} send back the same power, so τ does not tell them "
            "apart. Use a matched load with an open or a short, or use differential."
        )
    X = like.t_H * _rate_difference(found[low], found[high], rate) / (N * contrast)
    eta = X if model == "standard" else unbiased_power(like.windows, X, 0.5, analysis.corrections)
    quantities = {"eta_rad_aut": eta, "eta_tot_aut": eta * like.windows.mean(1 - abs(gamma) ** 2)}
    settings = {"model": model, "rate": rate, "approximation": approximation, "auts": N}
    statistics, warnings = [found[low], found[high]], lost_in_noise(like, X)
    return conclude("contactless", quantities, statistics, warnings, loads=[low, high], **settings)


@estimator
def identical_antennas(
    empty: Campaign,
    loaded: Campaign,
    *,
    loads: Loads | None = None,
    auts: int | None = None,
    model: str = "reradiating",
    rate: str = "power",
    approximation: str | None = None,
    ports: Sequence[int] | None = None,
    **options: Unpack[Options],
) -> Result:
    """η² = N/(m²D + N|Γ_aL|²), with D = 1/⟨|S21|²⟩_loaded − 1/⟨|S21|²⟩_empty (3.13).

    The two measuring antennas and N more, all on one load, are identical. It needs no volume.
    The arguments are those of `contactless`, but:

    Args:
        model: "standard" gives η = N(1 − |Γ_aL|²)/(m²D) (3.12).
        rate: "power" takes D as above. "difference" and "ratio" take it from the change in 1/τ.
    """
    _choose(model, rate, ("power", "difference", "ratio"), approximation)
    analysis, (i, j) = Analysis.of(options), pick_ports(loaded, ports, 2)
    if len(loaded.load_names) > 1:
        raise VrcError(
            f"identical-antennas needs one load, but the second campaign has "
            f"{', '.join(loaded.load_names)}. Choose one with `select(load=...)`."
        )
    (gamma_L,), N = load_reflections(loaded, loads, 1).values(), count_auts(loaded, auts)
    full = Statistics.of(loaded, analysis, (i, j))
    bare = Statistics.of(empty, analysis, pick_ports(empty, (i, j), 2), full)
    gamma = phase_following_mean(
        (full.profile_of(i, i).mean + full.profile_of(j, j).mean) / 2, full.windows.length
    )
    returned = full.windows.mean(_returned(gamma_L, gamma, approximation))
    if rate == "power":
        m2D = 1 / full.total_power(i, j) - 1 / bare.total_power(i, j)
    else:
        m2D = _rate_difference(full, bare, rate) * bare.tau / bare.total_power(i, j)
    eta = (
        N * (1 - returned) / m2D
        if model == "standard"
        else unbiased_power(full.windows, m2D / N + returned, -0.5, analysis.corrections)
    )
    quantities = {"eta_rad_aut": eta, "eta_tot_aut": eta * full.mismatch(i)}
    settings = {"model": model, "rate": rate, "approximation": approximation, "auts": N}
    warnings = lost_in_noise(full, m2D + N * returned)
    return conclude("identical-antennas", quantities, [full, bare], warnings, **settings)


def _choose(model: str, rate: str, rates: Sequence[str], approximation: str | None) -> None:
    choose("model", model, _MODELS)
    choose("rate", rate, rates)
    choose("approximation", approximation, _APPROXIMATIONS)


def _returned(load: Complexes, gamma: Complexes, approximation: str | None) -> Floats:
    """|Γ_aL|², the share of the received power that a load sends back into the antenna."""
    if approximation == "ideal-loads":
        load = np.where(abs(load).mean() > 0.5, 1 + 0j, 0 * load)
    return np.asarray(
        abs(physics.load_mismatch(load, 0 if approximation == "matched" else gamma)) ** 2
    )


def _rate_difference(one: Statistics, other: Statistics, way: str) -> Uncertain:
    """1/τ of one less the other's, over one range, so that their common fading cancels."""
    a, b, length = (
        one.profile_for_decay(one.main_entry),
        other.profile_for_decay(one.main_entry),
        one.analysis.fit_length,
    )
    windows = one.windows
    if way == "ratio":
        per_bin = ratio_slope(windows, a.stirred, b.stirred, a.fit_range, length)
    else:
        per_bin = a.fit(a.fit_range, length).rate - b.fit(a.fit_range, length).rate
    # An antenna's loss goes as 1/f², so a wide window's mean is above the value at its centre.
    excess: Floats = windows.frequency**2 * windows.mean(windows.grid**-2.0)
    return per_bin.using((a, "decay"), (b, "decay")) / windows.delay_step / excess
