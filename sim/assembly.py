"""A scenario's engine, rays, antennas and loads, put together on one frequency grid."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial

import numpy as np

from vrc.core.notices import warn
from vrc.core.plan import State
from vrc.core.types import Complexes, Floats

from . import network, seeding
from .engines.base import make_engine
from .model import KEPT_SCENARIOS, Model
from .rays import Rays
from .scenario.scenario import Scenario

Reading = Callable[[Complexes], tuple[Floats, ...]]
"""From one sweep's bare matrix to the arrays that `network.connect` takes."""

_NO_TRACE_NOISE = np.empty((0, 0), np.float32)


class Assembly:
    """The engine and the antennas on one grid, as `network.connect` takes them."""

    def __init__(self, scenario: Scenario, grid: tuple[float, float, int], seed: int) -> None:
        model = _model(scenario, grid)
        if scenario.target is not None:  # a target changes every diffuse path
            seed = seeding.key(seed, "target")
        elif scenario.plan.aut_positions > 1 and not scenario.auts.count:
            warn(
                "aut-positions-without-aut",
                "plan.aut_positions: there is no antenna under test to move, so each turn only "
                "repeats the one before. Add [auts], or set this to 1.",
                aut_positions=scenario.plan.aut_positions,
            )
        self.grid, self.rays, self.engine = grid, Rays(model), make_engine(model, seed)
        self.loads = scenario.load_reflections(model.frequency)
        connected = self.engine.two_ports()[: model.ports]
        # With no load named, the antennas under test are matched.
        self.reflections = {"": np.zeros(grid[2], complex), **self.loads}
        self.b = {
            name: network.planar(np.array(self.engine.chamber_sides(load)))
            for name, load in self.reflections.items()
        }
        self.a = network.planar(np.array([antenna.a for antenna in connected]))
        through = [connected[i].t * connected[j].t for i, j in model.entries if i < model.ports]
        self.tt = network.planar(np.array(through))

    def readings(self, states: Sequence[State]) -> Iterator[tuple[State, Reading]]:
        """Each state, and how a perfect laboratory reads it."""
        return ((state, partial(self._read, state.load)) for state in states)

    def _read(self, load: str, bare: Complexes) -> tuple[Floats, ...]:
        return bare.view(np.float32), self.b[load], self.a, self.tt, _NO_TRACE_NOISE


@lru_cache(maxsize=KEPT_SCENARIOS)
def _model(scenario: Scenario, grid: tuple[float, float, int]) -> Model:
    return Model(scenario, np.linspace(*grid))
