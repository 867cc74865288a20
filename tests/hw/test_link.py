import socket
import sys

import numpy as np
import pytest

from tests.hw.rig import Script, block
from vrc import VrcError
from vrc.hw.transport.link import Link
from vrc.hw.transport.visa import VisaWire

GOOD = block(np.array([1.0, 2.0]))


@pytest.mark.parametrize(
    "reply",
    [GOOD[:-3], GOOD + b"x", block(np.ones(3)), b"#0", b"#x", b"#9999999999", "1", "1,two", ""],
)
def test_a_wrong_array_drops_the_connection(reply):
    wires = [Script([("D?", reply)]), Script([("D?", GOOD)])]
    link = Link("here", lambda: wires.pop(0), 1)
    with pytest.raises(ConnectionError, match=r"here, at 'D\?'"):
        link.values("D?", 2, binary=True)
    assert link.values("D?", 2, binary=True).tolist() == [1, 2]


@pytest.mark.parametrize("command", ["A\nB", "A\rB", "A\0", "é"])
def test_a_command_is_one_line(command):
    with pytest.raises(VrcError, match="was not sent"):
        Link("here", lambda: Script([]), 1).write(command)


@pytest.fixture
def deaf():
    """The address of a port that is ours, and on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"TCPIP::127.0.0.1::{held.getsockname()[1]}::SOCKET"


def test_a_refused_connection_names_its_address(deaf):
    link = Link(deaf, lambda: VisaWire(deaf, "pyvisa-py", "\n", 2), 2)
    with pytest.raises(ConnectionError, match=deaf):
        link.query("*IDN?")


def test_without_pyvisa_the_remedy_is_given(monkeypatch, deaf):
    monkeypatch.setitem(sys.modules, "pyvisa", None)
    with pytest.raises(VrcError, match="pip install pyvisa"):
        VisaWire(deaf, "pyvisa-py", "\n", 1)


def test_a_pause_is_kept_between_commands():
    link, waits = Link("here", lambda: Script(["A", "B"]), 1, pause=0.25), []
    link.clock, link.sleep = iter([9, 9, 9.5, 9.625, 9.75, 9.75]).__next__, waits.append
    link.write("A")
    link.write("B")
    assert waits[1] == 0.125
