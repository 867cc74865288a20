"""The exact dialogue with each switch, with no emulator."""

import pytest

from tests.hw.rig import scripted
from vrc import VrcError
from vrc.hw.drivers.mini_circuits import MiniCircuits
from vrc.hw.drivers.templates import TemplateSwitch


def greet(model):
    return [("MN?", f"\nMN={model}\r"), ("SN?", "SN=11501120025\r")]


def test_two_spdts_in_cascade():
    steps = [
        *greet("RC-2SPDT-A18"),
        ("SETA=1", "1"), ("SWPORT?", "3"), ("SETB=0", "1"), ("SWPORT?", "1"),
        ("SETA=0", "1"), ("SWPORT?", "0"),
    ]  # fmt: skip
    with scripted(MiniCircuits, steps, loads={"open": 1, "short": {"A": 2, "B": 1}}) as switch:
        switch.open()
        switch.check({"open", "short"})
        switch.select("short")
        switch.select("open")
    assert switch.describe()["identity"] == "Mini-Circuits,RC-2SPDT-A18,11501120025"


@pytest.mark.parametrize(("reply", "state"), [("0", "3"), ("1", "1")])
def test_an_sp4t_is_read_back(reply, state):
    steps = [*greet("RC-1SP4T-A18"), ("SP4TA:STATE:3", "1"), ("SP4TA:STATE?", "3")]
    steps += [("SP4TA:STATE:3", reply), ("SP4TA:STATE?", state)]
    with scripted(MiniCircuits, steps, loads={"match": 3}, settle=0) as switch:
        switch.open()
        switch.select("match")
        with pytest.raises(OSError, match="failed to go to port 3"):
            switch.select("match")


@pytest.mark.parametrize(
    ("loads", "message"),
    [({"open": 3}, "port 3 of switch A"), ({"open": {"B": 1}}, "switch B"), ({"opn": 1}, "'opn'")],
)
def test_a_load_that_the_box_does_not_have(loads, message):
    with scripted(MiniCircuits, greet("RC-1SPDT-A18"), loads=loads) as switch:
        switch.open()
        with pytest.raises(VrcError, match=message):
            switch.check({"open"})


def test_a_template_sends_the_value_and_never_the_name():
    steps = ["ROUT:OPEN:ALL", "ROUT:CLOS (@101)", ("WAY?", "101")] * 2
    steps[-1] = ("WAY?", "1010")
    keys = {"select": ["ROUT:OPEN:ALL", "ROUT:CLOS (@{value})"], "state": "WAY?", "settle": 0}
    with scripted(TemplateSwitch, steps, loads={"a;*RST\n{0}": 101}, **keys) as switch:
        switch.select("a;*RST\n{0}")
        with pytest.raises(OSError, match="failed to go to 101"):
            switch.select("a;*RST\n{0}")


def test_a_switch_that_cannot_be_read_is_not_trusted_after_a_disconnection():
    with scripted(TemplateSwitch, ["R 1"], select="R {value}", loads={"open": 1}) as switch:
        switch.select("open")
        assert switch.in_place()
        switch.link.close()
        assert not switch.in_place()
