"""`vrc check`."""

import io
import json
import time

import numpy as np
import pytest

import vrc
from tests.hw.rig import PLAN, Toy, noisy, serving
from vrc import Plan, VrcError, hw
from vrc.hw.bench_check.baseline import Baseline
from vrc.hw.transcripts.replay import replay

WIDE = Plan.turns(1e9, 2e9, 201, angles=36, loads=["open", "short", "match"])


def test_a_good_bench_passes_and_its_figures_are_the_chambers(tmp_path, cli, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.stdin", io.StringIO("y\n"))
    scenario = vrc.sim.Scenario.load("quick").replace({"plan.positions": 2, "plan.points": 601})
    plan, chamber = scenario.make_plan(), vrc.sim.VirtualBench(scenario)
    with serving(tmp_path, plan, chamber) as (emulator, path):
        emulator._stirrer.seek(200)
        code, out, err = cli("check", "--bench", path, "--drift-time", "0", "--format", "json")
        assert emulator._stirrer.shaft() == 200
    found = json.loads(out)
    assert (code, found["passed"]) == (0, True), err
    assert found["noise_floor_db"] == pytest.approx(
        10 * np.log10(scenario.analyser.noise_power), abs=0.3
    )
    assert found["tau_s"] == pytest.approx(200e-9, abs=min(4 * found["tau_s_u"], 40e-9))
    assert found["step_needed_hz"] == pytest.approx(0.5e6, rel=0.3)
    assert "check-step-too-coarse" in [notice["code"] for notice in found["notices"]]
    assert "The stirrer will move by 30 deg and back." in err
    assert "--time point=" in err
    assert found["positioner_of_antenna_2_change_db"] > -10
    vrc.studies.BenchTime(**found["times"])
    chamber.move(vrc.State(200.0))
    rows = np.loadtxt("check.s2p", comments="#")
    np.testing.assert_allclose(rows[:, 3] + 1j * rows[:, 4], chamber.sweep()[:, 1, 0], atol=1e-3)
    assert replay("check.s2p.transcript")["runs"] == 2
    assert "--force" in cli("check", "--bench", path)[2]


@pytest.mark.parametrize("answer", ["", "\n", "no\n"])
def test_nothing_moves_without_a_yes(tmp_path, cli, monkeypatch, answer):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.stdin", io.StringIO(answer))
    with serving(tmp_path, PLAN, motors="teseq") as (emulator, path):
        code, _, err = cli("check", "--bench", path)
        moved = [d._operations for name, d in emulator._devices.items() if name != "analyser"]
    assert (code, any(moved), emulator._stirrer._needs_init) == (1, False, True)
    assert "The stirrer will be homed" in err


def checked(tmp_path, damage, chamber=None, **options):
    with serving(tmp_path, WIDE, chamber or noisy(), **options) as (emulator, path):
        damage(emulator)
        return hw.check(hw.InstrumentBench.load(path), drift_time=0)


@pytest.mark.parametrize("options", [{}, {"motors": "teseq"}, {"stirrers": 2}, {"chamber": Toy()}])
def test_every_device_is_tried(tmp_path, options):
    found = checked(tmp_path, lambda _: None, **options)
    assert (found.failures, found.untried) == ((), ())
    assert sorted(found.times) == ["angle", "load", "point"]
    assert found.figures["switch_repeatability_db"] < -60 < -10 < found.figures["switch_change_db"]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda e: setattr(e._stirrer, "shaft", lambda: 0.0), "stirrer does not change the sweep"),
        (lambda e: setattr(e._stirrer, "backlash", 0.5), "does not come back when the stirrer"),
        (lambda e: e._switch.loads.__setitem__(2, "short"), "between 'short' and 'match'"),
    ],
)
def test_a_faulty_device_is_named(tmp_path, damage, message):
    (failure,) = checked(tmp_path, damage).failures
    assert message in failure


def test_noise_and_drift_are_measured_apart():
    rng, seconds = np.random.default_rng(1), np.linspace(0, 36, 8)
    s, *noise = rng.normal(size=(9, 2000, 2, 2, 2)).view(complex)[..., 0] / np.sqrt(2)
    gain = 10 ** (0.5 * seconds / 3600 / 20) * np.exp(1j * np.radians(-40 * seconds / 3600))
    baseline = Baseline(gain[:, None, None, None] * s + 1e-4 * np.array(noise), seconds)
    assert baseline.noise == pytest.approx(1e-8, rel=0.04, abs=0)
    for slope, true in zip(baseline.drift(), (0.5, -40), strict=True):
        assert abs(slope.value - true) < 5 * slope.u < 0.1 * abs(true)


def test_the_time_of_a_step_is_scaled_to_the_plan(monkeypatch):
    now, toy = [0.0], noisy()
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])

    class Slow(hw.Positioner, hw.Analyser):
        at = 0.0

        def move(self, target):
            now[0] += abs(target - self.at) / 2
            self.at = target

        def sweep(self):
            now[0] += 4.02
            toy.move(vrc.State(stirrer.at + 1000 * rail.at))
            return toy.sweep()

    stirrer, rail, plan = Slow(), Slow(), Plan.turns(1e9, 2e9, 201, angles=90)
    rail.places = [0, 40, 80]
    toy.prepare(plan)
    found = hw.check(hw.InstrumentBench(Slow(), stirrer, {1: rail}), plan, drift_time=0)
    assert found.passed
    assert found.times == pytest.approx({"point": 0.02, "angle": 2, "position": 20})
    with pytest.raises(VrcError, match="Give a plan"):
        hw.check(hw.InstrumentBench(Slow()))
