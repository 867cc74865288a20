"""The quick form of docs/background/validation.md: the same set-ups, with fewer trials."""

import numpy as np
import pytest
from scipy import stats

import vrc
from benchmarks.validation import cases
from benchmarks.validation.biases import BIASES, ETA
from tests.estimators.by_hand import warned
from vrc import estimators

# Many comparisons are made, so each allows 3.5 standard errors.
Z = 3.5


def assert_honest(rows, errors):
    """The squares of so many errors, each in units of its claimed u, add up as χ² does."""
    squares = errors * np.mean([(row.rmse / row.claimed) ** 2 for row in rows])
    assert abs(stats.norm.ppf(stats.chi2.cdf(squares, errors))) < Z


def label(case):
    return case.estimators[0].label


@pytest.mark.parametrize("antenna", [cases.ANTENNAS[0], cases.ANTENNAS[-1]], ids=str)
@pytest.mark.parametrize("case", cases.CASES, ids=label)
def test_bias_and_coverage(case, antenna):
    study = case.study(12 if case.auts < 4 else 6, *antenna, workers=1)
    assert not study.failures
    for row in study.rows(over="window"):
        assert abs(row.bias) < 0.005 + Z * max(row.bias_u, row.claimed / np.sqrt(4 * row.trials))
        # A trial's nine windows hold about three independent errors, and a lone window one.
        errors = row.trials * (3 if case.auts < 4 else 1)
        assert_honest(study.rows(estimator=row.estimator, over="frequency"), errors)


@pytest.mark.parametrize(("case", "expected"), BIASES, ids=[label(case) for case, _ in BIASES])
def test_each_known_bias_appears_at_its_size(case, expected):
    row = case.study(10, workers=1).row()
    error = row.claimed / np.sqrt(row.trials)
    assert abs(row.bias - (expected - ETA)) < Z * error
    assert abs(expected - ETA) > 2.5 * error, "too few trials to tell this bias from none"


@pytest.mark.parametrize("case", [cases.TAU, cases.ABSORPTION, cases.SCATTERING], ids=label)
def test_decay_time_and_cross_sections(case):
    row = case.study(12, workers=1).row()
    assert abs(row.bias) < Z * row.claimed / np.sqrt(row.trials)
    assert_honest([row], row.trials)


def test_esycom():
    campaign = vrc.simulate("esycom")

    def error(result, name):
        return result[name] - campaign.truth.at(name, result.frequency)

    moved, fixed = estimators.two_antenna(campaign), campaign.select(positions=1)
    classic, late = (estimators.two_antenna(fixed, late_time=on) for on in (False, True))
    for name in ("eta_rad_1", "eta_rad_2"):
        assert abs(error(moved, name).mean()) < 0.01
        assert (abs(error(moved, name)) < 4 * moved[f"{name}_u"]).all()
        assert abs(error(late, name).mean()) < 0.01
    assert not moved.warnings
    assert error(classic, "eta_rad_2").mean() == pytest.approx(-0.053, abs=0.012)
    chamber = estimators.chamber(campaign)
    assert abs(error(chamber, "tau_s") / chamber["tau_s"]).max() < 0.02


def test_one_moved_antenna_is_warned_of():
    campaign = vrc.simulate(cases.ROOM.replace({"plan.move": [2]}))
    warned(estimators.two_antenna(campaign), "Only some antennas moved", "eta_rad_2 +")


@pytest.mark.parametrize("loss", ["attenuator", "series"])
def test_differential_on_one_esycom_turn(loss):
    scenario = vrc.sim.Scenario.load("esycom-contactless").replace(
        {**cases.ONE_TURN, "auts.loss": loss}
    )
    study = vrc.study(scenario, ["differential", "contactless"], trials=30, workers=1)
    ours, thesis = (study.row("eta_rad_aut", name) for name in ("differential", "contactless"))
    assert ours.std < 0.03
    assert abs(ours.bias) < 0.005 + Z * ours.bias_u
    assert thesis.std > 2.5 * ours.std


def test_late_time_and_differential_in_the_exact_cavity():
    scenario = cases.DIFFERENTIAL.scenario(**cases.SMALL_CAVITY, **{"plan.angles": 24})
    methods = [cases.named("two-antenna"), cases.named("late", "two-antenna", late_time=True)]
    methods += [cases.named("differential", late_time=True)]
    study = vrc.study(scenario, methods, trials=8, workers=1)
    assert study.row("eta_rad_2", "two-antenna").bias < -0.05
    for row in (study.row("eta_rad_2", "late"), study.row("eta_rad_aut", "differential")):
        assert abs(row.bias) < 0.02 + Z * row.bias_u
