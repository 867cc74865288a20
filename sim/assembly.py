"""A scenario's engine, rays, antennas and loads, put together on one frequency grid."""

from functools import lru_cache

import numpy as np

from . import network, seeding
from .engines.base import make_engine
from .model import Model
from .rays import Rays
from .scenario.scenario import Scenario


class Assembly:
    """The engine and the antennas on one grid, as `network.connect` takes them."""

    def __init__(self, scenario: Scenario, grid: tuple[float, float, int], seed: int) -> None:
        model = _model(scenario, grid)
        if scenario.target is not None:  # a target changes every diffuse path
            seed = seeding.key(seed, "target")
        self.grid, self.rays, self.engine = grid, Rays(model), make_engine(model, seed)
        self.loads = scenario.load_reflections(model.frequency)
        two_ports = self.engine.two_ports()
        connected, auts = two_ports[: model.ports], two_ports[model.ports :]
        # With no load named, the antennas under test are matched.
        self.reflections = {"": np.zeros(grid[2], complex), **self.loads}
        self.b = {
            name: network.planar(
                np.array([c.b for c in connected] + [a.loaded(load) for a in auts])
            )
            for name, load in self.reflections.items()
        }
        self.a = network.planar(np.array([antenna.a for antenna in connected]))
        through = [connected[i].t * connected[j].t for i, j in model.entries if i < model.ports]
        self.tt = network.planar(np.array(through))


@lru_cache(maxsize=1)  # the trials of a study differ only in their seed
def _model(scenario: Scenario, grid: tuple[float, float, int]) -> Model:
    return Model(scenario, np.linspace(*grid))
