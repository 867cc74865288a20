import re

import numpy as np
import pytest

from vrc import VrcError
from vrc.core.curves import sample

F = np.array([1e9, 1.5e9, 2e9])


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (0.9, 0.9),
        (0, 0.0),
        (" 0.9 ", 0.9),
        ("-0.94 + 0.1j", -0.94 + 0.1j),
        ("−0.5-0.1i", -0.5 - 0.1j),
        ("0.94@180", -0.94),
        ("2 @ -90°", -2j),
        ([1, 2, 3], [1.0, 2, 3]),
        ((["1GHz", 3e9], [0, 4j]), [0, 1j, 2j]),
        (lambda f: f / 1e9, [1, 1.5, 2]),
    ],
)
def test_forms(value, expected):
    found = sample(value, F, "x")
    assert found.shape == F.shape and np.allclose(found, expected)
    assert np.iscomplexobj(found) == np.iscomplexobj(expected)


@pytest.mark.parametrize(
    ("name", "text", "ends"),
    [
        ("a.s1p", "# MHz S MA R 50\n1000 0.5 90\n2000 0.25 0\n", [0.5j, 0.25]),
        ("a.csv", "freq[Hz];re:Trc1_S22;im:Trc1_S22\n1e9;0;0.5\n2e9;0.25;0\n", [0.5j, 0.25]),
        ("a.txt", "1e9 0.9\n2e9 0.8\n", [0.9, 0.8]),
        ("a.txt", "2e9 0.8 0\n1e9 0.9 0.1\n", [0.9 + 0.1j, 0.8]),
        ("a.csv", "Horn\n\nf (GHz);efficiency (%)\n1;90,5\n2;80,0\n", [0.905, 0.8]),
        ("a.csv", "f_mhz,mag,phase\n1000,0.5,90\n2000,0.25,0\n", [0.5j, 0.25]),
        ("a.csv", "eta,f (GHz),note\n0.9,1,ok\n0.8,2,ok\n", [0.9, 0.8]),
        ("a.csv", "f_mhz,real,imag\n1000,0.5,0.1\n2000,0.25,0\n", [0.5 + 0.1j, 0.25]),
        ("a.csv", "Point,f (MHz),eta\n1,1000,90%\n2,2000,80%\n", [0.9, 0.8]),
        ("a.csv", "f,value\n1e9,0.5+0.1i\n2e9,0.25\n", [0.5 + 0.1j, 0.25]),
        ("a.csv", "f,Magnitude (dB),Phase (deg)\n1e9,-20,90\n2e9,-40,0\n", [0.1j, 0.01]),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_files(tmp_path, name, text, ends, encoding):
    (path := tmp_path / name).write_text(text, encoding)
    assert np.allclose(sample(str(path), F, "x"), [ends[0], np.mean(ends), ends[1]])


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("0,9", "neither a file nor a number"),
        ("x" * 5000, "neither a file nor a number"),
        ("1@inf", "neither a file nor a number"),
        ("nan", "finite"),
        (None, "finite"),
        ([1, 2], "2 values were given for 3 frequencies"),
        (([1e9, 1.9e9], [1, 2]), "covers 1 GHz to 1.9 GHz, but 1 GHz to 2 GHz is needed"),
        (([1, 2], [1, 2]), "in hertz"),
        (([1e9, 2e9], [1]), "one value for each"),
    ],
)
def test_refusals_name_the_curve(value, message):
    with pytest.raises(VrcError, match=f"^the load: .*{re.escape(message)}"):
        sample(value, F, "the load")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.s2p", "# Hz S RI R 50\n" + "1e9{0}\n2e9{0}\n".format(" 0.1" * 8), "one reflection"),
        ("a.csv", "f,gain (dB)\n1e9,-1\n2e9,-2\n", "in dB"),
        ("a.csv", "f,gain (dBi)\n1e9,1\n2e9,2\n", "in dB"),
        ("a.csv", "Frequency (MHz),Efficiency\n1000,n/a\n2000,0.9\n3000,0.8\n", "line 2"),
        ("a.csv", "Band,Efficiency\n5e8,n/a\n1e9,0.9\n3e9,0.8\n", "line 2"),
        ("a.csv", "f,Q,T\n1e9,900,21\n2e9,800,22\n", "2 columns of values"),
        ("a.csv", "1e9,1,2,3\n2e9,1,2,3\n", "3 columns"),
        ("a.csv", "1e9,0.9\n1.5e9,nan\n2e9,0.8\n", "line 2"),
        ("a.csv", "1e9,0.9\n1e9,0.7\n2e9,0.8\n", "must rise"),
    ],
)
def test_a_file_that_could_be_misread_is_refused(tmp_path, name, text, message):
    (path := tmp_path / name).write_text(text)
    with pytest.raises(VrcError, match=message):
        sample(path, F, "x")
