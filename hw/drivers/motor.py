"""What every motor does: verify its position, start, wait until it has arrived, and settle."""

import math
from abc import abstractmethod
from typing import Annotated, ClassVar, Literal, Self, TypeVar

from pydantic import Field, model_validator

from vrc.core.errors import VrcError
from vrc.core.notices import note, warn
from vrc.hw.devices import Positioner
from vrc.hw.transport.link import Link

from .base import DeviceOptions, Driver, Pause, Wait

_FIRST_POLL_SECONDS, _LONGEST_POLL_SECONDS = 1e-3, 0.1
_STILL_POLLS = 5
"""A stall needs this many equal readings too, so that one delayed poll is no stall."""
_HOMING_START_SECONDS = 1.0


class MotorOptions(DeviceOptions):
    """The keys of every motor. Distances are in its `unit`."""

    unit: Literal["deg", "cm"] = "deg"
    tolerance: Annotated[float, Field(gt=0)] = 0.5
    settle: Pause = 2.0
    speed: Annotated[float, Field(gt=0)] = 6.0
    stall_time: Wait = 10.0
    move_time: Wait = 600.0
    keeps_zero: bool = True
    direction: Literal["any", "forward", "backward"] = "any"
    overshoot: Annotated[float, Field(gt=0)] = 5.0
    endless: bool = False

    recorded: ClassVar[tuple[str, ...]] = ("unit", "axis", "direction")

    @model_validator(mode="after")
    def _can_turn_endlessly(self) -> Self:
        if self.endless and (self.direction == "any" or self.unit != "deg"):
            raise ValueError('endless needs unit = "deg", and direction "forward" or "backward".')
        return self


MotorOptionsT = TypeVar("MotorOptionsT", bound=MotorOptions)


