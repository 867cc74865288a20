"""A job gives the same numbers again, or names the file that has changed."""

import json
import shutil
import tomllib
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

import vrc
from vrc.cli.source import Reading
from vrc.jobs.reading import check_reading

SUBSTITUTION = ["ref.h5", "aut.h5", "--method", "substitution", "--reference", "cert.csv"]
CSV = "--format", "csv"


def test_a_job_a_result_and_a_report_give_the_same_numbers_after_a_move(cli, bench, monkeypatch):
    Path("lab.toml").write_text(vrc.Lab.load("ordinary").to_toml())
    Path("jobs").mkdir()
    flags = ["--lab", "lab.toml", "--band", "wifi-2.4", "--positions", 2, "--without", "aut.h5:3"]
    first = cli("efficiency", *SUBSTITUTION, *flags, *CSV, "--save-job", "jobs/job.toml")[1]
    saved = tomllib.loads(Path("jobs/job.toml").read_text())
    assert list(saved["sha256"]) == ["../ref.h5", "../aut.h5", "../lab.toml", "../cert.csv"]
    assert saved["vrc_version"] == vrc.__version__
    # The shell of Windows saves what is printed as UTF-16.
    printed = cli("efficiency", "jobs/job.toml", "--format", "json")[1]
    Path("result.json").write_text(printed, encoding="utf-16")
    assert cli("report", "result.json", "-o", "jobs/report.html")[0] == 0
    monkeypatch.chdir(bench.parent)
    bench.rename("moved")
    for again in ("jobs/job.toml", "result.json", "jobs/report.html"):
        assert cli("efficiency", f"moved/{again}", *CSV)[:2] == (0, first), again
    assert cli("efficiency", "moved/result.json", "--positions", 3, *CSV)[1] != first
    for name in ("cert.csv", "lab.toml", "aut.h5"):
        old = (file := Path("moved", name)).read_bytes()
        file.write_bytes(old + b"\n")
        code, out, err = cli("efficiency", "moved/jobs/job.toml")
        assert (code, out) == (1, "")
        assert f"{name} has changed" in err
        file.write_bytes(old)


@pytest.mark.parametrize("listed", [False, True])
def test_the_file_of_a_folder_is_named(cli, bench, campaigns, listed):
    campaigns["aut"].select(positions=1, band=(2.2e9, 2.3e9)).export("run")
    if not listed:
        for file in (*Path("run").glob("*.csv"), *Path("run").glob("*.h5")):
            file.unlink()
    assert cli("efficiency", "run", "--volume", 10, "--save-job", "run/job.toml")[0] == 0
    Path("run/notes.txt").write_text("It rained.")
    assert cli("efficiency", "run/job.toml")[0] == 0
    *_, last = sorted(Path("run").glob("*.s2p"))
    if not listed:
        shutil.copy(last, added := last.with_stem(last.stem[:-2] + "99"))
        assert f"{added.name} was added" in cli("efficiency", "run/job.toml")[2]
        added.unlink()
    last.write_text("damaged")
    assert f"{last.name} has changed" in cli("efficiency", "run/job.toml")[2]
    last.unlink()
    assert f"{last.name} is missing" in cli("efficiency", "run/job.toml")[2]


def test_results_that_differ_have_other_settings(cli, bench, campaigns):
    ref, aut = campaigns.values()
    curve = np.array([2e9, 3e9]), np.array([0.9, 0.8])
    inputs = [
        {"reference": each} for each in (0.9, 0.67, "cert.csv", curve, (curve[0], [0.9, 0.7]))
    ]
    inputs.append({"reference": 0.9, "reference_u": 0.01})
    results = [vrc.estimators.substitution(ref, aut, **each) for each in inputs]
    results.append(vrc.estimators.substitution(aut, ref, reference=0.9))
    results += [vrc.estimators.two_antenna(aut.select(angle_step=n)) for n in (1, 2)]
    assert len({json.dumps(result.settings) for result in results}) == len(results)


def test_a_job_alone_runs_no_program(cli, bench, monkeypatch):
    monkeypatch.syspath_prepend(bench)
    source = "open('ran', 'w').close()\ndef half(campaign):\n    return 0.5\n"
    Path("in_a_job.py").write_text(source)
    Path("job.toml").write_text('sources = ["aut.h5"]\nmethod = "in_a_job:half"\n')
    for command in (["efficiency"], ["report", "-o", "r.html"], ["compare", "cert.csv"]):
        code, _, err = cli(*command, "job.toml")
        assert (code, "--method" in err, Path("ran").exists()) == (1, True, False)
    named = "--method", "in_a_job:half"
    assert "0.5" in cli("efficiency", "job.toml", *named, "--save-job", "own.toml")[1]
    Path("in_a_job.py").write_text(source.replace("0.5", "0.6"))
    assert "in_a_job.py has changed" in cli("efficiency", "own.toml", *named)[2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format_version = 2\nnew = 1", "newer vrc"),
        ("methd = 'auto'", "Did you mean 'method'"),
        ("window = '50MHz'", "belongs under [options]"),
        ("[options]\nwindw = '50MHz'", "windw"),
        ("[options]\nloads = 3", "options.loads should be a table"),
        ("[options]\nreference = 'gone.csv'", "gone.csv"),
        ("[options]\nwindow = 2026-01-01", "options.window"),
        ("[reading]\npositions = '2'", "reading.positions should be a whole number"),
        ("[reading]\nband = '2:3GHz'", "[[bands]]"),
        ("[[bands]]\nname = 'wifi-3'", "bands[1]"),
        ("[[bands]]\nlow = '2GHz'", "high: this key is required"),
        ("bands = ['wifi-2.4', 'wifi-2.4']", "Two bands"),
        ("[limits]\nmin_db = 0.5", "no limit for an efficiency"),
        ("[limits]\nmin_db = -3\nquantity = 'eta_tot_3'", "gives no 'eta_tot_3'"),
        ("[report]\ncustomer = {a = 1}", "report: customer should be a text"),
        ("[[parts]]\nmethod = 'mine:f'\nsources = ['aut.h5']", "parts[1]"),
    ],
)
def test_a_mistake_in_a_job_is_named(cli, bench, text, message):
    Path("job.toml").write_text(f'sources = ["aut.h5"]\n{text}\n')
    code, out, err = cli("efficiency", "job.toml")
    assert (code, out) == (1, "")
    assert message in err


def test_every_option_for_reading_is_a_key_of_a_job():
    for name in {field.name for field in fields(Reading)} - {"band"}:
        with pytest.raises(vrc.VrcError, match="should be"):
            check_reading({name: True})


def test_a_job_is_not_saved_over_its_own_file_or_another(cli, bench):
    assert cli("efficiency", "aut.h5", "--save-job", "job.toml")[0] == 0
    assert "exists" in cli("efficiency", "aut.h5", "--save-job", "job.toml")[2]
    assert "reads it" in cli("efficiency", "job.toml", "--save-job", "job.toml", "--force")[2]


def test_version_1_opens_whole_and_is_written_as_it_was():
    path = Path(__file__).parents[1] / "data" / "formats" / "job-1.toml"
    job = vrc.Job.load(path)
    assert [band.label for band in job.bands] == ["wifi-2.4", "upper"]
    assert (job.limits.guard_band, job.report.equipment) == (0.5, "Analyser\nChamber")
    assert tomllib.loads(job.to_toml()) == tomllib.loads(path.read_text("utf-8"))
