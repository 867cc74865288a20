"""The power that the mean ⟨S⟩ hides where the positions are not independent.

If the fields at the positions p and q have the correlation ρ_pq, their mean keeps the share
⟨ρ_pq⟩ of the variance, taken over all pairs, and not 1/P. So `finite_sample` and the uncertainties
must count 1/⟨ρ_pq⟩ placements. The unstirred field cannot show that share, because its true mean is
not known. The stirred field has the same correlation in space, and a mean of 0. So the share is
measured on the angular harmonics ±1 and ±2: their power in the mean of all turns, over that in one.
Each delay counts as much as the turns' means hold of its power.

This needs a stirrer that takes the same angles in each turn. Nothing is changed unless the share is
clearly above 1/P.
"""

from dataclasses import replace

import numpy as np

from vrc.core.campaign import Campaign
from vrc.estimators.profiles.streaming import Moments
from vrc.estimators.profiles.windows import POOL, Windows
from vrc.estimators.uncertainty.summaries import BINS_PER_VALUE

CLEAR = 4
"""The share must be above 1/P by so many of its standard deviations."""
FEWEST_PLACEMENTS = 1.2
"""With fewer, the correction would be over five times the power that was measured between the
turns. The antennas then count as fixed."""
STATIC = 100
"""A delay at which ⟨S⟩ has so many times the stirred power is left out. Drift changes it alike in
all turns."""


def with_fewer_placements(moments: Moments, windows: Windows, campaign: Campaign) -> Moments | None:
    """The moments with the count of independent placements, if that is lower than the plan's."""
    if not (moments.stirred and moments.placements > 1):
        return None
    weight = windows.pooled(moments.between / (moments.between + moments.within))
    weight *= windows.profile(moments.mean) < STATIC * moments.within
    one = moments.harmonics.mean(axis=0) * weight
    total = one.sum(axis=1)
    share = windows.pooled((moments.in_all_turns * weight).sum(axis=1) / total)
    # One value for each sub-band: they overlap by half, and a stirrer has two harmonics at least.
    values = min(len(total), POOL)
    variance = windows.pooled(BINS_PER_VALUE * (one**2).sum(axis=1) / total**2) / values
    close = share * moments.placements > 1 + CLEAR * np.sqrt(variance)
    if not close.any():
        return None
    counts = np.where(close, 1 / share, moments.placements)
    if (in_band := 1 / np.mean(1 / counts)) < FEWEST_PLACEMENTS:
        return replace(moments, placements=1.0)
    counts = np.maximum(counts, FEWEST_PLACEMENTS)
    return replace(moments, placements=float(in_band), placements_by_subband=counts)
