"""The parts of a bench. A user's own device is a subclass of one of these, with one method.

A device raises `OSError` (such as `TimeoutError`) for what may pass: the bench then opens it again
and repeats the step. Anything else ends the measurement.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from vrc.core.plan import Plan
from vrc.core.types import Complexes, Floats

GRID_TOLERANCE = 0.01
"""How far, in steps, an analyser may round a frequency."""


class Device:
    """What all parts share."""

    manual = False
    """Whether a person does its work, so that plans should ask for it seldom."""

    def open(self) -> None:
        """Connect, without moving anything. Called again after a failure that may pass."""

    def describe(self) -> dict[str, Any]:
        """Identity and settings, as plain data. They are recorded, and may not change in a run."""
        return {"identity": type(self).__name__}

    def close(self) -> None:
        """Restore what was changed and disconnect. Called whatever happens."""


class Analyser(Device, ABC):
    """A vector network analyser."""

    def configure(self, plan: Plan) -> Floats:
        """Set up for the plan's grid and ports, and return the real frequencies in hertz."""
        return plan.frequency

    @abstractmethod
    def sweep(self) -> Complexes:
        """Take one new sweep, and return S[frequency, port, port]."""


class Positioner(Device, ABC):
    """Turns the stirrer, whose targets are degrees, or carries antennas."""

    places: Sequence[float] | None = None
    """The target for each position number of an antenna. None passes the number itself."""

    def check(self, targets: Collection[float]) -> None:
        """Refuse, before the first move, targets that cannot be reached."""

    @abstractmethod
    def move(self, target: float) -> float | None:
        """Go there and settle. Return the place reached, or None if it cannot be read."""

    def stop(self) -> None:
        """Halt at once. Called when a measurement ends, for whatever reason."""

    def seconds(self, start: float, target: float) -> float:
        """How long a move is expected to take."""
        return 0.0


class Switch(Device, ABC):
    """Puts a load on the antennas under test."""

    def check(self, targets: Collection[str]) -> None:
        """Refuse, before the first move, loads that it does not have."""

    @abstractmethod
    def select(self, load: str) -> None:
        """Connect the load of this name, and settle."""

    def seconds(self, start: str, target: str) -> float:
        """How long a change of load is expected to take."""
        return 0.0


def on_grid(frequency: Floats, plan: Plan) -> bool:
    """Whether these are the plan's frequencies, but for an analyser's rounding."""
    slack = GRID_TOLERANCE * (plan.stop - plan.start) / (plan.points - 1)
    return len(frequency) == plan.points and bool(np.all(abs(frequency - plan.frequency) <= slack))
