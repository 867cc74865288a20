"""The bias that a root or a reciprocal makes of the scatter of its argument.

If x scatters by the share ε about its true value, the mean of x^p is too large by the factor
1 + p(p − 1)ε²/2. This is the second term of its Taylor series.
"""

import numpy as np

from vrc.core.types import Floats
from vrc.estimators.profiles.ports import PortProfiles
from vrc.estimators.uncertainty.propagation import Uncertain
from vrc.estimators.uncertainty.summaries import summarise

from . import Correction

LARGEST_SCATTER = 0.5
"""The limit of ε in the series. Beyond it, the result warns that x is lost in the noise."""


def unbiased_power(s: PortProfiles, x: Uncertain, power: float) -> Uncertain:
    """x to a power, with this correction if the analysis applies it."""
    if not s.analysis.applies(Correction.CURVATURE):
        return x**power
    scatter: Floats = np.fmin(abs(summarise(s.windows, x).u / x.value), LARGEST_SCATTER)
    return x**power / (1 + power * (power - 1) / 2 * scatter**2)
