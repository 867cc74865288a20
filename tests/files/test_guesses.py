"""Each guess is stated, each doubt is refused, and each remedy works when it is followed."""

import gzip
import zipfile

import numpy as np
import pytest
import scipy.io
import skrf

import vrc
from tests.files.samples import F, advice, full_campaign, noise, noticed, workbook, write
from tests.files.writers import WRITERS, cell, lines
from vrc import State, VrcError
from vrc.core.curves import sample
from vrc.files import read_sweep
from vrc.files.tables import workbook as workbooks

PHASE = np.array([-2, -0.9, 0.2, 1.3, 2.4])
Z = 0.3 * np.exp(1j * PHASE)
DB, DEG = 20 * np.log10(abs(Z)), np.degrees(PHASE)
TURN = PHASE % (2 * np.pi)


def polar(phase):
    return 0.3 * np.exp(1j * phase)


def table(path, heading, *columns):
    rows = zip(F.tolist(), *(np.broadcast_to(c, 5).tolist() for c in columns), strict=True)
    path.write_text(f"{heading}\n{lines(rows)}", "utf-8")
    return path


def trace(sweep):
    [values] = sweep.s[:, sweep.measured].T
    return values


def refusal(work, *arguments, **options):
    with pytest.raises(VrcError) as caught:
        noticed(work, *arguments, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    ("heading", "columns", "code", "overridden"),
    [
        ("f,S21 dB,S21 phase", (DB, PHASE), "phase-unit-guessed", polar(np.radians(PHASE))),
        ("f,S21 dB,Angle", (DB, TURN), "phase-unit-guessed", polar(np.radians(TURN))),
        ("f,Return loss,Phase (°)", (-DB, DEG), "loss-sign-guessed", Z / 0.09),
        ("f,S21 IL (dB),S21 deg", (DB, DEG), "loss-sign-guessed", Z / 0.09),
        ("f,|S21|,arg S21", (0.3, DEG), "magnitude-unit-guessed", Z / 0.3 * 10 ** (-0.3 / 20)),
    ],
)  # fmt: skip
def test_a_guess_is_stated_and_can_be_overridden(heading, columns, code, overridden, tmp_path):
    sweep, notices = noticed(read_sweep, path := table(tmp_path / "a.csv", heading, *columns))
    np.testing.assert_allclose(trace(sweep), Z)
    assert notices[code].kind == "note"
    sweep, again = noticed(read_sweep, path, **advice(notices[code]))
    np.testing.assert_allclose(trace(sweep), overridden)
    assert code not in again


@pytest.mark.parametrize(
    ("heading", "columns", "cause", "choice", "right"),
    [
        ("f,S21 dB,S21 phase", (DB, PHASE / 9), "degrees and radians", 1, polar(PHASE / 9)),
        ("f,S21 dB,S21 phase", (DB, PHASE + 200 * np.pi), "degrees and radians", 1, Z),
        ("f,S11 mag,S11 deg", (-DB, DEG), "linear or a loss", 1, Z),
        ("f,S11 dB,S11 deg", (-DB, DEG), "may be a return loss", 0, Z),
        ("f,Real,Imag", (Z.real, Z.imag), "parameter is not stated", 0, Z),
        ("x,y,z", (Z.real, Z.imag), "format are not stated", 0, Z),
        ("f,S21 re,S21 im,S21 real", (Z.real, Z.imag, 1), "same meaning", 0, Z),
        ("f,S21 re,S21 im,S21 re,x", (Z.real, Z.imag, 1, 2), "same meaning", 0, Z),
    ],
)  # fmt: skip
def test_two_readings_are_refused_and_the_remedy_works(
    heading, columns, cause, choice, right, tmp_path
):
    message = refusal(read_sweep, path := table(tmp_path / "a.csv", heading, *columns))
    assert cause in message
    np.testing.assert_allclose(
        trace(noticed(read_sweep, path, **advice(message, choice))[0]), right
    )


