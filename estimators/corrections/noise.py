"""The power that the analyser's noise adds.

Noise is independent from one frequency to the next, so it adds the same floor to every delay of a
profile. That floor is read where the chamber's decay has died away, and is subtracted.
"""

import numpy as np

from vrc.core.types import Complexes, Floats
from vrc.estimators.profiles.averaging import running_mean, squares
from vrc.estimators.profiles.exponential import over_delay
from vrc.estimators.profiles.fit_range import SMOOTHING_PARTS, TAPER_BINS
from vrc.estimators.profiles.ports import PortProfiles
from vrc.estimators.profiles.streaming import Entry

from . import Correction

FLOOR_AFTER, FLOOR_SHARE = 9, 0.2
"""The noise floor is read after so many decay times, and at least in this last share of delays."""
SWEEPS_FOR_LIMIT, LIMIT_MARGIN = 16, 4
"""The limit on the noise comes from so many sweeps. The margin is for its change over the band."""


def without_floor(s: PortProfiles, entry: Entry, profile: Floats) -> Floats:
    """A profile of this entry less the floor of its fit, if the analysis corrects for noise."""
    if not (s.analysis.applies(Correction.NOISE) and s.linear_grid):
        return profile
    return profile - s.profile_of(*entry).floor


def floor_of_difference(s: PortProfiles, d_profile: Floats) -> Floats:
    """Each sub-band's floor in the profile of d, which goes as t·e^{−t/τ} + floor.

    The floor shows there long before it does in S21. Two late parts of the profile give the level
    and the floor.
    """
    fit_range, length = s.profile_for_decay(s.main_entry).fit_range, s.windows.length
    t = np.maximum(fit_range.delay - fit_range.onset, 0)
    folds = t + length * np.arange(3)[:, None, None]
    shape = (folds * np.exp(-folds / fit_range.tau)).sum(axis=0)
    border = np.minimum(FLOOR_AFTER * fit_range.tau, (1 - FLOOR_SHARE) * length - 2 * TAPER_BINS)
    last = (t > border) & (fit_range.delay < fit_range.delay.max() - TAPER_BINS)
    before = (t > border / 2) & (t <= border)
    (signal_before, power_before), (signal_last, power_last) = (
        [over_delay(each * part) / over_delay(1.0 * part) for each in (shape, d_profile)]
        for part in (before, last)
    )
    fall = signal_last / signal_before
    floor = s.windows.pooled((power_last - fall * power_before) / (1 - fall))
    return np.asarray(np.maximum(floor, 0)[:, 0])


def most_noise(sweeps: Complexes) -> float:
    """A limit on the noise power of [sweep, frequency], from the lowest level of their profile.

    It is tight where a time gate or a solver's finite record has emptied a part of the profile.
    """
    taper = np.blackman(sweeps.shape[1])
    profile = squares(np.fft.fft(np.nan_to_num(sweeps[:SWEEPS_FOR_LIMIT]) * taper)).mean(axis=0)
    return float(LIMIT_MARGIN * lowest_level(profile) / (taper @ taper))


def lowest_level(profile: Floats) -> Floats:
    """The lowest level of each smoothed profile [..., delay]."""
    width = max(3, profile.shape[-1] // SMOOTHING_PARTS)
    return np.asarray(abs(running_mean(profile.astype(float), width, "wrap").min(axis=-1)))
