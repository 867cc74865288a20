"""Certificates, gains and losses over frequency. Each remedy is followed to its value."""

import re

import numpy as np
import pytest

import vrc
from tests.files.samples import lines, noticed
from vrc import VrcError
from vrc.core import curves

F = [2e9, 3e9]
PER_DB = np.log(10) / 10
QUICK = vrc.sim.Scenario.load("quick")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(kind, text, option=""):
    """The values, then the uncertainties of an efficiency, and the notices by code."""
    path = f"{lines('a.csv', text)}{option}"
    if kind == "efficiency":
        return noticed(lambda: np.concatenate(curves.efficiency(path, F, "x")))
    return noticed(curves.sample, path, F, "x", kind)


def remedies(message):
    return re.findall(r'"(#[^"]*)"', str(message))


@pytest.mark.parametrize(
    ("text", "u", "codes"),
    [
        ("f (MHz),Efficiency,u / 2000,0.8,0.02 / 3000,0.5,0.01", [0.02, 0.01], ""),
        ("f (GHz);Efficiency (%);U (k=2) / 2;80,0;4,0 / 3;50,0;2,0", [0.02, 0.01], ""),
        ("f (GHz),Efficiency,U (%) k=2 / 2,0.8,5 / 3,0.5,4", [0.02, 0.01], ""),
        ("f (GHz),Efficiency (%),rel. u (%) / 2,80,2.5 / 3,50,2", [0.02, 0.01], ""),
        ("f (GHz),Efficiency,U95,k / 2,0.8,0.04,2 / 3,0.5,0.021,2.1", [0.02, 0.01], ""),
        ("f (GHz),Efficiency (dB),U k=2 (dB) / 2,-0.9691,0.2 / 3,-3.0103,0.4",
         [0.08 * PER_DB, 0.1 * PER_DB], ""),
        ("Coverage factor: 2 / f,Radiation efficiency,Expanded uncertainty / GHz,%,% / "
         "2,80,±4 / 3,50,±2", [0.02, 0.01], ""),
        ("f (GHz),Efficiency,Uncertainty / 2,0.8,0.04 / 3,0.5,0.02 / It is expanded with k = 2.",
         [0.02, 0.01], ""),
        ("Connector: K 2.92 mm / f (GHz),Efficiency,Uncertainty / 2,0.8,0.02 / 3,0.5,0.01",
         [0.02, 0.01], "unit-assumed"),
        ("U has k = 2 / f (GHz),Efficiency,Standard uncertainty / 2,0.8,0.02 / 3,0.5,0.01",
         [0.02, 0.01], ""),
        ("f (GHz),Gain (dBi),U k=2 (dB),Efficiency,U k=2 / 2,3,1,0.8,0.04 / 3,3,1,0.5,0.02",
         [0.02, 0.01], "skipped-columns"),
        ("f (GHz),Gain (dBi),U k=2 (dB),Efficiency / 2,3,1,0.8 / 3,3,1,0.5", [0, 0],
         "skipped-columns"),
        ("f (GHz),Efficiency,u gain (dB) / 2,0.8,1 / 3,0.5,1", [0, 0], "skipped-columns"),
        ("f (GHz),Total efficiency,Rad. efficiency / 2,0.7,0.8 / 3,0.4,0.5", [0, 0],
         "skipped-columns"),
        ("  Frequency/GHz    Rad. Efficiency [1]/abs,dB / ------------ / "
         "  2   -0.9691 /   3   -3.0103", [0, 0], ""),
        ("Dipole / 1st column=frequency [MHz] / 2nd column=S11 [dB] / 3rd column=Gain [dB] / "
         "4th column=Efficiency [dB] / 2000\t-15\t1\t-0.9691 / 3000\t-14\t1\t-3.0103", [0, 0],
         "skipped-columns"),
        # The rules of earlier releases: hertz, linear, and perhaps an imaginary part.
        ("2e9 0.8 / 3e9 0.5", [0, 0], ""),
        ("2e9,0.8,0 / 3e9,0.5,0", [0, 0], ""),
        ("f,re,im / 2e9,0.8,0 / 3e9,0.5,0", [0, 0], ""),
        ("Band (MHz),Horn 1 (%) / 2000,80 / 3000,50", [0, 0], ""),
    ],
)  # fmt: skip
def test_a_certificate_is_read_as_it_comes(text, u, codes):
    found, notices = read("efficiency", text)
    np.testing.assert_allclose(found, [0.8, 0.5, *u], rtol=1e-5)
    assert [*notices] == codes.split()


