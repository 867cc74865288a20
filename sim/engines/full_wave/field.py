"""The electric field in one horizontal plane of the chamber, at one frequency."""

from dataclasses import dataclass

import numpy as np

from vrc.core import units
from vrc.core.errors import VrcError
from vrc.core.notices import emit
from vrc.core.plan import State
from vrc.core.types import Floats

from . import cache
from .engine import FullWaveEngine
from .mesh import KEEP_EVERY, kept_steps, pulse
from .solver import FieldGrid, Run


@dataclass(frozen=True, eq=False)
class FieldSlice:
    """The r.m.s. |E| in V/m in each cell [x, y], at a height in metres and a frequency in hertz."""

    strength: Floats
    height: float
    frequency: float


def field_slice(
    engine: FullWaveEngine, state: State, port: int, frequency: float, height: float | None = None
) -> FieldSlice:
    """The field with 1 W available at a port, and all other antennas on matched loads.

    Without a `height` in metres, the plane is that of the driven antenna's middle.
    """
    mesh, plan = engine.mesh, engine.model.scenario.plan
    if not 1 <= port <= engine.model.ports:
        raise VrcError(f"`port={port}`: the scenario has the ports 1 to {engine.model.ports}.")
    if not plan.start <= frequency <= plan.stop:
        raise VrcError(
            f"`field=...` must lie in the scenario's band, {units.show(plan.start, 'Hz')} to "
            f"{units.show(plan.stop, 'Hz')}, not at {units.show(frequency, 'Hz')}."
        )
    if height is not None and not 0 <= height <= mesh.size[2]:
        raise VrcError(f"`height={height:g}`: the chamber runs from 0 to {mesh.size[2]:g} m.")
    wires = engine.placement.wires(engine.model.positions(state))
    wire = wires[port - 1]
    z = min(int(wire.centre[2] if height is None else height / mesh.cell), mesh.shape[2] - 1)
    cost = engine.budget.check(1)  # refuses a large mesh before the walls are solved for
    run, cycles = engine.runs(state.angle, wires)[port - 1], frequency * mesh.time_step
    name = cache.key("field", list(run.key.encode()), z, cycles)
    if (ratio := cache.read(name, mesh.shape[:2])) is None:
        emit(cost)
        cache.write(name, ratio := _voltage_ratio(run, z, cycles))
    source = 2 * np.sqrt(wire.conductor.impedance)  # volts, for 1 W
    return FieldSlice(ratio * source / mesh.cell, (z + 0.5) * mesh.cell, frequency)


def _voltage_ratio(run: Run, z: int, cycles: float) -> Floats:
    """|E|·Δ at the centre of each cell of one layer, over the voltage of the source."""
    grid, steps = FieldGrid(run), kept_steps(run.record_shape[0])
    phases = np.exp(-2j * np.pi * cycles * steps)
    e = np.zeros((3, *run.layout.shape[:2]), complex)
    for phase in phases:
        grid.advance(KEEP_EVERY)
        layer = grid.electric(z)
        # Ex and Ey lie on the floor and the ceiling of the layer. Beyond the last is the wall.
        layer[:2] += grid.electric((z + 1) % run.layout.shape[2])[:2]
        e += phase * layer
    e[[0, 2]] += np.roll(e[[0, 2]], -1, axis=2)
    e[[1, 2]] += np.roll(e[[1, 2]], -1, axis=1)
    return np.asarray(np.linalg.norm(e, axis=0) / 4 / abs(phases @ pulse(steps)), np.float32)
