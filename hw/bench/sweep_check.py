"""The checks that the data of every sweep pass before they are kept."""

from collections.abc import Callable

import numpy as np

from vrc.core.errors import VrcError
from vrc.core.plan import Plan
from vrc.core.types import Bools, Complexes
from vrc.hw.devices import SweepRejected

_END_POINTS = 8
"""A sweep that was not taken, or was cut short, leaves old values or zeros in its last points."""
_LARGEST = 1e30
"""SCPI sends 9.9e37 for infinity, and 9.91e37 for a value that is not a number."""


class SweepCheck:
    """Finds sweeps that have the wrong shape, are empty, or are copies of the previous one.

    Noise makes every real trace differ from the one before. A noise-free source repeats itself,
    so there a copy is wrong only if the stirrer has turned. A virtual bench is always trusted.
    """

    def __init__(self, plan: Plan, noise_free: bool, virtual: bool) -> None:
        self._shape = (plan.points, plan.ports, plan.ports)
        self._noise_free, self._virtual = noise_free, virtual
        self._previous: Complexes | None = None
        self._angle: float | None = None
        self._interrupted = False

    def take(self, sweep: Callable[[], Complexes], angle: float | None) -> Complexes:
        """Take a sweep with the stirrer at `angle`, and raise `SweepRejected` if it is wrong."""
        if self._interrupted and not (self._noise_free or self._virtual):
            # After a failure, the analyser may hold a sweep that was never compared.
            self._previous = self._valid(sweep())[-_END_POINTS:].copy()
        self._interrupted = True
        s = self._valid(sweep())
        end = s[-_END_POINTS:].copy()
        if not self._virtual:
            self._compare(end, angle)
        self._previous, self._angle, self._interrupted = end, angle, False
        return s

    def _valid(self, sweep: Complexes) -> Complexes:
        s = np.asarray(sweep)
        if s.shape != self._shape:
            raise VrcError(f"it gave a sweep of shape {s.shape}, and not {self._shape}.")
        parts = np.ascontiguousarray(s).view(s.real.dtype)
        if not -_LARGEST < parts.min() <= parts.max() < _LARGEST:
            raise VrcError("it gave values that are not numbers. Check its calibration.")
        return s

    def _compare(self, end: Complexes, angle: float | None) -> None:
        if (empty := np.all(end == 0, axis=0)).any():
            raise SweepRejected(f"{_names(empty)}: the data are zero")
        if self._previous is None:
            return
        copied = np.all(end == self._previous, axis=0)
        if not self._noise_free and copied.any():
            raise SweepRejected(
                f"{_names(copied)}: the data repeat the previous sweep, so the trigger was lost "
                "(a simulation without noise needs noise_free = true)"
            )
        if copied.all() and None not in (angle, self._angle) and angle != self._angle:
            raise SweepRejected(
                "the data repeat the previous sweep, so the trigger was lost or the stirrer "
                "does not turn"
            )


def _names(entries: Bools) -> str:
    return ", ".join(f"S{i + 1}{j + 1}" for i, j in np.argwhere(entries))