@pytest.mark.parametrize(
    ("kind", "text", "codes"),
    [
        ("loss", "f (GHz),Cable loss (dB) / 2,10 / 3,20", ""),
        ("loss", "2e9,10 / 3e9,20", ""),
        ("loss", "f (GHz),Insertion loss (dB) / 2,-10 / 3,-20", "loss-sign-guessed"),
        ("loss", "f (GHz),Gain (dB) / 2,-10 / 3,-20", ""),
        ("loss", "f (GHz),S21 / 2,-10 / 3,-20", ""),
        ("loss", "f (GHz),S11 (dB),S21 (dB) / 2,-30,-10 / 3,-30,-20", "skipped-columns"),
        ("loss", "f (GHz),S21 (linear) / 2,0.316228 / 3,0.1", ""),
        ("loss", "f (GHz),S21 re,S21 im / 2,0.3,0.1 / 3,0,0.1", ""),
        ("loss", "# GHz S DB R 50 / 2 -30 9 -10 40 -10 40 -31 9 / 3 -30 8 -20 9 -20 9 -31 8", ""),
        ("gain", "f (GHz),Gain (dBi) / 2,10 / 3,20", ""),
        ("gain", "f (GHz),Gain / 2,10 / 3,20", ""),
        ("gain", "f (GHz),Gain (linear) / 2,10 / 3,100", ""),
        ("gain", "f (GHz),AF (dB/m),Gain (dBi) / 2,26,10 / 3,20,20", "skipped-columns"),
    ],
)
def test_gains_and_losses(kind, text, codes):
    found, notices = read(kind, text)
    np.testing.assert_allclose(found, [10, 20], rtol=1e-5)
    assert [*notices] == codes.split()


@pytest.mark.parametrize(
    ("kind", "text", "cause", "outcomes"),
    [
        ("efficiency", "f (GHz),Tot. Efficiency / 2,0.8 / 3,0.5", "line 1.*mismatch",
         [[0.8, 0.5, 0, 0]]),
        ("efficiency", "f (GHz),System efficiency (%) / 2,80 / 3,50", "line 1.*mismatch",
         [[0.8, 0.5, 0, 0]]),
        ("efficiency", "f (GHz),Efficiency / 2,80 / 3,50", "line 2.*in %", [[0.8, 0.5, 0, 0]]),
        ("efficiency", "2e9,-10 / 3e9,-20", "line 1.*in dB", [[0.1, 0.01, 0, 0]]),
        ("efficiency", "2,0.8 / 3,0.5", "column 1 has no unit", [[0.8, 0.5, 0, 0]]),
        ("efficiency", "f (GHz),VSWR / 2,1.1 / 3,1.05", "no efficiency", [[1.1, 1.05, 0, 0]]),
        ("efficiency", "f (GHz),A,B / 2,0.8,0.7 / 3,0.5,0.4", "could both mean",
         [[0.8, 0.5, 0, 0], [0.7, 0.4, 0, 0]]),
        ("efficiency", "f (GHz),Efficiency (%),U (%) / 2,80,4 / 3,50,2", "coverage factor",
         [[0.8, 0.5, 0.02, 0.01], [0.8, 0.5, 0.04, 0.02]]),
        ("efficiency", "f (GHz),Efficiency,u,U (k=2) / 2,0.8,0.02,0.04 / 3,0.5,0.01,0.02",
         "could both mean", [[0.8, 0.5, 0.02, 0.01]] * 2),
        ("loss", "2e9,-2 / 3e9,-3", "line 1.*negative", [[2, 3], [-2, -3]]),
        ("loss", "f (GHz),Return loss (dB) / 2,2 / 3,3", "is no loss", [[2, 3]]),
        ("gain", "f (GHz),Realized gain (dBi) / 2,2 / 3,3", "mismatch", [[2, 3]]),
        ("", "f (GHz),Q,T / 2,900,21 / 3,800,22", "2 columns of values", [[900, 800]]),
    ],
)  # fmt: skip
def test_each_remedy_gives_the_value(kind, text, cause, outcomes):
    with pytest.raises(VrcError, match=cause) as error:
        read(kind, text)
    for option, expected in zip(remedies(error.value), outcomes, strict=True):
        np.testing.assert_allclose(read(kind, text, option)[0], expected)


@pytest.mark.parametrize(
    ("kind", "text", "expected"),
    [
        ("loss", "f (GHz),Loss (dB) / 2,-2 / 3,-3", [-2, -3]),
        ("efficiency", "f,Efficiency,Uncertainty / 2e9,0.8,0.04 / 3e9,0.5,0.02",
         [0.8, 0.5, 0.02, 0.01]),
    ],
)  # fmt: skip
def test_the_remedy_of_a_note_gives_the_other_value(kind, text, expected):
    (notice,) = read(kind, text)[1].values()
    found, notices = read(kind, text, remedies(notice)[0])
    assert (found.tolist(), notices) == (expected, {})


