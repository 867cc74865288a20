"""The engine behind the bench: its physics, its cache, and what it refuses."""

import re

import numpy as np
import pytest

import vrc
from tests.sim.engines.full_wave.chambers import DIPOLE, DRAWN, MONOPOLE, STIRRER, TINY, engine
from vrc import State, VrcError
from vrc.compute import threads
from vrc.core.notices import collect
from vrc.physics import C0, MU0
from vrc.sim.bench import expect_trials
from vrc.sim.engines.full_wave import batch, cache, survey

pytestmark = pytest.mark.filterwarnings("ignore::vrc.VrcWarning")

AUT = {"wire": MONOPOLE, "geometry": {"place": [0.27, 0.15, 0.01]}}
ABSORBER = {"corner": [0.28, 0.2, 0.12], "size": [0.05, 0.07, 0.12], "conductivity": 0.1}


@pytest.fixture
def solved(monkeypatch):
    """The runs that are solved, and not read from the cache."""
    runs, solve = [], batch.solve
    monkeypatch.setattr(batch, "solve", lambda run, *stop: runs.append(run) or solve(run, *stop))
    return runs


@pytest.fixture
def empty_cache(monkeypatch, tmp_path):
    monkeypatch.setenv(cache.VARIABLE, str(tmp_path / "cache"))
    return tmp_path / "cache"


def simulate(changes=(), **options):
    return vrc.simulate(TINY.replace(dict(changes)), **options)


def test_a_chamber_with_everything_in_it_is_reciprocal_and_passive():
    second = {"axis": "y", "centre": [0.1, 0.235, 0.1], "turns": -2}
    second["plates"] = [[[-0.05, -0.01, -0.04], [0.05, -0.01, -0.04], [0.02, 0.01, 0.05]]]
    metal = {"corner": [0.29, 0, 0], "size": [0.04, 0.05, 0.06]}
    changes = {"full_wave.stirrers": [STIRRER, second], "full_wave.blocks": [ABSORBER, metal]}
    chamber = engine({**changes, "auts": AUT})
    s = chamber.matrix(State(40.0))
    assert abs(s - s.swapaxes(1, 2)).max() < 1e-5 < 0.01 < abs(s).mean(axis=0).min()
    assert np.linalg.svd(s)[1].max() < 1
    assert chamber.volume == pytest.approx(0.33 * 0.27 * 0.24 - 0.04 * 0.05 * 0.06)


def test_without_losses_all_power_returns_to_the_ports():
    """Below 0.9 GHz a box of 0.2 m has no mode, so nothing lingers in it."""
    plan = {"plan.start": "0.5GHz", "plan.stop": "0.7GHz", "full_wave.duration": "200ns"}
    box = {"chamber.size": [0.2, 0.16, 0.16], "chamber.surface_resistance": 1e-6}
    near = [{"wire": DIPOLE, "geometry": {"place": [x, 0.08, 0.085]}} for x in (0.09, 0.11)]
    s = engine({**plan, **box, "full_wave.stirrers": [], "antennas": near}).matrix(State())
    assert abs(np.linalg.svd(s)[1] - 1).max() < 0.1 * abs(s[:, 1, 0]).min()


def test_one_and_two_threads_give_the_same_bits(monkeypatch, tmp_path):
    found = []
    for count in (1, 2):
        monkeypatch.setenv(cache.VARIABLE, str(tmp_path / str(count)))
        with threads.limited(count):
            found.append(engine().matrix(State(10.0)))
    assert np.array_equal(*found)


def test_resistors_take_the_share_of_the_power_that_the_truth_says():
    """The square of an antenna's open-circuit voltage is proportional to η·Re Z, in any field."""
    lossy, lossless, found = simulate(), simulate({"antennas.2.wire": DIPOLE}), []
    for campaign in (lossy, lossless):
        z = np.linalg.solve(np.eye(2) - campaign.s, np.eye(2) + campaign.s)
        gamma, eta = campaign.truth["gamma_2"], campaign.truth["eta_rad_2"]
        found.append(np.mean(abs(z[..., 1, 0]) ** 2 / (eta * ((1 + gamma) / (1 - gamma)).real)))
    assert lossy.truth["eta_rad_2"].max() < 0.6
    # The open wires scatter a little differently, and the records end at 2 % of their amplitude.
    assert found[0] == pytest.approx(found[1], rel=0.04)


