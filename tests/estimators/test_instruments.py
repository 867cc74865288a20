"""The lines of a laboratory in a budget, against what its errors do to simulated sweeps."""

import json
from dataclasses import replace

import numpy as np
import pytest

import vrc
from vrc import VrcError
from vrc.core.lab import FIGURES
from vrc.core.record import u_of_instruments
from vrc.estimators import METHODS
from vrc.estimators.profiles.prepared import Prepared
from vrc.estimators.uncertainty import clock
from vrc.estimators.uncertainty.sources import OF_LAB
from vrc.sim import Scenario
from vrc.sim.laboratory import draws
from vrc.studies.fingerprint import digest
from vrc.studies.setups import setup_for

pytestmark = pytest.mark.filterwarnings("ignore::vrc.VrcWarning")

ROOM = Scenario.load("quick").replace(
    {
        "plan": {"start": 2.35e9, "stop": 2.45e9, "points": 201, "angles": 12, "positions": 2},
        "chamber": {"volume": 40, "tau": "150ns"},
        "stirrer": {"independent_angles": 12},
        "antennas.1.reflection": "0.4@40",
        "antennas.2.reflection": "0.7@-110",
        "analyser.noise": False,
    }
)
AUT = {"efficiency": 0.7, "reflection": "0.5@50"}
LOADS = {"open": 0.95, "short": -0.9, "match": 0.05, "stub": "0.9@80"}
MUCH_LOSS = {"loads.short": 0, "auts.count": 8, "chamber.volume": 2, "plan.aut_positions": 12}


def switched(count, **more):
    changes = {"plan.positions": 1, "plan.angles": 24, "stirrer.independent_angles": 24}
    loads = dict([*LOADS.items()][:count])
    return ROOM.replace({**changes, "auts": AUT, "loads": loads, **more})


def estimate(method, scenario, **options):
    setup, campaigns = setup_for(method), []
    for seed, each in enumerate(setup.scenarios(scenario)):
        campaigns.append(vrc.simulate(each, seed=seed, after=campaigns[-1] if campaigns else None))
    known = setup.inputs(campaigns[0].truth, {})
    return METHODS[method](*(Prepared.of(c, in_trial=True) for c in campaigns), **known, **options)


def assert_line_is_the_effect(monkeypatch, run, key, size, streams, within):
    """Set each Gaussian number of the simulator to 1 in turn. The changes add up to the line."""
    asked, chosen = set(), {}

    def gaussians(seed, name, first, count):
        events = [(name, n) for n in range(first, first + count)]
        asked.update(events if name.startswith(streams) else ())
        return np.array([chosen.get(event, 0j) for event in events])

    monkeypatch.setattr(draws, "gaussians", gaussians)
    table, figure = key.split(".")
    lab = {table: {figure: size}}
    exact, changes = run(lab), []
    for event in sorted(asked):
        for value in (1, 1j):
            chosen = {event: value}
            result = run(lab)
            changes.append([result.mean(name)[0] - exact.mean(name)[0] for name in exact.values])
    lines = [exact.budget(name).get(OF_LAB[key].label, 0) for name in exact.values]
    assert max(lines) > 0
    assert np.linalg.norm(changes, axis=0) == pytest.approx(lines, abs=within * max(lines))


@pytest.mark.parametrize(
    ("method", "key", "size", "streams"),
    [
        ("two-antenna", "calibration.directivity_db", -60, "calibration.dir"),
        ("two-antenna", "calibration.match_db", -60, "calibration.match"),
        ("q-reference", "calibration.reflection_tracking_db", 0.01, "tracking"),
        ("three-antenna", "calibration.transmission_tracking_db", 0.01, "transmission"),
        ("one-antenna", "connectors.reflection_db", -60, "connectors"),
        ("substitution", "calibration.match_db", -60, "calibration.match"),
        ("substitution", "connectors.transmission_db", 0.01, "plug"),
        ("substitution", "cables.flex_db", 0.002, "cable/1"),
        ("two-antenna", "antennas.feed_delay", 1e-10, "feed"),
    ],
)
def test_a_line_is_what_that_error_does_to_a_cabled_method(monkeypatch, method, key, size, streams):
    room = ROOM.replace({"plan.move": [2]}) if method == "substitution" else ROOM

    def run(lab):
        return estimate(method, room.replace({"lab": lab}), late_time=True)

    assert_line_is_the_effect(monkeypatch, run, key, size, streams, within=0.05)


