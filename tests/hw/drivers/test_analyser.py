"""The exact dialogue with each family of analyser, with no emulator."""

import numpy as np
import pytest

from tests.hw.rig import block, scripted
from vrc import Plan, VrcError
from vrc.core.notices import collect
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
DONE = ("*OPC?", "1")
BANDWIDTH, POWER = ("SENS1:BWID?", "1000"), ("SOUR1:POW?", "-10")
LINEAR = ("SENS1:SWE:TYPE?", "LIN")
SOURCE = [BANDWIDTH, POWER, LINEAR, ("OUTP?", "1")]
SELECT = "CALC1:PAR:SEL 'vrc1_{}'".format
OURS = ",".join(f"vrc1_{p},{p}" for p in TRACES)
DELETE = [f"CALC1:PAR:DEL 'vrc1_{p}'" for p in reversed(TRACES)]


def joined(steps):
    """The same steps as one line, with one reply."""
    commands = [step if isinstance(step, str) else step[0] for step in steps]
    replies = [step[1] for step in steps if not isinstance(step, str)]
    return ";:".join(commands), replies[0] if len(replies) == 1 else ";".join(replies)


def selected(steps):
    """A selection in a line of its own, and again in the line of its query."""
    return [*steps[:-1], joined(steps)]


def selections(quote):
    return [x for p in TRACES for x in (SELECT(p), ("CALC1:PAR:SEL?", f"{quote}vrc1_{p}{quote}"))]


def dialogue(*, setup, modes, source, time, calibration, stimulus, sweep, fetches, restore, fine):
    """Set up, read all that is watched, sweep with one line of checks, and restore."""
    checks = joined([*GRID, AVERAGING, *modes, *source, CORRECTED, *calibration, fine])
    return [
        *setup, fine,
        *GRID, AVERAGING, *modes, *source, *time, CORRECTED, *calibration, checks,
        *selected(stimulus),
        *sweep, fine, *(step for fetch in fetches for step in selected(fetch)), checks,
        DONE, "*CLS", *source[::-1], *restore, fine,
    ]  # fmt: skip


def run(steps, **keys):
    with scripted(ScpiAnalyser, steps, **keys) as analyser, collect() as notices:
        analyser.open()
        np.testing.assert_array_equal(analyser.configure(PLAN), F)
        np.testing.assert_array_equal(analyser.sweep(), S)
        analyser.close()
    assert notices == []
    return analyser.describe()


def test_rohde_schwarz():
    catalogue = ("CALC1:PAR:CAT?", f"'Trc1,S21,{OURS}'")
    labels = [x for p in TRACES for x in (SELECT(p), ("SENS1:CORR:SST?", "'Cal'"))]
    steps = dialogue(
        setup=[
            ("*IDN?", "Rohde-Schwarz,ZNB8-4Port,1311601044100005,2.86"), *START,
            ("INIT1:CONT?", "1"), "INIT1:CONT 0", ("SENS1:SWE:COUN?", "1"),
            ("FORM?", "ASC,0"), "FORM REAL,64", ("FORM:BORD?", "SWAP"),
            ("CALC1:PAR:CAT?", "'Trc1,S21,VRC1_S11,S11'"), ("CALC1:PAR:SEL?", "'VRC1_S11'"),
            *[f"CALC1:PAR:SDEF 'vrc1_{p}','{p}'" for p in ("S12", "S21", "S22")],
        ],
        modes=[
            ("INIT1:CONT?", "0"), ("SENS1:SWE:COUN?", "1"), ("FORM?", "REAL,64"),
            ("FORM:BORD?", "SWAP"), catalogue, *selections("'"),
        ],
        source=SOURCE,
        time=[("SENS1:SWE:TIME?", "0.1")],
        calibration=[*labels[:2], ("SENS1:CORR:DATA:PAR? TYPE", "UOSM"), *labels[2:]],
        stimulus=[SELECT("S11"), ("CALC1:DATA:STIM?", block(F))],
        sweep=["INIT1:IMM", DONE],
        fetches=[[SELECT(p), ("CALC1:DATA? SDAT", block(z))] for p, z in TRACES.items()],
        restore=[
            ("CALC1:PAR:SEL?", "'vrc1_S22'"), "CALC1:PAR:SEL 'Trc1'",
            ("FORM:BORD?", "SWAP"), ("FORM?", "REAL,64"), "FORM ASC,0",
            ("SENS1:SWE:COUN?", "1"), ("INIT1:CONT?", "0"), "INIT1:CONT 1", *END,
            catalogue, *DELETE,
        ],
        fine=("SYST:ERR?", '0,"No error"'),
    )  # fmt: skip
    assert run(steps) == {
        "identity": "Rohde-Schwarz,ZNB8-4Port,1311601044100005,2.86",
        "channel": 1,
        "ports": [1, 2],
        "if_bandwidth_hz": 1000,
        "power_dbm": -10,
        "corrected": True,
        "calibration": dict.fromkeys(TRACES, "UOSM, Cal"),
    }


