"""The hill engine against theory. Each placement of the antennas is an independent sample."""

import numpy as np
import pytest
from scipy import stats

import vrc
from tests.sim.tools import (
    IDEAL,
    TAU,
    VOLUME,
    C,
    assert_mean,
    decay_rate,
    heisenberg,
    profile,
    turns,
)

SHARES = {"11": 0.1, "21": 0.2, "22": 0.35}


@pytest.fixture(scope="module")
def stirred():
    return vrc.simulate(IDEAL, seed=1)


@pytest.fixture(scope="module")
def unstirred():
    changes = {"stirrer.shares": SHARES, "plan.positions": 100, "plan.angles": 24}
    return vrc.simulate(IDEAL.replace(changes), seed=2)


def scaled(campaign, i, j):
    return turns(campaign, i, j) * np.sqrt(heisenberg(campaign.frequency) / TAU)


@pytest.mark.parametrize("name", ["stirred", "unstirred"])
@pytest.mark.parametrize(("i", "j", "backscatter"), [(2, 1, 1), (1, 1, 2), (2, 2, 2)])
def test_power_is_tau_over_heisenberg_time_and_twice_that_in_reflection(
    request, name, i, j, backscatter
):
    s = scaled(request.getfixturevalue(name), i, j)
    assert_mean(np.mean(abs(s) ** 2, axis=(1, 2)) / backscatter, 1, resolves=0.03)


def test_transmission_is_rayleigh_with_a_uniform_phase(stirred):
    s = scaled(stirred, 2, 1)[:, ::4, ::60].ravel()
    assert stats.kstest(abs(s) ** 2, "expon").pvalue > 1e-3
    assert stats.kstest(np.angle(s), "uniform", (-np.pi, 2 * np.pi)).pvalue > 1e-3


def test_entries_are_uncorrelated_and_reciprocal(stirred):
    assert np.array_equal(stirred.s[..., 0, 1], stirred.s[..., 1, 0])
    for other in (scaled(stirred, 2, 1), scaled(stirred, 2, 2)):
        assert_mean((scaled(stirred, 1, 1) * other.conj()).real.mean(axis=(1, 2)), 0, 0.05)


@pytest.mark.parametrize("name", SHARES)
def test_unstirred_share_and_both_delay_profiles(unstirred, name):
    u, s = SHARES[name], scaled(unstirred, *map(int, name)) / (1 if name == "21" else 2**0.5)
    f = unstirred.frequency
    assert np.allclose(unstirred.truth[f"unstirred_share_{name}"], u)
    # Half a turn apart, two sweeps have only the unstirred part in common.
    near, far = s[:, :12], s[:, 12:]
    assert_mean((near * far.conj()).real.mean(axis=(1, 2)), u, resolves=0.03)
    delay, total = profile(s, f)
    _, changing = profile((near - far) / 2**0.5, f)
    tau_s, step = TAU * u / (1 - u), delay[1]
    for start, stop in [(10e-9, 40e-9), (40e-9, 150e-9), (150e-9, 600e-9), (600e-9, 2e-6)]:
        t = delay[kept := (delay > start) & (delay < stop)]
        expected = np.exp(-t / TAU) * step / TAU
        assert_mean(total[:, kept].sum(axis=1) / expected.sum(), 1, resolves=0.25)
        expected *= 1 - np.exp(-t / tau_s)
        assert_mean(changing[:, kept].sum(axis=1) / expected.sum(), 1, resolves=0.1)


def test_one_share_for_all_entries_is_the_share_that_comes_out():
    campaign = vrc.simulate(IDEAL.replace({"stirrer.unstirred_share": 0.4}), seed=3)
    s = scaled(campaign, 2, 1)
    assert_mean((s[:, :6] * s[:, 6:].conj()).real.mean(axis=(1, 2)), 0.4, resolves=0.08)


def test_a_cross_section_sets_the_share():
    campaign = vrc.simulate(IDEAL.replace({"stirrer.cross_section": 1.0}), seed=3)
    tau_s, s = VOLUME / C, scaled(campaign, 2, 1)
    assert np.allclose(campaign.truth["tau_scatter_s"] / tau_s, 1)
    common = (s[:, :6] * s[:, 6:].conj()).real.mean(axis=(1, 2))
    assert_mean(common, tau_s / (TAU + tau_s), resolves=0.04)


def test_the_response_is_causal_and_does_not_repeat_across_the_band(stirred):
    s = scaled(stirred, 2, 1)
    for lag in (1, 3, 10):
        found = (s[..., lag:] * s[..., :-lag].conj()).mean(axis=(1, 2))
        expected = 1 / (1 + 2j * np.pi * lag * 250e3 * TAU)
        assert_mean(found.real, expected.real, resolves=0.025)
        assert_mean(found.imag, expected.imag, resolves=0.025)
    assert_mean((s[..., -1] * s[..., 0].conj()).real.mean(axis=1), 0, resolves=0.2)


