"""What is to be measured: states of the chamber, and the plan that orders them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .errors import VrcError
from .limits import check_size
from .types import Floats


@dataclass(frozen=True, slots=True)
class State:
    """The state of the chamber during one sweep: everything that moves or is switched.

    Attributes:
        angle: The angle of the stirrer, in degrees.
        positions: For the antenna on each port, the number of its position, counted from 0. The
            bench knows which place each number stands for.
        aut_position: The same for the unconnected antennas under test, which move together.
        load: The name of the load on those antennas, or "" if there is none.
        repeat: 0 for the first sweep of a state, and 1, 2, … for further sweeps of that state.

    Examples:
        >>> vrc.State(angle=45, positions=(3, 3), load="open").placement
        (3, 3, 0)
    """

    angle: float = 0.0
    positions: tuple[int, ...] = (0, 0)
    aut_position: int = 0
    load: str = ""
    repeat: int = 0

    @property
    def placement(self) -> tuple[int, ...]:
        """The positions of all antennas. The sweeps of one placement and load form one turn."""
        return (*self.positions, self.aut_position)


@dataclass(frozen=True)
class Plan:
    """What to measure: a linear frequency grid, and the states of the chamber in order.

    Attributes:
        start: The first frequency, in hertz.
        stop: The last frequency, in hertz.
        points: The number of frequencies.
        states: One `State` for each sweep.

    Examples:
        >>> plan = vrc.Plan(2e9, 3e9, 1001, [vrc.State(angle) for angle in (0, 120, 240)])
        >>> plan.ports, len(plan.frequency)
        (2, 1001)
    """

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
        """Make a plan with one full stirrer turn for each placement of the antennas.

        The loads are the innermost loop, so the stirrer does not move between them.

        Args:
            start: The first frequency, in hertz.
            stop: The last frequency, in hertz.
            points: The number of frequencies.
            angles: The number of equal stirrer steps in one turn.
            positions: For each turn, the position number of the antenna on each port.
            aut_positions: The number of positions of the unconnected antennas under test. Each is
                combined with every entry of `positions`.
            loads: The names of the loads on those antennas. If a name occurs twice, its sweep is
                repeated, which measures noise and drift. Put the other loads between the two, as
                in ("open", "match", "open"): a steady drift is then removed.

        Returns:
            The plan.

        Examples:
            >>> both_move = [(p, p) for p in range(12)]
            >>> len(vrc.Plan.turns(2e9, 3e9, 1001, angles=72, positions=both_move).states)
            864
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
        """The frequency grid, in hertz."""
        return np.linspace(self.start, self.stop, self.points)

    @property
    def ports(self) -> int:
        """How many antennas are connected to the analyser."""
        return len(self.states[0].positions)
