"""The exact dialogue with each family of analyser, with no emulator."""

import numpy as np
import pytest

from tests.hw.rig import block, scripted
from vrc import Plan, VrcError, VrcWarning
from vrc.hw.drivers.analyser import ScpiAnalyser

PLAN = Plan.turns(1e9, 2e9, 2, angles=1)
F = np.array([1e9, 2e9])
# 3.25 is 0x400A000000000000: a line feed inside the block.
TRACES = {"S11": [3.25, 1j], "S12": [2, 2j], "S21": [3, 3j], "S22": [4, 4j]}
TRACES = {name: np.array(values, complex) for name, values in TRACES.items()}
S = np.array([[[3.25, 2], [3, 4]], [[1j, 2j], [3j, 4j]]])

GRID = [
    ("SENS1:FREQ:STAR?", "1000000000"),
    ("SENS1:FREQ:STOP?", "+2.00000000000E+009"),
    ("SENS1:SWE:POIN?", "+2"),
]
CORRECTED = ("SENS1:CORR:STAT?", "1")
AVERAGING = ("SENS1:AVER?", "0")
START = ["*CLS", CORRECTED, *GRID, *GRID, AVERAGING]
END = [AVERAGING, *GRID[::-1], CORRECTED]
DELETE = [f"CALC1:PAR:DEL 'vrc1_{p}'" for p in reversed(TRACES)]
DONE = ("*OPC?", "1")
BANDWIDTH, POWER = ("SENS1:BWID?", "1000"), ("SOUR1:POW?", "-10")


def run(steps, **keys):
    with scripted(ScpiAnalyser, steps, **keys) as analyser:
        analyser.open()
        np.testing.assert_array_equal(analyser.configure(PLAN), F)
        np.testing.assert_array_equal(analyser.sweep(), S)
        analyser.close()
    return analyser.describe()


def test_rohde_schwarz():
    fine = ("SYST:ERR?", '0,"No error"')
    select = "CALC1:PAR:SEL 'vrc1_{}'".format
    steps = [
        ("*IDN?", "Rohde-Schwarz,ZNB8-4Port,1311601044100005,2.86"), *START,
        ("INIT1:CONT?", "1"), "INIT1:CONT 0", ("SENS1:SWE:COUN?", "1"),
        ("FORM?", "ASC,0"), "FORM REAL,64", ("FORM:BORD?", "SWAP"),
        ("CALC1:PAR:CAT?", "'Trc1,S21,VRC1_S11,S11'"), ("CALC1:PAR:SEL?", "'VRC1_S11'"),
        *[f"CALC1:PAR:SDEF 'vrc1_{p}','{p}'" for p in ("S12", "S21", "S22")], fine,
        BANDWIDTH, POWER, ("SENS1:SWE:TIME?", "0.1"), CORRECTED, ("SENS1:CORR:SST?", "'Cal'"),
        GRID[2], select("S11"), ("CALC1:DATA:STIM?", block(F)),
        "INIT1:IMM", DONE, fine,
        *[x for p, z in TRACES.items() for x in (select(p), ("CALC1:DATA? SDAT", block(z)))], fine,
        DONE, ("CALC1:PAR:SEL?", "'vrc1_S22'"), "CALC1:PAR:SEL 'Trc1'",
        ("FORM:BORD?", "SWAP"), ("FORM?", "REAL,64"), "FORM ASC,0",
        ("SENS1:SWE:COUN?", "1"), ("INIT1:CONT?", "0"), "INIT1:CONT 1", *END, *DELETE, fine,
    ]  # fmt: skip
    assert run(steps) == {
        "identity": "Rohde-Schwarz,ZNB8-4Port,1311601044100005,2.86",
        "channel": 1,
        "ports": [1, 2],
        "if_bandwidth_hz": 1000,
        "power_dbm": -10,
        "corrected": True,
    }


