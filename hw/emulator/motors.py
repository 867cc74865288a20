"""Emulated motors: one shaft, with the commands of each maker's controller."""

import math
import re
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from .instrument import Clock, Events, Instrument

SPEED = 6.0
"""Degrees a second, in real time."""
LOWEST, HIGHEST = -200.0, 400.0
JOG = 17.0
"""The degrees by which the fault `jog` moves the shaft."""
DECIMAL = r"([-+]?(?:\d+\.?\d*|\.\d+))"


class EmulatedMotor(Instrument):
    """A shaft that turns at a steady speed, and a counter that may lose its zero."""

    own_faults = ("stall", "reset")
    driver: str
    first_polls: tuple[bool, ...] = (True,)
    """Its first answers about being busy after a start, however short the move."""
    limits = (LOWEST, HIGHEST)
    backlash = 0.0
    """The degrees by which the shaft stays behind the counter after a backward move."""

    def __init__(self, clock: Clock) -> None:
        super().__init__(clock)
        self._travel = (0.0, 0.0, 0.0)  # from, to and since when; read by the analyser's thread
        self._polls: list[bool] = []
        self._offset = 0.0  # the shaft's angle when the counter is at zero
        self._wraps = False
        self.reversals = 0
        self.backward = self.stalled = False

    def table(self) -> dict[str, Any]:
        pace = self.clock.pace
        return {"driver": self.driver, "settle": 0.5 * pace, "speed": SPEED / (pace or 1e-4)}

    def events(self) -> Events:
        return {"zero": self.lose_zero, "jog": lambda: self._rest_at(self._counter() + JOG)}

    def position(self) -> float:
        """The angle that the controller reports, in degrees."""
        return self._counter() % 360 if self._wraps else self._counter()

    def shaft(self) -> float:
        """The angle that the chamber sees, from 0 to 360 degrees."""
        return round(self._counter() + self._offset + self.backlash * self.backward, 6) % 360

    def seek(self, target: float, direction: int = 0) -> bool:
        """Start a move, in a forced direction if that is ±1. False if it is beyond the limits."""
        if not self.limits[0] <= target <= self.limits[1]:
            return False
        here, fault = self.position(), self.operate()
        self._wraps = bool(direction)
        if direction:
            target = here + direction * (direction * (target - here) % 360)
        if target != here and self.backward != (target < here):
            self.backward, self.reversals = target < here, self.reversals + 1
        self._travel = (here, (here + target) / 2 if fault else target, time.monotonic())
        self._polls, self.stalled = list(self.first_polls), fault == "stall"
        if fault == "reset":
            self._rest_at(self._travel[1])
            self.restart()
        return True

    def halt(self) -> None:
        """Stop where it is."""
        self._rest_at(self._counter())

    def lose_zero(self) -> None:
        """Set the counter to zero, and leave the shaft where it is."""
        self._offset += self._counter()
        self._rest_at(0.0)

    def home(self) -> None:
        """Drive to the reference mark, and set the counter to zero there."""
        self._travel = ((self._counter() + self._offset) % 360, 0.0, time.monotonic())
        self._offset, self._polls, self.stalled = 0.0, list(self.first_polls), False

    def busy(self) -> bool:
        """Answer one poll."""
        if self._polls:
            return self._polls.pop(0)
        return self.stalled or self._counter() != self._travel[1]

    def _counter(self) -> float:
        start, end, began = self._travel
        reach = (
            (time.monotonic() - began) * SPEED / self.clock.pace if self.clock.pace else math.inf
        )
        return end if reach >= abs(end - start) else start + math.copysign(reach, end - start)

    def _rest_at(self, angle: float) -> None:
        self._travel, self._polls, self.stalled = (angle, angle, 0.0), [], False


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
        elif move := re.fullmatch(rf"(?:LD +{DECIMAL} +DG)? *(NP)? *(GO)?", line):
            self._loaded = float(move[1] or self._loaded)
            self._new = self._loaded if move[2] else self._new
            if move[3] and not self.seek(self._new):
                return "E - V"
        elif line != "LO":
            return "E - S"
        return ""


class EmulatedMaturo(EmulatedInnco):
    """NCD. Settings have no reply, and just after a start it still reports that it is idle."""

    driver = "maturo"
    identity = "maturo,NCD_VRC"
    first_polls = (False, True)
    longest_command = 32
    _lost_power = False

    def answer(self, line: str) -> str | None:
        if self._lost_power:
            self._lost_power = False
            return "E - P"
        reply = super().answer(line) if len(line) <= self.longest_command else "E - S"
        return reply and reply.ljust(5)

    def restart(self) -> None:
        super().restart()
        self._lost_power = True

    def place(self) -> str:
        return f"{self.position():.0f}"

    def done(self) -> None:
        return None


class MaturoFcu(EmulatedMaturo):
    """FCU, as its public clients address it: every line ends with NUL."""

    identity = "maturo,FCU_VRC"
    command_ending = reply_ending = b"\0"

    def table(self) -> dict[str, Any]:
        return super().table() | {"line_ending": "\0"}


class Ets2090(EmulatedMotor):
    """Model 2090. Settings have no reply. It does not move while an error has not been read."""

    driver = "ets-lindgren"
    identity = "EMCO,2090-TT,VRC,REV 3.11"
    decimals = 0
    errors = 0
    _STALLED = 4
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
            "DIR?": lambda: str(int(np.sign(self._travel[1] - self._counter()))),
            "ERR?": self._read_errors,
        }
        if line in queries:
            return queries[line]()
        if seek := re.fullmatch(rf"SK([PN]?) *{DECIMAL}", line):
            target, direction = float(seek[2]), {"": 0, "P": 1, "N": -1}[seek[1]]
            if not self.errors and not self.seek(target, direction):
                return 6 if target > 0 else 7
            self.errors |= self._STALLED * self.stalled
        elif line == "ST":
            self.halt()
        elif line in ("N1", "N2"):
            self.decimals = int(line[1]) - 1
        else:
            return 5 if line.startswith("SK") else 3
        return 0

    def _read_errors(self) -> str:
        errors, self.errors = self.errors, 0
        return str(errors)

    def _read_events(self) -> str:
        events, self._events = self._events, 0
        return str(events)


class EmCenter(Ets2090):
    """EMCenter, with the shaft on port A of slot 2. Lines end with CR, and settings get a reply."""

    identity = "ETS-Lindgren, EMControl 7006-001, VRC"
    command_ending = reply_ending = b"\r"
    decimals = 1

    def table(self) -> dict[str, Any]:
        return super().table() | {"axis": "2A"}

    def answer(self, line: str) -> str:
        command = re.fullmatch(r"2A:?(.*)|(\*IDN\?)", line.upper())
        reply = self.run(command[2] or command[1]) if command else 3
        return reply if isinstance(reply, str) else f"ERROR {reply}" if reply else "OK"
