import pickle
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vrc
from vrc import VrcError
from vrc.sim import Scenario
from vrc.sim.scenario.scenario import preset_files

SAMPLE = Path(__file__).parents[1] / "data" / "formats" / "scenario-v1.toml"
QUICK = Scenario.load("quick")
BARE = {"plan": {"start": "1GHz", "stop": "2GHz", "points": 11}, "chamber": {"volume": 19}}


def reread(scenario):
    return Scenario.from_dict(tomllib.loads(scenario.to_toml()))


def test_the_version_1_sample_still_means_the_same():
    campaign = vrc.simulate(SAMPLE)
    assert campaign.s.shape == (4 * 2 * 2 * 2 * 3, 101, 2, 2)
    loads = [(state.load, state.repeat) for state in campaign.states[:3]]
    assert loads == [("open", 0), ("match", 0), ("open", 1)]
    first = {name: values[0] for name, values in campaign.truth.items()}
    expected = {"eta_rad_1": 0.9, "gamma_1": 0.1 - 0.2j, "gamma_2": 0.1, "gamma_aut": 0.3j}
    assert {name: first[name] for name in expected} == pytest.approx(expected)
    assert campaign.loads["open"][50] == pytest.approx(10**-0.025 * np.exp(-0.1j * np.pi))
    assert (campaign.volume, campaign.auts, campaign.provenance["seed"]) == (15, 2, 7)


@pytest.mark.parametrize("source", [*preset_files(), SAMPLE])
def test_a_scenario_survives_toml_and_pickle(source):
    scenario = Scenario.load(source)
    assert reread(scenario) == scenario == pickle.loads(pickle.dumps(scenario))
    assert scenario.replace({}) == scenario != scenario.replace({"seed": 99})


@given(st.text(min_size=1, max_size=20), st.complex_numbers(max_magnitude=0.99))
def test_any_name_and_number_survive_toml(name, value):
    scenario = QUICK.replace({"description": name, "loads": {name: value}})
    assert reread(scenario) == scenario


def test_files_are_found_beside_the_scenario_and_kept_in_it(tmp_path):
    (tmp_path / "patch.s1p").write_text("# GHz S RI R 50\n2.2 0.1 0.2\n2.6 0.3 -0.2\n")
    text = preset_files()["quick"].read_text().replace("0.3@-110", "patch.s1p")
    (tmp_path / "mine.toml").write_text(text)
    scenario = Scenario.load(tmp_path / "mine.toml")
    (tmp_path / "patch.s1p").unlink()
    truth = vrc.simulate(reread(scenario).replace({"plan.positions": 1})).truth
    assert truth["gamma_2"][[0, 500]] == pytest.approx([0.1 + 0.2j, 0.2])


def test_a_resonance_falls_by_half_over_its_bandwidth():
    peak = {"resonance": "2.4GHz", "bandwidth": "20MHz"}
    antenna = {"efficiency": {**peak, "centre": 0.8}, "reflection": {**peak, "centre": 0}}
    truth = vrc.simulate(QUICK.replace({"antennas.2": antenna, "plan.positions": 1})).truth
    f = [2.39e9, 2.4e9, 2.41e9]
    assert truth.at("eta_rad_2", f) == pytest.approx([0.4, 0.8, 0.4], abs=0.002)
    assert truth.at("gamma_2", f) == pytest.approx([0.5 - 0.5j, 0, 0.5 + 0.5j], abs=0.002)


def test_replace():
    changed = Scenario.load("esycom").replace(
        {
            "plan.angles": np.int64(36),
            "antennas.1.efficiency": (np.array([1e9, 4e9]), np.array([0.5, 0.6])),
            "antennas.2.reflection.centre": 0.2,
            "chamber.tau": [["1GHz", "300ns"], ["4GHz", 2e-7]],
            "stirrer.shares.11": None,
            "loads.open": 1,
        }
    )
    assert (changed.plan.angles, changed.antennas[1].reflection.centre) == (36, 0.2)
    assert changed.chamber.q is None and list(changed.chamber.tau.values) == [3e-7, 2e-7]
    assert "11" not in changed.stirrer.shares and "22" in changed.stirrer.shares
    assert changed.loads == {"open": 1}
    assert reread(changed) == changed


