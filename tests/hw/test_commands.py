"""`vrc serve` and `vrc measure`."""

import json
import signal
import subprocess
import sys

import numpy as np
import pytest

import vrc
from tests.hw.rig import TURN, assert_true_to_the_toy, serving
from vrc.cli import hardware
from vrc.hw.drivers.innco import Innco

PLAN_ONLY = """
[plan]
start = "1GHz"
stop = "2GHz"
points = 11
angles = 4
loads = ["open", "short"]
[chamber]
size = [1, 2, 3]
"""


@pytest.fixture
def measure(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plan.toml").write_text(PLAN_ONLY)
    return lambda *flags: cli("measure", "plan.toml", "--bench", "bench.toml", *flags)


def test_a_plan_and_a_chamber_are_enough(tmp_path, cli, measure, monkeypatch):
    monkeypatch.setattr(hardware, "LOG_SECONDS", 0)
    with serving(tmp_path, TURN):
        code, out, _ = measure("--dry-run", "--format", "json")
        found = json.loads(out)
        assert (code, found["sweeps"], found["analyser"][:5]) == (0, 8, "Rohde")
        assert "-o FILE" in measure()[2]
        assert (
            "is a bench file" in cli("measure", "bench.toml", "--bench", "plan.toml", "-o", "x")[2]
        )
        code, out, err = measure("-o", "run.h5")
    assert (code, out) == (0, "")
    assert "7 of 8 sweeps, 0:" in err
    campaign = vrc.load("run.h5")
    assert_true_to_the_toy(campaign, TURN)
    assert (campaign.volume, campaign.size, campaign.truth) == (6, (1, 2, 3), None)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_stops_the_motor_and_restores_the_trigger(
    tmp_path, measure, monkeypatch, stop
):
    if signal.getsignal(stop) == signal.SIG_IGN:
        pytest.skip("this process was started deaf to the signal")
    with serving(tmp_path, TURN, faults=["stirrer:stall:3"]) as (emulator, _):
        with monkeypatch.context() as patch:
            position = Innco.position

            def interrupted(motor):
                if emulator._stirrer.stalled:
                    motor.link.write("CP")  # with its reply left unread
                    motor.link._wire.line = lambda *_: signal.raise_signal(stop)
                return position(motor)

            patch.setattr(Innco, "position", interrupted)
            code, _, err = measure("-o", "run.h5")
        assert (code, err.count("\n")) == (130, 1)
        assert "4 of 8 sweeps are safe" in err
        assert not emulator._stirrer.stalled
        assert emulator._devices["analyser"].running()
        assert measure("-o", "run.h5", "--resume")[0] == 0
    assert_true_to_the_toy(vrc.load("run.h5"), TURN)


def test_serve_and_measure_as_two_programs(tmp_path, cli):
    small = {"plan.angles": 4, "plan.positions": 2, "analyser.noise": False}
    scenario, bench = tmp_path / "small.toml", tmp_path / "bench.toml"
    scenario.write_text(vrc.sim.Scenario.load("quick").replace(small).to_toml(), encoding="utf-8")
    simulated = vrc.simulate(scenario, seed=3)
    command = [sys.executable, "-m", "vrc", "serve", scenario, "--write-bench", bench, "--seed=3"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout.readline().split() == ["device", "address"]
            assert cli("measure", scenario, "--bench", bench, "-o", tmp_path / "run.h5")[0] == 0
        finally:
            server.terminate()
    np.testing.assert_array_equal(vrc.load(tmp_path / "run.h5").s, simulated.s)
    assert "--force" in cli("serve", scenario, "--write-bench", bench)[2]
    assert "DEVICE=PORT" in cli("serve", scenario, "--port", "5025")[2]

    # The same file, with the chamber in the analyser's place, needs no server.
    bench.write_text('[analyser]\ndriver = "virtual"\n')
    assert cli("measure", scenario, "--bench", bench, "-o", tmp_path / "virtual.h5")[0] == 0
    np.testing.assert_array_equal(vrc.load(tmp_path / "virtual.h5").s, vrc.simulate(scenario).s)
