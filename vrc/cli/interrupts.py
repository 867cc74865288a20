"""Ending a command cleanly on Ctrl-C, a kill or a closed terminal, so that the motors stop."""

import ctypes
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import typer

from .printing import say

_CLOSING_EVENTS = (2, 5, 6)
"""Windows sends these when the console is closed, at log-off and at shut-down."""
_CLOSING_SECONDS = 4.5
"""Windows ends the process five seconds after such an event."""


@contextmanager
def interruptible(exit_code: int) -> Iterator[None]:
    """Treat a kill or a closed terminal as Ctrl-C, and end with this code after any of them."""
    with ExitStack() as undo:
        for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
            number = getattr(signal, name, None)
            if number and signal.getsignal(number) == signal.SIG_DFL:  # nohup's choice is kept
                before = signal.signal(number, signal.default_int_handler)
                undo.callback(signal.signal, number, before)
        if sys.platform == "win32":
            kind = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_ulong)
            undo.enter_context(console_guard(ctypes.windll.kernel32.SetConsoleCtrlHandler, kind))
        try:
            yield
        except KeyboardInterrupt as interrupt:
            say(" ".join(["Stopped.", *getattr(interrupt, "__notes__", [])]))
            raise typer.Exit(exit_code) from None


@contextmanager
def console_guard(set_handler: Any, handler_type: Any) -> Iterator[None]:
    """Keep the process alive while it stops the motors, when a Windows console is closed.

    Windows calls the handler in a new thread, and ends the process as soon as that returns.
    Python's own handler returns at once.
    """
    finished = threading.Event()

    def on_event(event: int) -> bool:
        if event not in _CLOSING_EVENTS:
            return False
        signal.raise_signal(signal.SIGINT)
        finished.wait(_CLOSING_SECONDS)
        return True

    handler = handler_type(on_event)
    set_handler(handler, True)
    try:
        yield
    finally:
        finished.set()
        set_handler(handler, False)
