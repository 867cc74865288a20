"""Measured sweeps are rougher than simulated ones. The estimators cope, or warn."""

from dataclasses import replace

import numpy as np
import pytest

from tests.estimators import by_hand
from tests.estimators.by_hand import ETA, GRID, TAU, agrees, warned
from vrc import State, VrcError, estimators


@pytest.fixture(scope="module")
def clean():
    return by_hand.campaign()


def only(campaign, *measured):
    return replace(campaign, measured=np.array(measured, bool).reshape(2, 2))


def test_only_s11(clean):
    alone = only(clean, 1, 0, 0, 0)
    agrees(estimators.one_antenna(alone), "eta_rad_1", ETA[0])
    figures = estimators.chamber(alone)
    agrees(figures, "tau_s", TAU)
    assert np.mean(figures["q_frequency"] / figures["q"]) == pytest.approx(ETA[0] ** 2, rel=0.05)
    assert np.isnan(figures["backscatter"]).all()
    with pytest.raises(VrcError, match="use one-antenna"):
        estimators.two_antenna(alone)


def test_s12_stands_in_for_s21(clean):
    np.testing.assert_allclose(
        estimators.two_antenna(only(clean, 1, 1, 0, 1))["eta_rad_2"],
        estimators.two_antenna(clean)["eta_rad_2"],
    )


def test_a_one_path_analyser_is_told_what_is_missing(clean):
    with pytest.raises(VrcError, match="needs S22"):
        estimators.two_antenna(only(clean, 1, 0, 1, 0))


def test_transmissions_alone_give_only_the_total_efficiency(clean):
    pair = only(clean, 0, 0, 1, 0)
    result = estimators.three_antenna(pair, pair, pair)
    agrees(result, "eta_tot_3", np.sqrt(0.9 * 0.91 * 0.6 * 0.75))
    assert np.isnan(result["eta_rad_3"]).all()
    warned(result, "S11 and S22", "not measured")


@pytest.mark.parametrize("labelled", [True, False])
def test_nine_positions_and_no_angles(labelled):
    campaign = by_hand.campaign(angles=1, positions=9)
    if not labelled:  # as a folder of pos1 … pos9 is read
        campaign = replace(campaign, states=tuple(State(40.0 * n) for n in range(9)))
    result = estimators.two_antenna(campaign)
    # Positions taken for angles have no unstirred part to lose either.
    agrees(result, "eta_rad_1", ETA[0], largest_u=0.03)
    warned(result, "Too few independent samples: about 9")


def test_frequencies_rounded_to_whole_hertz():
    campaign = by_hand.campaign(f=np.linspace(2.2e9, 2.6e9, 1500))
    rounded = estimators.two_antenna(replace(campaign, frequency=campaign.frequency.round()))
    np.testing.assert_allclose(rounded["eta_rad_1"], estimators.two_antenna(campaign)["eta_rad_1"])


@pytest.mark.parametrize("grid", [np.geomspace(2.2e9, 2.6e9, 1601), GRID + 1e8 * (GRID > 2.4e9)])
def test_an_uneven_grid_is_refused_for_time_domain_work_only(clean, grid):
    uneven = replace(clean, frequency=grid)
    with pytest.raises(VrcError, match=r"not linear.*Sweep linearly"):
        estimators.two_antenna(uneven)
    agrees(estimators.q_reference(uneven, reference=ETA[0]), "eta_rad_2", ETA[1])
    warned(estimators.chamber(uneven), "not linear")


def test_a_decay_that_is_not_one_exponential():
    def decay(t):
        return np.exp(-t / 270e-9) + 0.05 * np.exp(-t / 800e-9)

    def slope(t):
        return 1e-9 / np.log(decay(t) / decay(t + 1e-9))

    f = np.linspace(2.2e9, 2.6e9, 2401)
    assert [round(slope(t) * 1e8) for t in (400e-9, 820e-9, 1680e-9)] == [29, 33, 54]
    bent = estimators.chamber(by_hand.campaign(f=f, decay=decay))
    straight = estimators.chamber(by_hand.campaign(f=f))
    tau, u = bent.mean("tau_s")
    assert slope(400e-9) - 2 * u < tau < slope(820e-9)
    assert u > 4 * straight.mean("tau_s")[1]
    warned(bent, "not one exponential")
    assert not straight.warnings


