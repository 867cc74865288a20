"""Each file in tests/data/file-forms gives what its README states, however it is saved."""

import re

import numpy as np
import pytest

from tests.files.samples import FORMS, told
from vrc import VrcError
from vrc.files import read_sweep
from vrc.files.text import decode

EXPECTED = np.genfromtxt(FORMS.parent / "expected.csv", delimiter=",", names=True)
NO_PHASE, UNSTATED = "no phase.*Save it as", "parameter and format are not stated"
REFUSED = {
    "option_missing.s2p": "option line is missing",
    "nan_value.s2p": "S21 is not a number at 2.005 GHz",
    "truncated_last_row.s2p": "last row is incomplete",
    "empty.s2p": "is empty",
    "keysight_pna_log_mag_only.csv": NO_PHASE,
    "keysight_fieldfox_db.csv": NO_PHASE,
    "anritsu_log_mag_padded.csv": NO_PHASE,
    "copper_mountain_db.csv": NO_PHASE,
    "keysight_ena_log_mag.CSV": UNSTATED,
    "copper_mountain_no_header.csv": UNSTATED,
}
PARTIAL = {
    "one_path_zeros.s2p": "S11 S21",
    "s11_only.s1p": "S11",
    "s21_saved_as_one_port.s1p": "S21",
    "rs_znb_space_s21_only.csv": "S21",
    "keysight_pna_displayed_latin1.csv": "S21",
    "librevna_no_s21.csv": "S11 S12 S22",
    "librevna_redundant_columns.csv": "S11",
}
NOTICES = {
    "anritsu_log_mag_phase.csv": "(?i)skipped the column.s. PNT",
    "librevna_no_s21.csv": "(?i)skipped the column.s. S11_VSWR",
    "librevna_redundant_columns.csv": "(?i)skipped the column.s. S11_Group delay",
    "frequency_repeated.s2p": "repeated.*2.005 GHz",
    "frequency_segments_out_of_order.s2p": "sorted",
    "frequency_descending.s2p": "sorted",
    "reference_75_ohm.s2p": "from 75 to 50 ohm",
}
SAVED = {
    "bom": lambda t: t.encode("utf-8-sig"),
    "utf-16": lambda t: t.encode("utf-16"),
    "utf-16 unmarked": lambda t: t.encode("utf-16-be"),
    "utf-32": lambda t: t.encode("utf-32"),
    "old mac": lambda t: re.sub("\r?\n", "\r", t).encode(),
    "doubled line ends": lambda t: t.replace("\n", "\r\n\n").encode(),
    "upper case": lambda t: t.upper().encode(),
    "lower case": lambda t: t.lower().encode(),
    "title": lambda t: f"Chambre réverbérante, 2 ports\n\n{t}".encode("cp1252"),
    "minus sign": lambda t: t.replace("-0", "−0").encode(),
    "end-of-file mark": lambda t: f"{t}\n\x1a".encode(),
}


def check(path, name=None):
    name = name or path.name
    if name in REFUSED:
        with pytest.raises(VrcError, match=f"{path.name}.*{REFUSED[name]}"):
            read_sweep(path)
        return
    sweep, notices = told(read_sweep, path)
    assert re.search(NOTICES.get(name, "^$"), notices)
    columns = sweep.columns()
    parameters = PARTIAL.get(name, "S11 S21 S12 S22").split()
    assert [*columns][1:] == [f"{p}_{part}" for p in parameters for part in ("re", "im")]
    for column, values in columns.items():
        np.testing.assert_allclose(values, EXPECTED[column], rtol=0, atol=1e-6, err_msg=column)
    assert np.isnan(sweep.s[:, ~sweep.measured]).all()


def edited(tmp_path, name, *pairs, to=None):
    text = decode((FORMS / name).read_bytes())
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        text, count = re.subn(old, new, text, flags=re.MULTILINE)
        assert count
    (path := tmp_path / (to or name)).write_bytes(text.encode())
    return path


@pytest.mark.parametrize("name", sorted(path.name for path in FORMS.iterdir()))
def test_form(name, tmp_path):
    check(FORMS / name)
    if text := decode((FORMS / name).read_bytes()):
        for save in SAVED.values():
            (tmp_path / name).write_bytes(save(text))
            check(tmp_path / name)


PNA, PLAIN = "keysight_pna_real_imag.csv", "plain_hz_ri.s2p"


