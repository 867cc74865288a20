"""Home-made steppers and relays, described by their commands in the bench file."""

import re
from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from .base import DeviceOptions, Driver, SwitchDriver, SwitchOptions
from .motor import Motor, MotorOptions


def _template(field: str, text: str) -> str:
    """Check that a command is one line, with no braces but those of its one field."""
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


class TemplateOptions(DeviceOptions):
    """`reply` is what the device says to every command that is no query, if it says anything."""

    setup: Annotated[tuple[Command, ...], _LISTED] = ()
    identify: Command | None = None
    reply: str | None = None


class TemplateMotorOptions(TemplateOptions, MotorOptions):
    """`scale` is the device's own units, such as steps, per degree or centimetre."""

    move: Annotated[tuple[Move, ...], _LISTED]
    stop: Annotated[tuple[Command, ...], _LISTED] = ()
    position: Command | None = None
    busy: Command | None = None
    idle: str = "0"
    scale: float = 1.0

    recorded = ("unit", "move", "scale")

    @model_validator(mode="after")
    def _is_enough(self) -> Self:
        if not any("{target" in command for command in self.move):
            raise ValueError("move needs {target} in it.")
        if not (self.position or self.busy or self.reply):
            raise ValueError("give position, busy or reply, or arrival cannot be known.")
        if not self.scale:
            raise ValueError("scale cannot be 0.")
        return self


class TemplateSwitchOptions(TemplateOptions, SwitchOptions):
    """`state` is a query that gives the present load's value."""

    select: Annotated[tuple[Select, ...], _LISTED, Field(min_length=1)]
    state: Command | None = None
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

    def _command(self, command: str, extra_seconds: float = 0.0) -> None:
        if self.options.reply is None:
            self.link.write(command)
        elif not _says(reply := self.link.query(command, extra_seconds), self.options.reply):
            raise self.refusal(command, f"{reply!r:.60}, not {self.options.reply!r}")


class TemplateMotor(_Templated, Motor[TemplateMotorOptions]):
    """A motor that takes absolute targets."""

    table = TemplateMotorOptions
    options: TemplateMotorOptions

    def open(self) -> None:
        super().open()
        self.position()

    def start(self, target: float) -> None:
        options = self.options
        value = f"{target * options.scale:.6f}".rstrip("0").rstrip(".")
        for command in options.move:
            line = command.replace("{target}", value).format(target=target * options.scale)
            # A device that cannot be polled replies when it has arrived.
            self._command(line, 0.0 if options.busy or options.position else options.move_time)

    def busy(self) -> bool:
        query = self.options.busy
        return query is not None and not _says(self.link.query(query), self.options.idle)

    def position(self) -> float | None:
        query = self.options.position
        return None if query is None else self.link.number(query) / self.options.scale

    def stop(self) -> None:
        for command in self.options.stop:
            self._command(command)

    def _rests(self, place: float | None, last: float | None) -> bool:
        return self.options.busy is not None or place == last


class TemplateSwitch(_Templated, SwitchDriver[TemplateSwitchOptions]):
    """A switch that takes one value for each load."""

    table = TemplateSwitchOptions
    options: TemplateSwitchOptions

    def open(self) -> None:
        super().open()
        if self.options.state:
            self.link.query(self.options.state)

    def connect(self, way: Any) -> None:
        for command in self.options.select:
            self._command(command.format(value=way))
        if self.options.state and not _says(now := self.link.query(self.options.state), way):
            self.link.close()
            raise OSError(f"{self.link.address} failed to go to {way} (it is at {now!r:.60})")


def _says(reply: str, word: str) -> bool:
    """Whether a reply holds this word: `<Idle|0.0>` holds `idle`, and `10` does not hold `0`."""
    return bool(re.search(rf"(?<![\w.]){re.escape(word)}(?![\w.])", reply, re.I))