def test_a_profile_that_rises_again_at_its_end():
    period = 1 / (GRID[1] - GRID[0])

    def decay(t):
        return np.exp(-t / TAU) + (t < period) * 0.01 * np.exp(-abs(t - period) / 100e-9)

    campaign = by_hand.campaign(decay=decay, noise=1e-7)
    agrees(estimators.chamber(campaign), "tau_s", TAU)
    agrees(estimators.two_antenna(campaign), "eta_rad_1", ETA[0])


@pytest.mark.parametrize("decibels", [13, 18, 25])
def test_a_step_so_coarse_that_the_profile_wraps(decibels):
    step = 10 * np.log10(np.e) / (decibels * TAU)
    campaign = by_hand.campaign(f=np.arange(2e9, 3e9, step), positions=6)
    result = estimators.two_antenna(campaign)
    agrees(result, "eta_rad_1", ETA[0])
    agrees(estimators.two_antenna(campaign, late_time=True), "eta_rad_1", ETA[0])
    message = warned(result, "too coarse", "wraps")
    assert float(message.split("after ")[1].split()[0]) == pytest.approx(decibels, abs=2)
    assert float(message.split("step of ")[2].split(" kHz")[0]) == pytest.approx(
        1e-4 / TAU, rel=0.15
    )


def test_a_step_that_hides_the_decay_gives_nan_and_the_cause():
    result = estimators.two_antenna(by_hand.campaign(f=np.linspace(1e9, 3e9, 201)))
    assert np.isnan(result["eta_rad_1"]).all()
    warned(result, "No decay time", "too coarse")


@pytest.mark.parametrize("noise", [1e-6, 3e-4])
def test_noise_is_kept_out_of_the_fit_and_of_the_power(noise):
    """S21 has a power of 1e-3, so the larger noise is 16 dB under the profile's peak."""
    campaign = by_hand.campaign(noise=noise, measured=((1, 0), (1, 1)), positions=6)
    agrees(estimators.chamber(campaign), "tau_s", TAU)
    agrees(estimators.two_antenna(campaign), "eta_rad_2", ETA[1])


def test_a_stale_calibration(clean):
    s = clean.s.copy()
    s[:, GRID > 2.5e9, 1, 1] *= 2.2
    result = estimators.two_antenna(replace(clean, sweeps=s))
    warned(result, "mean of |S22| is above 1", "calibration")
    assert np.isnan(result["eta_rad_2"][-1])
    assert np.isfinite(result["eta_rad_2"][:8]).all()
    s = clean.s.copy()
    s[3, 100, 0, 0] = 1.2
    warned(estimators.two_antenna(replace(clean, sweeps=s)), "|S11| reaches 1.2")


@pytest.mark.parametrize("rubbish", ["nan", "noise", "zero"])
def test_an_unused_port_does_not_block_the_used_one(clean, rubbish):
    s = clean.s.copy()
    junk = {
        "nan": np.nan,
        "zero": 0,
        "noise": 3 * np.random.default_rng(0).normal(size=s.shape[:2]),
    }
    s[:, :, 0, 1] = s[:, :, 1, 0] = s[:, :, 1, 1] = junk[rubbish]
    spoilt = replace(clean, sweeps=s)
    result = estimators.one_antenna(spoilt)
    agrees(result, "eta_rad_1", ETA[0])
    assert result.warnings
    agrees(estimators.chamber(spoilt), "tau_s", TAU)
    assert not estimators.one_antenna(spoilt, ports=[1]).warnings


def test_one_nan_spoils_only_its_own_windows(clean):
    s = clean.s.copy()
    s[0, 800, 0, 0] = np.nan
    result = estimators.two_antenna(replace(clean, sweeps=s))
    assert 0 < np.isnan(result["eta_rad_1"]).sum() <= 5
    agrees(result, "eta_rad_1", ETA[0])
    warned(result, "S11 is not a number")


def test_two_positions_that_are_nearly_the_same_sweep():
    campaign = by_hand.campaign(angles=1, positions=10)
    assert not any("nearly the same" in w for w in estimators.two_antenna(campaign).warnings)
    campaign.s[7] = 0.97 * campaign.s[2] + 0.03 * campaign.s[7]
    warned(estimators.two_antenna(campaign), "Sweeps 3 and 8 are nearly the same")


