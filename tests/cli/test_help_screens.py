"""`vrc --help`, and the help of every command."""

import re

import pytest

from vrc.cli import COMMANDS
from vrc.sim.engines.base import ENGINES

NAMES = [name for commands in COMMANDS.values() for name in commands]


def test_the_commands_are_grouped_by_job(cli):
    code, out, _ = cli()
    groups = dict(re.findall(r"(?m)^(\w.*):\n((?:  .*\n)+)", out))
    listed = {job: re.findall(r"(?m)^  (\w\S*)", text) for job, text in groups.items()}
    assert code == 0
    assert listed == {job: list(names) for job, names in COMMANDS.items() if names} | {
        "Options": []
    }
    assert "efficiency" in listed["Analyse a measurement"]


@pytest.mark.parametrize("name", ["", *NAMES])
def test_a_help_screen_fits_and_shows_no_python_type(cli, monkeypatch, name):
    monkeypatch.setenv("COLUMNS", "80")
    code, out, _ = cli(*name.split(), "--help")
    assert code == 0
    assert not re.search(r"<\w.*?>|list\[|\b(bool|str|int|float|Path|None)\b|`", out)
    assert max(map(len, out.splitlines())) <= 80
    assert ("--ignore CODE" in out) == bool(name)
    for entry in re.findall(r"(?m)^  -.*(?:\n   .*)*", out):
        assert entry.endswith("."), "Every option has an explanation, which is a sentence."


def test_values_defaults_and_required_options_are_shown(cli):
    out = " ".join(cli("simulate", "--help")[1].split())
    assert out.startswith("Usage: vrc simulate SCENARIO --output FILE [OPTIONS]")
    assert "--seed N Use" in out
    assert "--force Overwrite" in out
    assert "--format table|csv|json How to print the result. Default: table." in " ".join(
        cli("presets", "--help")[1].split()
    )


def test_the_help_names_every_engine(cli):
    entry = re.search(r"(?s)--engine NAME(.*?)\n  -", cli("simulate", "--help")[1])[1]
    assert [name for name in ENGINES if name not in entry] == []
