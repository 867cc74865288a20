from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import vrc
from benchmarks.applications import SMALL, close_dipoles
from vrc import VrcError
from vrc.estimators import diversity
from vrc.estimators.applications.combining import effective_gain

IDEAL_LEVEL = -np.log(0.99)


@pytest.fixture(scope="module")
def pair():
    changes = {"antennas.2.reflection": 0.4, "antennas.3.feed_delay": "12ns"}
    return vrc.simulate(close_dipoles(0.02).replace(changes))


@pytest.mark.parametrize("n", [2, 3, 4])
def test_ideal_branches_give_the_closed_forms(n):
    white = np.eye(n, dtype=complex)
    selection = -np.log1p(-(0.01 ** (1 / n))) / IDEAL_LEVEL
    assert effective_gain(white, "selection") == pytest.approx(selection, rel=3e-3)
    assert effective_gain(white, "mrc") == pytest.approx(stats.gamma.ppf(0.01, n) / IDEAL_LEVEL)


@pytest.mark.parametrize(("rho", "weaker"), [(0.6j, 0.5), (0.98, 1), (0, 0.02), (1, 1)])
def test_correlated_branches_are_below_the_level_one_time_in_a_hundred(rho, weaker):
    a, b = np.random.default_rng(0).normal(size=(2, 10**6)).view(complex) / np.sqrt(2)
    powers = abs(np.array([a, np.sqrt(weaker) * (rho * a + np.sqrt(1 - abs(rho) ** 2) * b)])) ** 2
    cross = np.sqrt(weaker) * rho
    covariance = np.array([[1, np.conj(cross)], [cross, weaker]], complex)
    for name, combined in {"selection": powers.max(axis=0), "mrc": powers.sum(axis=0)}.items():
        below = np.mean(combined < effective_gain(covariance, name) * IDEAL_LEVEL)
        assert below == pytest.approx(0.01, abs=4 * np.sqrt(0.01 / len(a))), name


def test_the_true_correlation_of_short_dipoles_is_the_closed_form():
    short = {f"antennas.{port}.geometry.pattern": "short-dipole" for port in (2, 3)}
    scenario = close_dipoles(0.03).replace(short | {"plane_wave.waves": 2048})
    truth = vrc.sim.VirtualBench(scenario).prepare(scenario.make_plan()).truth
    x = 2 * np.pi * truth.frequency * 0.03 / vrc.physics.C0
    expected = 1.5 * (np.sin(x) / x * (1 - x**-2) + np.cos(x) / x**2)
    assert truth["correlation_32"] == pytest.approx(expected, abs=1e-3)


def test_close_dipoles_with_cables_of_different_lengths(pair):
    result = diversity(pair, feed_delay=[0, 0, "12ns"])
    for name in ("correlation_32", "eta_tot_2", "eta_tot_3"):
        mean, u = result.mean(name)
        assert abs(mean - pair.truth[name].mean()) < 3 * u < 0.08, name
    gap = result["apparent_gain_mrc_db"] - result["effective_gain_mrc_db"]
    assert gap == pytest.approx(-10 * np.log10(result["eta_tot_2"]))


def test_the_uncertainty_of_the_correlation_is_its_scatter_between_windows(pair):
    result = diversity(pair, window="20MHz", reference=0.9)
    error = result["correlation_32"] - pair.truth.at("correlation_32", result.frequency)
    assert 0.65 < np.std(error / result["correlation_32_u"]) < 1.35  # about 20 independent rows


def test_transmissions_alone_are_enough_with_a_reference(pair):
    measured = np.zeros((3, 3), bool)
    measured[0, 1:] = True
    campaign = replace(pair, measured=measured)
    with pytest.raises(VrcError, match="Without `reference"):
        diversity(campaign)
    result = diversity(campaign, reference=0.9)
    assert result.mean("eta_tot_3")[0] == pytest.approx(0.5, abs=0.03)
    assert "reference-mismatch-unknown" in [notice.code for notice in result.warnings]
    with pytest.raises(VrcError, match="but it has 1"):
        diversity(pair, ports=[1, 2])


def test_an_ideal_two_by_two_link():
    antennas = [{"efficiency": eta} for eta in (1, 1, 0.7, 0.4)]
    campaign = vrc.simulate(SMALL.replace({"antennas": antennas, "plan.move": None}))
    result = diversity(campaign, transmitters=[3, 4], window="300MHz")
    for name, value in {"capacity": 5.55, "effective_gain_selection_db": 10.2}.items():
        mean, u = result.mean(name)
        assert abs(mean - value) < 3 * u < 0.25, name
    size, u = diversity(campaign, transmitters=[3, 4], window="50MHz").mean("correlation_21")
    assert size < 2 * u < 0.08  # the truth is 0


@pytest.mark.parametrize("value", [0, np.nan])
def test_a_dead_branch_gives_no_gain_and_a_warning(pair, value):
    s = pair.s.copy()
    s[:, :, 2] = s[..., 2] = value
    result = diversity(replace(pair, sweeps=s), reference=0.9, feed_delay=[0, 0, "12ns"])
    assert np.isnan(result["effective_gain_mrc_db"]).all()
    assert result.warnings


def test_the_study_has_a_truth_for_every_column():
    found = vrc.study(close_dipoles(0.015), "diversity", trials=2, workers=1)
    limits = {"envelope_correlation_32": 0.02, "capacity": 0.06, "apparent_gain_selection_db": 0.25}
    for name, limit in limits.items():
        assert abs(found.row(name).bias) < limit, name
