"""The blur that the taper of a sub-band gives to a late-time power.

The taper spreads the power of each delay over its neighbours, with the variance σ². That keeps the
area of a profile, but it raises an exponential e^{−rt} by the mean of e^{rx} over the spread, which
is e^{σ²r²/2} to second order. σ² is ∫w′²/(4π²∫w²), which is 1/4 bin² for the taper w = sin πx.
"""

import numpy as np

from vrc.core.types import Floats


def taper_factor(rate: Floats) -> Floats:
    """The factor on the area under a fitted line, for a decay `rate` per delay bin."""
    return np.exp(-(rate**2) / 8)
