"""The table of codes lists exactly the codes that the source gives, with their kinds and values."""

import ast
import re
from collections import defaultdict
from functools import cache

from tests.test_architecture import ROOT, modules
from vrc.core.codes import CODES, TOPICS

KINDS = {"warn": "warning", "Notice": "warning", "note": "note", "Note": "note"}


@cache
def calls():
    """For each literal code in the source: the file, the kind and the keywords of each call."""
    found = defaultdict(list)
    for path, _ in modules():
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if not isinstance(node, ast.Call) or len(node.args) < 2:
                continue
            called = ast.unparse(node.func).removeprefix("notices.")
            if called in KINDS and isinstance(node.args[0], ast.Constant):
                keywords = [keyword.arg for keyword in node.keywords]
                found[node.args[0].value].append((path.relative_to(ROOT), KINDS[called], keywords))
    return dict(found)


def test_the_table_has_every_code_of_the_source_and_no_other():
    assert not calls().keys() - CODES.keys(), "Add these codes to vrc/core/codes.py."
    assert not CODES.keys() - calls().keys(), "Nothing gives these codes."
    assert len(CODES) == sum(map(len, TOPICS.values())), "A code is listed under two topics."


def test_each_entry_has_the_kind_and_the_values_of_its_calls():
    for code in calls().keys() & CODES.keys():
        entry = CODES[code]
        assert re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*", code)
        assert entry.meaning.endswith("."), code
        assert {kind for _, kind, _ in calls()[code]} == {entry.kind}, code
        given = {name for *_, keywords in calls()[code] for name in keywords}
        assert given - {None} <= set(entry.values.split()), code
        assert None in given or given == set(entry.values.split()), code  # None is `**values`
