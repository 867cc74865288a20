"""From the profiles to the mismatch of each port, and to the areas under whole profiles."""

from functools import cached_property
from typing import Literal

import numpy as np

from vrc.core.campaign import entry
from vrc.core.types import Floats
from vrc.estimators.corrections.noise import without_floor
from vrc.estimators.uncertainty.propagation import Uncertain
from vrc.estimators.uncertainty.sources import MISMATCH, SLOW_FADING
from vrc.estimators.uncertainty.summaries import BINS_PER_VALUE, from_subbands

from .averaging import squares
from .channels import Channels, channel_ratio
from .ports import PortProfiles


class PortPowers(PortProfiles):
    """The profiles with their powers. Every power is divided by the mismatch of its two ports."""

    def whole_power(self, i: int, j: int, kind: Literal["stirred", "total"]) -> Uncertain:
        """The area under the profile of S_ij − ⟨S_ij⟩, or under that of S_ij itself."""
        pdp = self.profile_of(i, j)
        power = self.integral(i, j, getattr(pdp, kind)).using((pdp, kind))
        if self.linear_grid and (pdp.moved or kind == "total"):
            error = power.value * self.windows.at_rows(pdp.onset_error)
            return power.with_error(self.draw(SLOW_FADING, i, j), error)
        return power

    def integral(self, i: int, j: int, profile: Floats, *, noisy: bool = True) -> Uncertain:
        """The power in any profile of this path. A `noisy` one has the noise floor in it."""
        return self._in_windows(i, j, profile, noisy) * self.detail(i, j)

    def detail(self, i: int, j: int, *, logarithmic: bool = False) -> Uncertain | float:
        """The power in each channel over that in its window; 1 where the rows are windows.

        It is read from what the stirrer changes, which has the least scatter and no direct path.
        `logarithmic` is for a window whose value is the mean of its sub-bands' logarithms.
        """
        windows, pdp = self.windows, self.profile_of(i, j)
        if not (windows.channel and pdp.stirred.any()):
            return 1.0
        m, flat = (
            pdp.moments,
            abs(self.mismatch_curve(i) * self.mismatch_curve(j)) / windows.grid**2,
        )
        profile = m.within if m.stirred else pdp.stirred
        noise = (profile - without_floor(self, (i, j), profile)).sum(axis=1)
        power = m.spectrum + (0 if m.stirred else squares(m.mean - pdp.mean))
        power = power - np.interp(windows.grid, windows.centres, noise)
        subbands = windows.average(power) / windows.average(flat)
        mean = windows.combine_positive(subbands)
        mean = np.exp(windows.combine(np.log(subbands))) if logarithmic else mean
        scatter = self._in_windows(i, j, profile, True)
        in_channel = windows.mean_of_known(power) / windows.mean_of_known(flat)
        return channel_ratio(in_channel, self.resolved(scatter * (mean / scatter.value)))

    def resolved(self, x: Uncertain) -> Uncertain:
        """A mean over a row, with the further scatter that it has if the row is a channel."""
        if not isinstance(self.windows, Channels):
            return x
        return self.windows.resolved(x, self.profiles[self.main_entry].fit_range.tau[:, 0])

    def _in_windows(self, i: int, j: int, profile: Floats, noisy: bool) -> Uncertain:
        if noisy:
            profile = without_floor(self, (i, j), profile)
        profile = profile / self.scale(i, j)[:, None]
        power, size = profile.sum(axis=1), abs(profile).sum(axis=1)
        # Errors go as the power does, so sub-bands are compared against its trend.
        trend = np.exp(self.windows.trend(np.log(size)))[:, None]
        shares = from_subbands(self.windows, power, profile / trend, positive=True)
        flat = shares.chain(shares.value, self.windows.combine_positive(size))
        return flat / self.windows.frequency**2

    def named_power(self, power: Uncertain, kind: str, i: int, j: int) -> Uncertain:
        """Record a power as an intermediate value, such as `stirred_power_21`."""
        return power.named(self.name(f"{kind}_power_{entry(i, j)}"))

    @cached_property
    def mismatches(self) -> dict[int, Uncertain]:
        """1 − |⟨S_ii⟩|² of each port in use, or 1 where S_ii was not measured.

        Its error enters the total efficiency alone. An echo that changes m changes the power that
        the antenna radiates by the same factor, so it cancels in the radiation efficiency.
        """
        found = dict.fromkeys(self.delays, Uncertain(np.ones(len(self.windows.frequency))))
        for i in (i for i, j in self.entries if i == j):
            pdp, curve = self.profiles[i, i], self.mismatch_curve(i)
            gain = self._subband_mismatch(i, i, 0.5) / self.windows.average(curve)
            m = self.windows.mean_of_known(curve) * self.windows.at_rows(gain)
            # The unstirred field h at the antenna's own delay counts as part of Γ, and changes m
            # by 2 Re(Γ* h). The taper takes in the bins about that delay, half of them empty.
            first_bin = np.fmax(
                pdp.stirred.max(axis=1), pdp.plain.line.signal(pdp.fit_range.onset)[:, 0]
            )
            h_squared = (
                BINS_PER_VALUE / 2 * self.windows.pooled(first_bin) / pdp.moments.independent
            )
            variance = 2 * abs(1 - m) * self.windows.at_rows(h_squared)
            found[i] = self.resolved(Uncertain(m).with_error(self.draw(MISMATCH, i), variance**0.5))
        return found

    def mismatch_curve(self, i: int) -> Floats:
        """m at each frequency of the grid."""
        if (i, i) not in self.entries:
            return np.ones(len(self.windows.grid))
        return np.asarray(1 - abs(self.profile_of(i, i).mean) ** 2)

    def scale(self, i: int, j: int) -> Floats:
        """m_i m_j/f² in each sub-band. Power over this is smooth, even through a resonance."""
        return self._subband_mismatch(i, j, 1) * self.windows.average(self.windows.grid**-2.0)

    def _subband_mismatch(self, i: int, j: int, power: float) -> Floats:
        product = self.windows.average(
            abs(self.mismatch_curve(i) * self.mismatch_curve(j)) ** power
        )
        for port in (i, j):
            if (port, port) in self.entries:
                m = self.windows.average(self.mismatch_curve(port))
                gain = 1 + self.profile_of(port, port).power_in_mean.sum(axis=1) / m
                product = product * np.where(m > 0, gain, np.nan) ** power
        return product
