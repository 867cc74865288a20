"""Each error of a laboratory against its closed form, and when it is drawn anew."""

from dataclasses import replace

import numpy as np
import pytest

import vrc
from tests.sim.engines.full_wave.chambers import TINY
from tests.sim.tools import IDEAL, TAU, assert_mean
from vrc import State, VrcError
from vrc.compute import threads
from vrc.core.lab import Lab
from vrc.sim import Scenario, VirtualBench
from vrc.sim.laboratory import resampling
from vrc.sim.laboratory.draws import Draws
from vrc.sim.laboratory.history import History

NEPER = np.log(10) / 20
GAMMA = 0.6j
SMALL = IDEAL.replace(
    {
        "plan": {"start": 2e9, "stop": 2.004e9, "points": 17, "angles": 1},
        "stirrer.independent_angles": 4,
        "antennas": [{"efficiency": 0.8, "reflection": GAMMA}] * 2,
    }
)
LOADED = SMALL.replace({"auts": {"efficiency": 1}, "loads": {"open": 1, "short": -1, "match": 0}})


def take(scenario, lab, states, seed=0):
    bench = VirtualBench(scenario.replace({"lab": lab}), seed)
    bench.prepare(scenario.make_plan())
    return bench.take(states)[0].astype(complex)


def logarithm(scenario, lab, states):
    """ln(S/S_perfect), as [sweep, frequency, port, port]."""
    return np.log(take(scenario, lab, states) / take(scenario, None, states))


def assert_rms(samples, size):
    assert_mean(abs(np.asarray(samples) / size) ** 2, 1, resolves=0.45)


def draws_of(lab, scenario, seed):
    plan = scenario.plan
    return Draws(Lab.load(lab), (plan.start, plan.stop, plan.points), History(scenario, seed, ()))


def test_a_laboratory_without_errors_changes_nothing():
    scenario = LOADED.replace({"analyser.noise": True, "plan.angles": 3, "auts.count": 2})
    perfect, same = vrc.simulate(scenario), vrc.simulate(scenario.replace({"lab": {}}))
    assert abs(same.s - perfect.s).max() < 3e-7


def test_the_calibration_is_the_matrix_formula():
    scenario = SMALL.replace({"antennas": [*SMALL.antennas, {"efficiency": 1}]})
    sizes = {"reflection_tracking_db": [1, 0, 2], "transmission_tracking_db": 1}
    lab = {"calibration": {"directivity_db": -20, "match_db": [-15, -20, -25], **sizes}}
    draws, states = draws_of(lab, scenario, 0), [State(0, (0, 0, 0)), State(9, (1, 0, 2))]
    d, m, root = (each.T for each in draws.calibration)
    t = root[:, :, None] * root[:, None]
    for (i, j), factor in draws.tracking.items():
        t[:, i, j] = t[:, j, i] = t[:, i, j] * factor
    s = take(scenario, None, states)
    expected = d[:, None] * np.eye(3) + t * np.linalg.solve(np.eye(3) - s * m[:, None], s)
    assert abs(take(scenario, lab, states) - expected).max() < 1e-6 < 0.05 < abs(expected - s).max()


def test_what_is_drawn_once_has_the_stated_sizes_and_is_independent():
    lab, found = Lab.load("ordinary"), []
    for seed in range(250):
        draws = draws_of(lab, SMALL, seed)
        (d, m, root), (r, through) = draws.calibration, draws.connector
        t11, t21 = 2 * np.log(root[0]), np.log(draws.tracking[1, 0] * root[0] * root[1])
        match = draws.load("open", 0 * d[0])
        load = np.log(draws.load("open", 1 + 0 * d[0]) - match)
        found.append(
            [
                *(d[0] / 10**-2.3, d[1] / 10**-2.3, m[0] / 0.01, r[1] / 10**-2.75),
                *(t11.real / (0.03 * NEPER), t11.imag / (0.03 * NEPER), t21.real / (0.04 * NEPER)),
                np.log(through[0]) / (0.01 * NEPER),
                np.angle(draws.feed_line[0] ** 0.25) * 4 / (2 * np.pi * 2e9 * 1e-10),
                *(load.real / (0.05 * NEPER), load.imag / np.radians(1), match / 10**-2.3),
            ]
        )
    found = np.array(found)
    assert abs(found[..., 0] - found[..., -1]).max() < 3  # one draw holds for the whole band
    for samples in found[..., 0].T:
        assert_rms(samples, 1)
    assert abs(np.corrcoef(found[..., 0].T) - np.eye(12)).max() < 4 / np.sqrt(250)