@pytest.mark.parametrize(
    ("table", "places"),
    [
        ({}, [(0, 0)]),
        ({"positions": 2}, [(0, 0), (1, 1)]),
        ({"positions": 2, "move": [2]}, [(0, 0), (0, 1)]),
        ({"positions": 2, "together": False}, [(0, 0), (0, 1), (1, 0), (1, 1)]),
        ({"positions": 2, "move": [3, 1], "ports": 3}, [(0, 0, 0), (1, 0, 1)]),
        ({"move": []}, [(0, 0)]),
    ],
)
def test_a_plan_and_a_chamber_are_enough_to_measure(table, places):
    plan = Scenario.from_dict({**BARE, "plan": {**BARE["plan"], **table}}).make_plan()
    assert [state.positions for state in plan.states[::72]] == places


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"plan.angels": 3}, "plan.angels: unknown key. Did you mean 'angles'?"),
        ({"plan.angels": None}, "plan.angels: unknown key"),
        ({"stirer.shares": {}}, "stirer: unknown key. Did you mean 'stirrer'?"),
        ({"antennas.2.eficiency": 1}, "antennas[2].eficiency: unknown key. Did you mean 'effi"),
        ({"antennas.3.efficiency": 1}, "no item '3'. The list has 2"),
        ({"antennas.0.efficiency": 1}, "no item '0'"),
        ({"plan.angles.x": 1}, "is a single value"),
        ({"antennas.1.efficiency": 82}, "antennas[1].efficiency: should be a fraction above 0"),
        ({"antennas.1.efficiency": "0.5j"}, "should be a fraction"),
        ({"antennas.1.efficiency": True}, "True is not a number"),
        ({"antennas.1.efficiency": float("nan")}, "antennas[1].efficiency: nan is not a finite"),
        ({"antennas.1.efficiency": [0.9, 0.8]}, "in rows"),
        ({"antennas.1.efficiency": [["3GHz", 0.9], ["2GHz", 0.8]]}, "3 GHz is followed by 2 GHz"),
        ({"antennas.1.efficiency": np.sqrt}, "a pair (frequencies, values)"),
        ({"antennas.1.reflection": -10}, "(linear, not dB), not -10"),
        ({"antennas.1.reflection": "gone.s1p"}, "'gone.s1p' is neither a file nor a number"),
        ({"antennas.1.reflection": {"center": 0}}, "Did you mean 'centre'?"),
        ({"antennas.1.loss": "serial"}, "Did you mean 'series'?"),
        ({"chamber.q": 1e3, "chamber.tau": 1e-7}, "q and tau set the same thing"),
        ({"chamber.size": None}, "chamber: give size"),
        ({"chamber.size": [2, 3]}, "chamber.size: give three sides in metres"),
        ({"chamber.size": [250, 210, 190]}, "chamber.size: give three sides in metres"),
        ({"chamber.tau": 200}, "tau is 200 seconds. Give a unit"),
        ({"chamber.tau": "200nsec"}, "chamber.tau: '200nsec' is not a value in s"),
        ({"angles": 18}, "angles: name its table too, as in plan.angles."),
        ({"plan.move": 1}, "plan.move: should be a list in brackets, not 1"),
        ({"chamber.tau": "200 nm"}, "chamber.tau: '200 nm'"),
        ({"chamber.wall_area": 3}, "need wall_conductivity"),
        ({"chamber.volume": 3, "chamber.wall_conductivity": 1e6}, "need size, or wall_area"),
        ({"plan.stop": "1GHz"}, "stop should be above start, 2.2 GHz"),
        ({"plan.start": 2.2}, "plan.start: 2.2 Hz is no radio frequency. Give a unit"),
        ({"chamber.q": 0.5}, "a Q below 1"),
        ({"plan.move": [3]}, "plan.move: there is no port 3"),
        ({"plan.move": []}, "set positions = 1"),
        ({"plan.ports": 3}, "2 antennas are listed"),
        ({"plan.positions": 10**6, "plan.together": False}, "over the limit"),
        ({"plan.loads": ["opne"], "loads.open": 1}, "Did you mean 'open'?"),
        ({"stirrer.shares.12": 0.1}, "Did you mean '21'?"),
        ({"stirrer.unstirred_share": 1}, "from 0 to below 1"),
        ({"rays": [{"delay": "1ns"}]}, "rays[1]: a ray needs distance"),
        ({"format_version": 2}, "upgrade"),
        # These load, and cannot be simulated.
        ({"antennas": []}, "needs an [[antennas]] table"),
        ({"antennas.2.efficiency": None}, "antennas[2].efficiency: a simulation needs this key"),
        ({"auts.count": 1}, "auts.efficiency: a simulation needs this key"),
        ({"plan.loads": ["open"]}, "'open' is not in the scenario's [loads]"),
        ({"chamber.tau": None}, "needs losses"),
        ({"chamber.tau": "200ms"}, "chamber.tau: at 2.2 GHz the antennas alone absorb"),
        ({"chamber.q": [[2, 3e3], [3, 4e3]]}, "chamber.q: the table covers 2 Hz to 3 Hz"),
    ],
)
def test_a_mistake_is_named_with_its_place(changes, message):
    with pytest.raises(VrcError, match=re.escape(message)):
        vrc.simulate(QUICK.replace(changes))


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("start = 2GHz", "in quotes"),
        ("volume = 19,06", "decimal point"),
        ('q = "C:\\data\\q.csv"', "backslash"),
        ("engine = “hill”", "straight quotes"),
        ("noise = False", "small letters"),
    ],
)
def test_a_slip_in_the_toml_gets_its_line_and_a_remedy(tmp_path, line, hint):
    (path := tmp_path / "mine.toml").write_text(f"seed = 1\r\n{line}\n", "utf-8", newline="")
    with pytest.raises(VrcError, match=f"line 2.*{hint}"):
        Scenario.load(path)


@pytest.mark.filterwarnings("ignore::vrc.VrcWarning", "error::RuntimeWarning")
@given(
    st.sampled_from(
        [
            "chamber.tau",
            "chamber.q",
            "chamber.volume",
            "chamber.absorbers",
            "stirrer.cross_section",
            "stirrer.unstirred_share",
            "antennas.1.efficiency",
            "antennas.1.feed_delay",
            "plan.start",
            "plan.stop",
        ]
    ),
    st.integers(-300, 300) | st.integers(-15, 15),
)
def test_an_extreme_value_simulates_or_is_refused(key, exponent):
    small = {"plan.points": 21, "plan.angles": 2, "plan.positions": 1}
    try:
        campaign = vrc.simulate(QUICK.replace({**small, key: 10.0**exponent}))
    except VrcError:
        return
    assert np.isfinite(campaign.s).all()
