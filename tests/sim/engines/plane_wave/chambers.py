"""A small chamber in which τ/t_H is 0.004, and the bare matrix in units of its mean power."""

import numpy as np

from vrc.sim import Scenario
from vrc.sim.engines.base import make_engine
from vrc.sim.model import Model

TAU = 200e-9
BASE = Scenario.from_dict(
    {
        "engine": "plane-wave",
        "plan": {"start": 2.0e9, "stop": 2.1e9, "points": 401, "angles": 48},
        "chamber": {"size": [3.0, 2.5, 2.0], "tau": TAU},
        "stirrer": {"independent_angles": 24},
        "antennas": [{"efficiency": 1}, {"efficiency": 1}],
        "analyser": {"noise": False},
    }
)


def engine_of(changes=None, seed=0):
    scenario = BASE.replace(changes or {})
    return make_engine(Model(scenario, scenario.make_plan().frequency), seed)


def normalised(engine, states=None):
    """S₀[state, entry, frequency] over √(τ/t_H), for the plan's states by default."""
    model = engine.model
    bare = engine.bare(states or model.scenario.make_plan().states)
    return bare / np.sqrt(model.tau / model.heisenberg)


def assert_mean(samples, expected, *, resolves):
    """The mean over independent samples is within four standard errors, which are small."""
    samples = np.asarray(samples)
    error = samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
    assert (abs(samples.mean(axis=0) - expected) <= 4 * error + 1e-5).all(), samples.mean(axis=0)
    assert (4 * error < resolves).all(), error
