"""The devices of a bench while they are in use: reserved, open, and written into a transcript."""

import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from vrc.core import units
from vrc.core.errors import VrcError, naming
from vrc.core.notices import warn
from vrc.core.plan import Plan
from vrc.core.types import Floats
from vrc.hw.devices import Analyser, Device, Positioner, SweepRejected, on_grid
from vrc.hw.drivers.base import Driver
from vrc.hw.transcripts.writer import Transcript
from vrc.hw.transport.locks import instrument_key, reserved

LONGEST_PAUSE_SECONDS = 30
T = TypeVar("T")


class Session:
    """Reserves all devices before it touches one. `close` must follow.

    Attributes:
        frequency: What the analyser sweeps, in hertz, once it is open.
        described: What each open device said of itself at first.
        repeated: How many steps have been repeated. Its user may set it back to 0.
    """

    frequency: Floats

    def __init__(
        self, devices: Mapping[str, Device], plan: Plan | None, transcript: Path | None
    ) -> None:
        self._devices, self._plan = devices, plan
        self._opened: list[str] = []
        self._moving: dict[str, bool] = {}
        self.described: dict[str, dict[str, Any]] = {}
        self.repeated = 0
        self._drivers = {name: d for name, d in devices.items() if isinstance(d, Driver)}
        keys = {}
        for name, driver in self._drivers.items():
            address = driver.link.address
            keys[instrument_key(address, isinstance(driver, Analyser))] = f"the {name} at {address}"
        with ExitStack() as held:
            for key, what in keys.items():
                held.enter_context(reserved(key, what))
            self._transcript = None
            if transcript and self._drivers:
                self._transcript = Transcript(transcript, self._drivers, plan)
                held.callback(self._transcript.close)
            self._held = held.pop_all()

    def open(self, name: str) -> None:
        """Connect to a device for the first time. An analyser is set to the plan."""
        self._opened.append(name)
        hint = ", and its line_ending" if name in self._drivers else ""
        self.attempt(name, partial(self._open, name), 0, hint)
        self.described[name] = self._devices[name].describe()

    def call(self, name: str, method: str, *arguments: Any) -> Any:
        """Call a method of a device once."""
        step = partial(getattr(self._devices[name], method), *arguments)
        if moves := method in ("move", "verified_position"):
            self._moving[name] = True
        if self._transcript and name in self._drivers:
            result = self._transcript.record(name, method, arguments, step)
        else:
            result = step()
        if moves:
            self._moving[name] = False
        return result

    def do(self, name: str, method: str, *arguments: Any, retries: int = 0) -> Any:
        """Call a method of a device, and repeat that after a temporary failure."""
        return self.attempt(name, partial(self.call, name, method, *arguments), retries)

    def attempt(self, name: str, step: Callable[[], T], retries: int, hint: str = "") -> T:
        """Do a step. After a temporary failure, open the device again and repeat all of it."""
        failures = 0
        while True:
            try:
                with naming(f"The {name}"):
                    if failures:
                        self._reopen(name)
                    return step()
            except OSError as error:
                _report_failure(name, error, failures, failures >= retries, hint)
                time.sleep(min(2**failures - 1, LONGEST_PAUSE_SECONDS))
                failures += 1
                self.repeated += 1

    def close(self) -> None:
        """Stop the motors, then restore and disconnect every device, and release them."""
        # Callbacks run last first, and all of them, even after a second Ctrl-C.
        with self._held as steps:
            for name in self._opened:
                alarm = f"The {name} was not restored to its earlier state"
                steps.callback(self._shut_down, name, "close", alarm)
            for name, moving in self._moving.items():
                if isinstance(self._devices[name], Positioner):
                    alarm = f"The {name} is at rest, but did not accept the command to stop"
                    if moving:
                        alarm = f"STOP THE {name.upper()} BY HAND, as it may still be moving"
                    steps.callback(self._shut_down, name, "stop", alarm)

    def _open(self, name: str) -> None:
        self.call(name, "open")
        if self._plan and isinstance(self._devices[name], Analyser):
            self.frequency = f = np.array(self.call(name, "configure", self._plan), float)
            if not on_grid(f, self._plan):
                raise VrcError(
                    f"it sweeps {len(f):,} points from {units.show(f[0], 'Hz', 9)} to "
                    f"{units.show(f[-1], 'Hz', 9)}, which is not the plan's grid. "
                    "Check its limits, and that its sweep is linear."
                )

    def _reopen(self, name: str) -> None:
        """Open a device again, and all that share its connection and so have lost it too."""
        link = self._drivers[name].link if name in self._drivers else None
        for other in [n for n, d in self._drivers.items() if d.link is link] or [name]:
            self._open(other)
            if change := first_change(self.described[other], self._devices[other].describe()):
                raise VrcError(f"it has changed: its {change}. Restore the earlier state.")

    def _shut_down(self, name: str, method: str, alarm: str) -> None:
        """Do a step of shutting down. The second try has a new connection. A failure only warns."""
        for last in (False, True):
            try:
                self.call(name, method)
                return
            except (OSError, VrcError) as error:
                if last or isinstance(error, VrcError):
                    warn("shutdown-failed", f"{alarm}: {error}", device=name, step=method)
                    return


def first_change(old: Any, new: Any, place: str = "") -> str:
    """The first difference between two nested tables, in words; "" if there is none."""
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        changes = (
            first_change(old.get(k), new.get(k), f"{place} {k}".strip()) for k in {**old, **new}
        )
        return next(filter(None, changes), "")
    return "" if old == new else f"{place} was {old!r:.80} and is now {new!r:.80}"


def _report_failure(name: str, error: OSError, failures: int, last: bool, hint: str) -> None:
    """Warn of a failure, or end the run with it if it is the last that is allowed."""
    times, rejected = f" {failures + 1} times" if failures else "", isinstance(error, SweepRejected)
    if last and rejected:
        raise VrcError(
            f"The {name} gave a wrong sweep{times}: {error}. Make sure that nobody else uses it."
        ) from None
    if last:
        raise VrcError(
            f"The {name} failed{times}: {error}. Check its power, cable and address{hint}."
        ) from None
    if rejected:
        text = f"A sweep was not kept: {error}. Setting the analyser up again to repeat it."
        warn("sweep-repeated", text, cause=str(error))
    else:
        text = f"The {name} failed: {error}. Reconnecting to try again."
        warn("instrument-retry", text, device=name, cause=str(error))
