"""One streaming pass over a campaign, which reduces each S-parameter to a few delay profiles."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numba
import numpy as np
from scipy import fft

from vrc.campaign import Campaign, chunk_length
from vrc.jit import kernel
from vrc.types import Complexes, Floats, Ints

from .tiling import Tiling

Entry = tuple[int, int]
"""Two ports, numbered from 1, the larger first. S21 and S12 are one entry."""

_HARMONICS = np.array([0, 1, -1, 2, -2])
_BLOCK_POINTS = 2**16
"""Points transformed at a time, few enough to stay in the processor's cache."""


@dataclass(frozen=True, eq=False)
class Moments:
    """What one S-parameter did, as delay profiles [tile, delay] that add up to powers.

    Attributes:
        mean: ⟨S⟩ over all sweeps, at each frequency.
        within: The power about each stirrer turn's own mean.
        between: The power of those means about `mean`.
        hidden: The stirred power that is inside each turn's mean, where it looks unstirred. It
            is the angular harmonic 0, inferred from harmonics 1 and 2.
        placements: How many different placements of its own antennas it saw, weighted.
        stirred: Whether the stirrer moved.
        largest: The largest |S|.
    """

    mean: Complexes
    within: Floats
    between: Floats
    hidden: Floats
    placements: float
    stirred: bool
    largest: float


def turns(campaign: Campaign) -> dict[tuple[int, ...], Ints]:
    """The sweeps of each placement of the antennas, by angle, whatever order they came in."""
    rows = defaultdict(list)
    for row, state in enumerate(campaign.states):
        rows[state.placement].append((state.angle % 360, state.load, state.repeat, row))
    return {place: np.array([r[-1] for r in sorted(rows[place])]) for place in sorted(rows)}


def routes(campaign: Campaign, entry: Entry) -> tuple[Entry, Entry]:
    """The two array indices whose mean is this entry: S21 and S12 if they agree, else one twice."""
    i, j = entry[0] - 1, entry[1] - 1
    ways = [way for way in dict.fromkeys([(i, j), (j, i)]) if campaign.measured[way]]
    if len(ways) == 2:
        s = campaign.read(next(iter(turns(campaign).values()))[:1])[0]
        forth, back = s[:, i, j], s[:, j, i]
        if not np.sum(abs(forth - back) ** 2) <= 0.01 * np.sum(abs(forth) ** 2):
            del ways[int(np.isfinite(forth).all())]
    return ways[0], ways[-1]


def gather(campaign: Campaign, entries: Sequence[Entry], tiling: Tiling) -> dict[Entry, Moments]:
    """Read every sweep once, a few megabytes at a time."""
    by_place = turns(campaign)
    sums = {entry: _Sums(routes(campaign, entry), tiling) for entry in entries}
    large = len(campaign) * len(campaign.frequency) > 10**6
    with ThreadPoolExecutor(numba.get_num_threads()) as pool:
        pending: Iterator[None] = iter(())
        for rows, phases, turn_length in _parts(campaign, by_place):
            s = campaign.read(rows)  # while the threads finish the last part
            list(pending)
            work = [(each, s, phases, turn_length) for each in sums.values()]
            pending = (pool.map if large else map)(_Sums.add, *zip(*work, strict=True))
        list(pending)
    moments = {}
    for (i, j), each in sums.items():
        counts = Counter((s.positions[i - 1], s.positions[j - 1]) for s in campaign.states)
        placements = len(campaign) ** 2 / sum(count**2 for count in counts.values())
        moments[i, j] = each.moments(len(campaign), placements)
    return moments


def _parts(
    campaign: Campaign, by_place: dict[tuple[int, ...], Ints]
) -> Iterator[tuple[Ints, Complexes, int]]:
    """Parts of turns, with their harmonics' phases, and the turn's length with its last part."""
    most = chunk_length(len(campaign.frequency), campaign.ports)
    for rows in by_place.values():
        angles, rank = np.unique(
            [campaign.states[r].angle % 360 for r in rows], return_inverse=True
        )
        harmonics = _HARMONICS[: 5 if len(angles) >= 5 else 3 if len(angles) >= 2 else 1]
        phases = np.exp(2j * np.pi * np.outer(harmonics, rank) / len(angles)).astype(np.complex64)
        for first in range(0, len(rows), most):
            part = slice(first, first + most)
            yield rows[part], phases[:, part], len(rows) if part.stop >= len(rows) else 0


