"""A laboratory's description: its forms, its units, and the mistakes that it refuses."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vrc import VrcError
from vrc.core.lab import FIGURES, Lab, ready_labs, renumbered, stored_lab

F = np.array([1e9, 2e9])

SAMPLE = Path(__file__).parents[1] / "data" / "formats" / "lab-v1.toml"
VERSION_1 = SAMPLE.read_text("utf-8")


@pytest.mark.parametrize(
    ("key", "port", "expected"),
    [
        ("calibration.directivity_db", 1, [0.01, 0.01]),
        ("calibration.directivity_db", 2, [0.001, 0.01]),
        ("calibration.match_db", 1, [0.01, 0.01]),
        ("cables.flex_db", 7, [0.011513, 0.011513]),
        ("cables.flex_degrees_per_ghz", 1, [np.pi / 180, np.pi / 90]),
        ("drift.temperature_k", 2, [0.3, 0.3]),
        ("drift.expansion_ppm_per_k", 1, [12e-6, 12e-6]),
        ("loads.phase_degrees", 1, [np.pi / 180, np.pi / 60]),
        ("antennas.feed_delay", 1, [1e-10, 1e-10]),
    ],
)
def test_a_file_gives_each_size_in_linear_units(key, port, expected):
    assert Lab.load(SAMPLE).rms(key, F, port) == pytest.approx(expected, rel=1e-4, abs=0)


def test_what_is_not_given_is_zero_but_the_room_is_of_aluminium():
    lab = Lab.load({"cables": {"flex_db": 0}})
    assert lab.tables == {"cables"} and not lab.rms("calibration.match_db", F).any()
    assert lab.rms("drift.expansion_ppm_per_k", 1e9) == pytest.approx(23e-6)


def test_every_form_loads_the_same():
    lab = Lab.load("ordinary")
    path = ready_labs()["ordinary"]
    for source in (lab, path, str(path), tomllib.loads(lab.to_toml())):
        assert Lab.load(source) == lab and hash(Lab.load(source)) == hash(lab)
    forms = [[1e9, 0.1], [2e9, 0.2]], (F, [0.1, 0.2]), np.array([[1e9, 0.1], [2e9, 0.2]])
    assert len({Lab.load({"cables": {"flex_db": form}}) for form in forms}) == 1


def test_the_ready_ones_give_every_figure_in_rising_order():
    labs = [Lab.load(name) for name in ("careful", "ordinary", "low-cost")]
    assert len(ready_labs()) == 3
    for key in FIGURES.keys() - {"drift.expansion_ppm_per_k"}:
        sizes = [0, *(lab.rms(key, 2e9) for lab in labs)]
        assert (np.diff(sizes) > 0).all(), key


NUMBER = st.floats(0, 3)
CURVE = NUMBER | st.lists(NUMBER, min_size=1, max_size=4).map(
    lambda values: [[1e9 * n, value] for n, value in enumerate(values, 1)]
)


@given(CURVE | st.lists(CURVE, min_size=1, max_size=3), st.text('a"\\\n\x7fµ'))
def test_toml_holds_all(figure, text):
    lab = Lab.load({"description": text, "cables": {"flex_db": figure}})
    assert stored_lab(lab.to_toml()) == lab


def test_renumbered_ports_keep_their_figures():
    lab = stored_lab(VERSION_1)
    for key in FIGURES:
        assert np.array_equal(renumbered(lab, [2]).rms(key, F, 1), lab.rms(key, F, 2))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "calibration.directivity_db = 46",
            "directivity_db: should be from -200 to -10, as in -46",
        ),
        ("calibration.directivty_db = -46", "Did you mean 'directivity_db'"),
        ("cable.flex_db = 0.1", "Did you mean 'cables'"),
        ("cables.flex_db = -0.1", "should be from 0 to 3"),
        ("cables.flex_db = nan", "should be a number"),
        ("cables.flex_db = true", "should be a number"),
        ("cables.flex_db = 'flex.csv'", "should be a number"),
        ("cables.flex_db = '0.1j'", "should be from 0 to 3"),
        ("cables.flex_db = { a = 1 }", "should be a number"),
        ("cables.flex_db = []", "write a table in rows"),
        ("cables.flex_db = [[1e9, 0.1, 3]]", "write a table in rows"),
        ("cables.flex_db = [[2e9, 0.1], [1e9, 0.1]]", "must rise"),
        ("antennas.feed_delay = 0.1", 'as in "0.1ns"'),
        ("switch.repeatability_db = [0.1, 0.2]", "belongs to no port"),
        ("drift.temperature_k = [[1e9, 1]]", "does not depend on the frequency"),
        ("format_version = 2", "upgrade"),
    ],
)
def test_a_mistake_is_named(text, message):
    with pytest.raises(VrcError, match=re.escape(message)):
        Lab.load(tomllib.loads(text))


def test_a_name_key_port_or_band_that_is_missing_is_named():
    lab = stored_lab(VERSION_1)
    with pytest.raises(VrcError, match="Did you mean 'ordinary'"):
        Lab.load("ordinery")
    with pytest.raises(VrcError, match=r"Did you mean 'cables\.flex_db'"):
        lab.rms("cables.flex", F)
    with pytest.raises(VrcError, match=r"lab\.antennas\.feed_delay: .* port 3"):
        lab.rms("antennas.feed_delay", F, 3)
    with pytest.raises(VrcError, match=r"lab\.loads\.phase_degrees: the table covers"):
        lab.rms("loads.phase_degrees", 2 * F)
