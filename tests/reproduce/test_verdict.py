import numpy as np
import pytest

from vrc.reproduce.experiment import CampaignFigures, Experiment, Published, judge
from vrc.reproduce.lowest import ErrorCurve, LowestSearch
from vrc.studies import Figures

TRIALS = 10 + np.array([-1, 1] * 8) * np.sqrt(15 / 16)  # a standard deviation of exactly 1


def verdict(printed, trials=TRIALS, basis="simulation", **more):
    figure = Published("x", "X", printed, basis, "note", "cause", **more)
    outcomes = [CampaignFigures({"x": x}, np.ones(1), {}, 1.0) for x in trials]
    (row,) = judge(Experiment("e", "", "", None, {}, len(trials), (figure,)), outcomes)
    return row


def test_a_figure_agrees_within_the_scatter_of_one_measurement():
    row = verdict("12.500")
    assert (row.ours, row.ours_u, row.published_u) == pytest.approx((10, 0.25, 1))
    assert row.z == pytest.approx(-2.5 / np.hypot(1, 0.25))
    assert (row.kind, row.verdict, row.note, row.cause) == ("prediction", "agrees", "note", "")


@pytest.mark.parametrize("printed", ["13.200", "6.800"])
def test_a_miss_keeps_its_cause_even_for_an_input(printed):
    row = verdict(printed, basis="preset")
    assert (row.kind, row.verdict, row.cause) == ("input", "misses", "cause")


def test_a_larger_campaign_scatters_less():
    row = verdict("12.500", share=0.25)
    assert (row.published_u, row.verdict) == (pytest.approx(0.5), "misses")


def test_rounding_and_the_thesis_own_repeats_count():
    assert verdict("10", [10.4, 10.4]).verdict == "agrees"
    assert verdict("10.0", [10.4, 10.4]).verdict == "misses"
    row = verdict("6.000 8.000 10.000")
    assert (row.published, row.published_u) == pytest.approx((8, 2 / np.sqrt(3)))


def test_a_trial_without_a_value_is_not_hidden():
    assert verdict("10.0", [10, 10.1, np.nan]).verdict == "failed"


def test_the_lowest_efficiency_is_where_the_error_meets_the_target():
    eta = np.array([0.03, 0.1, 0.4])

    def limit(rmse):
        return ErrorCurve("contactless", 1, -90, eta, rmse, rmse / 10).row()

    row = limit(0.004 / eta)
    assert (row.verdict, row.ours, row.ours_u) == ("limit", pytest.approx(20), pytest.approx(2))
    assert (limit(eta / 100).verdict, limit(eta / 100).ours) == ("at most", 3)
    assert limit(0.01 / eta).verdict == "out of reach" and np.isnan(limit(0.01 / eta).ours)


def test_trials_lost_in_noise_count_as_reading_zero():
    search, point = LowestSearch({}, trials=16), {"auts.efficiency": 0.1}
    assert search._error(Figures("", point=point))[0] == pytest.approx(0.1)
    some = Figures("", rmse=0.0, rmse_u=0.0, trials=12, point=point)
    assert search._error(some)[0] == pytest.approx(0.05)
