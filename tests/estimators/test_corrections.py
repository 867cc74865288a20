"""Each correction and each part of an uncertainty, at the size that its derivation gives."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import vrc
from tests.estimators import by_hand
from tests.estimators.by_hand import ETA, GAMMA, TAU, agrees
from vrc import Campaign, State, estimators
from vrc.estimators.corrections.few_modes.cabled import echo_error
from vrc.estimators.corrections.few_modes.random_matrix import log_shape
from vrc.estimators.options import Analysis
from vrc.estimators.profiles.prepared import Prepared
from vrc.estimators.profiles.windows import Windows
from vrc.estimators.quality.placement import with_placement_error
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.propagation import Draw, Uncertain
from vrc.estimators.uncertainty.sources import FADING, PLACEMENT
from vrc.estimators.uncertainty.summaries import missed_variance, summarise


def without_fading(profiles, f, volume, gamma=(0, 0)):
    """A campaign in which each sweep holds one delay, so that the mean profile is exact.

    `profiles(i, j, t)` is the power per second of delay, at the middle of the band.
    """
    period, count = 1 / (f[1] - f[0]), len(f)
    t = (np.arange(count) + 0.5) * period / count
    waves = np.exp(-2j * np.pi * np.outer(t, f)) * f.mean() / f
    s = np.zeros((2, count, count, 2, 2), complex)
    for i, j in ((0, 0), (1, 0), (1, 1)):
        field = np.sqrt(profiles(i, j, t) * period)[:, None] * waves
        s[..., i, j] = s[..., j, i] = np.array([field, -field]) + (i == j) * gamma[i]
    # Each position has a sweep and its negative at one angle: the mean is exactly Γ.
    states = tuple(State(0.0, (n, n)) for n in range(2 * count))
    return Campaign(f, states, s.reshape(-1, count, 2, 2), np.ones((2, 2), bool), volume=volume)


def test_late_time_allows_for_the_blur_of_the_taper():
    f, tau = np.linspace(2.0e9, 2.2e9, 201), 40e-9  # τ is two bins, and the blur 3 %
    t_H = vrc.physics.heisenberg_time(f.mean(), 1e4)
    campaign = without_fading(lambda i, j, t: (1 + (i == j)) * np.exp(-t / tau) / t_H, f, 1e4)
    result = estimators.one_antenna(campaign, late_time=True, window="100MHz")
    assert result.mean("eta_rad_1")[0] == pytest.approx(1, abs=0.005)


def test_late_time_allows_for_the_delays_that_fold_back():
    f, tau = np.linspace(2.0e9, 2.2e9, 201), 1e-6 / 3  # 5 % of the power arrives after 1/Δf
    t_H = vrc.physics.heisenberg_time(f.mean(), 1e4) * (1 - np.exp(-3))
    campaign = without_fading(lambda i, j, t: (1 + (i == j)) * np.exp(-t / tau) / t_H, f, 1e4)
    result = estimators.one_antenna(campaign, late_time=True, window="200MHz")
    assert result.mean("eta_rad_1")[0] == pytest.approx(1, abs=0.005)


def test_late_time_takes_the_echoes_of_a_fixed_antenna_out_of_its_mismatch():
    campaign = by_hand.campaign(angles=40, positions=1, share=0.3)
    # Echoes matter in a strong field. This one is Gaussian, so it gets no volume and no few modes.
    fields = 5 * (campaign.s - np.diag(GAMMA))
    campaign = replace(campaign, sweeps=fields.astype(np.complex64), volume=None)
    with np.errstate(all="ignore"):
        s = Statistics.of(campaign, Analysis.of({}), (1, 2))
        plain, late = (each.mismatch(1).value.mean() for each in (s, s.as_late))
    assert 1 - plain > 0.02
    assert abs(1 - late) < 0.25 * (1 - plain)


def test_an_unknown_structural_term_meets_the_echoes_of_each_placement():
    rng, t_H, eta = np.random.default_rng(0), np.array([400.0]), np.array([[1], [0.4]])
    found = echo_error(eta, t_H, placements=3)[:, 0]
    # s lies anywhere in the circle |s| ≤ 1 − η, and 0.75 of a bin of echoes has its delay.
    structural = 0.6 * np.sqrt(rng.uniform(size=20_000))
    echoes = rng.normal(size=(3, 20_000)) * np.sqrt(0.75 * 2 / t_H / 2)
    assert found == pytest.approx([0, (2 * structural * echoes.mean(axis=0)).std()], rel=0.03)


@pytest.mark.parametrize(("walls", "power"), [(3, 0.1559), (10, 0.0732), (30, 0.0295)])
def test_the_random_matrix_profile_adds_up_to_the_known_power(walls, power):
    x, weights = np.polynomial.laguerre.laggauss(20)
    t = x / (walls + 4)
    area = weights @ np.exp(log_shape(t, [np.ones(1)] * 2, 0, 1) + 4 * t) / (walls + 4)
    assert area == pytest.approx(power, rel=0.006)


@pytest.mark.parametrize("ports", [(0, 1), (0, 0), (1, 1)])
def test_the_first_order_of_the_profile_joins_the_exact_one(ports):
    T = [np.array(0.3), np.array(0.9)]
    short, exact = (log_shape(np.array([0.015, last]), T, *ports)[0] for last in (0.015, 1))
    assert short == pytest.approx(exact, abs=1e-3)
    assert abs(exact) > 0.015


@pytest.mark.parametrize("late_time", [False, True])
@pytest.mark.parametrize("structural", [0, 1], ids=["attenuator", "resistor"])
def test_few_modes_are_corrected_whatever_the_kind_of_loss(late_time, structural):
    f, eta, gamma = np.linspace(10e9, 10.1e9, 257), np.array([1, 0.5]), np.array([0.2, -0.5])
    t_H, walls = 1.5e-6, 7  # τ/t_H is about 0.1
    volume = t_H / float(vrc.physics.heisenberg_time(f.mean(), 1))
    T, through = 1 - (structural * (1 - eta) - eta * gamma) ** 2, eta * (1 - gamma**2)

    def profiles(i, j, t):
        shape = log_shape(t / t_H, list(T), i, j) - walls * t / t_H
        return (1 + (i == j)) * through[i] * through[j] * np.exp(shape) / t_H

    campaign = without_fading(profiles, f, volume, gamma)

    def error(**options):
        result = estimators.two_antenna(campaign, late_time=late_time, **options)
        return max(abs(result.mean(f"eta_rad_{port}")[0] - eta[port - 1]) for port in (1, 2))

    assert error() < 0.01
    assert error(corrections=False) > 0.015


def test_the_variance_that_neighbouring_subbands_share():
    for length in (0.1, 0.5, 1.5, 6):
        t = (np.arange(2000) + 0.5) / 2000 * 12 * length
        offset = t - np.arange(-6.25, 12 * length + 6)[:, None]
        taper = (np.sinc(offset - 0.5) + np.sinc(offset + 0.5)) ** 2 / 2
        bins = taper * np.exp(-t / length) * (t[1] - t[0])
        steps = bins.sum(axis=1) ** 2 - abs(bins @ np.exp(1j * np.pi * t)) ** 2
        seen = 1.5 / (1 - np.pi**-2) * steps.sum()
        assert missed_variance(length) == pytest.approx(0.75 * length - seen, abs=0.03)


def test_the_interval_of_a_band_mean_holds_for_a_short_unstirred_part():
    """Fixed antennas, and a stirred part that is averaged out: the unstirred fading remains."""
    f, errors = by_hand.GRID[:801], []
    for seed in range(60):
        campaign = by_hand.campaign(
            seed, 12, 1, f=f, share=0.3, tau=60e-9, measured=((0, 0), (1, 0))
        )
        with np.errstate(all="ignore"):
            s = Statistics.of(campaign, Analysis.of({"window": 1e8}), (1, 2))
            errors.append(summarise(s.windows, s.total_power(2, 1))[2:])
    mean, u = np.transpose(errors)
    # 60 trials give a standard deviation to 9 %. Without the shared variance the ratio is 1.35.
    assert mean.std(ddof=1) / np.sqrt(np.mean(u**2)) == pytest.approx(1, abs=0.2)


def test_an_uncertainty_from_few_values_is_widened_as_students_t_is():
    windows = Windows.of(np.linspace(1e9, 1.1e9, 65), None)
    few, many = (
        summarise(windows, Uncertain(np.ones(1), {Draw(FADING): np.full((1, n), n**-0.5)}))
        for n in (4, 4000)
    )
    for name in ("u", "mean_u"):
        assert getattr(few, name) / getattr(many, name) == pytest.approx(stats.t.std(6), rel=1e-3)


def test_the_error_of_the_mismatch_enters_the_total_efficiency():
    antenna = {"efficiency": 1, "reflection": 0.8}
    plan = {"start": 2.2e9, "stop": 2.3e9, "points": 257, "angles": 24}
    scenario = vrc.sim.Scenario.load("quick").replace({"antennas": [antenna], "plan": plan})
    results = [estimators.one_antenna(vrc.simulate(scenario, seed=seed)) for seed in range(30)]
    rad, tot = (np.array([r.mean(f"eta_{kind}_1") for r in results]).T for kind in ("rad", "tot"))
    claimed = np.sqrt(np.mean((tot[1] / tot[0]) ** 2 - (rad[1] / rad[0]) ** 2))
    # 30 trials give a standard deviation to 13 %.
    assert np.log(tot[0] / rad[0]).std(ddof=1) == pytest.approx(claimed, rel=0.4)


def test_a_fitted_reference_counts_overlapping_rows_once():
    result = estimators.two_antenna(by_hand.campaign(angles=12, positions=2))
    fit = estimators.fit_reference([result], degree=0)
    assert fit.mean("eta_rad_1")[1] == pytest.approx(result.mean("eta_rad_1")[1], rel=0.2)


def crossed(slow):
    """Fixed antennas whose transmission builds up as slowly as the reflections' echoes fade."""
    campaign = by_hand.campaign(angles=40, positions=1, share=slow)
    stirred = campaign.s[..., 1, 0] - campaign.s[..., 1, 0].mean(axis=0) * (1 - 40**-0.5)
    campaign.s[..., 1, 0] = campaign.s[..., 0, 1] = stirred
    return campaign


