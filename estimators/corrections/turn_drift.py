"""The power that drift during one stirrer turn adds to a reflection.

Drift multiplies Γ by a factor that changes from sweep to sweep, which counts as stirred power. The
angular harmonics ±1 and ±2 of each turn show it, as `slow_factor` describes. In a steady drift and
in a random walk alike, the power of harmonic k falls as 1/k². So all harmonics together hold
(π²/6)/(1 + 1/4) times the power of these. This needs the angles to have been swept in their order;
otherwise only a part is removed. Nothing is changed unless the factor is more than fading can give.
"""

from dataclasses import replace

import numpy as np

from vrc.core.campaign import Campaign
from vrc.estimators.profiles.averaging import squares
from vrc.estimators.profiles.streaming import Moments
from vrc.estimators.profiles.windows import Windows

from .slow_factor import CONTROL, FACTOR, SlowFactor, stands_out

ALL_HARMONICS = np.pi**2 / 6 / (1 + 1 / 4)


def without_drift(moments: Moments, windows: Windows, campaign: Campaign) -> Moments | None:
    """The moments of a reflection as a steady analyser would give them, if its turns show drift."""
    turns = [turn for turn in moments.turns if len(turn.harmonics)]
    if not turns:
        return None
    means = np.array([turn.mean for turn in turns])
    slow, gamma = SlowFactor.of(windows, means), means[:, None]
    terms = slow.terms(np.array([turn.harmonics for turn in turns]), gamma)
    fading = max(slow.most_fading(moments.harmonics.mean(0)), squares(terms[..., CONTROL]).mean())
    if not stands_out(terms, fading, terms.shape[1] * min(len(turns), moments.placements)):
        return None
    drift = gamma * slow.curve(terms, FACTOR)
    share = 1 - squares(terms[..., CONTROL]).sum() / squares(terms[..., FACTOR]).sum()
    by_harmonic = share * np.mean([windows.profile(each) for each in drift], axis=0)
    in_pairs = by_harmonic.reshape(2, 2, *by_harmonic.shape[1:]).mean(axis=1)
    return replace(
        moments,
        within=np.maximum(moments.within - ALL_HARMONICS * by_harmonic.sum(axis=0), 0),
        harmonics=np.maximum(moments.harmonics - in_pairs, 0),
        spectrum=moments.spectrum - ALL_HARMONICS * share * squares(drift).sum(1).mean(0),
    )
