"""Each error of a laboratory, in the order in which a wave from the chamber meets them.

vrc/core/lab.py defines each size. An error is a function that changes a `SweepRun`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from vrc.core.types import Complexes, Floats
from vrc.sim.engines.base import ENGINES
from vrc.sim.model import Model

from .draws import Draws
from .history import Events


@dataclass
class SweepRun:
    """All that makes consecutive sweeps between which no antenna moves. It starts with no error.

    Attributes:
        a: With `t` and `b`, the two-port [port, frequency] between each reading and the chamber.
        loads: The reflection of each load.
        angle: The stirrer's true angle in each sweep.
        stretch: With `offset`, for each sweep: the room gives at f what it gave at
            f·(1 + stretch) + offset.
        tracking: A further factor on the transmission between two ports.
        throws: The size [frequency] and the draw [sweep] of x in the load's factor exp(2x).
        gains: The sizes [x or y, port, frequency] and the draws [sweep, port] of each port's
            factor exp(x + jy).
        trace_noise: Its r.m.s. magnitude [port, frequency], as a share of the reading.
    """

    model: Model
    events: Events
    a: Complexes
    t: Complexes
    b: Complexes
    loads: dict[str, Complexes]
    angle: Floats
    stretch: Floats
    offset: Floats
    tracking: dict[tuple[int, int], Complexes] = field(default_factory=dict)
    throws: tuple[Floats, Floats] = field(init=False)
    gains: tuple[tuple[Floats, Floats], Complexes] = field(init=False)
    trace_noise: Floats = field(init=False)

    def add_line(self, through: Complexes) -> None:
        """Put a matched two-port in front of each port."""
        self.a, self.t = self.a * through * through, self.t * through

    def add_two_port(self, outer: Complexes, through: Complexes, inner: Complexes) -> None:
        """Put one with reflections there: the analyser sees `outer`, and the antenna `inner`."""
        loop = 1 - self.a * inner
        bounces = loop.conj() * (1 / (loop.real**2 + loop.imag**2))  # faster than a division
        self.b = self.b + self.t * self.t * inner * bounces
        passed = through * bounces
        self.a, self.t = outer + self.a * through * passed, self.t * passed


def stirrer(run: SweepRun, draws: Draws) -> None:
    error = draws.size["stirrer.repeatability_degrees"][0, 0]
    error = error * draws.by_sweep("stirrer", run.events.stops)
    if ENGINES[run.model.scenario.engine].diffuse:
        run.angle += np.degrees(error)
    else:
        # Each new angle would have to be solved, so take a step δf with the same correlation.
        # That is 1/(1 + (2πτ·δf)²) for small steps, and 1/(1 + (√e − 1)(δθ/θ₀)²) over the angle
        # where each path dephases in proportion to its delay. θ₀ is one independent angle.
        steps = error * run.model.scenario.stirrer.independent_angles / (2 * np.pi)
        run.offset += steps * math.sqrt(math.exp(0.5) - 1) / (2 * np.pi * run.model.tau.mean())


def expansion(run: SweepRun, draws: Draws) -> None:
    kelvin = draws.size["drift.temperature_k"][0, 0] * run.events.walks[:, -1].real
    run.stretch += draws.size["drift.expansion_ppm_per_k"][0, 0] * kelvin


def loads(run: SweepRun, draws: Draws) -> None:
    run.loads = {name: draws.load(name, g) if name else g for name, g in run.loads.items()}


def switch(run: SweepRun, draws: Draws) -> None:
    size = draws.size["switch.repeatability_db"][0]
    run.throws = size, draws.by_sweep("switch", run.events.throws)


def feed_line(run: SweepRun, draws: Draws) -> None:
    run.add_line(draws.feed_line)


def connector(run: SweepRun, draws: Draws) -> None:
    reflection, through = draws.connector
    run.add_two_port(reflection, through, -reflection.conj())


def cable(run: SweepRun, draws: Draws) -> None:
    run.add_line(draws.cable(run.events.moves))


def calibration(run: SweepRun, draws: Draws) -> None:
    directivity, match, tracking = draws.calibration
    run.add_two_port(directivity, tracking, match)
    run.tracking = draws.tracking


def drift(run: SweepRun, draws: Draws) -> None:
    sizes = draws.size["drift.gain_db"], draws.size["drift.phase_degrees_per_ghz"]
    run.gains = sizes, run.events.walks[:, :-1]


def trace_noise(run: SweepRun, draws: Draws) -> None:
    run.trace_noise = draws.size["analyser.trace_noise_db"] * math.sqrt(2)


ERRORS: tuple[Callable[[SweepRun, Draws], None], ...] = (
    stirrer,
    expansion,
    loads,
    switch,
    feed_line,
    connector,
    cable,
    calibration,
    drift,
    trace_noise,
)
