"""Antennas, loads, losses and rays."""

import numpy as np
import pytest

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
from vrc.sim.antennas import TwoPort
from vrc.sim.scenario.settings import Antenna

ONE_TURN = IDEAL.replace({"plan.positions": 1})
GAMMA = 0.3 + 0.4j


def test_a_series_loss_is_the_circuit_of_its_resistances():
    radiation, loss, load = 12, 8, 10 - 80j
    z = radiation + loss
    antenna = Antenna(efficiency=0.6, reflection=(z - 50) / (z + 50), loss="series")
    found = TwoPort.of(antenna, np.array([1e9]), "").terminated((load - 50) / (load + 50))
    # From the chamber: a port of the radiation resistance, closed on the rest of the loop.
    rest = loss + load
    assert found == pytest.approx((rest - radiation) / (rest + radiation))


def test_a_lossless_antenna_is_unitary():
    antenna = Antenna(efficiency=1, reflection=GAMMA, feed_delay=1.3e-9)
    port = TwoPort.of(antenna, np.array([1e9]), "")
    s = np.array([[port.a, port.t], [port.t, port.b]])[..., 0]
    assert np.allclose(s @ s.conj().T, np.eye(2))


def test_real_antennas_scale_the_power_and_add_their_reflection():
    changes = {"antennas.1.efficiency": 0.5, "antennas.2.efficiency": 0.8}
    campaign = vrc.simulate(IDEAL.replace({**changes, "antennas.2.reflection": GAMMA}), seed=1)
    scale, truth = heisenberg(campaign.frequency) / TAU, campaign.truth
    for i, j, mean, power in [(1, 1, 0, 2 * 0.25), (2, 1, 0, 0.5 * 0.6), (2, 2, GAMMA, 2 * 0.36)]:
        found = abs(turns(campaign, i, j) - mean) ** 2 * scale
        assert_mean(found.mean(axis=(1, 2)) / power, 1, resolves=0.025)
    expected = {"eta_rad_1": 0.5, "eta_rad_2": 0.8, "eta_tot_2": 0.6, "gamma_2": GAMMA}
    assert all(np.allclose(truth[name], value) for name, value in expected.items())
    assert np.allclose(truth["tau_s"] / TAU, 1)  # a measured τ includes these antennas


def test_a_feed_line_only_delays():
    scenario = ONE_TURN.replace({"antennas.2.reflection": GAMMA})
    plain, fed = map(vrc.simulate, (scenario, scenario.replace({"antennas.2.feed_delay": "3ns"})))
    line = np.exp(-2j * np.pi * plain.frequency * 3e-9)[:, None] ** [0, 1]
    assert np.allclose(fed.s, plain.s * line[..., None] * line[:, None], atol=1e-6)
    assert np.allclose(fed.truth["gamma_2"], GAMMA * line[:, 1] ** 2)


@pytest.mark.parametrize(("count", "loss"), [(1, "attenuator"), (3, "attenuator"), (1, "series")])
def test_a_load_changes_the_decay_rate_as_the_thesis_says(count, loss):
    """(3.9): an antenna keeps T = 1 − η²|Γ_aL|², and adds T/t_H to 1/τ."""
    eta, volume, loads = 0.7, 3.0, {"open": 1, "match": 0.3 - 0.4j}
    aut = {"count": count, "efficiency": eta, "reflection": GAMMA, "loss": loss}
    changes = {"auts": aut, "loads": loads, "cable.loss_db": 0.5, "chamber.volume": volume}
    campaign = vrc.simulate(IDEAL.replace({**changes, "plan.positions": 60}), seed=2)
    f, rates, kept = campaign.frequency, [], []
    for name, load in loads.items():
        load *= 10 ** (-1 / 20)
        assert np.allclose(campaign.loads[name], load)
        mismatch = (load - GAMMA.conjugate()) / (1 - load * GAMMA)
        kept.append(count * (1 - abs(eta * mismatch + (1 - eta) * (loss == "series")) ** 2))
        true_rate = 1 / TAU + kept[-1] / heisenberg(f, volume)
        assert np.allclose(campaign.truth[f"tau_s[{name}]"] * true_rate, 1)
        s = turns(campaign.select(load=name), 2, 1)
        rates.append(decay_rate(*profile(s, f), 0.1 * TAU, 8 * TAU))
    # That is the rate at t = 0. In the middle of the fit, T has become T − T²t/t_H.
    t_h = heisenberg(f.mean(), volume)
    expected = (kept[1] - kept[0]) * (1 - sum(kept) / count * 4 * TAU / t_h) / t_h
    assert_mean((rates[1] - rates[0]) / expected, 1, resolves=0.25)
    mean_rate = 1 / TAU + np.mean(kept) / heisenberg(f, volume)
    assert np.allclose(campaign.truth["tau_s"] * mean_rate, 1)
    assert (campaign.auts, campaign.truth["eta_rad_aut"][0]) == (count, eta)


