"""The virtual bench: engine, antennas, loads and analyser behind the interface of a real one."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path

import numpy as np

from vrc.compute import threads
from vrc.core.bench import Bench, Log, MemoryRecorder, acquire
from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError, suggest
from vrc.core.limits import check_size
from vrc.core.plan import Plan, State
from vrc.core.types import Complexes, Progress

from . import network, seeding
from .engines.base import make_engine
from .model import Model
from .rays import Rays
from .scenario.scenario import Scenario
from .truth import truth

BARE_BYTES = 2**25
"""How much of the bare matrix is held at a time. With many AUTs it far outweighs the sweeps."""


def simulate(
    scenario: str | Path | Scenario,
    output: str | Path | None = None,
    *,
    seed: int | None = None,
    engine: str | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Campaign:
    """Run a scenario's plan in its virtual chamber. The campaign carries the truth.

    Args:
        scenario: A preset's name, a TOML file or a `Scenario`.
        output: An HDF5 file to stream the sweeps to. Without it they stay in memory.
        seed: Replaces the scenario's seed, and `engine` its engine.
        force: Overwrite `output`.
        progress: Called with the sweeps done and their total.
    """
    scenario = Scenario.load(scenario)
    if engine is not None:
        scenario = scenario.replace({"engine": engine})
    bench = VirtualBench(scenario, seed)
    recorder = _InPlace(bench) if output is None else output
    return acquire(bench, scenario.make_plan(), recorder, force=force, progress=progress)


class VirtualBench(Bench):
    """A simulated chamber. On a given grid, a sweep is a function of the seed and the state.

    Only noise and drift depend on more: on how many sweeps the bench has taken.
    """

    batches = True

    def __init__(self, scenario: str | Path | Scenario, seed: int | None = None) -> None:
        self.scenario = Scenario.load(scenario)
        self.seed = self.scenario.seed if seed is None else seed
        if not isinstance(self.seed, int | np.integer) or self.seed < 0:
            raise VrcError(f"seed: should be a whole number, 0 or more, not {seed!r}.")
        self.seed = int(self.seed)
        self._chamber: _Chamber | None = None
        self._state: State | None = None
        self._taken = 0
        self._room: Complexes | None = None

    def prepare(self, plan: Plan) -> Campaign:
        """Set up for the plan's grid. Any state can then be visited, in the plan or not."""
        scenario, grid = self.scenario, (plan.start, plan.stop, plan.points)
        if self._chamber is None or self._chamber.grid != grid:
            check_size("plan", points=plan.points, ports=scenario.ports + scenario.auts.count)
            self._chamber = _Chamber(scenario, grid, self.seed)
        chamber = self._chamber
        by_load = {state.load: state for state in plan.states}
        self._check(list(by_load.values()))
        self._state = self._state or plan.states[0]
        return Campaign.header(
            plan.frequency,
            np.ones((scenario.ports, scenario.ports), bool),
            volume=scenario.volume,
            size=scenario.chamber.size,
            loads={name: load.copy() for name, load in chamber.loads.items()},
            auts=scenario.auts.count,
            provenance={
                "scenario": scenario.to_toml(),
                "seed": self.seed,
                "engine": scenario.engine,
            },
            truth=truth(chamber.engine, chamber.rays, {n: chamber.reflections[n] for n in by_load}),
        )

    def move(self, state: State) -> None:
        self._check([state])
        self._state = state

    def sweep(self) -> Complexes:
        return np.asarray(self.take([self._state or State()])[0][0])

    def take(self, states: Sequence[State]) -> tuple[Complexes, Log]:
        chamber, ports = self._check(states), self.scenario.ports
        points = chamber.grid[2]
        if self._room is None:
            out = np.empty((len(states), points, ports, ports), np.complex64)
        else:
            out, self._room = self._room[: len(states)], self._room[len(states) :]
        # The load plays no part in the bare matrix, so sweeps that differ only in load share one.
        scenes: dict[tuple[float, tuple[int, ...]], list[int]] = {}
        for row, state in enumerate(states):
            scenes.setdefault((state.angle % 360, state.placement), []).append(row)
        groups = list(scenes.values())
        step = max(1, BARE_BYTES // (8 * points * len(chamber.engine.model.entries)))
        for first in range(0, len(groups), step):
            self._read(chamber, states, groups[first : first + step], out)
        self._taken += len(states)
        self._state = states[-1] if states else self._state
        return out, {}

    def _read(
        self, chamber: "_Chamber", states: Sequence[State], groups: list[list[int]], out: Complexes
    ) -> None:
        scenes = [states[rows[0]] for rows in groups]
        bare = np.ascontiguousarray(chamber.engine.bare(scenes), np.complex64)
        chamber.rays.add(bare, scenes, self.seed)
        analyser = self.scenario.analyser
        noise = np.float32(math.sqrt(analyser.noise_power))
        pairs, flat = bare.view(np.float32), out.view(np.float32).reshape(len(out), -1)

        def read(scene: int) -> None:
            for row in groups[scene]:
                count, b = self._taken + row, chamber.b[states[row].load]
                key = np.uint64(seeding.key(self.seed, "noise", count))
                network.connect(pairs[scene], b, chamber.a, chamber.tt, noise, key, flat[row])
                if analyser.drift_db_per_hour or analyser.drift_degrees_per_hour:
                    out[row] *= analyser.gain(count)

        threads.run(read, range(len(groups)), bare.size)

    def _check(self, states: Sequence[State]) -> "_Chamber":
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


class _InPlace(MemoryRecorder):
    """Has the bench write straight into the campaign's array. NumPy skips a copy onto itself."""

    def __init__(self, bench: VirtualBench) -> None:
        self._bench = bench

    @contextmanager
    def open(self, header: Campaign, states: Sequence[State]) -> Iterator[int]:
        with super().open(header, states) as done:
            self._bench._room = self._s
            yield done


class _Chamber:
    """The engine and the antennas on one grid, as `network.connect` takes them."""

    def __init__(self, scenario: Scenario, grid: tuple[float, float, int], seed: int) -> None:
        model = _model(scenario, grid)
        self.grid, self.engine, self.rays = grid, make_engine(model, seed), Rays(model)
        self.loads = scenario.load_reflections(model.frequency)
        connected, auts = model.two_ports[: model.ports], model.two_ports[model.ports :]
        # With no load named, the antennas under test are matched.
        self.reflections = {
            name: np.array([port.b for port in connected] + [aut.loaded(load) for aut in auts])
            for name, load in {"": np.zeros(grid[2], complex), **self.loads}.items()
        }
        self.b = {name: network.planar(b) for name, b in self.reflections.items()}
        self.a = network.planar(np.array([port.a for port in connected]))
        through = [connected[i].t * connected[j].t for i, j in model.entries if i < model.ports]
        self.tt = network.planar(np.array(through))


@lru_cache(maxsize=1)  # the trials of a study differ only in their seed
def _model(scenario: Scenario, grid: tuple[float, float, int]) -> Model:
    return Model(scenario, np.linspace(*grid))
