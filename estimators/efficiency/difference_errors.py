"""The errors of a laboratory in `differential`: those of the loads, and the changes between them.

Whatever changes from one load's sweep to the next adds to the power of the difference d. This
error has one sign, and its whole expected size counts as an uncertainty. Where a repeated load has
measured it and it was subtracted, only the scatter of that measurement counts.
"""

import numpy as np

from vrc.core.types import Floats
from vrc.estimators.conclude import Quantities
from vrc.estimators.corrections.few_modes.model import FittedSpan
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.clock import hours, walk_in_sums
from vrc.estimators.uncertainty.instruments import lab_of
from vrc.estimators.uncertainty.propagation import Draw, Uncertain
from vrc.estimators.uncertainty.sources import BETWEEN_LOADS, OF_LAB

from .load_errors import LoadErrors, drift_is_removed, drift_of_transmission
from .switching import SwitchedSweeps, Switching, stood_still

SKEW = 1.2
"""The skewness of the delays in the late fit, whose weights fall as 1/t² from about τ to 5τ."""

_IN_DIFFERENCE = Draw(BETWEEN_LOADS, campaign="difference")
"""Its effect through Γ may have the other sign. Both are estimates, so they must not cancel."""


def with_instruments(
    errors: LoadErrors,
    eta: Uncertain,
    sweeps: SwitchedSweeps,
    switching: Switching,
    auts: int,
    late: FittedSpan | None,
) -> Quantities:
    """The efficiencies with these errors. `late` is the fitted range, if η is from late time."""
    s, weights = errors.s, switching.weights
    if (lab := lab_of(s)) is not None:
        still, removed = stood_still(sweeps.campaign), drift_is_removed(s, sweeps.campaign)
        # The repeat and the difference each have a power that is a mean of so many real squares.
        left = 2 / np.sqrt(len(sweeps.table)) if removed else 1.0
        times = hours(sweeps.campaign)[sweeps.table[:, sweeps.first]]
        walk = s.windows.mean_of_known(walk_in_sums(times, weights, weights).real)
        # The ratio of the profiles of d and S21 is (Nη²/t_H)·t, and the drift adds a + b²t² to it.
        # Late time takes its slope, and the whole powers take its mean over the decay.
        (a, b), t_H, tau = drift_of_transmission(s, lab), s.t_H.value, s.tau.value
        slope = (
            b**2 * (2 * late.centre + SKEW * late.spread) * t_H
            if late
            else a / tau + 2 * b**2 * tau
        )
        # On separate turns, all angles see almost the same piece of the walk.
        added = walk * slope * t_H / auts * (left if still else 1)
        eta = eta.with_error(_IN_DIFFERENCE, eta.value - np.sqrt(np.fmax(eta.value**2 - added, 0)))
        if not still:
            seen = np.fmax(switching.likely_slip, 0)
            slip = left * _share_taken(s, switching) if removed else seen
            eta = eta.with_error(OF_LAB["stirrer.repeatability_degrees"], slip / 2 * eta.value)
    return errors.efficiencies(eta, errors.at(weights))


def _share_taken(s: Statistics, switching: Switching) -> Floats:
    """The power that was subtracted from that of d, as a share of what is left."""
    taken = s.windows.mean_of_known(switching.noise_taken * switching.noise_gain)
    return np.asarray(taken / s.windows.mean_of_known(switching.d_power))