@pytest.mark.parametrize(
    ("heading", "columns", "name"),
    [
        ("f,S21 mag,S21 unwrapped phase,S21 phase", (DB, DEG + 721, DEG), "S21"),
        ("f,A/R1 re,S12 re,S12 im,S12 mean re", (1, Z.real, Z.imag, 2), "S12"),
        ("f,Insertion loss (dB),Phase", (-DB, DEG), "S21"),
        ("f,S22,Phase", (DB, DEG), "S22"),
        ("f,S[2,1]", ([f"{z.real} + {z.imag}i".replace("+ -", "- ") for z in Z],), "S21"),
        ("Trace S(1,2)\nf,re,im,IF frequency", (Z.real, Z.imag, 1e3), "S12"),
        ("f,magS21,angS21,Date", (0.3, DEG, "5 March"), "S21"),
    ],
)
def test_columns_are_found_by_their_words(heading, columns, name, tmp_path):
    found = noticed(read_sweep, table(tmp_path / "a.csv", heading, *columns))[0].columns()
    assert [*found] == ["frequency_hz", f"{name}_re", f"{name}_im"]
    np.testing.assert_allclose(found[f"{name}_re"] + 1j * found[f"{name}_im"], Z)


def test_doubts_that_do_not_stop_the_reading(tmp_path):
    path = table(tmp_path / "a.csv", "f,S21 dB,S21 deg", -DB, DEG)
    doubt = noticed(read_sweep, path)[1]["gain-or-loss"]
    np.testing.assert_allclose(trace(read_sweep(path, **advice(doubt))), Z)
    path = table(tmp_path / "a.s1p", "# Hz S MA", 0.3, np.angle(Z**3))
    doubt = noticed(read_sweep, path)[1]["touchstone-radians"]
    np.testing.assert_allclose(trace(read_sweep(path, **advice(doubt))), Z**3 / 0.09)
    path = table(tmp_path / "b.csv", "Frequency,Formatted Data,Formatted Data", DB, 0)
    assert "zero-phase" in noticed(read_sweep, path, columns="f,S21:db,S21:deg")[1]
    assert (
        "name-contradicts-contents"
        in noticed(read_sweep, table(tmp_path / "S12.csv", "f,S21", Z))[1]
    )


def test_files_of_one_folder_must_agree_on_a_guess(tmp_path):
    table(tmp_path / "1.csv", "f,S21 dB,S21 phase", DB, PHASE)
    table(tmp_path / "2.csv", "f,S21 dB,S21 phase", DB, PHASE + 10)
    message = refusal(vrc.load, tmp_path)
    assert "two guesses disagree" in message
    campaign, _ = noticed(vrc.load, tmp_path, **advice(message, 1))
    np.testing.assert_allclose(campaign.s[1, :, 1, 0], Z * np.exp(10j), rtol=1e-6)


@pytest.mark.parametrize("suffix", [".s1p", ".s2p"])
def test_five_columns(suffix, tmp_path):
    path = table(tmp_path / f"a{suffix}", "# Hz S MA R 50", 0.3, DEG, 0.6, DEG)
    sweep, notices = noticed(read_sweep, path)
    np.testing.assert_allclose(sweep.s[:, :, 0].T, [Z, 2 * Z])
    sweep = read_sweep(path, **advice(notices["five-columns"]))
    np.testing.assert_allclose(sweep.s[:, :, 1].T, [2 * Z, Z])


@pytest.mark.parametrize("waves", ["traveling", "power", "pseudo"])
@pytest.mark.parametrize("matrix", [False, True])
def test_port_impedances_in_comments(waves, matrix, tmp_path):
    s, ohms = noise(5, 2, 2).astype(complex), 80 + 99 * noise(5, 2, seed=1).astype(complex)
    own = skrf.network.renormalize_s(s, np.full((5, 2), 50.0), ohms, s_def=waves)
    text = "" if waves == "traveling" else f"! S-parameter uses the {waves} definition\n"
    text += "!Data is not renormalized\n# HZ S RI\n"
    for f, x, z in zip(F, own, ohms, strict=True):
        text += lines([[f, *np.ravel(x.T).view(float)]], " ") + "! Gamma 0 1 0 1\n! Port Impedance"
        text += "!  ".join(lines([r.view(float)], " ") for r in (np.diag(z) if matrix else [z]))
    (path := tmp_path / "a.s2p").write_text(text)
    sweep, notices = noticed(read_sweep, path)
    np.testing.assert_allclose(sweep.s, s, atol=1e-12)
    np.testing.assert_allclose(
        read_sweep(path, **advice(notices["impedance-from-comments"])).s, own
    )


