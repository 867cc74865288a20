"""Emulated load switches."""

import re
from collections.abc import Sequence
from typing import Any

from vrc.core.errors import VrcError

from .instrument import Clock, Events, Instrument


class Relay(Instrument):
    """A home-made switch, for the `template` driver. Load n is on port n, from 1."""

    own_faults = ("stick",)

    def __init__(self, clock: Clock, loads: Sequence[str]) -> None:
        super().__init__(clock)
        self.loads, self.port = loads, 1

    def events(self) -> Events:
        return {"reset": self.restart}

    def restart(self) -> None:
        super().restart()
        self.port = 1

    def load(self) -> str:
        """The load that is connected. A port that has none counts as the first."""
        return self.loads[self.port - 1 if 1 <= self.port <= len(self.loads) else 0]

    def go_to(self, port: int) -> bool:
        """Go to a port. False if it sticks."""
        self.clock.wait(0.025)
        if self.operate():
            return False
        self.port = port
        return True

    def wiring(self) -> dict[str, Any]:
        """The keys that every switch has in a bench file."""
        ports = {name: port for port, name in enumerate(self.loads, 1)}
        return {"loads": ports, "settle": 0.05 * self.clock.pace}

    def table(self) -> dict[str, Any]:
        commands = {"select": "PORT {value}", "state": "PORT?", "reply": "OK"}
        return {"driver": "template"} | commands | self.wiring()

    def answer(self, line: str) -> str:
        if line == "PORT?":
            return str(self.port)
        found = re.fullmatch(r"PORT ([0-9]{1,4})", line)
        if not found or not 1 <= int(found[1]) <= len(self.loads):
            return "ERROR"
        self.go_to(int(found[1]))  # it has no sensor, so only PORT? shows that it stuck
        return "OK"


class EmulatedMiniCircuits(Relay):
    """The smallest of the RC-1SPDT, RC-1SP4T and RC-1SP6T that holds the loads."""

    greeting = b"\n"
    reply_ending = b"\r\n"

    def __init__(self, clock: Clock, loads: Sequence[str]) -> None:
        super().__init__(clock, loads)
        if len(loads) > 6:
            raise VrcError("A Mini-Circuits switch holds 6 loads. Choose the template switch.")
        self._ways = len(loads) + len(loads) % 2
        self._kind = "SPDT" if self._ways == 2 else f"SP{self._ways}T"

    def table(self) -> dict[str, Any]:
        return {"driver": "mini-circuits"} | self.wiring()

    def answer(self, line: str) -> str:
        line, spdt = line.upper(), self._kind == "SPDT"
        # In a mask, an SPDT has one bit, and the others have one for each port.
        masks = {0: 1, 1: 2} if spdt else {1 << p >> 1: p for p in range(self._ways + 1)}
        queries = {
            "MN?": f"MN=RC-1{self._kind}-A18",
            "SN?": "SN=VRC",
            "FIRMWARE?": "E9",
            "SWPORT?": str(next(mask for mask, port in masks.items() if port == self.port)),
        }
        if not spdt:
            queries[f"{self._kind}A:STATE?"] = str(self.port)
        if line in queries:
            return queries[line]
        if found := re.fullmatch(f"SET{'[AP]' if spdt else 'P'}=([0-9]{{1,3}})", line):
            port = masks.get(int(found[1]))
        elif not spdt and (found := re.fullmatch(f"{self._kind}A:STATE:([0-9])", line)):
            port = int(found[1]) if int(found[1]) <= self._ways else None
        else:
            return "-99 Unrecognized Command"
        return str(int(port is not None and self.go_to(port)))
