"""The emulator as a laboratory's own script meets it: bare sockets, and scikit-rf's drivers."""

import socket
import tomllib
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
import skrf
from hypothesis import given
from hypothesis import strategies as st
from skrf.vi.vna.keysight import PNA
from skrf.vi.vna.rohde_schwarz import ZNA

from tests.hw.rig import PLAN, TURN, Client, Toy
from vrc import Plan, State, VrcError, acquire, hw
from vrc.hw.emulator import ANALYSERS, MOTORS, SWITCHES

S = acquire(Toy(), TURN).s  # by angle, then by load


@pytest.fixture
def connect(request):
    def start(device="analyser", **options):
        emulator = hw.Emulator(Toy(), TURN, **options).__enter__()
        request.addfinalizer(emulator.__exit__)
        client = Client(emulator, device, emulator._devices[device].command_ending)
        request.addfinalizer(client.__exit__)
        client.emulator = emulator
        return client

    return start


@pytest.mark.parametrize(("driver", "family"), [(ZNA, "rohde-schwarz"), (PNA, "keysight-pna")])
def test_scikit_rf_fetches_a_sweep(connect, driver, family):
    panel = connect(analyser=family)
    vna = driver(panel.emulator.addresses["analyser"])
    try:
        vna.timeout = 30_000
        vna.ch1.frequency = skrf.Frequency(1.25, 1.75, 21, "GHz")
        network = vna.ch1.get_snp_network()
        vna.check_errors()
    finally:
        vna._resource.close()
    expected = acquire(Toy(), replace(TURN, start=1.25e9, stop=1.75e9, points=21))
    np.testing.assert_allclose(network.f, expected.frequency)
    # Its PNA driver reads Keysight's S11, S21, S12, S22 as if it were row by row.
    s = network.s.transpose(0, 2, 1) if driver is PNA else network.s
    np.testing.assert_array_equal(s, expected.s[0])


def test_short_long_and_compound_forms(connect):
    vna = connect()
    assert vna.ask(":sense1:frequency:start 1.5 GHz;STOP 1800MHZ;*OPC?;star?;:FREQ:STOP?") == (
        "1;1500000000;1800000000"
    )
    assert vna.ask("SENS:BAND:RES 1e3;:SENSe1:BWIDth?;:SWE:POIN MAX;POIN?") == "1000;100001"
    assert vna.ask("CALC:PAR:SDEF 'a;b','S21';CAT?") == "'Trc1,S11,a;b,S21'"
    assert vna.ask("FREQ:STOP 1.2e9;STAR?") == "1199999999"
    assert vna.ask("SYST:ERR?") == '0,"No error"'


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("SENS:FREQU:STAR?", -113),
        ("SENS:FREQ:STAR 1e9;SENS:FREQ:STOP 2e9", -113),
        ("TRIG:SING", -113),
        ("SENS2:FREQ:STAR?", -114),
        ("SENS:FREQ:STAR", -109),
        ("SENS:FREQ:STAR 1,2", -108),
        ("SENS:FREQ:STAR soon", -104),
        ("SENS:SWE:POIN 100002", -222),
        ("SENS:SWE:POIN nan", -222),
        ("CALC:PAR:SDEF 'x','S31'", -222),
        ("CALC:PAR:SEL 'none'", -224),
        ("CALC:DATA:SGR? SDAT", -221),
        ("\xff\xfe?", -113),
    ],
)
def test_a_bad_command_is_queued_as_an_error_and_not_answered(connect, line, code):
    vna = connect()
    vna.write(line)
    assert vna.ask("*STB?") == "4"
    assert vna.ask("SYST:ERR?").startswith(f"{code},")
    assert vna.ask("SYST:ERR?;:SWE:POIN?") == '0,"No error";11'


def test_the_error_queue_and_the_line_are_bounded(connect):
    vna = connect()
    vna.write("\n".join(["NOPE"] * 150))
    assert vna.ask("SYST:ERR:COUN?") == "100"
    assert [vna.ask("SYST:ERR?") for _ in range(100)][-1] == '-350,"Queue overflow"'
    with suppress(ConnectionError):  # hung up on, either way
        assert vna.ask("*IDN?" + " " * 5000) == ""
    with Client(vna.emulator, "analyser") as again:
        assert again.ask("*OPC?") == "1"


