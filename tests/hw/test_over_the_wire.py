"""Drivers and emulator together, over real loopback sockets."""

from dataclasses import replace
from itertools import cycle

import numpy as np
import pytest

import vrc
from tests.hw.rig import PLAN, TURN, Client, assert_true_to_the_toy, serving
from vrc import Plan, VrcError, VrcWarning, acquire, hw
from vrc.hw.emulator import ANALYSERS, MOTORS
from vrc.hw.transcripts.replay import replay

load = hw.InstrumentBench.load


@pytest.mark.filterwarnings("error::vrc.VrcWarning")
@pytest.mark.parametrize(
    ("analyser", "motors", "switch"),
    list(zip(cycle(ANALYSERS), MOTORS, cycle(["mini-circuits", "template"]))),
)
def test_every_device_gives_the_non_reciprocal_chamber(tmp_path, analyser, motors, switch):
    with serving(tmp_path, analyser=analyser, motors=motors, switch=switch) as (emulator, path):
        device = emulator._devices["analyser"]
        before = dict(device.values)
        campaign = hw.measure(load(path), PLAN, tmp_path / "run.h5")
    assert_true_to_the_toy(campaign, PLAN)
    assert campaign.log["angle_reached_deg"].tolist() == [state.angle for state in PLAN.states]
    assert device.running()
    if hasattr(device, "catalogue"):
        assert (device.catalogue().count(","), device.selected()) == (1, "S11")
    assert {k for k in before if device.values[k] != before[k] and "trace " not in k} == set()
    files = sorted(file.name for file in tmp_path.iterdir())
    assert files == ["bench.toml", "run.h5", "run.h5.transcript"]
    assert replay(tmp_path / "run.h5.transcript")["commands"] > 36 * 8


@pytest.mark.parametrize("analyser", ANALYSERS)
def test_a_measured_campaign_equals_the_simulated_one(tmp_path, analyser):
    small = {"plan.angles": 4, "plan.positions": 2, "analyser.noise": False}
    scenario = vrc.sim.Scenario.load("quick").replace(small)
    plan, simulated = scenario.make_plan(), vrc.simulate(scenario)
    with serving(tmp_path, plan, vrc.sim.VirtualBench(scenario), analyser=analyser) as (_, path):
        measured = acquire(load(path), plan)
    assert measured.states == simulated.states
    np.testing.assert_array_equal(measured.frequency, simulated.frequency)
    np.testing.assert_array_equal(measured.s, simulated.s)


@pytest.mark.parametrize("analyser", ["keysight-pna", "anritsu-vectorstar"])
def test_ports_can_be_chosen_in_any_order(tmp_path, analyser):
    three = Plan.turns(1e9, 2e9, 11, angles=2, positions=[(0, 0, 0)])
    keys = {"analyser": "ports = [3, 1]\npower_dbm = -3\nif_bandwidth = '2kHz'"}
    with serving(tmp_path, three, keys=keys, analyser=analyser) as (emulator, path):
        measured = acquire(load(path), Plan.turns(1e9, 2e9, 11, angles=2))
        chamber = emulator._devices["analyser"].chamber._bench
    np.testing.assert_array_equal(measured.s, acquire(chamber, three).select(ports=[3, 1]).s)
    settings = measured.provenance["instruments"]["analyser"]
    assert (settings["power_dbm"], settings["if_bandwidth_hz"]) == (-3, 2000)


@pytest.mark.parametrize("motors", MOTORS)
def test_a_slow_motor_is_waited_for(tmp_path, motors):
    with serving(tmp_path, TURN, motors=motors, pace=1e-3) as (_, path):
        assert_true_to_the_toy(acquire(load(path), TURN), TURN)


@pytest.mark.parametrize("analyser", ["rohde-schwarz", "keysight-ena"])
def test_the_calibration_is_checked_and_survives(tmp_path, analyser):
    with (
        serving(tmp_path, TURN, analyser=analyser) as (emulator, path),
        Client(emulator, "analyser") as panel,
    ):
        with pytest.raises(VrcError, match="calibration does not cover the plan"):
            acquire(load(path), replace(TURN, start=3e9, stop=4e9))
        assert panel.ask("SENS:FREQ:STAR?;STOP?;:SENS:CORR?") == "1000000000;2000000000;1"
        inside = replace(TURN, start=1.2e9, points=5)
        with pytest.warns(VrcWarning, match="interpolated"):
            assert_true_to_the_toy(acquire(load(path), inside), inside)
        panel.ask("SENS:AVER ON;*OPC?")
        with pytest.warns(VrcWarning, match="averaging is off"):
            acquire(load(path), TURN)
        assert panel.ask("SENS:AVER?;CORR OFF;*OPC?") == "1;1"
        panel.ask("SENS:AVER OFF;*OPC?")
        with pytest.raises(VrcError, match=r"correction is off.*allow_uncorrected"):
            acquire(load(path), TURN)


