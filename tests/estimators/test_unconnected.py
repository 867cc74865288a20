"""Early paths, mismatch, structural terms and few modes, on antennas closed here by hand."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest

import vrc
from benchmarks.validation.cases import IDENTICAL, ROOM
from tests.estimators.by_hand import agrees
from vrc import Campaign, State, VrcError, estimators
from vrc.estimators.corrections.few_modes.loads import coefficients, corrected, powers, series
from vrc.estimators.corrections.few_modes.model import FittedSpan, between
from vrc.estimators.corrections.few_modes.random_matrix import log_shape
from vrc.estimators.efficiency.multi_load import _returned
from vrc.estimators.uncertainty.propagation import Draw, Uncertain
from vrc.estimators.uncertainty.sources import REFERENCE

TWO = {"open": 0.95, "match": 0.02}
THREE = {**TWO, "short": -0.95}
FOUR = {**THREE, "stub": 0.95j}
TAU = 150e-9


def room(tau_over_t_h):
    volume = TAU / float(vrc.physics.heisenberg_time(2.4e9, 1.0)) / tau_over_t_h
    return {"chamber.tau": TAU, "chamber.volume": volume, "plan.points": 401}


@cache
def bare(engine="hill", tau_over_t_h=0.002, angles=48, positions=1):
    """Three ideal antennas. The third becomes the antenna under test."""
    changes = {"engine": engine, "antennas": [{"efficiency": 1.0}] * 3, "analyser.noise": False}
    changes |= {"plan.angles": angles, "plan.positions": positions, "plan.move": [1, 2, 3]}
    changes |= {"stirrer.independent_angles": angles}
    return vrc.simulate(ROOM.replace({**room(tau_over_t_h), **changes}))


def closed(chamber, loads, eta=0.8, gamma=0.0, structural=0.0, s=None, noise=0.0):
    """The third antenna reflects ρ = s + ηΓ_aL, which adds S_i3 ρ S_3j/(1 − ρ S_33)."""
    s, f = chamber.s if s is None else s, chamber.frequency
    sweeps = []
    for load in loads.values():
        rho = structural + eta * (load - np.conj(gamma)) / (1 - load * gamma)
        gain = (rho / (1 - rho * s[..., 2, 2]))[..., None, None]
        sweeps.append(s[..., :2, :2] + s[..., :2, 2:] * gain * s[..., 2:, :2])
    sweeps = np.stack(sweeps, axis=1).reshape(-1, len(f), 2, 2)
    if noise:
        sweeps += np.random.default_rng(0).normal(size=(*sweeps.shape, 2)) @ [noise, 1j * noise]
    states = [
        State(state.angle, state.positions[:2], state.positions[2], name)
        for state in chamber.states
        for name in loads
    ]
    known = {name: load + 0j * f for name, load in loads.items()}
    return Campaign(f, states, sweeps, np.ones((2, 2), bool), chamber.volume, loads=known)


def separate_turns(campaign):
    """Each load on a turn of its own, whose angles have nothing to do with those of the others."""
    count = len(campaign.load_names)
    rows = np.arange(len(campaign)).reshape(-1, count).T
    shifted = [np.roll(each, 7 * k) for k, each in enumerate(rows)]
    by_load = campaign.select(rows.ravel())
    return replace(by_load, sweeps=campaign.s[np.ravel(shifted)])


def codes(result):
    return {warning.code for warning in result.warnings}


@pytest.fixture(scope="module")
def echo():
    """An early path from antenna 1 to the antenna under test doubles the power between them."""
    chamber = bare(angles=24, positions=4)
    s, ray = chamber.s.copy(), 0.002**0.5 * np.exp(-2j * np.pi * chamber.frequency * 30e-9)
    s[..., 0, 2] += ray
    s[..., 2, 0] += ray
    return closed(chamber, TWO, s=s)


def test_late_time_does_not_depend_on_an_early_path_to_the_antenna(echo):
    result = estimators.differential(echo, aut_reflection=0, late_time=True)
    agrees(result, "eta_rad_aut", 0.8, within=3, largest_u=0.05)


def test_the_interval_of_plain_differential_holds_the_error_of_an_early_path(echo):
    result = estimators.differential(echo, aut_reflection=0)
    mean, u = result.mean("eta_rad_aut")
    assert mean > 1
    assert u == pytest.approx(mean - 0.8, rel=0.3)
    assert "early-paths" in codes(result)
    diffuse = estimators.differential(closed(bare(), TWO), aut_reflection=0)
    agrees(diffuse, "eta_rad_aut", 0.8, largest_u=0.1)
    assert "early-paths" not in codes(diffuse)


def test_late_time_does_not_depend_on_feed_delays():
    campaign = closed(bare(), TWO)
    delay = np.exp(-2j * np.pi * campaign.frequency * 80e-9)[:, None, None]
    direct, delayed = (
        estimators.differential(each, aut_reflection=0, late_time=True).mean("eta_rad_aut")[0]
        for each in (campaign, replace(campaign, sweeps=campaign.s * delay))
    )
    assert delayed == pytest.approx(direct, abs=0.005)


def test_a_record_that_ends_early_is_not_taken_for_noise():
    """A solver stops after seven decay times. d, a product of two paths, goes on for longer."""
    chamber = bare()
    profile = np.fft.ifft(chamber.s * np.hanning(401)[:, None, None] ** 0.1, axis=1)
    profile[:, 210:385] = 0
    cut = closed(chamber, TWO, s=np.fft.fft(profile, axis=1)).select(band=(2.32e9, 2.48e9))
    result = estimators.differential(cut, aut_reflection=0, late_time=True)
    agrees(result, "eta_rad_aut", 0.8, within=3, largest_u=0.06)


def reflection(result):
    return result["gamma_aut_re"] + 1j * result["gamma_aut_im"]


@pytest.fixture(scope="module")
def small():
    return bare("cavity", 0.1, 24, 6)


def test_three_loads_give_the_match_of_a_badly_matched_antenna(small):
    """Γ follows a curve, and resonates with the open circuit."""
    gamma = 0.95 * np.exp(-0.3j * np.linspace(0, 1, 401) ** 2)
    campaign = closed(small, THREE, 1.0, gamma, noise=1e-6)
    result = estimators.aut_reflection(campaign)
    truth = np.interp(result.frequency, campaign.frequency, gamma)
    assert abs(reflection(result) - truth).mean() < 0.1 * (1 - 0.95**2)
    agrees(estimators.differential(campaign, late_time=True), "eta_rad_aut", 1, 1, 0.15)
    published = estimators.aut_reflection(campaign, corrections=False)
    assert not abs(reflection(published) - truth).mean() < 0.2 * (1 - 0.95**2)


@pytest.mark.parametrize("window", [None, "30MHz"])
def test_a_match_that_noise_hides_is_nan_with_the_cause(window):
    gamma = np.linspace(0.999, 0.3, 401)
    result = estimators.differential(closed(bare(), THREE, 0.8, gamma, noise=3e-4), window=window)
    assert np.isnan(result["eta_rad_aut"][0])
    assert np.isfinite(result["eta_rad_aut"][-1])
    assert (np.isfinite(result["eta_rad_aut"]) == np.isfinite(result["eta_rad_aut_u"])).all()
    assert "aut-reflection-not-found" in codes(result)


@pytest.mark.parametrize("loads", [THREE, {**TWO, "stub": 0.95j}])
def test_noise_does_not_bias_the_match(loads):
    result = estimators.aut_reflection(closed(bare(), loads, 0.8, 0.5j, noise=4e-4))
    assert reflection(result).mean() == pytest.approx(0.5j, abs=0.02)


def test_nothing_leaves_its_range_at_the_edge_of_the_band():
    gamma = 1 - 0.5 * np.linspace(0.06, 1, 401) ** 2
    campaign = closed(bare(), THREE, 0.8, gamma)
    assert not (abs(reflection(estimators.aut_reflection(campaign))) >= 1).any()
    for result in (
        estimators.differential(campaign, aut_reflection=gamma),
        estimators.differential(campaign, aut_reflection=gamma, late_time=True),
        estimators.contactless(campaign, aut_reflection=gamma, model="standard"),
    ):
        assert not (result["eta_rad_aut"] < 0).any()
        assert not (result["eta_tot_aut"] < 0).any()
        assert np.isfinite(result["eta_tot_aut"]).any()


@pytest.mark.parametrize("structural", [0, 0.5, -0.5j])
def test_multi_load_does_not_depend_on_the_structural_term(structural):
    result = estimators.multi_load(closed(bare(), FOUR, 0.5, 0.3j, structural))
    agrees(result, "eta_rad_aut", 0.5, within=3, largest_u=0.06)
    assert result["eta_tot_aut"] == pytest.approx(0.91 * result["eta_rad_aut"], rel=0.02)


def test_multi_load_on_turns_that_do_not_repeat():
    campaign = separate_turns(closed(bare("cavity", 0.1, 24, 6), FOUR, 0.7, 0, 0.3))
    result = estimators.multi_load(campaign, aut_reflection=0, window="200MHz")
    agrees(result, "eta_rad_aut", 0.7, within=2, largest_u=0.4)
    with pytest.raises(VrcError, match="did not repeat"):
        estimators.multi_load(campaign)


def test_multi_load_needs_four_loads_off_one_circle():
    with pytest.raises(VrcError, match="4 or more loads"):
        estimators.multi_load(closed(bare(), THREE))
    with pytest.raises(VrcError, match="one circle or line"):
        estimators.multi_load(closed(bare(), {**THREE, "resistor": 0.5}))
    turning = {**THREE, "stub": 0.95 * np.exp(1j * np.linspace(-0.2, 1.6, 401).clip(0))}
    result = estimators.multi_load(closed(bare(), turning), aut_reflection=0, window="50MHz")
    assert "loads-on-one-circle" in codes(result)
    assert np.isnan(result["eta_rad_aut"][0])
    assert np.isfinite(result["eta_rad_aut"][-1])


@pytest.mark.parametrize("structural", [0, 0.5])
@pytest.mark.parametrize("repeats", [True, False])
def test_contactless_warns_of_a_structural_term(small, structural, repeats):
    campaign = closed(small, TWO if repeats else THREE, 0.5, 0, structural)
    campaign = campaign if repeats else separate_turns(campaign)
    result = estimators.contactless(campaign, aut_reflection=0)
    assert ("structural-term" in codes(result)) == bool(structural)


@pytest.mark.parametrize(
    ("method", "loads", "options"),
    [
        (estimators.differential, THREE, {"late_time": True}),
        (estimators.differential, TWO, {"late_time": True, "aut_reflection": 0}),
        (estimators.multi_load, FOUR, {}),
    ],
)
def test_few_modes_are_corrected_in_the_cavity(small, method, loads, options):
    """With two loads the series loss makes the first order read high, and with more, low."""
    eta, structural = (0.3, 0.7) if len(loads) == 2 else (0.6, 0)
    campaign, known = closed(small, loads, eta, 0, structural), {"aut_reflection": 0, **options}
    published = method(campaign, corrections=False, **known).mean("eta_rad_aut")[0]
    ours = method(campaign, **options).mean("eta_rad_aut")[0]
    assert ours == pytest.approx(eta, abs=0.04)  # one trial scatters by 0.02
    assert (published - ours) * (1 if structural else -1) > 0.04


def test_few_modes_are_corrected_in_contactless_and_identical_antennas():
    changes = {**room(0.1), "engine": "cavity", "plan.angles": 12, "plan.positions": 12}
    scenario = IDENTICAL.scenario(0.8, 0, **changes)
    empty = vrc.simulate(scenario.replace({"auts.count": 0, "loads": {}}))
    loaded = vrc.simulate(scenario.replace({"loads": TWO}))
    matched = loaded.select(load="match")
    identical = partial(estimators.identical_antennas, empty, matched)
    # Each bias is the mean error of the published formula in many trials, with its tolerance.
    for bias, tolerance, estimate in (
        (-0.06, 0.015, partial(estimators.contactless, loaded, aut_reflection=0)),
        (+0.03, 0.015, partial(identical, rate="difference")),
        (+0.014, 0.007, identical),
    ):
        published, ours = (estimate(corrections=on).mean("eta_rad_aut")[0] for on in (False, True))
        assert ours == pytest.approx(0.8, abs=0.05)  # one trial scatters by 0.02
        assert published - ours == pytest.approx(bias, abs=tolerance)


@pytest.mark.parametrize("auts", [1, 4])
def test_the_series_adds_up_to_the_shape_from_random_matrix_theory(auts):
    time, product = np.array([[0.03, 0.2, 0.6]]), np.array([0.6 - 0.5j])
    loaded, matched = (log_shape(time, [1.0, 1.0, *[T] * auts], 0, 1) for T in (1 - product, 1.0))
    found = 1 + series(coefficients(time, auts), powers(product))
    assert found == pytest.approx(np.exp(loaded - matched), 1e-3)


def test_the_model_of_a_fit_is_the_least_squares_line_through_a_bent_decay():
    ports, time = [np.ones(1)] * 10, np.linspace(0.03, 0.33, 301)
    slope, start = np.polyfit(time, log_shape(time, ports, 0, 1), 1)
    span, shape = FittedSpan(time.mean()[None], time.std()[None]), between(ports)
    found = span.level(shape) - span.slope(shape) * span.centre, span.slope(shape)
    assert np.ravel(found) == pytest.approx([start, slope], abs=0.01)


def test_a_correction_is_solved_for_and_scales_the_errors():
    measured = Uncertain(np.array([2.0, 6.0])).with_error(REFERENCE, 0.3)
    (x,) = corrected([measured], lambda x: 0.25 * x**2 - 0.25 * x)
    assert x.value + 0.25 * x.value**2 - 0.25 * x.value == pytest.approx(measured.value, 1e-4)
    assert x.parts[Draw(REFERENCE)][:, 0] == pytest.approx(0.3 / (0.75 + 0.5 * x.value), 0.01)


def test_multi_load_does_not_depend_on_the_names_of_the_loads():
    """One load's record ends early. The fit of all loads must end there, whichever is first."""
    campaign = closed(bare(), FOUR, 0.6)
    s, stub = campaign.s.copy(), np.array([state.load == "stub" for state in campaign.states])
    profile = np.fft.ifft(s[stub], axis=1)
    profile[:, 105:385] = 0
    s[stub] = np.fft.fft(profile, axis=1)
    found = []
    for name in ("a stub", "the stub"):
        states = [replace(x, load=name) if x.load == "stub" else x for x in campaign.states]
        loads = {**campaign.loads, name: campaign.loads["stub"]}
        renamed = replace(campaign, states=states, sweeps=s, loads=loads)
        result = estimators.multi_load(renamed.select(band=(2.32e9, 2.48e9)), aut_reflection=0)
        found.append(result.mean("eta_rad_aut")[0])
    assert found[0] == pytest.approx(found[1], abs=0.02)


