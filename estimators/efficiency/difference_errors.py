"""The errors of a laboratory in `differential`: those of the loads, and the changes between them.

Whatever changes from one load's sweep to the next adds to the power of the difference d. This
error has one sign, and its whole expected size counts as an uncertainty. Where a repeated load has
measured it and it was subtracted, only the scatter of that measurement counts.
"""

from typing import TYPE_CHECKING

import numpy as np

from vrc.core.types import Complexes, Floats
from vrc.estimators.conclude import Quantities
from vrc.estimators.corrections import Correction
from vrc.estimators.corrections.few_modes.model import FittedSpan
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.clock import hours
from vrc.estimators.uncertainty.instruments import lab_of
from vrc.estimators.uncertainty.propagation import Uncertain
from vrc.estimators.uncertainty.sources import OF_LAB

from .load_errors import LoadErrors
from .switching import SwitchedSweeps, Switching, stood_still

if TYPE_CHECKING:
    from vrc.core.lab import Lab


def with_instruments(
    errors: LoadErrors,
    eta: Uncertain,
    sweeps: SwitchedSweeps,
    switching: Switching,
    auts: int,
    late: FittedSpan | None,
) -> Quantities:
    """The efficiencies with these errors. `late` is the fitted range, if η is from late time."""
    s, still = errors.s, stood_still(sweeps.campaign)
    if (lab := lab_of(s)) is not None:
        removed = switching.repeated and s.analysis.applies(Correction.NOISE)
        # The repeat and the difference each have a power that is a mean of so many real squares.
        left = 2 / np.sqrt(len(sweeps.table)) if removed else 1.0
        # On separate turns, all angles see almost the same piece of the walk.
        walk = _walk_in_difference(s, sweeps, switching.weights) * (left if still else 1)
        for key, added in _drifts(s, lab, late).items():
            eta = eta.with_error(OF_LAB[key], walk * added / (2 * auts * eta.value))
        if not still:
            slip = left * _share_taken(s, switching) if removed else np.fmax(switching.slip, 0)
            eta = eta.with_error(OF_LAB["stirrer.repeatability_degrees"], slip / 2 * eta.value)
    return errors.efficiencies(eta, errors.at(switching.weights))


def _share_taken(s: Statistics, switching: Switching) -> Floats:
    """The power that was subtracted from that of d, as a share of what is left."""
    taken = s.windows.mean_of_known(switching.noise_taken * switching.noise_gain)
    return np.asarray(taken / s.windows.mean_of_known(switching.d_power))


def _walk_in_difference(s: Statistics, sweeps: SwitchedSweeps, weights: Complexes) -> Floats:
    """⟨|Σ w_l x_l|²⟩ in each window, for a random walk x that changes by 1 in an hour."""
    times = hours(sweeps.campaign)[sweeps.table[:, sweeps.first]]
    apart = abs(times[:, :, None] - times[:, None]).mean(axis=0)
    return s.windows.mean_of_known(-(weights.conj() * (apart @ weights)).real.sum(axis=0) / 2)


def _drifts(s: Statistics, lab: "Lab", late: FittedSpan | None) -> dict[str, Floats]:
    """What an hour of each drift adds to Nη², if that mean square is 1.

    A change of the gain adds a constant to the ratio of the profiles of d and S21, which late time
    leaves out. A change of the temperature turns the delay t by 2πf·αΔT·t, and so adds a parabola.
    """
    f, t_H, tau = s.windows.frequency, s.t_H.value, s.tau.value
    turning = 2 * np.pi * f * lab.rms("drift.temperature_k", f)
    turning *= lab.rms("drift.expansion_ppm_per_k", f)
    found = {"drift.temperature_k": 2 * t_H * turning**2 * (late.centre * t_H if late else tau)}
    for key in () if late else ("drift.gain_db", "drift.phase_degrees_per_ghz"):
        found[key] = t_H / tau * sum(lab.rms(key, f, port) ** 2 for port in s.main_entry)
    return found
