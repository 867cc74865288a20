"""`vrc measure` warns of an accident while the run goes on."""

from pathlib import Path

import numpy as np
import pytest

import vrc
from tests.hw.rig import serving
from vrc import hw
from vrc.core.notices import collect

SCENARIO = vrc.sim.Scenario.load("quick").replace(
    {"plan.points": 301, "plan.angles": 16, "plan.positions": 3, "lab": "ordinary"}
)
PLAN = SCENARIO.make_plan()


class Unlucky(vrc.sim.VirtualBench):
    """From the second position on, port 2 loses 1.5 dB."""

    def sweep(self):
        gain = np.array([1, 10 ** (-1.5 / 20) if self._state.positions[0] else 1])
        return super().sweep() * np.outer(gain, gain)


def test_a_shaft_that_slips_is_reported_at_once_and_only_once(tmp_path):
    first_seen = []
    with serving(tmp_path, PLAN, vrc.sim.VirtualBench(SCENARIO)) as (emulator, path):

        def progress(done, total):
            if done == 22:  # its counter goes on, so the controller's replies show nothing
                emulator._stirrer.shaft = lambda at=emulator._stirrer.shaft(): at  # noqa: B008
            first_seen.extend([done] * len(notices))

        with collect() as notices:
            hw.measure(hw.InstrumentBench.load(path), PLAN, tmp_path / "run.h5", progress=progress)
    assert [notice.code for notice in notices] == ["repeated-sweep"]
    assert "Sweeps 22 and 23 are nearly the same" in notices[0]
    assert "The run goes on" in notices[0]
    assert first_seen[0] <= 30


def test_the_command_warns_during_the_run_and_gives_the_remedy_at_its_end(tmp_path, cli):
    plan, output = tmp_path / "plan.toml", tmp_path / "run.h5"
    plan.write_text(SCENARIO.to_toml(), encoding="utf-8")
    with serving(tmp_path, PLAN, Unlucky(SCENARIO)) as (_, path):
        code, _, err = cli("measure", plan, "--bench", path, "-o", output)
    err = " ".join(err.split())
    assert code == 0, err
    assert err.index("Turn 1 of") < err.index("After sweep") < err.index("Turn 2 of")
    assert "cable of port 2" in err
    assert "--without 17-48" in err


def test_a_resumed_run_is_compared_with_its_earlier_sweeps(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def stop(done, total):
        if done == 16:
            raise KeyboardInterrupt

    with collect() as notices:
        with pytest.raises(KeyboardInterrupt):
            hw.measure(hw.InstrumentBench(Unlucky(SCENARIO)), PLAN, Path("run.h5"), progress=stop)
        assert not notices
        hw.measure(hw.InstrumentBench(Unlucky(SCENARIO)), PLAN, Path("run.h5"), resume=True)
    assert [(n.code, n.values["without"][:3]) for n in notices] == [("level-changed", "17-")]
