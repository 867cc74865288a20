"""Warnings and notes on the command line: printed, filtered, and in JSON."""

import json
import warnings

import numpy as np
import pytest

import vrc
from tests.estimators import by_hand
from vrc import estimators


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """One turn with fixed antennas, beside a file that is no sweep."""
    path = tmp_path_factory.mktemp("notices") / "sweeps"
    path.mkdir()
    campaign = by_hand.campaign(angles=24, positions=1, f=by_hand.GRID[:401])
    for number, s in enumerate(campaign.s, 1):
        rows = np.column_stack([campaign.frequency, s.reshape(-1, 4).view(np.float32)])
        np.savetxt(path / f"pos{number}.s2p", rows, "%.10g", header="Hz S RI R 50")
    (path / "photo.jpg").write_bytes(b"")
    return path


def analyse(cli, folder, *flags):
    code, out, err = cli("efficiency", folder, "--volume", 20, "--format", "json", *flags)
    assert code == 0
    printed = json.loads(out)
    return printed, {notice["code"]: notice for notice in printed["notices"]}, err


def test_json_has_every_printed_notice_and_both_name_flags(cli, folder):
    printed, notices, err = analyse(cli, folder)
    assert notices["skipped-files"]["kind"] == "note"
    fixed = notices["fixed-antennas"]
    assert (fixed["kind"], bool(fixed["values"])) == ("warning", True)
    assert "--late-time" in fixed["message"]
    assert fixed["message"] in printed["warnings"]
    assert notices["skipped-files"]["message"] not in printed["warnings"]
    lines = [f"{n['kind'].title()}: {n['message']} [{n['code']}]" for n in printed["notices"]]
    assert lines == [line for line in err.splitlines() if line.startswith(("Warning", "Note"))]
    with pytest.warns(vrc.VrcWarning):
        in_python = estimators.two_antenna(vrc.load(folder, volume=20)).warnings
    assert any("`late_time=True`" in notice for notice in in_python)


def test_ignore_hides_codes_for_one_command_and_changes_no_number(cli, folder):
    quiet, notices, err = analyse(cli, folder, "--ignore", "fixed-antennas,skipped-files")
    assert not {"fixed-antennas", "skipped-files"} & notices.keys()
    assert "--late-time" not in err + str(quiet["warnings"])
    assert "photo.jpg" not in err
    printed, every, _ = analyse(cli, folder)
    assert every.keys() - notices.keys() == {"fixed-antennas", "skipped-files"}
    assert printed["columns"] == quiet["columns"]


def test_a_study_keeps_its_list_of_warnings_and_adds_their_codes(cli):
    command = "study quick --set plan.positions=1 --trials 2 --workers 1 --format json"
    _, out, err = cli(*command.split())
    (released,), (notice,) = (json.loads(out)[key] for key in ("warnings", "notices"))
    assert released.keys() >= {"estimator", "point", "text", "count", "seed"}
    assert "--late-time" in released["text"]
    assert (notice["code"], notice["values"]["study"]["trials"]) == ("fixed-antennas", 2)
    assert "[fixed-antennas]" in err
    _, out, err = cli(*command.split(), "--ignore", "fixed-antennas")
    assert (json.loads(out)["warnings"], json.loads(out)["notices"], err) == ([], [], "")


def test_a_wrong_code_gets_a_suggestion(cli):
    code, out, err = cli("presets", "--ignore", "fixed-antenas", "--format", "json")
    assert code == 0
    assert "Did you mean 'fixed-antennas'?" in err
    assert [notice["code"] for notice in json.loads(out)["notices"]] == ["unknown-code"]


def test_a_warning_of_another_library_has_the_code_other(cli, folder, monkeypatch):
    def noisy(campaign, **_):
        warnings.warn("[bold]overflow", RuntimeWarning, stacklevel=1)
        return vrc.Result("noisy", [2e9], {"q": 1.0}, warnings=["Plain text."])

    monkeypatch.setattr("vrc.estimators.diagnostics.chamber.chamber", noisy)
    _, out, err = cli("chamber", folder, "--format", "json")
    others = [n["message"] for n in json.loads(out)["notices"] if n["code"] == "other"]
    assert others == ["[bold]overflow", "Plain text."]
    assert "Warning: [bold]overflow [other]" in err


def test_the_report_names_flags_and_says_what_it_ignored(cli, folder, tmp_path):
    command = ("report", folder, "--volume", 20, "-o", page := tmp_path / "r.html", "--force")
    command += ("--method", "two-antenna")
    assert cli(*command)[0] == 0
    assert page.read_text("utf-8").count("[fixed-antennas]") == 1
    assert "--late-time" in page.read_text("utf-8")
    assert "Ignored on request: fixed-antennas." in cli(*command, "--ignore", "fixed-antennas")[2]
    assert "[fixed-antennas]" not in page.read_text("utf-8")
