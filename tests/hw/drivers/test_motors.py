"""The exact dialogue with each motor controller, with no emulator."""

import pytest

from tests.hw.rig import scripted
from vrc import VrcError, VrcWarning
from vrc.hw.drivers.ets_lindgren import EtsLindgren
from vrc.hw.drivers.innco import Innco, Maturo
from vrc.hw.drivers.templates import TemplateMotor


def test_innco_reads_a_reply_to_every_command():
    select = ("LD 1 DV", "1")
    steps = [
        ("*IDN?", "inncoCO3000/1234/1.02.62"), select, ("CP", "0.0"),
        select, ("CL", "-200"), ("WL", "400"),
        select, ("CP", "0.0"), select, ("LD 45.0 DG NP GO", "45.0"),
        ("BU", "1"), ("CP", "44.8"), ("BU", "0"), ("CP", "45.1"), ("CP", "45.2"),
        select, ("ST", "1"), ("BU", "0"),
    ]  # fmt: skip
    with scripted(Innco, steps, axis=1, settle=0) as motor:
        motor.open()
        motor.check({0, 355})
        assert motor.move(45) == 45.2
        motor.stop()


def test_maturo_is_not_believed_idle_until_it_has_been_busy():
    steps = [
        ("*IDN?", "maturo,NCD_266"), "LD 3 DV", ("RP", "10.00"),
        "LD 3 DV", ("RP", "10.00"), "LD 3 DV", "LD 10.3 CM NP GO",
        ("BU", "0    "), ("RP", "10.00"), ("BU", "1    "), ("RP", "10.10"),
        ("BU", "0    "), ("RP", "10.30"), ("RP", "10.30"),
        "LD 3 DV", "ST", ("BU", "0    "),
    ]  # fmt: skip
    with scripted(Maturo, steps, axis=3, settle=0, unit="cm") as motor:
        motor.start_seconds *= 60  # however slow this machine is
        motor.open()
        assert motor.move(10.3) == 10.3
        motor.stop()


@pytest.mark.parametrize(("reply", "cause"), [("E - V", "bad value"), ("E-P  ", "power was lost")])
def test_a_maturo_error_comes_with_the_next_query(reply, cause):
    steps = ["LD 1 DV", ("RP", "0"), "LD 1 DV", "LD 500.0 DG NP GO", ("BU", reply)]
    with scripted(Maturo, steps, axis=1) as motor, pytest.raises(VrcError, match=cause):
        motor.move(500)


def test_a_plan_past_the_limits_is_refused_before_any_move():
    steps = [("LD 1 DV", "1"), ("CL", "-180"), ("WL", "180")]
    with scripted(Innco, steps, axis=1) as motor, pytest.raises(VrcError, match="-180 and 180"):
        motor.check({0, 355})


def test_ets_2090_is_polled_through_a_reversal_and_past_zero():
    steps = [
        ("*IDN?", "EMCO,2090-TT,0,REV 3.11"), ("ERR?", "0"), "N2", ("CP?", "20.0"),
        ("CP?", "20.0"), "SK 0.0",
        ("ERR?", "0"), ("*OPC?", "0"), ("CP?", "15.0"),
        ("ERR?", "0"), ("*OPC?", "1"), ("CP?", "3.0"),
        ("ERR?", "0"), ("*OPC?", "1"), ("CP?", "359.9"), ("CP?", "359.9"),
        "ST", ("CP?", "359.9"),
    ]  # fmt: skip
    with scripted(EtsLindgren, steps, settle=0) as motor:
        motor.open()
        assert motor.move(0) == 359.9
        motor.stop()


@pytest.mark.parametrize("axis", ["2A", "2A:"])
def test_emcenter(axis):
    steps = [
        ("*IDN?", "ETS-Lindgren, EMControl"), ("ERR?", "4"), ("CP?", "0.0"),
        ("CP?", "0.0"), ("SK 5.0", "OK"),
        ("ERR?", "0"), ("*OPC?", "1"), ("CP?", "5.0 DEGREES"), ("CP?", "5.1"),
        ("CP?", "5.1"), ("SK 900.0", "ERROR 6"),
        ("CP?", "5.1"), ("SK 10.0", "OK"), ("ERR?", "36"),
    ]  # fmt: skip
    with scripted(EtsLindgren, [(axis + c, r) for c, r in steps], axis=axis, settle=0) as motor:
        with pytest.warns(VrcWarning, match="was stalled earlier"):
            motor.open()
        assert motor.move(5) == 5.1
        with pytest.raises(VrcError, match="ERROR 6"):
            motor.move(900)
        with pytest.raises(VrcError, match="stalled and at a hard limit"):
            motor.move(10)


