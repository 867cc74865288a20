"""The power that a cable adds to a reflection, where it bends as the antenna is moved.

A bend changes the cable's delay and loss, so each turn sees the antenna's Γ times its own factor.
The scatter δφ of the one-way phase then counts as the stirred power |Γ|²(2δφ)², and |⟨S_ii⟩|² lacks
as much. Drift from one turn to the next does the same.

The logarithm of each turn's factor is fitted as a line over frequency, and the turn's mean is
divided by it. The fit also takes the fading that looks like such a factor. `slow_factor` measures
that power, and it is put back. Nothing is changed unless the factors are more than fading can give.
The bend that all turns have in common stays, as a part of the calibration.
"""

from dataclasses import replace

import numpy as np

from vrc.core.campaign import Campaign
from vrc.core.types import Complexes
from vrc.estimators.profiles.averaging import squares
from vrc.estimators.profiles.streaming import Moments, turn_means
from vrc.estimators.profiles.windows import Windows

from .slow_factor import CONTROL, FACTOR, SlowFactor, stands_out

BLOCKS = 8
"""The first guess of a delay compares so many parts of the band. It follows up to four turns of
the phase over the band, which is 40°/GHz one way at 18 GHz."""
NEWTON_STEPS = 3
"""Each step squares the error of the phase, so these are ample."""


def without_bend(moments: Moments, windows: Windows, campaign: Campaign) -> Moments | None:
    """The moments of a reflection as a stiff cable would give them, if its turns show a bend."""
    if len(moments.turns) < 2:
        return None
    means = np.array([turn.mean for turn in moments.turns])
    slow, centre = SlowFactor.of(windows, means), means.mean(axis=0)
    count = max(min(moments.placements, len(means)) - 1, 1)
    seen = slow.terms(means - centre, centre) * (1 + 1 / count) ** 0.5
    if not stands_out(seen, slow.most_fading(moments.within), count):
        return None
    factors = np.array([_log_factor(slow, mean, means[0]) for mean in means])
    straight = means * np.exp(factors.mean(axis=0) - factors)
    gamma = straight.mean(axis=0)
    control = squares(slow.terms(straight - gamma, gamma)[:, CONTROL]).mean()
    if not stands_out(seen, control * (1 + 1 / count), count):
        return None

    offset, common = np.zeros((2, len(gamma)), complex)
    between, spectrum, lost = np.zeros_like(moments.between), np.zeros(len(gamma)), 0.0
    for sweeps, mean in turn_means(campaign, moments):
        share, line = sweeps / len(campaign), _log_factor(slow, mean, gamma)
        change = mean * np.exp(-line) - gamma
        common += share * line.real
        offset += share * change
        between += share * windows.profile(change)
        spectrum += share * squares(change)
        lost += share * squares(slow.terms(change, gamma)[CONTROL]).sum()
    between += lost / slow.density.mean() * windows.profile(gamma) - windows.profile(offset)
    return replace(
        moments,
        mean=(gamma + offset) * np.exp(common),
        between=np.maximum(between, 0),
        spectrum=moments.spectrum if moments.stirred else spectrum - squares(offset),
    )


def _log_factor(slow: SlowFactor, mean: Complexes, gamma: Complexes) -> Complexes:
    """The line L over frequency for which mean ≈ Γ·exp(L)."""
    f, product = slow.windows.grid, np.nan_to_num(slow.weight * mean * gamma.conj())
    block = np.minimum(BLOCKS * (f - f[0]) // np.ptp(f), BLOCKS - 1)
    sums = (block == np.arange(BLOCKS)[:, None]) @ product
    phase = np.angle(np.vdot(sums[:-1], sums[1:])) * BLOCKS * (f - f[0]) / np.ptp(f)
    line = 1j * (phase + np.angle(product @ np.exp(-1j * phase)))
    for _ in range(NEWTON_STEPS):
        line += slow.curve(slow.terms(mean * np.exp(-line) - gamma, gamma), FACTOR)
    return np.asarray(line)
