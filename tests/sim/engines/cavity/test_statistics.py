"""What must come out of the resonances without having been put in."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

import vrc
from tests.sim.engines.cavity.chambers import (
    METHODS,
    SMALL,
    assert_mean,
    engine,
    mean_and_error,
    turns,
)
from vrc.core.plan import State
from vrc.physics import heisenberg_time
from vrc.sim import Scenario

each_method = pytest.mark.parametrize("method", METHODS)
ANGLES, TAU, SCATTER = 24, 120e-9, 120e-9 * 0.3 / 0.7


@cache
def stirred(method):
    """Sweeps in units of √(τ/t_H), as [seed, position, angle, entry, frequency]."""
    plan = {"plan.stop": "2.23GHz", "plan.points": 128, "plan.angles": ANGLES, "plan.positions": 8}
    cavity, s = turns(method, plan, 16)
    return cavity, s / np.sqrt(cavity.model.tau / cavity.model.heisenberg)


def correlation(s, lag, axis):
    """Of the field, between angles `lag` steps apart."""
    return (s * np.roll(s, lag, 2).conj()).real.mean(axis) / (abs(s) ** 2).mean(axis)


def in_time(s):
    """Delays, and the response at each: the second half of them lie before the pulse."""
    return np.arange(128) / 128 * 127 / 40e6, np.fft.ifft(s * np.hanning(128))


@each_method
def test_the_levels_are_those_of_a_chaotic_cavity(method):
    cavity = engine(method, {"plan.stop": "2.26GHz"})
    low, high = cavity.spectrum.ends
    spectra = [np.sort(cavity.stirring.modes(angle, [[(0, 0)]])[0]) for angle in range(0, 360, 20)]
    spectra = [levels[(low < levels) & (levels < high)] for levels in spectra]
    spacings = np.concatenate([np.diff(levels) for levels in spectra])
    # Wigner's law is 0.21 from Poisson's, and 0.07 from that of a cavity without reciprocity.
    assert stats.kstest(spacings, lambda s: 1 - np.exp(-np.pi * s**2 / 4)).statistic < 0.03
    # The count in 20 spacings varies by (2/π²)(ln 40π + γ + 1 − π²/8); without rigidity, by 5.5.
    counts = [np.histogram(levels, np.arange(low, high, 20))[0] for levels in spectra]
    assert_mean([np.mean((count - 20.0) ** 2) for count in counts], 1.05, 0.15)
    in_band = heisenberg_time(2.26e9, 1) * 2.26e9 / 3 - heisenberg_time(2.19e9, 1) * 2.19e9 / 3
    assert abs(np.mean([len(levels) for levels in spectra]) - in_band) < 2


def test_power_and_backscatter_in_a_large_chamber_at_every_frequency():
    changes = {
        "chamber.volume": 6.0,
        "chamber.tau": [["2GHz", "180ns"], ["2.4GHz", "90ns"]],
        "plan": {"start": "2GHz", "stop": "2.4GHz", "points": 240, "angles": 1, "positions": 300},
    }
    cavity, s = turns("fast", changes, 1)
    power = abs(s[0, :, 0]) ** 2 * cavity.model.heisenberg / cavity.model.tau
    power *= 1 + 2 * cavity.model.tau / cavity.model.heisenberg  # the next order, 1 %
    assert_mean(power.mean(axis=2), [2, 1, 2], 0.02)
    assert_mean(power[:, 1].reshape(-1, 4, 60).mean(axis=2), 1, 0.02)
    assert_mean(power[:, 1, [0, -1]], 1, 0.07)


@each_method
def test_power_and_backscatter_in_a_small_chamber(method):
    cavity, s = stirred(method)
    p11, p21, p22 = (abs(s) ** 2).mean(axis=(1, 2, 4)).T
    # Random-matrix theory gives 1/(1 + 2τ/t_H) to second order.
    assert_mean(p21, 1 / (1 + 2 * TAU / cavity.model.heisenberg.mean()), 0.03)
    assert_mean(np.sqrt(p11 * p22) / p21, 2, 0.05)


@each_method
def test_the_unstirred_share_is_the_one_reported(method):
    cavity, s = stirred(method)
    share = cavity.unstirred_share(1, 0).mean()
    assert share == pytest.approx(0.3, abs=0.015)
    assert_mean(correlation(s, ANGLES // 2, (1, 2, 4)), share, 0.02)


@each_method
def test_the_asked_number_of_independent_angles_is_measured(method):
    power = abs(stirred(method)[1][:, :, :, 1]) ** 2
    power -= power.mean(axis=2, keepdims=True)
    # Taking out the turn's own mean lowers every lag alike, and half a turn shows by how much.
    step, far = (correlation(power, lag, (1, 2, 3)) for lag in (ANGLES // 12, ANGLES // 2))
    assert_mean((step - far) / (1 - far), 1 / np.e, 0.01)


@each_method
def test_the_delay_profiles_are_causal_and_decay_as_asked(method):
    time, s = in_time(stirred(method)[1])
    profile = (abs(s) ** 2).mean(axis=(1, 2))
    assert profile[..., 96:-4].max() < 1e-3 * profile.max()
    late = (time > TAU) & (time < 4 * TAU)
    assert_mean(-np.polyfit(time[late] / TAU, np.log(profile[:, 1, late].T), 1)[0], 1, 0.03, 0.04)
    # What half a turn leaves alone is e^{−t/τ_s} of the power, in transmission and reflection.
    kept = correlation(s, ANGLES // 2, (1, 2))
    assert_mean(kept[..., 2:7].mean(axis=2), np.exp(-time[2:7] / SCATTER).mean(), 0.03, 0.01)
    assert_mean(kept[..., (time > 3 * TAU) & (time < 8 * TAU)].mean(axis=2), 0, 0.01)


def test_fast_stirring_is_statistically_the_exact_one():
    def measures(method):
        s = stirred(method)[1]
        power, early = abs(s) ** 2, in_time(s)[1][..., 4:12]
        columns = [power.mean((1, 2, 4)), (power**2).mean((1, 2, 4)) / power.mean((1, 2, 4)) ** 2]
        columns += [correlation(x, lag, (1, 2, 4)) for lag in (1, 2, 4, 8) for x in (s, early)]
        return mean_and_error(np.hstack(columns))

    (exact, exact_error), (fast, fast_error) = measures("exact"), measures("fast")
    error = np.hypot(exact_error, fast_error)
    assert (error < 0.04 * np.maximum(exact, 1)).all()
    assert (abs(exact - fast) < 4 * error).all()


def test_the_share_follows_a_cross_section_that_varies_with_frequency():
    changes = {
        "stirrer.cross_section": [["1.5GHz", 0.01], ["2.5GHz", 0.08]],
        "plan": {"start": "1.5GHz", "stop": "2.5GHz", "points": 400, "angles": 2, "positions": 12},
    }
    cavity, s = turns("fast", changes, 8)
    cross_section = np.linspace(0.01, 0.08, 400)
    np.testing.assert_allclose(cavity.tau_scatter(1, 0), 1 / (299_792_458 * cross_section), 0.01)
    kept = correlation(s[:, :, :, 1].reshape(8, 12, 2, 4, 100), 1, (1, 2, 4))
    assert_mean(kept, cavity.unstirred_share(1, 0).reshape(4, 100).mean(axis=1), 0.03)


@each_method
def test_at_low_modal_overlap_the_field_leaves_rayleigh(method):
    def kurtosis(tau):
        """⟨|S21|⁴⟩/⟨|S21|²⟩², which is 2 for Rayleigh's law."""
        band = {"start": "600MHz", "stop": "680MHz", "points": 100, "angles": 4, "positions": 10}
        # Antennas that barely couple leave the modes' widths to the walls.
        weak = {"efficiency": 1.0, "reflection": 0.95}
        changes = {"plan": band, "chamber.tau": tau, "antennas": [weak, weak]}
        scenario = SMALL.replace({"cavity.method": method, **changes})
        powers = [abs(vrc.simulate(scenario, seed=k).s[..., 1, 0]) ** 2 for k in range(6)]
        return mean_and_error([np.mean(p**2) / np.mean(p) ** 2 for p in powers])

    (few, error), (many, _) = kurtosis("800ns"), kurtosis("15ns")
    assert few > 4 + 4 * error
    assert 1.8 < many < 3


