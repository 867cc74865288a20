"""A few runs of benchmarks/faults.py, and proof that its audit can fail."""

import pytest

from benchmarks import faults
from vrc import acquire, hw
from vrc.core.notices import collect
from vrc.hw.drivers.motor import Motor
from vrc.hw.drivers.scpi import ScpiSettings
from vrc.hw.emulator.instrument import Fault
from vrc.hw.sweeps import SweepCheck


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
        ("stirrer", "zero", (Motor, "_doubt"), "state"),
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
