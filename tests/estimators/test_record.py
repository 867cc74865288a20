"""A result shows how it was made, and the same call always makes it in the same way."""

import csv
import gc
import io
import json
import math
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

import vrc
from tests.estimators import by_hand
from vrc import estimators
from vrc.core.result import in_mean
from vrc.estimators.catalogue import CATALOGUE, CatalogueEntry
from vrc.estimators.conclude import chamber_statistics, conclude, estimator

PLAN = {"start": 2.2e9, "stop": 2.4e9, "points": 641, "angles": 12, "positions": 3}
ROOM = vrc.sim.Scenario.load("quick").replace({f"plan.{key}": value for key, value in PLAN.items()})
LOADS = {"open": 0.95, "short": -0.95, "match": 0.02, "line": 0.9j}


@pytest.fixture(scope="module")
def campaign():
    return vrc.simulate(ROOM, seed=1)


@pytest.fixture(scope="module")
def calls(campaign):
    other, three = vrc.simulate(ROOM, seed=2), [*ROOM.antennas, ROOM.antennas[0]]
    three = vrc.simulate(ROOM.replace({"antennas": three, "plan.move": [1, 2, 3]}))
    empty = ROOM.replace({"plan.positions": 1, "chamber": {"volume": 3, "tau": "150ns"}})
    switched = empty.replace({"auts": {"efficiency": 0.8, "count": 4}, "loads": LOADS})
    empty = vrc.simulate(empty, seed=3)
    switched, known = vrc.simulate(switched), {"reference": 0.9, "reference_u": 0.01}
    return {
        "substitution": ([other, campaign], known),
        "q-reference": ([campaign], known),
        "one-antenna": ([campaign], {}),
        "two-antenna": ([campaign], {}),
        "three-antenna": ([three], {}),
        "identical-antennas": ([empty, switched.select(load="match")], {}),
        "contactless": ([switched], {}),
        "multi-load": ([switched], {}),
        "differential": ([switched], {}),
    }


@pytest.mark.parametrize("late_time", [False, True], ids=["classic", "late"])
@pytest.mark.parametrize("method", estimators.METHODS)
def test_steps_lead_from_the_published_formula_and_the_budget_adds_up(calls, method, late_time):
    (sources, options), function = calls[method], estimators.METHODS[method]
    options = options | {"late_time": late_time, "volume_u": 0.02}
    result, plain = (function(*sources, corrections=on, **options) for on in (True, False))
    for name in (name for name in result.values if name.startswith("eta")):
        (mean, u), steps = result.mean(name), result.steps(name)
        assert math.prod(steps.values()) == pytest.approx(mean, rel=1e-12)
        assert math.hypot(*result.budget(name).values()) == pytest.approx(u, rel=1e-12)
        assert list(plain.steps(name)) == list(steps)[:1] == ["published formula"]
        rows = in_mean(result[name], result.trusted)
        assert steps["published formula"] == pytest.approx(np.nanmean(plain[name][rows]))
    assert len(steps) > 1


@pytest.mark.parametrize("late_time", [False, True], ids=["classic", "late"])
@pytest.mark.parametrize("prefix", ["", "corrected_"])
def test_a_reader_can_redo_the_formula_by_hand(campaign, late_time, prefix):
    listed = estimators.two_antenna(campaign, late_time=late_time).intermediates()
    x = {name: listed.get(prefix + name, values) for name, values in listed.items()}
    P11, P22, P21 = (x[f"{'late' if late_time else 'stirred'}_power_{e}"] for e in (11, 22, 21))
    eta = np.sqrt(P22 * x["t_h_s"] / (np.sqrt(P11 * P22) / P21 * x["tau_s"]))
    result = estimators.two_antenna(campaign, late_time=late_time, corrections=bool(prefix))
    np.testing.assert_allclose(eta, result["eta_rad_2"])
    np.testing.assert_allclose(eta * x["mismatch_2"], result["eta_tot_2"])
    assert (x["fit_start_21_s"] + x["tau_s"] < x["fit_stop_21_s"]).all()


@pytest.mark.parametrize(("share", "counted"), [(0.1, False), (0.6, True)])
def test_a_fit_that_cannot_wait_for_the_build_up_counts_its_start(share, counted):
    room = ROOM.replace({"plan.positions": 1, "plan.angles": 36, "stirrer.unstirred_share": share})
    result = estimators.two_antenna(vrc.simulate(room), late_time=True)
    assert (result.budget("eta_rad_2").get("start of the fit", 0) > 0.01) == counted