@pytest.mark.parametrize("gamma", [0.2, 0.7])
@pytest.mark.parametrize("term", range(3))
def test_the_calibration_moves_an_efficiency_by_the_first_order_formula(gamma, term, monkeypatch):
    scenario = IDEAL.replace({"plan.positions": 2, "antennas.2.reflection": gamma})
    d, m, dt = errors = np.eye(3)[term] * 0.002
    drawn = (np.array([[0], [each]], np.complex64) for each in errors)
    calibration = tuple(each + one for each, one in zip(drawn, (0, 0, 1), strict=True))
    monkeypatch.setattr(Draws, "calibration", calibration)
    monkeypatch.setattr(Draws, "tracking", {})
    eta = [
        vrc.estimators.two_antenna(vrc.simulate(each)).mean("eta_rad_2")[0]
        for each in (scenario, scenario.replace({"lab": {}}))
    ]
    expected = 2 * (dt * (1 + gamma**2) + gamma * (d + m)) / (1 - gamma**2)
    assert eta[1] / eta[0] - 1 == pytest.approx(expected, rel=0.05)


def test_a_connector_and_a_feed_line_are_two_ports_before_the_antenna():
    lab = {"connectors": {"reflection_db": -20}, "antennas": {"feed_delay": "0.1ns"}}
    draws = draws_of(lab, SMALL, 0)
    line, r = draws.feed_line.T, draws.connector[0].T
    s = take(SMALL, None, [State()])[0] * line[:, None] * line[:, :, None]
    inner, t = np.linalg.solve(np.eye(2) + s * r.conj()[:, None], s), np.sqrt(1 - abs(r) ** 2)
    expected = r[:, None] * np.eye(2) + t[:, None] * inner * t[:, :, None]
    assert abs(take(SMALL, lab, [State()])[0] - expected).max() < 1e-6


def test_a_cable_bends_when_its_own_antenna_moves():
    lab = {"cables": {"flex_db": 0.1, "flex_degrees_per_ghz": 0.5}}
    states = [State(angle, (0, n % 2)) for n in range(300) for angle in (0, 90)]
    z = logarithm(SMALL, lab, states)
    assert np.allclose(z[::2], z[1::2], atol=1e-5)
    assert np.allclose(z[:, :, 0, 0], z[0, :, 0, 0], atol=1e-5) and abs(z[0, 0, 0, 0]) > 1e-3
    assert np.allclose(2 * z[..., 1, 0], z[..., 0, 0] + z[..., 1, 1], atol=1e-5)
    assert_rms(z[::2, 0, 1, 1].real, 2 * 0.1 * NEPER)
    assert_rms(z[::2, 0, 1, 1].imag, 2 * np.radians(0.5 * 2))
    assert np.allclose(z[:, -1, 1, 1].imag, z[:, 0, 1, 1].imag * 1.002, atol=2e-6)


def test_each_port_drifts_as_a_random_walk():
    scenario = SMALL.replace({"analyser.sweep_interval": 36})
    lab = {"drift": {"gain_db": [0.1, 0.2], "phase_degrees_per_ghz": 2}}
    z = logarithm(scenario, lab, [State()] * 3000)[:, 0]
    assert abs(z[0]).max() < 1e-6
    assert np.allclose(2 * z[:, 1, 0], z[:, 0, 0] + z[:, 1, 1], atol=1e-5)
    for lag in (1, 9):
        steps = np.diff(z[::lag], axis=0) / 2 / np.sqrt(lag / 100)
        assert_rms(steps[:, 0, 0].real, 0.1 * NEPER)
        assert_rms(steps[:, 1, 1].real, 0.2 * NEPER)
        assert_rms(steps[:, 1, 1].imag, np.radians(2 * 2))
    assert abs(np.corrcoef(steps[:, 0, 0], steps[:, 1, 1])[0, 1]) < 0.2


def test_warming_turns_an_echo_by_its_delay():
    ray = {"delay": 4 * TAU, "amplitude": 1}
    changes = {"rays": [ray], "chamber.volume": 1e9, "analyser.sweep_interval": 36}
    scenario = SMALL.replace({"antennas": [{"efficiency": 1}] * 2, **changes})
    z = logarithm(scenario, {"drift": {"temperature_k": 0.5}}, [State()] * 300)[:, 8, 1, 0]
    assert abs(z.real).max() < 2e-3
    assert_rms(np.diff(z.imag), 2 * np.pi * 2e9 * 4 * TAU * 23e-6 * 0.5 / 10)


