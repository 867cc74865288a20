"""Ending a command cleanly on Ctrl-C, a kill or a closed terminal, so that the motors stop."""

import _thread
import ctypes
import signal
import sys
import threading
import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import typer

from vrc.core.errors import VrcError
from vrc.core.notices import for_command_line

from .console import write

_CLOSING_EVENTS = (2, 5, 6)
"""Windows sends these when the console is closed, at log-off and at shut-down."""
_CLOSING_SECONDS = 4.5
"""Windows ends the process five seconds after such an event."""
_REPEAT_SECONDS = 0.02


@contextmanager
def interruptible(exit_code: int) -> Iterator[None]:
    """Treat a kill or a closed terminal as Ctrl-C, and end with this code after any of them."""
    with ExitStack() as undo:
        interrupts = undo.enter_context(_Interrupts())
        if sys.platform == "win32":
            kind = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_ulong)
            undo.enter_context(console_guard(ctypes.windll.kernel32.SetConsoleCtrlHandler, kind))
        try:
            yield
            if interrupts.came:
                raise KeyboardInterrupt
        except KeyboardInterrupt as interrupt:
            write(for_command_line(" ".join(["Stopped.", *getattr(interrupt, "__notes__", [])])))
            raise typer.Exit(exit_code) from None
        except (VrcError, OSError, typer.Exit, typer.Abort):
            raise
        except Exception as error:  # a library may turn the interrupt into an error of its own
            if not interrupts.came:
                raise
            write(f"Stopped, which caused this error: {error!r:.200}")
            raise typer.Exit(exit_code) from None


class _Interrupts:
    """Raises `KeyboardInterrupt` on a signal, and again if that one is lost.

    Python drops an exception that is raised in a destructor or in a call from C code, and h5py and
    numba run many of those.
    """

    def __enter__(self) -> "_Interrupts":
        self.came, self._undo, self._hook = False, ExitStack(), sys.unraisablehook
        self._active = threading.current_thread() is threading.main_thread()
        for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if self._active else ():
            number = getattr(signal, name, None)
            usual = (signal.SIG_DFL, signal.default_int_handler)  # nohup's choice is kept
            if number and signal.getsignal(number) in usual:
                self._undo.callback(signal.signal, number, signal.signal(number, self._on_signal))
        sys.unraisablehook = self._on_dropped
        return self

    def __exit__(self, *_: object) -> None:
        self._active, sys.unraisablehook = False, self._hook
        self._undo.close()

    def _on_signal(self, number: int, _: object) -> None:
        self.came = True
        raise self._watched(number)

    def _watched(self, number: int) -> KeyboardInterrupt:
        """An exception that repeats the signal if it is freed before the command has ended."""
        interrupt = KeyboardInterrupt()
        vars(interrupt)["witness"] = witness = threading.Event()  # any object with weak references
        # From another thread and a little later, or it would be lost in the same place.
        start: Callable[..., int] = _thread.start_new_thread
        repeat = weakref.finalize(witness, start, self._repeat, (number,))
        self._undo.callback(repeat.detach)
        return interrupt

    def _repeat(self, number: signal.Signals) -> None:
        time.sleep(_REPEAT_SECONDS)
        if self._active:
            _thread.interrupt_main(number)

    def _on_dropped(self, dropped: Any) -> None:
        if not isinstance(dropped.exc_value, KeyboardInterrupt):
            self._hook(dropped)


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
