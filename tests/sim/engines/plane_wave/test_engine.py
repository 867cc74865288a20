import numpy as np
import pytest

import vrc
from tests.sim.engines.plane_wave.chambers import BASE, TAU, assert_mean, engine_of, normalised
from vrc import State, VrcWarning
from vrc.physics import C0
from vrc.sim import Scenario
from vrc.sim.scenario.scenario import preset_files

FEW = {"plane_wave.waves": 4096}
SHARES = {"stirrer.unstirred_share": 0.2, "stirrer.shares": {"11": 0.05, "22": 0.4}}


def test_the_engine_equals_hills_sum_written_out():
    places = np.array([[0.4, 2.0, 1.1], [2.2, 0.7, 0.3]])
    changes = {
        "plane_wave.waves": 1024,
        "plan.points": 41,
        "chamber.tau": [[2.0e9, 260e-9], [2.1e9, 150e-9]],
        "stirrer.cross_section": 1.0,
        "antennas.1.geometry": {"place": [*places[0]], "pattern": "dipole"},
        "antennas.2.geometry": {"place": [*places[1]], "polarisation": "horizontal"},
    }
    engine = engine_of(changes)
    model, waves = engine.model, engine.waves
    f, (t, span, stirred) = model.frequency[:, None], waves.delays
    d, e = waves.direction.astype(float), waves.field
    # A dipole along z, and an isotropic antenna whose upright is −y. θ̂·e is −e_z/sin θ.
    dipole = -(1.6409**0.5) * np.cos(np.pi / 2 * d[..., 2]) * e[..., 2] / (1 - d[..., 2] ** 2)
    couplings = dipole, e[..., 1] / np.sqrt(1 - d[..., 1] ** 2)
    ends = [
        coupling[:, None] * np.exp(2j * np.pi * f / C0 * (d @ (place - [1.5, 1.25, 1]))[:, None])
        for coupling, place in zip(couplings, places, strict=True)
    ]
    unmet = np.exp(-t * C0 / 15)
    power = span * np.exp(-t / model.tau[:, None]) * np.where(stirred, 1 - unmet, unmet)
    turns = waves.phase + waves.harmonic * 17 / 360 - f * t
    paths = np.sqrt(power / model.tau[:, None] / 2) * np.exp(2j * np.pi * turns)
    direct = [
        (paths * (ends[i][0] * ends[j][1] + ends[i][1] * ends[j][0])).sum(axis=1)
        for i, j in model.entries
    ]
    error = normalised(engine, [State(17.0)])[0] - direct
    assert np.linalg.norm(error) < 1e-3 * np.linalg.norm(direct)


def test_a_sweep_is_a_function_of_the_seed_and_the_state(monkeypatch):
    changes = {**FEW, **SHARES, "auts": {"efficiency": 0.5}}
    states = [State(a, (p, 2 * p), p % 2) for p in range(4) for a in np.arange(19) * 18.75 - 7]
    whole = engine_of(changes).bare(states)
    other = engine_of(changes)
    for row in (70, 3, 41):
        assert np.array_equal(other.bare([states[row]])[0], whole[row])
    assert np.array_equal(other.bare([State(713.0)])[0], whole[0])
    monkeypatch.setattr("vrc.compute.threads.count", lambda: 2)
    assert np.array_equal(other.bare(states[::-1])[::-1], whole)
    assert not np.allclose(engine_of(changes, seed=1).bare(states[:1]), whole[:1], atol=0.01)


def test_every_sweep_setting_sees_the_same_chamber():
    bench = vrc.sim.VirtualBench(BASE.replace({"chamber.tau": [[2e9, 2e-7], [2.1e9, 3e-7]]}))
    wide = vrc.acquire(bench, vrc.Plan.turns(2e9, 2.1e9, 101, angles=2)).s
    narrow = vrc.acquire(bench, vrc.Plan.turns(2.01e9, 2.03e9, 11, angles=2)).s
    assert abs(narrow - wide[:, 10:31:2]).max() < 5e-3 * wide.std()


def test_power_backscatter_and_each_share_come_out():
    changes = {**FEW, **SHARES, "plan.positions": 4, "stirrer.independent_angles": 2}
    changes |= {"plan.angles": 8, "plan.stop": 3e9, "chamber.tau": [[2e9, 3e-7], [3e9, 1e-7]]}
    totals, steady = [], []
    for seed in range(8):
        engine = engine_of(changes, seed)
        s = normalised(engine).reshape(4, 8, 3, -1)
        totals.append(
            [np.mean(abs(half) ** 2, axis=(0, 1, 3)) for half in np.array_split(s, 2, -1)]
        )
        steady.append(np.mean(abs(s.mean(axis=1)) ** 2, axis=(0, 2)) / [2, 1, 2])
    assert_mean(totals, [2, 1, 2], resolves=0.2)
    # The stirred field has a mean of its own over a turn.
    shares = np.array([0.05, 0.2, 0.4])
    assert_mean(steady, shares + (1 - shares) * engine.model.harmonics[0], resolves=0.07)


