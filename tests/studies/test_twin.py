from dataclasses import replace

import numpy as np
import pytest

import vrc
from tests.studies.tools import ROOM, with_auts
from vrc.sim import Scenario
from vrc.studies import fit_twin

KNOWN = Scenario.load("quick").replace(
    {
        "plan.stop": "2.9GHz",
        "plan.points": 1401,
        "plan.positions": 4,
        "chamber.tau": [["2.2GHz", "220ns"], ["2.9GHz", "160ns"]],
        "stirrer.independent_angles": 18,
        "stirrer.shares": {"11": 0.08, "22": 0.25},
        "antennas.2.efficiency": [["2.2GHz", 0.8], ["2.9GHz", 0.55]],
        "antennas.2.feed_delay": "4ns",
        "analyser.power_dbm": -13,
    }
)


def recovered(scenario, names, seeds=6, **options):
    """Each twin, and the ratio of its truth to the scenario's as [twin, name, band half]."""
    twins, ratios = [], []
    for seed in range(seeds):
        campaign = vrc.simulate(scenario, seed=seed)
        twins.append(fit_twin(campaign.blind(), **options))
        fitted = vrc.sim.VirtualBench(twins[-1]).prepare(scenario.make_plan()).truth
        each = [np.array_split(fitted[name] / campaign.truth[name], 2) for name in names]
        ratios.append([[half.mean() for half in halves] for halves in each])
    return twins, np.array(ratios)


def assert_agree(ratios, names, precision):
    """Unbiased by Student's t at 0.1 %, and precise enough for that to mean something."""
    for name, ratio, most in zip(names, ratios.transpose(1, 0, 2), precision, strict=True):
        error = np.sqrt(ratio.var(axis=0, ddof=1).mean() / len(ratio))
        assert abs(ratio.mean(axis=0) - 1).max() < 4.6 * error < most, name


@pytest.mark.parametrize(("positions", "seeds"), [(4, 6), (1, 12)])
def test_the_twin_recovers_a_known_scenario(positions, seeds, tmp_path):
    scenario = KNOWN.replace({"plan.positions": positions})
    names = ["tau_s", "eta_rad_1", "eta_rad_2", "gamma_2"]
    names += [f"unstirred_share_{entry}" for entry in ("21", "22")]
    twins, ratios = recovered(scenario, names, seeds, feed_delay=[0, "4ns"])
    assert_agree(ratios, names, [0.04, 0.08, 0.08, 0.1, 0.45, 0.45])
    # The count interpolates a correlation between whole steps, which is good to a few percent.
    assert np.mean([t.stirrer.independent_angles for t in twins]) == pytest.approx(18, rel=0.06)
    assert twins[0].analyser.noise_power == pytest.approx(scenario.analyser.noise_power, rel=0.05)
    assert twins[0].make_plan() == scenario.make_plan()
    (tmp_path / "twin.toml").write_text(twins[0].to_toml(), encoding="utf-8")
    assert Scenario.load(tmp_path / "twin.toml") == twins[0]


def test_the_twin_has_the_antennas_under_test_and_does_not_count_their_loss_twice():
    small = {"chamber.size": [0.8, 0.9, 1.4], "chamber.tau": "120ns", "auts.count": 4}
    scenario = with_auts(ROOM).replace({**small, "plan.angles": 36, "plan.together": False})
    names = ["tau_s[match]", "eta_rad_aut"]
    twins, ratios = recovered(scenario, names, aut_reflection="0.3@50")
    assert_agree(ratios, names, [0.05, 0.1])  # the four antennas shorten τ by a tenth
    assert twins[0].make_plan() == scenario.make_plan() and twins[0].auts.count == 4


def test_a_reflection_that_turns_fast_keeps_its_size():
    scenario = KNOWN.replace({"antennas.2.feed_delay": "3ns", "plan.positions": 2})
    truth = vrc.simulate(fit_twin(vrc.simulate(scenario)).replace({"plan.angles": 1})).truth
    assert abs(truth["gamma_2"]).mean() == pytest.approx(0.3, abs=0.01)


@pytest.mark.filterwarnings("ignore:S21 and S12 differ")
def test_a_calibration_error_is_not_taken_for_noise():
    campaign = vrc.simulate(KNOWN.replace({"plan.positions": 2}))
    twin = fit_twin(replace(campaign, sweeps=campaign.s * [[1, 1.05j], [1, 1]]))
    assert twin.analyser.noise_power == pytest.approx(KNOWN.analyser.noise_power, rel=0.1)


@pytest.mark.filterwarnings("ignore::vrc.VrcWarning")
def test_what_the_campaign_cannot_tell_is_said():
    campaign = vrc.simulate(ROOM)
    with pytest.warns(vrc.VrcWarning) as caught:
        fit_twin(replace(campaign, measured=[[0, 0], [1, 0]]))
    said = " ".join(str(each.message) for each in caught)
    assert all(text in said for text in ("look independent", "reflection is missing", "noise"))
    with pytest.warns(vrc.VrcWarning, match=r"eta_rad_1 comes out as 1.*allows 1"):
        fit_twin(campaign, volume=2 * campaign.volume)
    with pytest.raises(vrc.VrcError, match="`volume="):
        fit_twin(replace(campaign, volume=None, size=None))


@pytest.mark.filterwarnings("ignore::vrc.VrcWarning")
def test_the_doubts_of_the_efficiency_method_are_passed_on():
    campaign = vrc.simulate(ROOM.replace({"plan.positions": 1}))
    doubts = vrc.estimators.two_antenna(campaign).warnings
    with pytest.warns(vrc.VrcWarning) as caught:
        fit_twin(campaign, late_time=False)
    said = [str(each.message) for each in caught]
    assert "never moved" in " ".join(doubts) and [said.count(d) for d in doubts] == [1] * len(
        doubts
    )
    with pytest.raises(vrc.VrcError, match="has one load"):
        fit_twin(campaign, aut_reflection=0.3)