def test_a_load_from_the_network_algebra_equals_that_resistor_in_the_mesh():
    loaded = simulate({"auts": AUT, "loads": {"high": 0.6, "match": 0}, "plan.angles": 1})
    built = simulate({"auts": {**AUT, "wire": {**MONOPOLE, "impedance": 200}}, "plan.angles": 1})
    effect = np.linalg.norm(loaded.s[0] - loaded.s[1])
    assert np.linalg.norm(loaded.s[0] - built.s[0]) < 0.1 * effect  # the records end at −35 dB
    assert loaded.truth["tau_s[high]"] == pytest.approx(built.truth["tau_s"], rel=1e-4)
    assert (loaded.truth["tau_s[high]"] > loaded.truth["tau_s[match]"]).any()


def test_the_stirrer_changes_the_field_and_a_chamber_without_one_does_not(tmp_path):
    stirred, still = simulate(), simulate({"full_wave.stirrers": []}, output=tmp_path / "c.h5")
    s21 = stirred.s[..., 1, 0]
    assert np.linalg.norm(s21[0] - s21[1]) > 0.5 * np.linalg.norm(s21[0])
    assert np.array_equal(*still.s) and np.isinf(still.truth["tau_scatter_s"]).all()
    assert 1e-9 < stirred.truth["tau_scatter_s"].mean() < 2e-8


def test_the_survey_finds_the_decay_of_a_uniformly_lossy_medium():
    """In a medium of conductivity σ every mode has τ = ε₀/σ."""
    chamber, sigma = engine({"full_wave.stirrers": []}), 4e-4
    fill = {"corner": [0, 0, 0], "size": [0.33, 0.27, 0.24], "conductivity": sigma}
    filled = type(chamber.room)(chamber.model.scenario.replace({"full_wave.blocks": [fill]}))
    filled.clearance = chamber.room.clearance  # the probes may stand in this block
    tau = survey.Survey.of(filled, 0, 9000).decay_time(chamber.model.frequency)
    assert tau == pytest.approx(1 / (MU0 * C0**2 * sigma), rel=0.04)


def test_the_survey_finds_the_share_of_the_field_that_both_angles_have_in_common():
    common, *own = np.random.default_rng(0).normal(size=(3, 300, 1000)).view(complex)
    found = survey.Survey(0.3**0.5 * common + 0.7**0.5 * np.array(own), 1e-10)
    # Each band holds more than 10,000 independent values.
    assert found.unstirred_share(np.array([2e9, 2.5e9])) == pytest.approx(0.3, abs=0.03)


def test_the_scattering_time_gives_back_the_surveys_share():
    chamber = engine()
    found = survey.Survey.of(chamber.room, chamber.resistance, chamber.steps)
    f, tau_s = chamber.model.frequency, chamber.tau_scatter(1, 0)
    assert tau_s / (found.decay_time(f) + tau_s) == pytest.approx(found.unstirred_share(f))


def test_the_walls_are_solved_for_a_decay_time_and_follow_from_a_conductivity():
    changes = {"chamber.tau": "3.5ns", "full_wave.blocks": [ABSORBER], "plan.angles": 1}
    assert simulate(changes).truth["tau_s"][45] == pytest.approx(3.5e-9, rel=0.02)
    skin = np.sqrt(np.pi * 2.35e9 * MU0 / 100)
    assert engine({"chamber.wall_conductivity": 100}).resistance == pytest.approx(skin, rel=1e-3)