def test_a_template_scales_to_steps_and_back():
    steps = [
        ("ID", "stepper 7"), ("G90", "ok"), ("POS", "X:0"),
        ("POS", "X:0"), ("G0 X450", "ok"), ("GO 450.00", "OK"),
        ("?", "<Run>"), ("POS", "X:449"), ("?", "<Idle|0>"), ("POS", "X:451"), ("POS", "X:451"),
        ("!", "ok"), ("POS", "X:451"), ("G0 X0", "error: not ok2"),
    ]  # fmt: skip
    keys = {"move": ["G0 X{target}", "GO {target:.2f}"], "position": "POS", "stop": "!"}
    keys |= {"busy": "?", "idle": "Idle", "reply": "ok", "setup": "G90", "identify": "ID"}
    with scripted(TemplateMotor, steps, scale=10, settle=0, **keys) as motor:
        motor.open()
        assert motor.move(45) == 45.1
        motor.stop()
        with pytest.raises(VrcError, match="not 'ok'"):
            motor.move(0)


def test_a_template_with_only_a_position_waits_until_that_rests():
    steps = [("P", "0"), "M 5", *[("P", x) for x in ("4.6", "4.9", "5", "5", "5")]]
    with scripted(TemplateMotor, steps, move="M {target}", position="P", settle=0) as motor:
        assert motor.move(5) == 5


def test_a_template_that_only_replies_on_arrival_has_no_angle_to_record():
    with scripted(
        TemplateMotor, [("M 100", "done")], move="M {target}", reply="done", settle=0
    ) as m:
        assert m.move(100) is None
        assert m.link._wire.seconds > m.options.move_time


@pytest.mark.parametrize(
    ("polls", "keys", "message"),
    [
        ([("B", "0"), ("P", "2")] * 7, {"stall_time": 1e-3}, "stalled at 2 deg"),
        ([("B", "0"), ("P", "5"), ("P", "7")], {}, "drifted at 7 deg"),
    ],
)
def test_a_motor_that_is_not_where_it_should_be(polls, keys, message):
    keys = {"move": "M {target}", "position": "P", "busy": "B", "settle": 0, **keys}
    with (
        scripted(TemplateMotor, [("P", "0"), "M 5", *polls], **keys) as motor,
        pytest.raises(VrcError, match=message),
    ):
        motor.move(5)


def test_an_innco_is_not_driven_as_a_maturo():
    steps = [("*IDN?", "inncoCO3000/1234/1.02.62")]
    with scripted(Maturo, steps, axis=1) as motor, pytest.raises(VrcError, match='= "innco"'):
        motor.open()


def test_a_teseq_stirrer_has_its_angle_in_the_second_field():
    def status(reply, times):
        return [("?", reply)] * times

    steps = [
        *status("1,0.0,1,0", 2), "INIT",  # not initialised
        *status("0,0.0,1,0", 3), *status("1,0.0,0,0", 5),
        "DIR:1", "RMA:45", *status("0,12.5,0,0", 3), *status("1,45.1,0,0", 4),
        ("?", "1"),
    ]  # fmt: skip
    keys = {"move": ["DIR:1", "RMA:{target:.0f}"], "home": "INIT", "idle": "1", "settle": 0}
    keys |= {"busy": {"query": "?", "field": 1}, "position": {"query": "?", "field": 2}}
    keys |= {"zero_lost": {"query": "?", "field": 3, "word": 1}}
    keys |= {"fault": {"query": "?", "field": 4, "word": 1}}
    with scripted(TemplateMotor, steps, **keys) as motor:
        assert motor.move(45) == 45.1
        with pytest.raises(ConnectionError, match="the reply was '1'"):
            motor.position()


@pytest.mark.parametrize(
    ("driver", "keys", "expected"),
    [
        (Maturo, {"address": "TCPIP::fcu::200::SOCKET", "axis": 1}, ("\0", 0.1, 0)),
        (Maturo, {"address": "TCPIP::fcu::200::SOCKET", "axis": 1, "pause": 0}, ("\0", 0, 0)),
        (Maturo, {"address": "GPIB0::7::INSTR", "axis": 1}, ("\n", 0, 0)),
        (EtsLindgren, {"address": "GPIB0::7::INSTR", "axis": "2A"}, ("\r", 0, 0)),
        (EtsLindgren, {"address": "GPIB0::7::INSTR"}, ("\n", 0, 0)),
        (TemplateMotor, {"address": "ASRL3", "move": "{target}", "reply": "ok"}, ("\n", 0, 2.5)),
    ],
)
def test_the_usual_line_ending_pause_and_start_up(driver, keys, expected):
    options = driver.table.from_dict(keys)
    assert (options.line_ending, options.pause, options.startup) == expected


def test_a_stop_that_has_no_reply_is_confirmed_by_a_query():
    keys = {"move": "M {target}", "position": "P", "stop": "S"}
    with scripted(TemplateMotor, ["S", "P"], **keys) as motor, pytest.raises(ConnectionError):
        motor.stop()
