"""Emulated motors for the `template` driver. They count steps, so a restart loses their zero."""

import math
import re
from typing import Any

from .motors import DECIMAL, EmulatedMotor


class Stepper(EmulatedMotor):
    """A home-made stepper on a network port."""

    driver = "template"
    limits = (-math.inf, math.inf)

    def table(self) -> dict[str, Any]:
        commands = {"move": "MOVE {target}", "position": "POS?", "busy": "BUSY?", "stop": "STOP"}
        return super().table() | commands | {"reply": "OK"}

    def restart(self) -> None:
        super().restart()
        self.lose_zero()

    def answer(self, line: str) -> str:
        if line == "POS?":
            return f"{self.position():.6f}"
        if line == "BUSY?":
            return str(int(self.busy()))
        if action := {"STOP": self.halt, "HOME": self.home}.get(line):
            action()
            return "OK"
        move = re.fullmatch(rf"MOVE (?=.{{1,20}}$){DECIMAL}", line)
        return "OK" if move and self.seek(float(move[1])) else "ERROR"


class Arduino(Stepper):
    """The same stepper on a serial board, which restarts whenever its port is opened."""

    boot_seconds = 1.5
    greeting = b"Stepper ready\n"

    def table(self) -> dict[str, Any]:
        startup = {"startup": min(10 + 2 * self.clock.pace, 3600), "ready": "ready"}
        return super().table() | startup | {"home": "HOME"}


class Teseq(EmulatedMotor):
    """A Teseq stirrer. Only `?` gets a reply: at rest, angle, needs `INIT`, and error."""

    driver = "template"
    command_ending, reply_ending = b"\r", b" \r"
    limits = (0.0, 360.0)
    first_polls = (True, True)  # the same query is asked for the error, and then for the motion
    _direction = 1
    _needs_init = True

    def table(self) -> dict[str, Any]:
        return super().table() | {
            "line_ending": "\r",
            "move": ["DIR:1", "RMA:{target}"],
            "direction": "forward",
            "endless": True,
            "wraps": True,
            "stop": "STOP",
            "home": "INIT",
            "busy": {"query": "?", "field": 1},
            "idle": "1",
            "position": {"query": "?", "field": 2},
            "zero_lost": {"query": "?", "field": 3, "word": "1"},
            "fault": {"query": "?", "field": 4, "word": "1"},
        }

    def restart(self) -> None:
        super().restart()
        self.lose_zero()

    def lose_zero(self) -> None:
        super().lose_zero()
        self._needs_init = True

    def answer(self, line: str) -> str | None:
        if line == "?":
            at_rest, angle = not self.busy(), self.position()
            return f"{at_rest:d},{angle:.1f},{self._needs_init:d},{self.stalled:d}"
        if line == "STOP":
            self.halt()
        elif line == "INIT":
            self._needs_init = False
            self.home()
        elif line in ("DIR:0", "DIR:1"):
            self._direction = 1 if line == "DIR:1" else -1
        elif (move := re.fullmatch(f"RMA:{DECIMAL}", line)) and not self._needs_init:
            self.seek(float(move[1]), self._direction)
        return None