def test_late_time_waits_for_a_build_up_that_the_transmission_hides():
    result = estimators.two_antenna(crossed(0.4), late_time=True)
    agrees(result, "eta_rad_1", ETA[0], within=3, largest_u=0.025)
    assert not result.warnings


@pytest.mark.parametrize(("factor", "word"), [(2.4, "more"), (0.3, "less")])
def test_antennas_that_move_without_turning(factor, word):
    campaign = by_hand.campaign(angles=12, positions=10, unstirred=(3.2, factor, 3.2))
    result, expected = estimators.two_antenna(campaign), (factor - 1) * 0.15
    (notice,) = (each for each in result.warnings if each.code == "polarisation")
    assert f"{word} power" in notice
    assert abs(notice.values["excess"] - expected) < 3.5 * notice.values["excess_u"]
    mean, u = result.mean("eta_rad_1")
    assert mean == pytest.approx(ETA[0] * np.sqrt(1 + expected), abs=0.02)
    assert 0.7 < u / abs(mean - ETA[0]) < 1.5
    agrees(estimators.two_antenna(campaign, late_time=True), "eta_rad_1", ETA[0])
    with pytest.warns(vrc.VrcWarning):
        twin = vrc.studies.fit_twin(campaign).replace({"plane_wave.waves": 2048})
    again = vrc.simulate(twin)
    assert again.truth["eta_rad_1"].mean() == pytest.approx(ETA[0], abs=0.02)
    bias = estimators.two_antenna(again).mean("eta_rad_1")[0] - ETA[0]
    assert 0.5 < bias / (mean - ETA[0]) < 2


