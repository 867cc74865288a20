"""The efficiency after each turn, and ending a run early."""

from dataclasses import replace

import numpy as np
import pytest

import vrc
from tests.hw.rig import PLAN, Toy, assert_true_to_the_toy, codes
from vrc import Plan, VrcError, hw
from vrc.core.notices import collect
from vrc.files.journal import journal_of
from vrc.hw.drivers.manual import Manual
from vrc.hw.run.measurement import turn_ends
from vrc.studies.stopping import LiveEfficiency, readings

pytestmark = pytest.mark.filterwarnings("ignore::vrc.VrcWarning")


def test_a_run_that_ends_early_is_a_complete_file_even_after_a_crash(tmp_path):
    output, seen, journals = tmp_path / "run.h5", [], []

    def after_turn(campaign):
        seen.append(len(campaign))
        journals.append(journal_of(output).read_bytes())
        return len(campaign) >= 18

    def measure(chamber, **flags):
        campaign = hw.measure(
            hw.InstrumentBench(chamber), PLAN, output, after_turn=after_turn, **flags
        )
        assert_true_to_the_toy(campaign, replace(PLAN, states=PLAN.states[:18]))
        assert campaign.provenance["planned_sweeps"] == 36
        assert list(tmp_path.iterdir()) == [output]

    measure(Toy())
    assert seen == [9, 18]
    measure(Toy("cannot be swept"), resume=True)
    for remove_output in (False, True):  # a crash after the file was made, or before
        journal_of(output).write_bytes(journals[1])
        if remove_output:
            output.unlink()
        measure(Toy("cannot be swept"), resume=True)
    assert hw.dry_run(hw.InstrumentBench(Toy()), PLAN, output, resume=True)["sweeps"] == 0


def test_with_a_manual_stirrer_no_turn_is_complete_before_the_end():
    assert turn_ends(PLAN.states) == {9, 18, 27, 36}
    assert turn_ends(hw.InstrumentBench(Toy(), Manual("{}")).order(PLAN).states) == {36}


def result(u):
    return vrc.Result(
        "x", np.arange(2.0), {"eta_rad_1": 0.5}, {"eta_rad_1": u}, {"eta_rad_1": u / 2}
    )


@pytest.mark.parametrize(
    ("turns", "u", "over", "enough"),
    [
        (10, 0.01, "window", False),  # the antenna under test has only had two positions
        (11, 0.01, "window", True),
        (11, 0.03, "window", False),
        (11, 0.03, "band", True),
        (11, np.nan, "band", False),
    ],
)
def test_the_rule(turns, u, over, enough):
    plan = Plan.turns(1e9, 2e9, 2, angles=1, positions=[(p, 0) for p in range(5)], aut_positions=4)
    campaign = vrc.acquire(Toy(), replace(plan, states=plan.states[:turns]))
    assert LiveEfficiency(plan, lambda _: result(u), 0.02, over)(campaign) == enough


def test_an_analysis_that_fails_does_not_end_the_measurement(tmp_path):
    live = LiveEfficiency(PLAN, lambda _: 1 / 0, until=0.1)
    with collect() as notices:
        campaign = hw.measure(hw.InstrumentBench(Toy()), PLAN, tmp_path / "run.h5", after_turn=live)
    assert (len(campaign), codes(notices)) == (36, ["live-efficiency-failed"])
    with pytest.raises(VrcError, match="between 0 and 1"):
        LiveEfficiency(PLAN, result, until=2)


def test_until_stops_at_the_first_turn_that_meets_the_target(tmp_path, cli):
    scenario = vrc.sim.Scenario.load("quick").replace({"plan.angles": 8, "plan.positions": 6})
    path, bench, output = tmp_path / "small.toml", tmp_path / "bench.toml", tmp_path / "run.h5"
    path.write_text(scenario.to_toml(), encoding="utf-8")
    bench.write_text('[analyser]\ndriver = "virtual"\n')
    whole = vrc.simulate(scenario)
    three, four = (
        max(
            r.window_u
            for r in readings(vrc.estimators.two_antenna(whole.select(positions=n))).values()
        )
        for n in (3, 4)
    )
    assert four < three
    code, _, err = cli(
        "measure", path, "--bench", bench, "-o", output, "--until", (three + four) / 2
    )
    assert (code, err.count("Turn "), len(vrc.load(output))) == (0, 4, 32)
    eta, u = vrc.estimators.two_antenna(vrc.load(output)).mean("eta_rad_2")
    assert f"eta_rad_2 = {eta:.3f} ± {u:.3f}" in err
    assert "holds 32 of 48 sweeps" in err
