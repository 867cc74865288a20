"""Commands and replies over a connection that is dropped after any failure.

A reply that comes late goes to the dropped connection, so it can never answer a later query.
"""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple, Protocol

import numpy as np

from vrc.core.errors import VrcError
from vrc.core.types import Floats

_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_MAX_LINE_BYTES = 2**16
_MAX_TEXT_BYTES_PER_VALUE = 40
_MAX_GREETING_LINES = 10
_SHOWN_COMMAND = 80


class InstrumentWire(Protocol):
    """An open connection. Each call raises `OSError` if it fails or its seconds run out."""

    def send(self, line: str) -> None:
        """Send a line, and its ending."""

    def line(self, longest: int, seconds: float) -> bytes:
        """Read up to the end of a line."""

    def exactly(self, count: int, seconds: float) -> bytes:
        """Read so many bytes, line ends or not."""

    def close(self) -> None:
        """Disconnect."""


class Exchange(NamedTuple):
    """A command, the pieces that were read after it, any failure, and its first and last time."""

    command: str
    reply: list[bytes]
    error: str
    began: float
    ended: float


class Link:
    """One instrument's connection, opened when it is first needed.

    Drivers take the time from `time` and wait with `sleep`, so that a replay needs no real time.

    Attributes:
        pause: The least time in seconds from one exchange to the next.
        listener: Is called with every exchange.
        time: When the last exchange ended, in seconds by `clock`.
        disconnections: How often the connection has been closed.
    """

    def __init__(
        self,
        address: str,
        connect: Callable[[], InstrumentWire],
        timeout: float,
        pause: float = 0.0,
    ) -> None:
        self.address, self.timeout, self.pause = address, timeout, pause
        self.listener: Callable[[Exchange], None] | None = None
        self.clock: Callable[[], float] = time.monotonic
        self.sleep: Callable[[float], None] = time.sleep
        self.time, self.disconnections = 0.0, 0
        self._connect = connect
        self._wire: InstrumentWire | None = None

    def write(self, command: str) -> None:
        """Send a command that has no reply."""
        with self._exchange(command):
            pass

    def query(self, command: str, extra_seconds: float = 0.0, skip_to: str = "") -> str:
        """Send a command and read its line, after any greeting that lacks `skip_to`."""
        with self._exchange(command) as wire:
            for _ in range(_MAX_GREETING_LINES):
                line = wire.line(_MAX_LINE_BYTES, self.timeout + extra_seconds)
                if skip_to in (reply := line.decode("latin-1").strip("\0\t\r\n ")):
                    return reply
            raise ConnectionError(f"the reply was {reply!r:.60}")

    def number(self, command: str) -> float:
        """The first number in the reply to a query."""
        return self.number_in(self.query(command), command)

    def number_in(self, reply: str, command: str) -> float:
        """The first number in a reply, such as `12.5 DEGREES`."""
        if found := _NUMBER.search(reply):
            return float(found[0])
        raise self.garbled(command, reply)

    def values(self, command: str, count: int, binary: bool) -> Floats:
        """An array of `count` numbers: text, or an IEEE 488.2 block of text or of `<f8`."""
        longest = _MAX_TEXT_BYTES_PER_VALUE * count
        with self._exchange(command) as wire:
            data = wire.exactly(1, self.timeout)
            try:
                if data == b"#":
                    length = int(wire.exactly(int(wire.exactly(1, self.timeout)), self.timeout))
                    if not 0 < length <= longest:
                        raise ValueError
                    data = wire.exactly(length, self.timeout)
                    if wire.line(_MAX_LINE_BYTES, self.timeout).strip():
                        raise ValueError
                    if binary and length == 8 * count:
                        return np.frombuffer(data, "<f8")
                else:
                    data += wire.line(longest, self.timeout)
                return np.array(data.replace(b",", b" ").split(), float).reshape(count)
            except ValueError:
                raise ConnectionError(f"the reply was not the {count:,} numbers expected") from None

    def garbled(self, command: str, reply: str) -> ConnectionError:
        """The error for a reply that cannot belong to its query. Drops the connection."""
        self.close()
        return ConnectionError(f"{self.address}, at {_short(command)}: the reply was {reply!r:.60}")

    def close(self) -> None:
        """Disconnect. The next command connects again."""
        wire, self._wire = self._wire, None
        if wire is not None:
            self.disconnections += 1
            with suppress(OSError):
                wire.close()

    @contextmanager
    def _exchange(self, command: str) -> Iterator["_Reading"]:
        if not (command.isascii() and command.isprintable()):
            raise VrcError(f"{command!r} was not sent: a command is one line of plain ASCII.")
        if self.pause:
            self.sleep(max(self.time + self.pause - self.clock(), 0))
        began, pieces, cause = self.clock(), list[bytes](), ""
        try:
            if self._wire is None:
                self._wire = self._connect()
            self._wire.send(command)
            yield _Reading(self._wire, pieces)
        except BaseException as error:  # after Ctrl-C, too, a reply is on its way
            self.close()
            if not isinstance(error, OSError):
                cause = type(error).__name__
                raise
            cause = str(error.strerror or error)
            raise ConnectionError(f"{self.address}, at {_short(command)}: {cause}") from None
        finally:
            self.time = self.clock()
            if self.listener:
                self.listener(Exchange(command, pieces, cause, began, self.time))


class _Reading(NamedTuple):
    """Reads from a wire, and keeps what it has read."""

    wire: InstrumentWire
    pieces: list[bytes]

    def line(self, longest: int, seconds: float) -> bytes:
        self.pieces.append(self.wire.line(longest, seconds))
        return self.pieces[-1]

    def exactly(self, count: int, seconds: float) -> bytes:
        self.pieces.append(self.wire.exactly(count, seconds))
        return self.pieces[-1]


def _short(command: str) -> str:
    return repr(command if len(command) <= _SHOWN_COMMAND else command[:_SHOWN_COMMAND] + "...")
