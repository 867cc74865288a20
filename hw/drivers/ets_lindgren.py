"""ETS-Lindgren controllers: the 2090, and the EMCenter with its EMControl card."""

from typing import Annotated

from pydantic import Field

from .motor import Motor, MotorOptions

_FAULTS = {2: "stalled", 3: "not stopping", 4: "moving the wrong way", 5: "at a hard limit"}


class EtsOptions(MotorOptions):
    """`axis` is an EMCenter's slot and port, as "2A" or "2A:". A 2090 has none."""

    axis: Annotated[str, Field(pattern=r"^([1-7][AB]:?)?$")] = ""


class EtsLindgren(Motor[EtsOptions]):
    """A 2090 says nothing to a setting; an EMCenter says `OK` or `ERROR n`."""

    table = EtsOptions

    def open(self) -> None:
        self.identity = self._ask("*IDN?")
        if self.options.axis:
            self._ask("ERR?")  # clears old faults, which would bar all motion
        else:
            self._command("N2")  # positions with a decimal
        self.position()

    def start(self, target: float) -> None:
        self._command(f"SK {target:.1f}")

    def busy(self) -> bool:
        if self.options.axis and (mask := round(self._number("ERR?"))):
            faults = [fault for bit, fault in _FAULTS.items() if mask >> bit & 1]
            raise self.refusal("ERR?", f"{mask}: the motor is {' and '.join(faults) or 'at fault'}")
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
