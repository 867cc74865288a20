"""The thesis's count of independent stirrer angles, which is not the scenario's.

Sections 2.4.2 and 3.4.4 give an autoregressive sample size, N(1 − ρ₁)/(1 + ρ₁) at first order.
A scenario's `independent_angles` is one turn over the lag at which ρ falls to 1/e.
"""

import math

from vrc import estimators
from vrc.core.campaign import Campaign

from .experiment import Published


def autoregressive(campaign: Campaign) -> float:
    """The count of one turn, as the thesis takes it."""
    counts = estimators.independent_samples(campaign.select(positions=1), corrections=False)
    return counts.mean("n_stirrer_ar1")[0]


def as_setting(count: float, angles: int) -> float:
    """The `independent_angles` with that ρ₁, for a correlation that falls as a Gaussian."""
    return angles * math.sqrt(math.log((angles + count) / (angles - count)))


def row(count: int) -> Published:
    return Published(
        "angles",
        "Independent angles, autoregressive",
        str(count),
        "preset",
        cause="The preset takes the published count as one turn over the 1/e lag, but the thesis "
        "cites an autoregressive sample size, which is smaller for the same stirrer. The checks "
        "convert it.",
    )
