"""What the conservation of energy at unconnected antennas asks of a Gaussian field.

With x = t/t_H, let a matched antenna multiply every delay profile by exp(−x + Ax²), and the
profile of each path to it by exp(Bx) more. On a load it sends back the share y = 1 − T of the
power, and the network algebra then multiplies the profile between two other antennas by g:

    ln g = −Tx + (A + By + y²/2)x² + …

The term y²/2 is the enhanced backscatter to the antenna itself. But a lossless antenna takes no
energy, and a nearly lossless one takes the share T of what reaches it. So the bracket and its slope
are zero at y = 1, which gives B = −1 and A = ½. See docs/background/load-switching.md.
"""

import math
from typing import TypeAlias

from vrc.sim.model import Model

Decay: TypeAlias = tuple[tuple[float, float], ...]
"""A delay profile as a sum of terms weight·exp(−t/τ − extra·t/t_H), each as (weight, extra)."""

EXPONENTIAL: Decay = ((1.0, 0.0),)


def decay_of(model: Model, i: int, j: int) -> Decay:
    """The delay profile of entry (i, j) of the bare matrix.

    A = ½ says that an antenna's loss rate has the variance 1/t_H², as a Rayleigh-faded power of
    mean 1/t_H has. The sum over N antennas then has a gamma distribution. Its two-point Gauss rule
    keeps the first three moments, and its rates are never negative.
    """
    auts, ends = model.scenario.auts.count, (i >= model.ports) + (j >= model.ports)
    if not auts:
        return EXPONENTIAL
    spread = math.sqrt(auts + 1)
    return tuple(((1 - side / spread) / 2, ends + 1 + side * spread) for side in (-1, 1))
