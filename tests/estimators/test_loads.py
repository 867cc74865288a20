"""The methods for unconnected antennas, in the virtual chamber."""

from dataclasses import replace

import numpy as np
import pytest

import vrc
from benchmarks.validation.cases import DIFFERENTIAL, IDENTICAL, THREE_LOAD
from tests.estimators import by_hand
from tests.estimators.by_hand import agrees, warned
from vrc import State, VrcError, estimators

ETA, GAMMA = 0.8, 0.5 * np.exp(-1j * np.radians(100))


def simulate(case, **changes):
    return vrc.simulate(
        case.scenario(ETA, 0.5, **{k.replace("__", "."): v for k, v in changes.items()})
    )


@pytest.fixture(scope="module")
def three():
    return simulate(THREE_LOAD, plan__positions=4, plan__angles=24, stirrer__independent_angles=18)


@pytest.fixture(scope="module")
def two(three):
    return three.select(lambda state: state.load != "short")


@pytest.mark.parametrize("late_time", [False, True])
def test_differential_with_a_given_match_or_three_loads(two, three, late_time):
    for campaign, gamma in ((two, GAMMA), (three, None)):
        result = estimators.differential(campaign, aut_reflection=gamma, late_time=late_time)
        agrees(result, "eta_rad_aut", ETA, largest_u=0.04)
        agrees(result, "eta_tot_aut", ETA * 0.75, largest_u=0.04)
        assert not result.warnings


def test_three_loads_give_a_match_whose_phase_turns():
    campaign = simulate(THREE_LOAD, auts__feed_delay=4e-9)
    result = estimators.aut_reflection(campaign)
    gamma = result["gamma_aut_re"] + 1j * result["gamma_aut_im"]
    assert abs(gamma - campaign.truth.at("gamma_aut", result.frequency)).max() < 0.02


def test_given_loads_replace_the_campaigns_and_n_enters_by_its_root(two):
    stored = estimators.differential(two, aut_reflection=GAMMA, corrections=False)
    given = estimators.differential(
        replace(two, loads=dict.fromkeys(two.loads, 0 * two.frequency)),
        loads=two.loads,
        aut_reflection=GAMMA,
        auts=4,
        corrections=False,
    )
    np.testing.assert_allclose(given["eta_rad_aut"], stored["eta_rad_aut"] / 2)


@pytest.mark.parametrize("late_time", [False, True])
@pytest.mark.parametrize("source", ["repeated load", "S12", "floor"])
def test_noise_as_strong_as_the_difference_is_subtracted(source, late_time):
    def eta(power):
        loads = ["open", "match", "open"][: 2 + (source == "repeated load")]
        campaign = simulate(DIFFERENTIAL, plan__loads=loads, analyser__power_dbm=power)
        if source == "floor":
            campaign = replace(campaign, measured=np.tri(2, dtype=bool))
        result = estimators.differential(campaign, aut_reflection=GAMMA, late_time=late_time)
        return result.mean("eta_rad_aut")

    (quiet, _), (noisy, u) = eta(20), eta(-23 + 5 * late_time)
    # Left in, the noise would add more than 0.1. It adds scatter to a slope even when subtracted.
    assert u < 0.05
    assert noisy == pytest.approx(quiet, abs=2 * u if late_time else 0.015)


def test_a_repeated_load_measures_drift_too():
    def eta(loads, drift):
        campaign = simulate(DIFFERENTIAL, plan__loads=loads, analyser__drift_degrees_per_hour=drift)
        return estimators.differential(campaign, aut_reflection=GAMMA).mean("eta_rad_aut")[0]

    steady, loads = eta(["open", "match"], 0), ["open", "match", "match"]
    assert eta(loads[:2], 400) > steady + 0.1
    assert eta(loads, 400) == pytest.approx(steady, abs=0.03)


def test_a_line_of_sight_is_noticed_and_late_time_ignores_it():
    campaign = simulate(DIFFERENTIAL, rays=[{"delay": 5e-9, "amplitude": 0.05}])
    warned(estimators.differential(campaign, aut_reflection=GAMMA), "direct path")
    late = estimators.differential(campaign, aut_reflection=GAMMA, late_time=True)
    agrees(late, "eta_rad_aut", ETA, largest_u=0.04)