@pytest.mark.parametrize(
    ("family", "setup", "query", "kind", "header"),
    [
        ("rohde-schwarz", "FORM REAL", "CALC:DATA? SDAT", "<f4", b"#288"),
        ("rohde-schwarz", "FORM REAL,64;:FORM:BORD NORM", "CALC:DATA? SDAT", ">f8", b"#3176"),
        ("keysight-pna", "FORM REAL,64", "CALC:DATA? SDATA", ">f8", b"#3176"),
        ("keysight-ena", "FORM:DATA REAL", "CALC:DATA:SDAT?", ">f8", b"#6000176"),
        ("keysight-ena", "FORM:DATA REAL32", "CALC:SEL:DATA:SDAT?", ">f4", b"#6000088"),
        ("anritsu-shockline", "FORM:DATA REAL", "CALC1:PAR1:DATA:SDAT?", "<f8", b"#9000000176"),
    ],
)
def test_each_family_has_its_own_binary_form(connect, family, setup, query, kind, header):
    vna = connect(analyser=family)
    vna.write(setup)
    found, payload = vna.block(query)
    assert found == header
    np.testing.assert_array_equal(
        np.frombuffer(payload, kind).astype(float).view(complex), S[0, :, 0, 0]
    )


def numbers(text):
    return np.array(text.split(","), np.float32)


def test_each_family_has_its_own_order_of_parameters(connect):
    s11, s12, s21, s22 = S[0].reshape(11, 4).T
    znb = connect()
    for query in ("CALC:PAR:DEF:SGR 1,2;:CALC:DATA:SGR? SDAT", "CALC:DATA:CALL? SDAT"):
        np.testing.assert_array_equal(numbers(znb.ask(query)).view("c8"), np.r_[s11, s12, s21, s22])
    pna = connect(analyser="keysight-pna")
    pna.write("MMEM:STOR:TRAC:FORM:SNP RI;:CALC:PAR:EXT 'a',S21")
    runs = numbers(pna.ask("CALC1:DATA:SNP:PORTS? '1,2'")).reshape(9, 11)
    np.testing.assert_array_equal(runs[1::2] + 1j * runs[2::2], [s11, s21, 0 * s12, 0 * s22])


def test_the_quirks_of_anritsu_and_copper_mountain(connect):
    anritsu = connect(analyser="anritsu-vectorstar")
    assert anritsu.ask("*IDN?").startswith("100 Connection accepted ANRITSU,MS4647B,")
    assert anritsu.ask("SYST:ERR?") == "No Error"
    header, text = anritsu.block(":SENS1:FREQ:DATA?")
    assert (header[:2], len(numbers(text.decode()))) == (b"#9", 11)
    cmt = connect(analyser="copper-mountain")
    cmt.write("FORM:DATA REAL")
    assert cmt.ask("SYST:ERR?").startswith("-224")
    np.testing.assert_array_equal(
        numbers(cmt.ask("SENS1:DATA:CORR? S21")).view("c8"), S[0, :, 1, 0]
    )


def test_the_stirrer_and_switch_change_the_sweep_but_not_one_that_is_held(connect):
    vna = connect()

    def s11():
        return numbers(vna.ask("CALC:DATA? SDAT")).view("c8").tolist()

    with Client(vna.emulator, "stirrer") as stirrer, Client(vna.emulator, "switch") as switch:
        assert stirrer.ask("LD 90 DG NP GO") == "1"
        assert s11() == S[2, :, 0, 0].tolist()
        vna.ask("INIT:CONT OFF;IMM;*OPC?")
        assert (switch.file.readline(), switch.ask("SETA=1")) == (b"\n", "1")
        assert s11() == S[2, :, 0, 0].tolist()
        vna.write("INIT")
        assert s11() == S[3, :, 0, 0].tolist()


