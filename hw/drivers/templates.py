"""Home-made steppers and relays, described by their commands in the bench file."""

import math
import re
from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from vrc.core.config import Settings

from .base import DeviceOptions, Driver, SwitchDriver, SwitchOptions
from .motor import Motor, MotorOptions


def _template(field: str, text: str) -> str:
    """Check that a command is one line, with no braces except those of its one field."""
    if not (text.strip() and text.isascii() and text.isprintable()):
        raise ValueError(f"{text!r} is not one line of plain ASCII.")
    if re.search("[{}]", re.sub(field, "", text)):
        raise ValueError(
            f"{text!r} has an unknown field. A move takes {{target}} or, with its decimals, "
            "{target:.2f}; a switch takes {value}. No other command has braces."
        )
    return text


def _word(value: Any) -> str:
    if isinstance(value, bool) or not re.fullmatch(r"[A-Za-z0-9_.+-]{1,32}", str(value)):
        raise ValueError(
            f"{value!r} is not a number or one word. Put all other text in the command itself."
        )
    return str(value)


_LISTED = BeforeValidator(lambda value: [value] if isinstance(value, str) else value)
Command = Annotated[str, AfterValidator(partial(_template, ""))]
Move = Annotated[str, AfterValidator(partial(_template, r"\{target(:\+?\d{0,2}\.\df)?\}"))]
Select = Annotated[str, AfterValidator(partial(_template, r"\{value\}"))]


SERIAL_STARTUP_SECONDS = 2.5
"""Boards like the Arduino restart when their port is opened, and need up to two seconds."""


class Query(Settings):
    """A query, and the field of its reply that matters, from 1. A plain text is the query alone."""

    query: Command
    field: Annotated[int, Field(ge=1)] | None = None
    separator: Annotated[str, Field(min_length=1)] = ","

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, keys: Any) -> Any:
        return {"query": keys} if isinstance(keys, str) else keys


class StatusQuery(Query):
    """A query whose reply holds `word` when something is wrong."""

    word: Annotated[str, BeforeValidator(_word)]


class TemplateOptions(DeviceOptions):
    """`reply` is the device's answer to every command that is not a query, if it answers."""

    setup: Annotated[tuple[Command, ...], _LISTED] = ()
    identify: Command | None = None
    reply: str | None = None

    @classmethod
    def dependent_defaults(cls, keys: Mapping[str, Any]) -> dict[str, Any]:
        serial = str(keys.get("address")).strip().upper().startswith("ASRL")
        return {"startup": SERIAL_STARTUP_SECONDS} if serial or keys.get("ready") else {}


class TemplateMotorOptions(TemplateOptions, MotorOptions):
    """`scale` is the device's own units, such as steps, per degree or centimetre."""

    move: Annotated[tuple[Move, ...], _LISTED]
    stop: Annotated[tuple[Command, ...], _LISTED] = ()
    home: Annotated[tuple[Command, ...], _LISTED] = ()
    position: Query | None = None
    busy: Query | None = None
    fault: StatusQuery | None = None
    zero_lost: StatusQuery | None = None
    keeps_zero: bool = False
    wraps: bool = False
    idle: str = "0"
    scale: float = 1.0

    recorded = ("unit", "move", "scale", "direction", "home")

    @model_validator(mode="after")
    def _is_enough(self) -> Self:
        if not any("{target" in command for command in self.move):
            raise ValueError("move needs {target} in it.")
        if not (self.position or self.busy or self.reply):
            raise ValueError("give position, busy or reply, or arrival cannot be known.")
        if self.home and not (self.busy or self.reply):
            raise ValueError("home needs busy or reply, or its end cannot be known.")
        if self.endless and not (self.wraps or self.position):
            raise ValueError("endless needs position, or wraps = true.")
        if not self.scale:
            raise ValueError("scale cannot be 0.")
        return self


class TemplateSwitchOptions(TemplateOptions, SwitchOptions):
    """`state` is a query that gives the present load's value."""

    select: Annotated[tuple[Select, ...], _LISTED, Field(min_length=1)]
    state: Query | None = None
    loads: Mapping[str, Annotated[str, BeforeValidator(_word)]]

    recorded = ("loads", "select")

    @model_validator(mode="after")
    def _is_enough(self) -> Self:
        if not any("{value}" in command for command in self.select):
            raise ValueError("select needs {value} in it.")
        return self


