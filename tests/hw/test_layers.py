"""The folders of hw/ import each other in one direction, and so do its files."""

import ast
from graphlib import TopologicalSorter

import pytest

from tests.test_architecture import imports, modules


@pytest.mark.parametrize("depth", [3, 4], ids=["folders", "files"])
def test_there_is_no_import_circle(depth):
    graph = {}
    for path, name in modules():
        if name[1] == "hw":
            found = imports(ast.parse(path.read_text("utf-8")), name)
            graph.setdefault(name[:depth], set()).update(other[:depth] for other, _ in found)
    inside = {name: (others & graph.keys()) - {name} for name, others in graph.items()}
    assert sum(map(len, inside.values())) > 15
    TopologicalSorter(inside).prepare()  # raises CycleError