def test_a_reset_loses_the_correction(connect):
    assert connect().ask("CORR:SST?;*RST;SST?;:SWE:POIN?") == "'CAL';'';201"


@pytest.mark.parametrize(
    ("motors", "dialogue"),
    [
        ("innco", "LD 1 DV>1|LD 7 DV>E - D|LD 9 DG>1|NP>1|GO>1|BU>1|BU>0|CP>9.0|WHAT>E - S"),
        ("maturo", "LD 9.5 DG NP GO|BU>0    |BU>1    |BU>0    |RP>9.50 |LD 401 DG NP GO>E - V"),
        ("ets-lindgren", "SK 9.4|*OPC?>0|*OPC?>1|CP?>9|N2|CP?>9.4|WHAT|*ESR?>32"),
        ("emcenter", "2A:SK 9>OK|2ACP?>9.0|2ASK 999>ERROR 6|2ASK x>ERROR 5|2AWHAT>ERROR 3"),
    ],
)
def test_each_motor_speaks_its_own_language(connect, motors, dialogue):
    motor = connect("stirrer", motors=motors)
    for command, _, reply in (step.partition(">") for step in dialogue.split("|")):
        if reply:
            assert motor.ask(command) == reply
        else:
            motor.write(command)


def test_in_real_time_a_motor_can_be_stopped_on_its_way(connect):
    motor = connect("stirrer", pace=100)
    motor.ask("LD 350 DG NP GO")
    assert [motor.ask("BU") for _ in range(3)] == ["1"] * 3
    assert (motor.ask("ST"), motor.ask("BU")) == ("1", "0")
    assert float(motor.ask("CP")) < 350


def test_a_late_reply_answers_the_next_query(connect):
    vna = connect(faults=["analyser:late:1"])
    vna.write("CALC:DATA? SDAT")
    assert len(numbers(vna.ask("*OPC?"))) == 22


DEVICES = [
    device
    for analyser, motors, switch in zip([*ANALYSERS] * 2, MOTORS, [*SWITCHES] * 4, strict=False)
    for device in hw.Emulator(
        Toy(), TURN, analyser=analyser, motors=motors, switch=switch
    )._devices.values()
]
WORDS = "SENS CALC1 PAR9 DATA FREQ SPAN SDAT SEL DEF *RST LD DG NP GO SK 2A SETA= PORT 1e999 -1 0 ²"


@given(st.lists(st.sampled_from([*WORDS.split(), *" :;?,'\"#"]), min_size=1, max_size=8))
def test_no_line_breaks_an_instrument(words):
    for device in DEVICES:
        assert isinstance(device.answer("".join(words)), str | bytes | None)


def test_any_name_of_a_load_survives_the_bench_file():
    names = ['a"b\\', "line\nbreak", "Ω\x7f\u2028😀"]
    with hw.Emulator(Toy(), Plan(1e9, 2e9, 2, [State(load=name) for name in names])) as emulator:
        assert list(tomllib.loads(emulator.bench_toml())["switch"]["loads"]) == names
        assert all("::127.0.0.1::" in address for address in emulator.addresses.values())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"analyser": "pna"}, "'pna' is not known.*keysight-pna"),
        ({"faults": ["drop"]}, "DEVICE:KIND:N"),
        ({"faults": ["stirer:drop:1"]}, "Did you mean 'stirrer'"),
        ({"faults": ["switch:stall:1"]}, "no fault 'stall'.*stick"),
        ({"ports": {"vna": 1}}, "'vna' is not known"),
        ({"host": ""}, "host is empty"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(VrcError, match=message):
        hw.Emulator(Toy(), PLAN, **options)


def test_a_fixed_port_is_used_if_it_is_free():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        emulator = hw.Emulator(Toy(), TURN, ports={"switch": taken.getsockname()[1]})
        with pytest.raises(VrcError, match="Cannot listen"), emulator:
            pass
        assert emulator.addresses == {}
        port = taken.getsockname()[1]
    with emulator:  # now that the port is free
        assert emulator.addresses["switch"] == f"TCPIP::127.0.0.1::{port}::SOCKET"
