"""The part of a reflection Γ that frequency stirring would count as stirred power.

Behind a cable of delay t, Γ turns by 4πtB over the stirred bandwidth B, so its plain mean is only
Γ·sinc(2tB). The corrected mean takes out the rotation first, and puts it back afterwards.
"""

from vrc.core.types import Complexes
from vrc.estimators.profiles.averaging import moving_mean, phase_following_mean


def mean_over_frequency(curve: Complexes, points: int, corrected: bool) -> Complexes:
    """The mean of ⟨S⟩ over so many `points`."""
    return (phase_following_mean if corrected else moving_mean)(curve, points)
