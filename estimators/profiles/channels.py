"""Rows that are narrower than a window.

The decay time and the corrections need a wide window, but a power and a mismatch are known at each
frequency. So a channel takes the power of the window about it, times the ratio of the stirred power
in the channel to that in the window. The ratio has an error of its own, which the mean over the
window, and so that over the band, does not have.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vrc.core.record import ErrorSource
from vrc.core.types import Array, Floats, Ints
from vrc.estimators.uncertainty.propagation import Draw, Uncertain

from .weights import LocalWeights, local_line
from .windows import MIN_SUBBAND, Windows

DEFAULT_CHANNEL = 20e6
"""In hertz: a channel of Wi-Fi, and the widest of LTE."""
FEWEST_POINTS = 2
"""A narrower channel is widened to so many frequency steps, so that none is empty."""

IN_CHANNEL = ErrorSource("fading within the window", "A", "channel")


@dataclass(frozen=True, eq=False)
class Channels(Windows):
    """The same sub-bands, with a row for each of `count` equal channels that fill the band."""

    count: int

    @classmethod
    def within(cls, windows: Windows, width: float) -> "Channels":
        """With the whole number of channels that comes nearest to this `width` in hertz."""
        span, widest_step = np.ptp(windows.grid), np.diff(windows.grid).max()
        count = round(min(span / width, span // (FEWEST_POINTS * widest_step)))
        return cls(windows.grid, windows.length, max(count, 1))

    @property
    def channel(self) -> float:
        return float(np.ptp(self.grid)) / self.count

    @cached_property
    def frequency(self) -> Floats:
        return np.asarray(self.grid[0] + self.channel * (np.arange(self.count) + 0.5))

    def mean_of_known(self, curve: Array) -> Array:
        """Each channel's mean of a curve over frequency."""
        return np.asarray(np.add.reduceat(curve, self._edges[:-1]) / np.diff(self._edges))

    def resolved(self, x: Uncertain, tau: Floats) -> Uncertain:
        """A mean over frequency, with the error that it has in a channel beyond that in a window.

        Its variance goes as 1/(B + 1/(2τ)) with the bandwidth B. `tau` is in bins, by sub-band.
        """
        coherent = self.length / (2 * np.nan_to_num(self.at_rows(tau), nan=np.inf))
        in_subband = 1 / np.sum(self.taper**4)
        ratio = (in_subband + coherent) / (np.diff(self._edges) + coherent)
        size = np.sqrt(np.maximum(ratio - self.variance(), 0))[:, None]
        own = {draw: part for draw, part in x.parts.items() if draw.source.windows == "own"}
        more = {Draw(IN_CHANNEL, (), draw): size * part for draw, part in own.items()}
        return Uncertain(x.value, {**x.parts, **more}, x.inputs)

    @cached_property
    def _edges(self) -> Ints:
        first = np.searchsorted(self.grid, self.frequency - self.channel / 2)
        return np.concatenate([[0], first[1:], [len(self.grid)]])

    @cached_property
    def _to_windows(self) -> LocalWeights:
        """The three sub-bands of a lone window give no steady slope, so all channels share it."""
        at = np.full(self.count, self.centres[1]) if self.lone else self.frequency
        return local_line(self.centres, at, 3)


def channel_ratio(in_channel: Floats, in_window: Uncertain) -> Uncertain:
    """The ratio of a mean over each channel to the `resolved` mean over its window."""
    ratio = in_window * (in_channel / in_window.value**2)
    return Uncertain(ratio.value, {k: v for k, v in ratio.parts.items() if k.source is IN_CHANNEL})


def rows_of(windows: Windows, channel: float | str | None, window_given: bool) -> Windows:
    """The rows that the option `channel` asks for. "auto" resolves a band that is one window."""
    if not isinstance(channel, str):
        return Channels.within(windows, channel) if channel else windows
    resolves = windows.lone and not window_given and MIN_SUBBAND * windows.step <= DEFAULT_CHANNEL
    channels = Channels.within(windows, DEFAULT_CHANNEL)
    return channels if resolves and channels.count > 1 else windows
