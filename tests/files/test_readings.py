"""Probe readings and received powers in each layout. Each remedy is followed to its value."""

import re
import shlex

import numpy as np
import pytest

import vrc
from tests.files.samples import advice, lines, noticed
from vrc import VrcError
from vrc.files.readings import Readings

DBM = np.array([[-30, -40, -20], [-50, -30, -33]])  # [frequency, angle]
MEAN = (1e-3 * 10 ** (DBM / 10)).mean(axis=1)
ANGLES = (0, 120, 240)
WIDE = " / 2,-30,-40,-20 / 3,-50,-30,-33"
FIELDS = np.random.default_rng(3).rayleigh(20, (8, 6, 3)) * np.linspace(0.2, 3, 8)[:, None, None]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def powers(path, columns=None):
    return noticed(Readings.of, path, "x", ["p_received_w"], columns=columns)


def assert_one_turn(table, positions=1):
    assert table.frequency.tolist() == [2e9, 3e9]
    assert table.angles.tolist() == [[3] * positions] * 2
    np.testing.assert_allclose(table.mean(table.columns["p_received_w"]).T, [MEAN] * positions)


def long(heading, form="{f},{angle},{dbm}", to=lambda dbm: dbm):
    rows = (
        form.format(f=f, angle=angle, dbm=to(dbm))
        for f, turn in zip((2, 3), DBM, strict=True)
        for angle, dbm in zip(ANGLES, turn, strict=True)
    )
    return " / ".join([heading, *rows]).removeprefix(" / ")


@pytest.mark.parametrize(
    ("text", "codes"),
    [
        (long("f (GHz),Angle,Received power (dBm)"), "unit-assumed"),
        (long("f,angle,Received power / GHz,deg,dBm"), ""),
        (long("f (GHz),angle,P received (dBm) / -,-,-"), ""),
        (long("f (GHz),angle,Level (dBµV)", to=lambda dbm: dbm + 90 + 10 * np.log10(50)), ""),
        (long("f (GHz),angle,Power (pW)", to=lambda dbm: 1e9 * 10 ** (dbm / 10)), ""),
        (long("f (GHz),angle,Power (dBm),Noise (dBm)", "{f},{angle},{dbm},-90"), "skipped-columns"),
        (long("f (GHz),angle,Position,Power (dBm)", "{f},{angle},A; top,{dbm}"), ""),
        ("f (GHz),Power 0deg (dBm),Power 120deg (dBm),Power 240deg (dBm)" + WIDE, ""),
        ("f (GHz),P1 (dBm),P2 (dBm),P3 (dBm)" + WIDE, "equal-steps-assumed"),
        ("f,0°,120°,240° / GHz,dBm,dBm,dBm" + WIDE, ""),
    ],
)
def test_powers_in_one_table(text, codes):
    table, notices = powers(lines("a.csv", text))
    assert_one_turn(table)
    assert [*notices] == codes.split()


@pytest.mark.parametrize(
    ("name", "source", "code", "positions"),
    [
        ("run/step{step}.DAT", "run", "equal-steps-assumed", 1),
        ("run/step{step}.DAT", "run/*.DAT", "equal-steps-assumed", 1),
        ("run/angle{angle}.csv", "run", "angles-from-names", 1),
        ("run/pos{position}_{angle}deg.csv", "run", "angles-from-names", 2),
        ("run/{position}-{angle}.csv", "run/{position}-{angle}.csv", "", 2),
    ],
)
def test_one_file_for_each_angle(name, source, code, positions):
    head = "Type;FSV; / RBW;100000;Hz / x-Unit;Hz; / y-Unit;dBm; / Values;2; / "
    for position in range(positions):
        for step, angle in enumerate(ANGLES):
            path = name.format(step=step, angle=angle, position=position)
            lines(path, head + f"2000000000;{DBM[0, step]}; / 3000000000;{DBM[1, step]};")
    table, notices = powers(source)
    assert_one_turn(table, positions)
    assert [*notices] == code.split()
    assert ".csv" not in notices.get("equal-steps-assumed", "")


def test_one_file_for_each_position():
    for position in (1, 2):
        lines(f"run/turn{position}.csv", long("f (GHz),angle,Power (dBm)"))
    table, notices = powers("run")
    assert_one_turn(table, positions=2)
    assert [*notices] == ["states-from-contents"]
    lines("run/turn2.csv", long("f (GHz),angle,Power (dBm)").replace("-50", "x"))
    with pytest.raises(VrcError, match=r"turn2.csv, line 5"):
        powers("run")


@pytest.mark.parametrize(
    "text",
    [
        long("f (GHz),angle,RSSI"),
        long("f,angle,Pout (dBm)"),
        long("f (GHz),angle,Received power (dB)"),
        long("f (GHz),angle,Received (dBm),Rx (dBm)", "{f},{angle},{dbm},-90"),
        long("", "{f},1,{angle},{dbm}"),
        "f (GHz),0,120,240" + WIDE,
        "f (GHz),0°,120°,240°" + WIDE,
    ],
)
def test_the_remedies_lead_to_the_value(text):
    path, option = lines("a.csv", text), {}
    for _ in range(4):  # each message adds one item to the option
        try:
            return assert_one_turn(powers(path, **option)[0])
        except VrcError as error:
            option = advice(error)
    pytest.fail(f"the remedies end in {option}")