def test_keysight_pna():
    catalogue = ("CALC1:PAR:CAT:EXT?", f'"CH1_S11_1,S11,mine,S21,{OURS}"')
    state, kind = ("CALC1:CORR:IND?", "MAST"), ("CALC1:CORR:TYPE?", '"Full 2 Port(1,2)"')
    run(dialogue(
        setup=[
            ("*IDN?", "Agilent Technologies,N5230C,MY49001234,A.09.42.22"), *START,
            ("TRIG:SOUR?", "IMM"), ("SENS1:SWE:MODE?", "CONT"), "SENS1:SWE:MODE HOLD",
            ("FORM?", "REAL,+64"), ("FORM:BORD?", "NORM"), "FORM:BORD SWAP",
            ("CALC1:PAR:CAT:EXT?", '"CH1_S11_1,S11,mine,S21"'), ("CALC1:PAR:SEL?", '"mine"'),
            *[f"CALC1:PAR:EXT 'vrc1_{p}',{p}" for p in TRACES],
        ],
        modes=[
            ("TRIG:SOUR?", "IMM"), ("SENS1:SWE:MODE?", "HOLD"), ("FORM?", "REAL,+64"),
            ("FORM:BORD?", "SWAP"), catalogue, *selections('"'),
        ],
        source=SOURCE,
        time=[("SENS1:SWE:TIME?", "+1.0E-001")],
        calibration=[x for p in TRACES for x in (SELECT(p), state, SELECT(p), kind)],
        stimulus=[SELECT("S11"), ("CALC1:X?", block(F))],
        sweep=["SENS1:SWE:MODE SING", ("*OPC?", "+1")],
        fetches=[[SELECT(p), ("CALC1:DATA? SDATA", block(z))] for p, z in TRACES.items()],
        restore=[
            ("CALC1:PAR:SEL?", '"vrc1_S22"'), 'CALC1:PAR:SEL "mine"',
            ("FORM:BORD?", "SWAP"), "FORM:BORD NORM", ("FORM?", "REAL,+64"),
            ("SENS1:SWE:MODE?", "HOLD"), "SENS1:SWE:MODE CONT", ("TRIG:SOUR?", "IMM"), *END,
            catalogue, *DELETE,
        ],
        fine=("SYST:ERR?", '+0,"No error"'),
    ))  # fmt: skip


# The user's one trace shows S21, so the others are added after it.
NUMBERS = {"S11": 2, "S12": 3, "S21": 1, "S22": 4}
ADD_TRACES = [
    ("CALC1:PAR:COUN?", "1"), ("CALC1:PAR1:DEF?", "S21"), ("CALC1:PAR:COUN?", "1"),
    "CALC1:PAR:COUN 4", "CALC1:PAR2:DEF S11", "CALC1:PAR3:DEF S12", "CALC1:PAR4:DEF S22",
]  # fmt: skip
FOUR = ("CALC1:PAR:COUN?", "4")
DEFINITIONS = [FOUR, *((f"CALC1:PAR{n}:DEF?", p) for p, n in NUMBERS.items())]
REMOVE_TRACES = [FOUR, "CALC1:PAR:COUN 1"]


def as_text(values):
    return ",".join(f"{x:+.9E}" for x in values.view(float))


