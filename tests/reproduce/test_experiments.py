"""The experiments, each on a narrow band."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

import vrc
from vrc.reproduce import contactless, geometry, luf, stirring
from vrc.reproduce.experiment import judge
from vrc.reproduce.pointwise import Averages, autoregressive_angles, transfer
from vrc.reproduce.run import EXPERIMENTS
from vrc.sim import Scenario


def narrow(experiment, trials, start, stop, points, **plan):
    """The rows by key."""
    plan = {"start": start, "stop": stop, "points": points, **plan}
    changes = {**experiment.changes, **{f"plan.{key}": value for key, value in plan.items()}}
    small = replace(experiment, changes=changes)
    rows = judge(small, [small.run(trial) for trial in range(trials)])
    return {each.key: row for each, row in zip(small.published, rows, strict=True)}


@pytest.fixture(scope="module")
def moved():
    return narrow(stirring.EXPERIMENT, 3, "2.25GHz", "2.35GHz", 400)


@pytest.fixture(scope="module")
def switched():
    return narrow(contactless.ESYCOM, 3, "2.2GHz", "2.4GHz", 1001)


# So few trials cannot tell their own scatter. These are those of the whole band, from the command.
@pytest.mark.parametrize(
    ("key", "scatter", "published_u"),
    [
        ("both P11", 0.0025, 0.0025),
        ("both P22", 0.0043, 0.0043),
        ("both P21", 0.002, 0.002),
        ("patch η1", 0.08, 0.3),
        ("patch η2", 0.12, 0.31),
        ("both η2", 0.13, 0.13),
        ("both fixed Γ1", 0.0003, 0.0017),
    ],
)
def test_antenna_stirring_agrees(moved, key, scatter, published_u):
    error = np.hypot(scatter * np.sqrt(14 / 3), published_u)  # 1/14 of the band, three times
    assert moved[key].ours == pytest.approx(moved[key].published, abs=4 * error)


@pytest.mark.parametrize(
    ("preset", "published"),
    [("esycom", 25), ("esycom-contactless", 59), ("langevin-contactless", 21)],
)
def test_the_presets_give_back_the_published_counts_of_angles(preset, published):
    plan = {"start": "2GHz", "stop": "2.4GHz", "points": 600, "positions": 1, "aut_positions": 1}
    scenario = Scenario.load(preset).replace({f"plan.{key}": value for key, value in plan.items()})
    campaign = vrc.simulate(scenario.replace({"auts.count": 0, "plan.loads": None, "loads": {}}))
    # One frequency's count scatters by a fifth, and 100 or more of them are independent.
    assert autoregressive_angles(campaign) == pytest.approx(published, rel=3 * 0.2 / 10)


def test_the_prediction_from_geometry_takes_nothing_from_the_table():
    scenario = geometry.set_up(0)
    assert (scenario.stirrer.shares, scenario.stirrer.unstirred_share) == ({}, None)
    small = {"plan.points": 40, "plan.angles": 12, "plan.positions": 4, "plane_wave.waves": 2048}
    with warnings.catch_warnings(action="ignore"):  # so few waves are coarse for a beam
        figures = geometry.trial(small, 0).figures
    assert all(np.isfinite(figures[each.key]) for each in geometry.EXPERIMENT.published)
    assert (
        figures["antennas crossed P21"] < figures["both P21"] < figures["stirrer half as large P21"]
    )


def test_the_headline_holds_only_predictions():
    for each in EXPERIMENTS:
        predictions = {f.key for f in each.published if f.basis in ("algebra", "simulation")}
        assert set(each.headline) <= predictions


def test_esycom_gives_every_row(switched):
    assert [key for key, row in switched.items() if row.verdict == "failed"] == []


def test_four_antennas_have_four_times_the_effect(switched):
    # One trial on this band scatters by 0.25. The effect of three or five antennas would fail.
    assert switched["fourfold"].ours == pytest.approx(4, abs=3.5 * 0.25 / np.sqrt(3))


def test_ideal_loads_read_low_as_published(switched):
    # The term in Γ·Γ_L, which is worth 0.5 points, averages out only over the whole band.
    row = switched["Ideal loads shortfall"]
    assert row.ours == pytest.approx(row.published, abs=0.5)


def test_more_stirring_helps_near_the_lowest_usable_frequency():
    changes = {"plan.points": 801, "plan.angles": 24, "cavity.method": "fast"}
    figures = luf.trial(changes, 0).figures
    assert figures["stirrer alone truth"] > 2 * figures["with all three truth"] > 0
    assert figures["with 6 MHz gain"] > 0 and figures["with 5 positions gain"] > 0
    assert {each.key for each in luf.EXPERIMENT.published} <= figures.keys()


def test_langevin_gives_every_row_and_reads_the_cabled_efficiency():
    band = {"plan.start": "2.2GHz", "plan.stop": "2.4GHz", "plan.points": 320, "plan.angles": 16}
    figures = contactless.langevin({**contactless.LANGEVIN.changes, **band}, 0).figures
    assert all(np.isfinite(figures[each.key]) for each in contactless.LANGEVIN.published)
    assert figures["Cabled"] == pytest.approx(79.8, abs=4 * 0.6 * np.sqrt(5))


def test_pointwise_processing_matches_the_estimator_when_samples_are_many():
    campaign = vrc.simulate("quick", seed=1)
    ours = Averages.pooled(Averages.by_turn(campaign)).efficiencies(transfer(campaign))
    result = vrc.estimators.two_antenna(campaign, corrections=False)
    for port, curve in enumerate(ours, 1):
        mean, u = result.mean(f"eta_rad_{port}")
        assert curve.mean() == pytest.approx(mean, abs=u)
