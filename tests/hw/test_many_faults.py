"""A few runs of benchmarks/faults.py, and proof that its audit can fail."""

import numpy as np
import pytest

from benchmarks import faults
from tests.hw.rig import TURN, serving
from vrc import acquire, hw
from vrc.core.notices import collect
from vrc.hw.bench.sweep_check import SweepCheck
from vrc.hw.drivers.motor import Motor
from vrc.hw.drivers.scpi import ScpiSettings
from vrc.hw.emulator.instrument import Fault


@pytest.mark.parametrize("seed", range(2))
def test_no_sweep_is_lost_or_kept_wrongly(tmp_path, seed):
    audit = faults.FaultyRun(seed).complete(tmp_path)
    assert (audit.wrong, audit.counts["sweeps"]) == (0, len(faults.PLAN.states))
    assert audit.faults.total() >= faults.FAULTS_IN_A_RUN / 2


@pytest.mark.parametrize(
    ("device", "kind", "check", "found"),
    [
        ("analyser", "bandwidth", (ScpiSettings, "verify"), "setting"),
        ("analyser", "abort", (SweepCheck, "_compare"), "data"),
        ("analyser", "trigger", (SweepCheck, "_compare"), "state"),
        ("stirrer", "zero", (Motor, "_why_untrusted"), "state"),
    ],
)
def test_without_its_check_a_fault_is_found_by_the_audit(
    tmp_path, monkeypatch, device, kind, check, found
):
    monkeypatch.setattr(*check, lambda *_: None)
    monkeypatch.setattr(faults, "FAULTS_IN_A_RUN", 0)
    run, path = faults.FaultyRun(1), tmp_path / "bench.toml"
    run._devices[device].faults.append(Fault(device, kind, 5, False))
    with run.emulator, collect():
        path.write_text(run.emulator.bench_toml())
        campaign = acquire(hw.InstrumentBench.load(path), faults.PLAN)
    run._judge([s.tobytes() for s in campaign.s])
    assert run.audit.counts[found] > 0


def test_a_motor_that_leaves_zero_and_is_set_to_zero_gives_the_replies_of_a_good_one(tmp_path):
    """The reason why the benchmark leaves this pair out."""

    def measure(name, displaced):
        with serving(tmp_path, TURN) as (emulator, path):
            motor, heard = emulator._stirrer, []
            answer, events = motor.answer, motor.events()
            motor.answer = lambda line: heard.append((line, reply := answer(line))) or reply
            if displaced:
                motor.before_sweep = lambda n: n == 2 and (events["jog"](), events["zero"]())
            return hw.measure(hw.InstrumentBench.load(path), TURN, tmp_path / name).s, heard

    (good, good_replies), (wrong, wrong_replies) = measure("a.h5", False), measure("b.h5", True)
    assert wrong_replies == good_replies
    assert np.all(wrong != good)


@pytest.mark.parametrize(("angle", "left_out"), [(0, 1), (60, 0)])
def test_only_that_pair_is_left_out(monkeypatch, angle, left_out):
    monkeypatch.setattr(faults, "FAULTS_IN_A_RUN", 0)
    monkeypatch.setattr(faults, "MOTORS", ["innco"])
    run = faults.FaultyRun(0)
    motor = run._devices["stirrer"]
    motor.faults += [Fault("stirrer", "jog", 1, False), Fault("stirrer", "zero", 2, False)]
    motor.answer(f"LD {angle} DG NP GO")
    motor.before_sweep(1)
    motor.before_sweep(2)
    assert run.audit.counts["invisible"] == left_out == 2 - len(motor.injected)