@pytest.mark.parametrize(
    ("method", "scenario", "key", "within"),
    [
        ("differential", switched(2), "loads.magnitude_db", 0.03),
        ("differential", switched(3), "loads.phase_degrees", 0.03),
        ("differential", switched(4), "loads.reflection_db", 0.03),
        # These two follow the decay times that the fading gave, which scatter by so much.
        ("multi-load", switched(4, **{"auts.loss": "series"}), "loads.phase_degrees", 0.2),
        (
            "contactless",
            switched(2, **MUCH_LOSS),
            "loads.magnitude_db",
            0.2,
        ),
    ],
)
def test_a_line_is_what_the_loads_do(monkeypatch, method, scenario, key, within):
    def run(lab):
        return estimate(method, scenario.replace({"lab": lab}))

    size = -60 if "reflection" in key else 0.05
    streams = "loads.reflection" if "reflection" in key else "load/"
    assert_line_is_the_effect(monkeypatch, run, key, size, streams, within)


def test_the_identical_antennas_follow_the_mismatch_that_is_read(monkeypatch):
    changes = {"antennas": [AUT] * 2, "auts": {**AUT, "count": 8}, "loads": {"match": 0}}
    room = ROOM.replace({**changes, "chamber.volume": 1, "stirrer.independent_angles": 24})

    def run(lab):
        return estimate("identical-antennas", room.replace({"lab": lab}))

    key = "calibration.directivity_db"
    assert_line_is_the_effect(monkeypatch, run, key, -60, key, within=0.1)


@pytest.mark.parametrize(
    ("count", "drift", "late_time"),
    [
        (2, {"phase_degrees_per_ghz": 3}, False),
        (2, {"temperature_k": 3}, True),
        (3, {"temperature_k": 1}, True),  # mostly through the Γ that the loads give
    ],
)
def test_drift_between_the_loads_counts_with_the_bias_that_it_gives(count, drift, late_time):
    many = {"plan.angles": 96, "plan.stop": 2.55e9, "plan.points": 401}
    many["auts.reflection"] = "0.7@-110" if count > 2 else 0
    exact, real = (
        estimate("differential", switched(count, lab=lab, **many), late_time=late_time)
        for lab in (None, {"drift": drift})
    )
    bias = real.mean("eta_rad_aut")[0] - exact.mean("eta_rad_aut")[0]
    assert 1 / 1.4 < real.budget("eta_rad_aut")["drift: between the loads"] / abs(bias) < 1.4


def test_a_bent_cable_counts_unless_it_was_removed():
    lab, label = {"cables": {"flex_degrees_per_ghz": [0, 0.2]}}, "cables: phase"
    room = ROOM.replace({"plan.positions": 60, "plan.angles": 6})
    exact, real = (
        estimate("one-antenna", room.replace({"lab": each}), corrections=False)
        for each in (None, lab)
    )
    bias = real.mean("eta_rad_2")[0] - exact.mean("eta_rad_2")[0]
    assert real.budget("eta_rad_2")[label] == pytest.approx(bias, rel=3 * (2 / 60) ** 0.5)
    assert label not in estimate("one-antenna", room.replace({"lab": lab})).budget("eta_rad_2")


@pytest.fixture(scope="module")
def campaign():
    return vrc.simulate(ROOM.replace({"lab": "ordinary"}))


def test_what_the_campaigns_share_cancels(campaign):
    same = METHODS["substitution"](campaign, replace(campaign), reference=0.75).budget("eta_rad_2")
    assert not [label for label in same if label.startswith("calibration")]
    assert same["connectors: transmission"] > 0 and same["drift: gain"] > 0
    beside = METHODS["q-reference"](campaign, reference=0.9).budget("eta_rad_2")
    assert "calibration: transmission tracking" not in beside


def test_of_three_pairs_an_antenna_keeps_its_connection_while_it_stays_on_its_port():
    fixed = ROOM.replace({"antennas.1.reflection": 0, "antennas.2.reflection": 0})
    pairs = [vrc.simulate(fixed, seed=seed) for seed in range(3)]
    result = METHODS["three-antenna"](*pairs, lab={"connectors": {"transmission_db": 0.1}})
    # Antenna 2 has two connections, which are both in η₁ and in η₃.
    for name, count in (("eta_rad_1", 6), ("eta_rad_2", 2), ("eta_rad_3", 6)):
        line = result.budget(name)["connectors: transmission"] / result.mean(name)[0]
        assert line == pytest.approx(count**0.5 * 0.1 * np.log(10) / 20, rel=0.01)


def test_a_reflection_that_turns_averages_the_directivity_out_of_the_band_mean():
    turning = vrc.simulate(ROOM.replace({"antennas.2.feed_delay": "5ns"}))
    result = METHODS["one-antenna"](turning, lab="ordinary", window="20MHz")
    still = METHODS["one-antenna"](vrc.simulate(ROOM), lab="ordinary", window="20MHz")
    lines = [each.budget("eta_rad_2")["calibration: directivity"] for each in (result, still)]
    assert lines[0] < 0.25 * lines[1]


