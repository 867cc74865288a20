import csv
import io
import json

import pytest

import vrc
from tests.studies.tools import ROOM, TINY, noisy
from vrc.sim import Scenario

NOISY = "tests.studies.tools:noisy"


@pytest.fixture
def room(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "room.toml").write_text(ROOM.to_toml(), encoding="utf-8")
    return "room.toml", "--workers", 1


def test_study_prints_the_librarys_figures(cli, room, tmp_path):
    methods = ["--method", "two-antenna", "--method", "two-antenna,late_time=true,label==late"]
    flags = [
        "--trials",
        "3",
        "--window",
        "200MHz",
        "--set",
        "plan.positions=1",
        "--format",
        "csv",
        "--plot",
        "a.png",
    ]
    code, out, err = cli("study", *room, *methods, *flags)
    assert code == 0 and out.startswith("quantity,bias,std,rmse,coverage,") and "never moved" in err
    late = vrc.studies.Estimator("two-antenna", late_time=True, window=2e8)
    expected = vrc.study(ROOM.replace({"plan.positions": 1}), late, trials=3, workers=1)
    rows = [row for row in csv.DictReader(io.StringIO(out)) if row["estimator"] == "'=late"]
    assert [float(row["bias"]) for row in rows] == expected.columns()["bias"]
    assert (tmp_path / "a.png").stat().st_size > 10_000
    assert "exists" in cli("study", *room, "--plot", "a.png")[2]


def test_study_reads_a_grid(cli, room):
    grid = ["--grid", "plan.move=[1],[1,2]", "--grid", "plan.angles+plan.positions=2,3:1"]
    _, out, _ = cli("study", *room, "--method", NOISY, "--trials", 2, *grid, "--format", "json")
    columns = json.loads(out)["columns"]
    assert columns["plan.move"] == ["[1]", "[1]", "[1, 2]", "[1, 2]"]
    assert (columns["plan.angles"], columns["plan.positions"]) == ([2, 3] * 2, [2, 1] * 2)


def test_the_plot_holds_each_figure_against_the_grid(tmp_path):
    grid = {"plan.angles": [8, 4], "description": ["$a", "b$^"]}
    found = vrc.study(TINY, noisy, trials=3, grid=grid, workers=1)
    figure = found.plot(tmp_path / "grid.svg")
    rows = found.rows(at={"description": "$a"})[::-1]
    for axes, name in zip(figure.axes, ("bias", "std", "rmse", "coverage"), strict=True):
        expected = [[n, getattr(row, name)] for n, row in zip((4, 8), rows, strict=True)]
        assert axes.lines[0].get_xydata().tolist() == expected


def test_the_plots_intervals_hold_for_few_trials(tmp_path):
    both = {"bare": lambda c: noisy(c)["eta_rad_2"], "$broken^$": lambda c: 1 / 0}
    found = vrc.study(TINY, both, trials=3, workers=1)
    figure = found.plot(tmp_path / "band.svg", over="band")
    assert figure.get_suptitle().endswith("3 failed trials of $broken^$")
    bias, *_, coverage = figure.axes
    ((low, high),) = (bar[:, 1] for bar in bias.collections[0].get_segments())
    assert (high - low) / 2 == pytest.approx(4.303 * found.row("eta_rad_2").bias_u, rel=1e-3)
    assert bias.get_xlim() == (-0.5, 0.5) and "No uncertainty" in coverage.texts[0].get_text()


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("study --trials 2 --method json:dumps", "No trial gave a value"),
        ("study --grid plan.angles", "NAME=VALUE"),
        ("study --grid plan.angles=4 --grid plan.angles=5", "twice"),
        ("study --reference 0.9", "takes the option 'reference'"),
        ("study --scheduler inproc://none", "either --scheduler"),
        ("plan --target 0.1 --quantity eta_rad2", "no quantity 'eta_rad2'"),
        ("plan --target 2", "is a fraction"),
        ("plan --target 0.1 --time angel=3", "Did you mean 'angle'"),
        (f"plan --target 0.001 --method {NOISY} --trials 8 --max-positions 1", "out of reach"),
    ],
)
def test_mistakes_get_one_message(cli, room, arguments, said):
    code, _, err = cli(*arguments.split(), *room)
    assert code == 1 and said in err and "Traceback" not in err


def test_from_a_campaign_to_a_twin_to_a_plan(cli, room, tmp_path):
    vrc.simulate(ROOM, "run.h5")
    assert cli("twin", "run.h5", "-o", "twin.toml")[0] == 0
    assert cli("twin", "run.h5", "-o", "twin.toml")[0] == 1
    flags = f"--target 0.2 --method {NOISY} --trials 8 --workers 1 --time position=1000s".split()
    code, out, _ = cli("plan", "twin.toml", *flags, "-o", "plan.toml", "--format", "csv")
    (row,), planned = csv.DictReader(io.StringIO(out)), Scenario.load(tmp_path / "plan.toml")
    assert code == 0 and 1000 < float(row["time_s"]) < 1100
    assert (planned.plan.angles, planned.plan.positions) == (int(row["angles"]), 1)


def test_a_twin_offers_only_the_inputs_that_it_uses(cli):
    out = cli("twin", "--help")[1]
    assert "--aut-reflection" in out and "--reference" not in out and "--approximation" not in out


def test_what_an_estimator_prints_stays_out_of_the_table(cli, room, tmp_path):
    (tmp_path / "chatty.py").write_text("def f(campaign):\n    print('hello')\n    return 0.75\n")
    for command in ("study --trials 2", "plan --target 0.1 --trials 8 --max-positions 1"):
        code, out, err = cli(*command.split(), *room, "--method", "chatty:f", "--format", "json")
        assert code == 0 and json.loads(out)["columns"]["bias"] == [0] and "hello" in err