@pytest.mark.parametrize(("echoes", "counted"), [(1, False), (3.2, True)])
def test_a_small_gap_to_late_time_counts_only_where_the_reflections_show_a_box(echoes, counted):
    campaign = by_hand.campaign(angles=12, positions=10, unstirred=(echoes, 1, echoes))
    with np.errstate(all="ignore"):
        s = Statistics.of(campaign, Analysis.of({}), (1, 2))
        eta = Uncertain(np.ones(len(s.windows.frequency))).with_error(FADING, 0.1)
        late = Uncertain(1.01 * eta.value)
        found = with_placement_error(s, {"eta": eta}, {"eta": late})["eta"]
    assert np.max(found.parts.get(Draw(PLACEMENT), 0)) == pytest.approx(0.01 * counted)


def test_a_short_cable_that_was_not_declared_is_no_polarisation():
    campaign = by_hand.campaign(angles=12, positions=12)
    line = np.exp(-4j * np.pi * campaign.frequency * TAU / 20)[:, None, None]
    result = estimators.two_antenna(replace(campaign, sweeps=campaign.s * line))
    assert not result.warnings
    assert result.mean("eta_rad_1")[1] < 0.007


def test_a_match_that_changes_steeply_at_the_edge_stays_passive():
    campaign = by_hand.campaign(angles=12, positions=4)
    x = (campaign.frequency - campaign.frequency[0]) / 45e6
    gamma = 0.97 * np.exp(-(x**4))
    for a, b in np.ndindex(2, 2):
        campaign.s[..., a, b] -= (a == b == 0) * GAMMA[0]
        campaign.s[..., a, b] *= ((1 - gamma**2) / 0.91) ** (((a == 0) + (b == 0)) / 2)
    campaign.s[..., 0, 0] += gamma
    result, chamber = estimators.two_antenna(campaign), estimators.chamber(campaign)
    assert not result.warnings
    assert result["eta_tot_1"][0] == pytest.approx(ETA[0] * (1 - 0.97**2), abs=0.01)
    assert 0.9 < chamber["gamma_1_re"][0] < 1


