"""Small chambers for the cavity engine's tests."""

import numpy as np

from vrc.sim import Scenario
from vrc.sim.engines.cavity.engine import CavityEngine
from vrc.sim.model import Model

SMALL = Scenario.from_dict(
    {
        "engine": "cavity",
        "plan": {"start": "2.19GHz", "stop": "2.21GHz", "points": 64, "angles": 4},
        "chamber": {"volume": 1.0, "tau": "120ns"},
        "stirrer": {"independent_angles": 12, "unstirred_share": 0.3},
        "antennas": [{"efficiency": 1.0}, {"efficiency": 1.0}],
        "analyser": {"noise": False},
    }
)
METHODS = ("exact", "fast")


def engine(method="auto", changes=None, seed=0):
    scenario = SMALL.replace({"cavity.method": method, **(changes or {})})
    plan = scenario.plan
    return CavityEngine(Model(scenario, np.linspace(plan.start, plan.stop, plan.points)), seed)


def turns(method, changes, seeds):
    """An engine, and the bare matrix of each seed as [seed, position, angle, entry, frequency]."""
    runs = []
    for seed in range(seeds):
        cavity = engine(method, changes, seed)
        scenario = cavity.model.scenario
        s = cavity.bare(scenario.make_plan().states)
        runs.append(s.reshape(-1, scenario.plan.angles, *s.shape[1:]))
    return cavity, np.array(runs)


def mean_and_error(samples):
    samples = np.asarray(samples)
    return samples.mean(axis=0), samples.std(axis=0, ddof=1) / np.sqrt(len(samples))


def assert_mean(samples, expected, precision, model_error=0.0):
    """Within four standard errors, which must be below `precision` for the test to mean much."""
    mean, error = mean_and_error(samples)
    assert np.all(error < precision), error
    assert np.all(abs(mean - expected) < 4 * error + model_error), (mean, expected, error)