def test_keysight_pna():
    fine = ("SYST:ERR?", '+0,"No error"')
    select = "CALC1:PAR:SEL 'vrc1_{}'".format
    run([
        ("*IDN?", "Agilent Technologies,N5230C,MY49001234,A.09.42.22"), *START,
        ("TRIG:SOUR?", "IMM"), ("SENS1:SWE:MODE?", "CONT"), "SENS1:SWE:MODE HOLD",
        ("FORM?", "REAL,+64"), ("FORM:BORD?", "NORM"), "FORM:BORD SWAP",
        ("CALC1:PAR:CAT:EXT?", '"CH1_S11_1,S11,mine,S21"'), ("CALC1:PAR:SEL?", '"mine"'),
        *[f"CALC1:PAR:EXT 'vrc1_{p}',{p}" for p in TRACES], fine,
        BANDWIDTH, POWER, ("SENS1:SWE:TIME?", "+1.0E-001"), CORRECTED,
        GRID[2], select("S11"), ("CALC1:X?", block(F)),
        "SENS1:SWE:MODE SING", ("*OPC?", "+1"), fine,
        *[x for p, z in TRACES.items() for x in (select(p), ("CALC1:DATA? SDATA", block(z)))], fine,
        DONE, ("CALC1:PAR:SEL?", '"vrc1_S22"'), 'CALC1:PAR:SEL "mine"',
        ("FORM:BORD?", "SWAP"), "FORM:BORD NORM", ("FORM?", "REAL,+64"),
        ("SENS1:SWE:MODE?", "HOLD"), "SENS1:SWE:MODE CONT", ("TRIG:SOUR?", "IMM"),
        *END, *DELETE, fine,
    ])  # fmt: skip


# The user's one trace shows S21, so the others are added after it.
NUMBERS = {"S11": 2, "S12": 3, "S21": 1, "S22": 4}
ADD_TRACES = [
    ("CALC1:PAR:COUN?", "1"), ("CALC1:PAR1:DEF?", "S21"), ("CALC1:PAR:COUN?", "1"),
    "CALC1:PAR:COUN 4", "CALC1:PAR2:DEF S11", "CALC1:PAR3:DEF S12", "CALC1:PAR4:DEF S22",
]  # fmt: skip
REMOVE_TRACES = [DONE, ("CALC1:PAR:COUN?", "4"), "CALC1:PAR:COUN 1"]


def as_text(values):
    return ",".join(f"{x:+.9E}" for x in values.view(float))


@pytest.mark.parametrize(
    ("identity", "address", "binary", "time"),
    [
        ("Agilent Technologies,E5071C,MY46100001,B.13.30", "TCPIP::vna::5025::SOCKET", True, True),
        ("CMT,M5065,21047001,25.3.1/2", "TCPIP::vna::5025::SOCKET", False, False),
        ("CMT, M5065, 21047001, 25.3.1/2", "TCPIP::vna::hislip0::INSTR", True, False),
    ],
)
def test_keysight_ena_and_copper_mountain(identity, address, binary, time):
    fine, pack = ("SYST:ERR?", '+0,"No error"'), (lambda z: block(z, 8)) if binary else as_text
    to_binary = ["FORM:DATA REAL", ("FORM:BORD?", "NORM"), "FORM:BORD SWAP"]
    back = [("FORM:BORD?", "SWAP"), "FORM:BORD NORM", ("FORM:DATA?", "REAL"), "FORM:DATA ASC"]
    run([
        ("*IDN?", identity), *START,
        ("TRIG:SOUR?", "INT"), "TRIG:SOUR BUS", ("INIT1:CONT?", "1"),
        ("FORM:DATA?", "ASC"), *to_binary * binary, *ADD_TRACES, fine,
        BANDWIDTH, POWER, *[("SENS1:SWE:TIME?", "0.1")] * time, CORRECTED,
        GRID[2], "CALC1:PAR2:SEL", ("SENS1:FREQ:DATA?", pack(F)),
        "TRIG:SING", DONE, fine,
        *[x for p, z in TRACES.items()
          for x in (f"CALC1:PAR{NUMBERS[p]}:SEL", ("CALC1:SEL:DATA:SDAT?", pack(z)))], fine,
        *REMOVE_TRACES, *(back if binary else [("FORM:DATA?", "ASC")]),
        ("INIT1:CONT?", "1"), ("TRIG:SOUR?", "BUS"), "TRIG:SOUR INT", *END, fine,
    ], address=address)  # fmt: skip


