"""The `hill` engine: the limit of infinitely many plane waves. See docs/background/models.md."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np

from vrc.compute import threads
from vrc.compute.jit import kernel
from vrc.compute.lanes import LANES, load, store
from vrc.core.errors import VrcError
from vrc.core.limits import check_memory, format_bytes
from vrc.core.plan import State
from vrc.core.types import Complexes, Floats, Ints
from vrc.sim import seeding
from vrc.sim.model import Model

from .base import BaseEngine
from .delays import Response

MAX_BYTES = 2**32
GROUP = 4
"""Sweeps summed at once."""

BLOCK = 128
"""Frequencies whose fields stay in the cache while every angle is summed."""

TASK = 16 * BLOCK
"""Frequencies that one thread takes at a time."""


class HillEngine(BaseEngine):
    """Each entry is h(f) + Σ_k √p_k·(A_k(f) cos kθ + B_k(f) sin kθ), for Gaussian h, A and B.

    These are drawn once for each pair of positions, so a sweep costs one weighted sum.
    """

    def __init__(self, model: Model, seed: int) -> None:
        super().__init__(model, seed)
        model.expect_many_modes()
        self._stirred = 2 * len(model.harmonics) - 1
        shape = (len(model.entries), self._stirred + 1, max(len(model.frequency), LANES))
        needed, remedy = 8 * math.prod(shape), "Use fewer points, antennas or independent angles."
        if needed > MAX_BYTES:
            raise VrcError(
                f"The hill engine would need {format_bytes(needed)} for this scenario, and its "
                f"limit is {format_bytes(MAX_BYTES)}. {remedy}"
            )
        check_memory("The hill engine", needed, remedy)
        self._responses = _responses(model)
        self._fields = np.zeros(shape, np.complex64)
        self._drawn_at: list[tuple[int, int] | None] = [None] * len(model.entries)

    def bare(self, states: Sequence[State]) -> Complexes:
        entries, _, width = self._fields.shape
        out = np.empty((len(states), entries, width), np.complex64)
        turns = defaultdict(list)
        for row, state in enumerate(states):
            turns[self.model.positions(state)].append(row)
        for positions, rows in turns.items():
            self._place(positions)
            weights = self._weights([states[row].angle for row in rows])
            work = partial(_turn, self._fields, weights, np.array(rows), out)
            threads.run(work, range(0, width, TASK), 2 * len(rows) * entries * width)
        return out[..., : len(self.model.frequency)]

    def _place(self, positions: tuple[int, ...]) -> None:
        """Draw new entries for the antennas that have moved."""
        tasks, width = [], len(self.model.frequency)
        places = [(positions[i], positions[j]) for i, j in self.model.entries]
        for e, (entry, place) in enumerate(zip(self.model.entries, places, strict=True)):
            if self._drawn_at[e] == place:
                continue
            self._drawn_at[e] = None
            stirred, unstirred = self._responses[e]
            fields = self._fields[e, : self._stirred, :width]
            key = seeding.key(self.seed, "stirred", *entry, *place)
            for k in range(0, len(fields), LANES):
                tasks.append(partial(stirred.sample, key, k, fields[k : k + LANES]))
            if unstirred:
                key = seeding.key(self.seed, "unstirred", *entry, *place)
                tasks.append(partial(unstirred.sample, key, 0, self._fields[e, -1:, :width]))
        threads.run(lambda task: task(), tasks, 2 * len(tasks) * LANES * width)
        self._drawn_at = list(places)

    def _weights(self, angles: Sequence[float]) -> Floats:
        """[angle, field], padded with zeros to whole groups."""
        amplitude = np.sqrt(self.model.harmonics)
        phase = np.radians(np.mod(angles, 360))[:, None] * np.arange(len(amplitude))
        weights = np.zeros((-(-len(angles) // GROUP) * GROUP, self._fields.shape[1]), np.float32)
        used = weights[: len(angles)]
        used[:, 0 : self._stirred : 2] = amplitude * np.cos(phase)
        used[:, 1 : self._stirred : 2] = (amplitude * np.sin(phase))[:, 1:]
        used[:, -1] = 1
        return weights


@lru_cache(maxsize=1)  # the trials of a study share one model
def _responses(model: Model) -> list[tuple[Response, Response | None]]:
    """Each entry's stirred and unstirred response. The latter decays as e^{−t/(uτ)}."""
    f, tau = model.frequency, model.tau
    step = (f[-1] - f[0]) / (len(f) - 1)
    made: dict[tuple[bool, bytes], tuple[Response, Response | None]] = {}
    responses = []
    for i, j in model.entries:
        u, power = model.unstirred_share(i, j), (2 if i == j else 1) * tau / model.heisenberg
        if (kind := (i == j, u.tobytes())) not in made:
            made[kind] = (
                Response.of(step, (1 - u) * power, tau, u),
                Response.of(step, u * power, u * tau, 0 * u) if u.max() > 1e-12 else None,
            )
        responses.append(made[kind])
    return responses


@kernel()
def _turn(fields: Complexes, weights: Floats, rows: Ints, out: Complexes, start: int) -> None:
    """out[rows, e, f] = weights @ fields[e, :, f], for TASK frequencies from `start`.

    BLAS would round a row differently in batches of different sizes. Here every row is summed
    in the same way.
    """
    entries, count, points = fields.shape
    for e in range(entries):
        for first in range(start, min(start + TASK, points), BLOCK):
            for s in range(0, len(rows), GROUP):
                w = weights[s : s + GROUP]
                for step in range(first, min(first + BLOCK, points), LANES):
                    f = min(step, points - LANES)
                    v = load(fields, e * count * points + f)
                    a, b, c, d = w[0, 0] * v, w[1, 0] * v, w[2, 0] * v, w[3, 0] * v
                    for k in range(1, count):
                        v = load(fields, (e * count + k) * points + f)
                        j = np.uint64(k)
                        a, b = a + w[0, j] * v, b + w[1, j] * v
                        c, d = c + w[2, j] * v, d + w[3, j] * v
                    totals = a, b, c, d
                    for i in range(min(GROUP, len(rows) - s)):
                        store(out, (rows[s + i] * entries + e) * points + f, totals[i])
