"""A bench of instruments, behind the interface that the simulator has."""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from vrc.core import units
from vrc.core.bench import Bench, Log
from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError, naming
from vrc.core.notices import warn
from vrc.core.plan import Plan, State
from vrc.core.types import Complexes, Floats
from vrc.physics import Size

from .axes import Antenna, Axis, check_nothing_lacks, fewest_prompts, wire_up
from .bench_file import read_bench
from .devices import Analyser, Device, Positioner, Switch, on_grid

T = TypeVar("T")


@dataclass(eq=False)
class InstrumentBench(Bench):
    """An analyser, with what turns, moves and switches.

    Attributes:
        analyser: An instrument, or a virtual bench. That one is swept at the angle which the
            stirrer reached, and stands in for every device that is left out.
        positioners: By the port of the antenna carried, from 1, or "aut". One device may stand
            under several keys.
        retries: How often a step is repeated after a failure that may pass.
        volume: What is known of the chamber goes into the campaign: see `Campaign` for this,
            `size`, `loads` (a number, or one for each frequency) and `auts`.
    """

    analyser: Analyser | Bench
    stirrer: Positioner | None = None
    positioners: Mapping[Antenna, Positioner] = field(default_factory=dict)
    switch: Switch | None = None
    _: KW_ONLY
    retries: int = 3
    volume: float | None = None
    size: Size | None = None
    loads: Mapping[str, ArrayLike] = field(default_factory=dict)
    auts: int = 0

    def __post_init__(self) -> None:
        self._opened: dict[str, Device] = {}
        self._at: dict[str, Any] = {}
        self._log: dict[str, float] = {}

    @classmethod
    def load(cls, path: str | Path, **changes: Any) -> Self:
        """The bench that a TOML file describes. Keywords add attributes or replace the file's."""
        attributes = read_bench(Path(path)) | changes
        if attributes["analyser"] is None:
            raise VrcError(f"{path}: its analyser is virtual. Give analyser=VirtualBench(...).")
        return cls(**attributes)

    def order(self, plan: Plan) -> Plan:
        """The same plan, in the order that asks least of the operator."""
        return replace(plan, states=fewest_prompts(plan.states, self._wire_up(plan)))

    def prepare(self, plan: Plan) -> Campaign:
        """Reach every device, check it against the plan and take a trial sweep. Nothing moves."""
        self.close()
        self._plan, self._axes = plan, self._wire_up(plan)
        self._analyser = (
            _VirtualAnalyser(self.analyser) if isinstance(self.analyser, Bench) else self.analyser
        )
        self._log = {"retries": 0}
        for axis in self._axes:
            self._attempt(axis.name, partial(self._open, axis.name, axis.device), 0)
            targets = {axis.target(state) for state in plan.states}
            self._attempt(axis.name, partial(axis.device.check, targets), 0)
        self._attempt("analyser", partial(self._open, "analyser", self._analyser), 0)
        self._described = {name: device.describe() for name, device in self._opened.items()}
        began = time.perf_counter()
        self.sweep()
        self._sweep_seconds = time.perf_counter() - began
        return Campaign.header(
            self._frequency,
            np.ones((plan.ports, plan.ports), bool),
            volume=self.volume or (float(np.prod(self.size)) if self.size else None),
            size=self.size,
            loads={name: _per_point(name, g, plan.points) for name, g in self.loads.items()},
            auts=self.auts,
            provenance={"instruments": self._described} | self._places(),
        )

    def effort(self, states: Sequence[State]) -> tuple[float, int]:
        """After `prepare`: the seconds that instruments should need, and the operator's prompts."""
        seconds, prompts = len(states) * self._sweep_seconds, 0
        for axis in self._axes:
            moves = axis.moves(states)
            seconds += sum(axis.device.seconds(*move) for move in moves)
            prompts += len(moves) * axis.device.manual
        return seconds, prompts

    def move(self, state: State) -> None:
        for axis in self._axes:
            if self._at.get(axis.name) != (target := axis.target(state)):
                self._at[axis.name] = None  # unknown, should the move fail
                reached = self._attempt(axis.name, partial(axis.go, target), self.retries)
                self._at[axis.name] = target
                if axis.column:
                    self._log[axis.column] = np.nan if reached is None else reached
        if isinstance(self._analyser, _VirtualAnalyser):
            angle = self._log.get("angle_reached_deg", np.nan)
            self._analyser.bench.move(state if np.isnan(angle) else replace(state, angle=angle))

    def sweep(self) -> Complexes:
        s = np.asarray(self._attempt("analyser", self._analyser.sweep, self.retries))
        shape = (self._plan.points, self._plan.ports, self._plan.ports)
        if s.shape != shape:
            raise VrcError(f"The analyser gave a sweep of shape {s.shape}, where {shape} is due.")
        if not np.isfinite(s).all():
            raise VrcError("The analyser gave values that are no numbers. Check its calibration.")
        return s

    def take(self, states: Sequence[State]) -> tuple[Complexes, Log]:
        sweeps, logs = [], []
        for state in states:
            self._log["retries"] = 0
            self.move(state)
            sweeps.append(self.sweep())
            logs.append({"time_s": time.time(), **self._log})
        log = {name: np.array([row[name] for row in logs], float) for name in logs[0]}
        return np.array(sweeps, np.complex64), log

    def close(self) -> None:
        opened, self._opened = self._opened, {}
        moved, self._at = self._at, {}
        # Callbacks run last first, and all of them, even through a second Ctrl-C.
        with ExitStack() as steps:
            for name, device in opened.items():
                steps.callback(_insist, device.close, f"The {name} was not put back as it was")
            for name, device in opened.items():
                if name in moved and isinstance(device, Positioner):
                    alarm = f"The {name} is at rest, but did not take the order to stop"
                    if moved[name] is None:
                        alarm = f"STOP THE {name.upper()} BY HAND, as it may still be moving"
                    steps.callback(_insist, device.stop, alarm)

    def _wire_up(self, plan: Plan) -> list[Axis]:
        if not isinstance(self.analyser, Bench):
            check_nothing_lacks(plan, self.stirrer, self.positioners, self.switch)
        return wire_up(plan, self.stirrer, self.positioners, self.switch)

    def _places(self) -> dict[str, Any]:
        places = {str(a): d.places for a, d in self.positioners.items() if d.places is not None}
        return {"places": {a: list(map(float, p)) for a, p in places.items()}} if places else {}

    def _open(self, name: str, device: Device) -> None:
        self._opened[name] = device
        device.open()
        if isinstance(device, Analyser):
            self._frequency = f = np.array(device.configure(self._plan), float)
            if not on_grid(f, self._plan):
                raise VrcError(
                    f"it sweeps {len(f):,} points from {units.show(f[0], 'Hz', 9)} to "
                    f"{units.show(f[-1], 'Hz', 9)}, which is not the plan's grid. "
                    "Check its limits, and that its sweep is linear."
                )

    def _reopen(self, name: str) -> None:
        device, before = self._opened[name], self._described[name]
        self._open(name, device)
        if (now := device.describe()) != before:
            raise VrcError(f"it was {before}, and came back as {now}.")

    def _attempt(self, name: str, step: Callable[[], T], retries: int) -> T:
        """Do a step. After a failure that may pass, open the device anew and do all of it again."""
        failures = 0
        while True:
            try:
                with naming(f"The {name}"):
                    if failures:
                        self._reopen(name)
                    return step()
            except OSError as error:
                if failures >= retries:
                    times = f" {failures + 1} times" if failures else ""
                    raise VrcError(
                        f"The {name} failed{times}: {error}. Check its power, cable and address."
                    ) from None
                warn("instrument-retry", f"The {name} failed: {error}. Reconnecting to try again.")
                time.sleep(min(2**failures - 1, 30))
                failures += 1
                self._log["retries"] += 1


class _VirtualAnalyser(Analyser):
    """Another bench in the analyser's place. Its truth is left behind."""

    def __init__(self, bench: Bench) -> None:
        self.bench = bench

    def configure(self, plan: Plan) -> Floats:
        header = self.bench.prepare(plan)
        self.bench.move(plan.states[0])
        self._provenance = header.provenance
        return header.frequency

    def describe(self) -> dict[str, Any]:
        return {"identity": "virtual", **self._provenance}

    def sweep(self) -> Complexes:
        return self.bench.sweep()

    def close(self) -> None:
        self.bench.close()


def _per_point(name: str, gamma: ArrayLike, points: int) -> Complexes:
    if np.shape(gamma) not in ((), (points,)):
        raise VrcError(f"loads[{name!r}] must be one number, or one for each of {points} points.")
    return np.full(points, gamma, complex)


def _insist(step: Callable[[], None], alarm: str) -> None:
    """Do a step of shutting down. The second try has a new connection. A failure is only told."""
    for last in (False, True):
        try:
            return step()
        except (OSError, VrcError) as error:
            if last or isinstance(error, VrcError):
                return warn("shutdown-failed", f"{alarm}: {error}")
    return None
