"""A few frequencies of every sweep, which is all that the screening looks at."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from vrc.core.campaign import Campaign, chunk_length
from vrc.core.numbering import keeping_numbers, sweep_numbers
from vrc.core.plan import State
from vrc.core.types import Complexes, Floats, Ints

if TYPE_CHECKING:
    from vrc.core.lab import Lab

Trace = tuple[int, int]
"""The two ports of an S-parameter, numbered from 1."""

MOST_POINTS, FEWEST_POINTS = 256, 32
"""Frequencies of each sweep. 256 independent ones give its level to 0.3 dB."""
_MOST_VALUES = 2**21
"""A long campaign gets fewer frequencies, so that its sample stays near 16 MB."""


@dataclass(frozen=True, eq=False)
class Sample:
    """Some frequencies of some sweeps.

    Attributes:
        values: S[trace, sweep, frequency]. Transmissions come before reflections.
        numbers: The number of each sweep, as `Campaign.select(without=...)` takes it.
        seconds: The time of each sweep, or NaN if it is not known.
    """

    values: Complexes
    traces: tuple[Trace, ...]
    frequency: Floats
    states: tuple[State, ...]
    numbers: Ints
    seconds: Floats
    lab: "Lab | None"
    volume: float | None

    def take(self, rows: Ints) -> "Sample":
        """Some of the sweeps, in this order."""
        if np.array_equal(rows, np.arange(len(self.states))):
            return self
        states = tuple(self.states[row] for row in rows)
        by_sweep = {"numbers": self.numbers[rows], "seconds": self.seconds[rows]}
        return replace(self, values=self.values[:, rows], states=states, **by_sweep)  # type: ignore[arg-type]

    def in_time(self) -> "Sample":
        """In the order of the times, or of the numbers if a time is missing."""
        known = np.isfinite(self.seconds).all()
        return self.take(np.lexsort([self.numbers, self.seconds] if known else [self.numbers]))

    def groups(self, rows: Ints, key: Callable[[State], Hashable]) -> list[Ints]:
        """These rows, split by a property of their states. The order is kept."""
        found = defaultdict(list)
        for row in rows.tolist():
            found[key(self.states[row])].append(row)
        return [np.array(each) for each in found.values()]


def joined(samples: Sequence[Sample]) -> Sample:
    """The samples of the loads of one campaign, as one."""
    if len(samples) == 1:
        return samples[0]
    step = max(len(each.frequency) for each in samples)
    alike = [each for each in samples if len(each.frequency) == step]
    return replace(
        alike[0],
        values=np.concatenate([each.values for each in alike], axis=1),
        states=tuple(state for each in alike for state in each.states),
        numbers=np.concatenate([each.numbers for each in alike]),
        seconds=np.concatenate([each.seconds for each in alike]),
    )


class Sampler:
    """Gathers the sample of a campaign from sweeps that are read, or measured, for another use."""

    def __init__(self, campaign: Campaign, ports: Iterable[int]) -> None:
        ports = sorted(ports)
        pairs = [(i, j) for j in ports for i in ports if campaign.measured[i - 1, j - 1]]
        traces = tuple(sorted(pairs, key=lambda pair: (pair[0] == pair[1], pair[0] < pair[1])))
        count, points = len(campaign), len(campaign.frequency)
        wanted = min(max(_MOST_VALUES // max(count * len(traces), 1), FEWEST_POINTS), MOST_POINTS)
        # A power of two can be split into any number of sub-bands that the screening chooses.
        kept = min(2 ** (wanted.bit_length() - 1), points)
        self._points = (2 * np.arange(kept) + 1) * points // (2 * kept)
        n = campaign.ports
        self._columns = np.array([(self._points * n + i - 1) * n + j - 1 for i, j in traces])
        self._campaign, self._seen = campaign, np.zeros(count, bool)
        self._sample = Sample(
            np.empty((len(traces), count, kept), np.complex64),
            traces,
            campaign.frequency[self._points],
            campaign.states,
            sweep_numbers(campaign),
            np.array(campaign.log.get("time_s", np.full(count, np.nan)), float),
            campaign.lab,
            campaign.volume,
        )

    def add(self, rows: Ints, s: Complexes, seconds: Floats | None = None) -> None:
        """Keep a part of the sweeps S[sweep, frequency, port, port]. Any thread may call this."""
        picked = s.reshape(len(s), -1).take(self._columns, axis=1)
        self._sample.values[:, rows], self._seen[rows] = picked.swapaxes(0, 1), True
        if seconds is not None:
            self._sample.seconds[rows] = seconds

    def tapping(self, campaign: Campaign) -> Campaign:
        """A campaign of the same sweeps, made to add each sweep that is read from it."""
        read = partial(self._read, campaign)
        return replace(campaign, sweeps=keeping_numbers(read, [campaign]))

    def so_far(self) -> Sample:
        """The sample of the sweeps that were added."""
        return self._sample.take(np.flatnonzero(self._seen))

    def whole(self) -> Sample:
        """The sample of all sweeps. Those that were not added are read now."""
        left = np.flatnonzero(~self._seen)
        step = chunk_length(len(self._campaign.frequency), self._campaign.ports)
        for first in range(0, len(left), step):
            self._read(self._campaign, left[first : first + step])
        return self._sample

    def _read(self, campaign: Campaign, rows: Ints) -> Complexes:
        self.add(rows, s := campaign.read(rows))
        return s
