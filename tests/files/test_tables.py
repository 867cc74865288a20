"""Tables of sweeps and of states, and workbooks."""

import re
import zipfile

import numpy as np
import openpyxl
import pytest

import vrc
from tests.files.samples import F, advice, lines, noise, noticed, workbook, write
from vrc import VrcError
from vrc.core.notices import collect
from vrc.files import read_sweep
from vrc.files.tables import workbook as workbooks

POLAR = " / 2000,-20,90 / 2001,-40,0"
HEADING = ["f (MHz)", "S21 re", "S21 im"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("f (MHz),a (dB),b (deg)" + POLAR, "frequency,S21:db,S21:phase"),
        ("f,a,b / MHz,dB,deg" + POLAR, "frequency,S21:magnitude,S21:phase"),
        ("f (MHz),S21 (dB),S21 (deg) / -,-,-" + POLAR, None),
    ],
)
def test_a_unit_in_the_heading_is_honoured(text, columns):
    sweep = read_sweep(lines("a.csv", text), columns=columns)
    assert sweep.frequency.tolist() == [2e9, 2.001e9]
    np.testing.assert_allclose(sweep.s[:, 1, 0], [0.1j, 0.01], atol=1e-9)


@pytest.mark.parametrize("heading", ["f (MHz),S21 (dB),S21 (deg)", "f,S21,S21 / MHz,dB,deg"])
@pytest.mark.parametrize(
    "columns", ["frequency:GHz,S21:db,S21:deg", "f,S21:re,S21:im", "phase=rad", "frequency=Hz"]
)
def test_an_option_that_contradicts_the_heading_is_refused(heading, columns):
    with pytest.raises(VrcError, match="contradicts the unit"):
        read_sweep(lines("a.csv", heading + POLAR), columns=columns)


def test_two_columns_with_one_meaning():
    path = lines("a.csv", "f (MHz),S21 re,S21 im,S21 real / 2000,0.1,0.2,9 / 2001,0.3,0.4,8")
    with pytest.raises(VrcError, match="same meaning") as error:
        read_sweep(path)
    assert read_sweep(path, **advice(error.value)).s[:, 1, 0].tolist() == [0.1 + 0.2j, 0.3 + 0.4j]


def test_a_transmission_that_is_a_copy_of_the_reflection(tmp_path):
    s = noise(5, 2, 2)
    s[:, 1, 0] = s[:, 0, 0]
    write(path := tmp_path / "a.s2p", s)
    assert "S21 is a copy of S11" in noticed(read_sweep, path)[1]["duplicated-sweeps"]


def test_a_complex_port_impedance_is_for_travelling_waves():
    text = (
        "CITIFILE A.01.00 / NAME A / VAR FREQ MAG 2 / DATA S[1,1] RI / DATA PortZ[1] RI / "
        "VAR_LIST_BEGIN / 1e9 / 2e9 / VAR_LIST_END / BEGIN / 0,0 / 0,0 / END / "
        "BEGIN / 50,50 / 50,50 / END"
    )
    with collect() as notices:
        sweep = read_sweep(lines("a.cti", text))
    np.testing.assert_allclose(sweep.s[:, 0, 0], 50j / (100 + 50j))  # Z is 50 + 50j
    assert any("travelling waves" in notice for notice in notices)


def test_values_without_their_frequencies():
    with pytest.raises(VrcError, match="the frequencies or the values are missing"):
        read_sweep(lines("s21_real.out", "0.1 / -0.2 / 0.3"))


LABVIEW = (
    "LabVIEW Measurement\t / X_Columns\t{} / ***End_of_Header***\t / Samples\t2\t2 / "
    "X_Dimension\tFrequency\tFrequency / X0\t2E+09\t2E+09 / Delta_X\t1E+06\t1E+06 / "
    "***End_of_Header***\t / "
)


