"""Motors that restart, lose their zero, turn one way, or come in pairs."""

import math
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from tests.hw.rig import TURN, Toy, assert_true_to_the_toy, codes, serving
from vrc import Plan, VrcError, acquire, hw
from vrc.core.notices import collect
from vrc.hw.emulator import SECOND_STIRRER_WEIGHT
from vrc.hw.transcripts.replay import replay

SIX = Plan.turns(1e9, 2e9, 11, angles=6)
TWICE = Plan.turns(1e9, 2e9, 11, angles=3, positions=[(0, 0), (1, 0)])


def run(path, plan=SIX, stop_after=0, timeout=30, **flags):
    """Measure. A dropped connection shows only as a time-out, which applies after the set-up."""
    bench = hw.InstrumentBench.load(path, retries=6)

    def progress(done, _):
        bench.stirrer.link.timeout = timeout
        if done == stop_after:
            raise KeyboardInterrupt

    with collect() as notices:
        campaign = hw.measure(bench, plan, path.with_name("run.h5"), progress=progress, **flags)
    return campaign, codes(notices)


def interrupt(path, after=4):
    with pytest.raises(KeyboardInterrupt):
        run(path, stop_after=after)


@pytest.mark.parametrize(
    ("motors", "fault"),
    [("arduino", "drop:4"), ("arduino", "reset:2"), ("teseq", "reset:3"), ("teseq", "zero:4")],
)
def test_a_motor_that_lost_its_zero_is_homed(tmp_path, motors, fault):
    with serving(tmp_path, SIX, motors=motors, faults=[f"stirrer:{fault}"]) as (_, path):
        campaign, reported = run(path, timeout=0.25 if "drop" in fault else 30)
    assert_true_to_the_toy(campaign, SIX)
    assert "motor-homed" in reported
    replay(tmp_path / "run.h5.transcript")


@pytest.mark.parametrize(
    ("motors", "fault", "message"),
    [
        ("template", "reset:4", "reads 0 deg, but was left between 120 and 180 deg"),
        ("template", "reset:2", "reads 0 deg after an interruption"),
        ("innco", "zero:4", "reads 0 deg, but was left at 120 deg"),
        ("ets-lindgren", "jog:4", "reads 137 deg, but was left at 120 deg"),
    ],
)
def test_a_motor_that_cannot_be_homed_ends_the_run(tmp_path, motors, fault, message):
    with serving(tmp_path, SIX, motors=motors, faults=[f"stirrer:{fault}"]) as (emulator, path):
        with pytest.raises(VrcError, match=f"{message}.*homed=True"):
            run(path)
        if "jog" not in fault:
            with pytest.raises(VrcError, match="zero may be lost"):
                run(path, resume=True)
        emulator._stirrer.home()  # by the operator
        assert_true_to_the_toy(run(path, resume=True, homed=True)[0], SIX)


def test_a_board_that_restarts_while_it_rests_at_zero_is_homed_too(tmp_path):
    with serving(tmp_path, SIX, motors="arduino") as (emulator, path), collect() as notices:
        bench = hw.InstrumentBench.load(path)
        with closing(bench):
            bench.prepare(SIX)
            bench.move(SIX.states[0])
            emulator._stirrer.seek(3)
            bench.stirrer.link.close()
            np.testing.assert_array_equal(bench.take(SIX.states)[0], acquire(Toy(), SIX).s)
    assert codes(notices) == ["device-displaced", "motor-homed"]


def test_a_serial_board_is_given_time_to_start_and_is_homed_on_resuming(tmp_path):
    with serving(tmp_path, SIX, motors="arduino", pace=2e-3) as (emulator, path):
        interrupt(path)
        assert emulator._stirrer.shaft() == 180
        assert_true_to_the_toy(run(path, resume=True)[0], SIX)


def test_a_board_that_gives_no_sign_of_being_ready_gets_all_its_time(tmp_path):
    with serving(tmp_path, SIX, motors="arduino", pace=1e-2) as (emulator, path):
        lines = [x for x in path.read_text().splitlines() if not x.startswith(("ready", "startup"))]
        path.write_text("\n".join([*lines, "startup = 1.5"]))
        assert hw.dry_run(hw.InstrumentBench.load(path), SIX)["stirrer"] == "template"
        assert emulator._stirrer.restarts == 1
        path.write_text("\n".join([*lines, "timeout = 0.1"]))
        with pytest.raises(VrcError, match="The stirrer failed"):
            hw.dry_run(hw.InstrumentBench.load(path), SIX)


