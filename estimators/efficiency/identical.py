"""Efficiency of identical antennas, from the loss that several of them add to the chamber."""

from collections.abc import Sequence
from functools import partial
from typing import Unpack

import numpy as np

from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError
from vrc.core.result import Result
from vrc.core.types import Floats
from vrc.estimators.conclude import conclude, estimator, pick_ports
from vrc.estimators.options import Analysis, Options
from vrc.estimators.profiles.averaging import phase_following_mean
from vrc.estimators.profiles.random_matrix import log_shape
from vrc.estimators.quality.results import lost_in_noise
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.propagation import Uncertain
from vrc.estimators.uncertainty.summaries import unbiased_power

from .decay_rates import rate_difference
from .load_model import AREA_NODES, AREA_WEIGHTS, corrected, fitted_line, line_delays
from .loads import Loads, aut_efficiencies, count_auts, load_reflections
from .loss_models import approximate, choose_model

SMALLEST_LOSS = 0.25
"""The least 1/η² in the few-mode model, which keeps it defined where the estimate is noise."""
ROUNDS = 3
"""The few-mode model finds t_H and the walls' loss from the empty chamber in so many rounds."""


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
    (gamma_L,), N = load_reflections(loaded, loads, 1).values(), count_auts(loaded, auts)
    full = Statistics.of(loaded, analysis, (i, j))
    bare = Statistics.of(empty, analysis, pick_ports(empty, (i, j), 2), full)
    windows = full.windows
    mean = (full.profile_of(i, i).mean + full.profile_of(j, j).mean) / 2
    gamma = phase_following_mean(mean, windows.length)
    returned = windows.mean_of_known(abs(approximate(gamma_L, gamma, approximation)) ** 2)
    if rate == "power":
        m2D = 1 / _transmission(full, i, j) - 1 / _transmission(bare, i, j)
    else:
        m2D = rate_difference(full, bare, rate) * bare.tau / _transmission(bare, i, j)
    loss = m2D / N + returned
    if analysis.corrections:
        error = partial(_few_mode_error, full, bare, (i, j), rate, returned, N)
        (loss,) = corrected([loss], error)
    if model == "standard":
        eta = (1 - returned) / (loss - returned)
    else:
        eta = unbiased_power(windows, loss, -0.5, analysis.corrections)
    eta = aut_efficiencies(full, eta, gamma)["eta_rad_aut"]
    quantities = {"eta_rad_aut": eta, "eta_tot_aut": eta * full.mismatch(i)}
    settings = {"model": model, "rate": rate, "approximation": approximation, "auts": N}
    warnings = lost_in_noise(full, loss - returned if model == "standard" else loss)
    return conclude("identical-antennas", quantities, [full, bare], warnings, **settings)


def _transmission(s: Statistics, i: int, j: int) -> Uncertain:
    """⟨|S21|²⟩/m², without the few-mode correction of the cabled methods, which needs a volume."""
    if s.analysis.late_time:
        return s.total_power(i, j) / s.few_mode_factor(i, j)
    return s.total_power(i, j)


def _few_mode_error(
    full: Statistics,
    bare: Statistics,
    ports: tuple[int, int],
    rate: str,
    returned: Floats,
    auts: int,
    loss: Floats,
) -> Floats:
    """By how much few modes change the estimate of 1/η², if it truly is `loss`.

    A chamber is the list of its ports' T, the share of the power that each absorbs. `inverse` is
    η²/⟨|S21|²⟩ in the empty chamber, which is t_H/τ where the modes are many.
    """
    X = 1 / np.maximum(loss[0], SMALLEST_LOSS)
    own, added = (
        np.clip(1 - X * each, 0, 1)[:, None]
        for each in (1 - bare.mismatches[ports[0]].value, returned)
    )
    chambers = [own, own], [own, own, *[added] * auts]
    inverse = X / _transmission(bare, *ports).value
    if rate == "power" and not bare.analysis.late_time:
        seen = _loss_by_powers(*chambers, inverse)
    else:
        seen = _loss_by_lines(full, bare, rate, *chambers, inverse)
    return np.asarray((seen / auts - added[:, 0]) / X)[None]


def _area(ports: list[Floats], walls: Floats, rate: Floats) -> Floats:
    """∫e^{−walls·t} g(t) dt with t in units of t_H, for a profile of about this decay rate."""
    time = AREA_NODES / rate[:, None]
    rest = log_shape(time, ports, 0, 1) + (rate - np.maximum(walls, 0))[:, None] * time
    return np.asarray(np.exp(rest) @ AREA_WEIGHTS / rate)


def _loss_by_powers(empty: list[Floats], loaded: list[Floats], inverse: Floats) -> Floats:
    """The change of η²/⟨|S21|²⟩ that the model gives, if it is `inverse` in the empty chamber."""
    walls = inverse - 4 * empty[0][:, 0]  # to the next order, each measuring antenna counts twice
    for _ in range(ROUNDS):
        walls = np.maximum(walls + inverse - 1 / _area(empty, walls, inverse), 0)
    more = np.sum(loaded[2:], axis=0)[:, 0]
    return 1 / _area(loaded, walls, inverse + more) - 1 / _area(empty, walls, inverse)


def _loss_by_lines(
    full: Statistics,
    bare: Statistics,
    rate: str,
    empty: list[Floats],
    loaded: list[Floats],
    inverse: Floats,
) -> Floats:
    """The same where the change comes from fitted lines: from their rates or their areas."""

    def line(s: Statistics, ports: list[Floats], t_H: Floats) -> tuple[Floats, Floats]:
        pdp = s.profile_for_decay(s.main_entry)
        return fitted_line(line_delays(s.windows, pdp.decay, pdp.fit_range) / t_H[:, None], ports)

    # The volume is not needed, as the power and the decay time of the empty chamber give t_H.
    tau, decay = bare.tau.value / bare.windows.delay_step, inverse
    for _ in range(ROUNDS):
        start, slope = line(bare, empty, tau * decay)
        late = bare.analysis.late_time
        area = np.exp(start) / decay if late else _area(empty, decay + slope, decay)
        decay = decay * inverse * area
    full_start, full_slope = line(full, loaded, tau * decay)
    if rate == "power":
        return np.asarray((decay + slope - full_slope) * np.exp(-full_start) - inverse)
    return np.asarray((line(full, empty, tau * decay)[1] - full_slope) * inverse / decay)
