"""Efficiency of identical antennas, from the loss that several of them add to the chamber."""

from collections.abc import Sequence
from functools import partial
from typing import Unpack

from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError
from vrc.core.result import Result
from vrc.estimators.conclude import Quantities, conclude, estimator, pick_ports, redoing
from vrc.estimators.corrections import Correction
from vrc.estimators.corrections.curvature import unbiased_power
from vrc.estimators.corrections.few_modes.identical import loss_error
from vrc.estimators.corrections.few_modes.loads import (
    corrected,
)
from vrc.estimators.options import Analysis, Options
from vrc.estimators.profiles.averaging import phase_following_mean
from vrc.estimators.quality.results import lost_in_noise
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.instruments import counted, mismatch_error
from vrc.estimators.uncertainty.propagation import Uncertain

from .decay_rates import rate_difference
from .load_errors import LoadErrors
from .loads import Loads, aut_efficiencies, count_auts, load_reflections
from .loss_models import approximate, choose_model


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
    """The efficiency of identical antennas, from the loss that N of them add to the chamber.

        η² = N/(m²D + N|Γ_aL|²),      D = 1/⟨|S21|²⟩_loaded − 1/⟨|S21|²⟩_empty      (3.13)

    The two measuring antennas and the N unconnected ones are identical, with the reflection Γ and
    the mismatch m = 1 − |Γ|². The N are on one load Γ_L, which the chamber sees as
    Γ_aL = (Γ_L − Γ*)/(1 − Γ_L Γ). The method needs no volume. It assumes that the antennas' loss
    acts as an attenuator.

    Args:
        empty: Sweeps of both reflections and a transmission, without the unconnected antennas.
        loaded: The same with the unconnected antennas in the chamber.
        rate: How D is found: from the "power" as above, or from the change in 1/τ, as the
            "difference" of two fits or from the slope of the "ratio" of the two profiles.

    Returns:
        A `Result` with the radiation efficiency `eta_rad_aut` and the total efficiency
        `eta_tot_aut`, as fractions, each with its standard uncertainty.

    Examples:
        >>> antenna = {"efficiency": 0.7}
        >>> room = {"antennas": [antenna] * 2, "chamber": {"volume": 2, "tau": "200ns"}}
        >>> empty = vrc.sim.Scenario.load("quick").replace(room)
        >>> loaded = empty.replace({"auts": {**antenna, "count": 8}, "loads": {"match": 0}})
        >>> result = vrc.estimators.identical_antennas(vrc.simulate(empty), vrc.simulate(loaded))
        >>> mean, u = result.mean("eta_rad_aut")
        >>> abs(mean - 0.7) < 4 * u
        True
    """
    choose_model(model, rate, ("power", "difference", "ratio"), approximation)
    analysis, (i, j) = Analysis.of(options), pick_ports(loaded, ports, 2)
    if len(loaded.load_names) > 1:
        raise VrcError(
            f"identical-antennas needs one load, but the second campaign has "
            f"{', '.join(loaded.load_names)}. Choose one with `select(load=...)`."
        )
    on_load, N = load_reflections(loaded, loads, 1), count_auts(loaded, auts)
    (gamma_L,) = on_load.values()
    full = Statistics.of(loaded, analysis, (i, j), label="loaded")
    bare = Statistics.of(empty, analysis, pick_ports(empty, (i, j), 2), full, label="empty")

    def solve(full: Statistics, bare: Statistics) -> tuple[Quantities, Uncertain]:
        windows, power = full.windows, _transmission(bare, i, j)
        mean = (full.profile_of(i, i).mean + full.profile_of(j, j).mean) / 2
        gamma = phase_following_mean(mean, windows.length)
        seen = approximate(gamma_L, gamma, approximation)
        returned = windows.mean_of_known(abs(seen) ** 2)
        # 1 − |Γ_aL|² goes as the mismatch that both ports read, and the load adds its own error.
        errors = LoadErrors(full, full.source, on_load, gamma, found=False)
        error_of_m = (mismatch_error(full, i) + mismatch_error(full, j)) / 2
        wrong = errors.effect(2 * errors.at(seen[None]).conj()) + error_of_m * (1 - returned)
        if rate == "power":
            m2D = 1 / _transmission(full, i, j) - 1 / power
        else:
            m2D = rate_difference(full, bare, rate) * bare.tau / power
        loss = m2D / N + Uncertain(returned).named("gamma_al_squared") - wrong
        if full.analysis.applies(Correction.FEW_MODES):
            error = partial(loss_error, full, bare, i, power.value, rate, returned, N)
            (loss,) = corrected([loss], error)
        if model == "standard":
            contrast = loss - returned + wrong
            eta = (1 - returned + wrong) / contrast
        else:
            contrast, eta = loss, unbiased_power(full, loss, -0.5)
        return aut_efficiencies(eta, full.mismatch(i)), contrast

    quantities, contrast = solve(*counted([full, bare]))
    settings = {"model": model, "rate": rate, "approximation": approximation, "auts": N}
    redo = redoing(lambda *each: solve(*each)[0], full, bare)
    warnings = lost_in_noise(full, contrast)
    return conclude("identical-antennas", quantities, [full, bare], warnings, redo=redo, **settings)


def _transmission(s: Statistics, i: int, j: int) -> Uncertain:
    """⟨|S21|²⟩/m², without the few-mode correction of the cabled methods, which needs a volume."""
    if s.analysis.late_time:
        return s.total_power(i, j) / s.few_mode_factor(i, j)
    return s.total_power(i, j)
