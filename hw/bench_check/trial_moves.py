"""The moves and sweeps of a bench check."""

import time
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np

from vrc.core.plan import Plan
from vrc.core.types import Complexes
from vrc.hw.bench.axes import Axis
from vrc.hw.bench.instrument_bench import InstrumentBench
from vrc.hw.drivers.motor import Motor

from .baseline import Baseline, decibels

STILL_SWEEPS = 8
STIRRER_STEP, STIRRER_STEPS = 10.0, 3
ANTENNA_STEPS, ANTENNA_STEP = 2, {"deg": 5.0, "cm": 2.0}
RETURN_SHARE = 0.1
"""A sweep has come back if at most this share of the power of its change remains."""


class TrialMoves:
    """Moves the devices of a prepared bench, and gathers what the sweeps show."""

    def __init__(self, bench: InstrumentBench, still: Plan, plan: Plan | None) -> None:
        self._bench, self._still = bench, still
        self._angles = len({state.angle for state in plan.states}) if plan else 1
        self.axes = [axis for axis in bench._axes if not axis.device.manual and self._step(axis)]
        self.figures: dict[str, float] = {}
        self.times: dict[str, float] = {}
        self.failures: list[str] = []
        self.stirred: dict[float, Complexes] = {}
        self.states = still.states
        self.still: tuple[list[Complexes], list[float]] = [], []
        """The sweeps between which nothing moved, and their times."""

    def announcement(self, drift_time: float) -> str:
        """What `run` will do, for the operator."""
        lines = [f"First the drift will be measured for {drift_time:g} s, while nothing moves."]
        for axis in self.axes:
            if axis.name == "switch":
                lines.append("The switch will connect each of its loads twice.")
                continue
            motor = axis.device if isinstance(axis.device, Motor) else None
            first = "go to its first place, then "
            if motor and motor.can_home():
                first = "be homed, then "
            elif motor and getattr(motor.options, "position", True):
                first = ""
            distance = f"{self._step(axis) * self._steps(axis):g} {_unit(axis)}".strip()
            back = "then make up to two turns" if motor and motor.options.endless else "back"
            lines.append(f"The {axis.name} will {first}move by {distance} and {back}.")
        return "\n".join(lines)

    def run(self, drift_time: float, still_sweeps: int = STILL_SWEEPS) -> None:
        """Measure the noise and the drift, and then try each device."""
        self._measure_drift(drift_time, still_sweeps)
        for axis in self.axes:
            (self._try_switch if axis.name == "switch" else self._try_motor)(axis)

    def _measure_drift(self, seconds: float, count: int) -> None:
        (sweeps, moments), durations, first = self.still, [], time.perf_counter()
        for due in np.linspace(first, first + seconds, count):
            time.sleep(max(due - time.perf_counter(), 0))
            moments.append(time.perf_counter())
            sweeps.append(self._bench.sweep())
            durations.append(time.perf_counter() - moments[-1])
        self._baseline = baseline = Baseline(sweeps, moments)
        gain, phase = baseline.drift()
        self.times["point"] = float(np.median(durations)) / self._still.points
        self.figures |= {
            "signal_db": decibels(baseline.signal),
            "noise_floor_db": decibels(baseline.noise),
            "drift_db_per_hour": gain.value,
            "drift_db_per_hour_u": gain.u,
            "drift_deg_per_hour": phase.value,
            "drift_deg_per_hour_u": phase.u,
            "smallest_change_db": decibels(baseline.smallest_change / baseline.signal),
        }

    def _try_motor(self, axis: Axis) -> None:
        """Step away, and return. The first step is reached from both sides, to show backlash."""
        device, places = axis.device, getattr(axis.device, "places", None)
        motor = device if isinstance(device, Motor) else None
        here = None
        if motor:
            here = self._bench._open_session().do(
                axis.name, "verified_position", retries=self._bench.retries
            )
        start = axis.target(self._still.states[0]) if here is None else round(here, 1)
        middle = (min(places) + max(places)) / 2 if places else 180
        step = self._step(axis) * (1 if start < middle else -1)
        if endless := motor and motor.options.endless:
            step = abs(step) * (motor.sign if motor else 1)
        targets = [round(start + n * step, 6) for n in range(self._steps(axis) + 1)]
        targets = [target % 360 for target in targets] if endless else targets
        visits = [self.visit(axis, target) for target in (*targets[1:], targets[1], targets[0])]
        (one, _), (two, seconds), *_, (again, _), (home, _) = visits
        self._evaluate(axis, [(one, two)], [(one, again)])
        if axis.name == "stirrer":
            self.stirred = dict(zip(targets, (home, *(s for s, _ in visits)), strict=False))
        distance = 360 / self._angles if self._angles > 1 else abs(step)
        distance = float(np.mean(abs(np.diff(places)))) if places else distance
        settle = min(motor.options.settle, seconds) if motor else 0.0
        if not (axis.name == "second stirrer" and self._bench.stirrer_grid):
            action = "position" if places else "angle"
            whole = settle + (seconds - settle) * distance / abs(step)
            self.times[action] = self.times.get(action, 0.0) + whole

    def _try_switch(self, axis: Axis) -> None:
        loads = [state.load for state in self._still.states]
        first, second = ([self.visit(axis, load) for load in loads] for _ in range(2))
        self._bench._go(axis, loads[0])
        pairs = [(a, b) for (a, _), (b, _) in zip(first, second, strict=True)]
        changes = list(combinations([s for s, _ in first], 2))
        names = [f" between {a!r} and {b!r}" for a, b in combinations(loads, 2)]
        self._evaluate(axis, changes, pairs, names)
        self.times["load"] = float(np.median([seconds for _, seconds in second]))

    def visit(self, axis: Axis, target: Any) -> tuple[Complexes, float]:
        """The sweep at a target, and the seconds that it took to get there."""
        began = time.perf_counter()
        self._bench._go(axis, target)
        seconds = time.perf_counter() - began
        self._bench._at.clear()  # a motor that changes nothing is reported here, not repeated
        return self._bench.sweep(), seconds

    def _evaluate(
        self,
        axis: Axis,
        changes: Sequence[tuple[Complexes, Complexes]],
        returns: Sequence[tuple[Complexes, Complexes]],
        names: Sequence[str] = ("",),
    ) -> None:
        baseline, smallest = self._baseline, self._baseline.smallest_change
        sizes = [baseline.change(*pair) for pair in changes]
        change, rest = min(sizes), max(baseline.change(*pair) for pair in returns)
        key = axis.name.replace(" ", "_")
        self.figures[f"{key}_change_db"] = decibels(max(change, smallest) / baseline.signal)
        self.figures[f"{key}_repeatability_db"] = decibels(max(rest, smallest) / baseline.signal)
        if change <= smallest:
            self.failures.append(
                f"The {axis.name} does not change the sweep{names[sizes.index(change)]} by more "
                "than the noise. Check that it is connected, and that it really moves."
            )
        elif rest > max(RETURN_SHARE * change, smallest):
            remedy = "Check its contacts and cables."
            if axis.name != "switch":
                remedy = "Look for backlash (then set its direction), slip, or too short a settle."
            self.failures.append(
                f"The sweep does not come back when the {axis.name} returns: "
                f"{rest / change:.0%} of the change remains. {remedy}"
            )

    def _steps(self, axis: Axis) -> int:
        return STIRRER_STEPS if axis.name.endswith("stirrer") else ANTENNA_STEPS

    def _step(self, axis: Axis) -> float:
        """The size of one step, or 0 if the device has nowhere to go."""
        if axis.name == "switch":
            return len(self._still.states) - 1
        if axis.name.endswith("stirrer"):
            return STIRRER_STEP
        places = getattr(axis.device, "places", None) or [0]
        inside = (max(places) - min(places)) / (2 * ANTENNA_STEPS)
        return float(min(ANTENNA_STEP.get(_unit(axis), np.inf), inside))


def _unit(axis: Axis) -> str:
    if isinstance(axis.device, Motor):
        return str(axis.device.options.unit)
    return "deg" if axis.name.endswith("stirrer") else ""
