"""Emulated motors: one shaft, in each controller's language."""

import math
import re
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from .instrument import Clock, Instrument

SPEED = 6.0
"""Degrees a second, in real time."""
LOWEST, HIGHEST = -200.0, 400.0

_DECIMAL = r"([-+]?(?:\d+\.?\d*|\.\d+))"


class EmulatedMotor(Instrument):
    """A shaft that turns at a steady speed. A stall leaves it pushing, half way to its target."""

    own_fault = "stall"
    driver: str
    first_polls: tuple[bool, ...] = (True,)
    """What it first says about being busy after a start, however short the move."""

    def __init__(self, clock: Clock) -> None:
        super().__init__(clock)
        self._travel = (0.0, 0.0, 0.0)  # from, to and since when; read by the analyser's thread
        self._polls: list[bool] = []
        self.stalled = False

    def table(self) -> dict[str, Any]:
        pace = self.clock.pace
        return {"driver": self.driver, "settle": 0.5 * pace, "speed": SPEED / (pace or 1e-4)}

    def position(self) -> float:
        """Where it is now, in degrees."""
        start, end, began = self._travel
        reach = (
            (time.monotonic() - began) * SPEED / self.clock.pace if self.clock.pace else math.inf
        )
        return end if reach >= abs(end - start) else start + math.copysign(reach, end - start)

    def seek(self, target: float) -> bool:
        """Start a move. False if the target is past the limits."""
        if not LOWEST <= target <= HIGHEST:
            return False
        here, self.stalled = self.position(), self.operate()
        self._travel = (here, (here + target) / 2 if self.stalled else target, time.monotonic())
        self._polls = list(self.first_polls)
        return True

    def halt(self) -> None:
        """Stop where it is."""
        here = self.position()
        self._travel, self._polls, self.stalled = (here, here, 0.0), [], False

    def busy(self) -> bool:
        """Answer one poll."""
        if self._polls:
            return self._polls.pop(0)
        return self.stalled or self.position() != self._travel[1]


class EmulatedInnco(EmulatedMotor):
    """CO3000, with the shaft as device 1. Every command has a reply."""

    driver = "innco"
    identity = "inncoCO3000/VRC/1.02.62"
    _loaded = _new = 0.0
    _speed = "8"

    def table(self) -> dict[str, Any]:
        return super().table() | {"axis": 1}

    def answer(self, line: str) -> str | None:
        queries: dict[str, Callable[[], str]] = {
            "*IDN?": lambda: self.identity,
            "*OPT?": lambda: ",".join(["0", "DT1", *"0" * 14]),
            "BU": lambda: str(int(self.busy())),
            "CP": self.place,
            "RP": lambda: f"{self.position():.2f}",
            "WL": lambda: f"{HIGHEST:.0f}",
            "CL": lambda: f"{LOWEST:.0f}",
            "SP": lambda: self._speed,
        }
        if line in queries:
            return queries[line]()
        return self._command(line) or self.done()

    def place(self) -> str:
        return f"{self.position():.1f}"

    def done(self) -> str | None:
        """The reply to a setting that worked."""
        return "1"

    def _command(self, line: str) -> str:
        """Carry out a setting, and give its error, if any."""
        if line in ("ST", "ES"):
            self.halt()
        elif device := re.fullmatch(r"LD +(\w+) +DV", line):
            return "" if device[1] in ("1", "DT1") else "E - D"
        elif speed := re.fullmatch(r"LD +([1-8]) +SP", line):
            self._speed = speed[1]
        elif move := re.fullmatch(rf"(?:LD +{_DECIMAL} +DG)? *(NP)? *(GO)?", line):
            self._loaded = float(move[1] or self._loaded)
            self._new = self._loaded if move[2] else self._new
            if move[3] and not self.seek(self._new):
                return "E - V"
        elif line != "LO":
            return "E - S"
        return ""


class EmulatedMaturo(EmulatedInnco):
    """NCD. Settings have no reply, and just after a start it still claims to be idle."""

    driver = "maturo"
    identity = "maturo,NCD_VRC"
    first_polls = (False, True)

    def answer(self, line: str) -> str | None:
        reply = super().answer(line) if len(line) <= 32 else "E - S"
        return reply and reply.ljust(5)

    def place(self) -> str:
        return f"{self.position():.0f}"

    def done(self) -> None:
        return None


class Ets2090(EmulatedMotor):
    """Model 2090. Settings have no reply, and an unknown command only sets a status bit."""

    driver = "ets-lindgren"
    identity = "EMCO,2090-TT,VRC,REV 3.11"
    decimals = 0
    _events = 0

    def answer(self, line: str) -> str | None:
        reply = self.run(line.upper())
        if isinstance(reply, int):
            self._events |= {0: 0, 3: 32}.get(reply, 16)
            return None
        return reply

    def run(self, line: str) -> str | int:
        """A query's reply, or a setting's error number."""
        queries: dict[str, Callable[[], str]] = {
            "*IDN?": lambda: self.identity,
            "*OPC?": lambda: str(int(not self.busy())),
            "*ESR?": self._read_events,
            "CP?": lambda: f"{self.position():.{self.decimals}f}",
            "DIR?": lambda: str(int(np.sign(self._travel[1] - self.position()))),
            "ERR?": lambda: "4" if self.stalled else "0",
        }
        if line in queries:
            return queries[line]()
        if seek := re.fullmatch(rf"SK[PN]? *{_DECIMAL}", line):
            return 0 if self.seek(target := float(seek[1])) else 6 if target > 0 else 7
        if line == "ST":
            self.halt()
        elif line in ("N1", "N2"):
            self.decimals = int(line[1]) - 1
        else:
            return 5 if line.startswith("SK") else 3
        return 0

    def _read_events(self) -> str:
        events, self._events = self._events, 0
        return str(events)


class EmCenter(Ets2090):
    """EMCenter, with the shaft on port A of slot 2. Settings are answered."""

    identity = "ETS-Lindgren, EMControl 7006-001, VRC"
    decimals = 1

    def table(self) -> dict[str, Any]:
        return super().table() | {"axis": "2A"}

    def answer(self, line: str) -> str:
        command = re.fullmatch(r"2A:?(.*)|(\*IDN\?)", line.upper())
        reply = self.run(command[2] or command[1]) if command else 3
        return reply if isinstance(reply, str) else f"ERROR {reply}" if reply else "OK"


class Stepper(EmulatedMotor):
    """A home-made stepper, for the `template` driver."""

    driver = "template"

    def table(self) -> dict[str, Any]:
        commands = {"move": "MOVE {target}", "position": "POS?", "busy": "BUSY?", "stop": "STOP"}
        return super().table() | commands | {"reply": "OK"}

    def answer(self, line: str) -> str:
        if line == "POS?":
            return f"{self.position():.6f}"
        if line == "BUSY?":
            return str(int(self.busy()))
        if line == "STOP":
            self.halt()
            return "OK"
        move = re.fullmatch(rf"MOVE {_DECIMAL}", line)
        return "OK" if move and self.seek(float(move[1])) else "ERROR"