@pytest.mark.parametrize("shift", [0.003, -0.4, 0.5, 7.3])
def test_resampling_is_exact_for_causal_echoes_and_amplifies_no_other(shift):
    n, delay = np.arange(203), np.linspace(0, 1, 41)[:, None]
    rows = np.exp(-2j * np.pi * delay * n).astype(np.complex64)
    found = resampling.shifted(rows, shift, 1e-5, resampling.weights(), 8)
    expected = np.exp(-2j * np.pi * delay * (n + shift + 1e-5 * n))
    assert abs(found - expected)[delay[:, 0] < 0.66].max() < 2e-3
    assert abs(found).max() < 1.02


def load_seen(s):
    """Γ_L of the sweeps after those on an open, a short and a match: S is bilinear in it."""
    a, b, c, x = s[0], s[1], s[2], s[3:]
    return (x - c) * (a - b) / ((x - b) * (a - c) + (x - a) * (b - c))


def test_the_switch_changes_at_each_throw_and_the_loads_stay():
    scenario = LOADED.replace({"chamber.volume": 5})
    names = ["open", "open", "short"] * 300
    known = take(scenario, None, [State(load=name) for name in scenario.loads])[:, 0, 1, 0]

    def seen(lab):
        s = take(scenario, lab, [State(load=name) for name in names])[:, 0, 1, 0]
        return load_seen(np.r_[known, s]).reshape(-1, 3)

    thrown = np.log(seen({"switch": {"repeatability_db": 0.2}}) * [1, 1, -1])
    assert np.array_equal(thrown[:, 0], thrown[:, 1]) and abs(thrown.imag).max() < 1e-3
    assert_rms(thrown[:, 1:].real, 2 * 0.2 * NEPER)
    lab = {"loads": {"magnitude_db": 0.5, "phase_degrees": 5, "reflection_db": -30}}
    draws = draws_of(lab, scenario, 0)
    true = [draws.load(name, np.full(17, scenario.loads[name]))[0] for name in names[:3]]
    assert abs(seen(lab) - true).max() < 1e-3 < abs(true[0] + true[2])


def test_the_campaign_holds_the_nominal_loads_and_the_antennas_truth():
    perfect, real = vrc.simulate(LOADED), vrc.simulate(LOADED.replace({"lab": "low-cost"}))
    for mine, theirs in ((real.truth, perfect.truth), (real.loads, perfect.loads)):
        assert list(mine) == list(theirs)
        assert all(np.array_equal(mine[name], theirs[name]) for name in mine)


@pytest.mark.filterwarnings("ignore::vrc.VrcWarning")
@pytest.mark.parametrize("engine", ["hill", "cavity"])
def test_the_stirrer_misses_each_stop_anew(engine):
    band = {"plan.stop": 2.1e9, "plan.points": 401, "stirrer.independent_angles": 20}
    scenario = SMALL.replace({"engine": engine, **band})
    states = [State(angle) for angle in (0, 0, 90)] * 150
    s = take(scenario, {"stirrer": {"repeatability_degrees": 0.5}}, states)[..., 1, 0]
    exact, wrong = take(scenario, None, [State(0), State(0.5)])[..., 1, 0]
    assert np.array_equal(s[::3], s[1::3])
    power = np.mean(abs(s[::3] - exact) ** 2, axis=1) / np.mean(abs(wrong - exact) ** 2)
    assert_mean(power, 1, resolves=0.7)


def test_trace_noise_follows_the_reading():
    z = logarithm(SMALL, {"analyser": {"trace_noise_db": [0.01, 0.03]}}, [State()] * 30)
    assert_rms(z[..., 0, :].real, 0.01 * NEPER)
    assert_rms(z[..., 1, :].imag, 0.03 * NEPER)


