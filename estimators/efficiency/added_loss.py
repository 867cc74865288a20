"""Efficiency of an unconnected antenna, from the loss that it adds to the chamber on two loads."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np

from vrc.core import curves
from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError
from vrc.core.result import Result
from vrc.estimators.conclude import conclude, estimator, pick_ports
from vrc.estimators.options import Analysis, Options
from vrc.estimators.quality.results import lost_in_noise
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.summaries import unbiased_power

from .aut_match import reflection_of, reflection_warnings
from .decay_rates import LoadRates
from .load_model import corrected, with_model_error
from .loads import Loads, aut_efficiencies, count_auts, load_reflections
from .loss_models import approximate, choose_model
from .structural import structural_term

SMALLEST_CONTRAST = 1e-3
"""Loads whose |Γ_aL|² differ by less give the same decay time."""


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
    """The efficiency of an unconnected antenna, from the decay times τ₁ and τ₂ on two loads.

        η² = t_H (1/τ₁ − 1/τ₂)/(N(|Γ_aL2|² − |Γ_aL1|²))      (3.21)

    Γ_aL = (Γ_L − Γ*)/(1 − Γ_L Γ) is a load Γ_L as seen through an antenna of reflection Γ, and
    t_H = 8πVf²/c³ is the Heisenberg time. Of more than two loads, it takes the pair that differs
    most. Each load can have a stirrer turn of its own.

    The formula assumes that the antenna's loss acts as an attenuator. Any other loss gives the
    antenna a structural term, and a large bias. The result warns of that if the stirrer repeated
    its angles, or if a third load shows it. `differential` and `multi_load` have no such bias.

    Args:
        campaign: Sweeps of a transmission or a reflection, on two or more loads.

    Returns:
        A `Result` with the radiation efficiency `eta_rad_aut` and the total efficiency
        `eta_tot_aut`, as fractions, each with its standard uncertainty.

    Examples:
        >>> loads = {"open": 0.95, "match": 0.02}
        >>> changes = {"auts": {"efficiency": 0.6, "count": 4}, "loads": loads}
        >>> campaign = vrc.simulate(vrc.sim.Scenario.load("quick").replace(changes))
        >>> mean, u = vrc.estimators.contactless(campaign, aut_reflection=0).mean("eta_rad_aut")
        >>> abs(mean - 0.6) < 4 * u
        True
    """
    choose_model(model, rate, ("difference", "ratio"), approximation)
    analysis, among = Analysis.of(options), pick_ports(campaign, ports, None)[:2]
    gamma_L, N = load_reflections(campaign, loads, 2), count_auts(campaign, auts)
    first = next(iter(gamma_L))
    s = Statistics.of(campaign.select(load=first), analysis, among)
    given = 0 if aut_reflection is None and approximation == "matched" else aut_reflection
    gamma = reflection_of(campaign, s, gamma_L, given)
    gamma_aL = {name: approximate(load, gamma, approximation) for name, load in gamma_L.items()}
    returned = {name: s.windows.mean(abs(each) ** 2) for name, each in gamma_aL.items()}
    low, *_, high = sorted(gamma_L, key=lambda name: np.nansum(returned[name]))
    contrast = returned[high] - returned[low]
    if not (contrast > SMALLEST_CONTRAST).any():
        raise VrcError(
            f"The loads {low!r} and {high!r} send back the same power, so both give the same "
            "τ. Use a matched load with an open or a short, or use differential."
        )
    rates = LoadRates(campaign, low, {first: s})
    X = rates.drop(high, rate) / (N * contrast)
    if analysis.corrections:
        samples = abs(rates.sampled(np.array([gamma_aL[high], gamma_aL[low]]))) ** 2
        (X,) = corrected(
            [X], lambda x: np.diff(rates.excess(x.T * samples, N), axis=0) / (N * contrast)
        )
    eta = X if model == "standard" else unbiased_power(s.windows, X, 0.5, analysis.corrections)
    if analysis.corrections:
        eta = with_model_error(eta, rates.time, N)
    warnings = [*reflection_warnings(campaign, s, gamma, given), *lost_in_noise(s, X)]
    if approximation is None:
        warnings += structural_term(rates, gamma_aL, high, X, N)
    settings = {"model": model, "rate": rate, "approximation": approximation, "auts": N}
    quantities, statistics = aut_efficiencies(s, eta, gamma), [rates.found[low], rates.found[high]]
    return conclude("contactless", quantities, statistics, warnings, loads=[low, high], **settings)
