"""What every motor does: start, watch until it has arrived, settle, and read where it stands."""

import math
import time
from abc import abstractmethod
from typing import Annotated, ClassVar, Literal, TypeVar

from pydantic import Field

from vrc.core.errors import VrcError
from vrc.hw.devices import Positioner
from vrc.hw.link import Link

from .base import DeviceOptions, Driver, Pause, Wait

_POLL_SECONDS = 0.1
_STILL_POLLS = 5


class MotorOptions(DeviceOptions):
    """The keys of every motor. Distances are in its `unit`."""

    unit: Literal["deg", "cm"] = "deg"
    tolerance: Annotated[float, Field(gt=0)] = 0.5
    settle: Pause = 2.0
    speed: Annotated[float, Field(gt=0)] = 6.0
    stall_time: Wait = 10.0
    move_time: Wait = 600.0

    recorded: ClassVar[tuple[str, ...]] = ("unit", "axis")


MotorOptionsT = TypeVar("MotorOptionsT", bound=MotorOptions)


class Motor(Driver[MotorOptionsT], Positioner):
    """A positioner that is polled. A driver gives `start`, `busy`, `position` and `stop`."""

    start_seconds = 0.0
    """How long after a start the controller may still claim to be idle."""

    def __init__(self, options: MotorOptionsT, link: Link) -> None:
        super().__init__(options, link)
        self._period = 360.0 if options.unit == "deg" else math.inf

    @abstractmethod
    def start(self, target: float) -> None:
        """Begin a move."""

    @abstractmethod
    def busy(self) -> bool:
        """Whether the controller says that it is moving."""

    @abstractmethod
    def position(self) -> float | None:
        """Where it is now, or None if it cannot say."""

    def move(self, target: float) -> float | None:
        self.start(target)
        self._await(target)
        time.sleep(self.options.settle)
        place = self.position()
        if not self._near(place, target):
            raise self._failure("drifted", place, target)
        return place

    def seconds(self, start: float, target: float) -> float:
        return abs(target - start) / self.options.speed + self.options.settle

    def _await(self, target: float) -> None:
        began = moved = time.monotonic()
        last, still, started, pause = None, 0, False, 1e-3
        while True:
            busy, place, now = self.busy(), self.position(), time.monotonic()
            started = started or busy or now - began >= self.start_seconds
            # Controllers also say "idle" before they start and while they reverse.
            if started and not busy and self._near(place, target) and self._rests(place, last):
                return
            if place is None or place != last:
                last, moved, still = place, now, 0
            elif (still := still + 1) > _STILL_POLLS and now - moved > self.options.stall_time:
                raise self._failure("stalled", place, target)
            if now - began > self.options.move_time:
                raise self._failure(f"has not arrived after {now - began:.0f} s", place, target)
            time.sleep(pause)
            pause = min(2 * pause, _POLL_SECONDS)

    def _rests(self, place: float | None, last: float | None) -> bool:
        """Whether an idle motor at `place`, last seen at `last`, can be taken to stand still."""
        return True

    def _near(self, place: float | None, target: float) -> bool:
        if place is None:
            return True
        return abs(math.remainder(place - target, self._period)) <= self.options.tolerance

    def _failure(self, what: str, place: float | None, target: float) -> VrcError:
        unit = self.options.unit
        where = "" if place is None else f" at {place:g} {unit}"
        return VrcError(
            f"{self.link.address} {what}{where}, with {target:g} {unit} as its target. "
            "Look for an obstacle, a limit switch or a motor without power."
        )