@each_method
def test_a_moved_antenna_changes_its_own_entries_alone(method):
    cavity = engine(method, {"chamber.tau": "40ns", "plan.positions": 30})
    s = cavity.bare([State(10.0, (0, position)) for position in range(30)])
    changed = np.mean(abs(s[1:] - s[:-1]) ** 2, axis=(0, 2)) / np.mean(abs(s[:, 1]) ** 2)
    assert changed[0] < 0.1  # antenna 2 scatters a little back to antenna 1
    assert (changed[1:] > 1.5).all()


def test_a_load_on_unconnected_antennas_changes_the_power_by_its_drain():
    changes = {
        "auts": {"count": 3, "efficiency": 0.8},
        "loads": {"open": 1.0, "match": 0.0},
        "plan": {"start": "2.1GHz", "stop": "2.3GHz", "points": 200, "angles": 6, "positions": 20},
        "cavity.method": "fast",
    }
    scenario, ratios = SMALL.replace(changes), []
    for seed in range(5):
        campaign = vrc.simulate(scenario, seed=seed)
        opened, matched = (campaign.select(load=name).s[..., 1, 0] for name in ("open", "match"))
        ratios.append(np.mean(abs(opened) ** 2) / np.mean(abs(matched) ** 2))
    expected = (campaign.truth["tau_s[open]"] / campaign.truth["tau_s[match]"]).mean()
    assert expected > 1.045
    # The next order in τ/t_H is a tenth of the change.
    assert_mean(ratios, expected, 0.005, model_error=0.1 * (expected - 1))


@pytest.mark.filterwarnings("ignore::vrc.VrcWarning")
def test_near_the_lowest_usable_frequency_the_thesis_ordering_appears():
    def reading(campaign, **options):
        result = vrc.estimators.two_antenna(campaign, window="20MHz", corrections=False, **options)
        return (result.mean("eta_rad_1")[0] / 0.9 + result.mean("eta_rad_2")[0] / 0.8) / 2

    def simulate(name, seed, changes):
        band = {"plan.start": "350MHz", "plan.stop": "450MHz", **changes}
        return vrc.simulate(Scenario.load(name).replace(band), seed=seed)

    gains = []
    for seed in range(8):
        small = simulate("esycom-luf", seed, {"plan.points": 1001, "plan.angles": 20})
        large = simulate("ietr-luf", seed, {"plan.points": 2501, "plan.angles": 50})
        fixed = small.select(positions=1)
        alone, frequency = reading(fixed), reading(fixed, frequency_stirring="6MHz")
        gains.append([frequency - alone, reading(small) - frequency, reading(large) - alone])
    gain, error = mean_and_error(gains)
    assert (gain > 2 * error).all(), (gain, error)