@pytest.mark.parametrize(
    ("kind", "heading", "row"),
    [
        ("No", "X_Value\tS21 re\tS21 im\tComment", "\t{1}\t{2}"),
        ("Multi", "X_Value\tS21 re\tX_Value\tS21 im\tComment", "{0}\t{1}\t{0}\t{2}"),
    ],
)
def test_labview_segments_under_one_heading(kind, heading, row):
    s = noise(3, 2)
    rows = [row.format(F[n % 2], z.real, z.imag) for n, z in enumerate(s.ravel())]
    campaign, _ = noticed(
        vrc.load, lines("a.lvm", LABVIEW.format(kind) + " / ".join([heading, *rows]))
    )
    assert campaign.frequency.tolist() == F[:2].tolist()
    np.testing.assert_allclose(campaign.s[:, :, 1, 0], s)


@pytest.mark.parametrize("rows", [[0, 0, 1, 1, 2, 2, 3, 3, 4, 4], [0, 1, 2, 3, 1, 2, 3, 4]])
def test_doubled_rows_and_overlapping_segments_are_one_sweep(tmp_path, rows):
    s = write(tmp_path / "a.s2p", noise(len(rows), 2, 2), F[rows])
    sweep, notices = noticed(read_sweep, "a.s2p")
    np.testing.assert_allclose(sweep.s, s[[rows.index(n) for n in range(5)]])
    assert "repeated-frequencies" in notices


def test_small_angles_are_degrees_unless_they_fill_a_turn_in_radians():
    for angles, step in (np.arange(12) / 2, 0.5), (np.arange(12) * np.pi / 6, 30):
        np.savez("a.npz", f=F, angles=angles, S21=noise(5, 12))
        campaign, notices = noticed(vrc.load, "a.npz")
        assert campaign.states[1].angle == step
        other = noticed(vrc.load, "a.npz", **advice(notices["angle-unit-guessed"]))[0]
        assert other.states[1].angle == pytest.approx(np.degrees(0.5) if step < 1 else np.pi / 6)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("file,angle (rad) / a.s1p,0 / b.s1p,3.14159265358979", ""),
        ("file,angle / -,rad / a.s1p,0 / b.s1p,3.14159265358979", ""),
        ("file,angle,Temperature / a.s1p,0,21 / b.s1p,180,22", "skipped the column.*Temperature"),
        ("file,angle,position / a.s1p,0,left / b.s1p,180,Left", "line 3: the labels"),
        ("file,angle / a.s1p,0 / b.s1p,half", "!states.csv, line 3: 'angle'"),
        ("file,angle,Stirrer angle / a.s1p,0,0 / b.s1p,180,90", "!could both mean"),
    ],
)
def test_a_table_of_states(tmp_path, text, expected):
    for seed, name in enumerate("ab"):
        write(tmp_path / f"{name}.s1p", noise(5, 1, 1, seed=seed))
    lines("states.csv", text)
    if expected.startswith("!"):
        with pytest.raises(VrcError, match=expected[1:]):
            vrc.load(".")
        return
    campaign, notices = noticed(vrc.load, ".")
    assert [(state.angle, state.positions) for state in campaign.states] == [(0, (0,)), (180, (0,))]
    assert [bool(re.search(expected, n)) for n in notices.values()] == [True] * bool(expected)


def test_a_formatted_cell_at_the_end_of_a_sheet_does_not_count():
    book = openpyxl.load_workbook(workbook("a.xlsx", {"A": [HEADING, [1, 0.1, 0], [2, 0, 0.2]]}))
    book.active["I1048576"].number_format = "0.00"
    book.save("a.xlsx")
    assert read_sweep("a.xlsx").s[:, 1, 0].tolist() == [0.1, 0.2j]


def test_too_many_cells_are_refused_before_any_is_read(monkeypatch):
    with zipfile.ZipFile("a.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        book.writestr("xl/worksheets/sheet1.xml", b"<c></c>" * (workbooks.MAX_CELLS + 100))
    monkeypatch.delattr(openpyxl, "load_workbook")
    with pytest.raises(VrcError, match="too many cells, over the limit"):
        read_sweep("a.xlsx")


def test_formulas_that_were_never_calculated():
    workbook("a.xlsx", {"A": [HEADING, [2000, 0.1, 0], ["=A2+1", 0, 0.2], ["=A3+1", 0, 0.3]]})
    with pytest.raises(VrcError, match="row 3: a formula has no saved value"):
        read_sweep("a.xlsx")