@pytest.mark.parametrize(
    ("kind", "text", "option", "cause"),
    [
        ("efficiency", "f (GHz),Efficiency (%) / 2,80 / 3,50", "#Efficiency=dB", "contradicts"),
        ("efficiency", "f,Efficiency / MHz,- / 2,0.8 / 3,0.5", "#f=GHz", "contradicts"),
        ("efficiency", "f (GHz),Efficiency (dB) / 2,0.4 / 3,0.5", "", "line 2.*above 0 dB"),
        ("efficiency", "f (GHz),Efficiency (dB),u / 2,(1),0.2 / 3,(2),0.2", "", "line 2.*no plain"),
        ("efficiency", "f (GHz),Efficiency (dB) / 2,-1 ± 0.2 / 3,-1 ± 0.2", "", "line 2.*no plain"),
        ("efficiency", "f (GHz),Efficiency,u / 2,0.8,0.1 / 3,0.5,-0.1", "", "line 3.*negative"),
        ("efficiency", "f (GHz),Efficiency,u / 2,0.8,low / 3,0.5,high", "", "line 2.*no plain"),
        ("loss", "f (GHz),Loss (dB/m) / 2,0.5 / 3,0.6", "", "cannot be converted"),
        ("loss", "f (GHz),Loss (linear) / 2,0.5 / 3,0.6", "", "not in dB"),
        ("gain", "f (GHz),Gain (dBd) / 2,5 / 3,6", "", "cannot be converted"),
        ("gain", "f (GHz),G (dBd) / 2,5 / 3,6", "#G=gain", "cannot be converted"),
        ("gain", "f (GHz),Antenna factor (dB/m) / 2,25 / 3,26", "", "is no gain"),
    ],
)
def test_what_cannot_be_meant_is_refused(kind, text, option, cause):
    with pytest.raises(VrcError, match=cause):
        read(kind, text, option)


@pytest.mark.parametrize(
    ("kind", "text", "value"),
    [
        ("efficiency", "90%", 0.9),
        ("efficiency", "−10 dB", 0.1),
        ("loss", "2.5dB", 2.5),
        ("gain", "12 dBi", 12),
    ],
)
def test_a_typed_value_may_have_its_unit(kind, text, value):
    np.testing.assert_allclose(curves.sample(text, F, "x", kind), value)
    for wrong in (text + "m", "1e999dB", "9999dB" * (kind == "efficiency")):
        with pytest.raises(VrcError):
            curves.sample(wrong, F, "x", kind)


def test_a_scenario_reads_each_curve_in_the_unit_of_its_heading():
    scenario = QUICK.replace(
        {
            "antennas.1.efficiency": lines("a.csv", "f (GHz),Horn (dB) / 2,-10 / 3,-20"),
            "cable.loss_db": lines("b.csv", "f (GHz),S21 (dB) / 2,-1 / 3,-2"),
            "chamber.tau": lines("c.csv", "f (GHz),tau (ns) / 2,200 / 3,100"),
        }
    )
    found = scenario.antennas[0].efficiency, scenario.cable.loss_db, scenario.chamber.tau
    np.testing.assert_allclose([t.values for t in found], [[0.1, 0.01], [1, 2], [2e-7, 1e-7]])


def test_all_forms_of_one_reference_give_one_result(cli):
    small = {"plan.points": 201, "plan.stop": "2.28GHz", "plan.angles": 12, "plan.positions": 2}
    vrc.simulate(QUICK.replace(small), "run.h5")
    lines("horn.csv", "f (GHz),Efficiency (dB),U k=2 (dB) / 2,-3.0103,1.7372 / 3,-3.0103,1.7372")

    def result(reference, u):
        options = "--method", "q-reference", "--format", "csv"
        out = cli("efficiency", "run.h5", *options, "--reference", reference, "--reference-u", u)[1]
        table = np.genfromtxt(out.splitlines(), delimiter=",", names=True, ndmin=1)
        return np.array([table["eta_rad_2"][0], table["eta_rad_2_u"][0]])

    eta, own = result(0.5, 0)
    for given in (0.5, 0.1), ("50%", "10%"), ("-3.0103dB", "0.8686dB"), ("horn.csv", 0):
        np.testing.assert_allclose(result(*given), [eta, np.hypot(own, 0.2 * eta)], rtol=1e-3)
    for wrong in ("-1%", "2", "0.1dBm", "nan"):
        with pytest.raises(VrcError, match="must be 0 or more"):
            curves.uncertainty(wrong, 0.5, "u")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("theta,phi,f (MHz),gain_db / 0,0,900,1 / 180,0,900,1 / 0,0,950,2", "whole sphere"),
        ("theta,phi,gain_db / 0,0, / 90,0,1 / 180,0,1", "line 2"),
        ("theta,phi,Ex,Ey / 0,0,1,1 / 180,0,1,1", "no column gain_db.*#HEADING=gain"),
        ("---- RADIATION PATTERNS ---- / 0 0 1 / 180 0 1", "line 2: 3 values, where 11"),
    ],
)
def test_a_pattern_that_cannot_be_used(text, cause):
    with pytest.raises(VrcError, match=cause):
        QUICK.replace({"antennas.2.geometry": {"pattern": lines("a.csv", text)}})


def test_a_pattern_with_units_and_a_null():
    text = "Phi [deg],Theta [rad],dB(GainTotal) / 0,0,-inf / 0,1.570796326795,3 / 0,3.14159265359,1"
    geometry = {"pattern": lines("a.csv", text)}
    scenario = QUICK.replace({"engine": "plane-wave", "antennas.2.geometry": geometry})
    rows = np.array(scenario.antennas[1].geometry.pattern)[:, 1:4]
    assert np.allclose(rows, [(0, 0, -300), (90, 0, 3), (180, 0, 1)])