@pytest.mark.parametrize(
    ("name", "pairs"),
    [
        (PNA, (",", ";")),
        (PNA, (",", "\t")),
        (PNA, (",", ";", r"\.", ",")),
        (PNA, (",", "\t", r"\.", ",")),
        (PNA, (r"(-?\d)\.(\d+)", r'"\1,\2"')),
        (PNA, (r"[^,\r\n]+", r'"\g<0>"')),
        (PNA, ("^(?=[F2])", ",")),
        (PNA, ("\r", ",,,\r")),
        (PNA, (r"^2(\d{3})000000", r'"2,\1,000,000"')),
        (PNA, (",", ";", r"\.", ",", r"^2(\d{3})000000", r"2.\1.000.000")),
        (PNA, (r"^2(\d{3})000000", r"2.\1", r"^Freq\(Hz\)(.*)\r", r"Freq\1\nGHz,-,-,-,-,-,-,-,-")),
        (PNA, ("^(2005.*\n)", r"END\nBEGIN CH2_DATA\nFreq(Hz)" + "".join(
            f",S{p}(REAL),S{p}(IMAG)" for p in (11, 12, 21, 22)) + r"\n\1")),
        (PNA, (r"S(\d)(\d)\((..)..\)", r"\3 S[\1_\2]")),
        (PLAIN, (" ", ",")),
        (PLAIN, (" ", ", ")),
        (PLAIN, (" ", ";", r"\.", ",")),
        (PLAIN, (r"(\d)$", r"\1 ! a remark, 1 2 3")),
        (PLAIN, ("^2005", "# hz s ri r 50\n2005")),
        (PLAIN, (r"^(2\d+) ", r"\1\n")),
        (PLAIN, ("# Hz S RI R 50", "#RI Hz")),
        ("wrapped_rows.s2p", (r"\Z", "2000000000 1 .5 20 .3\n2010000000 1 .5 20 .3\n")),
        ("v2_order_12_21.ts", (r"\[End\]", "[Noise Data]\n2000000000 1 .5 20 .3\n[End]")),
        ("v2_order_12_21.ts", (r"\[Network", "[Reference]\n50\n50.0\n[Network")),
        ("v2_information_block.ts", (r"\[End Inf", "# 1\n1 2 3\n[Number of Ports] 7\n[End Inf")),
    ],
)  # fmt: skip
def test_other_spellings(name, pairs, tmp_path):
    check(edited(tmp_path, name, *pairs))


@pytest.mark.parametrize("name", [PLAIN, "wrapped_rows.s2p", "four_port_rows.s4p", "s11_only.s1p"])
def test_touchstone_is_known_by_its_content(name, tmp_path):
    check(edited(tmp_path, name, to="sweep.txt"), name)


@pytest.mark.parametrize(
    ("name", "pairs", "message"),
    [
        (PLAIN, ("^2005", "x005"), "line 8: 'x005.*not a row"),
        (PLAIN, ("^2000", "x000"), "line 3: 'x000.*not a row"),
        (PLAIN, ("^2010", "x010"), "line 13: 'x010.*not a row"),
        (PLAIN, (" -0.0023", ""), "line 4: these 8 values"),
        (PLAIN, ("-0.0023", "#DIV/0!"), "S12 is not a number at 2.001 GHz"),
        (PLAIN, ("-0.0023", "1e300"), "S12 is not a number"),
        (PLAIN, ("^2005", "# GHz S RI\n2005"), "contradicts"),
        (PLAIN, (" S ", " Z "), "Z-parameters"),
        (PLAIN, ("RI", "IR"), "'ir' is not an option"),
        (PLAIN, ("R 50", "R 0"), "not a reference impedance"),
        (PLAIN, (r"\Z", "\0\0\0"), "cut off"),
        (PLAIN, (r"^2\d+", "2.0E+09"), "one frequency"),
        (PLAIN, (r"^2(\d{3})000000", r"2,\1"), "2,000 may mean thousands"),
        ("upper_case_extension_tabs_crlf.S2P", (r"01\r\n\Z", ""), "cut off"),
        ("v2_order_12_21.ts", ("^2010.*\n", ""), "announces 11 frequencies and holds 10"),
        ("v2_order_12_21.ts", (r"Ports\] 2", "Ports] 999999999"), "over the limit"),
        (PNA, ("^END", ""), "cut off"),
        (PNA, ("^2000000000", "n/a"), "line 8: 'Freq.* has no number"),
        (PNA, (",-0.0023,", ",,"), "S12 is not a number at 2.001 GHz"),
        (PNA, ("S12", "S21"), "same meaning but different"),
        (PNA, (r"(?s)BEGIN.*", r"\g<0>\g<0>"), "several sweeps"),
        (PNA, (r"\(Hz\)", "", r"^2(\d{3})000000", r"2.\1"), "no unit"),
    ],
)
def test_damage_is_named(name, pairs, message, tmp_path):
    with pytest.raises(VrcError, match=f"{name}.*{message}"):
        read_sweep(edited(tmp_path, name, *pairs))


def test_a_wrong_port_count_in_the_name_is_not_misread(tmp_path):
    for name, to in ((PLAIN, "a.s1p"), ("s11_only.s1p", "a.s2p"), (PLAIN, "a.s4p")):
        with pytest.raises(VrcError, match=r"do not fit|incomplete"):
            read_sweep(edited(tmp_path, name, r"^20(09|10).*\n", "", to=to))


def test_rubbish_on_an_unused_port_does_not_block_the_others(tmp_path):
    path = edited(tmp_path, "four_port_rows.s4p", r"0\.018126 0 0", "0.018126 1.#QNAN 0.5")
    path.write_text(path.read_text().replace("0.021879 0 0", "0.021879 7 7"))
    with pytest.raises(VrcError, match=r"S13 is not a number.*ports=\[1, 2, 4\]"):
        read_sweep(path)
    swapped = read_sweep(path, ports=[2, 1])
    np.testing.assert_array_equal(swapped.s[:, ::-1, ::-1], read_sweep(FORMS / PLAIN).s)


@pytest.mark.parametrize("filler", ["-200 45", "0 0", "-inf 0", "nan nan"])
def test_fillers_in_decibels_are_absent(filler, tmp_path):
    (path := tmp_path / "a.s2p").write_text(
        "# GHz S DB\n" + "".join(f"{f} -3 {f} -40 5 {filler} {filler}\n" for f in (1, 2))
    )
    assert read_sweep(path).measured.tolist() == [[True, False], [True, False]]


def test_an_ideal_load_is_zero_and_not_absent(tmp_path):
    (path := tmp_path / "match.s1p").write_text("# GHz S RI\n1 0 0\n2 0 0\n")
    assert read_sweep(path).s.tolist() == [[[0]], [[0]]]
