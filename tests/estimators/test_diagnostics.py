"""What a campaign says about its chamber."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import vrc
from benchmarks.validation.cases import ROOM
from tests.estimators import by_hand
from tests.estimators.by_hand import ETA, GAMMA, TAU, VOLUME, agrees, warned
from vrc import VrcError, estimators


@pytest.fixture(scope="module")
def moved():
    return by_hand.campaign(positions=6)


@pytest.fixture(scope="module")
def correlated():
    return vrc.simulate(ROOM.replace({"plan.angles": 90, "plan.positions": 3}))


def test_chamber_figures(moved):
    result = estimators.chamber(moved)
    f = result.frequency
    assert list(result.columns())[:7] == [
        "frequency_hz",
        "tau_s",
        "tau_s_u",
        "q",
        "backscatter",
        "k_factor",
        "n_eff",
    ]
    agrees(result, "tau_s", TAU, largest_u=0.005)
    t_H = 8 * np.pi * VOLUME * f**2 / 299792458**3
    expected = {
        "q": 2 * np.pi * f * TAU,
        "q_frequency": 2 * np.pi * f * TAU * ETA[0] * ETA[1],
        "coherence_bandwidth_hz": 1 / (2 * np.pi * TAU),
        "tau_over_t_h": TAU / t_H,
        "modes": t_H * f / 3,
        "backscatter": 2,
        "n_eff": 24 * 6,
    }
    for name, value in expected.items():
        assert np.mean(result[name] / value) == pytest.approx(1, abs=0.03), name
    assert result.mean("k_factor")[0] == pytest.approx(0, abs=0.005)
    for port, gamma in enumerate(GAMMA, 1):
        assert (
            abs(result[f"gamma_{port}_re"] + 1j * result[f"gamma_{port}_im"] - gamma).max() < 0.01
        )


@pytest.mark.parametrize("positions", [1, 6])
def test_unstirred_shares_with_fixed_or_moved_antennas(moved, positions):
    result = estimators.chamber(moved.select(positions=positions))
    error = 0.15 / np.sqrt(positions * 400e6 * 2 * 0.15 * TAU)  # from the fading of h alone
    for entry in ("11", "21", "22"):
        assert result.mean(f"unstirred_share_{entry}")[0] == pytest.approx(0.15, abs=3 * error)


def test_k_factor_less_its_floor():
    campaign = by_hand.campaign(angles=8, positions=1, share=1e-3)
    power = np.mean(abs(campaign.s[:, :, 1, 0]) ** 2)
    assert estimators.chamber(campaign).mean("k_factor")[0] == pytest.approx(0, abs=0.03)
    assert estimators.chamber(campaign, corrections=False).mean("k_factor")[0] == pytest.approx(
        1 / 7, abs=0.03
    )
    campaign.s[:, :, [0, 1], [1, 0]] += np.sqrt(2 * power)
    assert estimators.chamber(campaign).mean("k_factor")[0] == pytest.approx(2, rel=0.06)


def test_independent_samples_by_each_way(correlated):
    result = estimators.independent_samples(correlated)
    lag = 90 / 18  # ρ = exp(−(k/lag)²)
    rho_1, iec = np.exp(-(lag**-2)), 0.37 * (1 - 7.22 / 90**0.64)
    expected = {
        "n_stirrer_threshold": 18,
        "n_stirrer_iec": 18 / np.sqrt(-np.log(iec)),
        "n_stirrer_ar1": 90 * (1 - rho_1) / (1 + rho_1),
        "n_stirrer_sum": 18 / np.sqrt(np.pi),
        "n_position_threshold": 3,
    }
    for name, value in expected.items():
        # The unstirred field's beat with the stirred one stretches ρ a little.
        assert result.mean(name)[0] == pytest.approx(value, rel=0.2 if "ar1" in name else 0.12), (
            name
        )
    warned(result, "IEC threshold is negative for 3 position")


def test_independent_frequencies():
    fine = by_hand.campaign(angles=32, positions=1, share=1e-3, f=np.linspace(2.2e9, 2.3e9, 1001))
    result = estimators.independent_samples(fine, frequency_stirring="20MHz")
    lag = np.sqrt(np.e - 1) / (2 * np.pi * TAU)  # of 1/(1 + (2πΔfτ)²)
    assert result["n_frequency_threshold"] == pytest.approx(20e6 / lag, rel=0.08)


def test_the_rayleigh_test_allows_for_correlated_samples(correlated):
    scenario = ROOM.replace(
        {"plan.angles": 60, "plan.positions": 1, "plan.stop": 3.5e9, "plan.points": 9601}
    )
    p = estimators.rayleigh_test(vrc.simulate(scenario), window="40MHz")["p_value"][1:-1:4]
    assert len(p) == 30
    assert stats.kstest(p, "uniform").pvalue > 0.01


def test_the_rayleigh_test_notices_another_law(moved):
    s = moved.s * np.random.default_rng(0).uniform(0.2, 1, (len(moved), 1, 1, 1)).astype("f4")
    assert (estimators.rayleigh_test(replace(moved, sweeps=s))["p_value"] < 0.01).all()


def test_the_delay_profile_and_its_fit(moved):
    profile = estimators.delay_profile(moved.select(positions=1), "2.3GHz")
    assert profile.frequency == pytest.approx(2.3e9, abs=13e6)
    assert profile.tau == pytest.approx(TAU, rel=0.1)
    assert profile.fit_range[0] > 2.5 * TAU * 0.15 / 0.85
    inside = (profile.delay > profile.fit_range[0]) & (profile.delay < profile.fit_range[1])
    assert np.mean(profile.stirred[inside] / profile.fit[inside]) == pytest.approx(1, abs=0.03)
    with pytest.raises(VrcError, match="outside the band"):
        estimators.delay_profile(moved, "1GHz")


def test_absorption_cross_section(moved):
    loaded = by_hand.campaign(seed=1, tau=200e-9)
    result = estimators.absorption_cross_section(moved, loaded, objects=2)
    agrees(result, "absorption_m2", VOLUME * (1 / 200e-9 - 1 / TAU) / (2 * 299792458))
    warned(estimators.absorption_cross_section(loaded, moved), "negative")


@pytest.mark.parametrize("sight", [0, 0.1])
def test_scattering_cross_section_with_or_without_a_line_of_sight(sight):
    campaign = by_hand.campaign(positions=16, share=0.25)
    campaign.s[:, :, [0, 1], [1, 0]] += sight
    result = estimators.scattering_cross_section(campaign, window="200MHz")
    agrees(result, "scattering_m2", VOLUME / (299792458 * TAU / 3), largest_u=0.1)