class Motor(Driver[MotorOptionsT], Positioner):
    """A positioner that is polled. A driver gives `start`, `busy`, `position` and `stop`."""

    start_seconds = 0.0
    """How long after a start the controller may still report that it is idle."""

    def __init__(self, options: MotorOptionsT, link: Link) -> None:
        super().__init__(options, link)
        self._period = 360.0 if options.unit == "deg" else math.inf
        self.sign = {"any": 0, "forward": 1, "backward": -1}[options.direction]
        self.overshoot = 0.0 if options.endless else self.sign * options.overshoot
        self._expected: tuple[float, float] | None = None
        """The start and target of an unfinished move, or twice the place where it rests."""
        self._disconnections: int | None = None
        """The link's count when the position was last certain."""
        self._homed = False
        self._first_position: float | None = None
        """What it read at the first connection, until the first move."""

    @abstractmethod
    def start(self, target: float) -> None:
        """Begin a move."""

    @abstractmethod
    def busy(self) -> bool:
        """Whether the controller says that it is moving."""

    @abstractmethod
    def position(self) -> float | None:
        """Where it is now, or None if it cannot say."""

    def select_and_read(self) -> float | None:
        """Its position, when another axis of the controller may have been used meanwhile."""
        return self.position()

    def read_first_position(self) -> None:
        """End `open` with a reading, which shows that the controller listens."""
        place = self.select_and_read()
        if self._first_position is None and self._expected is None:
            self._first_position = place

    def can_home(self) -> bool:
        """Whether it can find its zero by itself."""
        return False

    def start_homing(self) -> None:
        """Begin the search for the reference mark, if `can_home`."""

    def zero_lost(self) -> bool:
        """Whether the controller says that it does not know its zero."""
        return False

    def endless_target(self, here: float | None, target: float) -> float:
        """What to send for a target on an endless axis."""
        return target

    def move(self, target: float) -> float | None:
        here = self.verified_position()
        for goal in self._route(here, target):
            self._expected = (goal if here is None else here, goal)
            # Sent to where it stands already, an endless axis might make a whole turn.
            if not (self.options.endless and here is not None and self._near(here, goal)):
                self.start(self.endless_target(here, goal) if self.options.endless else goal)
            self._await(goal, self.start_seconds)
            here = goal
        self.link.sleep(self.options.settle)
        place = self.position()
        if not self._near(place, target):
            raise self._move_error("drifted", place, target)
        self._expected = (target, target)
        if place is not None and self.options.endless:
            return target + math.remainder(place - target, self._period)
        return place

    def verified_position(self) -> float | None:
        """Give a position that can be trusted. Home the motor if that is necessary, or refuse.

        A motor that can be homed is homed before its first move, so that all runs have one zero.
        """
        place = self.select_and_read()
        doubt = self._why_untrusted(place)
        if self.can_home() and (doubt or not self._homed):
            if self._homed:
                warn(
                    "motor-homed",
                    f"The motor at {self.link.address} {doubt}. It is being homed.",
                    address=self.link.address,
                    position=place,
                )
            self._homed, self._expected = False, None
            self.start_homing()
            self._await(0.0, _HOMING_START_SECONDS, homing=True)
            self._homed, place = True, self.position()
        elif doubt:
            raise self._zero_lost_error(doubt)
        self._disconnections, self._first_position = self.link.disconnections, None
        return place

    def in_place(self) -> bool:
        return not self._why_untrusted(self.select_and_read())

    def verify_resume(self, last: float, following: float, homed: bool) -> None:
        """Check that it is where an interrupted run left it: at one target, or on to the next.

        With `homed`, the user has confirmed its zero, so any position is accepted.
        """
        if self.can_home():
            return
        place = self._first_position
        self._expected, self._disconnections = (last, following), None
        doubt = self._why_untrusted(place)
        self._disconnections = self.link.disconnections
        if doubt and not homed:
            if not self.options.keeps_zero or self._reads_zero(place) or self.zero_lost():
                raise self._zero_lost_error(doubt)
            note(
                "motor-moved",
                f"The motor at {self.link.address} {doubt}. vrc assumes that it was moved, and "
                "that its zero is still right.",
                address=self.link.address,
                position=place,
            )
        if place is not None:  # after a kill, it may still be on its way to the next target
            self._expected = (place, place if self._reads_zero(place) else following)
        elif doubt:
            self._expected = None

    def seconds(self, start: float, target: float) -> float:
        distance = abs(target - start)
        if self.options.endless:
            distance = self.sign * (target - start) % self._period
        elif self.sign * (target - start) < 0:
            distance += 2 * abs(self.overshoot)
        return distance / self.options.speed + self.options.settle

    def close(self) -> None:
        self._expected, self._homed, self._first_position = None, False, None
        super().close()

    def _route(self, here: float | None, target: float) -> list[float]:
        """The goals of a move. In one-way mode the last part goes in the chosen direction."""
        if here is None and self._expected and self._expected[0] == self._expected[1]:
            here = self._expected[0]
        ahead = here is not None and self.sign * (target - here) > self.options.tolerance
        return [target] if ahead or not self.overshoot else [target - self.overshoot, target]

    def _why_untrusted(self, place: float | None) -> str:
        """Why this reading cannot be trusted, or "" if it can."""
        if self.zero_lost():
            return "reports that it has lost its zero"
        unit, found = self.options.unit, self._first_position
        if self._expected is None:
            jumped = found is not None and self._reads_zero(place) and not self._reads_zero(found)
            return f"reads 0 {unit}, but was at {found:g} {unit} at first" if jumped else ""
        start, end = self._expected
        reconnected = self._disconnections != self.link.disconnections
        if place is None:
            uncertain = reconnected and not self.options.keeps_zero
            return "was disconnected, and cannot report its position" if uncertain else ""
        if not self._on_path(place, start, end):
            left = f"at {end:g}" if start == end else f"between {start:g} and {end:g}"
            return f"reads {place:g} {unit}, but was left {left} {unit}"
        # Even if it was left at zero: without current, its shaft was free to turn.
        if (reconnected or start != end) and self._reads_zero(place):
            restart = f"reads 0 {unit} after an interruption, as it would after a restart"
            return "" if self.options.keeps_zero else restart
        return ""

    def _on_path(self, place: float, start: float, end: float) -> bool:
        """Whether a move from `start` to `end` can pass this place."""
        if start == end:
            return self._near(place, end)
        if self.options.endless:
            steps = [self.sign * (self.sign * (end - start) % self._period)]
        else:  # some controllers go the shorter way round
            steps = [end - start, math.remainder(end - start, self._period)]
        margin = self.options.tolerance + abs(self.overshoot)
        return any(
            abs(math.remainder(place - start - step / 2, self._period)) <= abs(step) / 2 + margin
            for step in steps
        )

    def _reads_zero(self, place: float | None) -> bool:
        return place is not None and abs(place) <= self.options.tolerance

    def _await(self, target: float, start_seconds: float, homing: bool = False) -> None:
        began = moved = self.link.time
        last, still, started, pause = None, 0, False, _FIRST_POLL_SECONDS
        # A counter says nothing of the shaft until the mark is found, so homing cannot stall.
        stall_time = math.inf if homing else self.options.stall_time
        while True:
            busy, place, now = self.busy(), self.position(), self.link.time
            started = started or busy or now - began >= start_seconds
            # Controllers also say "idle" before they start and while they reverse.
            if started and not busy and self._is_at_rest(place, last):
                if self._near(place, target) and not (homing and self.zero_lost()):
                    return
                stall_time = self.options.stall_time
            if place is None or place != last:
                last, moved, still = place, now, 0
            elif (still := still + 1) > _STILL_POLLS and now - moved > stall_time:
                raise self._move_error("stalled", place, target)
            if now - began > self.options.move_time:
                raise self._move_error(f"has not arrived after {now - began:.0f} s", place, target)
            self.link.sleep(pause)
            pause = min(2 * pause, _LONGEST_POLL_SECONDS)

    def _is_at_rest(self, place: float | None, last: float | None) -> bool:
        """Whether an idle motor at `place`, last seen at `last`, can be taken to stand still."""
        return True

    def _near(self, place: float | None, target: float) -> bool:
        if place is None:
            return True
        return abs(math.remainder(place - target, self._period)) <= self.options.tolerance

    def _zero_lost_error(self, doubt: str) -> VrcError:
        return VrcError(
            f"{self.link.address} {doubt}, so its zero may be lost. Set its zero at the same "
            "place as before, and then give `homed=True`."
        )

    def _move_error(self, what: str, place: float | None, target: float) -> VrcError:
        unit = self.options.unit
        where = "" if place is None else f" at {place:g} {unit}"
        return VrcError(
            f"{self.link.address} {what}{where}, with {target:g} {unit} as its target. "
            "Look for an obstacle, a limit switch or a motor without power."
        )
