"""Powers from the late part of each power delay profile, where the field is fully stirred."""

from dataclasses import dataclass

import numpy as np

from vrc.core.types import Floats
from vrc.estimators.corrections import Correction
from vrc.estimators.corrections.echoes import mismatch_factor
from vrc.estimators.corrections.few_modes.cabled import FewModes
from vrc.estimators.corrections.folding import folding_factor
from vrc.estimators.corrections.taper import taper_factor
from vrc.estimators.uncertainty.propagation import Uncertain

from .ports import Decay
from .powers import PortPowers
from .streaming import Entry


@dataclass(frozen=True, eq=False)
class LateTime:
    """What the fitted exponentials give, if all entries share one decay time.

    Attributes:
        powers: The power of each entry, without the antennas' mismatch.
        few_modes: The ports as the few-mode model has them, if that correction applies.
        few_mode_factors: The factors from that model which are in `powers`.
        mismatch_factors: The factor on the mismatch of each port that never moved.
    """

    decay: Decay
    powers: dict[Entry, Uncertain]
    few_modes: FewModes | None
    few_mode_factors: dict[Entry, Uncertain]
    mismatch_factors: dict[int, Floats]

    @classmethod
    def of(cls, s: PortPowers) -> "LateTime":
        decay = s.decay(of_all=True)
        areas = {pair: _line_area(s, pair, decay.tau) for pair in s.entries}
        few_modes, factors = None, {}
        if s.analysis.applies(Correction.FEW_MODES) and s.known_volume:
            few_modes = FewModes.of(s, areas, decay.tau.value)
            factors = few_modes.power_factors(s, decay, late_time=True)
            factors = {pair: s.resolved(factor) for pair, factor in factors.items()}
            areas = {pair: area * factors[pair] for pair, area in areas.items()}
        gains = {
            i: mismatch_factor(
                s.mismatches[i].value, areas[i, i].value, s.integral(i, i, pdp.stirred).value
            )
            for (i, j), pdp in s.profiles.items()
            if i == j and not pdp.moved and s.analysis.applies(Correction.ECHOES)
        }
        powers = {
            (i, j): s.named_power(area / (gains.get(i, 1.0) * gains.get(j, 1.0)), "late", i, j)
            for (i, j), area in areas.items()
        }
        return cls(decay, powers, few_modes, factors, gains)


def _line_area(s: PortPowers, pair: Entry, tau: Uncertain) -> Uncertain:
    """The integral of an entry's fitted exponential, from the antennas' own delay."""
    windows, fit, rate = s.windows, s.profiles[pair].decay, s.windows.delay_step / tau
    level = fit.level + (rate - fit.rate) * fit.centre - rate * s.origin(*pair)
    scale: Floats = np.exp(windows.combine(np.log(s.scale(*pair)))) * windows.frequency**2
    area = level.exp() / rate / scale * s.detail(*pair, logarithmic=True)
    if s.analysis.applies(Correction.TAPER):
        area *= taper_factor(rate.value)
    if s.analysis.applies(Correction.FOLDING):
        area *= folding_factor(rate.value, windows.length)
    return area