def test_the_true_decay_time_is_that_of_the_sweeps():
    aut = {"count": 4, "efficiency": 0.7, "reflection": GAMMA}
    changes = {"auts": aut, "antennas.2.reflection": 0.7, "chamber.volume": 3}
    campaign = vrc.simulate(IDEAL.replace(changes), seed=3)
    rate = decay_rate(*profile(turns(campaign, 2, 1), campaign.frequency), 0.1 * TAU, 8 * TAU)
    assert campaign.truth["tau_s"][500] < 0.95 * TAU
    # By enhanced backscatter, S21 sees what a measuring antenna reflects twice over.
    rate += 0.7**2 / heisenberg(campaign.frequency[500], 3)
    assert_mean(rate * campaign.truth["tau_s"][500], 1, resolves=0.015)


def test_the_loss_budget_adds_as_one_over_q():
    walls = {"wall_conductivity": 2e6, "wall_permeability": 4}
    chamber = {"size": [2, 3, 4], **walls, "absorbers": 0.1, "apertures": 0.06, "other_ports": 3}
    campaign = vrc.simulate(ONE_TURN.replace({"chamber": chamber}))
    f, volume, area = campaign.frequency, 24, 52
    omega, wavelength = 2 * np.pi * f, C / f
    skin = np.sqrt(2 / (omega * 4e-7 * np.pi * 4 * 2e6))
    qs = [
        3 * volume / (2 * 4 * skin * area),
        2 * np.pi * volume / (wavelength * 0.1),
        4 * np.pi * volume / (wavelength * 0.06),
        16 * np.pi**2 * volume / wavelength**3 / (3 + 2),
    ]
    assert np.allclose(omega * campaign.truth["tau_s"] * sum(1 / q for q in qs), 1)


def test_an_absorber_adds_to_a_measured_q():
    campaign = vrc.simulate(ONE_TURN.replace({"chamber.q": 3000, "chamber.absorbers": 0.05}))
    rate = 2 * np.pi * campaign.frequency / 3000 + C * 0.05 / VOLUME
    assert np.allclose(campaign.truth["tau_s"] * rate, 1)


def test_a_line_of_sight_follows_friis_and_ignores_the_stirrer():
    scenario = IDEAL.replace({"plan.positions": 2})
    plain, seen = map(vrc.simulate, (scenario, scenario.replace({"rays": [{"distance": 0.5}]})))
    f, added = plain.frequency, turns(seen, 2, 1) - turns(plain, 2, 1)
    friis = C / f / (4 * np.pi * 0.5) * np.exp(-2j * np.pi * f * 0.5 / C)
    assert np.allclose(added[0], friis, atol=1e-6)
    turned = added[1] / friis
    assert np.allclose(turned, turned[0, 0] / abs(turned[0, 0]), atol=1e-4)
    assert abs(turned[0, 0] - 1) > 1e-3
    assert np.array_equal(turns(seen, 1, 1), turns(plain, 1, 1))
    share = abs(friis) ** 2 / (abs(friis) ** 2 + TAU / heisenberg(f))
    assert np.allclose(seen.truth["unstirred_share_21"], share)


def test_an_echo_counts_against_the_doubled_power_of_a_reflection():
    echo = {"ports": [2, 2], "delay": "5ns", "amplitude": 0.05}
    truth = vrc.simulate(ONE_TURN.replace({"rays": [echo]})).truth
    share = 0.05**2 / (0.05**2 + 2 * TAU / heisenberg(truth.frequency))
    assert np.allclose(truth["unstirred_share_22"], share)
