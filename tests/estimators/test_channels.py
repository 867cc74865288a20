"""Rows by channel, the worst channel, and the truth of a row."""

from dataclasses import replace

import numpy as np
import pytest

import vrc
from vrc import estimators
from vrc.core.truth import Truth, true_rows
from vrc.estimators.profiles.prepared import Prepared
from vrc.estimators.worst_channel import worst_channel
from vrc.studies.compare import compare

pytestmark = pytest.mark.filterwarnings("ignore::vrc.VrcWarning")

WIFI = vrc.sim.Scenario.load("quick").replace(
    {
        "plan": {"start": 2.4e9, "stop": 2.4835e9, "points": 201, "angles": 24, "positions": 4},
        "antennas.2.efficiency": [[2.4e9, 0.5], [2.44e9, 0.8], [2.4835e9, 0.65]],
        "antennas.2.reflection": {"resonance": 2.44e9, "bandwidth": 2e8, "centre": 0.1},
    }
)


@pytest.fixture(scope="module")
def wifi():
    return vrc.simulate(WIFI)


def test_only_an_efficiency_in_one_default_window_gets_channels_unasked(wifi):
    result = estimators.two_antenna(wifi)
    assert result.frequency == pytest.approx(2.4e9 + 20.875e6 * (np.arange(4) + 0.5))
    assert result.settings["channel"] == pytest.approx(20.875e6)
    lone = (
        estimators.two_antenna(wifi, channel=0),
        estimators.two_antenna(wifi, window="100MHz"),
        estimators.chamber(wifi),
    )
    assert [len(each.frequency) for each in lone] == [1, 1, 1]
    wide = vrc.simulate(
        WIFI.replace({"plan.stop": 2.6e9, "antennas.2.efficiency": 0.7, "plan.points": 401})
    )
    assert estimators.two_antenna(wide).settings["channel"] is None
    assert len(estimators.two_antenna(wide, channel="10MHz").frequency) == 20


def test_a_channel_below_the_frequency_step_is_widened(wifi):
    result = estimators.two_antenna(wifi, channel=20)
    assert result.settings["channel"] >= 2 * np.diff(wifi.frequency)[0]
    assert np.isfinite(result["eta_rad_2_u"]).all()


@pytest.mark.parametrize(
    ("changes", "late_time"),
    [({}, False), ({"plan.positions": 1, "plan.angles": 36}, True)],
)
def test_channels_follow_the_truth_within_their_uncertainty(changes, late_time):
    """Of 120 errors over their u, the r.m.s. is known to about 9 %."""
    errors, u = [], []
    for seed in range(30):
        campaign = vrc.simulate(WIFI.replace(changes), seed=seed)
        result = estimators.two_antenna(Prepared.of(campaign, True), late_time=late_time)
        found = compare(result, campaign.truth, ["eta_tot_2"])["eta_tot_2"]
        errors.append(found.error / found.truth)
        u.append(found.u / found.truth)
    assert np.ptp(found.truth) > 0.15
    assert abs(np.mean(errors, axis=0)).max() < 3.5 * np.mean(u) / np.sqrt(30)
    assert np.std(np.divide(errors, u)) == pytest.approx(1, abs=0.25)


def test_a_loss_in_one_channel_shows_in_that_channel_alone(wifi):
    """Port 2 gets a pad of 1 dB in the third channel, in the same sweeps."""
    matched = vrc.simulate(WIFI.replace({"antennas.2.reflection": 0}))
    c = np.ones((201, 2))
    c[100:150, 1] = 10**-0.05
    padded = replace(matched, sweeps=matched.s * c[:, :, None] * c[:, None])
    ratio = (
        estimators.two_antenna(padded)["eta_rad_2"] / estimators.two_antenna(matched)["eta_rad_2"]
    )
    assert ratio == pytest.approx([1, 1, 10**-0.1, 1], rel=0.015)


def test_differential_follows_the_antenna_by_channel():
    def rows(efficiency):
        changes = {"auts": {"efficiency": efficiency}, "loads": {"open": 0.95, "match": 0}}
        campaign = vrc.simulate(WIFI.replace(changes | {"plan.positions": 2}))
        result = estimators.differential(campaign, aut_reflection=0)
        return result["eta_rad_aut"] / true_rows(campaign.truth, result, "eta_rad_aut")

    assert rows([[2.4e9, 0.4], [2.4835e9, 0.8]]) == pytest.approx(rows(0.6), rel=0.04)


def test_a_result_by_channel_is_a_reference_up_to_the_edges_of_its_band(wifi):
    earlier = estimators.two_antenna(wifi)
    result = estimators.q_reference(wifi, reference=earlier, channel="5MHz")
    assert np.isfinite(result["eta_rad_2"]).all()


@pytest.mark.parametrize(("slope", "within"), [(0, 0.3), (3, 0.4), (30, 0.3)])
def test_the_worst_channel_is_not_biased_by_being_picked(slope, within):
    """In units of σ. The lowest of ten equal channels would be 1.5 too low."""
    f = np.linspace(1, 2, 10)
    noise, found = np.random.default_rng(0).standard_normal((150, 10)), []
    for values in slope * (f - 1) + noise:
        result = vrc.Result("mine", f, {"x": values}, {"x": 1.0}, {"x": 10**-0.5})
        found.append(worst_channel(result, "x", f > 0)[0])
    assert abs(np.mean(found)) < within


def test_the_worst_channel_keeps_a_clear_dip_and_an_error_that_all_channels_share():
    f, rows = np.arange(1.0, 7), np.arange(6) > 0
    values = {"x": [-50, 0.1, -10, np.nan, -0.3, 0.2]}
    own = vrc.Result("mine", f, values, {"x": 1.0}, {"x": 5**-0.5})
    assert worst_channel(own, "x", rows) == pytest.approx((-10, 1), abs=0.05)
    assert worst_channel(own, "x", f > 4)[0] > 0
    shared = vrc.Result("mine", f, values, {"x": 1.0}, {"x": 1.0})
    assert worst_channel(shared, "x", f > 4) == (-0.3, 1)
    assert np.isnan(worst_channel(own, "x", f == 4)).all()


def test_the_truth_of_a_row_is_its_mean_over_that_row():
    f = np.linspace(1, 13, 1201)
    truth = Truth(f, {"eta_rad_1": (f - 7) ** 2})

    def true(rows, **settings):
        result = vrc.Result("mine", rows, {"eta_rad_1": 0.0}, settings=settings)
        return compare(result, truth, [])["eta_rad_1"].truth

    assert true([7], window=11.0) == pytest.approx([12], rel=1e-3)
    assert true([4, 10], window=11.0, channel=6.0) == pytest.approx([12, 12], rel=1e-3)
    assert true([1, 7, 13], window=6.0) == pytest.approx([36, 3, 36], rel=1e-3)
    assert true([7]) == pytest.approx([0])
