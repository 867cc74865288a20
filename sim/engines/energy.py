"""What the conservation of energy at unconnected antennas asks of a Gaussian field.

With x = t/t_H, an antenna that keeps the share T of what reaches it multiplies the delay profile
between two other antennas by g, where

    ln g = −Tx + T²x²/2 − (T² + 2T³)x³/3 + …

In a Gaussian field with one decay time, the network algebra gives only the highest power of 1 − T
at each order. The others come from giving each kind of entry its own profile.
docs/background/load-switching.md derives g and these profiles.
"""

import math
from typing import TypeAlias

from vrc.sim.model import Model

Decay: TypeAlias = tuple[tuple[float, float], ...]
"""A delay profile as a sum of terms weight·exp(−t/τ − extra·t/t_H), each as (weight, extra)."""

EXPONENTIAL: Decay = ((1.0, 0.0),)


def decay_of(model: Model, i: int, j: int) -> Decay:
    """The profile of entry (i, j), j ≤ i: e^{−t/τ}·exp(−mx + vx²/2 − vx³ + …).

    The series alone would diverge. Two exponentials whose rates have the mean m, the variance v
    and the third cumulant 6v have the same terms, and always decay.
    """
    auts = model.scenario.auts.count
    if not auts:
        return EXPONENTIAL
    mean, variance = 0, float(auts)
    if j >= model.ports:
        mean = 8 if i == j else 4
    elif i >= model.ports:
        mean, variance = 1, (3 * auts + 13) / 2
    spread = math.sqrt(9 + variance)
    return tuple(((1 - 3 * side / spread) / 2, mean + 3 + side * spread) for side in (-1, 1))
