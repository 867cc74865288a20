"""The rules of docs/background/architecture.md."""

import ast
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SIDES = ("sim", "estimators", "hw")
TOP = ("report", "studies", "reproduce", "cli", "__main__", "__init__")
UPWARD = {("core", "result", "report")}
"""Convenience methods, such as `Result.plot`, import the floor above inside their own body."""


def modules():
    """Each source file with its dotted name's parts, without following the links in vrc/."""
    for folder in ("vrc", *SIDES):
        for path in (ROOT / folder).rglob("*.py"):
            parts = path.relative_to(ROOT).with_suffix("").parts
            if folder != "vrc" or parts[1] not in SIDES:
                yield path, parts if folder == "vrc" else ("vrc", *parts)


def imports(path, name):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = name[: -node.level] if node.level else ()
            base += tuple(node.module.split(".")) if node.module else ()
            yield from ((*base, alias.name) for alias in node.names)


def test_imports_go_one_way():
    seen = 0
    for path, name in modules():
        own = name[1]
        for other in (found[1] for found in imports(path, name) if found[0] == "vrc" and found[1:]):
            seen += 1
            if (*name[1:3], other) in UPWARD:
                continue
            if other != own and own not in TOP:
                assert other not in (*SIDES, *TOP), f"{path} imports vrc.{other}"
            elif other in TOP and other != own:
                assert TOP.index(other) < TOP.index(own), f"{path} imports vrc.{other}"
    assert seen > 500


def test_no_estimator_reads_the_truth_or_the_provenance():
    for path in (ROOT / "estimators").rglob("*.py"):
        tree = ast.parse(path.read_text("utf-8"))
        used = {node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
        assert not used & {"truth", "provenance"}, path


def test_every_package_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
    assert set(listed["packages"]) == {".".join(name[:-1]) for _, name in modules()}


@pytest.mark.parametrize("arguments", [["--help"], ["efficiency", "--help"]])
def test_help_loads_no_numerical_library(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "vrc", *arguments]
    log = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stderr
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in log.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numba", "scipy", "matplotlib", "skrf"}