def test_stirred_and_unstirred_power_follow_their_delay_profiles():
    changes = {"plan.positions": 2, "stirrer.unstirred_share": 0.3, "plan.stop": 2.4e9}
    changes |= {"plan.points": 1601, "plan.angles": 32, "stirrer.independent_angles": 8}
    edges = np.array([0.1, 0.5, 1, 2, 4, 6, 8, 10])
    stirred, steady = [], []
    for seed in range(16):
        engine = engine_of(changes, seed)
        s = normalised(engine).reshape(2, 32, 3, -1)
        window = np.hanning(1601) / np.sqrt(np.mean(np.hanning(1601) ** 2))
        pulses = np.fft.ifft(s * window) / np.sqrt([[2], [1], [2]])
        cells = np.rint(edges * TAU * 1601 * 250e3).astype(int)
        for found, power in (stirred, pulses.var(axis=1)), (steady, abs(pulses.mean(axis=1)) ** 2):
            found.append(np.add.reduceat(power.mean(axis=(0, 1)), cells)[:-1])
    t = (cells - 0.5) / (1601 * 250e3 * TAU)
    whole, unstirred = -np.diff(np.exp(-t)), -0.3 * np.diff(np.exp(-t / 0.3))
    own_mean = engine.model.harmonics[0] * (whole - unstirred)
    assert_mean(stirred / (whole - unstirred - own_mean), 1, resolves=0.08)
    assert_mean(steady / (unstirred + own_mean), 1, resolves=0.25)


@pytest.mark.parametrize(("asked", "share"), [(12, 0), (40, 0.3)])
def test_the_asked_number_of_independent_angles_comes_out(asked, share):
    changes = {"stirrer.independent_angles": asked, "stirrer.unstirred_share": share}
    states = [State(a + lag) for lag in (0, 360 / asked) for a in range(0, 360, 10)]
    found = []
    for seed in range(8):
        engine = engine_of({**FEW, **changes, "plan.stop": 3e9}, seed)
        power = (abs(normalised(engine, states)[:, 1]) ** 2).reshape(2, 36, -1)
        found.append(np.corrcoef(power.reshape(2, -1))[0, 1])
    # Pooled over frequency, the unstirred power adds u² to the correlation at every lag.
    assert_mean(found, share**2 + (1 - share**2) / np.e, resolves=0.04)


@pytest.mark.filterwarnings("ignore:plane_wave.waves")
def test_it_converges_to_hill_as_waves_are_added():
    def powers(changes):
        s = [normalised(engine_of({"plan.stop": 4e9, **changes}, seed)) for seed in range(12)]
        return np.sort(abs(np.array(s)[:, :, 0].ravel()) ** 2)

    hill = powers({"engine": "hill"})

    def distance(waves):
        found = np.searchsorted(powers({"plane_wave.waves": waves}), hill) / len(hill)
        return abs(found - np.linspace(0, 1, len(hill))).max()

    # Kolmogorov's 0.1 % level for two samples, with 24 of the 48 angles independent.
    level = 1.95 * np.sqrt(2 / (len(hill) / 2))
    assert distance(16) > level > distance(2**14)


@pytest.mark.filterwarnings("ignore:plane_wave.waves")
def test_the_frozen_error_is_the_one_reported_and_falls_with_the_count():
    beam = {"antennas.1.geometry": {"pattern": "beam", "directivity_dbi": 9}, "plan.stop": 20e9}
    with pytest.warns(VrcWarning, match="256 waves the mean power of S11 is off"):
        engine = engine_of({**beam, "plane_wave.waves": 256}, seed=0)
    found = np.mean(abs(normalised(engine)[:, 0]) ** 2) / 2 - 1
    assert found == pytest.approx(engine.frozen_errors()[0, 0], abs=4 / np.sqrt(401 * 24))
    few, many = (
        np.std(
            [engine_of({**beam, "plane_wave.waves": n}, s).frozen_errors()[0, 0] for s in range(8)]
        )
        for n in (256, 4096)
    )
    assert many < few / np.sqrt(4096 / 256)


def test_a_load_changes_the_decay_rate_through_the_network_algebra():
    changes = {"auts": {"efficiency": 1, "count": 2}, "loads": {"matched": 0, "open": 1}}
    changes |= {"chamber.size": [1.5, 1.3, 1.2], "plan.stop": 2.4e9, "plan.points": 1601}
    scenario = BASE.replace({**changes, "plan.angles": 24})
    ratios = []
    for seed in range(8):
        campaign = vrc.simulate(scenario, seed=seed)
        power = np.mean(abs(campaign.s[:, :, 1, 0].reshape(24, 2, -1)) ** 2, axis=(0, 2))
        truth = np.mean(campaign.truth["tau_s[open]"] / campaign.truth["tau_s[matched]"])
        ratios.append((power[1] / power[0] - 1) / (truth - 1))
    assert_mean(ratios, 1, resolves=0.3)


@pytest.mark.filterwarnings("ignore:τ/t_H reaches")
@pytest.mark.parametrize("name", preset_files())
def test_every_preset_runs_with_all_its_positions(name):
    scenario = Scenario.load(name).replace({**FEW, "plan.points": 201, "plan.angles": 2})
    campaign = vrc.simulate(scenario, engine="plane-wave")
    assert campaign.provenance["engine"] == "plane-wave"
    assert 0 < abs(campaign.s[..., 1, 0]).mean() < 0.5


def test_settings_that_are_not_honoured_give_a_notice():
    placed = {"antennas.2.geometry.place": [1, 1, 1], "plan.angles": 1}
    for changes, message in [
        ({"engine": "hill"}, "antennas.2.geometry: the hill engine cannot"),
        ({"engine": "hill", "antennas.2.geometry": None, **FEW}, "plane_wave: the hill"),
        ({"rays": [{"distance": 2.0}]}, "A ray keeps its own values"),
        ({"chamber.volume": 15.0}, "a cube is assumed"),
        ({"chamber.tau": 5e-6}, "not even passive"),
    ]:
        with pytest.warns(VrcWarning, match=message):
            engine_of(placed | changes)
