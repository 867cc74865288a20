"""ETS-Lindgren controllers: the 2090, and the EMCenter with its EMControl card."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field

from vrc.core.notices import warn

from .motor import Motor, MotorOptions

_FAULTS = {2: "stalled", 3: "not stopping", 4: "moving the wrong way", 5: "at a hard limit"}


class EtsOptions(MotorOptions):
    """`axis` is an EMCenter's slot and port, as "2A" or "2A:". A 2090 has none."""

    axis: Annotated[str, Field(pattern=r"^([1-7][AB]:?)?$")] = ""

    @classmethod
    def dependent_defaults(cls, keys: Mapping[str, Any]) -> dict[str, Any]:
        return {"line_ending": "\r"} if keys.get("axis") else {}


class EtsLindgren(Motor[EtsOptions]):
    """A 2090 does not reply to a setting. An EMCenter replies `OK` or `ERROR n`."""

    table = EtsOptions

    def open(self) -> None:
        self.identity = self._ask("*IDN?")
        if mask := round(self._number("ERR?")):  # it refuses to move until this has been read
            warn(
                "motor-fault-cleared",
                f"The motor at {self.link.address} was {_faults(mask)} earlier. vrc has cleared "
                "that error.",
                address=self.link.address,
                mask=mask,
            )
        if not self.options.axis:
            self._command("N2")  # positions with a decimal
        self.read_first_position()

    def start(self, target: float) -> None:
        way = ("P" if self.sign > 0 else "N") if self.options.endless else ""
        self._command(f"SK{way} {target:.1f}")

    def busy(self) -> bool:
        if mask := round(self._number("ERR?")):
            raise self.refusal("ERR?", f"{mask}: the motor is {_faults(mask)}")
        return self._number("*OPC?") == 0  # unlike SCPI's, this answers at once

    def position(self) -> float:
        return self._number("CP?")

    def stop(self) -> None:
        self._command("ST")
        self.position()  # shows that the controller is listening

    def _command(self, command: str) -> None:
        if self.options.axis:
            self._ask(command)
        else:
            self.link.write(command)

    def _number(self, query: str) -> float:
        return self.link.number_in(self._ask(query), query)

    def _ask(self, command: str) -> str:
        reply = self.link.query(self.options.axis + command).removeprefix(self.options.axis)
        if reply.upper().startswith("ERROR"):
            raise self.refusal(self.options.axis + command, repr(reply))
        return reply


def _faults(mask: int) -> str:
    return " and ".join(fault for bit, fault in _FAULTS.items() if mask >> bit & 1) or "faulty"
