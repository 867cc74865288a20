"""The part of a twin that gives back a real box's memory of polarisation."""

from typing import Any

import numpy as np

from vrc.core.notices import note
from vrc.estimators.quality import placement
from vrc.estimators.quality.assumptions import late_time_applies
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.propagation import finite_median

PROPORTIONS = (1.2, 1.0, 1 / 1.2)
"""The sides of a box whose size is not known, over the cube root of its volume."""
BARE = 0.95
"""A box that shows this share of a bare box's effect is taken as bare."""


def box_settings(s: Statistics) -> dict[str, Any]:
    """Changes to a twin that reproduce the gap between the whole and the late power of S21.

    The antennas become short dipoles, parallel or crossed, in a box with as much clutter as leaves
    that gap. There is no change if the gap is not clear, or comes from a direct path.
    """
    if (2, 1) not in s.profiles or not late_time_applies(s):
        return {}
    found = placement.review(s, {(s.profiles[2, 1], "total")})
    values = next((notice.values for notice in found if notice.code == "polarisation"), None)
    if values is None:
        return {}
    gap, share = values["excess"], float(np.clip(values["unstirred_share"], 0.01, 0.95))
    # Clutter turns the images into a diffuse field, and leaves them τ_c/(τ_c + uτ) of their power.
    left = gap / (share * (placement.PARALLEL_EXCESS if gap > 0 else placement.CROSSED_EXCESS))
    clutter = None if left > BARE else share * finite_median(s.tau.value) * left / (1 - left)
    note(
        "twin-polarisation",
        f"The power of S21 differs by {gap:+.0%} from its late-time power, so the twin has "
        f"{'parallel' if gap > 0 else 'crossed'} dipoles in a box, which move without turning. To "
        "plan with antennas that are turned, give each the geometry.random_orientation "
        '"each-position".',
        excess=gap,
    )
    side = float(s.volume.value[0]) ** (1 / 3)
    second = {"pattern": "short-dipole", "polarisation": "vertical" if gap > 0 else "horizontal"}
    return {
        "engine": "plane-wave",
        "plane_wave": {"unstirred": "images", "clutter": clutter and float(f"{clutter:.3g}")},
        "chamber.volume": None,
        "chamber.size": s.campaign.size or tuple(side * each for each in PROPORTIONS),
        "stirrer.unstirred_share": round(share, 3),
        "stirrer.shares": {},
        "antennas.1.geometry": {"pattern": "short-dipole"},
        "antennas.2.geometry": second,
    }
