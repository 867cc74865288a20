"""Files that appear whole or not at all, and the text that goes into them."""

import csv
import io
import json

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from vrc import VrcError
from vrc.core import tables, units
from vrc.core.output import whole_file, whole_folder


def test_a_file_that_appears_meanwhile_is_not_overwritten(tmp_path):
    path = tmp_path / "a"
    with pytest.raises(VrcError, match="exists"), whole_file(path) as draft:
        draft.write_text("ours")
        path.write_text("theirs")
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "theirs")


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
