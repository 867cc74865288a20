"""The `hill` engine: the limit of infinitely many plane waves. See docs/models.md."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np

from vrc import threads
from vrc.errors import VrcError
from vrc.jit import kernel
from vrc.plan import State
from vrc.types import Array, Complexes, Floats

from . import seeding
from .delays import Response
from .engine import BaseEngine
from .model import Model

MAX_BYTES = 2**32
GROUP = 4
"""The side of the tiles in which responses are summed."""

BLOCK = 512


class Engine(BaseEngine):
    """Each entry is h(f) + Σ_k √p_k·(A_k(f) cos kθ + B_k(f) sin kθ), for Gaussian h, A and B.

    These are drawn once for each pair of positions, so a sweep costs one weighted sum.
    """

    def __init__(self, model: Model, seed: int) -> None:
        super().__init__(model, seed)
        model.expect_many_modes()
        self._stirred = 2 * len(model.harmonics) - 1
        rows = -(-(self._stirred + 1) // GROUP) * GROUP
        shape = (len(model.entries), rows, 2 * len(model.frequency))
        if 4 * math.prod(shape) > MAX_BYTES:
            raise VrcError(
                f"The hill engine would need {4e-9 * math.prod(shape):,.0f} GB for this scenario. "
                "Use fewer points, antennas or independent angles."
            )
        self._responses = _responses(model)
        self._fields = np.zeros(shape, np.float32)
        self._drawn_at: list[tuple[int, int] | None] = [None] * len(model.entries)

    def bare(self, states: Sequence[State]) -> Complexes:
        entries, _, width = self._fields.shape
        out = np.empty((len(states), entries, width), np.float32)
        turns = defaultdict(list)
        for row, state in enumerate(states):
            turns[self.model.positions(state)].append(row)
        for positions, rows in turns.items():
            self._place(positions)
            weights = self._weights([states[row].angle for row in rows])
            work = partial(_turn, self._fields, weights, np.array(rows), out)
            threads.run(work, range(0, width, 8 * BLOCK), len(rows) * entries * width)
        return out.view(np.complex64)

    def _place(self, positions: tuple[int, ...]) -> None:
        """Draw anew the entries of the antennas that have moved."""
        tasks, width = [], self._fields.shape[2]
        batch = 4 * max(1, 2**14 // width)  # fills the FFT's vector lanes, and stays in the cache
        places = [(positions[i], positions[j]) for i, j in self.model.entries]
        for e, (entry, place) in enumerate(zip(self.model.entries, places, strict=True)):
            if self._drawn_at[e] == place:
                continue
            self._drawn_at[e] = None
            stirred, unstirred = self._responses[e]
            fields = self._fields[e, : self._stirred]
            key = seeding.key(self.seed, "stirred", *entry, *place)
            for k in range(0, len(fields), batch):
                tasks.append(partial(stirred.sample, key, k, fields[k : k + batch]))
            if unstirred:
                key = seeding.key(self.seed, "unstirred", *entry, *place)
                tasks.append(partial(unstirred.sample, key, 0, self._fields[e, -1:]))
        threads.run(lambda task: task(), tasks, len(tasks) * min(batch, self._stirred) * width)
        self._drawn_at = list(places)

    def _weights(self, angles: Sequence[float]) -> Floats:
        """[angle, field], padded with zeros to whole tiles."""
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


@kernel(fastmath={"contract"})
def _turn(fields: Floats, weights: Floats, rows: Array, out: Array, start: int) -> None:
    """out[rows, e, x] = weights @ fields[e, :, x], for 8 blocks of x from `start`.

    BLAS would round a row differently in batches of different sizes. Here every row goes
    through the same 4 × 4 tile.
    """
    width = fields.shape[2]
    total = np.empty((GROUP, BLOCK), np.float32)
    for e in range(len(fields)):
        for first in range(start, min(start + 8 * BLOCK, width), BLOCK):
            n = min(BLOCK, width - first)
            for s in range(0, len(rows), GROUP):
                total[:] = 0
                for k in range(0, fields.shape[1], GROUP):
                    p, q = fields[e, k, first:], fields[e, k + 1, first:]
                    r, t = fields[e, k + 2, first:], fields[e, k + 3, first:]
                    a, b = _four(weights, s, k), _four(weights, s + 1, k)
                    c, d = _four(weights, s + 2, k), _four(weights, s + 3, k)
                    for x in range(n):
                        v = p[x], q[x], r[x], t[x]
                        total[0, x] = _dot(total[0, x], a, v)
                        total[1, x] = _dot(total[1, x], b, v)
                        total[2, x] = _dot(total[2, x], c, v)
                        total[3, x] = _dot(total[3, x], d, v)
                for i in range(min(GROUP, len(rows) - s)):
                    to = out[rows[s + i], e, first:]
                    for x in range(n):
                        to[x] = total[i, x]


@kernel()
def _four(table: Floats, row: int, k: int) -> tuple[float, ...]:
    return table[row, k], table[row, k + 1], table[row, k + 2], table[row, k + 3]


@kernel(fastmath={"contract"})
def _dot(start: float, a: tuple[float, ...], b: tuple[float, ...]) -> float:
    return start + a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]
