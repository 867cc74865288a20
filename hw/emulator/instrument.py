"""What emulated instruments share: lines in, replies out, a clock, and faults on request."""

import re
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from vrc.core.errors import VrcError, suggest

LINK_FAULTS = ("drop", "cut", "late")

Events = dict[str, Callable[[], object]]
"""What can happen to a device just before a sweep, by the name of the fault."""


@dataclass(frozen=True)
class Fault:
    """Something that goes wrong at the n-th operation or sweep, or from then on."""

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
        kinds = (*LINK_FAULTS, *devices[device].own_faults, *devices[device].events())
        if kind not in kinds:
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
    """One device. It keeps its state from one connection to the next, as a real one does."""

    greeting = b""
    """Sent to each new connection."""
    command_ending = b"\n"
    """The only byte that ends a command."""
    reply_ending = b"\n"
    own_faults: tuple[str, ...]
    """The faults of an operation that only this kind of device can have."""
    boot_seconds: float | None = None
    """If a new connection restarts the device: how long it then ignores all commands."""

    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.lock = threading.RLock()
        self.faults: list[Fault] = []
        self.injected: list[str] = []
        """The kind of each fault that has happened."""
        self.link_fault = ""
        """What will go wrong with the next reply."""
        self.restarts = 0
        """A connection that was made before the last restart is dead."""
        self._operations = 0

    @abstractmethod
    def answer(self, line: str) -> str | bytes | None:
        """Act on one line, and give the reply, if there is one."""

    @abstractmethod
    def table(self) -> dict[str, Any]:
        """Its keys in a bench file, except the address."""

    def events(self) -> Events:
        """The faults that come from outside, and so are counted in sweeps."""
        return {}

    def restart(self) -> None:
        """Lose power for a moment. Subclasses add what is forgotten."""
        self.restarts += 1

    def operate(self) -> str:
        """Count an operation and arm its link fault. Give the device's own fault, if one is due."""
        self._operations += 1
        self.link_fault = self._due(self._operations, LINK_FAULTS) or self.link_fault
        return self._due(self._operations, self.own_faults)

    def before_sweep(self, number: int) -> None:
        """Let the event happen that is due before the analyser's sweep with this number."""
        if self.faults and (kind := self._due(number, self.events())):
            with self.lock:
                self.events()[kind]()

    def _due(self, count: int, kinds: Collection[str]) -> str:
        for fault in self.faults:
            if fault.kind in kinds and (
                count == fault.number or (fault.lasting and count > fault.number)
            ):
                self.injected.append(fault.kind)
                return fault.kind
        return ""
