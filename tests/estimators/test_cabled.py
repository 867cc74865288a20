"""The reference-free methods, on sweeps made by hand."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vrc
from benchmarks.validation.cases import ROOM
from tests.estimators import by_hand
from tests.estimators.by_hand import ETA, GAMMA, TAU, VOLUME, agrees, warned
from vrc import VrcError, estimators


@pytest.fixture(scope="module")
def moved():
    return by_hand.campaign(positions=6)


@pytest.fixture(scope="module")
def small():
    return by_hand.campaign(angles=12, positions=3, f=by_hand.GRID[:801])


def same(one, other, rtol=1e-5):
    for name, column in one.columns().items():
        np.testing.assert_allclose(other[name], column, rtol=rtol, err_msg=name)


@pytest.mark.parametrize("late_time", [False, True])
@pytest.mark.parametrize("method", [estimators.one_antenna, estimators.two_antenna])
def test_efficiencies_on_sweeps_that_share_nothing_with_the_simulator(moved, method, late_time):
    result = method(moved, late_time=late_time)
    for port, (eta, gamma) in enumerate(zip(ETA, GAMMA, strict=True), 1):
        agrees(result, f"eta_rad_{port}", eta, largest_u=0.008)
        agrees(result, f"eta_tot_{port}", eta * (1 - abs(gamma) ** 2), largest_u=0.008)
    assert not result.warnings


def test_without_corrections_it_is_the_published_formula(moved):
    window = moved.select(band=(2.2e9, 2.3e9 - 1))
    s, f = window.s.astype(complex), window.frequency
    weight = np.sin(np.pi * np.minimum(np.arange(400) + 0.5, 100) / 200) ** 2
    weight = weight * weight[::-1]  # flat, with soft shoulders
    mean = s.mean(axis=0)
    t_H = 16 * np.pi**2 * VOLUME * (f / 299792458) ** 3 / (2 * np.pi * f)
    P = np.average(np.mean(abs(s - mean) ** 2, axis=0) * t_H[:, None, None], 0, weight)
    tau = estimators.chamber(window, corrections=False)["tau_s"]
    published = np.sqrt(P[1, 1] / (np.sqrt(P[0, 0] * P[1, 1]) / P[1, 0] * tau))
    assert estimators.two_antenna(window, corrections=False, channel=0)[
        "eta_tot_2"
    ] == pytest.approx(published, rel=1e-3)
    result = estimators.two_antenna(moved, corrections=False)
    # What six positions of 24 angles leave in the mean, and the corrections put back.
    lost = (0.15 + 0.85 / 24) / 6
    ratio = result.mean("eta_tot_2")[0] / estimators.two_antenna(moved).mean("eta_tot_2")[0]
    assert ratio == pytest.approx(np.sqrt(1 - lost), abs=2e-3)


def test_few_angles_lose_their_mean_and_the_correction_returns_it():
    few = by_hand.campaign(angles=5, positions=1, share=1e-3)
    ratio = [
        estimators.one_antenna(few, corrections=on).mean("eta_rad_1")[0] for on in (False, True)
    ]
    assert ratio[0] / ratio[1] == pytest.approx(np.sqrt(4 / 5), abs=0.015)
    warned(estimators.one_antenna(few), "Too few independent samples: about 5")


def test_fixed_antennas_read_low_are_told_by_how_much_and_late_time_mends_it():
    fixed = by_hand.campaign(angles=72, positions=1, share=0.2)
    classic, late = (estimators.two_antenna(fixed, late_time=on) for on in (False, True))
    agrees(classic, "eta_rad_1", ETA[0] * np.sqrt(0.8))
    agrees(late, "eta_rad_1", ETA[0])
    told = float(warned(classic, "never moved").split("eta_rad_1 ")[1].split(",")[0])
    assert told == pytest.approx(100 * ETA[0] * (np.sqrt(0.8) - 1), abs=2.5)
    assert not late.warnings


def test_frequency_stirring_counts_the_unstirred_power_past_its_own_delay():
    fixed = by_hand.campaign(angles=24, positions=1, share=0.2)
    plain, stirred = (estimators.two_antenna(fixed, frequency_stirring=w) for w in (0, "60MHz"))
    # A mean over B keeps the delays under 1/(2B), which hold 1/(2Buτ) of the unstirred power.
    agrees(stirred, "eta_rad_1", ETA[0] * np.sqrt(1 - 0.2 / (2 * 60e6 * 0.2 * TAU)))
    assert stirred.mean("eta_rad_1")[0] > plain.mean("eta_rad_1")[0] + 0.05


def test_one_sweep_is_enough_with_frequency_stirring_and_refused_without():
    single = by_hand.campaign(angles=1, positions=1, share=1e-3)
    with pytest.raises(VrcError, match="nothing is stirred"):
        estimators.two_antenna(single)
    result = estimators.two_antenna(single, frequency_stirring="100MHz", window="400MHz")
    agrees(result, "eta_rad_1", ETA[0], largest_u=0.15)


def test_a_trend_is_right_at_both_edges(moved):
    slope = np.linspace(1, 0.6, len(moved.frequency))
    s = moved.s.copy()
    s[:, :, 1, 0] *= np.sqrt(slope)
    s[:, :, 0, 1] *= np.sqrt(slope)
    s[:, :, 1, 1] = GAMMA[1] + (s[:, :, 1, 1] - GAMMA[1]) * slope
    flat, tilted = (estimators.two_antenna(c) for c in (moved, replace(moved, sweeps=s)))
    assert tilted.frequency[[0, -1]].tolist() == moved.frequency[[0, -1]].tolist()
    expected = np.interp(flat.frequency, moved.frequency, slope)
    # The fading is the same in both. A plain mean of the last window would be 8 % high.
    assert (abs(tilted["eta_rad_2"] - expected * flat["eta_rad_2"]) < flat["eta_rad_2_u"] / 2).all()


def test_swapping_ports_swaps_results(small):
    one, other = estimators.two_antenna(small), estimators.two_antenna(small.select(ports=[2, 1]))
    for a, b in (("1", "2"), ("2", "1"), ("1_u", "2_u")):
        np.testing.assert_allclose(one[f"eta_tot_{a}"], other[f"eta_tot_{b}"], rtol=1e-5)


@settings(max_examples=8)
@given(st.permutations(range(36)))
def test_the_order_of_sweeps_does_not_matter(small, order):
    same(estimators.two_antenna(small), estimators.two_antenna(small.select(order)))


@settings(max_examples=10)
@given(st.floats(0, 60e-9), st.floats(0, 60e-9))
def test_a_lossless_line_changes_no_classic_estimate(small, one, two):
    line = np.exp(-2j * np.pi * small.frequency[:, None] * [one, two])
    s = (small.s * line[:, :, None] * line[:, None, :]).astype(np.complex64)
    for method in (estimators.one_antenna, estimators.two_antenna):
        before, after = method(small), method(replace(small, sweeps=s))
        # The fitted range moves by a part of a bin: a twentieth of the uncertainty at most.
        for name in before.values:
            assert (abs(after[name] - before[name]) < 0.05 * before[f"{name}_u"]).all()


def behind(campaign, *delays):
    """The same antennas, on lossless lines."""
    line = np.exp(-2j * np.pi * campaign.frequency[:, None] * delays)
    s = campaign.s * line[:, :, None] * line[:, None, :]
    return replace(campaign, sweeps=s.astype(np.complex64))


def test_late_time_needs_the_feed_delay_and_is_right_with_it(moved):
    fed = behind(moved, 60e-9, 10e-9)
    told = estimators.two_antenna(fed, late_time=True, feed_delay=["60ns", 10e-9])
    agrees(told, "eta_rad_1", ETA[0])
    agrees(told, "eta_rad_2", ETA[1])
    assert not told.warnings
    swapped = estimators.two_antenna(fed, late_time=True, feed_delay=["10ns", "60ns"], ports=(2, 1))
    np.testing.assert_allclose(swapped["eta_rad_1"], told["eta_rad_1"])
    untold = estimators.two_antenna(fed, late_time=True)
    agrees(untold, "eta_rad_1", ETA[0] * np.exp(60e-9 / TAU))
    warned(untold, "reads high", "`feed_delay=")
    warned(estimators.two_antenna(moved, late_time=True, feed_delay="200ns"), "reads low")
    warned(estimators.two_antenna(fed.select(positions=1)), "never moved", "`feed_delay=")


@pytest.mark.parametrize("delay", [0.9e-6, 1.1e-6, 2.5e-6])
def test_a_feed_delay_that_wraps_round_the_delay_axis(moved, delay):
    result = estimators.two_antenna(behind(moved, delay, delay), late_time=True, feed_delay=delay)
    agrees(result, "eta_rad_1", ETA[0])


def test_feed_delays_go_by_antenna_over_several_campaigns(moved):
    delays = (5e-9, 30e-9, 70e-9)
    pairs = [behind(moved, delays[a], delays[b]) for a, b in ((0, 1), (0, 2), (1, 2))]
    result = estimators.three_antenna(*pairs, late_time=True, feed_delay=delays)
    for port in "123":
        agrees(result, f"eta_rad_{port}", np.sqrt(ETA[0] * ETA[1]))
    result = estimators.substitution(*pairs[:2], reference=0.6, late_time=True, feed_delay=delays)
    np.testing.assert_allclose(result["eta_rad_2"], 0.6, rtol=0.01)


def test_frequency_stirring_follows_a_match_that_turns_behind_a_cable(small):
    near, far = (
        estimators.two_antenna(c, frequency_stirring="20MHz")
        for c in (small, behind(small, 2e-8, 0))
    )
    np.testing.assert_allclose(far["eta_rad_1"], near["eta_rad_1"], rtol=0.01)


def test_chunked_from_a_file_equals_in_memory(small, tmp_path, monkeypatch):
    whole = estimators.two_antenna(small)
    stored = small.save(tmp_path / "run.h5")
    monkeypatch.setattr("vrc.core.campaign.CHUNK_BYTES", 5 * small.s[0].nbytes)
    sizes = []
    watched = replace(stored, sweeps=lambda rows: sizes.append(len(rows)) or stored.read(rows))
    same(whole, estimators.two_antenna(watched), rtol=1e-4)
    assert max(sizes) == 5


def test_smoothing_lowers_the_uncertainty_and_keeps_the_mean(moved):
    plain, smooth = (estimators.two_antenna(moved, smooth=width) for width in (None, "200MHz"))
    middle = len(plain.frequency) // 2
    assert smooth["eta_rad_1"][middle] == pytest.approx(
        plain["eta_rad_1"][middle - 4 : middle + 5].mean(), rel=2e-3
    )
    assert 0.5 < smooth["eta_rad_1_u"][middle] / plain["eta_rad_1_u"][middle] < 0.75
    warned(estimators.two_antenna(moved, smooth="20MHz"), "changes nothing")


def test_the_volumes_uncertainty_enters_by_half_and_does_not_average_out(moved):
    published = partial(estimators.two_antenna, moved, corrections=False)  # η goes as √V exactly
    plain, unsure = published(), published(volume=4 * VOLUME, volume_u=0.4 * VOLUME)
    mean, u = unsure.mean("eta_rad_1")
    assert mean == pytest.approx(2 * plain.mean("eta_rad_1")[0])
    assert u == pytest.approx(np.hypot(2 * plain.mean("eta_rad_1")[1], 0.05 * mean), rel=1e-3)
    warned(unsure, "eta_rad_1", "above 1")


def test_a_short_decay_widens_the_default_window():
    f = np.linspace(2e9, 4e9, 1001)
    result = estimators.two_antenna(by_hand.campaign(f=f, tau=15e-9, positions=8))
    assert result.settings["window"] > 400e6
    agrees(result, "eta_rad_1", ETA[0])


def test_q_reference_and_substitution(moved):
    agrees(estimators.q_reference(moved, reference=ETA[0]), "eta_rad_2", ETA[1])
    agrees(estimators.q_reference(moved, reference=ETA[1], ports=(2, 1)), "eta_rad_1", ETA[0])
    s = by_hand.sweeps(seed=1, positions=6)
    s[:, :, 1, 1] -= GAMMA[1]  # a matched antenna, with half the first one's total efficiency
    s[:, :, 1, 0] = s[:, :, 0, 1] = s[:, :, 1, 0] / np.sqrt(2)
    table = ([2e9, 3e9], [ETA[1], ETA[1]])
    result = estimators.substitution(moved, replace(moved, sweeps=s, volume=None), reference=table)
    agrees(result, "eta_rad_2", ETA[1] * 0.75 / 2)


def test_substitution_counts_the_unstirred_power_too():
    fixed = by_hand.campaign(positions=1, share=0.3)
    np.testing.assert_allclose(
        estimators.substitution(fixed, fixed, reference=0.6)["eta_rad_2"], 0.6
    )


def test_three_different_antennas_in_one_campaign_or_three():
    antennas = [(0.9, 0.1), (0.6, 0.5), (0.3, 0.3)]
    scenario = ROOM.replace({"antennas": [{"efficiency": e, "reflection": g} for e, g in antennas]})
    campaign = vrc.simulate(scenario)
    pairs = [campaign.select(ports=pair) for pair in ((1, 2), (1, 3), (2, 3))]
    for result in (estimators.three_antenna(campaign), estimators.three_antenna(*pairs)):
        for port, (eta, gamma) in enumerate(antennas, 1):
            agrees(result, f"eta_rad_{port}", eta, largest_u=0.03)
            mismatch = result[f"eta_tot_{port}"] / result[f"eta_rad_{port}"]
            assert mismatch == pytest.approx(1 - gamma**2, abs=0.005)


def test_the_mismatch_is_cleared_of_the_stirred_power_left_in_the_mean():
    campaign = by_hand.campaign(angles=3, positions=1, share=1e-3)
    campaign.s[:, :, 0, 0] = 5 * (campaign.s[:, :, 0, 0] - GAMMA[0])  # matched, with P11 = 0.08
    result = estimators.one_antenna(campaign)
    assert np.mean(result["eta_tot_1"] / result["eta_rad_1"]) == pytest.approx(1, abs=0.005)


def test_a_reference_brings_its_uncertainty(moved):
    earlier = estimators.two_antenna(by_hand.campaign(seed=2))
    exact = estimators.q_reference(moved, reference=0.9)
    unsure = estimators.q_reference(moved, reference=0.9, reference_u=0.045)
    mean, u = exact.mean("eta_rad_2")
    assert unsure.mean("eta_rad_2")[1] == pytest.approx(np.hypot(u, 0.05 * mean), rel=1e-3)
    chained = estimators.q_reference(moved, reference=earlier)
    agrees(chained, "eta_rad_2", ETA[1], largest_u=0.03)
    assert (chained["eta_rad_2_u"] > 1.1 * exact["eta_rad_2_u"]).all()


def test_a_reference_fitted_from_two_chambers():
    def measured(f, offset):
        return vrc.Result("two-antenna", f, {"eta_rad_1": 0.99 - 0.05e-9 * f + offset})

    f = np.linspace(2e9, 3e9, 11)
    fit = estimators.fit_reference([measured(f, 0.01), measured(np.linspace(2e9, 3e9, 41), -0.01)])
    np.testing.assert_allclose(fit["eta_rad_1"], 0.99 - 0.05e-9 * fit.frequency)
    np.testing.assert_allclose(fit["eta_rad_1_u"], 0.01)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda c: estimators.two_antenna(replace(c, volume=None)), "`volume="),
        (lambda c: estimators.two_antenna(c, windw=1e8), "Did you mean 'window'"),
        (lambda c: estimators.two_antenna(c, window=100), "or wider"),
        (lambda c: estimators.two_antenna(c, window=-1), "above 0"),
        (lambda c: estimators.two_antenna(c, ports=(1, 3)), "from 1 to 2"),
        (lambda c: estimators.two_antenna(c, ports=2), "one-antenna"),
        (lambda c: estimators.two_antenna(c, volume="19"), "must be a number"),
        (lambda c: estimators.two_antenna(c, feed_delay=5), "5ns"),
        (lambda c: estimators.two_antenna(c, late_time="False"), "True or False"),
        (lambda c: estimators.two_antenna(c, corrections="no"), "True or False"),
        (lambda c: estimators.two_antenna(c, late_time=[False]), "True or False"),
        (lambda c: estimators.two_antenna(c, window=True), "must be a number"),
        (lambda c: estimators.two_antenna(c, fit_length=True), "must be a number"),
        (lambda c: estimators.scattering_cross_section(c, objects="2"), "must be a number"),
        (lambda c: estimators.contactless(c, auts=1.5), "whole number"),
        (lambda c: estimators.two_antenna(c, feed_delay=[0, 0, 0]), "3 feed delays"),
        (lambda c: estimators.two_antenna(c, frequency_stirring=6), "500 kHz"),
        (
            lambda c: estimators.q_reference(c, reference=vrc.Result("", 5e9, {"eta_rad_1": 1})),
            "covers",
        ),
        (lambda c: estimators.two_antenna("run.h5"), "vrc.load"),
        (lambda c: estimators.two_antenna(c.select(frequency_step=100)), "more points"),
        (lambda c: estimators.three_antenna(c), "three campaigns"),
        (lambda c: estimators.q_reference(c, reference=90), "fractions"),
        (lambda c: estimators.substitution(c, c.select(frequency_step=2), reference=1), "grids"),
        (lambda c: estimators.contactless(c), "2 or more loads"),
        (lambda c: estimators.identical_antennas(c, c), "`loads="),
    ],
)
def test_a_method_says_what_it_lacks(small, call, message):
    with pytest.raises(VrcError, match=message):
        call(small)