def fetches(commands, pack):
    *select, query = commands
    return [
        [*(c.format(n=NUMBERS[p]) for c in select), (query.format(n=NUMBERS[p], p=p), pack(z))]
        for p, z in TRACES.items()
    ]


@pytest.mark.parametrize(
    ("identity", "address", "binary", "ena"),
    [
        ("Agilent Technologies,E5071C,MY46100001,B.13.30", "TCPIP::vna::5025::SOCKET", True, True),
        ("CMT,M5065,21047001,25.3.1/2", "TCPIP::vna::5025::SOCKET", False, False),
        ("CMT, M5065, 21047001, 25.3.1/2", "TCPIP::vna::hislip0::INSTR", True, False),
    ],
)
def test_keysight_ena_and_copper_mountain(identity, address, binary, ena):
    pack = (lambda z: block(z, 8)) if binary else as_text
    to_binary = ["FORM:DATA REAL", ("FORM:BORD?", "NORM"), "FORM:BORD SWAP"]
    back = [("FORM:BORD?", "SWAP"), "FORM:BORD NORM", ("FORM:DATA?", "REAL"), "FORM:DATA ASC"]
    text = [("FORM:DATA?", "ASC")]
    fetch = ["CALC1:PAR{n}:SEL", "CALC1:SEL:DATA:SDAT?"] if ena else ["SENS1:DATA:CORR? {p}"]
    run(dialogue(
        setup=[
            ("*IDN?", identity), *START,
            ("TRIG:SOUR?", "INT"), "TRIG:SOUR BUS", ("INIT1:CONT?", "1"),
            *text, *to_binary * binary, *ADD_TRACES,
        ],
        modes=[
            ("TRIG:SOUR?", "BUS"), ("INIT1:CONT?", "1"),
            *([back[2], back[0]] if binary else text), *DEFINITIONS,
        ],
        source=SOURCE,
        time=[("SENS1:SWE:TIME?", "0.1")] * ena,
        calibration=[(f"SENS1:CORR:TYPE{n}?", "SOLT2,1,2,0,0") for n in NUMBERS.values()],
        stimulus=[*["CALC1:PAR2:SEL"] * ena, ("SENS1:FREQ:DATA?", pack(F))],
        sweep=["TRIG:SING", DONE],
        fetches=fetches(fetch, pack),
        restore=[
            *REMOVE_TRACES, *(back if binary else text),
            ("INIT1:CONT?", "1"), ("TRIG:SOUR?", "BUS"), "TRIG:SOUR INT", *END,
        ],
        fine=("SYST:ERR?", '+0,"No error"'),
    ), address=address)  # fmt: skip


@pytest.mark.parametrize("vectorstar", [False, True])
def test_anritsu(vectorstar):
    identity, fetch = "ANRITSU,MS46122B,1234567,V2023.9.1,1.0", ["CALC1:PAR{n}:DATA:SDAT?"]
    if vectorstar:
        identity = "100 Connection accepted ANRITSU,MS4647B,1234567,V2023.9.1"
        fetch = ["CALC1:PAR{n}:SEL", "CALC1:DATA:SDAT?"]
    powers = [(f"SOUR1:POW:PORT{port}?", "-10") for port in (1, 2)] * vectorstar
    modes = [("SENS1:HOLD:FUNC?", "HOLD"), ("FORM:DATA?", "REAL"), ("FORM:BORD?", "SWAP")]
    described = run(dialogue(
        setup=[
            ("*IDN?", identity), *START,
            ("SENS1:HOLD:FUNC?", "CONT"), "SENS1:HOLD:FUNC HOLD",
            ("FORM:DATA?", "ASC"), "FORM:DATA REAL", ("FORM:BORD?", "SWAP"), *ADD_TRACES,
        ],
        modes=[*modes, *DEFINITIONS],
        source=[BANDWIDTH, *powers, LINEAR],
        time=[("SENS1:SWE:TIM?", "0.1")] * vectorstar,
        calibration=[("SENS1:CORR:COLL:TYP?", "FULL2")],
        stimulus=[
            *["CALC1:PAR2:SEL"] * vectorstar,
            ("SENS1:FREQ:DATA?", b"#9000000013" + b"1.0E9\n2.000E9"),  # text, though in a block
        ],
        sweep=["TRIG:SING", DONE],
        fetches=fetches(fetch, lambda z: block(z, 9)),
        restore=[
            *REMOVE_TRACES, modes[2], modes[1], "FORM:DATA ASC",
            modes[0], "SENS1:HOLD:FUNC CONT", *END,
        ],
        fine=("SYST:ERR?", "No Error"),
    ))  # fmt: skip
    assert described["identity"].startswith("ANRITSU,")


