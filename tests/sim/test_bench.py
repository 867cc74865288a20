"""The virtual bench is a function of seed and state, noise and drift aside."""

import json
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import vrc
from tests.sim.tools import IDEAL, assert_mean
from vrc import Plan, State, VrcError
from vrc.compute import threads
from vrc.sim import Scenario, VirtualBench
from vrc.sim.engines import base as engine
from vrc.sim.scenario.scenario import preset_files

BUSY = IDEAL.replace(
    {
        "plan.angles": 7,
        "plan.positions": 2,
        "plan.aut_positions": 2,
        "plan.points": 2501,
        "chamber.q": 3000,
        "stirrer.unstirred_share": 0.2,
        "antennas.2.reflection": "0.3@50",
        "auts": {"efficiency": 0.8, "reflection": 0.2},
        "loads": {"open": 1, "short": -1},
        "rays": [{"distance": 2}],
    }
)


def prepared(scenario, seed=1):
    bench = VirtualBench(scenario, seed)
    bench.prepare(scenario.make_plan())
    return bench


@pytest.fixture(scope="module")
def campaign():
    return vrc.simulate(BUSY, seed=1)


def test_one_by_one_and_in_any_order_give_the_batch(campaign):
    order, bench = np.random.default_rng(0).permutation(len(campaign)), prepared(BUSY)
    assert np.array_equal(bench.take([campaign.states[k] for k in order])[0], campaign.s[order])
    for k in order[:12]:
        bench.move(campaign.states[k])
        assert np.array_equal(bench.sweep(), campaign.s[k])


def test_threads_and_chunks_change_no_bit_even_of_the_noise(monkeypatch, tmp_path):
    noisy = BUSY.replace({"analyser.noise": True, "analyser.drift_db_per_hour": 1})
    monkeypatch.setattr(threads, "count", lambda: 1)
    alone = vrc.simulate(noisy)
    monkeypatch.setattr(threads, "count", lambda: 2)
    monkeypatch.setattr(threads, "MIN_TASK", 0)
    monkeypatch.setattr(threads, "MIN_WORK", 0)
    monkeypatch.setattr("vrc.core.campaign.CHUNK_BYTES", 900_000)
    monkeypatch.setattr("vrc.sim.bench.BARE_BYTES", 300_000)
    assert np.array_equal(vrc.simulate(noisy).s, alone.s)
    assert np.array_equal(vrc.simulate(noisy, tmp_path / "run.h5").s, alone.s)


def test_an_error_on_another_thread_is_raised(monkeypatch):
    monkeypatch.setattr(threads, "count", lambda: 2)
    with pytest.raises(ZeroDivisionError):
        threads.run(lambda n: 1 / n, range(-20, 20), 10**9)


def test_another_seed_gives_another_chamber(campaign):
    a, b = (c.s[..., 0, 0].ravel() for c in (campaign, vrc.simulate(BUSY, seed=2)))
    assert abs(np.corrcoef(a, b)[0, 1]) < 0.1


def test_any_angle_is_smooth_and_periodic():
    angles = [12.25, 372.25, -347.75, 12.26, 100]
    s = prepared(BUSY).take([State(angle, load="open") for angle in angles])[0][..., 0, 0]
    assert np.array_equal(s[0], s[1]) and np.array_equal(s[0], s[2])
    assert 0 < np.std(s[3] - s[0]) < 1e-3 * np.std(s[4] - s[0])


def test_a_change_of_grid_and_back_finds_the_same_chamber(campaign):
    bench = prepared(BUSY)
    bench.move(campaign.states[5])
    assert len(bench.prepare(replace(BUSY.make_plan(), points=11)).truth["tau_s"]) == 11
    assert bench.sweep().shape == (11, 2, 2)
    bench.prepare(BUSY.make_plan())
    assert np.array_equal(bench.sweep(), campaign.s[5])


def test_noise_follows_power_and_bandwidth_and_is_fresh_each_time():
    analyser = {"power_dbm": -10, "if_bandwidth": "10kHz", "noise_floor_dbm_per_hz": -110}
    clean = prepared(IDEAL).sweep()
    bench = prepared(IDEAL.replace({"analyser": analyser}))
    first, second = ((bench.sweep() - clean) / 1e-3 for _ in range(2))
    assert_mean(abs(first) ** 2, 1, resolves=0.1)
    assert_mean((first * second.conj()).real, 0, resolves=0.1)
    assert_mean((first[:, 0, 1] * first[:, 1, 0].conj()).real, 0, resolves=0.1)


def test_drift_grows_with_the_sweeps_taken():
    drift = {"drift_db_per_hour": 0.2, "drift_degrees_per_hour": -3, "sweep_interval": 900}
    bench = prepared(IDEAL.replace({"analyser": {"noise": False, **drift}}))
    s = bench.take([State()] * 5)[0]
    assert np.array_equal(s[0], prepared(IDEAL).sweep())
    assert np.allclose(s[4] / s[0], 10 ** (0.2 / 20) * np.exp(-1j * np.radians(3)))


def test_the_provenance_makes_the_campaign_again(campaign, tmp_path):
    (path := tmp_path / "again.toml").write_text(campaign.provenance["scenario"], "utf-8")
    assert np.array_equal(vrc.simulate(path, seed=campaign.provenance["seed"]).s, campaign.s)