def test_another_grid_other_loads_or_another_order_solve_nothing_again(solved):
    first = simulate()
    solved.clear()
    one, two = TINY.antennas
    upside_down = one.model_copy(
        update={"geometry": one.geometry.model_copy(update={"orientation": (0, 0, 180)})}
    )
    with collect() as notices:
        swapped = simulate({"antennas": [two, upside_down], "plan.points": 46})
        as_aut = simulate({"antennas": [one], "auts": two.model_dump(), "loads": {"match": 0}})
        delayed = simulate({"antennas.1.feed_delay": "1ns"})
    assert not solved and not notices
    assert np.allclose(swapped.s[..., ::-1, ::-1], first.s[:, ::2] * [[1, -1], [-1, 1]], atol=1e-6)
    assert np.allclose(as_aut.s[..., 0, 0], first.s[..., 0, 0], atol=1e-6)
    line = np.exp(-2j * np.pi * first.frequency * 1e-9)
    assert np.allclose(delayed.s[..., 1, 0], first.s[..., 1, 0] * line, atol=1e-6)
    assert np.allclose(delayed.truth["gamma_1"], first.truth["gamma_1"] * line**2)


def test_it_states_its_cost_first_and_resumes_after_an_interrupt(empty_cache, solved, tmp_path):
    def interrupt(done, total):
        raise KeyboardInterrupt

    with collect() as notices, pytest.raises(KeyboardInterrupt), threads.limited(1):
        simulate({"plan.angles": 3}, output=tmp_path / "c.h5", progress=interrupt)
    (cost,) = notices
    assert (cost.code, cost.values["cells"], cost.values["runs"]) == ("full-wave-cost", 21384, 6)
    assert cost.values["seconds"] > 0 and cost.values["memory"] > 24 * 21384
    assert not (tmp_path / "c.h5").exists()
    solved.clear()
    calls = []
    with collect() as notices:
        resumed = simulate({"plan.angles": 3}, progress=lambda *call: calls.append(call))
    assert len(solved) == notices[0].values["runs"] == 4
    assert calls == [(1, 3), (2, 3), (3, 3)]

    chamber = engine()
    path = empty_cache / chamber.runs(0, chamber.placement.wires((0, 0)))[0].key
    path.write_bytes(path.read_bytes()[:-8])
    with collect() as notices:
        assert np.array_equal(simulate({"plan.angles": 3}).s, resumed.s)
    assert [notice.code for notice in notices] == ["full-wave-damaged-record"]


def test_a_wrong_output_or_cache_folder_is_refused_before_any_run(solved, monkeypatch, tmp_path):
    (taken := tmp_path / "taken.h5").touch()
    with pytest.raises(VrcError, match="exists"):
        simulate({"plan.angles": 7}, output=taken)
    monkeypatch.setenv(cache.VARIABLE, str(taken))
    with pytest.raises(VrcError, match=cache.VARIABLE):
        simulate({"plan.angles": 7})
    assert not solved


def test_states_spread_over_dask(monkeypatch, tmp_path):
    distributed = pytest.importorskip("distributed")
    local = simulate()
    monkeypatch.setenv(cache.VARIABLE, str(tmp_path))
    options = {"processes": False, "n_workers": 2, "dashboard_address": None}
    with distributed.Client(**options, set_as_default=False) as client:
        assert np.array_equal(simulate(scheduler=client).s, local.s)
        assert sum(w.state.executed_count for w in client.cluster.workers.values()) == 4
        with collect() as notices:
            simulate({"full_wave": {}, **DRAWN}, engine="hill", scheduler=client)
    assert "scheduler-not-used" in [notice.code for notice in notices]


def test_each_trial_of_a_study_draws_its_own_places():
    scenario, seen = TINY.replace({**DRAWN, "plan.angles": 1}), []

    def power(campaign):
        seen.append(abs(campaign.s[..., 1, 0]).mean())
        return seen[-1]

    found = vrc.study(scenario, power, trials=2, workers=1)
    assert len(set(seen)) == 2 and 0.4 < found.row("eta_rad_2").truth < 0.6
    with collect() as notices:
        expect_trials(scenario, 50)
        expect_trials(TINY, 50)
    assert [notice.code for notice in notices] == ["full-wave-cost", "full-wave-same-trials"]
    assert notices[0].values["runs"] == 100