def test_what_the_user_gives_has_its_own_line(campaign):
    result = estimators.two_antenna(campaign, volume_u=0.02 * campaign.volume)
    assert result.budget("eta_rad_2")["volume"] == pytest.approx(result.mean("eta_rad_2")[0] / 100)
    with pytest.raises(KeyError, match="Did you mean 'eta_rad_2'"):
        result.budget("eta_rad2")


@pytest.fixture
def run(cli):
    def printed(*words):
        code, out, err = cli(*words)
        assert code == 0, err
        return out

    return printed


@pytest.fixture
def saved(campaign, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    campaign.save("run.h5")
    return "run.h5"


def test_the_command_line_and_json_carry_both(run, campaign, saved):
    result = estimators.two_antenna(campaign)
    data = json.loads(run("efficiency", saved, "--format", "json"))
    for table in ("steps", "budget"):
        expected = dict(getattr(result, table)("eta_rad_2"))
        assert data[table]["eta_rad_2"] == pytest.approx(expected)
        text = run("efficiency", saved, "--table", table, "--format", "csv")
        rows = {row[1]: row for row in csv.reader(io.StringIO(text)) if row[0] == "eta_rad_2"}
        for label, value in expected.items():
            assert any(cell.startswith(f"{value:.12g}"[:6]) for cell in rows[label][2:])


def test_a_function_of_the_user_runs_in_efficiency_and_report(run, saved, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    code = "def flat(campaign, level=0.5):\n    assert campaign.truth is None\n    return level\n"
    (tmp_path / "mine_of_record.py").write_text(code)
    method = "--method", "mine_of_record:flat,level=0.625"
    assert "0.625" in run("efficiency", saved, *method, "--format", "csv")
    run("report", saved, *method, "-o", "page.html")
    assert "mine_of_record:flat" in (tmp_path / "page.html").read_text("utf-8")


def test_a_new_analysis_needs_one_entry(run, saved, tmp_path, monkeypatch):
    @estimator
    def decay(campaign, *, ports=None, **options):
        s = chamber_statistics(campaign, ports, options)
        return conclude("new", {"tau_s": s.tau}, [s])

    monkeypatch.setitem(sys.modules, "vrc.estimators.new", SimpleNamespace(decay=decay))
    monkeypatch.setitem(CATALOGUE, "new", CatalogueEntry("new.decay", "A new use"))
    assert "tau_s_u" in run("efficiency", saved, "--method", "new", "--format", "csv")
    run("report", saved, "--method", "new", "-o", "page.html")
    assert "A new use" in (tmp_path / "page.html").read_text("utf-8")
    assert vrc.study(ROOM, "new", trials=2, workers=1).row("tau_s").trials == 2


def test_the_same_call_gives_the_same_bits_whatever_ran_before(campaign, saved):
    vrc.study(ROOM, "two-antenna", trials=2, workers=1)
    call = "vrc.estimators.two_antenna(vrc.load('run.h5'))['eta_rad_2'].tobytes().hex()"
    fresh = subprocess.check_output([sys.executable, "-c", f"import vrc; print({call})"], text=True)
    assert estimators.two_antenna(vrc.load(saved))["eta_rad_2"].tobytes().hex() == fresh.strip()


def test_sweeps_that_are_edited_in_memory_are_read_again_and_on_disk_they_are_refused(saved):
    edited = by_hand.campaign(angles=12, positions=2)
    before = estimators.two_antenna(edited).mean("eta_tot_1")[0]
    edited.s[..., 1, 0] = edited.s[..., 0, 1] = edited.s[..., 1, 0] / 2
    assert estimators.two_antenna(edited).mean("eta_tot_1")[0] / before == pytest.approx(0.5, 0.02)
    with pytest.raises(ValueError, match="read-only"):
        vrc.load(saved).s[:] *= 2


@pytest.mark.parametrize("method", ["two-antenna", "substitution", "differential"])
def test_an_analysis_leaves_nothing_for_the_collector(calls, method):
    sources, options = calls[method]
    estimators.METHODS[method](*sources, **options)  # imports make cycles of their own
    gc.collect()
    gc.disable()
    try:
        estimators.METHODS[method](*sources, **options)
        assert gc.collect() == 0
    finally:
        gc.enable()