def test_a_setting_that_the_analyser_refuses_is_reported(tmp_path):
    with serving(tmp_path, TURN, analyser="keysight-ena") as (_, path):
        with pytest.raises(VrcError, match=r"-222.*SWE:POIN 30000"):
            acquire(load(path), replace(TURN, points=30000))
        assert_true_to_the_toy(acquire(load(path), TURN), TURN)


@pytest.mark.parametrize("analyser", ["rohde-schwarz", "anritsu-vectorstar"])
def test_a_refused_query_is_explained_by_the_error_queue(tmp_path, analyser):
    with serving(tmp_path, TURN, keys={"analyser": "channel = 2"}, analyser=analyser) as (_, path):
        bench = load(path)
        link, query = bench.analyser.link, bench.analyser.link.query

        def brief_if_refused(command, *rest, **more):
            link.timeout = 0.05 if command.startswith("SENS2") else 30
            return query(command, *rest, **more)

        link.query = brief_if_refused
        with pytest.raises(VrcError, match=r'no whole reply.*It reported -\d+,".*SENS2:CORR'):
            acquire(bench, TURN)


@pytest.mark.filterwarnings("error::vrc.VrcWarning")
def test_a_port_that_is_not_there_leaves_no_trace_and_no_false_alarm(tmp_path):
    with serving(tmp_path, TURN, keys={"analyser": "ports = [1, 3]"}) as (emulator, path):
        with pytest.raises(VrcError, match=r"setting up.*S13"):
            acquire(load(path), TURN)
        assert "vrc" not in emulator._devices["analyser"].catalogue().lower()


def impatient(bench, device):
    """A progress hook that shortens a time-out once the bench has been checked."""
    return lambda *_: setattr(getattr(bench, device).link, "timeout", 0.25)


@pytest.mark.parametrize(
    ("fault", "options"),
    [
        ("analyser:drop:14", {}),
        ("analyser:cut:14", {}),
        ("analyser:cut:14", {"analyser": "copper-mountain"}),
        ("analyser:late:16", {"analyser": "anritsu-vectorstar"}),
        ("stirrer:drop:2", {"motors": "maturo"}),
        ("stirrer:late:2", {}),
        ("switch:cut:3", {}),
        ("switch:stick:3", {}),
        ("switch:stick:3", {"switch": "template"}),
    ],
)
def test_a_passing_fault_ends_in_recovery(tmp_path, fault, options):
    device = fault.partition(":")[0]
    with serving(tmp_path, TURN, faults=[fault], **options) as (_, path):
        bench = load(path, retries=6)
        with pytest.warns(VrcWarning, match=f"The {device} failed.*Reconnecting"):
            campaign = acquire(bench, TURN, progress=impatient(bench, device))
    assert_true_to_the_toy(campaign, TURN)
    assert campaign.log["retries"][2] >= 1


@pytest.mark.parametrize(
    ("fault", "motors", "message"),
    [
        ("analyser:cut:13+", "innco", "The analyser failed 2 times.*no whole reply"),
        ("analyser:error:13", "innco", "The analyser.*-240"),
        ("stirrer:stall:2", "innco", "The stirrer.*stalled at 45 deg, with 90 deg as its target"),
        ("stirrer:stall:2", "ets-lindgren", "The stirrer.*the motor is stalled"),
        ("stirrer:stall:1", "teseq", "The stirrer.*reports a fault of the motor"),
        ("stirrer:reset:2", "maturo", "The stirrer.*power was lost"),
        ("stirrer:stall:2", "emcenter", "The stirrer.*the motor is stalled"),
        ("switch:stick:3+", "innco", "The switch failed 2 times.*port 1"),
    ],
)
@pytest.mark.filterwarnings("ignore::vrc.VrcWarning")
def test_a_lasting_fault_ends_in_a_clear_error_and_can_be_resumed(tmp_path, fault, motors, message):
    output, keys = tmp_path / "run.h5", {"stirrer": "stall_time = 0.05"}
    with serving(tmp_path, TURN, keys=keys, faults=[fault], motors=motors) as (emulator, path):
        bench = load(path, retries=1)

        def hurry(done, _):
            if done == 2 and "cut" in fault:
                bench.analyser.link.timeout = 0.25

        with pytest.raises(VrcError, match=rf"(?s){message}.*2 of 8 sweeps are safe.*resume=True"):
            hw.measure(bench, TURN, output, progress=hurry)
        assert not emulator._stirrer.stalled  # it was told to stop
    with serving(tmp_path, TURN, motors=motors) as (_, path):
        assert_true_to_the_toy(hw.measure(load(path), TURN, output, resume=True), TURN)