def test_another_engine_takes_the_wires_efficiency_and_the_walls_resistance():
    solved, drawn = simulate().truth, simulate(engine="hill").truth
    assert np.array_equal(drawn["eta_tot_2"], solved["eta_tot_2"])
    # In so small a box, the modes that graze the walls lose less than a diffuse field does.
    assert 0.75 < drawn["tau_s"].mean() / solved["tau_s"].mean() < 1


def test_what_it_assumes_or_doubts_is_said():
    changes = {"chamber.size": [0.333, 0.27, 0.24], "antennas.1.efficiency": 0.9}
    with collect() as notices:
        campaign = simulate({**changes, "full_wave.duration": "25ns", "plan.angles": 1})
    assert {notice.code for notice in notices} - {"full-wave-cost"} == {
        "setting-translated",
        "full-wave-size-rounded",
        "full-wave-short-record",
    }
    assert campaign.size == (0.33, 0.27, 0.24) and campaign.truth["eta_rad_1"][0] == 1
    assert campaign.volume == pytest.approx(0.33 * 0.27 * 0.24)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"plan.stop": "3.1GHz"}, "too coarse. At 3.1 GHz a wavelength is 9.67 cells"),
        ({"chamber.size": [0.33, 0.27, 0.03]}, "shortest side is 3 cells"),
        ({"chamber.size": [90, 90, 90]}, "too large: 729,000,000,000 cells would need"),
        ({"chamber.size": [1, 1, 1], "plan.angles": 99999}, "full_wave.max_updates is 1e+14"),
        ({"full_wave.max_updates": 1e6, "plan.angles": 7}, "full_wave.max_updates is 1e+06"),
        ({"full_wave.stirrers.1.radius": 0.08}, "stirrers[1]: it would hit a wall"),
        ({"full_wave.stirrers.1.length": 0.22}, "stirrers[1]: it would hit a wall"),
        ({"full_wave.stirrers.1.length": None}, "either radius and length"),
        ({"full_wave.stirrers.1.radius": 0.001}, "smaller than a cell"),
        ({"full_wave.stirrers": [STIRRER] * 2}, "[2]: it would hit full_wave.stirrers[1]"),
        ({"full_wave.blocks": [{**ABSORBER, "corner": [0.16, 0, 0]}]}, "hit full_wave.blocks[1]"),
        ({"full_wave.blocks": [{**ABSORBER, "corner": [0.3, 0, 0]}]}, "Move it inside"),
        ({"full_wave.blocks": [{**ABSORBER, "size": [0.001] * 3}]}, "thinner than a cell"),
        ({"full_wave.blocks": [{**ABSORBER, "corner": [0.24, 0.05, 0.1]}]}, "wire, from (0.26,"),
        ({"antennas.1.geometry.place": [0.17, 0.1, 0.1]}, "would hit full_wave.stirrers[1]"),
        ({"antennas.1.geometry.place": [0.25, 0.1, 0.02]}, "would hit a wall"),
        ({"antennas.1.geometry.place": [0.2, 0.2, 0.07]}, "Two wires touch"),
        ({"antennas.1.geometry.step": [-0.05, 0, 0], "plan.positions": 3}, "at position 2 the"),
        ({"antennas.1.geometry.orientation": [0, 0, 45]}, "must follow x, y or z"),
        ({"antennas.1.geometry.polarisation": "left"}, "a straight wire"),
        ({"antennas.1.wire.length": 0.012}, "antennas[1].wire.length: 0.012 m is 1.2 cells"),
        ({"antennas.1.geometry": {}, "antennas.1.wire.length": 0.13}, "no place was found"),
        ({"plan.start": "50MHz"}, "radiates too little"),
        ({"rays": [{"distance": 1}]}, "Remove the rays"),
    ],
)
def test_what_cannot_be_solved_is_refused_before_any_run(changes, message, solved):
    with pytest.raises(VrcError, match=re.escape(message)):
        simulate(changes)
    assert not solved


def test_a_decay_time_that_the_absorber_rules_out_is_refused():
    wall = {"corner": [0.28, 0, 0], "size": [0.05, 0.27, 0.24], "conductivity": 0.1}
    with pytest.raises(VrcError, match="no wall gives the empty chamber"):
        simulate({"chamber.tau": "8ns", "full_wave.blocks": [wall]})
