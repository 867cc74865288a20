"""A chamber as an imperfect laboratory reads it."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from vrc.core.lab import Lab
from vrc.core.plan import State
from vrc.core.types import Complexes, Floats
from vrc.sim.assembly import Assembly, Reading
from vrc.sim.engines.base import ENGINES
from vrc.sim.network import planar

from . import kernels, resampling
from .draws import Draws
from .errors import ERRORS, SweepRun
from .history import History


class Laboratory:
    """Puts the errors into the antennas' two-ports, so a sweep needs no second pass."""

    def __init__(self, lab: Lab, chamber: Assembly, history: History) -> None:
        self._chamber, self._history, model = chamber, history, chamber.engine.model
        self._draws = Draws(lab, chamber.grid, history)
        two_ports = chamber.engine.two_ports()
        connected, aut = two_ports[: model.ports], two_ports[-1]
        self._ports = np.array([[p.a, p.t, p.b] for p in connected], np.complex64).swapaxes(0, 1)
        self._aut = planar(np.array([aut.a, aut.t**2, aut.b]))
        self._loads = {name: g.astype(np.complex64) for name, g in chamber.reflections.items()}
        if lab.stirrer.repeatability_degrees and not ENGINES[model.scenario.engine].diffuse:
            model.translate(
                "lab.stirrer",
                "It would have to solve each stop anew. The room's response is shifted in "
                "frequency instead, by a step that changes it as much as the wrong angle would "
                f"with {model.scenario.stirrer.independent_angles:g} independent angles.",
            )

    def readings(self, states: Sequence[State]) -> Iterator[tuple[State, Reading]]:
        """Take a sweep in each state. Give the state that is reached, and how it is read."""
        model = self._chamber.engine.model
        for events in self._history.advance(states):
            a, t, b = self._ports
            angle = np.array([state.angle for state in events.states], float)
            run = SweepRun(model, events, a, t, b, self._loads, angle, 0 * angle, 0 * angle)
            for error in ERRORS:
                error(run, self._draws)
            read = self._reader(run)
            for n, (s, reached) in enumerate(zip(events.states, run.angle.tolist(), strict=True)):
                yield State(reached, s.positions, s.aut_position, s.load), partial(read, n)

    def _reader(self, run: SweepRun) -> Callable[[int, Complexes], tuple[Floats, ...]]:
        (start, stop, points), model = self._chamber.grid, run.model
        step, auts = (stop - start) / (points - 1), model.scenario.auts.count
        table, block = resampling.weights(), resampling.block_length(start, step)
        first, slope = ((run.stretch * start + run.offset) / step).tolist(), run.stretch.tolist()
        pairs = [(i, j) for i, j in model.entries if i < model.ports]
        tt = [run.t[i] * run.t[j] * run.tracking.get((i, j), 1) for i, j in pairs]
        a, b, through = planar(run.a), planar(run.b), planar(np.array(tt))
        loads = dict(zip(run.loads, planar(np.array([*run.loads.values()])), strict=True))
        (size, throws), ((x, y), walks) = run.throws, run.gains
        throws, walks = throws.astype(np.float32), np.ascontiguousarray(walks)

        def read(n: int, bare: Complexes) -> tuple[Floats, ...]:
            if first[n] or slope[n]:
                bare = resampling.shifted(bare, first[n], slope[n], table, block)
            load = loads[run.events.states[n].load]
            sides = kernels.switched(b, auts, self._aut, load, size, throws[n]) if auts else b
            ports = kernels.drifted(a, through, x, y, walks[n])
            return bare.view(np.float32), sides, *ports, run.trace_noise

        return read