def separate_turns(slip, independent=40, repeat=False):
    """Each load on a turn of its own, whose angles miss their marks by about `slip` degrees."""
    scenario = DIFFERENTIAL.scenario(ETA, 0.5, **{"stirrer.independent_angles": independent})
    turns = [("open", 0), ("match", 0), ("open", 1)][: 2 + repeat]
    meant = [State(7.5 * n, load=load, repeat=again) for load, again in turns for n in range(48)]
    errors = np.random.default_rng(0).normal(0, slip, len(meant))
    reached = [replace(s, angle=s.angle + error) for s, error in zip(meant, errors, strict=True)]
    plan = replace(scenario.make_plan(), states=tuple(reached))
    return replace(vrc.acquire(vrc.sim.VirtualBench(scenario), plan), states=tuple(meant))


@pytest.mark.parametrize(("independent", "repeat"), [(40, False), (300, True)])
def test_separate_turns_pass_where_the_stirrer_is_seen_to_repeat(independent, repeat):
    result = estimators.differential(separate_turns(0, independent, repeat), aut_reflection=GAMMA)
    agrees(result, "eta_rad_aut", ETA, largest_u=0.06)
    warned(result, "separate turns")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((0.08,), "slipped"),
        ((2, 300), "more than any antenna"),
        ((0, 300), "too far apart"),
        ((0.5, 40, True), "a repeated load differs"),
    ],
)
def test_separate_turns_are_refused_otherwise(arguments, cause):
    with pytest.raises(VrcError, match=cause):
        estimators.differential(separate_turns(*arguments), aut_reflection=GAMMA)


def test_a_slip_is_refused_even_where_the_order_of_the_sweeps_was_lost():
    campaign = separate_turns(0.08)
    by_angle = campaign.select(np.argsort([state.angle for state in campaign.states]))
    with pytest.raises(VrcError, match="slipped"):
        estimators.differential(by_angle, aut_reflection=GAMMA)


@pytest.mark.parametrize("seed", range(5))
def test_chance_is_not_taken_for_a_slip_in_a_narrow_band(seed):
    campaign = simulate(DIFFERENTIAL, seed=seed, plan__stop=2.32e9, plan__points=81)
    assert np.isfinite(estimators.differential(campaign, aut_reflection=GAMMA)["eta_rad_aut"]).all()


def test_swapped_load_values_are_noticed(three):
    swapped = {"open": three.loads["match"], "match": three.loads["open"]}
    with pytest.raises(VrcError, match="above 1"):
        estimators.differential(three, loads=swapped)


def test_the_order_of_sweeps_does_not_matter(three):
    shuffled = three.select(np.random.default_rng(0).permutation(len(three)))
    for method in (estimators.differential, estimators.contactless):
        np.testing.assert_allclose(method(shuffled)["eta_rad_aut"], method(three)["eta_rad_aut"])


def test_contactless_models_and_approximations_follow_their_formulas(two):
    def eta(**options):
        known = {"aut_reflection": GAMMA, "corrections": False, "window": "200MHz"}
        loads = {"open": 0.9j, "match": 0.1}
        return estimators.contactless(two, loads=loads, **known, **options)["eta_rad_aut"]

    def returned(load):
        return abs((load - np.conj(GAMMA)) / (1 - load * GAMMA)) ** 2

    full, contrast = eta(), returned(0.9j) - returned(0.1)
    assert eta(model="standard") == pytest.approx(full**2)
    assert eta(approximation="matched") ** 2 == pytest.approx(full**2 * contrast / 0.8)
    assert eta(approximation="ideal-loads") ** 2 == pytest.approx(full**2 * contrast / 0.75)
    assert eta(auts=4) == pytest.approx(full / 2)


@pytest.mark.parametrize("rate", ["difference", "ratio"])
def test_contactless_on_decays_made_by_hand_in_a_very_wide_window(rate):
    """One fading on two decays that differ by N η² (|Γ_aL2|² − |Γ_aL1|²)/t_H everywhere."""
    f = np.linspace(1e9, 2e9, 1600)
    t = np.arange(len(f)) / (len(f) * (f[1] - f[0]))
    taps = np.random.default_rng(0).normal(size=(40, len(f), 2)) @ [1, 1j] * np.exp(-t / 200e-9)
    change = 3 * 0.7**2 * (1 - 0.25) / (8 * np.pi * 20 * f**2 / 299792458**3)
    s = np.zeros((40, 2, len(f), 2, 2), np.complex64)
    for load, extra in enumerate((0 * change, change)):
        s[:, load, :, 1, 0] = (
            1e-3 * taps @ np.exp(-np.outer(t, 2j * np.pi * (f - f[0]) + extra / 2))
        )
    states = tuple(State(9.0 * n, load=name) for n in range(40) for name in ("open", "match"))
    campaign = vrc.Campaign(f, states, s.reshape(80, -1, 2, 2), np.tri(2, k=-1, dtype=bool), 20.0)
    known = {"loads": {"open": 1, "match": 0}, "aut_reflection": 0.5j, "auts": 3}
    result = estimators.contactless(campaign, window="1GHz", rate=rate, **known)
    agrees(result, "eta_rad_aut", 0.7, largest_u=0.01)
    assert result["eta_tot_aut"] == pytest.approx(0.75 * result["eta_rad_aut"])


