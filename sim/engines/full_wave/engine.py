"""The full-wave engine: each antenna is driven in turn, in each state of the chamber."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import islice
from typing import Any

import numpy as np

from vrc.core import units
from vrc.core.errors import VrcError
from vrc.core.notices import emit, note, warn
from vrc.core.plan import State
from vrc.core.types import Complexes, Floats, Progress
from vrc.physics import C0, MU0, heisenberg_time
from vrc.sim.antennas import TwoPort
from vrc.sim.engines.base import BaseEngine
from vrc.sim.model import KEPT_SCENARIOS, Model

from . import batch, cache, survey
from .budget import Budget, check_fits
from .mesh import PULSE_STEPS, Mesh, resistor_loss, scattering
from .placement import PlacedWire, Placement
from .room import Room
from .solver import Run, whole_steps

DECAY_TIMES = 8
"""The length of a record, unless the scenario gives one. The power falls by 35 dB in it."""
MIN_DECAY_TIMES = 6
MIN_STEPS = 8 * PULSE_STEPS

TAPER = 0.05
"""The share of a record over which its end is faded out."""

# These two guesses only set the length of a record.
_WALL_LOSS = 0.9
"""What the walls of a small box absorb, over what they would absorb from a diffuse field."""
_ABSORBED = 0.5
"""The share of what meets an absorber that stays in it."""

_NOT_READ = {
    "antennas.*.efficiency auts.efficiency antennas.*.reflection auts.reflection antennas.*.loss "
    "auts.loss antennas.*.geometry.pattern auts.geometry.pattern": "The antenna's wire decides it.",
    "stirrer": "The plates of full_wave.stirrers decide it.",
    "chamber.absorbers chamber.apertures chamber.other_ports": "The walls take this loss.",
    "chamber.wall_conductivity": "The walls keep the resistance that they have at mid-band.",
    "chamber.volume": "It takes a cube.",
}


class FullWaveEngine(BaseEngine):
    """Gives S between the feeds of the wires, so its antennas need no two-port of their own."""

    def __init__(self, model: Model, seed: int) -> None:
        super().__init__(model, seed)
        self.mesh = mesh = Mesh.of(model.scenario)
        check_fits(mesh)
        self.room = Room(model.scenario)
        self.size, self.volume = mesh.size, self.room.volume
        self.placement = Placement(model.scenario, self.room, seed)
        plan = model.scenario.plan
        self._middle = (plan.start + plan.stop) / 2
        self._tau_asked = float(Model(model.scenario, np.array([self._middle])).tau_empty[0])
        self.steps = self._steps()
        self.budget = Budget(
            mesh, self.steps, len(model.antennas), model.scenario.full_wave.max_updates
        )
        self._check_settings()

    def expect(self, states: Sequence[State]) -> None:
        """Refuse states that collide or take too long, and say what the others will cost."""
        scenes = self._scenes(states)
        runs = len(scenes) * len(self.model.antennas)
        first_survey = survey.runs(self.room, self._first_resistance, self.steps)[0]
        if cache.holds(first_survey.key):
            most = self.budget.most_runs
            missing = sum(1 for _ in islice(self._missing(states), int(min(most, runs)) + 1))
            runs, surveys = (missing if missing <= most else runs), 0
        else:
            surveys = len(survey.ANGLES) * (2 if self._solves_walls else 1)
        cost = self.budget.check(runs, surveys) if runs else None
        for positions in dict.fromkeys(positions for _, positions in scenes):
            self.placement.wires(positions)
        if cost:
            emit(cost)
        self._check_record()

    def expect_trials(self, trials: int) -> None:
        """State the cost of a study, in which each trial has a seed of its own."""
        runs = len(self._scenes(self.model.scenario.make_plan().states)) * len(self.model.antennas)
        if self.placement.depends_on_seed:
            emit(self.budget.check(runs * trials, trials=trials))
        else:
            warn(
                "full-wave-same-trials",
                "The scenario places every antenna, so all trials solve the same chamber and "
                "differ only in their noise. Remove place and places to have them drawn from the "
                "seed.",
                trials=trials,
            )

    def solve_ahead(
        self, states: Sequence[State], scheduler: Any = None, progress: Progress | None = None
    ) -> None:
        total = len(self._scenes(states)) * len(self.model.antennas)
        kept = total - sum(1 for _ in self._missing(states))
        if kept < total:
            solved = batch.solve_all(self._missing(states), self.mesh.shape, scheduler)
            for done, _ in enumerate(solved, kept + 1):
                if progress:
                    progress(done, total)

    def bare(self, states: Sequence[State]) -> Complexes:
        rows, columns = np.array(self.model.entries).T
        out = np.empty((len(states), len(rows), len(self.model.frequency)), np.complex64)
        for row, state in enumerate(states):
            s = self.matrix(state)
            out[row] = (s[:, rows, columns] + s[:, columns, rows]).T / 2
        return out

    def matrix(self, state: State) -> Complexes:
        """S[frequency, i, j] as solved: S_ij and S_ji come from different runs."""
        wires = self.placement.wires(self.model.positions(state))
        voltages = np.array(batch.records(self.runs(state.angle, wires)), float)
        order = sorted(wire.feed for wire in wires)
        voltages = voltages[..., [order.index(wire.feed) for wire in wires]]
        fade = np.linspace(0, np.pi / 2, round(TAPER * voltages.shape[1]))
        voltages[:, -len(fade) :] *= np.cos(fade)[:, None] ** 2
        ohms = np.array([wire.conductor.impedance for wire in wires])
        signs = np.array([wire.sign for wire in wires])
        s = scattering(voltages, ohms, self.model.frequency * self.mesh.time_step)
        return np.asarray(s * signs * signs[:, None])

    def runs(self, angle: float, wires: list[PlacedWire]) -> list[Run]:
        """The run that drives each wire. It is the same however the wires are listed."""
        layout, ordered = self.room.layout(angle, self.resistance), sorted(wires, key=_feed)
        edges = np.vstack([layout.edges, *(wire.edges[:: wire.sign] for wire in ordered)])
        losses = [layout.losses, *(wire.conductor.losses[:: wire.sign] for wire in ordered)]
        layout = replace(layout, edges=edges, losses=np.concatenate(losses))
        taps, runs = np.array([wire.feed for wire in ordered]), []
        for wire in wires:
            loss = resistor_loss(wire.conductor.impedance)
            gains = np.array([each is wire for each in ordered]) * 2 * loss / (1 + loss)
            runs.append(Run(layout, taps, gains, self.steps))
        return runs

    def two_ports(self) -> list[TwoPort]:
        return [TwoPort.line(a.feed_delay, self.model.frequency) for a in self.model.antennas]

    def decay_rate(self, load: Complexes) -> Floats:
        pairs = zip(self.model.wires, self.chamber_sides(load), strict=True)
        absorbed = sum(wire.absorbed(each) for wire, each in pairs if wire)
        return np.asarray(1 / self._surveyed[0] + absorbed / self._heisenberg)

    def true_shares(self) -> dict[tuple[int, int], Floats]:
        """None is known: in a real box, each pair's share depends on where its antennas stand."""
        return {}

    def correlation(self, i: int, j: int) -> None:
        """It is not known, because the wires are coupled."""

    def tau_scatter(self, i: int, j: int) -> Floats:
        tau, share = self._surveyed
        with np.errstate(divide="ignore"):
            return np.asarray(tau * np.maximum(share, 0) / np.maximum(1 - share, 0))

    @cached_property
    def resistance(self) -> float:
        """The surface resistance of the walls, in ohms per square."""
        guess = self._first_resistance
        if not self._solves_walls:
            return guess
        return survey.solve_walls(self.room, guess, self.steps, self._middle, self._tau_asked)

    @property
    def _solves_walls(self) -> bool:
        chamber = self.model.scenario.chamber
        return chamber.q is not None or chamber.tau is not None

    @property
    def _first_resistance(self) -> float:
        """To three digits, from 1/τ = 4R_s·A/(3μ₀V)."""
        scenario = self.model.scenario
        a, b, d = scenario.chamber.size or self.mesh.size
        area = 2 * (a * b + b * d + d * a)
        return float(f"{3 * MU0 * scenario.volume / (4 * area * self._tau_asked):.3g}")

    @cached_property
    def _heisenberg(self) -> Floats:
        return heisenberg_time(self.model.frequency, self.volume)

    @cached_property
    def _surveyed(self) -> tuple[Floats, Floats]:
        return _surveyed(self.model, self.resistance, self.steps)

    def _steps(self) -> int:
        """The length of each record."""
        rate, cell = 1 / self._tau_asked, self.mesh.cell
        rate *= 1 if self._solves_walls else _WALL_LOSS
        for box in self.room.boxes:
            if box.loss < np.inf and not self._solves_walls:
                sides = (box.high - box.low) * cell
                free_faces = (box.low > 0).astype(int) + (box.high < self.mesh.shape)
                area = free_faces @ (sides.prod() / sides)
                rate += _ABSORBED * C0 * area / (4 * self.volume)
        duration = self.model.scenario.full_wave.duration or float(f"{DECAY_TIMES / rate:.2g}")
        return whole_steps(max(duration / self.mesh.time_step, MIN_STEPS))

    def _scenes(self, states: Sequence[State]) -> list[tuple[float, tuple[int, ...]]]:
        """The distinct angles and positions. Loads need no run of their own."""
        turns = any(rotor.turns for rotor in self.room.rotors)
        return list(dict.fromkeys((s.angle % 360 * turns, self.model.positions(s)) for s in states))

    def _missing(self, states: Sequence[State]) -> Iterator[Run]:
        seen = set()
        for angle, positions in self._scenes(states):
            for run in self.runs(angle, self.placement.wires(positions)):
                if (key := run.key) not in seen and not cache.holds(key):
                    seen.add(key)
                    yield run

    def _check_record(self) -> None:
        """Survey the chamber, and warn if its field outlasts the records."""
        duration = self.steps * self.mesh.time_step
        if duration < MIN_DECAY_TIMES * (tau := self._surveyed[0].max()):
            warn(
                "full-wave-short-record",
                f"full_wave.duration: each record ends after {units.show(duration, 's')}, which is "
                f"only {duration / tau:.2g} decay times. Late power is missing from the sweeps. "
                f'Set it to "{DECAY_TIMES * tau * 1e9:.0f}ns".',
                duration=duration,
                tau=tau,
            )

    def _check_settings(self) -> None:
        model, asked = self.model, self.model.scenario.chamber.size
        if model.scenario.rays:
            raise VrcError("rays: the full-wave engine finds every path itself. Remove the rays.")
        for patterns, how in _NOT_READ.items():
            model.translate(patterns, how)
        for name, antenna in zip(self.placement.names, model.antennas, strict=True):
            if antenna.geometry.polarisation in ("right", "left"):
                raise VrcError(
                    f'{name}.geometry.polarisation: a straight wire is "vertical" or "horizontal".'
                )
        if asked and not np.allclose(asked, self.mesh.size, rtol=1e-4):
            sides = " × ".join(f"{side:.4g}" for side in self.mesh.size)
            note(
                "full-wave-size-rounded",
                f"chamber.size: in whole cells the chamber is {sides} m. The campaign has that "
                "size.",
                size=list(self.mesh.size),
            )


@lru_cache(maxsize=KEPT_SCENARIOS)
def _surveyed(model: Model, resistance: float, steps: int) -> tuple[Floats, Floats]:
    found = survey.Survey.of(Room(model.scenario), resistance, steps)
    return found.decay_time(model.frequency), found.unstirred_share(model.frequency)


def _feed(wire: PlacedWire) -> tuple[int, ...]:
    return wire.feed