class _Templated(Driver[Any]):
    def open(self) -> None:
        options = self.options
        self.identity = self.link.query(options.identify) if options.identify else "template"
        for command in options.setup:
            self._command(command)

    def _ask(self, query: Query) -> str:
        reply = self.link.query(query.query)
        if query.field is None:
            return reply
        fields = reply.split(query.separator if query.separator.strip() else None)
        if len(fields) < query.field:
            raise self.link.garbled(query.query, reply)
        return fields[query.field - 1]

    def _command(self, command: str, extra_seconds: float = 0.0) -> None:
        if self.options.reply is None:
            self.link.write(command)
        elif not _has_word(reply := self.link.query(command, extra_seconds), self.options.reply):
            raise self.refusal(command, f"{reply!r:.60}, not {self.options.reply!r}")


class TemplateMotor(_Templated, Motor[TemplateMotorOptions]):
    """A motor that takes absolute targets."""

    table = TemplateMotorOptions
    options: TemplateMotorOptions

    def open(self) -> None:
        super().open()
        self.read_first_position()

    def start(self, target: float) -> None:
        options = self.options
        value = f"{target * options.scale:.6f}".rstrip("0").rstrip(".")
        for command in options.move:
            line = command.replace("{target}", value).format(target=target * options.scale)
            # A device that cannot be polled replies when it has arrived.
            self._command(line, 0.0 if options.busy or options.position else options.move_time)

    def busy(self) -> bool:
        fault, busy = self.options.fault, self.options.busy
        if fault and _has_word(reply := self._ask(fault), fault.word):
            raise self.refusal(fault.query, f"{reply!r:.60}, which reports a fault of the motor")
        return busy is not None and not _has_word(self._ask(busy), self.options.idle)

    def position(self) -> float | None:
        if (query := self.options.position) is None:
            return None
        return self.link.number_in(self._ask(query), query.query) / self.options.scale

    def zero_lost(self) -> bool:
        query = self.options.zero_lost
        return query is not None and _has_word(self._ask(query), query.word)

    def can_home(self) -> bool:
        return bool(self.options.home)

    def start_homing(self) -> None:
        for command in self.options.home:
            self._command(command, self.options.move_time)  # the reply may come at the end

    def endless_target(self, here: float | None, target: float) -> float:
        if self.options.wraps or here is None:
            return target
        # Its counter goes on beyond 360 degrees. Whole turns are added, so no error builds up.
        return target + 360 * self.sign * math.ceil(self.sign * (here - target) / 360)

    def stop(self) -> None:
        options = self.options
        for command in options.stop:
            self._command(command)
        if options.stop and options.reply is None and (query := options.position or options.busy):
            self._ask(query)  # shows that the controller is listening

    def _is_at_rest(self, place: float | None, last: float | None) -> bool:
        return self.options.busy is not None or place == last


class TemplateSwitch(_Templated, SwitchDriver[TemplateSwitchOptions]):
    """A switch that takes one value for each load."""

    table = TemplateSwitchOptions
    options: TemplateSwitchOptions

    def open(self) -> None:
        super().open()
        if self.options.state:
            self._ask(self.options.state)

    def connect(self, way: Any) -> None:
        for command in self.options.select:
            self._command(command.format(value=way))
        self._disconnections = self.link.disconnections
        if self.options.state and not _has_word(now := self._ask(self.options.state), way):
            self.link.close()
            raise OSError(f"{self.link.address} failed to go to {way} (it is at {now!r:.60})")

    def is_connected(self, way: Any) -> bool:
        if self.options.state:
            return _has_word(self._ask(self.options.state), way)
        # A board that also drives a motor may have restarted when that motor was reconnected.
        return self._disconnections == self.link.disconnections


def _has_word(reply: str, word: str) -> bool:
    """Whether a reply holds this word: `<Idle|0.0>` holds `idle`, and `10` does not hold `0`."""
    return bool(re.search(rf"(?<![\w.]){re.escape(word)}(?![\w.])", reply, re.I))
