"""SCPI as instruments parse it: short and long forms, compound lines, and the error queue."""

import math
import re
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

from vrc.core import units
from vrc.core.errors import VrcError

from .instrument import Clock, Instrument

MAX_ERRORS = 100
MAX_REPLY_BYTES = 2**26

_ERRORS = {
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -114: "Header suffix out of range",
    -200: "Execution error",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -225: "Out of memory",
    -240: "Hardware error",
    -350: "Queue overflow",
}

Handler = Callable[..., str | bytes | None]
Parser = Callable[[str], Any]


class ScpiError(Exception):
    """An entry for the error queue: one of the SCPI standard's numbers."""


def number(low: float, high: float, unit: str = "", whole: bool = False) -> Parser:
    """A parser of numbers in a range, with `MIN`, `MAX` and units such as `GHZ`."""

    def parse(text: str) -> float:
        try:
            limits = {"MIN": low, "MINIMUM": low, "MAX": high, "MAXIMUM": high}
            value = limits.get(text.upper())
            if value is None:
                value = units.parse(text, unit) if unit else float(text)
        except ValueError:
            raise ScpiError(-104) from None
        if not (math.isfinite(value) and low <= value <= high):
            raise ScpiError(-222)
        return round(value) if whole else value

    return parse


def choice(*words: str) -> Parser:
    """A parser of words such as "NORMal", which gives their short form."""

    def parse(text: str) -> str:
        for word in words:
            if text.upper() in (word.upper(), _short(word)):
                return _short(word)
        raise ScpiError(-224)

    return parse


def boolean(text: str) -> bool:
    """Parse `ON`, `OFF`, `1` or `0`."""
    return choice("ON", "OFF", "1", "0")(text) in ("ON", "1")


