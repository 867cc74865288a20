"""Plans for estimators whose error is a known function of the plan, and for a real one."""

from functools import partial

import numpy as np
import pytest

import vrc
from tests.studies.tools import ETA, ROOM, dice
from vrc.sim import Scenario
from vrc.studies import BenchTime, Estimator, Figures, plan_measurement
from vrc.studies.planning import _windows
from vrc.studies.search import PlanSearch, TriedDesign

NARROW = ROOM.replace({"plan.stop": "2.22GHz", "stirrer.independent_angles": 8})
plan = partial(plan_measurement, NARROW, workers=1, max_positions=8, trials=40)


def rmse(positions, bias):
    return np.hypot(0.06 / np.sqrt(positions), bias)


def by_positions(campaign, bias=0.0):
    """Gains from positions alone. Its 200 windows are independent."""
    positions = len({state.positions for state in campaign.states})
    error = bias + rmse(positions, 0) * dice(campaign).normal(size=200)
    return {"frequency_hz": np.linspace(2.2e9, 2.22e9, 200), "eta_rad_2": ETA + error}


@pytest.mark.parametrize(
    ("bias", "other_u", "positions"), [(0, 0, 3), (0.026, 0, 5), (0, 0.026, 5)]
)
def test_the_plan_is_the_quickest_that_holds(bias, other_u, positions):
    advice = plan(0.0385, Estimator(by_positions, bias=bias), other_u=other_u)
    assert rmse(positions, bias + other_u) < 0.0385 < rmse(positions - 1, bias + other_u)
    assert advice.reached and advice.figures.trials == 40
    assert (advice.scenario.plan.positions, advice.scenario.plan.angles) == (positions, 4)
    assert advice.uncertainty == pytest.approx(rmse(positions, bias + other_u), rel=0.04)
    assert advice.seconds == BenchTime().of(advice.scenario)


@pytest.mark.parametrize(
    ("estimator", "said"),
    [
        (Estimator(by_positions, bias=0.03), "The bias of +0.03"),
        (by_positions, "The scatter of 0.02"),
        (lambda campaign: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_out_of_reach_says_why(estimator, said):
    advice = plan(0.01, estimator, trials=8)
    assert not advice.reached and said in advice.reason and said in repr(advice)


def test_a_real_method_meets_its_plan_in_a_study_of_its_own():
    advice = plan_measurement(ROOM, 0.05, trials=12, max_positions=4, workers=1)
    assert advice.reached and advice.scenario.plan.positions > 1  # fixed, the bias is 0.06
    check = vrc.study(advice.scenario, trials=20, seed=77, workers=1).row(
        "eta_rad_2", over="window"
    )
    assert 0.02 < check.rmse < 0.05 + 2 * check.rmse_u


def test_a_window_that_would_blur_the_efficiency_is_narrowed():
    notch = {"resonance": "2.3GHz", "bandwidth": "40MHz", "centre": 0.3, "far": 0.8}
    assert _windows(ROOM, 100e6, 0.02) == [100e6]
    assert _windows(ROOM.replace({"antennas.2.efficiency": notch}), 100e6, 0.02)[1] == 50e6


def test_bench_time():
    turn = Scenario.load("esycom").replace({"plan.points": 10001, "plan.positions": 1})
    assert BenchTime(position=0).of(turn) == pytest.approx(600, abs=1)
    times = BenchTime(angle=1, point=1e-3, load=2, position=30, aut=100)
    expected = 9 * (30 + 72 * (1 + 2 * (10.001 + 2))) + 2 * 100
    assert times.of(Scenario.load("langevin-contactless")) == pytest.approx(expected)
    with pytest.raises(vrc.VrcError, match="0 seconds or more"):
        BenchTime(angle=-1)


def test_a_method_that_never_gives_the_quantity_says_so_once():
    advice = plan(0.1, lambda campaign: {"tau_s": 2e-7}, trials=8, max_positions=1)
    assert repr(advice).endswith("The estimator gave no eta_rad_2. Choose a quantity among tau_s.")
    assert advice.warnings == ()


@pytest.mark.parametrize(("errors", "confirmed"), [(1.8, False), (2.0, True)])
def test_a_confirmation_allows_for_few_trials(monkeypatch, errors, confirmed):
    def read(search, design, estimator, tally, seed):
        figures = Figures("x", bias=0, std=0.1, rmse=0.1 - errors * 0.01, rmse_u=0.01, trials=8)
        return TriedDesign(design, estimator, figures, 0, ())

    monkeypatch.setattr(PlanSearch, "_read", read)
    # Student's t for 8 trials is 1.89, where many trials would need 1.64.
    assert plan(0.1, lambda campaign: ETA, trials=8, max_positions=1).reached == confirmed