def test_a_power_that_falls_steeply_at_the_edge_stays_positive():
    windows = Windows.of(np.linspace(1e9, 1.4e9, 401), None)
    steep = np.exp(np.arange(len(windows.starts), dtype=float))
    assert windows.combine(steep)[0] < 0
    assert windows.combine_positive(steep)[:2] == pytest.approx([np.exp(-1), 1], rel=0.1)


def test_a_decay_that_becomes_faster_is_not_blamed_on_a_coupled_cavity():
    campaign = by_hand.campaign(decay=lambda t: np.exp(-t / TAU - (t / (5 * TAU)) ** 2))
    (notice,) = estimators.chamber(campaign).warnings
    assert notice.code == "decay-quickens"
    assert "cavity" not in notice


@pytest.mark.parametrize("sweeps", [36, 40], ids=["whole turns", "an unfinished turn"])
def test_several_analyses_share_one_pass_and_reading_changes_nothing(sweeps):
    campaign, counts = by_hand.campaign(angles=12, positions=4).select(np.arange(sweeps)), []
    watched = replace(campaign, sweeps=lambda rows: counts.append(len(rows)) or campaign.read(rows))
    alone = estimators.two_antenna(watched, late_time=True)
    prepared = Prepared.of(watched)
    estimators.independent_samples(prepared)
    counts.clear()
    estimators.independent_samples(prepared)
    second = estimators.two_antenna(prepared, late_time=True)
    assert sum(counts) <= 2 * 12  # each looks for a repeated sweep in one turn
    np.testing.assert_array_equal(second["eta_rad_1"], alone["eta_rad_1"])
    assert second.warnings == alone.warnings
