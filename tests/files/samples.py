"""Files and campaigns for the tests, written with no help from the readers' code."""

import ast
import re
import warnings
from pathlib import Path

import numpy as np
import openpyxl

import vrc
from vrc.core.campaign import Truth
from vrc.core.notices import collect

DATA = Path(__file__).parents[1] / "data"
FORMS = DATA / "file-forms" / "files"
F = 2e9 + 1e6 * np.arange(5)


def noise(*shape, seed=0):
    parts = np.random.default_rng(seed).normal(0, 0.2, (*shape, 2)).astype(np.float32)
    return parts.view(np.complex64)[..., 0]


def write(path, s, frequency=F):
    """A Touchstone file of one or two ports."""
    path.parent.mkdir(parents=True, exist_ok=True)
    pairs = np.ascontiguousarray(s.T.reshape(-1, len(s)).T, complex).view(float)
    np.savetxt(path, np.column_stack([frequency, pairs]), header="Hz S RI R 50")
    return s


def lines(path, text):
    """A text file, in which each " / " ends a line."""
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text(text.replace(" / ", "\n") + "\n", "utf-8")
    return str(path)


def folder(path, names):
    """A file of different data for each name."""
    return [write(path / name, noise(5, 2, 2, seed=i)) for i, name in enumerate(names)]


def workbook(path, sheets):
    """An Excel file with these rows in each sheet."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def told(work, *arguments, **options):
    """A call's result, and the text of its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = work(*arguments, **options)
    assert all(issubclass(warning.category, vrc.VrcWarning) for warning in caught), caught[-1]
    return result, "\n".join(str(warning.message) for warning in caught)


def full_campaign():
    """Every field in use. tests/data/formats/campaign-v1.h5 holds this campaign."""
    f = np.linspace(1e9, 2e9, 4)
    states = [
        vrc.State(360 / 7, (3, 0), 2, "open"),
        vrc.State(-7.5, (0, 5), 0, "=1+1", 1),
        vrc.State(0.0, (1, 1), 1, ' ../é,"x"\n'),
    ]
    return vrc.Campaign(
        f,
        states,
        (np.arange(48).reshape(3, 4, 2, 2) * (1 - 2j) / 97).astype(np.complex64),
        np.array([[True, False], [True, True]]),
        volume=19.06,
        size=(2.95, 2.75, 2.35),
        loads={"open": f * 1e-10j, "a/b": np.full(4, -0.5 + 0j), ".": np.zeros(4, complex)},
        auts=2,
        log={"angle_reached_deg": np.array([51.4, np.nan, 1 / 3]), "time_s": 1.8e9 + np.arange(3)},
        provenance={"seed": 1, "scenario": {"name": "τ"}},
        truth=Truth(f, {"eta_rad_1": f / 4e9, "gamma_2": f * 2e-10j, "tau_s[a/b]": f * 1e-15}),
    )


def assert_same(a, b):
    for name in ("states", "volume", "size", "auts", "provenance"):
        assert getattr(a, name) == getattr(b, name), name
    for name in ("frequency", "s", "measured"):
        np.testing.assert_array_equal(getattr(a, name), getattr(b, name), name, strict=True)
    for name in ("loads", "log", "truth"):
        np.testing.assert_equal(dict(getattr(a, name) or {}), dict(getattr(b, name) or {}), name)


def noticed(work, *arguments, **options):
    """A call's result, and its notices by code."""
    with collect() as notices:
        result = work(*arguments, **options)
    return result, {notice.code: notice for notice in notices}


def advice(message, index=0):
    """A keyword that a message recommends, ready to be passed on."""
    name, value = re.findall(r"`(\w+)=([^`]+)`", str(message))[index]
    return {name: ast.literal_eval(value)}