@pytest.mark.parametrize(("count", "share"), [(6, 0), (24, 0), (24, 0.4), (72, 0.1)])
def test_power_decorrelates_in_one_turn_over_the_independent_angles(count, share):
    changes = {"stirrer.independent_angles": count, "stirrer.unstirred_share": share}
    scenario = IDEAL.replace({**changes, "plan.angles": count})
    excess = abs(scaled(vrc.simulate(scenario, seed=4), 2, 1)) ** 2 - 1
    # What the unstirred part adds by itself does not change along a turn.
    frozen = (excess * np.roll(excess, count // 2, axis=1)).mean(axis=(1, 2))
    one_step = (excess * np.roll(excess, 1, axis=1)).mean(axis=(1, 2))
    ratio = (one_step - frozen) / ((excess**2).mean(axis=(1, 2)) - frozen)
    floor = np.exp(-4) if count == 6 else 0  # so poor a stirrer is still correlated at 180°
    assert_mean(ratio, (1 / np.e - floor) / (1 - floor), resolves=0.04)


def test_the_stirred_field_keeps_its_natural_mean_over_a_turn():
    s = scaled(vrc.simulate(IDEAL.replace({"plan.angles": 36}), seed=5), 2, 1)
    # For a Gaussian correlation that is its area: √(2π)/20 of a turn.
    assert_mean((abs(s.mean(axis=1)) ** 2).mean(axis=1), np.sqrt(2 * np.pi) / 20, resolves=0.01)


def test_decay_and_power_follow_a_tau_that_varies():
    table = [["2GHz", 100e-9], ["2.4GHz", 300e-9], ["3GHz", 150e-9]]
    changes = {"plan.stop": "3GHz", "plan.points": 5001, "stirrer.unstirred_share": 0.1}
    campaign = vrc.simulate(IDEAL.replace({**changes, "chamber.tau": table}), seed=6)
    f, s = campaign.frequency, turns(campaign, 2, 1)
    tau = np.interp(f, [2e9, 2.4e9, 3e9], [100e-9, 300e-9, 150e-9])
    assert np.allclose(campaign.truth["tau_s"] / tau, 1)
    for centre in (1500, 2700, 3600, 4700):
        band = slice(centre - 200, centre + 201)
        power = abs(s[..., band]) ** 2 * heisenberg(f[band]) / tau[band]
        assert_mean(power.mean(axis=(1, 2)), 1, resolves=0.06)
        rate = decay_rate(*profile(s[..., band], f[band]), 50e-9, 4 * tau[centre])
        assert_mean(rate * tau[centre], 1, resolves=0.05)


def test_delays_past_one_over_the_step_fold_back():
    campaign = vrc.simulate(IDEAL.replace({"plan.points": 51}), seed=7)  # 1/step = τ
    s = scaled(campaign, 2, 1)
    assert_mean((abs(s) ** 2).mean(axis=(1, 2)), 1, resolves=0.04)
    found = (s[..., 1:] * s[..., :-1].conj()).imag.mean(axis=(1, 2))
    assert_mean(found, (1 / (1 + 2j * np.pi)).imag, resolves=0.04)


def test_a_band_narrower_than_the_coherence_bandwidth():
    changes = {"plan.stop": "2.0005GHz", "plan.points": 11, "plan.positions": 150}
    s = scaled(vrc.simulate(IDEAL.replace(changes), seed=8), 2, 1)
    found, expected = (s[..., -1] * s[..., 0].conj()).mean(1), 1 / (1 + 2j * np.pi * 5e5 * TAU)
    assert_mean(found.real, expected.real, resolves=0.12)
    assert_mean(found.imag, expected.imag, resolves=0.12)


@pytest.mark.parametrize(("moved", "fixed"), [(1, 2), (2, 1)])
def test_moving_one_antenna_redraws_only_its_entries(moved, fixed):
    changes = {"stirrer.unstirred_share": 0.3, "plan.move": [moved], "plan.positions": 30}
    campaign = vrc.simulate(IDEAL.replace(changes), seed=9)
    still = turns(campaign, fixed, fixed)
    assert (still == still[0]).all()
    for s in (scaled(campaign, 2, 1), scaled(campaign, moved, moved) / 2**0.5):
        assert_mean((s[1:] * s[:-1].conj()).real.mean(axis=(1, 2)), 0, resolves=0.06)


def test_few_modes_get_a_warning():
    with pytest.warns(vrc.VrcWarning, match="τ/t_H reaches 0.11 at 2 GHz.*cavity"):
        vrc.simulate(IDEAL.replace({"chamber.volume": 0.5, "plan.positions": 1}))


def test_a_scenario_too_large_for_memory_is_refused():
    changes = {"plan.points": 1_000_001, "stirrer.independent_angles": 2000}
    with pytest.raises(vrc.VrcError, match=r"GB.*fewer points"):
        vrc.sim.VirtualBench(huge := IDEAL.replace(changes)).prepare(huge.make_plan())
