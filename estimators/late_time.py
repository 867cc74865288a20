"""Powers from the late part of each power delay profile, where the field is fully stirred."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from vrc.core.types import Floats

from .profiles.few_modes import FewModes
from .profiles.streaming import Entry
from .uncertainty.propagation import Uncertain

if TYPE_CHECKING:
    from .statistics import Statistics

TAPER_VARIANCE = 0.25
"""In bins squared: how far the sine taper spreads the power of one delay."""


@dataclass(frozen=True, eq=False)
class LateTime:
    """The late-time powers of statistics whose τ is shared between all their entries."""

    s: "Statistics"

    @cached_property
    def powers(self) -> dict[Entry, Uncertain]:
        """The power of each entry without the antennas' mismatch."""
        gains = self.mismatch_gains
        return {(i, j): area / (gains[i] * gains[j]) for (i, j), area in self._areas.items()}

    @cached_property
    def mismatch_gains(self) -> dict[int, Floats | float]:
        """The factor on each m that takes a fixed antenna's unstirred echoes out of |⟨S_ii⟩|².

        Their power is what the stirred profile lacks of the late line.
        """
        s = self.s
        gains: dict[int, Floats | float] = dict.fromkeys(s.delays, 1.0)
        for (i, j), pdp in s.profiles.items():
            if i == j and s.analysis.corrections and not pdp.moved:
                lacking = self._areas[i, i].value - s.integral(i, i, pdp.stirred).value
                gains[i] = 1 + s.mismatches[i].value * np.nan_to_num(lacking)
        return gains

    @cached_property
    def few_modes(self) -> FewModes:
        """The ports as random-matrix theory needs them."""
        s = self.s
        # A port whose reflection is not known is taken for a matched antenna.
        eta = np.ones((s.campaign.ports, len(s.windows.frequency)))
        gamma = np.zeros_like(eta)
        for i in (i for i, j in s.profiles if i == j):
            squared = self._line_areas[i, i].value * s.t_H.value / (2 * s.tau.value)
            eta[i - 1] = np.sqrt(np.clip(np.nan_to_num(squared, nan=1), 0, 1))
            gamma[i - 1] = np.sqrt(np.clip(np.nan_to_num(1 - s.mismatches[i].value), 0, 1))
        return FewModes.of(s.profiles, s.t_H.value / s.windows.delay_step, eta, gamma)

    @cached_property
    def _areas(self) -> dict[Entry, Uncertain]:
        return {e: area * self.s.few_mode_factor(*e) for e, area in self._line_areas.items()}

    @cached_property
    def _line_areas(self) -> dict[Entry, Uncertain]:
        """The integral of each fitted exponential, from the antennas' own delay."""
        s, areas = self.s, {}
        rate = s.windows.delay_step / s.tau
        blur = np.exp(TAPER_VARIANCE * rate.value**2 / 2)
        # Delays past 1/Δf fold back onto the fitted range.
        unfolded = 1 - np.exp(-rate.value * s.windows.length)
        for (i, j), pdp in s.profiles.items():
            decay = pdp.decay
            level = decay.level + (rate - decay.rate) * decay.centre - rate * s.origin(i, j)
            scale = np.exp(s.windows.combine(np.log(s.scale(i, j)))) * s.windows.frequency**2
            area = level.exp() / rate * np.asarray(unfolded / blur / scale)
            areas[i, j] = area.using((pdp, "decay"))
        return areas
