"""What emulated instruments share: lines in, replies out, a clock, and faults on request."""

import re
import threading
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from vrc.core.errors import VrcError, suggest

LINK_FAULTS = ("drop", "cut", "late")


@dataclass(frozen=True)
class Fault:
    """Something that goes wrong at a device's n-th operation, or from then on."""

    device: str
    kind: str
    number: int
    lasting: bool

    @classmethod
    def parse(cls, text: str, devices: Mapping[str, "Instrument"]) -> "Fault":
        """From `DEVICE:KIND:N`, or `DEVICE:KIND:N+` for a fault that lasts."""
        if not (found := re.fullmatch(r"([^:]+):([^:]+):([1-9]\d{0,8})(\+?)", text)):
            raise VrcError(f"The fault {text!r} is not DEVICE:KIND:N, such as analyser:drop:10.")
        device, kind = found[1], found[2]
        if device not in devices:
            raise VrcError(f"The fault {text!r} names no device. {suggest(device, devices)}")
        if kind not in (kinds := (*LINK_FAULTS, devices[device].own_fault)):
            raise VrcError(f"The {device} has no fault {kind!r}. {suggest(kind, kinds)}")
        return cls(device, kind, int(found[3]), bool(found[4]))


@dataclass(frozen=True)
class Clock:
    """`pace` is the share of real time that things take: 0 for none, 1 for all of it."""

    pace: float
    stopped: threading.Event = field(default_factory=threading.Event)

    def wait(self, seconds: float) -> None:
        """Let that much of the instrument's time pass."""
        if self.pace:
            self.stopped.wait(self.pace * seconds)


class Instrument(ABC):
    """One device. Its state outlives connections, as a real one's does."""

    greeting = b""
    """Sent to each new connection."""
    ending = b"\n"
    own_fault: str
    """The fault that only this kind of device can have."""

    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.lock = threading.Lock()
        self.faults: list[Fault] = []
        self.link_fault = ""
        """What is to go wrong with the next reply."""
        self._operations = 0

    @abstractmethod
    def answer(self, line: str) -> str | bytes | None:
        """Act on one line, and give the reply, if there is one."""

    @abstractmethod
    def table(self) -> dict[str, Any]:
        """Its keys in a bench file, but for the address."""

    def operate(self) -> bool:
        """Count an operation and arm its faults. True if the device's own fault is due."""
        self._operations += 1
        due = [
            fault.kind
            for fault in self.faults
            if self._operations == fault.number
            or (fault.lasting and self._operations > fault.number)
        ]
        self.link_fault = next((kind for kind in due if kind in LINK_FAULTS), self.link_fault)
        return self.own_fault in due