def test_multi_load_counts_the_antennas():
    campaign, known = closed(bare(), FOUR), {"aut_reflection": 0, "corrections": False}
    one, four = (estimators.multi_load(campaign, auts=n, **known)["eta_rad_aut"] for n in (1, 4))
    assert four == pytest.approx(one / 2)


def test_the_unknowns_of_multi_load_give_the_power_that_is_sent_back():
    eta, s, gamma_aL = 0.6, 0.2 - 0.3j, np.array([0.9, 0.5 + 0.7j])[:, None, None]
    unknowns = np.array([[eta**2], [eta * s.real], [eta * s.imag]])
    assert _returned(unknowns, gamma_aL) == pytest.approx(abs(s + eta * gamma_aL) ** 2)


@pytest.mark.parametrize("corrections", [True, False])
def test_the_warning_gives_the_size_of_a_complex_structural_term(small, corrections):
    """It adds 2η Re(s*Γ_L)/|Γ_L|² to η²."""
    turn = np.exp(0.25j * np.pi)
    campaign = closed(small, {"stub": 0.95 * turn, "match": 0}, 0.5, 0, 0.5 * turn)
    result = estimators.contactless(campaign, aut_reflection=0, corrections=corrections)
    (notice,) = [each for each in result.warnings if each.code == "structural-term"]
    assert notice.values["eta_squared_change"] == pytest.approx(0.5 / 0.95, rel=0.3)


def test_few_modes_are_corrected_in_plain_differential(small):
    campaign = closed(small, THREE, 0.6)
    published, ours = (
        estimators.differential(campaign, aut_reflection=0, corrections=on).mean("eta_rad_aut")[0]
        for on in (False, True)
    )
    assert ours == pytest.approx(0.6, abs=0.06)  # one trial scatters by 0.03
    assert ours - published > 0.04