class Scpi(Instrument):
    """An instrument whose commands are declared as its manual writes them."""

    no_error = '0,"No error"'

    def __init__(self, clock: Clock) -> None:
        super().__init__(clock)
        self.values: dict[str, Any] = {}
        self.defaults: dict[str, Any] = {}
        self.errors: list[str] = []
        self._events = 0
        self._commands: list[tuple[re.Pattern[str], Handler, range]] = []
        self._find = lru_cache(maxsize=1024)(self._search)
        self.on("*CLS", self._clear)
        self.on("*WAI", lambda: None)
        self.on("*OPC", lambda: self._signal(1))
        self.on("*OPC?", lambda: self.show(1))
        self.on("*OPT?", lambda: "0")
        self.on("*ESR?", self._read_events)
        self.on("*STB?", self._status_byte)
        self.setting("*ESE", "event mask", 0, number(0, 255, whole=True))
        self.setting("*SRE", "service mask", 0, number(0, 255, whole=True))
        self.on(
            "SYSTem:ERRor[:NEXT]?", lambda: self.errors.pop(0) if self.errors else self.no_error
        )
        self.on("SYSTem:ERRor:COUNt?", lambda: self.show(len(self.errors)))

    def on(self, form: str, handler: Handler, optional: int = 0) -> None:
        """Declare a command, as in `CALCulate1:PARameter#:DEFine 1` or `FORMat[:DATA]?`.

        A `1` on a node is a suffix that may be left out and can have no other value. A `#` is any
        suffix, which the handler is given first. Last comes the number of parameters, of which
        the final `optional` ones may be left out.
        """
        header, _, count = form.partition(" ")
        most = int(count or 0)
        self._commands.insert(0, (_pattern(header), handler, range(most - optional, most + 1)))

    def setting(self, header: str, name: str, default: Any, parse: Parser) -> None:
        """Declare a value that can be set and queried."""
        self.values[name] = self.defaults[name] = default
        self.on(f"{header} 1", lambda text: self.change(name, parse(text)))
        self.on(f"{header}?", lambda: self.show(self.values[name]))

    def change(self, name: str, value: Any) -> None:
        """Set a value. Subclasses add what follows from it."""
        self.values[name] = value

    def show(self, value: Any) -> str:
        """A value as this instrument writes it."""
        return value if isinstance(value, str) else f"{value:.15g}"

    def answer(self, line: str) -> bytes | None:
        replies: list[bytes] = []
        size = 0
        try:
            for command, header, parameters in _parse(line):  # noqa: B007
                if size > MAX_REPLY_BYTES:
                    raise ScpiError(-225)
                handler, suffixes, counts = self._find(header)
                if len(parameters) not in counts:
                    raise ScpiError(-109 if len(parameters) < counts[0] else -108)
                if (reply := handler(*suffixes, *parameters)) is not None:
                    replies.append(reply.encode("latin-1") if isinstance(reply, str) else reply)
                    size += len(reply)
        except ScpiError as error:
            self.report(error.args[0], command)
        except VrcError as error:  # the chamber cannot do what was asked
            self.report(-200, str(error))
        return b";".join(replies) if replies else None

    def report(self, code: int, detail: str) -> None:
        """Put an error in the queue."""
        self._signal(32 if code > -200 else 16)
        detail = re.sub(r"[^ !#-~]", "'", detail[:200])
        self.errors.append(f'{code},"{_ERRORS[code]};{detail}"')
        if len(self.errors) > MAX_ERRORS:
            self.errors[MAX_ERRORS - 1 :] = [f'-350,"{_ERRORS[-350]}"']

    def _search(self, header: str) -> tuple[Handler, list[int], range]:
        """The handler of a header, the suffix that it takes, and its numbers of parameters."""
        for pattern, handler, counts in self._commands:
            if found := pattern.fullmatch(header):
                suffixes = {name: int(text or 1) for name, text in found.groupdict().items()}
                if any(value != 1 for name, value in suffixes.items() if name != "any"):
                    raise ScpiError(-114)
                return handler, [suffixes["any"]] if "any" in suffixes else [], counts
        raise ScpiError(-113)

    def _signal(self, event: int) -> None:
        self._events |= event

    def _read_events(self) -> str:
        events, self._events = self._events, 0
        return self.show(events)

    def _status_byte(self) -> str:
        return self.show(
            4 * bool(self.errors) + 32 * bool(self._events & self.values["event mask"])
        )

    def _clear(self) -> None:
        self.errors.clear()
        self._events = 0


def _short(word: str) -> str:
    return re.sub("[a-z]", "", word)


@cache
def _pattern(header: str) -> re.Pattern[str]:
    if header.startswith("*"):
        return re.compile(re.escape(header), re.I)
    pattern = ""
    for i, (optional, word, suffix) in enumerate(re.findall(r"(\[?):?([A-Za-z]+)([1#]?)", header)):
        group = {"": "", "1": f"(?P<one{i}>[0-9]{{0,4}})", "#": "(?P<any>[0-9]{0,4})"}[suffix]
        pattern += f"(?::(?:{word}|{_short(word)}){group}){'?' if optional else ''}"
    return re.compile(pattern + (r"\?" if header.endswith("?") else ""), re.I)


@lru_cache(maxsize=256)  # clients repeat the same few lines
def _parse(line: str) -> list[tuple[str, str, list[str]]]:
    """Each command of a line, with its whole header and its parameters."""
    commands, path = [], ":"
    for command in _split(line, ";"):
        header, rest = [*command.split(None, 1), ""][:2]
        if not header.startswith("*"):
            # Without a leading colon, a header continues the branch of the previous one.
            header = header if header.startswith(":") else path + header
            path = header[: header.rindex(":") + 1]
        commands.append((command, header, [part.strip("'\"") for part in _split(rest, ",")]))
    return commands


def _split(text: str, mark: str) -> list[str]:
    """Split at a mark that stands outside quotes."""
    parts = re.findall(rf"""(?:'[^']*'|"[^"]*"|[^{mark}])+""", text)
    return [part.strip() for part in parts if part.strip()]
