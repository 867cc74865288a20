"""The operator as a device."""

import sys
from contextlib import suppress
from typing import Any

from vrc.core.errors import VrcError
from vrc.hw.devices import Positioner, Switch


class Manual(Positioner, Switch):
    """Asks on the terminal, and waits for Enter. `request` has `{}` for the target."""

    manual = True

    def __init__(self, request: str) -> None:
        self._request = request

    def describe(self) -> dict[str, Any]:
        return {"identity": "manual"}

    def move(self, target: float) -> None:
        self._ask(f"{target:g}")

    def select(self, load: str) -> None:
        self._ask(repr(load))

    def check(self, targets: Any) -> None:
        """A person can do anything."""

    def seconds(self, start: Any, target: Any) -> float:
        return 0.0

    def _ask(self, target: str) -> None:
        _discard_typed()
        request = self._request.format(target)
        print(f"{request}, close the chamber, then press Enter.", file=sys.stderr, flush=True)
        if not sys.stdin.readline():
            raise VrcError("it is manual, but nobody can answer. Run this in a terminal.")


def _discard_typed() -> None:
    """Drop keys pressed earlier: a doubled Enter would answer for a move that nobody made."""
    if not sys.stdin.isatty():
        return
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with suppress(termios.error):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)
