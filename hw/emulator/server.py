"""One instrument on one TCP port."""

import socket
import struct
import sys
import threading
from contextlib import suppress

from vrc.core.errors import VrcError

from .instrument import Instrument

MAX_LINE_BYTES = 4096
MAX_CONNECTIONS = 32
_RESET_ON_CLOSE = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)


class Server:
    """Listens from construction until `close`, with a thread for each connection."""

    def __init__(self, instrument: Instrument, host: str, port: int) -> None:
        try:
            self._listener = socket.create_server((host, port))
        except (OSError, OverflowError, UnicodeError) as error:
            cause = str(getattr(error, "strerror", None) or error).partition(" (")[0]
            raise VrcError(
                f"Cannot listen on {host}, port {port}: {cause}. Choose another port or host."
            ) from None
        self._listener.settimeout(0.2)  # not every system wakes `accept` when its socket closes
        self.port: int = self._listener.getsockname()[1]
        self._instrument = instrument
        self._connections: set[socket.socket] = set()
        self._closed = False
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self) -> None:
        """Stop listening, and disconnect every client."""
        self._closed = True
        for connection in (self._listener, *self._connections.copy()):
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self) -> None:
        while not self._closed:
            with suppress(OSError):
                connection, _ = self._listener.accept()
                if len(self._connections) >= MAX_CONNECTIONS:
                    connection.close()
                    continue
                self._connections.add(connection)
                threading.Thread(target=self._serve, args=[connection], daemon=True).start()

    def _serve(self, connection: socket.socket) -> None:
        try:
            with suppress(OSError), connection:
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._boot(connection)
                connection.settimeout(None)
                connection.sendall(self._instrument.greeting)
                self._converse(connection)
        finally:
            self._connections.discard(connection)

    def _boot(self, connection: socket.socket) -> None:
        """Restart a board that does so for each connection. It loses what is sent meanwhile."""
        instrument = self._instrument
        if instrument.boot_seconds is not None:
            with instrument.lock:
                instrument.restart()
            instrument.clock.wait(instrument.boot_seconds)
            connection.setblocking(False)
            with suppress(BlockingIOError):
                connection.recv(MAX_LINE_BYTES)

    def _converse(self, connection: socket.socket) -> None:
        rest, held, restarts = b"", b"", self._instrument.restarts
        while not self._closed and (received := connection.recv(MAX_LINE_BYTES)):
            *lines, rest = (rest + received).split(self._instrument.command_ending)
            if max(map(len, [*lines, rest])) > MAX_LINE_BYTES:
                return
            for line in filter(bytes.strip, lines):
                reply, fault = self._answer(line, restarts)
                if fault == "restart":  # it no longer knows this connection, and so resets it
                    connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET_ON_CLOSE)
                    return
                if fault in ("drop", "cut"):
                    connection.sendall(reply[: len(reply) // 2] if fault == "cut" else b"")
                    return
                # A late reply comes when it does most harm: just after the client's next line.
                if fault == "late":
                    held += reply
                elif held or reply:
                    connection.sendall(held + reply)
                    held = b""

    def _answer(self, line: bytes, restarts: int) -> tuple[bytes, str]:
        """The reply to a line, and the fault that its connection then has."""
        instrument = self._instrument
        with instrument.lock:
            alive = instrument.restarts == restarts
            reply = instrument.answer(line.decode("latin-1").strip()) if alive else None
            if instrument.restarts != restarts:
                return b"", "restart"
            if reply is None:
                return b"", ""
            fault, instrument.link_fault = instrument.link_fault, ""
        data = reply.encode("latin-1") if isinstance(reply, str) else reply
        return data + instrument.reply_ending, fault