def test_a_motor_that_was_moved_between_two_runs_is_only_noted(tmp_path):
    with serving(tmp_path, SIX) as (emulator, path):
        interrupt(path)
        emulator._stirrer.seek(33)
        campaign, reported = run(path, resume=True)
    assert_true_to_the_toy(campaign, SIX)
    assert reported == ["motor-moved"]


def test_a_zero_lost_between_the_check_and_the_first_move_is_found(tmp_path):
    with serving(tmp_path, SIX, faults=["stirrer:zero:6"]) as (_, path):
        interrupt(path)  # a trial sweep and four more; the sixth is the next trial
        with pytest.raises(VrcError, match="zero may be lost"):
            run(path, resume=True)


def test_a_reading_of_zero_proves_nothing_on_resuming(tmp_path):
    with serving(tmp_path, TURN, motors="template") as (emulator, path):
        with pytest.raises(KeyboardInterrupt):
            run(path, TURN, stop_after=1)  # between two loads, at 0 degrees
        emulator._stirrer.seek(300)  # for another measurement
        emulator._stirrer.restart()
        with pytest.raises(VrcError, match="reads 0 deg after an interruption"):
            run(path, TURN, resume=True)
        emulator._stirrer.home()
        assert_true_to_the_toy(run(path, TURN, resume=True, homed=True)[0], TURN)


def test_a_reading_of_zero_proves_nothing_after_a_reconnection(tmp_path):
    with serving(tmp_path, TURN, motors="template") as (emulator, path), collect():
        bench = hw.InstrumentBench.load(path)
        with closing(bench), pytest.raises(VrcError, match="reads 0 deg after an interruption"):
            bench.prepare(TURN)
            bench.take(TURN.states[:1])
            emulator._stirrer.seek(3)  # without current, the shaft is free
            emulator._stirrer.restart()
            bench.take(TURN.states[1:2])


def test_homed_does_not_cover_a_zero_that_is_lost_afterwards(tmp_path):
    with serving(tmp_path, SIX, faults=["stirrer:zero:6"]) as (_, path):
        interrupt(path)
        with pytest.raises(VrcError, match="zero may be lost"):
            run(path, resume=True, homed=True)


def test_a_lost_zero_is_not_hidden_by_a_move_to_a_likely_place(tmp_path):
    with serving(tmp_path, SIX) as (emulator, path):
        interrupt(path, after=1)
        motor, vna = emulator._stirrer, emulator._devices["analyser"]
        motor.seek(60)  # it had finished the next move

        def during_the_trial_sweep(_):
            motor.lose_zero()
            motor.seek(17)
            vna.on_trigger = lambda _: None

        vna.on_trigger = during_the_trial_sweep
        with pytest.raises(VrcError, match="reads 17 deg, but was left at 60 deg"):
            run(path, resume=True)


def test_a_run_is_not_resumed_with_another_way_to_find_the_zero(tmp_path):
    with serving(tmp_path, SIX, motors="template") as (_, path):
        interrupt(path)
        path.write_text(path.read_text() + 'home = "HOME"\n')
        with pytest.raises(VrcError, match="cannot be resumed: instruments stirrer home"):
            run(path, resume=True)


def test_a_zero_lost_before_the_first_move_of_a_new_run_is_found(tmp_path):
    with serving(tmp_path, SIX, faults=["stirrer:zero:1"]) as (emulator, path):
        emulator._stirrer.seek(17)
        with pytest.raises(VrcError, match="reads 0 deg, but was at 17 deg at first"):
            run(path)


@pytest.mark.parametrize("keeps_zero", [False, True])
def test_a_motor_with_no_position_is_not_trusted_after_a_reconnection(tmp_path, keeps_zero):
    keys = {"stirrer": f"keeps_zero = {str(keeps_zero).lower()}"}
    with serving(tmp_path, SIX, keys=keys, motors="template", faults=["stirrer:drop:3"]) as (
        _,
        path,
    ):
        path.write_text(path.read_text().replace('position = "POS?"', ""))
        if keeps_zero:
            assert_true_to_the_toy(run(path, timeout=0.25)[0], SIX)
        else:
            with pytest.raises(VrcError, match="cannot report its position"):
                run(path, timeout=0.25)


