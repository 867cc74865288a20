"""The rules of docs/background/architecture.md."""

import ast
import re
import subprocess
import sys
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SIDES = ("sim", "estimators", "hw")
TOP = ("jobs", "report", "comparison", "studies", "reproduce", "cli", "__main__", "__init__")
FLOORS = (("core", "physics"), ("compute",), ("files",), SIDES, *((name,) for name in TOP))
"""From the bottom. A package imports those below it, and `core` and `physics` import each other."""

LEVEL = {name: level for level, floor in enumerate(FLOORS) for name in floor}
CONVENIENCE = ("campaign:Campaign.", "result:Result.", "bench:acquire", "curves:_read")
"""These methods and functions of the core may import `files` and `report` inside their own body."""


def modules():
    """Each source file with its dotted name's parts, without following the links in vrc/."""
    for folder in ("vrc", *SIDES):
        for path in (ROOT / folder).rglob("*.py"):
            parts = path.relative_to(ROOT).with_suffix("").parts
            if folder != "vrc" or parts[1] not in SIDES:
                yield path, parts if folder == "vrc" else ("vrc", *parts)


def imports(node, module, scope=()):
    """Each import's dotted name in parts, with the class and function in which it stands."""
    if isinstance(node, ast.Import):
        yield from ((tuple(alias.name.split(".")), ".".join(scope)) for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        base = module[: -node.level] if node.level else ()
        base += tuple(node.module.split(".")) if node.module else ()
        yield from (((*base, alias.name), ".".join(scope)) for alias in node.names)
    elif isinstance(node, ast.ClassDef | ast.FunctionDef):
        scope = (*scope, node.name)
    for child in ast.iter_child_nodes(node):
        yield from imports(child, module, scope)


def forbidden(source, module):
    """The packages that a module imports against the rules."""
    own = module[1]
    for (root, other, *_), scope in (((*n, ""), s) for n, s in imports(ast.parse(source), module)):
        # A name such as `vrc.Campaign` comes through vrc/__init__.py, which is the top floor.
        level = LEVEL.get(other, LEVEL["__init__"])
        if root != "vrc" or other in (own, "__version__") or level < LEVEL[own]:
            continue
        place = f"{module[-1]}:{scope}" if own == "core" else ""
        convenient = place.startswith(CONVENIENCE) and other in ("files", "report")
        if not convenient and level != 0:
            yield other


def test_imports_go_one_way():
    found = {path: list(forbidden(path.read_text("utf-8"), name)) for path, name in modules()}
    assert len(found) > 150
    assert {path: others for path, others in found.items() if others} == {}


@pytest.mark.parametrize(
    ("package", "source", "others"),
    [
        ("core", "from vrc.files import load", ["files"]),
        ("core", "def helper():\n from ..compute import jit", ["compute"]),
        ("core", "class Campaign:\n def save(self):\n  import vrc.files.store", []),
        ("core", "class Campaign:\n def fit(self):\n  import vrc.estimators", ["estimators"]),
        ("compute", "from vrc import files, physics", ["files"]),
        ("hw", "from vrc import sim, simulate, files", ["sim", "simulate"]),
    ],
)
def test_the_rule_finds_an_import_that_points_upward(package, source, others):
    assert list(forbidden(source, ("vrc", package, "campaign"))) == others


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions count too. The core's classes are exempt: they make each other."""
    paths = {name[:-1] if name[-1] == "__init__" else name: (p, name) for p, name in modules()}
    graph = {}
    for short, (path, name) in paths.items():
        body = ast.parse(path.read_text("utf-8")).body
        run = (node for node in body if not ast.unparse(node).startswith("if TYPE_CHECKING"))
        found = (n for node in run for n, _ in imports(node, name))
        found = {n if n in paths else n[:-1] for n in found} & paths.keys()
        graph[short] = {n for n in found - {short, ("vrc",)} if n[1] != "core"}
    TopologicalSorter(graph).prepare()


def test_no_two_classes_share_a_name():
    places = defaultdict(list)
    for path, _ in modules():
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ClassDef):
                places[node.name].append(str(path.relative_to(ROOT)))
    assert {name: paths for name, paths in places.items() if len(paths) > 1} == {}


def messages():
    """Each text that is not a docstring, outside the code that deals with the command line."""
    for path, name in modules():
        if name[1] == "cli" or name[1:] == ("core", "notices"):
            continue
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        skipped = {node.value for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            if (
                isinstance(node, ast.Constant)
                and isinstance(node.value, str)
                and node not in skipped
            ):
                yield f"{path.relative_to(ROOT)}:{node.lineno}", node.value


def test_the_library_names_keywords_and_not_flags():
    """A whole command in backticks, such as `vrc presets --format csv`, may have flags."""
    texts = ((place, re.sub(r"(?m)(`|^)vrc [^`\n]*", "", text)) for place, text in messages())
    assert [place for place, text in texts if re.search(r"(?<![\w-])--[a-z]{2}", text)] == []


def test_no_estimator_reads_the_truth_or_the_provenance():
    for path in (ROOT / "estimators").rglob("*.py"):
        tree = ast.parse(path.read_text("utf-8"))
        used = {node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
        assert not used & {"truth", "provenance"}, path


@pytest.mark.parametrize("arguments", [["--help"], ["efficiency", "--help"]])
def test_help_loads_no_numerical_library(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "vrc", *arguments]
    log = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stderr
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in log.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "numba", "scipy", "matplotlib", "skrf", "h5py"}