def test_an_option_line_that_contradicts_the_comments(tmp_path):
    rows = "".join(f"{f} 0 0\n! Port Impedance 75 0\n" for f in (2, 3))
    (path := tmp_path / "a.s1p").write_text(f"# GHZ S MA R 50\n{rows}")
    message = refusal(read_sweep, path)
    found = [noticed(read_sweep, path, **advice(message, n))[0].s[0, 0, 0] for n in (0, 1)]
    assert found == pytest.approx([0, 0.2])
    path = table(tmp_path / "a.csv", "f,S11 re,S11 im", 0, 0)
    assert noticed(read_sweep, path, impedance=75)[0].s[0, 0, 0] == pytest.approx(0.2)


def test_two_files_for_one_trace(tmp_path):
    for n in (1, 2):
        table(tmp_path / f"x{n}_a.csv", "Frequency,Formatted Data", DB)
        table(tmp_path / f"x{n}_b.csv", "Frequency,Formatted Data", n * DEG)
    columns = "frequency,S21:db,S21:deg"
    message = refusal(vrc.load, tmp_path, columns=columns)
    campaign, _ = noticed(vrc.load, tmp_path, columns=columns, **advice(message, 1))
    np.testing.assert_allclose(campaign.s[..., 1, 0], [Z, Z**2 / 0.3], rtol=1e-6)
    for path in [*tmp_path.iterdir()]:
        path.rename(tmp_path / path.name.replace("_a", " S21 dB").replace("_b", " S21 deg"))
    for options in ({}, {"columns": columns}):
        np.testing.assert_array_equal(noticed(vrc.load, tmp_path, **options)[0].s, campaign.s)
    (tmp_path / "x2 S21 deg.csv").unlink()
    assert "the deg file of this sweep is missing" in refusal(vrc.load, tmp_path)


def test_files_with_many_sweeps(tmp_path):
    s = noise(2, 3, 5, 2, 2)
    for n in (0, 1):
        path, _ = WRITERS["wide_table"](tmp_path, F, s[n], None)
        path = path.rename(tmp_path / f"horn {n}.csv")
    campaign, notices = noticed(vrc.load, tmp_path)
    np.testing.assert_array_equal(campaign.s, s.reshape(6, 5, 2, 2))
    assert campaign.states[4] == State(120, (1, 1))
    by_load, _ = noticed(vrc.load, tmp_path, **advice(notices["states-from-contents"]))
    assert by_load.load_names == ("horn 0", "horn 1")
    moved, notices = noticed(vrc.load, path, **advice(notices["equal-steps-assumed"]))
    assert (moved.states[2], notices) == (State(0, (2, 2)), {})
    assert "several sweeps" in refusal(read_sweep, path)


def test_a_long_table_with_positions_and_loads(tmp_path):
    rows = [
        [load, p, a, f, p + a / 1000, len(load)]
        for load in ("50", "open")
        for p in (3, 1)
        for a in (0, 180)
        for f in (2, 3)
    ]
    text = lines([["Load", "Pos", "Stirrer angle", "GHz", "S11 re", "S11 im"], *rows])
    (path := tmp_path / "a.csv").write_text(text)
    campaign = vrc.load(path)
    assert campaign.states[-1] == State(180, (1,), 1, "open")
    assert campaign.s[-1, 0, 0, 0] == np.complex64(3.18 + 4j)
    path.write_text(text[: text.rindex("open")])
    assert "(sweep 8) has a different frequency grid" in refusal(vrc.load, path)


@pytest.mark.parametrize(
    ("text", "columns", "last"),
    [
        ("Angle,0,,10,\nf,re,im,re,im\n1e9,1,2,3,4\n2e9,1,2,3,5\n", "S21", State(10)),
        ("Pos (mm),f,S21\n0,1e9,1j\n0,2e9,1j\n5,1e9,3+4j\n5,2e9,1j\n", None, State(0, (1, 1))),
        ("a,1e9,1,2\na,2e9,1,2\nb,1e9,3,4\nb,2e9,1,2\n", "load,f,S21:re,S21:im", State(load="b")),
    ],
)  # fmt: skip
def test_other_layouts_of_labels(text, columns, last, tmp_path):
    (path := tmp_path / "a.csv").write_text(text)
    campaign = vrc.load(path, columns=columns)
    assert (campaign.states[-1], campaign.s[-1, 0, 1, 0]) == (last, 3 + 4j)


