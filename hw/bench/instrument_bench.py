"""A bench of instruments, behind the interface that the simulator has."""

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from vrc.core.bench import Bench, Log
from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError
from vrc.core.lab import Lab
from vrc.core.notices import warn
from vrc.core.plan import Plan, State
from vrc.core.types import Complexes
from vrc.hw.devices import Analyser, Device, Positioner, Switch
from vrc.hw.drivers.motor import Motor
from vrc.hw.transcripts.writer import transcript_of
from vrc.physics import Size

from .axes import Antenna, Axis, check_devices_present, fewest_prompts, stirrer_axes, wire_up
from .bench_file import read_bench
from .session import Session
from .sweep_check import SweepCheck
from .virtual import VirtualAnalyser


@dataclass(eq=False)
class InstrumentBench(Bench):
    """An analyser, with the devices that turn the stirrer, move the antennas and switch the load.

    A sweep is kept only if the analyser's settings are unchanged, its data are new, and the
    devices are still in place afterwards. From `prepare` to `close`, no other vrc on this computer
    can use the instruments. `vrc.hw.measure` calls the methods for you.

    Attributes:
        analyser: An instrument, or a virtual bench. A virtual bench is swept at the angle that
            the stirrer reached, and replaces every device that is left out.
        stirrer: The motor of the stirrer.
        positioners: The motor of each antenna, by its port from 1, or by "aut" for the antennas
            under test. One motor can have several keys.
        switch: The switch of the loads.
        retries: How often a step is repeated after a temporary failure.
        volume: The chamber's volume in m³, for the campaign.
        size: The chamber's three sides in metres, for the campaign.
        loads: The reflection of each load, for the campaign: one number, or one for each point.
        auts: The number of unconnected antennas under test, for the campaign.
        second_stirrer: The motor of a second stirrer.
        stirrer_ratio: The second stirrer stands at this multiple of the plan's angle.
        stirrer_grid: In place of the ratio, the number of angles of the second stirrer. The
            first makes a whole turn at each, and the plan's angles count all the pairs.
        lab: The sizes of this laboratory's errors, for the campaign. See `vrc.Lab`.

    Examples:
        >>> from pathlib import Path
        >>> _ = Path("bench.toml").write_text('[analyser]\\ndriver = "virtual"')
        >>> chamber = vrc.sim.VirtualBench("quick")
        >>> bench = vrc.hw.InstrumentBench.load("bench.toml", analyser=chamber)
        >>> plan = bench.order(vrc.Plan.turns(2.2e9, 2.6e9, 201, angles=4))
        >>> header = bench.prepare(plan)
        >>> seconds, prompts = bench.effort(plan.states)
        >>> bench.move(plan.states[1])
        >>> bench.sweep().shape
        (201, 2, 2)
        >>> sweeps, log = bench.take(plan.states)
        >>> sweeps.shape, sorted(log)
        ((4, 201, 2, 2), ['retries', 'time_s'])
        >>> bench.close()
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
    second_stirrer: Positioner | None = None
    stirrer_ratio: float = 1.0
    stirrer_grid: int | None = None
    lab: Lab | None = None

    def __post_init__(self) -> None:
        self._session: Session | None = None
        self._transcript: Path | None = None
        self._at: dict[str, Any] = {}
        self._log: dict[str, float] = {}

    @classmethod
    def load(cls, path: str | Path, **changes: Any) -> Self:
        """Read a bench file. This connects to nothing.

        Args:
            path: The bench file, in TOML.
            **changes: Attributes that are added to those of the file, or replace them.

        Returns:
            The bench.
        """
        attributes = read_bench(Path(path)) | changes
        if attributes["analyser"] is None:
            raise VrcError(f"{path}: its analyser is virtual. Give analyser=VirtualBench(...).")
        return cls(**attributes)

    def order(self, plan: Plan) -> Plan:
        """Order a plan so that the operator must move things by hand as seldom as possible.

        Args:
            plan: What is to be measured.

        Returns:
            A plan with the same states.
        """
        return replace(plan, states=fewest_prompts(plan.states, self._wire_up(plan)))

    def prepare(self, plan: Plan) -> Campaign:
        """Reserve and reach every device, check it, and take a trial sweep. Nothing moves.

        Args:
            plan: What is to be measured.

        Returns:
            A campaign with no sweep yet. It has the real frequencies, and describes the devices.
        """
        self.close()
        self._axes, self._log = self._wire_up(plan), {}
        analyser = self.analyser
        analyser = VirtualAnalyser(analyser) if isinstance(analyser, Bench) else analyser
        self._check = SweepCheck(plan, analyser.noise_free, analyser is not self.analyser)
        devices: dict[str, Device] = {axis.name: axis.device for axis in self._axes}
        self._session = session = Session(devices | {"analyser": analyser}, plan, self._transcript)
        for axis in self._axes:
            session.open(axis.name)
            session.do(axis.name, "check", {axis.target(state) for state in plan.states})
        session.open("analyser")
        self._identities = {name: d.get("identity", "") for name, d in session.described.items()}
        began = time.perf_counter()
        self.sweep()
        self._sweep_seconds = time.perf_counter() - began
        return Campaign.header(
            session.frequency,
            np.ones((plan.ports, plan.ports), bool),
            volume=self.volume or (float(np.prod(self.size)) if self.size else None),
            size=self.size,
            loads={name: _per_point(name, g, plan.points) for name, g in self.loads.items()},
            auts=self.auts,
            lab=self.lab,
            provenance={"instruments": session.described} | self._arrangement(),
        )

    def effort(self, states: Sequence[State]) -> tuple[float, int]:
        """Estimate the work for some states. Call `prepare` first.

        Args:
            states: The states, in the order of measuring.

        Returns:
            The seconds that the instruments need, and how often the operator is asked to act.
        """
        seconds, prompts = len(states) * self._sweep_seconds, 0
        for axis in self._axes:
            moves = axis.moves(states)
            seconds += sum(axis.device.seconds(*move) for move in moves)
            prompts += len(moves) * axis.device.manual
        return seconds, prompts

    def move(self, state: State) -> None:
        """Move the antennas, then the stirrers, then the switch, and wait until each has settled.

        Args:
            state: Where to go.
        """
        for axis in self._axes:
            if self._at.get(axis.name) != (target := axis.target(state)):
                self._go(axis, target)
        if isinstance(self.analyser, Bench):
            angle = np.nan if self.second_stirrer else self._log.get("angle_reached_deg", np.nan)
            self.analyser.move(state if np.isnan(angle) else replace(state, angle=angle))

    def sweep(self) -> Complexes:
        """Take one checked sweep in the present state. A wrong one is repeated.

        Returns:
            S[frequency, port, port].
        """
        session = self._open_session()
        sweep = partial(session.call, "analyser", "sweep")
        step = partial(self._check.take, sweep, self._at.get("stirrer"))
        return session.attempt("analyser", step, self.retries)

    def take(self, states: Sequence[State]) -> tuple[Complexes, Log]:
        """Move to each state and take a sweep there.

        Args:
            states: The states, in the order of measuring.

        Returns:
            S[state, frequency, port, port], and a log with the places that were reached, the
            time and the number of repeated steps for each sweep.
        """
        session, sweeps, logs = self._open_session(), [], []
        for state in states:
            session.repeated = 0
            sweeps.append(self._sweep_in(state))
            logs.append({"time_s": time.time(), "retries": session.repeated, **self._log})
        log = {name: np.array([row[name] for row in logs], float) for name in logs[0]}
        return np.array(sweeps, np.complex64), log

    def close(self) -> None:
        """Stop the motors, restore the analyser's settings, and release the instruments."""
        session, self._session, self._at = self._session, None, {}
        if session:
            session.close()

    @contextmanager
    def _transcript_beside(self, output: Path | None) -> Iterator[None]:
        """Write every command and reply into the transcript of this output file."""
        self._transcript = output and transcript_of(output)
        try:
            yield
        finally:
            self._transcript = None

    def _open_session(self) -> Session:
        if self._session is None:
            raise VrcError("The bench is not connected. Call prepare(plan) first.")
        return self._session

    def _verify_resume(self, last: State, following: State, homed: bool) -> None:
        """Check that the motors are where a run left them, which ended between these states."""
        for axis in self._axes:
            if isinstance(axis.device, Motor):
                targets = axis.target(last), axis.target(following)
                self._open_session().do(axis.name, "verify_resume", *targets, homed)

    def _go(self, axis: Axis, target: Any) -> None:
        self._at.pop(axis.name, None)  # unknown, if the move fails
        reached = self._open_session().do(axis.name, axis.verb, target, retries=self.retries)
        self._at[axis.name] = target
        if axis.column:
            self._log[axis.column] = np.nan if reached is None else reached

    def _sweep_in(self, state: State) -> Complexes:
        """A sweep after which every device is still in place."""
        session = self._open_session()
        for left in range(self.retries, -1, -1):
            self.move(state)
            s = self.sweep()
            names = [axis.name for axis in self._axes]
            moved = [
                name for name in names if not session.do(name, "in_place", retries=self.retries)
            ]
            if not moved:
                return s
            for name in moved:
                del self._at[name]
            text = f"The {' and the '.join(moved)} did not stay in place during a sweep"
            if left:
                warn("device-displaced", f"{text}, so that sweep is not kept.", devices=moved)
                session.repeated += 1
        raise VrcError(f"{text}. Check its power, and make sure that nobody else uses it.")

    def _wire_up(self, plan: Plan) -> list[Axis]:
        if not isinstance(self.analyser, Bench):
            check_devices_present(plan, self.stirrer, self.positioners, self.switch)
        coupling = (self.second_stirrer, self.stirrer_ratio, self.stirrer_grid)
        stirrers = stirrer_axes(plan, self.stirrer, *coupling)
        return wire_up(plan, stirrers, self.positioners, self.switch)

    def _arrangement(self) -> dict[str, Any]:
        """What the plan's position numbers and angles mean on this bench."""
        found: dict[str, Any] = {}
        for antenna, device in self.positioners.items():
            if device.places is not None:
                found.setdefault("places", {})[str(antenna)] = list(map(float, device.places))
        if self.second_stirrer:
            grid, ratio = self.stirrer_grid, self.stirrer_ratio
            found["second_stirrer"] = {"grid": grid} if grid else {"ratio": ratio}
        return found


def _per_point(name: str, gamma: ArrayLike, points: int) -> Complexes:
    if np.shape(gamma) not in ((), (points,)):
        raise VrcError(f"loads[{name!r}] must be one number, or one for each of {points} points.")
    return np.full(points, gamma, complex)
