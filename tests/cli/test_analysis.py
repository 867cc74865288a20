"""The commands that analyse, as a user types them."""

import csv
import io
import json

import numpy as np
import pytest

import vrc
from benchmarks.validation.cases import DIFFERENTIAL, THREE_LOAD
from tests.estimators import by_hand


def table(text):
    rows = list(csv.reader(io.StringIO(text)))
    return dict(zip(rows[0], np.array(rows[1:], float).T, strict=True))


def write_folder(folder, frequency, sweeps):
    """pos1.s2p, pos2.s2p, … written with NumPy alone."""
    folder.mkdir()
    for number, s in enumerate(sweeps, 1):
        columns = np.ascontiguousarray(s.transpose(0, 2, 1)).reshape(len(s), -1).view(np.float32)
        rows = np.column_stack([frequency, columns])
        np.savetxt(folder / f"pos{number}.s{s.shape[1]}p", rows, "%.10g", header="Hz S RI R 50")
    return folder


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    path = tmp_path_factory.mktemp("run") / "run.h5"
    by_hand.campaign().save(path)
    return path


def test_a_folder_of_sweeps_gives_the_efficiency(cli, tmp_path):
    f = by_hand.GRID[:801]
    folder = write_folder(tmp_path / "my sweeps", f, by_hand.sweeps(0, 36, 1, share=1e-3, f=f))
    code, out, err = cli(
        "efficiency", folder, "--volume", 20, "--method", "two-antenna", "--format", "csv"
    )
    assert code == 0
    assert out.startswith("frequency_hz,eta_rad_1,eta_rad_1_u,eta_tot_1,eta_tot_1_u,eta_rad_2,")
    assert table(out)["eta_rad_2"].mean() == pytest.approx(0.6, abs=0.02)
    assert "36 sweeps" in err
    assert "never moved" in err
    code, out, err = cli("efficiency", folder)
    assert (code, out) == (1, "")
    assert "--volume" in err


def test_options_reach_the_estimator(cli, run):
    flags = "--window 200MHz --smooth 300MHz --frequency-stirring 5MHz --late-time --no-corrections"
    flags += " --feed-delay 1ns,2ns --fit-length 5 --volume 21 --volume-u 0.1"
    flags += " --band 2.25GHz:2.6GHz --positions 2 --angle-step 2 --format json"
    printed = json.loads(cli("efficiency", run, *flags.split())[1])
    part = vrc.load(run).select(band=(2.25e9, 2.6e9), positions=2, angle_step=2)
    expected = vrc.estimators.two_antenna(
        part,
        window=2e8,
        smooth=3e8,
        frequency_stirring=5e6,
        late_time=True,
        corrections=False,
        feed_delay=(1e-9, 2e-9),
        fit_length=5,
        volume=21,
        volume_u=0.1,
    )
    for name, column in expected.columns().items():
        np.testing.assert_allclose(printed["columns"][name], column)
    assert printed["band"]["eta_rad_1"]["u"] == pytest.approx(expected.mean("eta_rad_1")[1])
    assert printed["settings"]["late_time"] is True


def test_chosen_ports_keep_their_numbers(cli, run):
    whole = table(cli("efficiency", run, "--format", "csv")[1])
    swapped = table(cli("efficiency", run, "--ports", "2,1", "--format", "csv")[1])
    np.testing.assert_allclose(swapped["eta_rad_2"], whole["eta_rad_2"])
    one = table(
        cli("efficiency", run, "--ports", 2, "--method", "one-antenna", "--format", "csv")[1]
    )
    assert one["eta_rad_2"].mean() == pytest.approx(0.6, abs=0.02)
    assert "eta_rad_1" not in one


def test_a_reference_is_a_number_a_table_a_result_or_a_fit(cli, run, tmp_path):
    (tmp_path / "table.csv").write_text("Frequency (GHz);Efficiency (%)\n2,0;90\n3,0;90\n")
    (tmp_path / "result.csv").write_text(cli("efficiency", run, "--format", "csv")[1])
    earlier = ["--reference", tmp_path / "result.csv"]
    for given in (
        ["--reference", 0.9],
        ["--reference", tmp_path / "table.csv"],
        earlier,
        earlier * 2,
    ):
        out = cli("efficiency", run, "--method", "q-reference", *given, "--format", "csv")[1]
        assert table(out)["eta_rad_2"].mean() == pytest.approx(0.6, abs=0.02)