@pytest.mark.parametrize(
    "text",
    [
        ",S11,,S21,\nf,re,im,re,im\n1e9,1,2,3,4\n2e9,1,2,3,5\n",
        "S11\nf,re,im\n1e9,1,2\n2e9,1,2\nS21\n1e9,3,4\n2e9,1,2\n",
        "! S11\nf,re,im\n1e9,1,2\n2e9,1,2\n! S21\n1e9,3,4\n2e9,1,2\n",
        "! S11\n# Hz S RI\n1e9 1 2\n2e9 1 2\n! S21\n# Hz S RI\n1e9 3 4\n2e9 1 2\n",
    ],
)
def test_groups_of_different_parameters_are_one_sweep(text, tmp_path):
    (path := tmp_path / "a.txt").write_text(text)
    assert read_sweep(path).s[0, :, 0].tolist() == [1 + 2j, 3 + 4j]


def test_a_parameter_in_a_title_and_impedances_in_columns(tmp_path):
    path = table(tmp_path / "a.csv", "Serial S12\nf,re,im", Z.real, Z.imag)
    note = noticed(read_sweep, path)[1]["parameter-from-title"]
    assert noticed(read_sweep, path, **advice(note))[0].measured[1, 1]
    assert "not stated" in refusal(read_sweep, table(tmp_path / "S11.csv", "f,Z re,Z im", 50, 1))


def test_a_real_matrix_is_a_table(tmp_path):
    scipy.io.savemat(path := tmp_path / "a.mat", {"data": np.column_stack([F, DB, DEG])})
    assert "`columns=...`" in refusal(read_sweep, path)
    np.testing.assert_allclose(trace(read_sweep(path, columns="f,S21:db,S21:deg")), Z)


def test_states_within_files_of_one_sweep(tmp_path):
    for n in (1, 2):
        table(tmp_path / f"{n}.csv", "f,S21,Position", n * Z, n)
    assert noticed(vrc.load, tmp_path)[0].states[1] == State(0, (1, 1))
    table(tmp_path / "3.csv", "f,S21,Position", 3 * Z, 2)
    assert "states-in-files-unused" in noticed(vrc.load, tmp_path)[1]


def test_an_incomplete_sweep_is_not_dropped(tmp_path):
    write(path := tmp_path / "a.s1p", noise(14, 1, 1), np.tile(F, 3)[:-1])
    assert "one is incomplete" in refusal(vrc.load, path)


def test_an_unknown_variable_in_mdif(tmp_path):
    path, _ = WRITERS["general_mdif"](tmp_path, F, noise(2, 5, 2, 2), [0, 10])
    campaign, notices = noticed(vrc.load, path)
    assert campaign.states[1].angle == 180
    assert vrc.load(path, **advice(notices["unknown-variable"])).states[1].angle == 10


S = noise(5, 3)


