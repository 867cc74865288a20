"""The `hill` engine: the limit of infinitely many plane waves. See docs/background/models.md."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache, partial, reduce
from itertools import compress, product
from typing import NamedTuple

import numpy as np

from vrc.compute import lanes, threads
from vrc.compute.jit import kernel
from vrc.compute.lanes import LANES, load, store, take
from vrc.core.errors import VrcError
from vrc.core.limits import check_memory, format_bytes
from vrc.core.plan import State
from vrc.core.types import Complexes, Floats, Ints
from vrc.sim import seeding
from vrc.sim.model import KEPT_SCENARIOS, Model

from .base import BaseEngine
from .delays import Response
from .energy import Decay, decay_of

MAX_BYTES = 2**32
GROUP = 4
"""Sweeps summed at once."""

BLOCK = 32
"""Tiles whose fields stay in the cache while every angle is summed."""

TASK = 8 * BLOCK
"""Tiles that one thread takes at a time."""

MAX_BODIES = 4
"""Each antenna that scatters doubles the fields that are drawn for the entries of the others."""


class _Share(NamedTuple):
    """The paths of an entry that have met these `bodies`, and no other."""

    bodies: tuple[int, ...]
    stirred: Response
    unstirred: Response | None


class HillEngine(BaseEngine):
    """Each entry is h(f) + Σ_k √p_k·(A_k(f) cos kθ + B_k(f) sin kθ), for Gaussian h, A and B.

    These are drawn once for each pair of positions, so a sweep costs one weighted sum. They are
    kept in tiles of eight fields at eight frequencies, so that memory is read and written in order.
    """

    def __init__(self, model: Model, seed: int) -> None:
        super().__init__(model, seed)
        model.expect_many_modes()
        self._stirred = 2 * len(model.harmonics) - 1
        stacks, tiles = (math.ceil(n / LANES) for n in (self._stirred + 1, len(model.frequency)))
        shape = (len(model.entries), stacks, tiles, LANES, LANES)
        needed, remedy = 8 * math.prod(shape), "Use fewer points, antennas or independent angles."
        if needed > MAX_BYTES:
            raise VrcError(
                f"The hill engine would need {format_bytes(needed)} for this scenario, and its "
                f"limit is {format_bytes(MAX_BYTES)}. {remedy}"
            )
        check_memory("The hill engine", needed, remedy)
        self._responses = _responses(model)
        self._fields = lanes.zeros(*shape)
        self._drawn_at: list[tuple[int, ...] | None] = [None] * len(model.entries)

    def bare(self, states: Sequence[State]) -> Complexes:
        entries, _, tiles = self._fields.shape[:3]
        points = len(self.model.frequency)
        out = np.empty((len(states), entries, points), np.complex64)
        turns = defaultdict(list)
        for row, state in enumerate(states):
            turns[self.model.positions(state)].append(row)
        for positions, rows in turns.items():
            self._place(positions)
            weights = self._weights([states[row].angle for row in rows])
            work = partial(_turn, self._fields, weights, np.array(rows), out)
            threads.run(work, range(0, tiles, TASK), 2 * len(rows) * entries * points)
        return out

    def _place(self, positions: tuple[int, ...]) -> None:
        """Draw new entries for the antennas that have moved."""
        tasks, width = [], len(self.model.frequency)
        places = [
            tuple(positions[k] for k in (*entry, *shares[-1].bodies))
            for entry, shares in zip(self.model.entries, self._responses, strict=True)
        ]
        for e, (entry, place) in enumerate(zip(self.model.entries, places, strict=True)):
            if self._drawn_at[e] == place:
                continue
            self._drawn_at[e] = None
            stirred, unstirred = [], []
            for share in self._responses[e]:
                where = *entry, *place[:2], *(n for k in share.bodies for n in (k, positions[k]))
                stirred.append((share.stirred, seeding.key(self.seed, "stirred", *where)))
                if share.unstirred:
                    unstirred.append((share.unstirred, seeding.key(self.seed, "unstirred", *where)))
            for k in range(0, self._stirred, LANES):
                tasks.append((stirred, k, min(LANES, self._stirred - k), e, k))
            if unstirred:
                tasks.append((unstirred, 0, 1, e, self._stirred))

        def draw(task: tuple[list[tuple[Response, int]], int, int, int, int]) -> None:
            responses, first, count, e, field = task
            total = reduce(np.add, (each.sample(key, first, count) for each, key in responses))
            stack, slot = divmod(field, LANES)
            _put_in_tiles(total, count, self._fields[e, stack], slot)

        threads.run(draw, tasks, 2 * len(tasks) * LANES * width)
        self._drawn_at = list(places)

    def _weights(self, angles: Sequence[float]) -> Floats:
        """[angle, field], padded with zeros to whole groups and tiles."""
        amplitude = np.sqrt(self.model.harmonics)
        phase = np.radians(np.mod(angles, 360))[:, None] * np.arange(len(amplitude))
        shape = math.ceil(len(angles) / GROUP) * GROUP, self._fields.shape[1] * LANES
        weights = np.zeros(shape, np.float32)
        used = weights[: len(angles)]
        used[:, 0 : self._stirred : 2] = amplitude * np.cos(phase)
        used[:, 1 : self._stirred : 2] = (amplitude * np.sin(phase))[:, 1:]
        used[:, self._stirred] = 1
        return weights


@lru_cache(maxsize=KEPT_SCENARIOS)
def _responses(model: Model) -> list[list[_Share]]:
    """The shares of each entry. The last has met every body."""
    made: dict[tuple[object, ...], list[_Share]] = {}
    responses = []
    for i, j in model.entries:
        share, decay, bodies = (
            model.unstirred_share(i, j),
            decay_of(model, i, j),
            model.bodies(i, j),
        )
        if len(bodies) > MAX_BODIES:
            raise VrcError(
                f"antennas: on the hill engine, at most {MAX_BODIES} can have a cross_section, "
                "with [auts] as one. Use the plane-wave engine."
            )
        if (kind := (i == j, share.tobytes(), decay, *bodies.items())) not in made:
            made[kind] = [
                _share(model, 2 if i == j else 1, share, decay, bodies, met)
                for met in _subsets(tuple(bodies))
            ]
        responses.append(made[kind])
    return responses


def _share(
    model: Model,
    level: int,
    share: Floats,
    decay: Decay,
    rates: dict[int, float],
    met: tuple[int, ...],
) -> _Share:
    """A body of the rate r multiplies the profile by 1 − e^{−rt} if it is met, else by e^{−rt}."""
    f, missed = model.frequency, sum(rate for k, rate in rates.items() if k not in met)
    terms = [
        (weight * (-1) ** len(some), extra, missed + sum(rates[k] for k in some))
        for weight, extra in decay
        for some in _subsets(met)
    ]
    weight, extra, rate = np.array(terms).T[..., None]
    tau = model.tau / (1 + model.tau * (extra / model.heisenberg + rate))
    u = share / (1 - (1 - share) * (1 - tau / model.tau))  # τ_s stays that of `share`
    power, step = level * weight * tau / model.heisenberg, (f[-1] - f[0]) / (len(f) - 1)
    unstirred = Response.of(step, u * power, u * tau, 0 * u) if u.max() > 1e-12 else None
    return _Share(met, Response.of(step, (1 - u) * power, tau, u), unstirred)


def _subsets(items: tuple[int, ...]) -> list[tuple[int, ...]]:
    return [tuple(compress(items, kept)) for kept in product((False, True), repeat=len(items))]


@kernel()
def _put_in_tiles(responses: Complexes, count: int, tiles: Complexes, slot: int) -> None:
    """Copy the first `count` of responses[frequency, response] to tiles[tile, slot:, lane]."""
    whole = len(responses) // LANES
    frequencies = np.arange(LANES) * responses.shape[1]
    for tile in range(whole):
        for k in range(count):
            values = take(responses, tile * LANES * responses.shape[1] + k, frequencies)
            store(tiles, (tile * LANES + slot + k) * LANES, values)
    for f in range(whole * LANES, len(responses)):
        for k in range(count):
            tiles[whole, slot + k, f % LANES] = responses[f, k]


@kernel()
def _turn(fields: Complexes, weights: Floats, rows: Ints, out: Complexes, start: int) -> None:
    """out[rows, e, f] = weights @ (the fields of entry e at f), for TASK tiles from `start`.

    BLAS would round a row differently in batches of different sizes. Here every row is summed
    in the same way.
    """
    entries, stacks, tiles = fields.shape[:3]
    points, (zero, last) = out.shape[2], np.zeros((2, LANES), np.complex64)
    for e in range(entries):
        for first in range(start, min(start + TASK, tiles), BLOCK):
            for s in range(0, len(rows), GROUP):
                w = weights[s : s + GROUP]
                for tile in range(first, min(first + BLOCK, tiles)):
                    a = b = c = d = load(zero, 0)
                    for stack in range(stacks):
                        at = ((e * stacks + stack) * tiles + tile) * LANES
                        for k in range(LANES):
                            v, j = load(fields, (at + k) * LANES), np.uint64(stack * LANES + k)
                            a, b = a + w[0, j] * v, b + w[1, j] * v
                            c, d = c + w[2, j] * v, d + w[3, j] * v
                    totals, f = (a, b, c, d), tile * LANES
                    for i in range(min(GROUP, len(rows) - s)):
                        if f + LANES <= points:
                            store(out, (rows[s + i] * entries + e) * points + f, totals[i])
                        else:  # the last tile reaches beyond the band
                            store(last, 0, totals[i])
                            for lane in range(points - f):
                                out[rows[s + i], e, f + lane] = last[lane]