@pytest.mark.parametrize("vectorstar", [False, True])
def test_anritsu(vectorstar):
    fine = ("SYST:ERR?", "No Error")
    if vectorstar:
        identity = "100 Connection accepted ANRITSU,MS4647B,1234567,V2023.9.1"
        extras = [("SOUR1:POW:PORT1?", "-10"), ("SENS1:SWE:TIM?", "0.1")]
        fetch = ["CALC1:PAR{}:SEL", "CALC1:DATA:SDAT?"]
    else:
        identity, extras = "ANRITSU,MS46122B,1234567,V2023.9.1,1.0", []
        fetch = ["CALC1:PAR{}:DATA:SDAT?"]
    data = []
    for parameter, z in TRACES.items():
        *select, query = (command.format(NUMBERS[parameter]) for command in fetch)
        data += [*select, (query, block(z, 9))]
    described = run([
        ("*IDN?", identity), *START,
        ("SENS1:HOLD:FUNC?", "CONT"), "SENS1:HOLD:FUNC HOLD",
        ("FORM:DATA?", "ASC"), "FORM:DATA REAL", ("FORM:BORD?", "SWAP"), *ADD_TRACES, fine,
        BANDWIDTH, *extras, CORRECTED, GRID[2], *["CALC1:PAR2:SEL"] * vectorstar,
        ("SENS1:FREQ:DATA?", b"#9000000013" + b"1.0E9\n2.000E9"),  # text, though in a block
        "TRIG:SING", DONE, fine, *data, fine,
        *REMOVE_TRACES, ("FORM:BORD?", "SWAP"), ("FORM:DATA?", "REAL"), "FORM:DATA ASC",
        ("SENS1:HOLD:FUNC?", "HOLD"), "SENS1:HOLD:FUNC CONT", *END, fine,
    ])  # fmt: skip
    assert described["identity"].startswith("ANRITSU,")


def test_an_unknown_analyser_is_sent_nothing_more():
    with (
        scripted(ScpiAnalyser, [("*IDN?", "Keysight Technologies,N9918A,1,A.1")]) as analyser,
        pytest.raises(VrcError, match=r"N9918A.*keysight-pna"),
    ):
        analyser.open()


def one_port(label, seconds):
    """A ZVA that needs no setting, up to its first sweep."""
    fine = ("SYST:ERR?", '0,"No error"')
    return [
        ("*IDN?", "Rohde&Schwarz,ZVA24-4Port,1145111026100001,3.60"), *START,
        ("INIT1:CONT?", "OFF"), ("SENS1:SWE:COUN?", "1"), ("FORM?", "REAL,64"),
        ("FORM:BORD?", "SWAP"), ("CALC1:PAR:CAT?", "'vrc1_S33,S33'"), fine, BANDWIDTH, POWER,
        ("SENS1:SWE:TIME?", seconds), CORRECTED, ("SENS1:CORR:SST?", label),
        GRID[2], "CALC1:PAR:SEL 'vrc1_S33'", ("CALC1:DATA:STIM?", block(F)),
    ]  # fmt: skip


ONE_PORT = Plan.turns(1e9, 2e9, 2, angles=1, positions=[(0,)])


@pytest.mark.parametrize(("label", "word"), [("'CAI'", "interpolated"), ("'Ca?'", "doubtful")])
def test_a_poor_calibration_is_told(label, word):
    with scripted(ScpiAnalyser, one_port(label, "1"), ports=[3]) as analyser:
        analyser.open()
        with pytest.warns(VrcWarning, match=word):
            analyser.configure(ONE_PORT)


def test_the_time_out_follows_the_sweep_time_and_a_stray_reply_is_not_taken_for_its_end():
    steps = [*one_port("'CAL'", "40"), "INIT1:IMM", ("*OPC?", "0.125")]
    with scripted(ScpiAnalyser, steps, ports=[3], timeout=5) as analyser:
        analyser.open()
        analyser.configure(ONE_PORT)
        wire = analyser.link._wire
        with pytest.raises(ConnectionError, match=r"0\.125"):
            analyser.sweep()
    assert wire.seconds == 5 + 2 * 40