def test_transmissions_that_disagree(clean):
    s = clean.s.copy()
    s[:, :, 0, 1] *= 1j
    result = estimators.two_antenna(replace(clean, sweeps=s))
    agrees(result, "eta_rad_1", ETA[0])
    warned(result, "S21 alone is used")


def test_a_backscatter_far_from_2(clean):
    s = clean.s.copy()
    s[:, :, 0, 1] = s[:, :, 1, 0] = s[:, :, 1, 0] * np.sqrt(2 / 3)
    warned(estimators.two_antenna(replace(clean, sweeps=s)), "backscatter", "is 3.", "far from 2")


def test_a_band_from_below_the_first_resonance_is_marked():
    f = np.linspace(20e6, 2.02e9, 6001)
    campaign, first_resonance = by_hand.campaign(f=f, angles=12), 78e6
    campaign.s[:] /= np.maximum(1, abs(campaign.s))  # few modes: the chamber stays passive
    campaign.s[:, f < first_resonance] = -0.999 * np.eye(2)
    result = estimators.two_antenna(campaign)
    assert not result.trusted[result.frequency < 3 * first_resonance].any()
    assert result.trusted[result.frequency > 500e6].all()
    assert result["trusted"].tolist() == result.trusted.astype(int).tolist()
    warned(result, "lowest usable frequency", "234 MHz")
    warned(result, "τ/t_H is not small")
    assert result["eta_rad_1"][result.frequency > 1e9].mean() == pytest.approx(ETA[0], abs=0.02)
    mean, u = result.mean("eta_rad_1")
    assert mean == result["eta_rad_1"][result.trusted].mean()
    assert abs(mean - ETA[0]) < 4 * u < 0.04


@pytest.mark.parametrize("extra", [1, 2, 12])
def test_an_unfinished_turn_is_left_out_and_said_to_be(clean, extra):
    result = estimators.two_antenna(clean.select(range(24 + extra)))
    whole = estimators.two_antenna(clean.select(positions=1))
    np.testing.assert_array_equal(result["eta_rad_1"], whole["eta_rad_1"])
    warned(result, f"{extra} sweeps of unfinished turns")
    warned(result, "never moved")


def test_a_paddle_that_repeats_every_half_turn():
    half = by_hand.campaign(angles=12, positions=1, share=1e-3)
    states = tuple(State(15.0 * n) for n in range(24))
    result = estimators.two_antenna(
        replace(half, states=states, sweeps=np.tile(half.s, (2, 1, 1, 1)))
    )
    agrees(result, "eta_rad_1", ETA[0])
    warned(result, "nearly the same")


def test_a_stirrer_that_stuck_or_never_moved():
    campaign = by_hand.campaign(angles=40, positions=1)
    campaign.s[20:] = campaign.s[20] + 1e-3 * campaign.s[:20]
    warned(estimators.two_antenna(campaign), "nearly the same")
    warned(estimators.q_reference(campaign.select(range(20, 40)), reference=0.9), "stirrer turned")


@pytest.mark.parametrize("seed", range(3))
def test_an_open_port_gives_noise_from_which_no_decay_is_fitted(seed):
    campaign = by_hand.campaign(seed, angles=8, positions=1)
    noise = 1e-4 * np.random.default_rng(seed).normal(size=(*campaign.s.shape[:2], 2)) @ [1, 1j]
    campaign.s[:, :, 0, 1] = campaign.s[:, :, 1, 0] = noise
    result = estimators.chamber(campaign)
    agrees(result, "tau_s", TAU)
    warned(result, "No decay time", "`ports=")


def test_a_line_of_sight_that_counts_as_chamber_power(clean):
    s = clean.s.copy()
    phase = np.exp(2j * np.pi * np.array([state.positions[0] for state in clean.states]) / 4)
    direct = 0.5 * np.sqrt(np.mean(abs(s[:, :, 1, 0]) ** 2))
    s[:, :, [0, 1], [1, 0]] += (direct * phase)[:, None, None]
    seen = replace(clean, sweeps=s)
    warned(estimators.two_antenna(seen), "direct path adds")
    warned(estimators.substitution(seen, clean, reference=0.6), "direct path adds")
    late = estimators.two_antenna(seen, late_time=True)
    agrees(late, "eta_rad_1", ETA[0])
