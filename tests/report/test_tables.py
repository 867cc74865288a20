"""Tables on a terminal, in a pipe and in a notebook."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len

import vrc
from tests.report.tools import HOSTILE, Page
from vrc.cli.options import Format
from vrc.cli.printing import print_table
from vrc.core import units
from vrc.report.tables import for_terminal, to_text

COLUMNS = {
    "frequency_hz": np.array([2.4e9, 2.4125e9]),
    "eta": np.array([0.812345, np.nan]),
    "eta_u": np.array([0.02149, np.nan]),
    "tau_s": np.array([5.12345e-7, 1.2e-6]),
    "tau_s_u": np.array([4.321e-9, 1.5e-7]),
    "trusted": np.array([1, 0]),
}


@pytest.mark.parametrize(
    ("value", "uncertainty", "text"),
    [
        (0.812345, 0.02149, "0.812 ± 0.021"),
        (0.812345, 0.0996, "0.81 ± 0.10"),
        (-0.0001, 0.05, "0.000 ± 0.050"),
        (12345.6, 234.0, "12350 ± 230"),
        (5.12345e-7, 4.321e-9, "(5.123 ± 0.043)e-07"),
        (0.75, 1e-17, "0.7500000 ± 0.0000000"),
        (0.812345, np.nan, "0.8123"),
        (np.nan, 0.1, "nan"),
    ],
)
def test_a_value_ends_where_its_uncertainty_does(value, uncertainty, text):
    assert units.with_uncertainty(value, uncertainty) == text


def test_a_terminal_gets_rounded_values_with_prefixes_and_a_star():
    assert for_terminal(COLUMNS, 80).splitlines()[:3] == [
        "frequency_GHz            eta       tau_ns",
        "        2.400  0.812 ± 0.021  512.3 ± 4.3",
        "      * 2.413    nan           1200 ± 150",
    ]
    assert "* Not trusted" in for_terminal(COLUMNS, 80)
    assert "*" not in for_terminal(COLUMNS | {"trusted": [1, 1]}, 80)


def test_a_band_mean_in_seconds_has_a_prefix():
    result = vrc.Result("m", [2e9], {"tau_s": 2.01234e-7}, band_uncertainties={"tau_s": 1.1e-9})
    assert repr(result).endswith("tau_s = 201.2 ± 1.1 ns")


def test_close_frequencies_stay_different():
    lines = for_terminal({"frequency_hz": 2.4e9 + 1e3 / 3 * np.arange(9)}, 80).splitlines()
    assert len(set(lines)) == 10


def test_a_pipe_gets_every_column_and_a_terminal_gets_its_width(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "30")
    print_table(COLUMNS, Format.TABLE)
    piped = capsys.readouterr().out
    assert piped == to_text(COLUMNS)
    assert piped.split()[:9] == [*COLUMNS, "2400000000", "0.8123", "0.021"]
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    print_table(COLUMNS, Format.TABLE)
    headings = [line.split() for line in capsys.readouterr().out.splitlines() if "GHz" in line]
    assert headings == [["frequency_GHz", "eta"], ["frequency_GHz", "tau_ns"]]


@given(
    st.integers(40, 130),
    st.lists(st.tuples(st.floats(), st.floats(min_value=0)), max_size=12),
    st.lists(st.text("ab 天", max_size=150), max_size=3),
)
def test_any_table_fits_and_loses_no_column_or_text(width, numbers, texts):
    columns = {f"t{n}": [text, "c"] for n, text in enumerate(texts)}
    for n, (value, uncertainty) in enumerate(numbers):
        columns |= {f"x{n}": [value, 1.0], f"x{n}_u": [uncertainty, 0.1]}
    shown = for_terminal({"frequency_hz": [1e9, 2e9], **columns}, width)
    assert max(map(cell_len, shown.splitlines())) <= width
    assert {name for name in columns if not name.endswith("_u")} <= set(shown.split())
    assert [shown.count(c) for c in "ab天"] == [
        "".join(texts).count(c) + shown.count("nan") * (c == "a") for c in "ab天"
    ]


def test_a_notebook_shows_tables_in_which_names_stay_text():
    result = vrc.Result(HOSTILE, [2e9], {HOSTILE: 0.812345}, {HOSTILE: 0.02149}, warnings=[HOSTILE])
    page = Page(result._repr_html_())
    assert page.text.count(HOSTILE) == 4  # the method, two tables, and the warning
    assert "0.812 ± 0.021" in page.text
    campaign = vrc.Campaign.header(np.array([2e9, 3e9]), np.ones((2, 2), bool), volume=19.06)
    lazy = replace(campaign, states=[vrc.State(load=HOSTILE)], sweeps=lambda rows: 1 / 0)
    other = Page(lazy._repr_html_())
    assert all(text in other.text for text in (HOSTILE, "3 GHz", "19.06"))
    assert not {"img", "script"} & {tag for tag, _ in page.tags + other.tags}