@pytest.mark.parametrize(
    ("variables", "skipped"),
    [
        ({"S21": S, "S21_mean": S.mean(axis=1), "f_start": 2e9}, "S21_mean"),
        ({"S21": S[:, 0], "S21_all": S}, "S21"),
        ({"S21_real": S.real, "S21_imag": S.imag, "S11_dB": abs(S)}, "S11_dB"),
        ({"S21": S, "S11": cell([S[:, 0], S[:2, 0]])}, "S11 (a cell"),
        ({"S21": S, "x": scipy.sparse.eye(3).tocsc()}, "x (a sparse"),
        ({"S21_mag": abs(S), "S21_angle": np.angle(S), "pdp": abs(S)}, "pdp"),
        ({f"S21_{n + 9}": S[:, n] for n in range(3)} | {"tmp": S[:, 0]}, "tmp"),
    ],
)
def test_no_variable_that_could_be_data_is_skipped_silently(variables, skipped, tmp_path):
    scipy.io.savemat(path := tmp_path / "a.mat", {"f": F, **variables})
    campaign, notices = noticed(vrc.load, path)
    np.testing.assert_allclose(campaign.s[..., 1, 0], S.T, rtol=1e-6)
    assert notices["skipped-data"].values["names"][0].startswith(skipped)


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"x": F / 1e9, "S21": S}, "no vector is named f"),
        ({"f": F / 1e9, "S21": S}, "too small for hertz"),
        ({"f": F, "freq": 2 * F, "S21": S}, "same meaning"),
        (
            {"f": F, "a": 20 * np.log10(abs(S)), "b": np.angle(S, deg=True)},
            "no variable is complex",
        ),
        ({"f": F, "data": S}, "parameter is not known"),
        ({"f": F, "S21_cal": S, "S21_raw": 2 * S}, "same meaning"),
        ({"f": F, "S21": S, "S11": S[:, :2]}, "different shapes"),
        ({"f": F, "data": np.stack([2j * S, S, 3 * S**2, S**3], axis=1)}, "no two port axes"),
    ],
)
def test_the_remedies_for_array_files_work(variables, cause, tmp_path):
    np.savez(path := tmp_path / "a.npz", **variables)
    message = refusal(vrc.load, path)
    assert cause in message
    campaign, _ = noticed(vrc.load, path, **advice(message))
    np.testing.assert_array_equal(campaign.frequency, F)
    np.testing.assert_allclose(campaign.s[..., 1, 0], S.T, rtol=1e-5)


def test_a_structure_array_with_the_state_of_each_sweep(tmp_path):
    data = np.empty(4, [(name, object) for name in ("f", "S21", "angle", "position")])
    for n in range(4):
        data[n] = F, Z * (n + 1), 90 * (n % 2), n // 2 + 1
    scipy.io.savemat(path := tmp_path / "a.mat", {"data": data})
    campaign = vrc.load(path)
    assert campaign.states[2:] == (State(0, (1, 1)), State(90, (1, 1)))
    np.testing.assert_allclose(campaign.s[2, :, 1, 0], 3 * Z, rtol=1e-6)


def test_angles_in_radians(tmp_path):
    np.savez(path := tmp_path / "a.npz", f=F, S21=S, angles=np.radians([0, 120, 240]))
    campaign, notices = noticed(vrc.load, path)
    assert campaign.states[1].angle == 120
    campaign, _ = noticed(vrc.load, path, **advice(notices["angle-unit-guessed"]))
    assert campaign.states[1].angle == np.radians(120)


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("a.xls", b"\xd0\xcf\x11\xe0\0\0", "Excel 97-2003"),
        ("a.s2p", gzip.compress(b"# Hz S RI", mtime=0), "gzip archive"),
        ("a.zip", b"PK\3\4\0\0", "zip archive"),
        ("a.ods", b"PK\3\4\0\0", "OpenDocument"),
        ("a.tdms", b"TDSm\0\0", "TDMS"),
        ("a.mat", b"# Created by Octave 8", "Octave text"),
        ("a.ntwk", b"\x80\4\0", "pickle"),
        ("a.html", b"<!doctype html>\n", "web page"),
        ("a.csa", b"\1\0\2", "saved state"),
        ("a.s1p", b"# Sec S RI R 50\n0 1 0\n1e-9 1 0\n", "time-domain"),
        ("a.csv", b"Time (ns),S21 re,S21 im\n0,1,0\n1,1,0\n", "time-domain"),
        ("a.cti", b"CITIFILE A.01.00\nVAR TIME MAG 2\n", "time-domain"),
    ],
)
def test_other_formats_are_called_by_name(name, data, message, tmp_path):
    (tmp_path / name).write_bytes(data)
    assert message in refusal(vrc.load, tmp_path / name)
    assert message in refusal(vrc.load, tmp_path) or name == "a.mat"


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,2e9,n/a,1\nb,3e9,-3,1\n", "S21 is not a number at 2 GHz. Measure it again.$"),
        ("a,2e9,(3),1\nb,3e9,(3),1\n", "holds text such as '\\(3"),
        ("a,2e9,-3,1\nb,3e9,-3,1\nTotal,5e9,-6,2\n", "line 4: 'Total' is not a row"),
    ],
)
def test_bad_cells_in_a_table_with_text(rows, message, tmp_path):
    (path := tmp_path / "a.csv").write_text(f"Name,f,S21 dB,S21 deg\n{rows}")
    with pytest.raises(VrcError, match=message):
        read_sweep(path)


