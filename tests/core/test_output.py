"""Files that appear whole or not at all, and the text that goes into them."""

import csv
import errno
import io
import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from vrc import VrcError
from vrc.core import output, tables, units
from vrc.core.limits import check_disk
from vrc.core.output import whole_file, whole_folder


def contents(folder):
    files = (file for file in folder.rglob("*") if file.is_file())
    return {file.relative_to(folder).as_posix(): file.read_text() for file in files}


@pytest.mark.parametrize("links", [True, False], ids=["a disk with links", "a USB stick"])
def test_a_file_that_appears_meanwhile_is_not_overwritten(tmp_path, monkeypatch, links):
    def no_links(*_):
        raise PermissionError(errno.EPERM, "Operation not permitted")

    if not links:
        monkeypatch.setattr(os, "link", no_links)
    with whole_file(tmp_path / "a-new-1.h5") as draft:
        draft.write_text("earlier")
    path = tmp_path / "a.h5"
    with pytest.raises(VrcError, match=r"a.h5 exists.*a-new-2.h5"), whole_file(path) as draft:
        draft.write_text("ours")
        path.write_text("theirs")
    assert contents(tmp_path) == {"a.h5": "theirs", "a-new-1.h5": "earlier", "a-new-2.h5": "ours"}


@pytest.fixture
def open_elsewhere(monkeypatch):
    """Give a context in which a file is open. Windows can then neither replace nor rename it."""

    def refuse(old, new, replace=Path.replace):
        if held & {old, new}:
            raise PermissionError(errno.EACCES, "Access is denied", str(old), None, str(new))
        return replace(old, new)

    held = set()
    monkeypatch.setattr(output, "_PAUSES", (0,))
    if sys.platform != "win32":
        monkeypatch.setattr(Path, "replace", refuse)
    return lambda path: held.add(path) or path.open()


def test_work_is_kept_if_the_old_file_is_open_elsewhere(tmp_path, open_elsewhere):
    (path := tmp_path / "a.csv").write_text("old")
    said = r"a.csv could not be replaced: it is open in another program.*a-new-1.csv"
    with open_elsewhere(path), pytest.raises(VrcError, match=said), whole_file(path, True) as draft:
        draft.write_text("new")
    assert contents(tmp_path) == {"a.csv": "old", "a-new-1.csv": "new"}


@pytest.mark.parametrize("held", "abc")
def test_old_and_new_files_of_a_folder_are_never_mixed(tmp_path, open_elsewhere, held):
    (path := tmp_path / "out").mkdir()
    for name in "abc":
        (path / name).write_text("old")
    with (
        open_elsewhere(path / held),
        pytest.raises(VrcError, match=rf"out.{held} could not be replaced.*out-new-1"),
        whole_folder(path, force=True) as draft,
    ):
        for name in "abc":
            (draft / name).write_text("new")
    assert contents(path) == dict.fromkeys("abc", "old") | {f"out-new-1/{n}": "new" for n in "abc"}


def test_an_error_within_a_folder_names_the_folder(tmp_path):
    with (
        pytest.raises(VrcError, match=r"out.a would need"),
        whole_folder(tmp_path / "out") as draft,
    ):
        check_disk(draft / "a", 10**20)


def test_a_running_writer_keeps_its_draft(tmp_path):
    with whole_file(tmp_path / "a") as first, whole_file(tmp_path / "b") as second:
        first.write_text("a")
        second.write_text("b")
        with whole_file(tmp_path / "c") as third:
            third.write_text("c")
    assert contents(tmp_path) == {name: name for name in "abc"}


def test_a_name_of_the_greatest_length(tmp_path):
    with whole_file(path := tmp_path / f"{'a' * 250}.png") as draft:
        assert draft.suffix == ".png"
        draft.write_text("whole")
    assert path.read_text() == "whole"


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(VrcError, match="does not exist"), whole_file(tmp_path / "no/a"):
        pass


def test_a_folder(tmp_path):
    path = tmp_path / "out"
    with pytest.raises(ZeroDivisionError), whole_folder(path) as draft:
        (draft / "a").write_text(str(1 / 0))
    assert not list(tmp_path.iterdir())
    for text, names in (("old", "ab"), ("new", "a")):
        with whole_folder(path, force=True) as draft:
            for name in names:
                (draft / name).write_text(text)
    assert {file.name: file.read_text() for file in path.iterdir()} == {"a": "new", "b": "old"}
    with pytest.raises(VrcError, match="not empty"), whole_folder(path):
        pass
    with pytest.raises(VrcError, match="is a file"), whole_folder(path / "a"):
        pass


@given(st.text(st.characters(min_codepoint=1)))
@example("=1+1")
@example("'@x")
@example("a\r=1+1")
def test_text_stays_one_cell_of_text(name):
    written = tables.to_csv({"name": [name], "x": np.array([-1 / 3])})
    _, (cell, number) = csv.reader(io.StringIO(written, newline=""))
    assert not cell.startswith(("=", "+", "-", "@"))
    assert (tables.from_text(cell), float(number)) == (name, -1 / 3)


def test_json_is_strict():
    assert json.loads(tables.to_json({"x": np.array([np.nan, np.inf, 1])})) == {
        "x": [None, None, 1]
    }


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("100MHz", "Hz", 1e8),
        ("2.001 ghz", "Hz", 2001000000),
        ("5mhz", "Hz", 5e6),
        ("1e3kHz", "Hz", 1e6),
        ("12", "Hz", 12),
        ("2.5 µs", "s", 2.5e-6),
        ("5ms", "s", 5e-3),
    ],
)
def test_quantities(text, unit, value):
    assert units.parse(text, unit) == value


@pytest.mark.parametrize("text", ["", "MHz", "1,5GHz", "5 ns", "3xHz", "1e999", float("nan")])
def test_wrong_quantities(text):
    with pytest.raises(VrcError, match="100MHz"):
        units.parse(text, "Hz")


def test_showing_quantities():
    shown = [units.show(value, "Hz") for value in (2.4e9, 999.99e6, 0, -1500)]
    assert shown == ["2.4 GHz", "1 GHz", "0 Hz", "-1.5 kHz"]
    assert units.show(432e3, "Hz", 2) == "430 kHz"