@pytest.mark.parametrize("name", ["hill", "plane-wave", "cavity"])
def test_the_same_call_gives_the_same_bits_whatever_ran_before(name):
    small = {"plan.angles": 2, "plan.positions": 2, "plan.stop": "2.01GHz", "plan.points": 41}
    scenario = IDEAL.replace({"engine": name, **small})
    first = vrc.simulate(scenario)
    for other in ({"seed": 1}, {"chamber.tau": 1e-7}, {"plan.points": 31}):
        vrc.simulate(scenario.replace(other))
    assert np.array_equal(vrc.simulate(scenario).s, first.s)


def test_editing_a_campaign_does_not_reach_the_next():
    scenario = BUSY.replace({"plan.angles": 1})
    first = vrc.simulate(scenario)
    kept = {name: values.copy() for name, values in first.truth.items()}
    for values in (*first.truth.values(), *first.loads.values(), first.frequency):
        values[:] = 0
    assert all(np.array_equal(kept[k], v) for k, v in vrc.simulate(scenario).truth.items())


@pytest.mark.parametrize("ports", [1, 3])
def test_any_number_of_ports(ports):
    scenario = IDEAL.replace({"antennas": [{"efficiency": 0.9}] * ports, "plan.positions": 1})
    campaign = vrc.simulate(scenario)
    assert campaign.s.shape == (12, 1001, ports, ports)
    assert f"unstirred_share_{ports}1" in campaign.truth


def test_states_that_the_scenario_cannot_reach_are_refused():
    with pytest.raises(VrcError, match="prepare"):
        VirtualBench(BUSY).sweep()
    with pytest.raises(VrcError, match="seed"):
        VirtualBench(BUSY, -1)
    with pytest.raises(VrcError, match="3 positions"):
        VirtualBench(BUSY).prepare(Plan.turns(2e9, 3e9, 11, positions=[(0, 0, 0)]))
    with pytest.raises(VrcError, match="Did you mean 'open'"):
        prepared(BUSY).move(State(load="opne"))
    with pytest.raises(VrcError, match="angle"):
        prepared(BUSY).move(State(np.nan))


def test_turns_that_only_repeat_are_warned_of_in_every_simulation():
    scenario = IDEAL.replace({"plan.aut_positions": 2, "plan.positions": 1})
    for seed in (0, 1):
        with pytest.warns(vrc.VrcWarning, match="no antenna under test to move"):
            vrc.simulate(scenario, seed=seed)


def test_the_hill_engine_loads_no_other_engine_and_none_of_scipys_packages():
    code = "import sys, vrc; vrc.simulate('quick'); print(*sys.modules)"
    vrc.simulate("quick")  # compiling loads more
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    slow = r"scipy\.(fft|special|stats|signal)|vrc\.sim\.engines\.(cavity|\w+_wave)"
    assert "vrc.sim.engines.hill" in modules and not [m for m in modules if re.fullmatch(slow, m)]


def test_a_setting_meant_for_another_engine_gets_a_notice(monkeypatch):
    other = engine.EngineEntry("other", "OtherEngine", ("antennas.*.name",))
    monkeypatch.setitem(engine.ENGINES, "other", other)
    with pytest.warns(vrc.VrcWarning, match=r"antennas\.2\.name: the hill engine.*only by other"):
        prepared(IDEAL.replace({"antennas.2.name": "patch"}))


@pytest.mark.filterwarnings("ignore:τ/t_H reaches")
@pytest.mark.parametrize("name", preset_files())
def test_every_preset_simulates(name):
    few = {"plan.angles": 2, "plan.positions": 1, "plan.aut_positions": 1, "plan.points": 201}
    assert np.isfinite(vrc.simulate(Scenario.load(name).replace(few), engine="hill").s).all()


def test_presets_and_simulate_on_the_command_line(cli, tmp_path):
    listed = json.loads(cli("presets", "--format", "json")[1])["columns"]
    sweeps = dict(zip(listed["name"], listed["sweeps"], strict=True))
    assert list(sweeps) == list(preset_files())
    assert (sweeps["esycom"], sweeps["esycom-contactless"]) == (864, 9792)
    assert "Did you mean 'quick'" in cli("presets", "qiuck")[2]
    (path := tmp_path / "mine.toml").write_text(cli("presets", "quick")[1], "utf-8")
    output = tmp_path / "run.h5"
    assert cli("simulate", path, "-o", output, "--seed", 3)[0] == 0
    assert np.array_equal(vrc.load(output).s, vrc.simulate("quick", seed=3).s)
    assert "--force" in cli("simulate", "quick", "-o", output)[2]
    code, _, message = cli("simulate", "quick", "-o", tmp_path / "x.h5", "--engine", "hil")
    assert code == 1 and "Did you mean 'hill'" in message
    assert not (tmp_path / "x.h5").exists()


def test_a_scenario_with_its_loads_in_another_order_is_not_taken_for_the_last_one():
    small = BUSY.replace({"plan.angles": 1, "plan.points": 51, "loads": None})
    for loads in ({"open": 1, "short": -1}, {"short": -1, "open": 1}):
        scenario = small.replace({"loads": loads})
        campaign = vrc.simulate(scenario)
        assert [state.load for state in campaign.states[:2]] == list(loads)
        assert campaign.provenance["scenario"] == scenario.to_toml()