def test_one_folder_for_each_load(cli, tmp_path):
    scenario = DIFFERENTIAL.scenario(**{"plan.points": 401, "plan.stop": 2.4e9, "cable.delay": 0})
    campaign = vrc.simulate(scenario)
    folders = [
        write_folder(tmp_path / n, campaign.frequency, campaign.select(load=n).s)
        for n in ("open", "match")
    ]
    known = ["--load", "open=0.943", "--load", "match=0.047", "--aut-reflection", "0.3@-100"]
    out = cli(
        "efficiency",
        *folders,
        "--method",
        "differential",
        "--volume",
        93,
        *known,
        "--format",
        "csv",
    )[1]
    expected = vrc.estimators.differential(campaign, aut_reflection="0.3@-100")
    np.testing.assert_allclose(table(out)["eta_rad_aut"], expected["eta_rad_aut"], rtol=1e-3)


def test_chamber_tables_and_cross_sections(cli, run, tmp_path):
    assert cli("chamber", run, "--format", "csv")[1].startswith(
        "frequency_hz,tau_s,tau_s_u,q,backscatter,k_factor,n_eff,"
    )
    assert "n_position_ar1" in cli("chamber", run, "--table", "samples")[1]
    assert "p_value" in cli("chamber", run, "--table", "rayleigh")[1]
    vrc.simulate(THREE_LOAD.scenario(), tmp_path / "three.h5")
    assert (
        "gamma_aut_re"
        in cli(
            "chamber", tmp_path / "three.h5", "--table", "aut-reflection", "--load", "match=0.047"
        )[1]
    )
    assert (
        "by differential"
        in cli("report", tmp_path / "three.h5", "--auts", 1, "-o", tmp_path / "r.html")[2]
    )
    assert "scattering_m2_u" in cli("cross-section", run)[1]
    by_hand.campaign(seed=1, tau=150e-9).save(tmp_path / "loaded.h5")
    out = cli("cross-section", run, tmp_path / "loaded.h5", "--objects", 2, "--format", "csv")[1]
    assert table(out)["absorption_m2"].mean() == pytest.approx(20 / 300e-9 / 2 / 3e8, rel=0.05)


def test_a_plot_is_not_overwritten_without_force(cli, run, tmp_path):
    picture = tmp_path / "eta.png"
    picture.write_text("mine")
    code, out, err = cli("efficiency", run, "--plot", picture)
    assert (code, out, picture.read_text()) == (1, "", "mine")
    assert "--force" in err
    assert cli("chamber", run, "--plot", picture, "--force")[0] == 0
    assert picture.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--method two-antena", "Did you mean 'two-antenna'"),
        ("--method substitution", "two sources"),
        ("--method q-reference", "--reference"),
        ("--method contactless", "2 or more loads"),
        ("--auts 2", "does not take --auts"),
        ("--method contactless --load open", "NAME=FILE"),
        ("--window wide", "100MHz"),
        ("--band 2.3GHz", "two frequencies"),
        ("--band 5GHz:6GHz", "No frequency lies"),
        ("--positions 0", "1 or more"),
        ("--plot eta.docx", "picture format"),
    ],
)
def test_a_mistake_gets_one_message(cli, run, flags, message):
    code, out, err = cli("efficiency", run, *flags.split())
    assert (code, out) == (1, "")
    assert message in err
    assert err.count("Error") == 1


def test_the_demo_shows_the_bias_and_can_be_run_twice(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "vrc-demo").mkdir()
    code, out, _ = cli("demo", "--format", "json")
    columns = json.loads(out)["columns"]
    fixed, moved, late = columns["error_points"][1::2]
    assert code == 0
    assert -9 < fixed < -5
    assert max(abs(moved), abs(late)) < 1.5
    assert (tmp_path / "vrc-demo-2" / "efficiency.png").stat().st_size > 20_000
    assert "--force" in cli("demo", "-o", "vrc-demo-2")[2]


def test_the_files_of_a_folder_are_not_sources(cli):
    code, _, err = cli("efficiency", "pos1.s2p", "pos2.s2p", "pos3.s2p")
    assert code == 1
    assert "give their folder" in err
