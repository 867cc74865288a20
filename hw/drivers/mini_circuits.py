"""Mini-Circuits RC switch boxes, over their telnet port."""

import re
from collections.abc import Collection, Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from vrc.core.errors import VrcError

from .base import LineEnding, SwitchDriver, SwitchOptions

Way = Annotated[
    Mapping[Literal["A", "B", "C", "D", "E", "F", "G", "H"], Annotated[int, Field(ge=0, le=8)]],
    Field(min_length=1),
    BeforeValidator(lambda way: way if isinstance(way, Mapping) else {"A": way}),
]


class MiniCircuitsOptions(SwitchOptions):
    """A load's way is a port of switch A, or a port for each of several switches."""

    loads: Mapping[str, Way]
    line_ending: LineEnding = "\r\n"


class MiniCircuits(SwitchDriver[MiniCircuitsOptions]):
    """SPDT, SP4T and SP6T models. Every setting is read back."""

    table = MiniCircuitsOptions

    def open(self) -> None:
        model = self.link.query("MN?", skip_to="MN=").partition("MN=")[2]
        self.identity = f"Mini-Circuits,{model},{self._ask('SN?').removeprefix('SN=')}"
        if not (kind := re.search(r"(\d?)(SP[D468]T)", model)):
            raise VrcError(f'{model!r} is not an SPDT, SP4T or SP6T box. Use driver = "template".')
        self._switches, self._kind = "ABCDEFGH"[: int(kind[1] or 8)], kind[2]

    def check(self, targets: Collection[str]) -> None:
        super().check(targets)
        ports = (1, 2) if self._kind == "SPDT" else range(int(self._kind[2]) + 1)
        for load in targets:
            for switch, port in self.options.loads[load].items():
                if switch not in self._switches or port not in ports:
                    raise VrcError(
                        f"the load {load!r} is on port {port} of switch {switch}, "
                        f"which {self.identity} does not have."
                    )

    def connect(self, way: Any) -> None:
        for switch, port in way.items():
            if self._kind == "SPDT":
                reply = self._ask(f"SET{switch}={port - 1}")
            else:
                reply = self._ask(f"{self._kind}{switch}:STATE:{port}")
            now = self._port(switch)
            if reply != "1" or now != port:
                self.link.close()
                raise OSError(
                    f"{self.link.address}: switch {switch} failed to go to port {port} "
                    f"(it answered {reply!r} and is on port {now})"
                )

    def is_connected(self, way: Any) -> bool:
        return all(self._port(switch) == port for switch, port in way.items())

    def _port(self, switch: str) -> int:
        if self._kind == "SPDT":
            return 1 + (round(self.link.number("SWPORT?")) >> self._switches.index(switch) & 1)
        return round(self.link.number(f"{self._kind}{switch}:STATE?"))

    def _ask(self, command: str) -> str:
        return self.link.query(command).lstrip("> ")