@pytest.mark.parametrize("points", [801, 241])
def test_late_differential_is_precise_also_where_the_profile_wraps(points):
    changes = {"plan__points": points, "plan__positions": 12, "analyser__noise": False}
    campaign = simulate(
        DIFFERENTIAL, stirrer__unstirred_share=0, plan__loads=["open", "match", "open"], **changes
    )
    late = estimators.differential(campaign, aut_reflection=GAMMA, late_time=True)
    agrees(late, "eta_rad_aut", ETA, largest_u=0.01 if points == 801 else 0.02)


def test_a_contrast_lost_in_the_noise_gives_nan_and_says_so():
    campaign = vrc.simulate(DIFFERENTIAL.scenario(0.05, 0))
    result = estimators.contactless(campaign, aut_reflection=0, window="30MHz")
    assert np.isnan(result["eta_rad_aut"]).any()
    warned(result, "lost in the noise")


def test_identical_antennas_on_powers_scaled_by_hand():
    """N antennas that keep 1 − η²|Γ_aL|² each add N·(that)/(m²η²) to 1/⟨|S21|²⟩."""
    empty = by_hand.campaign(share=1e-3, f=by_hand.GRID[:400])
    s = empty.s.copy()
    s[:, :, 0, 0] = s[:, :, 1, 1] = 0.3j + s[:, :, 0, 0] - s[:, :, 0, 0].mean(axis=0)
    empty = replace(empty, sweeps=s.copy())
    returned = abs((0.7 + 0.3j) / (1 - 0.7 * 0.3j)) ** 2
    D = 50 * (1 - 0.6**2 * returned) / (0.91 * 0.6) ** 2
    power = np.mean(abs(s[:, :, 1, 0]) ** 2)
    s[:, :, 0, 1] = s[:, :, 1, 0] = s[:, :, 1, 0] / np.sqrt(1 + D * power)

    def eta(**options):
        loaded, known = replace(empty, sweeps=s), {"loads": {"any": 0.7}, "corrections": False}
        return estimators.identical_antennas(empty, loaded, auts=50, channel=0, **known, **options)[
            "eta_rad_aut"
        ]

    assert eta() == pytest.approx(0.6, rel=0.01)
    assert eta(model="standard") == pytest.approx(50 * (1 - returned) / (0.91**2 * D), rel=0.02)
    assert eta(approximation="matched") ** -2 == pytest.approx(
        eta() ** -2 - returned + 0.49, rel=1e-3
    )
    assert eta(approximation="ideal-loads") ** -2 == pytest.approx(
        eta() ** -2 - returned + 1, rel=1e-3
    )


@pytest.mark.parametrize("rate", ["difference", "ratio"])
def test_identical_antennas_by_rates(rate):
    scenario = IDENTICAL.scenario(ETA, 0.5)
    empty = vrc.simulate(scenario.replace({"auts.count": 0, "loads": {}}), seed=1)
    result = estimators.identical_antennas(empty, vrc.simulate(scenario), rate=rate)
    agrees(result, "eta_rad_aut", ETA, largest_u=0.06)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "`aut_reflection="),
        ({"aut_reflection": -10}, "not decibels"),
        ({"aut_reflection": 1}, "under 1"),
        ({"aut_reflection": 0, "loads": {"opn": 1}}, "Did you mean 'open'"),
        ({"aut_reflection": 0, "loads": {"open": 0, "match": 0}}, "same"),
        ({"aut_reflection": 0, "auts": 0}, "1 or more"),
    ],
)
@pytest.mark.parametrize("method", [estimators.contactless, estimators.differential])
def test_a_method_says_what_it_lacks(two, method, options, message):
    with pytest.raises(VrcError, match=message):
        method(two.select(positions=1), **options)
