"""The parts of a bench. A user's own device is a subclass of one of these, with one method.

A device raises `OSError` (such as `TimeoutError`) for a failure that may be temporary. The bench
then opens it again and repeats the step. Any other exception ends the measurement.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from vrc.core.plan import Plan
from vrc.core.types import Complexes, Floats

GRID_TOLERANCE = 0.01
"""How far, in steps, an analyser may round a frequency."""


class SweepRejected(OSError):
    """A sweep arrived, but must not be kept. The analyser is set up again, and sweeps again."""


class Device:
    """What all parts share."""

    manual = False
    """Whether a person does its work, so that plans should need it as seldom as possible."""

    def open(self) -> None:
        """Connect, without moving anything. This is called again after a temporary failure."""

    def describe(self) -> dict[str, Any]:
        """Give the identity and settings. They are recorded, and must not change in a run.

        Returns:
            Data that JSON can hold, with a text under "identity".
        """
        return {"identity": type(self).__name__}

    def in_place(self) -> bool:
        """Check, after each sweep, that a positioner or switch has stayed where it was sent.

        Returns:
            False if it has not. It is then sent there again, and the sweep is repeated.
        """
        return True

    def close(self) -> None:
        """Restore what was changed, and disconnect. This is called whatever happens."""


class Analyser(Device, ABC):
    """A vector network analyser. A subclass needs only `sweep`.

    `open`, `describe` and `close` can be replaced too. Raise `OSError` for a failure that may be
    temporary: the bench then calls `open` and `configure` again, and repeats the sweep.

    Attributes:
        noise_free: True for a simulation that can give the same sweep twice. Otherwise a trace
            that equals the previous one is taken as a lost trigger, and is not kept.

    Examples:
        >>> class Noise(vrc.hw.Analyser):
        ...     def sweep(self):
        ...         return np.random.default_rng().normal(size=(11, 2, 2))
        >>> plan = vrc.Plan.turns(1e9, 2e9, 11, angles=1)
        >>> Noise().configure(plan).shape, Noise().sweep().shape
        ((11,), (11, 2, 2))
    """

    noise_free = False

    def configure(self, plan: Plan) -> Floats:
        """Set the analyser to the frequencies and ports of a plan.

        Args:
            plan: What is to be measured.

        Returns:
            The frequencies that it will really sweep, in hertz.
        """
        return plan.frequency

    @abstractmethod
    def sweep(self) -> Complexes:
        """Take one new sweep.

        Returns:
            The corrected S-parameters, as S[frequency, port, port].
        """


class Positioner(Device, ABC):
    """A motor that turns the stirrer or carries antennas. A subclass needs only `move`.

    A stirrer's targets are in degrees. Those of an antenna are in the unit of its `places`.
    Raise `OSError` for a failure that may be temporary: the bench then calls `open` again, and
    repeats the move. `open` must then make sure that the motor still knows its zero.

    Attributes:
        places: The target for each position number of an antenna. With None, the target is the
            position number itself.

    Examples:
        >>> class Paddle(vrc.hw.Positioner):
        ...     def move(self, target):
        ...         return 1.8 * round(target / 1.8)  # 200 steps in a turn
        >>> paddle = Paddle()
        >>> paddle.check([0, 90])
        >>> paddle.move(90), paddle.seconds(0, 90)
        (90.0, 0.0)
        >>> paddle.stop()
    """

    places: Sequence[float] | None = None

    def check(self, targets: Collection[float]) -> None:
        """Raise `vrc.VrcError`, before the first move, if a target cannot be reached.

        Args:
            targets: All targets of the plan.
        """

    @abstractmethod
    def move(self, target: float) -> float | None:
        """Go to a target, and wait until the motor has settled.

        Args:
            target: An angle in degrees, or one of `places`.

        Returns:
            The place that was reached, or None if it cannot be read.
        """

    def stop(self) -> None:
        """Stop at once. This is called when a measurement ends, for any reason."""

    def seconds(self, start: float, target: float) -> float:
        """Estimate the duration of a move, for a dry run.

        Args:
            start: Where the move begins.
            target: Where it ends.

        Returns:
            The time in seconds, including the settling.
        """
        return 0.0


class Switch(Device, ABC):
    """A switch that puts a load on the antennas under test. A subclass needs only `select`.

    Examples:
        >>> class Relay(vrc.hw.Switch):
        ...     def select(self, load):
        ...         print("pin", {"open": 4, "short": 5}[load])
        >>> relay = Relay()
        >>> relay.check(["open", "short"])
        >>> relay.select("short")
        pin 5
        >>> relay.seconds("open", "short")
        0.0
    """

    def check(self, targets: Collection[str]) -> None:
        """Raise `vrc.VrcError`, before the first move, if the switch lacks a load.

        Args:
            targets: The names of all loads of the plan.
        """

    @abstractmethod
    def select(self, load: str) -> None:
        """Connect a load, and wait until the switch has settled.

        Args:
            load: The name of the load.
        """

    def seconds(self, start: str, target: str) -> float:
        """Estimate the duration of a change of load, for a dry run.

        Args:
            start: The name of the present load.
            target: The name of the next load.

        Returns:
            The time in seconds, including the settling.
        """
        return 0.0


def on_grid(frequency: Floats, plan: Plan) -> bool:
    """Whether these are the plan's frequencies, apart from an analyser's rounding."""
    slack = GRID_TOLERANCE * (plan.stop - plan.start) / (plan.points - 1)
    return len(frequency) == plan.points and bool(np.all(abs(frequency - plan.frequency) <= slack))