class _Sums:
    """Running sums for one entry, about its first sweep so that single precision is enough."""

    def __init__(self, ways: tuple[Entry, Entry], tiling: Tiling) -> None:
        self.ways, self.tiling = ways, tiling
        self.taper = np.repeat(tiling.taper / np.sqrt(tiling.length), 2).astype(np.float32)
        self.power, self.means, self.hidden = np.zeros((3, len(tiling.starts), tiling.length))
        self.total = np.zeros(len(tiling.grid), complex)
        self.turn = np.zeros((len(_HARMONICS), len(tiling.grid)), np.complex64)
        self.origin: Complexes | None = None
        self.stirred, self.largest = False, 0.0

    def add(self, s: Complexes, phases: Complexes, turn_length: int) -> None:
        flat = np.ascontiguousarray(s, np.complex64).reshape(*s.shape[:2], -1)
        forth, back = (i * s.shape[-1] + j for i, j in self.ways)
        if self.origin is None:
            self.origin = (flat[0, :, forth] + flat[0, :, back]) / 2
        step = max(1, _BLOCK_POINTS // s.shape[1])
        for first in range(0, len(s), step):
            block = slice(first, first + step)
            x = np.empty(flat[block].shape[:2], np.complex64)
            self.largest = max(self.largest, _pick(flat[block], forth, back, self.origin, x))
            _mix(x.view(np.float32), phases[:, block].copy(), self.turn.view(np.float32))
            self._add_power(x, np.ones(len(x)), self.power)
        if turn_length:
            count = len(phases)
            self.total += self.turn[0]
            self._add_power(self.turn[:1], np.array([1 / turn_length]), self.means)
            # An even spectrum is a parabola near 0, so P0 = (4 P1 − P2)/3.
            weights = np.array({1: [], 3: [3, 3], 5: [4, 4, -1, -1]}[count]) / (6 * turn_length)
            self._add_power(self.turn[1:count], weights, self.hidden)
            self.stirred |= count > 1
            self.turn[:] = 0

    def _add_power(self, x: Complexes, weights: Floats, total: Floats) -> None:
        tiles = np.empty((len(x), *total.shape), np.complex64)
        _cut(x.view(np.float32), self.tiling.starts, self.taper, tiles.view(np.float32))
        delays = fft.ifft(tiles, norm="forward", overwrite_x=True)
        _add_squares(
            delays.view(np.float32).reshape(len(x), 2 * total.size), weights, total.ravel()
        )

    def moments(self, count: int, placements: float) -> Moments:
        assert self.origin is not None
        offset = self.total / count
        return Moments(
            mean=offset + self.origin,
            within=np.maximum(self.power - self.means, 0) / count * self.stirred,
            between=np.maximum(self.means / count - self.tiling.profile(offset), 0),
            hidden=self.hidden / count,
            placements=placements,
            stirred=self.stirred,
            largest=self.largest,
        )


@kernel()
def _pick(s: Complexes, forth: int, back: int, origin: Complexes, x: Complexes) -> float:
    """x = the mean of two columns of s, less the origin. Returns the largest magnitude."""
    largest, half = np.float32(0), np.float32(0.5)
    for n in range(x.shape[0]):
        for f in range(x.shape[1]):
            z = s[n, f, forth] + s[n, f, back]
            re, im = half * z.real, half * z.imag
            x[n, f] = complex(re - origin[f].real, im - origin[f].imag)
            if re * re + im * im > largest:
                largest = re * re + im * im
    return float(np.sqrt(largest))


@kernel()
def _mix(x: Floats, phases: Complexes, sums: Floats) -> None:
    """sums += phases @ x, on interleaved real and imaginary parts."""
    for k in range(phases.shape[0]):
        for n in range(x.shape[0]):
            re, im, row, out = phases[k, n].real, phases[k, n].imag, x[n], sums[k]
            for f in range(len(row) // 2):
                a, b = row[2 * f], row[2 * f + 1]
                out[2 * f] += re * a - im * b
                out[2 * f + 1] += re * b + im * a


@kernel()
def _cut(x: Floats, starts: Ints, taper: Floats, tiles: Floats) -> None:
    """Tapered tiles of each row, on interleaved real and imaginary parts."""
    for n in range(x.shape[0]):
        for tile in range(len(starts)):
            row, out = x[n, 2 * starts[tile] :], tiles[n, tile]
            for k in range(len(taper)):
                out[k] = taper[k] * row[k]


@kernel()
def _add_squares(z: Floats, weights: Floats, total: Floats) -> None:
    """total += weights @ |z|², on interleaved real and imaginary parts."""
    for n in range(z.shape[0]):
        row, weight = z[n], weights[n]
        for k in range(len(total)):
            total[k] += weight * (row[2 * k] * row[2 * k] + row[2 * k + 1] * row[2 * k + 1])
