"""A Γ that three loads give with a bias has a warning, and its remedy removes the bias."""

import re

import numpy as np
import pytest

import vrc
from vrc.estimators import aut_reflection, differential, multi_load
from vrc.estimators.corrections.load_drift import drift_shapes

pytestmark = pytest.mark.filterwarnings("ignore::vrc.VrcWarning")

GAMMA = -0.2 - 0.55j
LOADS = {"open": 0.95, "short": -0.95, "match": 0.02}
ROOM = vrc.sim.Scenario.load("quick").replace(
    {
        "plan": {"start": 2.2e9, "stop": 2.4e9, "points": 501, "angles": 72, "positions": 1},
        "auts": {"efficiency": 0.7, "reflection": GAMMA},
        "loads": LOADS,
    }
)
WARMING = {"lab": {"drift": {"temperature_k": 1}}}


def doubts(result):
    return [each for each in result.warnings if each.code.startswith("aut-reflection")]


def error_of(result):
    return abs(result.mean("gamma_aut_re")[0] + 1j * result.mean("gamma_aut_im")[0] - GAMMA)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (WARMING, "drifted"),
        ({"lab": {"drift": {"phase_degrees_per_ghz": 2}}}, "drifted"),
        ({"auts.count": 8, "chamber.volume": 5}, "8 were switched together"),
    ],
)
def test_the_warning_names_the_cause_and_the_size_of_the_bias(changes, cause):
    campaign = vrc.simulate(ROOM.replace(changes))
    (warning,) = doubts(found := aut_reflection(campaign, lab={}))
    assert cause in warning
    assert 1 / 2 < float(re.search(r"about ([\d.]+)", warning)[1]) / error_of(found) < 2
    assert doubts(differential(campaign, late_time=True, lab={})) == [warning]
    assert not doubts(differential(campaign, late_time=True, aut_reflection=GAMMA))


def test_a_repeated_load_removes_most_of_the_pull_on_the_efficiency():
    pulls = []
    for order in ([*LOADS], [*LOADS, "open"]):
        campaign = vrc.simulate(ROOM.replace(WARMING | {"plan.loads": order}))
        found, given = (
            differential(campaign, late_time=True, aut_reflection=each) for each in (None, GAMMA)
        )
        pulls.append(abs(found.mean("eta_rad_aut")[0] - given.mean("eta_rad_aut")[0]))
    assert pulls[1] < pulls[0] / 2 and not doubts(found)


def test_a_decay_time_method_warns_too():
    changes = {"auts.count": 8, "loads.stub": "0.95@90"}
    assert "switched together" in doubts(multi_load(vrc.simulate(ROOM.replace(changes))))[0]


@pytest.mark.parametrize("changes", [{}, {"auts.count": 2, "chamber.volume": 100}])
def test_a_small_bias_has_no_warning(changes):
    assert not doubts(aut_reflection(vrc.simulate(ROOM.replace(changes))))


def test_the_derivative_of_a_sweep_does_not_ring_from_its_ends():
    rng, grid = np.random.default_rng(0), np.linspace(2.2e9, 2.4e9, 501)
    delay = rng.exponential(0.08, 300)
    paths = np.exp(-2j * np.pi * np.outer(delay, np.arange(len(grid))))
    sizes = rng.normal(size=(20, len(delay), 2)) @ [1, 1j]
    exact = grid / grid.mean() * (sizes * delay @ paths)
    error = drift_shapes(sizes @ paths, grid, -0.02)[:, 2] - exact
    assert np.mean(abs(error) ** 2) < 0.02 * np.mean(abs(exact) ** 2)
