"""No command overwrites what it reads, and each expands wildcards as a shell does."""

import inspect
import os
import subprocess
import sys
from pathlib import Path

import pytest

import vrc
from vrc.cli import paths, program

SMALL = vrc.sim.Scenario.load("quick").replace(
    {"plan.points": 201, "plan.stop": "2.28GHz", "plan.angles": 12, "plan.positions": 1}
)
pytestmark = pytest.mark.filterwarnings("ignore::vrc.VrcWarning")


@pytest.fixture(autouse=True)
def laboratory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    vrc.simulate(SMALL, "run.h5").export("sweeps")
    Path("curve.csv").write_text("frequency_hz,efficiency\n1e9,0.5\n3e9,0.6\n")
    Path("own.toml").write_text(SMALL.to_toml(), "utf-8")
    Path("curve.toml").write_text(
        SMALL.replace({"antennas.1.efficiency": 0.123}).to_toml().replace("0.123", '"curve.csv"'),
        "utf-8",
    )


def everything():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "command",
    [
        "report run.h5 -o run.h5",
        "import run.h5 -o sweeps/../run.h5",
        "import sweeps -o sweeps/sweep_07.s2p",
        "import sweeps -o sweeps/states.csv",
        "import sweeps/states.csv -o sweeps/campaign-header.h5",
        "export sweeps -o sweeps",
        "export sweeps/states.csv -o sweeps",
        "report run.h5 --method reference --reference curve.csv -o curve.csv",
        "twin run.h5 -o run.h5",
        "simulate own.toml -o own.toml",
        "simulate curve.toml -o curve.csv",
        "study curve.toml --trials 2 --workers 1 --checkpoint curve.csv",
    ],
)
def test_a_command_does_not_overwrite_what_it_reads(cli, command):
    before = everything()
    code, _, err = cli(*command.split(), "--force")
    assert (code, everything()) == (1, before)
    assert "because this command reads it" in err


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_nor_under_another_name(cli, link):
    try:
        link("run.h5", "other.h5")
        Path("other.h5").stat()
    except OSError:
        pytest.skip("this account cannot make links")
    for source, target in (("run.h5", "other.h5"), ("other.h5", "run.h5")):
        assert f"reads it under the name {source}" in cli("import", source, "-o", target)[2]


def test_nor_in_a_real_process():
    before = everything()
    command = [
        sys.executable,
        "-m",
        "vrc",
        "import",
        "sweeps",
        "-o",
        "sweeps/states.csv",
        "--force",
    ]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    assert (done.returncode, everything()) == (1, before)
    assert "because this command reads it" in done.stderr


@pytest.mark.parametrize(
    "command",
    [
        "import sweeps -o sweeps/all.h5",
        "export run.h5 -o .",
        "study own.toml --trials 2 --workers 1 --checkpoint progress.npz",
    ],
)
def test_a_command_can_replace_its_earlier_output(cli, command):
    assert [cli(*command.split(), "--force")[0] for _ in range(2)] == [0, 0]


def test_every_path_that_an_option_writes_is_known_as_an_output():
    for command in program().registered_commands:
        for name, parameter in inspect.signature(command.callback).parameters.items():
            kind, *about = parameter.annotation.__origin__, *parameter.annotation.__metadata__
            text = (about[0].help or "").lower()
            if kind in (Path, Path | None) and ("write" in text or text.startswith("save")):
                assert name in paths.OUTPUTS, command.name


def test_wildcards(cli):
    Path("sweeps").rename("turn [2]")
    assert cli("import", Path("turn [2]", "*_0?.s2p"), "-o", "nine.h5")[0] == 0
    assert (vrc.load("nine.h5").s == vrc.load("run.h5").s[:9]).all()
    assert "Read run.h5" in cli("show", "r*.h5")[2]
    assert "no file or folder has such a name" in cli("show", "*.s4p")[2]
    assert "reads it" in cli("import", "r*.h5", "-o", "run.h5", "--force")[2]
    given = {"sources": [Path("*.h5")], "pattern": None}
    assert paths.expand_wildcards(given) == given | {"sources": [Path("nine.h5"), Path("run.h5")]}
    given = {"sources": [Path("t*", "*.s2p")], "pattern": None}
    assert paths.expand_wildcards(given) == {"sources": [Path()], "pattern": "t*/*.s2p"}
    with pytest.raises(vrc.VrcError, match="stands for 2 files"):
        paths.expand_wildcards({"bench": Path("*.toml")})
