"""Commands and replies over a connection that is dropped after any failure.

A reply that comes late goes to the dropped connection, so it can never answer a later query.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Protocol

import numpy as np

from vrc.core.errors import VrcError
from vrc.core.types import Floats

_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_MAX_LINE_BYTES = 2**16
_MAX_TEXT_BYTES_PER_VALUE = 40


class Wire(Protocol):
    """An open connection. Each call raises `OSError` if it fails or its seconds run out."""

    def send(self, line: str) -> None:
        """Send a line, and its ending."""

    def line(self, longest: int, seconds: float) -> bytes:
        """Read up to the end of a line."""

    def exactly(self, count: int, seconds: float) -> bytes:
        """Read so many bytes, line ends or not."""

    def close(self) -> None:
        """Disconnect."""


class Link:
    """One instrument's connection, opened when it is first needed."""

    def __init__(self, address: str, connect: Callable[[], Wire], timeout: float) -> None:
        self.address, self.timeout = address, timeout
        self._connect = connect
        self._wire: Wire | None = None

    def write(self, command: str) -> None:
        """Send a command that has no reply."""
        with self._exchange(command):
            pass

    def query(self, command: str, extra_seconds: float = 0.0, skip_to: str = "") -> str:
        """Send a command and read its line, passing over a greeting that lacks `skip_to`."""
        with self._exchange(command) as wire:
            for _ in range(10):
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
                raise ConnectionError(f"the reply was not the {count:,} numbers due") from None

    def garbled(self, command: str, reply: str) -> ConnectionError:
        """The error for a reply that cannot belong to its query. Drops the connection."""
        self.close()
        return ConnectionError(f"{self.address}, at {command!r}: the reply was {reply!r:.60}")

    def close(self) -> None:
        """Disconnect. The next command connects again."""
        wire, self._wire = self._wire, None
        if wire is not None:
            with suppress(OSError):
                wire.close()

    @contextmanager
    def _exchange(self, command: str) -> Iterator[Wire]:
        if not (command.isascii() and command.isprintable()):
            raise VrcError(f"{command!r} was not sent: a command is one line of plain ASCII.")
        try:
            if self._wire is None:
                self._wire = self._connect()
            self._wire.send(command)
            yield self._wire
        except BaseException as error:  # Ctrl-C, too, leaves a reply on its way
            self.close()
            if isinstance(error, OSError):
                cause = error.strerror or error
                raise ConnectionError(f"{self.address}, at {command!r}: {cause}") from None
            raise
