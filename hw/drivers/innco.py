"""Innco and Maturo controllers, which have the same commands. Innco answers every command."""

import re
from collections.abc import Collection, Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from vrc.core.errors import VrcError

from .motor import Motor, MotorOptions

_ERROR = re.compile(r"E\s*-\s*(\w)|ERR", re.I)
_CAUSES = {"S": "bad syntax", "V": "bad value", "D": "no such axis", "P": "power was lost"}


class InncoOptions(MotorOptions):
    """`axis` is the controller's number for the device."""

    axis: Annotated[int, Field(ge=0, le=99)]
    endless: Literal[False] = False


class MaturoOptions(InncoOptions):
    """On TCP port 200, the defaults are those of the FCU's public clients."""

    @classmethod
    def dependent_defaults(cls, keys: Mapping[str, Any]) -> dict[str, Any]:
        on_port_200 = str(keys.get("address")).strip().upper().endswith("::200::SOCKET")
        return {"line_ending": "\0", "pause": 0.1} if on_port_200 else {}


class Innco(Motor[InncoOptions]):
    """Innco CO3000."""

    table: ClassVar[type[InncoOptions]] = InncoOptions
    position_query = "CP"

    def open(self) -> None:
        self.identity = self._ask("*IDN?")
        if isinstance(self, Maturo) and "innco" in self.identity.lower():
            # Its replies to settings would be read as the answers to later queries.
            raise VrcError(f'it says it is {self.identity!r:.60}. Set driver = "innco".')
        self.read_first_position()

    def check(self, targets: Collection[float]) -> None:
        if self.options.unit == "deg":
            self._select()
            low, high = sorted(self._number(limit) for limit in ("CL", "WL"))
            goals = [*targets, *(target - self.overshoot for target in targets)]
            if not low <= min(goals) <= max(goals) <= high:
                raise VrcError(
                    f"the plan goes from {min(goals):g} to {max(goals):g} deg, but the "
                    f"controller's limits are {low:g} and {high:g} deg. Widen them."
                )

    def start(self, target: float) -> None:
        self._select()
        self._command(f"LD {target:.1f} {'DG' if self.options.unit == 'deg' else 'CM'} NP GO")

    def busy(self) -> bool:
        return self._number("BU") != 0

    def position(self) -> float:
        return self._number(self.position_query)

    def select_and_read(self) -> float:
        self._select()
        return self.position()

    def stop(self) -> None:
        self._select()
        self._command("ST")
        self.busy()  # shows that the controller is listening

    def _select(self) -> None:
        self._command(f"LD {self.options.axis} DV")

    def _command(self, command: str) -> None:
        self._ask(command)

    def _number(self, query: str) -> float:
        return self.link.number_in(self._ask(query), query)

    def _ask(self, command: str) -> str:
        reply = self.link.query(command)
        if error := _ERROR.match(reply):
            cause = _CAUSES.get(str(error[1]).upper(), "an error")
            raise self.refusal(command, f"{reply!r} ({cause}, in that command or the one before)")
        return reply


class Maturo(Innco):
    """Maturo NCD and FCU."""

    table = MaturoOptions
    position_query = "RP"
    start_seconds = 1.0

    def _command(self, command: str) -> None:
        self.link.write(command)
