import csv
import io
import json
from dataclasses import replace

import pytest

from vrc.reproduce import lowest, page, reference, run


@pytest.fixture(autouse=True)
def small(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    changes = {**reference.EXPERIMENT.changes, "plan.start": "3.1GHz", "plan.points": 400}
    experiment = replace(reference.EXPERIMENT, changes=changes, trials=3, headline=("excess",))
    monkeypatch.setattr(run, "EXPERIMENTS", (experiment,))
    changes = {**lowest.SEARCH.changes, "plan.stop": "2GHz", "plan.points": 320, "plan.angles": 8}
    search = lowest.LowestSearch(changes, (1,), (-90, -20), (0.03, 0.1), trials=2)
    monkeypatch.setattr(lowest, "SEARCH", search)


def test_it_prints_the_table_and_writes_the_page_with_its_pictures(cli, tmp_path):
    code, out, _ = cli("reproduce")
    assert code == 0 and "67.8 ±" in out and "prediction" in out
    folder = tmp_path / "vrc-reproduce"
    text = (folder / page.PAGE).read_text("utf-8")
    assert "| Patch, two-antenna (%) | prediction | algebra | 67.8 ±" in text
    top = text.partition("## How to read")[0]
    assert "| Reference antenna (§2.3) | Excess" in top and "Patch, two-antenna" not in top
    assert "| differential, 1 AUT | ≤ 3 | none up to 10 |" in text
    for name in (page.EXPERIMENTS_PICTURE, page.LOWEST_PICTURE):
        assert f"({name})" in text and (folder / name).read_bytes().startswith(b"\x89PNG")


def test_csv_and_json_hold_the_same_rows(cli, monkeypatch):
    monkeypatch.setattr(run, "save_figure", lambda *_: None)
    _, out, _ = cli("reproduce", "--only", "reference", "--format", "csv")
    rows = list(csv.DictReader(io.StringIO(out)))
    _, out, _ = cli("reproduce", "--only", "reference", "--format", "json", "--force")
    assert [float(row["ours"]) for row in rows] == json.loads(out)["columns"]["ours"]
    assert [row["published"] for row in rows] == ["67.8", "75.7", "11.7"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--only", "referance"], "Did you mean 'reference'"),
        (["-o", "."], "--force"),
        (["-o", "thesis.md"], "is a file"),
    ],
)
def test_mistakes_are_refused_before_any_work(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.setattr(run, "_run", None)
    (tmp_path / "thesis.md").write_text("mine", "utf-8")
    code, out, err = cli("reproduce", *arguments)
    assert (code, out) == (1, "") and message in err
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.md"]
    assert (tmp_path / "thesis.md").read_text("utf-8") == "mine"
