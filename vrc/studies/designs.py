"""The plans that `vrc plan` chooses among, their bench time, and a model of their error."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass, fields
from itertools import product
from typing import Any

import numpy as np

from vrc.core.errors import VrcError
from vrc.core.types import Bools, Floats
from vrc.sim import Scenario
from vrc.sim.model import Model

_ANGLES = (4, 6, 8, 10, 12, 15, 18, 20, 24, 30, 36, 45, 60, 72, 90, 120, 180, 240, 360, 720)
_DECAYS = (4, 6, 9, 14, 20)
"""The choices of 1/(τ·step): how many decay times fit into the unaliased range of delays."""
_WINDOW_POINTS = 64
"""The least number of frequency points in a window."""
_MODEL_ERROR = 0.03
"""The relative error of the fitted model. It keeps any one design from dominating the fit."""


@dataclass(frozen=True)
class BenchTime:
    """The time that each action takes on a bench, for `plan_measurement`.

    With the defaults, a turn of 72 angles and 10,001 points takes 10 minutes, as in the thesis.
    The division of that time between angles and points is assumed, and so are the other times.

    Attributes:
        angle: Seconds to step the stirrer and let it settle.
        point: Seconds to measure and fetch all parameters at one frequency.
        load: Seconds to switch the load.
        position: Seconds to move the antennas.
        aut: Seconds to mount one antenna under test.

    Examples:
        >>> times = vrc.studies.BenchTime(angle=2.0, point=0.0, position=0.0)
        >>> one_turn = vrc.sim.Scenario.load("quick").replace({"plan.positions": 1})
        >>> times.of(one_turn.replace({"plan.angles": 36}))
        72.0
    """

    angle: float = 5.33
    point: float = 3e-4
    load: float = 0.1
    position: float = 60.0
    aut: float = 120.0

    def __post_init__(self) -> None:
        for field in fields(self):
            if not 0 <= getattr(self, field.name) < math.inf:
                raise VrcError(f"The time for each {field.name} must be 0 seconds or more.")

    def of(self, scenario: Scenario) -> float:
        """The bench time of a scenario's plan.

        Args:
            scenario: The scenario, whose `plan` gives the numbers of angles, points and positions.

        Returns:
            The time in seconds.
        """
        plan, states = scenario.plan, scenario.make_plan().states
        turns = len({state.placement for state in states})
        loads = len(states) // (turns * plan.angles)
        return float(
            bench_seconds(self, plan.angles, turns, plan.points, loads, scenario.auts.count)
        )


def bench_seconds(
    times: BenchTime, angles: Any, turns: Any, points: Any, loads: int, auts: Any
) -> Any:
    sweep = points * times.point + times.load * (loads > 1)
    return turns * (times.position + angles * (times.angle + loads * sweep)) + auts * times.aut


@dataclass(frozen=True)
class Design:
    """The numbers that the search may choose. A larger one costs time, and lowers the error."""

    angles: int
    positions: int
    points: int
    auts: int
    aut_positions: int

    def apply(self, scenario: Scenario) -> Scenario:
        names = ("angles", "positions", "points", "aut_positions")
        changes = {f"plan.{name}": getattr(self, name) for name in names}
        return scenario.replace({**changes, "plan.together": True, "auts.count": self.auts})


class DesignSpace:
    """Every design within the limits, as rows of `table`."""

    def __init__(self, scenario: Scenario, window: float, positions: int, auts: int | None) -> None:
        """`auts` is the most antennas under test, or None where the method uses none."""
        plan, count = scenario.plan, scenario.stirrer.independent_angles
        model = Model(scenario, np.linspace(plan.start, plan.stop, 65))
        span, self._concentration = plan.stop - plan.start, model.concentration
        self._per_decay = span * float(model.tau.max())
        least = _WINDOW_POINTS * span / window
        steps = {1 + 10 * math.ceil(max(k * self._per_decay, least) / 10) for k in _DECAYS}
        self.choices = [
            [angles for angles in _ANGLES if angles <= max(2 * count, 12)],
            list(range(1, 1 + (1 if plan.move == () else positions))),
            sorted(steps),
            list(range(1, auts + 1)) if auts else [scenario.auts.count],
            [n for n in (1, 2, 4) if n <= (positions if auts else 1)],
        ]
        table = np.array(list(product(*self.choices)))
        self.table = table[table[:, 1] * table[:, 4] <= positions]
        self._typical = (count / 2, 2, 9 * self._per_decay, 2, 1)

    def __getitem__(self, row: Any) -> Design:
        return Design(*self.table[row].tolist())

    def survey(self) -> list[Design]:
        """A typical design, and a few that differ from it in one number each."""
        base = self._nearest(self._typical)
        angles, _, points, _, _ = self._typical
        others = [(4, angles / 2, 3 * angles), (1, 6), (0, points / 1.5, 1e9), (1, 1e9), (3,)]
        varied = [[*base[:n], v, *base[n + 1 :]] for n, values in enumerate(others) for v in values]
        varied += [[angles / 2, 1, *base[2:]], [3 * angles, 1, *base[2:]]]
        rows = dict.fromkeys(self._nearest(row) for row in [base, *varied])
        return [Design(*row) for row in rows if (self.table == row).all(axis=1).any()]

    def no_larger(self, design: Design) -> Bools:
        """Which designs have no number larger than this one has, and so cannot be more accurate.

        Fixed antennas are compared only with fixed antennas: if their bias cancels, they are more
        accurate than a few positions.
        """
        alike = (self.table[:, 1] > 1) == (design.positions > 1)
        return np.asarray(alike & (self.table <= astuple(design)).all(axis=1))

    def predict(self, tried: Sequence[Design], rmse: Floats, rmse_u: Floats) -> Floats:
        """Each design's RMSE, from a sum of physical terms with weights of 0 or more.

        The prediction only selects the designs to simulate. It is never reported.
        """
        from scipy.optimize import nnls  # here, as the workers of every study import this module

        terms = self._terms(np.array([astuple(design) for design in tried]))
        error = 2 * rmse * np.hypot(rmse_u, _MODEL_ERROR * rmse) + 1e-300
        scaled = terms / error[:, None]
        size = np.maximum(np.linalg.norm(scaled, axis=0), 1e-300)
        weights = nnls(scaled / size, rmse**2 / error, maxiter=10_000)[0] / size
        return np.asarray(np.sqrt(self._terms(self.table) @ weights))

    def _terms(self, table: Any) -> Floats:
        angles, positions, points, auts, aut_positions = table.T.astype(float)
        counts = {a: a / self._correlated(a) for a in set(angles.tolist())}
        n = np.array([counts[a] for a in angles.tolist()])
        decays, turns, one = points / self._per_decay, positions * aut_positions, angles**0
        # Unstirred power, stirred power, the mean's removal, and the analyser's noise.
        scatter = [one, 1 / n, 1 / n**2, 1 / (angles * decays)]
        scales = list(product([one, np.exp(-decays / 2)], [one, 1 / np.maximum(auts, 1) ** 2]))
        terms = [term * fold * few / turns for term in scatter for fold, few in scales]
        # Subtracting the mean over the positions costs one degree of freedom.
        terms.append((positions > 1) / np.maximum(positions - 1, 1) / aut_positions)
        # More turns do not reduce the biases, or the unstirred power of antennas that stay fixed.
        terms += [one, positions == 1, 1 / positions, 1 / aut_positions, np.exp(-decays)]
        return np.stack(terms, axis=1)

    def _correlated(self, angles: float) -> float:
        """Σρ² over a turn: the number of steps for each independent sample of the power."""
        theta = 2 * np.pi * np.arange(angles) / angles
        return float(np.exp(2 * self._concentration * (np.cos(theta) - 1)).sum())

    def _nearest(self, values: Sequence[float]) -> tuple[int, ...]:
        pairs = zip(self.choices, values, strict=True)
        return tuple(each[np.argmin(abs(np.array(each) - v))] for each, v in pairs)
