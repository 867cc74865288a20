"""The error that comes from where a fit starts, if it could not wait for the build-up.

A fit should start when the unstirred share has fallen to `UNSTIRRED_AT_START`, and what is left of
the build-up is then negligible. If the decay is too short for that, one of the limits of the wait
sets the start. No theory gives those limits, so the choice is counted in the budget: the formula is
evaluated again with half the wait, and the gap is the limit of a rectangular distribution.
"""

from collections.abc import Sequence

import numpy as np

from vrc.core.types import Bools
from vrc.estimators.statistics import Statistics
from vrc.estimators.steps import Quantities, Redo, attempt
from vrc.estimators.uncertainty.propagation import Uncertain
from vrc.estimators.uncertainty.sources import FIT_START
from vrc.estimators.uncertainty.summaries import summarise


def with_start_error(
    statistics: Sequence[Statistics], quantities: Quantities, redo: Redo, trusted: Bools
) -> Quantities:
    """Add the error to each quantity from such a fit, as one factor for all windows."""
    profiles = (pdp for s in statistics if s.linear_grid for pdp in s.profiles.values())
    early = {(pdp, "decay") for pdp in profiles if pdp.fit_range.starts_early}
    names = [name for name, each in quantities.items() if each.parts and each.inputs & early]
    if not (names and (other := attempt(redo, half_wait=True))):
        return quantities
    found, windows = dict(quantities), statistics[0].windows
    for name in names:
        value = quantities[name].value
        change, size = Uncertain(other[name].value - value), Uncertain(abs(value))
        gap, mean = (summarise(windows, each, trusted=trusted).mean for each in (change, size))
        if np.isfinite(gap) and mean > 0:
            found[name] = quantities[name].with_error(FIT_START, gap / mean * value / np.sqrt(3))
    return found
