"""Named columns with units, from a table in any saved form."""

import numpy as np
import pytest

from tests.files.samples import told, workbook
from vrc import VrcError
from vrc.files.tables.turns import read_turns
from vrc.files.words import meaning

WANTED = {"frequency_hz": "Hz", "position": None, "angle": "deg", "e_x": "V/m", "p_forward_w": "W"}
RIGHT = [[1e9, 2e9], [1, 2], [0, 90], [10, 100], [1, 0.1]]


def read_columns(path, wanted, optional=(), columns=None):
    return read_turns(path, wanted, optional, columns)[0]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("Fréquence (GHz)", ("frequency", None, "", "ghz")),
        ("freqMHz", ("frequency", None, "", "mhz")),
        ("IFBW (Hz)", ("", None, "", "hz")),
        ("reTrc1_S21", ("", (1, 0), "re", "")),
        ("DBS12", ("", (0, 1), "db", "db")),
        ("|S(2,1)|", ("", (1, 0), "magnitude", "")),
        ("S21_re_45deg", ("", (1, 0), "re", "deg")),
        ("S11 RL", ("", (0, 0), "loss", "")),
        ("Tuner position [°]", ("angle", None, "phase", "deg")),
        ("Stirrer position", ("step", None, "", "")),
        ("pos21", ("position_21", None, "", "")),
        ("FileName", ("file", None, "", "")),
        ("Ex [dB(µV/m)]", ("", None, "", "dbuv/m")),
    ],
)
def test_meanings(name, expected):
    found = meaning(name)
    assert (found.quantity, found.entry, found.part, found.unit) == expected


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("frequency_hz,position,angle,e_x,p_forward_w\n1e9,1,0,10,1\n2e9,2,90,100,.1", None),
        (
            "Run 4\nPos;Time;f (GHz);Stirrer angle (rad);Ex (dBµV/m);Forward power (dBm)\n"
            "1;2024-03-05 10:00;1;0;140;30\n2;2024-03-05 10:01;2;1,5707963267949;160;20\n",
            None,
        ),
        ("Date\tFreq\tPos\tAngle\tE x\tPfwd\n-\tMHz\t-\tdeg\tV/m\tmW\n"
         "5.3.24\t1000\t1\t0\t10\t1000\n5.3.24\t2000\t2\t90\t100\t100\n", None),
        ("1 1 0 7 10 30\n2 2 90 7 100 20\n", "f:GHz,position,angle,-,e_x,p_forward:dBm"),
        ("f,pos,angle,ex,Pin\n1,1,0,10,30\n2,2,90,100,20\n", "Pin=p_forward:dBm,f=GHz"),
    ],
)  # fmt: skip
def test_any_saved_form(text, columns, tmp_path):
    (path := tmp_path / "a.csv").write_text(text, "utf-8")
    found, _ = told(read_columns, path, WANTED, columns=columns)
    np.testing.assert_allclose([*found.values()], RIGHT)


def test_a_workbook_with_text_labels(tmp_path):
    rows = [["Position", "f (MHz)", "P received (dBm)"], ["A; top", 80, -30], ["B", 90, -20]]
    path = workbook(tmp_path / "a.xlsx", {"Data": [["Title"], [], *rows], "Empty": []})
    wanted = {"frequency_hz": "Hz", "position": None, "p_received_w": "W", "e_x": "V/m"}
    found = read_columns(path, wanted, optional=["e_x"])
    assert [*found] == ["frequency_hz", "position", "p_received_w"]
    assert found["position"].tolist() == ["A; top", "B"]
    np.testing.assert_allclose(found["p_received_w"], [1e-6, 1e-5])
    workbook(path, {"Data": [*rows, ["C", 100]]})
    with pytest.raises(VrcError, match=r"sheet 'Data', row 4: 'P received.*no value"):
        read_columns(path, wanted, optional=["e_x"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("f (GHz),p_forward\n1,-3\n2,-4\n", "negative, so it is not in W"),
        ("f (GHz),p_forward (dB)\n1,3\n2,4\n", "cannot be converted"),
        ("f (GHz),p_forward_w\n1,n/a\n2,4\n", "line 2"),
        ("f (GHz),p_forward_w\nn/a,3\n2,4\n", "line 2"),
        ("f (GHz),p_forward_w\n1,3\n2,4\nx,5\n3,6\n", "line 4"),
        ("t,f (GHz),p_forward_w\na,1,3\nb,2,4\nc,x,5\nd,3,6\n", "line 4"),
        ("t,f (GHz),p_forward_w\na,1,3\nb,2,4\nc,x,5\n", "line 4"),
        ("f (GHz),gain\n1,3\n2,4\n", "no column p_forward_w"),
        ("f (GHz),p_forward_w,Pfwd\n1,3,3\n2,4,4\n", "could both mean"),
    ],
)
def test_refusals(text, message, tmp_path):
    (path := tmp_path / "a.csv").write_text(text)
    with pytest.raises(VrcError, match=f"a.csv.*{message}"):
        read_columns(path, {"frequency_hz": "Hz", "p_forward_w": "W"})


@pytest.mark.parametrize("row", ["80 MHz,1,10", "80,1,10 V/m", "80 1 10 V/m"])
def test_a_unit_in_the_cells_is_named_as_the_cause(row, tmp_path):
    heading = ("," if "," in row else " ").join(["f(MHz)", "position", "Ex"])
    (path := tmp_path / "a.csv").write_text(f"{heading}\n{row}\n{row}\n")
    with pytest.raises(VrcError, match=r"line 2: the cell '\d0 (MHz|V/m)' holds a unit"):
        read_columns(path, {"frequency_hz": "Hz", "position": None, "e_x": "V/m"})
