import io
import json
import re
import shlex

import numpy as np
import pytest

import vrc
from tests.files.samples import DATA, FORMS, assert_same, folder, full_campaign


def test_import_tells_what_it_read_assumed_and_skipped(cli, tmp_path):
    s = folder(tmp_path / "in", ["pos1.s2p", "pos2.s2p", "pos10.s2p"])
    (tmp_path / "in/[red]notes.txt").write_text("door closed")
    command = ("import", tmp_path / "in", "-o", tmp_path / "run.h5", "--volume", 19.06)
    code, out, err = cli(*command)
    assert (code, out) == (0, "")
    for words in ("3 sweeps", "equal steps", "skipped 1 item: [red]notes.txt", "missing number 3"):
        assert words in err
    campaign = vrc.load(tmp_path / "run.h5")
    np.testing.assert_array_equal(campaign.s, s)
    assert campaign.volume == 19.06
    assert "--force" in cli(*command)[2]
    assert cli(*command, "--force", "--ports", "2")[0] == 0
    assert vrc.load(tmp_path / "run.h5").ports == 1


def test_a_failed_import_leaves_no_file(cli, tmp_path):
    folder(tmp_path / "in", ["pos1.s2p", "pos2.s2p"])
    (tmp_path / "in/pos3.s2p").touch()
    code, _, err = cli("import", tmp_path / "in", "-o", tmp_path / "run.h5")
    assert code == 1
    assert "pos3.s2p: the file is empty" in err
    assert [path.name for path in tmp_path.iterdir()] == ["in"]


def test_export_then_import(cli, tmp_path):
    assert cli("export", DATA / "formats/campaign-v1.h5", "-o", tmp_path / "out")[0] == 0
    assert cli("import", tmp_path / "out", "-o", tmp_path / "back.h5")[0] == 0
    assert_same(vrc.load(tmp_path / "back.h5"), full_campaign())
    assert "not empty" in cli("export", tmp_path / "back.h5", "-o", tmp_path / "out")[2]


def test_show_a_sweep(cli):
    code, out, _ = cli("show", FORMS / "one_path_zeros.s2p", "--format", "csv")
    assert (code, out.splitlines()[0]) == (0, "frequency_hz,S11_re,S11_im,S21_re,S21_im")
    expected = np.loadtxt(FORMS.parent / "expected.csv", delimiter=",", skiprows=1)[:, :5]
    np.testing.assert_array_equal(np.loadtxt(io.StringIO(out), delimiter=",", skiprows=1), expected)
    assert "absent    S12, S22" in cli("show", FORMS / "one_path_zeros.s2p")[1]


@pytest.mark.parametrize(
    "command",
    ["show", "import", "export", "efficiency", "chamber", "cross-section", "report", "twin"],
)
def test_the_reading_options_reach_every_command(cli, command, tmp_path):
    (path := tmp_path / "a.txt").write_text("1 1 0\n2 0 1\n1 0 1\n2 1 0\n")
    output = ["-o", tmp_path / "out.html"] * (command in ("import", "export", "report", "twin"))
    err = cli(command, path, *output, "--columns", "f:GHz,S11:re,S11:im", "--impedance", "75")[2]
    assert "2 sweeps" in err
    assert "renormalised from 75" in err
    assert (
        "--variables is only for"
        in cli(command, path, *output, "--force" if output else "--ports=1", "--variables", "x")[2]
    )


def test_a_printed_remedy_works(cli, tmp_path):
    (path := tmp_path / "a.csv").write_text("f (GHz),S11 dB,S11 deg\n1,20,0\n2,20,90\n")
    [remedy] = re.findall(r'give (--columns ".*?")', cli("show", path)[2])
    out = cli("show", path, "--format", "csv", *shlex.split(remedy))[1]
    assert float(out.splitlines()[1].split(",")[1]) == pytest.approx(0.1)


def test_show_a_campaign(cli):
    path = DATA / "formats/campaign-v1.h5"
    found = json.loads(cli("show", path, "--format", "json", "--volume", 3)[1])
    assert (found["sweeps"], found["volume_m3"], found["provenance"]["seed"]) == (3, 3, 1)
    assert "S11, S21, S22" in cli("show", path)[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("show", DATA / "nothing"), "no such file or folder"),
        (("show", DATA / "file-forms/README.md"), "no table of plain numbers"),
        (("show", FORMS / "plain_hz_ri.s2p", "--ports", "a"), "port numbers"),
        (("show", FORMS / "plain_hz_ri.s2p", "--ports", "3"), "between 1 and 2"),
        (("show", DATA / "formats/campaign-v1.h5", "--pattern", "*"), "only for a folder"),
        (("show", FORMS, "--volume", "-1"), "must be positive"),
        (("export", FORMS / "plain_hz_ri.s2p", "-o", "unused"), "holds no campaign"),
    ],
)
def test_mistakes(cli, arguments, message):
    code, out, err = cli(*arguments)
    assert (code, out) == (1, "")
    assert message in err
