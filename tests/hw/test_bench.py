"""The bench over devices of a user's own."""

import io
from dataclasses import replace

import numpy as np
import pytest

from tests.hw.rig import LOADS, PLAN, TURN, Toy, assert_true_to_the_toy
from vrc import Plan, VrcError, VrcWarning, acquire, hw
from vrc.hw.drivers.manual import Manual


class Rail(hw.Positioner):
    def __init__(self, error=0.0, places=None):
        self.error, self.places, self.calls = error, places, []

    def move(self, target):
        self.calls.append(target)
        return target + self.error

    def stop(self):
        self.calls.append("stop")

    def seconds(self, start, target):
        return 1000 * abs(target - start)


class Flat(hw.Analyser):
    def __init__(self, sweep=None):
        self.s = np.zeros((11, 2, 2)) if sweep is None else sweep

    def sweep(self):
        return self.s


def test_a_virtual_chamber_follows_the_angle_that_a_real_stirrer_reached():
    stirrer = Rail(error=0.25)
    campaign = acquire(hw.InstrumentBench(Toy(), stirrer), TURN)
    assert stirrer.calls == [0, 90, 180, 270, "stop"]  # still while the loads change
    assert campaign.states == TURN.states
    reached = [replace(state, angle=state.angle + 0.25) for state in TURN.states]
    assert campaign.log["angle_reached_deg"].tolist() == [state.angle for state in reached]
    np.testing.assert_array_equal(campaign.s, acquire(Toy(), replace(TURN, states=reached)).s)
    assert campaign.truth is None


def test_what_is_known_of_the_chamber_goes_into_the_campaign():
    bench = hw.InstrumentBench(Toy(), size=(1, 2, 3), loads={"open": 0.9}, auts=2)
    campaign = acquire(bench, TURN)
    assert (campaign.volume, campaign.auts, campaign.loads["open"].tolist()) == (6, 2, [0.9] * 11)


def test_one_carrier_moves_two_antennas_to_its_places():
    rail = Rail(places=[10, 35])
    plan = Plan.turns(1e9, 2e9, 11, angles=2, positions=[(0, 0), (1, 1)])
    campaign = acquire(hw.InstrumentBench(Toy(), positioners={1: rail, 2: rail}), plan)
    assert rail.calls == [10, 35, "stop"]
    assert campaign.log["place_reached_1"].tolist() == [10, 10, 35, 35]


RAIL = Rail()


@pytest.mark.parametrize(
    ("analyser", "parts", "message"),
    [
        (Flat(), {"stirrer": None}, r"turns the stirrer.*\[stirrer\]"),
        (Flat(), {}, r"changes the load.*\[switch\]"),
        (Flat(), {"switch": Manual("")}, "moves antenna 1"),
        (Flat(), {"switch": Manual(""), "positioners": {1: RAIL}}, "moves the antenna under test"),
        (Toy(), {"positioners": {3: RAIL}}, "carries antenna 3"),
        (Toy(), {"positioners": {1: RAIL, 2: RAIL}}, "moves them apart"),
        (Toy(), {"positioners": {1: Rail(places=[5])}}, "has 1 places, but the plan needs 2"),
        (Toy(), {"loads": {"open": [1, 1]}}, "one for each of 11 points"),
    ],
)
def test_a_bench_that_cannot_run_the_plan_moves_nothing(analyser, parts, message):
    stirrer = Rail()
    with pytest.raises(VrcError, match=message):
        acquire(hw.InstrumentBench(analyser, **{"stirrer": stirrer} | parts), PLAN)
    assert stirrer.calls == RAIL.calls == []


@pytest.mark.parametrize(
    "sweep", [np.zeros((11, 4)), *(np.full((11, 2, 2), x) for x in (np.nan, 9.91e37, 0))]
)
def test_the_trial_sweep_finds_a_bad_analyser_before_the_first_move(sweep):
    stirrer = Rail()
    with pytest.raises(VrcError, match=r"The analyser.* gave"):
        acquire(hw.InstrumentBench(Flat(sweep), stirrer, switch=Manual(""), retries=0), TURN)
    assert stirrer.calls == []


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_every_motor_is_stopped_whatever_happens(error):
    class Broken(Rail):
        def move(self, target):
            raise error

        def stop(self):
            raise TimeoutError("no answer")

    rail = Rail()
    with pytest.raises(error), pytest.warns(VrcWarning, match="STOP THE STIRRER BY HAND"):
        acquire(hw.InstrumentBench(Toy(), Broken(), {1: rail}), PLAN)
    assert rail.calls == [0, "stop"]


def test_a_device_that_comes_back_as_another_is_refused():
    class Swapped(Rail):
        opened = 0

        def open(self):
            self.opened += 1

        def describe(self):
            return {"identity": f"serial {self.opened}"}

        def move(self, target):
            raise TimeoutError

    with pytest.raises(VrcError, match=r"serial 1.*serial 2"), pytest.warns(VrcWarning):
        acquire(hw.InstrumentBench(Toy(), Swapped()), TURN)


def test_manual_moves_are_ordered_to_prompt_least(tmp_path, monkeypatch, capsys):
    plan = Plan.turns(
        1e9, 2e9, 11, angles=2, positions=[(0, 0), (1, 0), (2, 0)], aut_positions=4, loads=LOADS
    )
    monkeypatch.setattr("sys.stdin", io.StringIO("\n" * 100))
    hands = {1: Manual("One to {}"), "aut": Manual("AUT to {}")}
    bench = hw.InstrumentBench(Toy(), positioners=hands)
    # Two to begin, and one for each further arrangement. The plan's own order needs 16.
    assert hw.dry_run(bench, plan)["prompts"] == 2 + 3 * 4 - 1
    campaign = hw.measure(bench, plan, tmp_path / "run.h5")
    assert capsys.readouterr().err.count("press Enter") == 13
    assert sorted(campaign.states, key=plan.states.index) == list(plan.states)
    assert [state.load for state in campaign.states] == [*LOADS] * 24
    assert_true_to_the_toy(campaign, bench.order(plan))


def test_a_manual_stirrer_becomes_the_outer_loop():
    bench = hw.InstrumentBench(Toy(), Manual("{}"), {1: Rail()})
    assert hw.dry_run(bench, PLAN)["prompts"] == 3


def test_a_prompt_that_nobody_can_answer_is_an_error(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO(""))
    with pytest.raises(VrcError, match="nobody can answer"):
        acquire(hw.InstrumentBench(Toy(), switch=Manual("{}")), TURN)


def test_a_dry_run_adds_up_the_moves_and_makes_none():
    stirrer = Rail()
    found = hw.dry_run(hw.InstrumentBench(Toy(), stirrer), PLAN)
    assert (found["stirrer"], found["sweeps"], stirrer.calls) == ("Rail", 36, [])
    assert found["duration_s"] == pytest.approx(1000 * 240 * (4 + 3), rel=0.01)