def test_a_description_changes_only_the_uncertainty_and_reads_no_sweep(campaign):
    rows, found = [], []
    watched = replace(campaign, sweeps=lambda some: rows.append(len(some)) or campaign.read(some))
    for lab in ({}, None, "low-cost"):
        rows.clear()
        found.append((METHODS["two-antenna"](watched, lab=lab, smooth="80MHz"), sum(rows)))
    (without, read), *others = found
    for result, its_read in others:
        assert np.array_equal(result["eta_rad_2"], without["eta_rad_2"]) and its_read == read
        assert result.warnings == without.warnings
        assert result.steps("eta_rad_2") == without.steps("eta_rad_2")
        u = np.linalg.norm([*result.budget("eta_rad_2").values()])
        assert u == pytest.approx(result.mean("eta_rad_2")[1])
    assert (np.diff([result["eta_rad_2_u"] for result, _ in found], axis=0) > 0).all()
    again = METHODS["two-antenna"](campaign.blind(), lab=found[2][0].settings["lab"], smooth=8e7)
    assert again.budget("eta_rad_2") == found[2][0].budget("eta_rad_2")


def test_a_budget_says_what_it_leaves_out(campaign):
    none = METHODS["two-antenna"](replace(campaign, lab=None))
    assert none.budget("eta_rad_2")["instruments: not included"] == 0
    assert not none.record.includes_instruments and "not included" in none.record.instruments_note
    some = METHODS["two-antenna"](campaign, lab={"cables": {"flex_db": 0.1}})
    assert "calibration: not included" in some.budget("eta_rad_2")
    assert some.record.instruments_note.endswith("included: calibration, connectors, drift.")
    whole = METHODS["two-antenna"](campaign).record
    assert whole.includes_instruments and "not included" not in whole.instruments_note


def test_a_fit_of_results_does_not_average_their_instruments_out(campaign):
    result = METHODS["two-antenna"](campaign, window="30MHz")
    fit = vrc.estimators.fit_reference([result, result], port=2, degree=0)
    lines = result.record.budgets["eta_rad_2"]
    assert fit.mean("eta_rad_2")[1] > u_of_instruments(lines) > 0.01
    assert fit.record.includes_instruments


def test_a_twin_keeps_the_description(campaign):
    assert vrc.studies.fit_twin(campaign).lab == campaign.lab
    lab = {"cables": {"flex_db": [0.1, 0.2]}}
    assert vrc.studies.fit_twin(campaign, lab=lab, ports=[2, 1]).lab.cables.flex_db == (0.2, 0.1)


def test_a_run_says_when_the_instruments_are_above_its_target(campaign):
    lines = []
    for until in (0.005, 0.2):
        vrc.studies.LiveEfficiency(
            ROOM.make_plan(), METHODS["one-antenna"], until, show=lines.append
        )(campaign)
    assert ["the instruments alone" in line for line in lines] == [True, False]


def test_a_checkpoint_tells_descriptions_apart():
    assert digest(vrc.Lab.load("careful")) != digest(vrc.Lab.load("ordinary"))


def test_every_figure_has_a_line():
    assert FIGURES.keys() - OF_LAB.keys() == {
        "drift.expansion_ppm_per_k",
        "analyser.trace_noise_db",
    }
    assert all(source.label.startswith(f"{key.split('.')[0]}: ") for key, source in OF_LAB.items())


@pytest.mark.parametrize("lab", ["ordinery", 3, True, ["careful"], {"cables": {"flex": 1}}])
def test_a_wrong_description_is_named(campaign, lab):
    with pytest.raises(VrcError, match="lab"):
        METHODS["two-antenna"](campaign, lab=lab)


@pytest.mark.parametrize("starts", [(0, 3), (3, 0), (5e5, 5e5 + 1), (0, 0), (np.nan, np.nan)])
def test_the_means_of_a_walk_have_its_covariance(campaign, starts):
    own = np.arange(len(campaign)) * clock.ASSUMED_INTERVAL / 3600
    campaigns = [replace(campaign, log={"time_s": 3600 * (own + start)}) for start in starts]
    if not abs(starts[0] - starts[1]) > 0:
        starts = 0, own[-1]
    times = [own + start - min(starts) for start in starts]
    expected = [[np.minimum.outer(a, b).mean() for a in times] for b in times]
    components = clock.mean_walks(campaigns)
    assert components @ components.T == pytest.approx(np.array(expected), rel=1e-6)
    assert clock.walk_scatter(own) == pytest.approx(own.mean() - np.minimum.outer(own, own).mean())


def test_the_command_line_takes_a_file_and_says_when_there_is_none(cli, campaign, tmp_path):
    replace(campaign, lab=None).save(run := tmp_path / "run.h5")
    (lab := tmp_path / "lab.toml").write_text("[calibration]\ndirectivity_db = -40", "utf-8")
    assert "instruments: not included" in cli("efficiency", run, "--table", "budget")[1]
    found = json.loads(cli("efficiency", run, "--lab", lab, "--format", "json")[1])
    assert found["budget"]["eta_rad_2"]["calibration: directivity"] > 0.005
    assert found["settings"]["lab"] == {"calibration": {"directivity_db": -40}}
