"""One run: a meshed chamber, driven by the pulse and recorded at some of its edges."""

import math
import threading
import time
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from vrc.core.types import Floats, Ints

from . import cache as stored
from .kernel import DEPTH, GROUP, march
from .mesh import COURANT, KEEP_EVERY, pulse
from .vectors import WIDTH

STRIDE = 8 * KEEP_EVERY
"""A run lasts a multiple of this many time steps."""

BYTES_PER_CELL = 80
"""24 bytes hold the field. The rest is needed while the materials are laid out."""

_UPDATES_PER_CALL = 2e8
"""The kernel returns about five times a second, so that Ctrl-C is noticed."""

_CACHE_LINE = 16
"""In float32 numbers."""


@dataclass(frozen=True, eq=False)
class Layout:
    """All that stands in the mesh. A *loss* is Δt/2 over the time in which a field would decay.

    Attributes:
        shape: The cells along x, y and z.
        wall: The surface resistance of the walls over η₀.
        blocks: For each, its lowest node, its highest node and its loss, as seven numbers.
        edges: The edges [number, (axis, x, y, z)] of plates, wires and resistors.
        losses: The loss of each. It is infinite for metal.
    """

    shape: tuple[int, int, int]
    wall: float = 0.0
    blocks: Floats = field(default_factory=lambda: np.empty((0, 7)))
    edges: Ints = field(default_factory=lambda: np.empty((0, 4), int))
    losses: Floats = field(default_factory=lambda: np.empty(0))

    def loss(self) -> Floats:
        """The loss of every [component, x, y, z], for Ex, Ey, Ez, Hx, Hy and Hz."""
        loss = np.zeros((6, *self.shape), np.float32)
        cells = np.zeros(self.shape, np.float32)
        for *corners, value in self.blocks:
            cells[tuple(slice(int(corners[a]), int(corners[a + 3])) for a in range(3))] += value
        for axis in range(3):
            across = (axis + 1) % 3, (axis + 2) % 3
            if len(self.blocks):  # an edge has the mean of the four cells around it
                pairs = cells + np.roll(cells, 1, across[0])
                loss[axis] = (pairs + np.roll(pairs, 1, across[1])) / 4
            for normal in across:
                np.moveaxis(loss[axis], normal, 0)[0] = np.inf
                # The wall's current flows through its resistance, which damps H beside the wall.
                for side in (0, -1):
                    np.moveaxis(loss[3 + axis], normal, 0)[side] += COURANT * self.wall / 2
        loss[tuple(self.edges.T)] = self.losses
        return loss


@dataclass(frozen=True, eq=False)
class Run:
    """A layout and how it is driven.

    Attributes:
        taps: The edges [number, (axis, x, y, z)] that are recorded. No two are the same.
        gains: At each time step, each tap's voltage rises by its gain times the pulse.
        steps: A multiple of `STRIDE`.
    """

    layout: Layout
    taps: Ints
    gains: Floats
    steps: int

    @property
    def key(self) -> str:
        """A name that depends on all of the above, and on nothing else."""
        layout = self.layout
        parts = layout.shape, layout.wall, layout.blocks, layout.edges, layout.losses
        return stored.key("run", *parts, self.taps, self.gains, self.steps)

    @property
    def record_shape(self) -> tuple[int, int]:
        """The shape of what `solve` returns."""
        return self.steps // KEEP_EVERY, len(self.taps)


def whole_steps(steps: float) -> int:
    """The next length that a run can have."""
    return STRIDE * math.ceil(steps / STRIDE)