@pytest.mark.parametrize(
    ("text", "columns", "cause"),
    [
        (long("frequency_hz,angle,p_received_w", "{f}e9,{angle},{dbm}"), None, "line 2.*negative"),
        (long("f (GHz),angle,Pout (dBm)"), "frequency_hz,angle,p_received", "contradicts"),
        (long("f (GHz),angle,Pout (dBm)"), "Pout=p_received_w", "contradicts"),
        (long("f,angle,Pout / GHz,deg,dBm"), "Pout=p_received:mW", "contradicts"),
        (long("f (GHz),angle,Pout (dBc)"), "Pout=p_received", "cannot be converted"),
        (long("f (GHz),angle,Power (dBm)", "{f},0,{dbm}"), None, "line 3.*same frequency"),
        (long("f (GHz),angle,Power (dBm)").replace("/ 2,0", "/ ,0"), None, "line 2"),
        (long("f (kHz);angle;Power (dBm)", "{f} 000 000;{angle};{dbm}"), None, "thousands"),
        ("Angle,2400 MHz,2450 MHz / 0,-30,-31 / 10,-31,-33", None, "no column frequency.*HEADING"),
    ],
)
def test_what_cannot_be_meant_is_refused(text, columns, cause):
    with pytest.raises(VrcError, match=cause):
        powers(lines("a.csv", text), columns)


def test_labels_that_differ_only_in_case_are_one():
    text = long("f (GHz),angle,Position,Power (dBm)", "{f},{angle},left,{dbm}")
    table, notices = powers(lines("a.csv", text.replace("2,120,left", "2,120,Left")))
    assert_one_turn(table)
    assert "line 3: the labels 'left' and 'Left'" in notices["similar-loads"]


def test_a_turn_of_one_angle_is_not_trusted():
    text = "f (MHz),angle,Power (dBm) / 2400.1,0,-30 / 2399.9,120,-40 / 2400.2,240,-20"
    (notice,), untrusted = powers(lines("a.csv", text))[0].doubtful(["p_received_w"])
    assert "line 3 (2.3999 GHz): a turn has only one angle" in notice and untrusted.all()


def probes(heading, probe=str):
    rows = (
        f"900,{probe(position)},{step},{','.join(map(str, FIELDS[position, step]))},30,{step}"
        for position in range(8)
        for step in range(6)
    )
    return lines("probes.csv", " / ".join([heading, *rows]))


@pytest.mark.parametrize(
    ("labels", "watts", "probe"),
    [
        ("Position,Step", "Pin (dBm),Pout (dBm)", str),
        ("Probe,Position", "Pfwd (dBm),Prx (dBm)", str),
        ("Corner,Position", "Pfwd (dBm),Prx (dBm)", "ABCDEFGH".__getitem__),
        ("Position,Step", "Pfwd (dBm),Antenna power (dBm)", str),
    ],
)
def test_the_advice_of_the_command_gives_the_right_verdict(cli, labels, watts, probe):
    path = probes(f"Frequency (MHz),{labels},Ex (V/m),Ey (V/m),Ez (V/m),{watts}", probe)
    option = shlex.split(re.search(r'--columns ("[^"]*"|\S+)', cli("uniformity", path)[2])[0])
    out = cli("uniformity", path, "--format", "csv", *option)[1]
    found, e = np.genfromtxt(out.splitlines(), delimiter=",", names=True), FIELDS.max(axis=1)
    sigma, avf = 20 * np.log10(1 + e.std(ddof=1) / e.mean()), np.mean(10 ** (np.arange(6) / 10))
    names = "frequency_hz", "sigma_db", "passes", "test_power_w", "avf"
    expected = 9e8, sigma, 0, (100 / e.mean()) ** 2, avf / 1000
    np.testing.assert_allclose([found[name] for name in names], expected)


@pytest.mark.parametrize("probe", [str, "ABCDEFGH".__getitem__])
def test_a_column_that_is_passed_over_is_named(probe):
    path = probes("f (MHz),Spot,Position,e_x,e_y,e_z,Pfwd (dBm),Prx (dBm)", probe)
    notices = noticed(vrc.estimators.chamber_validation, path)[1]
    assert notices["skipped-columns"].values["columns"] == ["Spot"]


def test_the_advice_for_a_devices_table_names_its_own_option(cli):
    small = {"plan.start": "2GHz", "plan.stop": "2.08GHz", "plan.points": 201, "plan.positions": 1}
    vrc.simulate(vrc.sim.Scenario.load("quick").replace(small), "run.h5")
    known = "--reference", 0.75, "--measuring-efficiency", "90%", "--format", "csv"
    rows = " / 2040,0,-30 / 2040,180,-40"

    def trp(*more, table="a.csv"):
        _, out, err = cli("radiated-power", "run.h5", table, *known, *more)
        return np.genfromtxt(out.splitlines(), delimiter=",", names=True)["trp_dbm"] if out else err

    lines("a.csv", "f (MHz),angle,Received power (dBm)" + rows)
    plain = trp()
    lines("a.csv", "f (MHz),angle,Pout (dBm)" + rows)
    option = shlex.split(re.search(r'--table-columns "[^"]*"', trp())[0])
    for angle, dbm in (0, -30), (180, -40):
        lines(f"run/angle{angle}.csv", f"f (MHz),Level (dBm) / 2040,{dbm} / 2041,-90")
    assert trp(table="run/*.csv")[0] == pytest.approx(plain)
    lines("cable.csv", "f (GHz),Insertion loss (dB) / 2,-2.5 / 3,-2.5")
    assert trp(*option, "--cable-loss-db", "cable.csv") == pytest.approx(plain + 2.5)