def test_an_ets_2090_moves_again_after_an_old_error(tmp_path):
    keys = {"stirrer": "stall_time = 0.05"}
    with serving(tmp_path, SIX, keys=keys, motors="ets-lindgren") as (emulator, path):
        emulator._stirrer.errors = 32
        campaign, reported = run(path)
    assert_true_to_the_toy(campaign, SIX)
    assert reported == ["motor-fault-cleared"]


@pytest.mark.parametrize("motors", ["emcenter", "maturo-fcu", "teseq"])
def test_a_wrong_line_ending_gets_no_answer(tmp_path, motors):
    with serving(tmp_path, SIX, motors=motors) as (_, path):
        lines = [x for x in path.read_text().splitlines() if not x.startswith("line_ending")]
        path.write_text("\n".join([*lines, 'line_ending = "\\n"', "timeout = 0.05"]))
        with pytest.raises(VrcError, match=r"no whole reply.*line_ending"):
            hw.dry_run(hw.InstrumentBench.load(path), SIX)


@pytest.mark.parametrize("motors", ["innco", "template"])
def test_arriving_from_one_side_takes_out_the_backlash(tmp_path, motors):
    for direction, exact in (("any", False), ("forward", True)):
        keys = {"stirrer": f'direction = "{direction}"'}
        with serving(tmp_path, TWICE, keys=keys, motors=motors) as (emulator, path):
            emulator._stirrer.backlash = 0.25
            campaign = acquire(hw.InstrumentBench.load(path), TWICE)
        assert np.array_equal(campaign.s, acquire(Toy(), TWICE).s) == exact


@pytest.mark.parametrize("direction", ["forward", "backward"])
@pytest.mark.parametrize("motors", ["ets-lindgren", "template"])
def test_an_endless_stirrer_never_reverses(tmp_path, motors, direction):
    keys = {"stirrer": f'direction = "{direction}"\nendless = true'}
    with serving(tmp_path, TWICE, keys=keys, motors=motors) as (emulator, path):
        emulator._stirrer.backward = direction == "backward"
        campaign, _ = run(path, TWICE)
    assert_true_to_the_toy(campaign, TWICE)
    assert emulator._stirrer.reversals == 0
    assert campaign.log["angle_reached_deg"].tolist() == [0, 120, 240] * 2


@pytest.mark.parametrize(
    ("key", "first", "second"),
    [
        ("ratio = 2.5", [0, 60, 120, 180, 240, 300], [0, 150, 300, 90, 240, 30]),
        ("grid = 2", [0, 120, 240] * 2, [0, 0, 0, 180, 180, 180]),
    ],
)
def test_two_stirrers_move_together_or_in_a_grid(tmp_path, key, first, second):
    with serving(tmp_path, SIX, keys={"second_stirrer": key}, stirrers=2) as (_, path):
        interrupt(path)
        text = path.read_text()
        path.write_text(text.replace(key, "ratio = -1"))
        with pytest.raises(VrcError, match="cannot be resumed: second_stirrer"):
            run(path, resume=True)
        path.write_text(text)
        campaign, reported = run(path, resume=True)
    assert (campaign.states, reported) == (SIX.states, [])
    assert campaign.log["angle_reached_deg"].tolist() == first
    assert campaign.log["second_angle_reached_deg"].tolist() == second
    ahead = [math.remainder(b - a, 360) for a, b in zip(first, second, strict=True)]
    seen = (np.array(first) + SECOND_STIRRER_WEIGHT * np.array(ahead)) % 360
    states = [replace(state, angle=angle) for state, angle in zip(SIX.states, seen, strict=True)]
    np.testing.assert_array_equal(campaign.s, acquire(Toy(), replace(SIX, states=states)).s)


@pytest.mark.parametrize("angles", [35, 49, 70, 77, 700])
def test_every_pair_of_a_grid_is_visited_once_despite_rounding(angles):
    plan = Plan.turns(1e9, 2e9, 2, angles=angles)
    still = type("Still", (hw.Positioner,), {"move": lambda _, target: target})
    bench = hw.InstrumentBench(Toy(), still(), second_stirrer=still(), stirrer_grid=7)
    second, first = ([axis.target(s) for s in plan.states] for axis in bench._wire_up(plan))
    np.testing.assert_allclose(second, np.repeat(np.arange(7) * 360 / 7, angles // 7))
    np.testing.assert_allclose(first, np.tile(np.arange(angles // 7) * 2520 / angles, 7), atol=1e-6)
    with pytest.raises(VrcError, match="multiple of 7"):
        bench.order(SIX)