@pytest.mark.parametrize("cell", ["2OOO", "2000x", "\uff12000"])
def test_a_mistyped_first_frequency_does_not_become_the_heading(cell, tmp_path):
    (path := tmp_path / "a.csv").write_text(f"f (MHz),eta\n{cell},.8\n2100,.7\n2200,.6\n", "utf-8")
    assert "line 2" in refusal(sample, path, [2.15e9], "eta")


def test_a_bad_cell_in_the_second_of_two_frequency_columns(tmp_path):
    (path := tmp_path / "a.csv").write_text("f,S11 re,f,S11 im\n2e9,.1,2e9,.2\n3e9,.1,n/a,.2\n")
    assert "row 2 has the frequency nan" in refusal(read_sweep, path)


def test_a_folder_of_campaign_files_is_not_a_campaign(tmp_path):
    full_campaign().save(tmp_path / "run1.h5")
    assert "is a whole campaign" in refusal(vrc.load, tmp_path)


def test_a_large_workbook_is_refused_before_it_is_unpacked(tmp_path, monkeypatch):
    path = workbook(tmp_path / "a.xlsx", {"a": [["f", "eta"], [1e9, 0.9], [3e9, 0.8]]})
    assert sample(path, [2e9], "eta") == pytest.approx(0.85)
    monkeypatch.setattr(workbooks, "MAX_CELLS", 5)
    assert "too many cells" in refusal(vrc.load, path)
    monkeypatch.setattr(workbooks, "MAX_UNPACKED_BYTES", 1000)
    monkeypatch.delattr(zipfile.ZipFile, "open")
    assert "bytes unpacked, over the limit" in refusal(vrc.load, path)


def test_a_citi_file_that_declares_a_huge_sweep(tmp_path):
    text = "CITIFILE A.01.00\nVAR FREQ MAG 999999999\nSEG_LIST_BEGIN\nSEG 1 2 999999999\n"
    (path := tmp_path / "a.cti").write_text(text)
    assert "line 4: SEG needs" in refusal(vrc.load, path)


@pytest.mark.parametrize("mark", [",", ";", "\t", " "])
@pytest.mark.parametrize("has_heading", [True, False])
@pytest.mark.parametrize(("index", "unit"), [(0, " GHz"), (0, "GHz"), (1, " dB"), (2, "°")])
def test_a_unit_in_the_cells_is_named_as_the_cause(mark, has_heading, index, unit, tmp_path):
    def write(heading, unit):
        rows = [[f"2.{n}", f"-3{n}", f"1{n}"] for n in range(4)]
        for row in rows:
            row[index] += unit
        path.write_text("".join(mark.join(row) + "\n" for row in [*heading, *rows]), "utf-8")
        return rows[0][index]

    path, heading = tmp_path / "a.csv", [["Frequency (GHz)", "S21 (dB)", "S21 (deg)"]]
    cell = write(heading * has_heading, unit)
    columns = None if has_heading else "frequency:GHz,S21:db,S21:deg"
    with pytest.raises(VrcError, match=f"line {1 + has_heading}: the cell '{cell}' holds a unit"):
        read_sweep(path, columns=columns)
    write(heading, "")  # the remedy
    assert read_sweep(path).frequency[1] == 2.1e9


@pytest.mark.parametrize(
    "rows", ["2 GHz,0.5\n3 GHz,0.5", "2e9,-3 dB\n3e9,-3 dB", "2e9,0.5,90 deg\n3e9,0.5,90 deg"]
)
def test_a_unit_in_the_cells_of_a_curve_is_not_dropped(rows, tmp_path):
    (path := tmp_path / "a.csv").write_text(rows)
    assert "holds a unit" in refusal(sample, path, [2.5e9], "gamma")


def test_a_label_may_hold_a_unit(tmp_path):
    rows = (f"{f}e9,{angle}deg,3dB,-3{f},{angle}\n" for angle in (0, 180) for f in (2, 3))
    (path := tmp_path / "a.csv").write_text("f,angle,load,S21 dB,S21 deg\n" + "".join(rows))
    assert [(s.angle, s.load) for s in vrc.load(path).states] == [(0, "3dB"), (180, "3dB")]
