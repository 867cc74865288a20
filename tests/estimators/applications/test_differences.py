import numpy as np
import pytest

import vrc
from vrc.estimators import independent_samples

QUICK = vrc.sim.Scenario.load("quick").replace({"plan.positions": 1, "stirrer.unstirred_share": 0})


def test_the_count_sets_the_scatter_of_a_mean_power_and_its_columns_come_last():
    campaign = vrc.simulate(QUICK.replace({"plan.angles": 72}))
    result = independent_samples(campaign)
    power = abs(campaign.s[:, :, 1, 0]) ** 2 * campaign.frequency**2
    means = power.mean(axis=0)
    # About 200 independent frequencies give this variance within 11 %.
    count = result.mean("n_stirrer_differences")[0]
    assert count == pytest.approx(means.mean() ** 2 / means.var(), rel=0.3)
    assert count == pytest.approx(25 / np.sqrt(np.pi), rel=0.06)
    # A Lorentzian of the time τ has Σρ = 1/(2τΔf), so a window of 100 MHz holds about 2τ·100 MHz.
    assert result.mean("n_frequency_differences")[0] == pytest.approx(40, rel=0.1)
    assert [name.endswith("differences") for name in result.values] == [False] * 12 + [True] * 3


def test_the_study_knows_the_count_of_a_stirrer_with_an_unstirred_part():
    scenario = QUICK.replace({"stirrer.unstirred_share": 0.3, "plan.positions": 3})
    row = vrc.study(scenario, "samples", trials=2, workers=1).row("n_stirrer_differences")
    assert abs(row.bias) < 0.08 * row.truth


def test_a_count_at_its_upper_limit_still_has_an_uncertainty():
    result = independent_samples(vrc.simulate(QUICK.replace({"plan.positions": 8})))
    assert result["n_position_differences"].max() == 8
    assert (result["n_position_differences_u"] > 0).all()