def test_an_unknown_analyser_is_sent_nothing_more():
    with (
        scripted(ScpiAnalyser, [("*IDN?", "Keysight Technologies,N9918A,1,A.1")]) as analyser,
        pytest.raises(VrcError, match=r"N9918A.*keysight-pna"),
    ):
        analyser.open()


def one_port(label, kind="FOP", seconds="1"):
    """A ZVA that needs no setting, until it sweeps. With no `kind`, it refuses that query."""
    fine, identity = ("SYST:ERR?", '0,"No error"'), ("*IDN?", "Rohde&Schwarz,ZVA24-4Port,1,3.60")
    modes = [
        ("INIT1:CONT?", "OFF"), ("SENS1:SWE:COUN?", "1"), ("FORM?", "REAL,64"),
        ("FORM:BORD?", "SWAP"), ("CALC1:PAR:CAT?", "'vrc1_S33,S33'"),
    ]  # fmt: skip
    before = [*GRID, AVERAGING, *modes, SELECT("S33"), ("CALC1:PAR:SEL?", "'vrc1_S33'"), *SOURCE]
    after = [CORRECTED, SELECT("S33"), ("SENS1:CORR:SST?", label)]
    query = "SENS1:CORR:DATA:PAR? TYPE"
    refusal = [query, identity, ("SYST:ERR?", '-113,"Undefined header"'), fine]
    answer = [(query, kind)] if kind else []
    return [
        identity, *START, *modes, fine, *before, ("SENS1:SWE:TIME?", seconds), *after,
        *(answer or refusal), joined([*before, *after, *answer, fine]),
        *selected([SELECT("S33"), ("CALC1:DATA:STIM?", block(F))]),
    ]  # fmt: skip


ONE_PORT = Plan.turns(1e9, 2e9, 2, angles=1, positions=[(0,)])


@pytest.mark.parametrize(
    ("label", "kind", "codes"),
    [
        ("'Cal'", "FOP", []),
        ("'CAI'", "TOSM", ["calibration-interpolated"]),
        ("'Cal int'", "TOSM", ["calibration-interpolated"]),
        ("'Ca?'", "TOSM", ["calibration-doubtful"]),
        ("'Cav'", "TOSM", ["calibration-not-full"]),
        ("'Cal'", "REFL", ["calibration-not-full"]),
        ("'Cal new'", "TOSM", ["calibration-unknown"]),
        ("'Cal'", None, ["setting-not-checked", "calibration-unknown"]),
    ],
)
def test_only_a_known_full_calibration_passes_in_silence(label, kind, codes):
    with scripted(ScpiAnalyser, one_port(label, kind), ports=[3]) as analyser, collect() as notices:
        analyser.open()
        analyser.configure(ONE_PORT)
    assert [notice.code for notice in notices] == codes


@pytest.mark.parametrize("label", ["'Cal Off'", "'CAL OFF!'", "''"])
def test_a_trace_that_is_not_corrected_is_refused(label):
    with scripted(ScpiAnalyser, one_port(label)[:-4], ports=[3]) as analyser:
        analyser.open()
        with pytest.raises(VrcError, match="does not cover S33"):
            analyser.configure(ONE_PORT)


def test_the_time_out_follows_the_sweep_time_and_a_stray_reply_is_not_taken_for_its_end():
    steps = [*one_port("'CAL'", seconds="40"), "INIT1:IMM", ("*OPC?", "0.125")]
    with scripted(ScpiAnalyser, steps, ports=[3], timeout=5) as analyser:
        analyser.open()
        analyser.configure(ONE_PORT)
        wire = analyser.link._wire
        with pytest.raises(ConnectionError, match=r"0\.125"):
            analyser.sweep()
    assert wire.seconds == 5 + 2 * 40
