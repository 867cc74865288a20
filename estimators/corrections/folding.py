"""The delays that fold back onto a late-time power.

A frequency step Δf makes the delay axis periodic, so the power at t + n/Δf adds to that at t. For
an exponential this is the geometric series Σ e^{−n/(τΔf)} = 1/(1 − e^{−1/(τΔf)}), at every delay.
"""

import numpy as np

from vrc.core.types import Floats


def folding_factor(rate: Floats, bins: int) -> Floats:
    """The factor on the area under a fitted line, for a decay `rate` per bin of so many `bins`."""
    return 1 - np.exp(-rate * bins)
