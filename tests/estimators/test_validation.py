"""The quick form of docs/background/validation.md: the same set-ups, with fewer trials."""

from dataclasses import replace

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
SPAN = cases.ROOM.plan.stop - cases.ROOM.plan.start
ANTENNAS = cases.ANTENNAS[0], cases.ANTENNAS[-1]

# Each case, its trials for each antenna, and a narrow window. The band holds many narrow windows,
# so a few trials give enough independent errors to test u.
PLANS = (
    (cases.CLASSIC, 8, 25e6),
    (cases.LATE, 8, 25e6),
    (cases.DIFFERENTIAL, 10, 25e6),
    (cases.THREE_LOAD, 10, 25e6),
    (cases.IDENTICAL, 6, 50e6),
    (cases.CONTACTLESS, 6, 25e6),
    (cases.TAU, 8, 25e6),
    (cases.ABSORPTION, 8, 25e6),
    (cases.SCATTERING, 20, 100e6),
)


def studies(case, trials, window):
    """A study for each antenna, each with its own seed."""
    narrow = [
        cases.named(f"{e.label}, narrow", e.function, **{**e.options, "window": window})
        for e in case.estimators
    ]
    both = replace(case, estimators=(*case.estimators, *narrow))
    return [both.study(trials, *antenna, seed=seed) for seed, antenna in enumerate(ANTENNAS)]


def dishonest(label, rows, errors):
    """A complaint, unless the r.m.s. of so many independent errors is their claimed u.

    The manual's target is a coverage of 92 to 98 %. Two standard errors are allowed beyond that,
    so with 128 errors the ratio may lie from 0.74 to 1.27.
    """
    ratio = np.sqrt(np.mean([(row.rmse / row.claimed) ** 2 for row in rows]))
    margin = np.exp(2 / np.sqrt(2 * errors))
    low, high = 1.96 / stats.norm.ppf([0.99, 0.96]) * [1 / margin, margin]
    assert 1 / 1.5 < low < high < 1.5, "too few trials to find a u that is wrong by half"
    return [] if low < ratio < high else [f"{label}: the error is {ratio:.2f} u"]


def test_bias_and_uncertainty():
    faults, pooled = [], {"band": [], "frequency": []}
    for case, trials, window in PLANS:
        found = studies(case, trials, window)
        faults += [str(failure) for study in found for failure in study.failures]
        allowed = 0.005 if case.quantity.startswith("eta") else 0
        for label in (estimator.label for estimator in case.estimators):
            narrow = []
            for study in found:
                row = study.row(estimator=label)
                if not abs(row.bias) < allowed + Z * row.claimed / np.sqrt(trials):
                    faults.append(f"{label}: the bias is {row.bias:.2g} at {row.truth:.2g}")
                narrow += study.rows(estimator=f"{label}, narrow", over="frequency")
                for over, rows in pooled.items():
                    rows += study.rows(estimator=label, over=over)
            faults += dishonest(label, narrow, len(found) * trials * SPAN / window)
    # One case has too few errors of the band mean, or in the usual windows, so all are pooled.
    campaigns = len(ANTENNAS) * sum(trials for _, trials, _ in PLANS)
    for over, rows in pooled.items():
        faults += dishonest(f"All cases, over {over}", rows, campaigns)
    assert faults == []


@pytest.mark.parametrize(
    ("case", "expected"), BIASES, ids=[case.estimators[0].label for case, _ in BIASES]
)
def test_each_known_bias_appears_at_its_size(case, expected):
    (shortcut,) = case.estimators
    if "approximation" in shortcut.options:
        # This bias is small beside the fading, which the exact formula on the same sweeps shares.
        exact = cases.named("exact", shortcut.function, window=shortcut.options["window"])
        rows = replace(case, estimators=(shortcut, exact)).study(3).rows()
        ratio = (ETA + rows[0].bias) / (ETA + rows[1].bias)
        assert ratio - 1 == pytest.approx(expected / ETA - 1, rel=0.1)
        return
    row = case.study(10).row()
    error = row.claimed / np.sqrt(row.trials)
    assert abs(row.bias - (expected - ETA)) < Z * error
    assert abs(expected - ETA) > 1.5 * Z * error, "too few trials to tell this bias from none"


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