def solve(run: Run, stop: threading.Event | None = None) -> Floats:
    """The voltage at each [kept step, tap]. If `stop` is set, this raises `InterruptedError`."""
    grid = FieldGrid(run)
    record = np.empty(run.record_shape, np.float32)
    chunk = whole_steps(_UPDATES_PER_CALL / math.prod(run.layout.shape))
    for first in range(0, run.steps, chunk):
        if stop and stop.is_set():
            raise InterruptedError
        voltages = grid.advance(min(chunk, run.steps - first))
        # The source acts halfway between two values of E, so their mean belongs to it.
        pairs = voltages[KEEP_EVERY - 2 :: KEEP_EVERY] + voltages[KEEP_EVERY - 1 :: KEEP_EVERY]
        record[first // KEEP_EVERY :][: len(pairs)] = pairs / 2
    return record


class FieldGrid:
    """The field of a run, in the kernel's order."""

    def __init__(self, run: Run) -> None:
        nx, ny, nz = self._shape = run.layout.shape
        self._groups = -(-nz // WIDTH)
        row = self._groups * GROUP
        self._factors, self._kinds = self._rows(run.layout)
        self._field = _aligned((nx + 2) * ny * row)
        axis, x, y, z = run.taps.T
        lane, group = np.divmod(z, self._groups)
        places = ((x + 1) * ny + y) * row + group * GROUP + axis * WIDTH + lane
        order = np.argsort(places)
        self._back = np.argsort(order)
        first_tap = np.searchsorted(places[order], (np.arange(nx * ny + 1) + ny) * row)
        self._taps = first_tap, places[order].astype(np.intp), run.gains[order].astype(np.float32)
        self._done = 0

    def advance(self, steps: int) -> Floats:
        """Take more time steps, and give the voltage after each as [step, tap]."""
        source = pulse(self._done + np.arange(float(steps))).astype(np.float32)
        record = np.empty((steps, len(self._back)), np.float32)
        march(self._field, self._factors, self._kinds, *self._taps, source, record)
        self._done += steps
        return record[:, self._back]

    def electric(self, z: int) -> Floats:
        """The voltage of each edge [axis, x, y] in one horizontal plane."""
        nx, ny, _ = self._shape
        lane, group = divmod(z, self._groups)
        plane = self._field.reshape(nx + 2, ny, self._groups, 6, WIDTH)[1:-1, :, group, :, lane]
        return np.moveaxis(plane[..., :3], -1, 0).copy()

    def _rows(self, layout: Layout) -> tuple[Floats, Ints]:
        """The kernel's `factors` and `kinds`."""
        nx, ny, nz = layout.shape
        loss, kinds = layout.loss(), np.empty((nx, ny), np.intp)
        # Cells that only fill up the last lanes lie behind a metal wall, so they stay empty.
        plane = np.full((ny, 6, WIDTH * self._groups), 2, np.float32)
        plane[:, :2, nz : nz + 1] = 0
        known: dict[bytes, int] = {}
        for x in range(nx):
            plane[..., :nz] = 2 / (1 + loss[:, x].swapaxes(0, 1))
            rows = np.ascontiguousarray(plane.reshape(ny, 6 * WIDTH, -1).swapaxes(1, 2))
            kinds[x] = [known.setdefault(row.tobytes(), len(known)) for row in rows]
        factors = _aligned(len(known) * self._groups * GROUP).reshape(len(known), -1)
        factors[:] = np.frombuffer(b"".join(known), np.float32).reshape(factors.shape)
        return factors, kinds


@cache
def updates_per_second() -> float:
    """How many cells one thread of this computer advances by one time step in a second."""
    shape = 48, 48, 48
    grid = FieldGrid(Run(Layout(shape), np.empty((0, 4), int), np.empty(0), STRIDE))
    grid.advance(1)  # compiles the kernel
    seconds = []
    for _ in range(3):
        start = time.perf_counter()
        grid.advance(DEPTH)
        seconds.append(time.perf_counter() - start)
    return DEPTH * math.prod(shape) / min(seconds)


def _aligned(count: int) -> Floats:
    """Zeros in float32 that start on a cache line."""
    spare = np.zeros(count + _CACHE_LINE, np.float32)
    return spare[-spare.ctypes.data // spare.itemsize % _CACHE_LINE :][:count]
