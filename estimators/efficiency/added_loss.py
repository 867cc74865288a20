"""Efficiency of an unconnected antenna, from the loss that it adds to the chamber on two loads."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Unpack

import numpy as np

from vrc.core import curves
from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError
from vrc.core.notices import Notice
from vrc.core.result import Result
from vrc.core.types import Complexes, Floats
from vrc.estimators.conclude import Quantities, conclude, estimator, pick_ports, redoing
from vrc.estimators.corrections import Correction
from vrc.estimators.corrections.curvature import unbiased_power
from vrc.estimators.corrections.few_modes.loads import (
    corrected,
    with_model_error,
)
from vrc.estimators.options import Analysis, Options
from vrc.estimators.profiles.prepared import Prepared
from vrc.estimators.quality.results import lost_in_noise
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.propagation import Uncertain

from .aut_match import reflection_of, reflection_warnings
from .decay_rates import LoadRates
from .load_errors import LoadErrors
from .loads import Loads, count_auts, load_reflections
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
    whole, first = Prepared.of(campaign), next(iter(gamma_L))
    on_first = Statistics.of(whole.on_load(first), analysis, among, label=first)
    given = 0 if aut_reflection is None and approximation == "matched" else aut_reflection

    def solve(s: Statistics) -> tuple[Quantities, list[Statistics], Iterator[Notice]]:
        gamma = reflection_of(whole, s, gamma_L, given)
        gamma_aL = {name: approximate(load, gamma, approximation) for name, load in gamma_L.items()}
        low, high, contrast = _widest_pair(s, gamma_aL)
        rates = LoadRates(whole, low, {first: s})
        X = rates.drop(high, rate) / (N * Uncertain(contrast).named("gamma_al_squared_difference"))
        if few_modes := s.analysis.applies(Correction.FEW_MODES):
            samples = abs(rates.sampled(np.array([gamma_aL[high], gamma_aL[low]]))) ** 2
            (X,) = corrected(
                [X], lambda x: np.diff(rates.excess(x.T * samples, N), axis=0) / (N * contrast)
            )
        eta = X if model == "standard" else unbiased_power(s, X, 0.5)
        eta = with_model_error(eta, rates.span, N) if few_modes else eta
        warnings = chain(
            reflection_warnings(whole, s, gamma_L, given, N),
            lost_in_noise(s, X),
            () if approximation else structural_term(rates, gamma_aL, high, X, N),
        )
        used = [rates.statistics(low), rates.statistics(high)]
        errors = LoadErrors(s, whole, gamma_L, gamma, given is None)
        seen = errors.at(np.array(list(gamma_aL.values())))
        sign = np.array([(name == high) - (name == low) for name in gamma_aL])[:, None, None]
        slopes = sign * seen.conj() / (sign * abs(seen) ** 2).sum(axis=0).mean(-1, keepdims=True)
        return errors.efficiencies(eta, slopes * (2 if model == "standard" else 1)), used, warnings

    quantities, used, warnings = solve(on_first)
    redo, names = redoing(lambda s: solve(s)[0], on_first), [s.label for s in used]
    settings = {"model": model, "rate": rate, "approximation": approximation, "auts": N}
    return conclude("contactless", quantities, used, warnings, redo=redo, loads=names, **settings)


def _widest_pair(s: Statistics, gamma_aL: dict[str, Complexes]) -> tuple[str, str, Floats]:
    """The loads that send back the least and the most power, and the difference of |Γ_aL|²."""
    returned = {name: s.windows.mean(abs(each) ** 2) for name, each in gamma_aL.items()}
    low, *_, high = sorted(gamma_aL, key=lambda name: np.nansum(returned[name]))
    contrast = returned[high] - returned[low]
    if not (contrast > SMALLEST_CONTRAST).any():
        raise VrcError(
            f"The loads {low!r} and {high!r} send back the same power, so both give the same "
            "τ. Use a matched load with an open or a short, or use differential."
        )
    return low, high, contrast
