"""What has happened since the calibration, which decides when each error is drawn anew."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from vrc.core.plan import State
from vrc.core.types import Complexes, Ints
from vrc.sim import normals, seeding
from vrc.sim.scenario.scenario import Scenario

from .earlier import Earlier


@dataclass(frozen=True)
class Events:
    """For consecutive sweeps between which no antenna moves: how often each thing has happened.

    Attributes:
        moves: For each port, the moves of its cable.
        stops: For each sweep, the stops of the stirrer, and `throws` those of the switch.
        walks: [sweep, walk]. Random walks whose real and imaginary parts each change by 1 r.m.s.
            in an hour. There is one for each port, and a last one for the room.
    """

    states: Sequence[State]
    moves: list[int]
    stops: Ints
    throws: Ints
    walks: Complexes


class History:
    """Counts the events of one calibration. The counts do not depend on the size of the batches.

    Attributes:
        seed: That of the first campaign. All errors of the laboratory are drawn from it.
        exchanges: For each port, how often its antenna was exchanged before this campaign.
    """

    def __init__(self, scenario: Scenario, seed: int, earlier: Sequence[Earlier]) -> None:
        self.seed = earlier[0].seed if earlier else seed
        self._scenario = earlier[0].scenario if earlier else scenario
        self.exchanges, self._moves = np.zeros((2, scenario.ports), int)
        self._walks = np.zeros((1, scenario.ports + 1), complex)
        self._sweeps = self._stops = self._throws = 0
        self._last: State | None = None
        for each in earlier:
            self._mount(each.scenario)
            list(self.advance(each.states))
        self._mount(scenario)

    def advance(self, states: Sequence[State]) -> Iterator[Events]:
        """Take a sweep in each of these states."""
        for positions, group in groupby(states, lambda state: state.positions):
            run = list(group)
            before = [self._last or run[0], *run]
            self._moves += np.not_equal(positions, before[0].positions)
            pairs = list(zip(before, run, strict=False))
            stops = self._stops + np.cumsum([a.angle % 360 != b.angle % 360 for a, b in pairs])
            throws = self._throws + np.cumsum([a.load != b.load for a, b in pairs])
            self._last, self._stops, self._throws = run[-1], stops[-1], throws[-1]
            yield Events(run, self._moves.tolist(), stops, throws, self._walk(len(run)))

    def _mount(self, scenario: Scenario) -> None:
        """An antenna whose table differs is another antenna, and changing it bends its cable."""
        pairs = zip(self._scenario.antennas, scenario.antennas, strict=False)
        for port, (old, new) in enumerate(pairs):
            self.exchanges[port] += old != new
            self._moves[port] += old != new
        self._scenario = scenario

    def _walk(self, sweeps: int) -> Complexes:
        width, hours = self._walks.shape[1], self._scenario.analyser.sweep_interval / 3600
        steps = gaussians(self.seed, "walk", self._sweeps * width, sweeps * width)
        path = np.concatenate([self._walks[-1:], hours**0.5 * steps.reshape(-1, width)]).cumsum(0)
        self._walks, self._sweeps = path, self._sweeps + sweeps
        return path[:-1]


def gaussians(seed: int, name: str, first: int, count: int) -> Complexes:
    """Some numbers of a named stream. Their real and imaginary parts each have the variance 1."""
    parts = np.empty((2, count), np.float32)
    normals.draw(np.uint64(seeding.key(seed, "lab", name)), int(first), parts[0], parts[1])
    return np.asarray(2**0.5 * parts.T.astype(float, order="C").view(complex)[:, 0])