def test_batches_and_threads_change_no_bit(monkeypatch):
    plan = {"plan.angles": 5, "plan.positions": 3, "plan.points": 301}
    scenario = LOADED.replace({"lab": "low-cost", "analyser.noise": True, **plan})
    monkeypatch.setattr(threads, "count", lambda: 2)
    monkeypatch.setattr(threads, "MIN_TASK", 0)
    monkeypatch.setattr(threads, "MIN_WORK", 0)
    whole, bench = vrc.simulate(scenario), VirtualBench(scenario)
    for state, s in zip(whole.states, whole.s, strict=True):
        bench.prepare(replace(scenario.make_plan(), points=11))  # as the emulator may
        bench.prepare(scenario.make_plan())
        bench.move(state)
        assert np.array_equal(bench.sweep(), s)
    assert np.array_equal(whole.log["time_s"], 8.0 * np.arange(45))


@pytest.mark.filterwarnings("ignore::vrc.VrcWarning")
@pytest.mark.parametrize("engine", ["plane-wave", "cavity", "full-wave"])
def test_every_engine_has_the_errors_and_none_solves_more(engine, full_wave_cache):
    scenario = TINY if engine == "full-wave" else SMALL.replace({"engine": engine})
    perfect, solved = vrc.simulate(scenario), set(full_wave_cache.rglob("*"))
    with vrc.core.notices.collect() as notices:
        real = vrc.simulate(scenario.replace({"lab": "careful"}))
    assert 1e-3 < np.std(real.s - perfect.s) / np.std(perfect.s) < 1.5
    assert set(full_wave_cache.rglob("*")) == solved
    assert any("lab.stirrer" in notice for notice in notices) == (engine != "plane-wave")


def test_a_scenario_takes_a_name_a_file_or_a_table(tmp_path):
    lab = Lab.load("careful")
    (tmp_path / "mine.toml").write_text(lab.to_toml(), "utf-8")
    (path := tmp_path / "s.toml").write_text('lab = "mine.toml"\n' + SMALL.to_toml(), "utf-8")
    scenario = Scenario.load(path)
    assert scenario.lab == lab and scenario == SMALL.replace({"lab": "careful"})
    path.write_text(scenario.to_toml(), "utf-8")
    assert Scenario.load(path) == scenario
    changed = SMALL.replace({"lab.cables.flex_db": None, "lab": "careful"}).lab
    assert changed.cables.flex_db is None and changed.drift == lab.drift
    with pytest.raises(VrcError, match=r"lab\.cables\.flex: unknown key.*'flex_db'"):
        scenario.replace({"lab.cables.flex": 1})
    with pytest.raises(VrcError, match=r"lab\.cables\.flex_db: .* port 2"):
        vrc.simulate(scenario.replace({"lab.cables.flex_db": [0.1]}))


def test_a_later_campaign_runs_on_as_one_long_one():
    scenario = LOADED.replace({"lab": "low-cost", "analyser.drift_db_per_hour": 5})
    scenario = scenario.replace({"plan.angles": 2, "plan.positions": 2, "lab.analyser": {}})
    last = None
    for _ in range(3):
        last = vrc.simulate(scenario, seed=4, after=last)
    long = take(scenario, scenario.lab, last.states * 3, seed=4)
    assert np.array_equal(last.s, long[24:]) and last.log["time_s"][0] == 24 * 8


@pytest.mark.parametrize(
    ("lab", "changed"),
    [
        ({"calibration": {"reflection_tracking_db": 1}}, [False, False]),
        ({"connectors": {"transmission_db": 1}}, [False, True]),
        ({"antennas": {"feed_delay": 1e-11}}, [False, True]),
        ({"cables": {"flex_db": 1}}, [False, True]),
    ],
)
def test_only_an_exchanged_antenna_gets_new_errors(lab, changed, tmp_path):
    first = vrc.simulate(SMALL.replace({"lab": lab}), tmp_path / "first.h5", seed=1)
    other = SMALL.replace({"lab": lab, "antennas.2.name": "other"})
    second = vrc.simulate(other, seed=2, after=first)
    before, after = (
        (c.s / vrc.simulate(SMALL, seed=seed).s)[0, 0].diagonal()
        for seed, c in ((1, first), (2, second))
    )
    assert (abs(after - before) > 1e-5).tolist() == changed


def test_only_a_simulation_with_the_same_ports_can_be_continued():
    first = vrc.simulate(SMALL)
    for wrong in (first.blind(), "first.h5"):
        with pytest.raises(VrcError, match=r"needs a campaign from `vrc\.simulate`"):
            vrc.simulate(SMALL, after=wrong)
    with pytest.raises(VrcError, match="with 2 ports"):
        vrc.simulate(SMALL.replace({"antennas.2": None}), after=first)
