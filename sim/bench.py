"""The virtual bench: engine, antennas, loads and analyser behind the interface of a real one."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from vrc.compute import threads
from vrc.core.bench import Bench, Log, MemoryRecorder, acquire
from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError, suggest
from vrc.core.limits import check_size
from vrc.core.notices import collect, note
from vrc.core.plan import Plan, State
from vrc.core.types import Complexes, Floats, Progress

from . import network, seeding
from .assembly import Assembly, Reading
from .engines.base import ENGINES, make_engine
from .laboratory.earlier import Earlier, campaigns_up_to
from .laboratory.history import History
from .model import KEPT_SCENARIOS, Model
from .scenario.scenario import Scenario
from .truth import truth

BARE_BYTES = 2**25
"""How much of the bare matrix is held at a time. With many AUTs it is larger than the sweeps."""

_plan = lru_cache(KEPT_SCENARIOS)(Scenario.make_plan)
_toml = lru_cache(KEPT_SCENARIOS)(Scenario.to_toml)


def simulate(
    scenario: str | Path | Scenario,
    output: str | Path | None = None,
    *,
    seed: int | None = None,
    engine: str | None = None,
    force: bool = False,
    progress: Progress | None = None,
    scheduler: Any = None,
    after: Campaign | None = None,
) -> Campaign:
    """Measure a scenario's plan in its virtual chamber.

    The result is a campaign like one from a laboratory, but it also carries the `truth`: the
    efficiencies, reflections and decay times that went into it. The same seed gives the same
    sweeps.

    Args:
        scenario: A preset's name, a TOML file or a `Scenario`.
        output: An HDF5 file to write the sweeps to. Without it they stay in memory.
        seed: A whole number from 0 that replaces the scenario's seed.
        engine: Replaces the scenario's engine: "hill", "plane-wave", "cavity" or "full-wave".
        force: Overwrite `output` if it exists.
        progress: A function that is called with the number of sweeps done and their total.
        scheduler: A Dask `Client` or a scheduler's address. The full-wave engine then solves its
            states on that cluster. The other engines are fast, and do not use it.
        after: An earlier simulated campaign of the same method. This one then keeps its
            calibration, and the clock runs on from the end of its plan. An antenna whose table
            differs, if only in its name, has been exchanged. Give each campaign its own seed.

    Returns:
        The campaign, with S[state, frequency, port, port] and its truth.

    Examples:
        >>> campaign = vrc.simulate("quick", seed=1)
        >>> campaign.s.shape
        (288, 1001, 2, 2)
        >>> float(campaign.truth["eta_rad_2"][0])
        0.75
    """
    scenario = Scenario.load(scenario)
    if engine is not None:
        scenario = scenario.replace({"engine": engine})
    if scheduler is not None and not ENGINES[scenario.engine].solves_fields:
        note(
            "scheduler-not-used",
            f"The {scenario.engine} engine runs on this computer. Only the full-wave engine uses "
            "`scheduler=...`.",
            engine=scenario.engine,
        )
    plan = _plan(scenario)
    bench = _WholePlan(scenario, seed, plan.states, scheduler, progress)
    if after is not None:
        bench._earlier = campaigns_up_to(after, scenario.ports)
    recorder = _InPlace(bench) if output is None else output
    return acquire(bench, plan, recorder, force=force, progress=bench.report)


def expect_trials(scenario: Scenario, trials: int) -> None:
    """Before a study on the full-wave engine, state its cost and refuse what cannot be solved."""
    if ENGINES[scenario.engine].solves_fields:
        with collect():  # the trials will report the same notices
            engine = make_engine(Model(scenario, scenario.make_plan().frequency), scenario.seed)
        engine.expect_trials(trials)


class VirtualBench(Bench):
    """A simulated chamber with its antennas and analyser, driven like a real bench.

    On a given frequency grid, a sweep depends only on the seed and the state. Noise, drift and the
    errors of a `lab` also depend on the sweeps before it. `vrc.simulate` runs a whole plan on such
    a bench.

    Args:
        scenario: A preset's name, a TOML file or a `Scenario`.
        seed: A whole number from 0 that replaces the scenario's seed.

    Examples:
        >>> bench = vrc.sim.VirtualBench("quick", seed=1)
        >>> header = bench.prepare(bench.scenario.make_plan())
        >>> bench.move(vrc.State(angle=12.5, positions=(0, 3)))
        >>> bench.sweep().shape
        (1001, 2, 2)
        >>> sweeps, log = bench.take([vrc.State(angle=0), vrc.State(angle=90)])
        >>> sweeps.shape
        (2, 1001, 2, 2)
    """

    batches = True

    def __init__(self, scenario: str | Path | Scenario, seed: int | None = None) -> None:
        self.scenario = Scenario.load(scenario)
        self.seed = seeding.checked_seed(self.scenario.seed if seed is None else seed)
        self._chamber: Assembly | None = None
        self._state: State | None = None
        self._taken = 0
        self._earlier: Sequence[Earlier] = ()
        self._history: History | None = None
        self._free_rows: Complexes | None = None

    def prepare(self, plan: Plan) -> Campaign:
        """Set up for the plan's frequency grid. Any state can then be visited, planned or not.

        Args:
            plan: The grid, and the states that are expected.

        Returns:
            A campaign without sweeps, which holds the grid, the chamber's size and the truth.
        """
        scenario, grid = self.scenario, (plan.start, plan.stop, plan.points)
        if self._chamber is None or self._chamber.grid != grid:
            check_size("plan", points=plan.points, ports=scenario.ports + scenario.auts.count)
            self._set_up(Assembly(scenario, grid, self.seed))
        by_load = {state.load: state for state in plan.states}
        chamber = self._check(list(by_load.values()))
        chamber.engine.expect(plan.states)
        self._state = self._state or plan.states[0]
        return Campaign.header(
            plan.frequency,
            np.ones((scenario.ports, scenario.ports), bool),
            volume=chamber.engine.volume,
            size=chamber.engine.size,
            loads={name: load.copy() for name, load in chamber.loads.items()},
            auts=scenario.auts.count,
            provenance={
                "scenario": _toml(scenario),
                "seed": self.seed,
                "engine": scenario.engine,
                **({"after": [each.record for each in self._earlier]} if self._earlier else {}),
            },
            lab=scenario.lab,
            truth=truth(chamber.engine, chamber.rays, {n: chamber.reflections[n] for n in by_load}),
        )

    def move(self, state: State) -> None:
        """Go to a state. This takes no time.

        Args:
            state: The stirrer's angle in degrees, each antenna's position, and the load.
        """
        self._check([state])
        self._state = state

    def sweep(self) -> Complexes:
        """Take one sweep in the present state.

        Returns:
            S[frequency, port, port], with the analyser's noise.
        """
        return np.asarray(self.take([self._state or State()])[0][0])

    def take(self, states: Sequence[State]) -> tuple[Complexes, Log]:
        """Take a sweep in each of several states. This is faster than one at a time.

        Args:
            states: The states, in the order in which they are measured.

        Returns:
            S[state, frequency, port, port], and a log. Its `time_s` counts the seconds from the
            first sweep, in steps of `analyser.sweep_interval`.
        """
        chamber, ports = self._check(states), self.scenario.ports
        points = chamber.grid[2]
        if self._free_rows is None:
            out = np.empty((len(states), points, ports, ports), np.complex64)
        else:
            out, self._free_rows = self._free_rows[: len(states)], self._free_rows[len(states) :]
        readings = list(self._readings(states))
        seconds = (self._taken + np.arange(len(states))) * self.scenario.analyser.sweep_interval
        seconds += sum(each.seconds for each in self._earlier)
        # The load plays no part in the bare matrix, so sweeps that differ only in load share one.
        scenes: dict[tuple[float, tuple[int, ...]], list[int]] = {}
        for row, (state, _) in enumerate(readings):
            scenes.setdefault((state.angle % 360, state.placement), []).append(row)
        groups = list(scenes.values())
        step = max(1, BARE_BYTES // (8 * points * len(chamber.engine.model.entries)))
        for first in range(0, len(groups), step):
            self._read(chamber, readings, seconds, groups[first : first + step], out)
        self._taken += len(states)
        self._state = states[-1] if states else self._state
        return out, {"time_s": seconds}

    def _set_up(self, chamber: Assembly) -> None:
        readings = chamber.readings
        if (lab := self.scenario.lab) is not None:
            from .laboratory.reading import Laboratory  # a perfect bench needs none of its kernels

            self._history = self._history or History(self.scenario, self.seed, self._earlier)
            readings = Laboratory(lab, chamber, self._history).readings
        self._chamber, self._readings = chamber, readings

    def _read(
        self,
        chamber: Assembly,
        readings: Sequence[tuple[State, Reading]],
        seconds: Floats,
        groups: list[list[int]],
        out: Complexes,
    ) -> None:
        scenes = [readings[rows[0]][0] for rows in groups]
        bare = np.ascontiguousarray(chamber.engine.bare(scenes), np.complex64)
        chamber.rays.add(bare, scenes, self.seed)
        analyser = self.scenario.analyser
        noise = np.float32(math.sqrt(analyser.noise_power))
        drifts, flat = analyser.drifts, out.view(np.float32).reshape(len(out), -1)

        def read(scene: int) -> None:
            for row in groups[scene]:
                key = np.uint64(seeding.key(self.seed, "noise", self._taken + row))
                s, b, a, tt, trace = readings[row][1](bare[scene])
                network.connect(s, b, a, tt, trace, noise, key, flat[row])
                if drifts:
                    out[row] *= analyser.gain(float(seconds[row]))

        threads.run(read, range(len(groups)), bare.size)

    def _check(self, states: Sequence[State]) -> Assembly:
        if self._chamber is None:
            raise VrcError("The bench has no frequency grid yet. Call prepare(plan) first.")
        loads, ports = self._chamber.b, self.scenario.ports
        for state in states:
            if len(state.positions) != ports:
                raise VrcError(
                    f"A state has {len(state.positions)} positions, but the scenario has "
                    f"{ports} antennas. Give one position for each."
                )
            if not math.isfinite(state.angle):
                raise VrcError(f"The stirrer's angle must be a number, not {state.angle}.")
            if state.load not in loads:
                remedy = suggest(state.load, self.scenario.loads)
                raise VrcError(
                    f"The load {state.load!r} is not in the scenario's [loads]. {remedy}"
                )
        return self._chamber


class _WholePlan(VirtualBench):
    """A bench that lets a slow engine solve all planned states before it takes the first sweep.

    That is after `acquire` has checked the output file, so a wrong name costs no time.
    """

    def __init__(
        self,
        scenario: Scenario,
        seed: int | None,
        states: Sequence[State],
        scheduler: Any,
        progress: Progress | None,
    ) -> None:
        super().__init__(scenario, seed)
        self._planned, self._scheduler, self._progress = states, scheduler, progress
        self._reported = 0

    def take(self, states: Sequence[State]) -> tuple[Complexes, Log]:
        if not self._taken:
            self._check(states).engine.solve_ahead(self._planned, self._scheduler, self.report)
        return super().take(states)

    def report(self, done: int, total: int) -> None:
        """Pass on any progress as a number of sweeps, which never falls."""
        sweeps = len(self._planned) * done // total
        if self._progress and sweeps > self._reported:
            self._progress(sweeps, len(self._planned))
            self._reported = sweeps


class _InPlace(MemoryRecorder):
    """Lets the bench write directly into the campaign's array. NumPy skips a copy onto itself."""

    def __init__(self, bench: VirtualBench) -> None:
        self._bench = bench

    @contextmanager
    def open(self, header: Campaign, states: Sequence[State]) -> Iterator[int]:
        with super().open(header, states) as done:
            self._bench._free_rows = self._s
            yield done
