"""What is to be measured: states of the chamber, and the plan that orders them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .errors import VrcError
from .limits import check_size
from .types import Floats


@dataclass(frozen=True, slots=True)
class State:
    """Everything that moves or switches between two sweeps.

    Attributes:
        angle: The stirrer's angle in degrees.
        positions: For each port's antenna, the number of its position, from 0. The bench
            knows what place a number stands for.
        aut_position: The same for the unconnected antennas under test, which move together.
        load: The name of the load on those antennas, or "" where there is none.
        repeat: 0, or a count that tells apart sweeps of one and the same state.
    """

    angle: float = 0.0
    positions: tuple[int, ...] = (0, 0)
    aut_position: int = 0
    load: str = ""
    repeat: int = 0

    @property
    def placement(self) -> tuple[int, ...]:
        """Where all antennas stand. Sweeps of one placement and load form a stirrer turn."""
        return (*self.positions, self.aut_position)


@dataclass(frozen=True)
class Plan:
    """A linear frequency grid in hertz, and the states to sweep, in order."""

    start: float
    stop: float
    points: int
    states: tuple[State, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "states", tuple(self.states))
        if not 0 < self.start < self.stop < np.inf or self.points < 2:
            raise VrcError("A plan needs 0 < start < stop, and at least 2 points.")
        if len({len(state.positions) for state in self.states}) != 1:
            raise VrcError("A plan needs at least one state, each with one position per port.")
        check_size("plan", points=self.points, ports=self.ports, states=len(self.states))

    @classmethod
    def turns(
        cls,
        start: float,
        stop: float,
        points: int,
        *,
        angles: int = 72,
        positions: Sequence[Sequence[int]] = ((0, 0),),
        aut_positions: int = 1,
        loads: Sequence[str] = ("",),
    ) -> "Plan":
        """One full stirrer turn of `angles` equal steps for each placement of the antennas.

        `positions` lists the positions of the ports' antennas: `[(p, p) for p in range(12)]`
        moves two antennas twelve times. Each is combined with every AUT position. Loads are
        the innermost loop, so the stirrer stands still between them; naming a load twice
        repeats its sweep, which measures noise and drift.
        """
        check_size("plan", states=angles * len(positions) * aut_positions * len(loads))
        states = [
            State(360 * step / angles, tuple(place), aut, load, list(loads[:i]).count(load))
            for aut in range(aut_positions)
            for place in positions
            for step in range(angles)
            for i, load in enumerate(loads)
        ]
        return cls(start, stop, points, tuple(states))

    @property
    def frequency(self) -> Floats:
        """The grid, in hertz."""
        return np.linspace(self.start, self.stop, self.points)

    @property
    def ports(self) -> int:
        """How many antennas are connected to the analyser."""
        return len(self.states[0].positions)
