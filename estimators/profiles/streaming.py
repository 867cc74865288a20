"""One streaming pass over a campaign, which reduces each S-parameter to a few delay profiles."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from vrc.compute import lanes
from vrc.compute.jit import kernel
from vrc.compute.lanes import LANES, fft, larger, load, power, store, take
from vrc.compute.threads import in_order
from vrc.core.campaign import Campaign, chunk_length
from vrc.core.types import Complexes, Floats, Ints

from .windows import Windows

Entry = tuple[int, int]
"""Two ports, numbered from 1, the larger first. S21 and S12 are one entry."""

_Share = tuple[Complexes, Complexes, Complexes]
"""What part of a turn adds: its squared transforms, its angular harmonics and the largest |S|²."""

RECIPROCITY_TOLERANCE = 0.1
"""By what share of its r.m.s. size S12 may differ from S21, if their mean is to be used."""

_HARMONICS = np.array([0, 1, -1, 2, -2])
_PART = 36
"""Sweeps in a thread's task at least, to outweigh setting up its sums."""

_BLOCK_POINTS = 2**16
"""Points handled at a time, few enough to stay in the processor's cache."""


@dataclass(frozen=True, eq=False)
class Moments:
    """What one S-parameter did, as delay profiles [sub-band, delay] that add up to powers.

    Attributes:
        mean: ⟨S⟩ over all sweeps, at each frequency.
        within: The power about each stirrer turn's own mean.
        between: The power of those means about `mean`.
        stirred_in_mean: The stirred power that is inside each turn's mean, where it looks
            unstirred. It is the angular harmonic 0, inferred from harmonics 1 and 2.
        placements: How many different placements of its own antennas it saw, weighted.
        stirred: Whether the stirrer moved.
        largest: The largest |S|.
        ways: The two S-parameters whose mean it is, from `routes`.
    """

    mean: Complexes
    within: Floats
    between: Floats
    stirred_in_mean: Floats
    placements: float
    stirred: bool
    largest: float
    ways: tuple[Entry, Entry]


def turns(campaign: Campaign) -> dict[tuple[int, ...], Ints]:
    """The sweeps of each placement of the antennas, by angle, whatever order they came in."""
    rows = defaultdict(list)
    for row, state in enumerate(campaign.states):
        rows[state.placement].append((state.angle % 360, state.load, state.repeat, row))
    return {place: np.array([r[-1] for r in sorted(rows[place])]) for place in sorted(rows)}


def whole_turns(campaign: Campaign) -> Campaign:
    """Without unfinished turns, where there are too few turns to outweigh them.

    The corrections take each turn's mean as an equal sample of the unstirred field.
    """
    by_place = list(turns(campaign).values())
    angles = np.array([len({campaign.states[r].angle % 360 for r in rows}) for rows in by_place])
    whole = angles >= 0.8 * angles.max(initial=0)
    if whole.all() or whole.sum() >= 4:
        return campaign
    return campaign.select(np.sort(np.concatenate(list(compress(by_place, whole)))))


def routes(campaign: Campaign, entry: Entry) -> tuple[Entry, Entry]:
    """The two S-parameters whose mean is this entry: S21 and S12 if they agree, else one twice."""
    both = dict.fromkeys([entry, entry[::-1]])
    ways = [(i, j) for i, j in both if campaign.measured[i - 1, j - 1]]
    if len(ways) == 2:
        s = campaign.read(next(iter(turns(campaign).values()))[:1])[0]
        forward, reverse = (s[:, i - 1, j - 1] for i, j in ways)
        difference, size = np.sum(abs(forward - reverse) ** 2), np.sum(abs(forward) ** 2)
        if not difference <= RECIPROCITY_TOLERANCE**2 * size:
            del ways[int(np.isfinite(forward).all())]
    return ways[0], ways[-1]


def stream_moments(
    campaign: Campaign, entries: Sequence[Entry], windows: Windows
) -> dict[Entry, Moments]:
    """Read every sweep once, a few megabytes at a time."""
    by_place = turns(campaign)
    first = campaign.read(next(iter(by_place.values()))[:1])[0]
    sums = {entry: _EntrySums(routes(campaign, entry), first, windows) for entry in entries}
    chunk = chunk_length(len(campaign.frequency), campaign.ports)

    def reduce(part: tuple[Ints, Complexes, int]) -> tuple[list[_Share], int]:
        rows, phases, turn_length = part
        shares = [each.no_share(len(phases)) for each in sums.values()]
        for first in range(0, len(rows), chunk):
            s = np.ascontiguousarray(campaign.read(rows[first : first + chunk]), np.complex64)
            for each, share in zip(sums.values(), shares, strict=True):
                each.reduce(s, phases, first, share)
        return shares, turn_length

    large = len(campaign) * len(campaign.frequency) > 2 * 10**6
    for shares, turn_length in in_order(reduce, _parts(campaign, by_place), large):
        for each, share in zip(sums.values(), shares, strict=True):
            each.add(*share, turn_length)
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
    most = max(_PART, chunk_length(len(campaign.frequency), campaign.ports))
    for rows in by_place.values():
        angles, rank = np.unique(
            [campaign.states[r].angle % 360 for r in rows], return_inverse=True
        )
        harmonics = _HARMONICS[: 5 if len(angles) >= 5 else 3 if len(angles) >= 2 else 1]
        phases = np.exp(2j * np.pi * np.outer(harmonics, rank) / len(angles)).astype(np.complex64)
        for first in range(0, len(rows), most):
            part = slice(first, first + most)
            yield rows[part], phases[:, part].copy(), len(rows) if part.stop >= len(rows) else 0


class _EntrySums:
    """Running sums for one entry, about its first sweep so that single precision is enough."""

    def __init__(self, ways: tuple[Entry, Entry], first: Complexes, windows: Windows) -> None:
        points, ports, _ = first.shape
        self.ways, self.windows, self.width = ways, windows, points + -points % LANES
        indices = [(i - 1) * ports + j - 1 for i, j in ways]
        self.origin = np.asarray(first.reshape(points, -1)[:, indices].mean(axis=1), np.complex64)
        self.columns = np.add.outer(indices, ports**2 * np.arange(LANES))
        self.starts = np.resize(windows.starts, (-(-len(windows.starts) // LANES), LANES))
        self.taper = (windows.taper / np.sqrt(windows.length)).astype(np.float32)
        self.power, *self.harmonics = np.zeros((4, len(windows.starts), windows.length))
        self.total = np.zeros(points, complex)
        self.turn = np.zeros((len(_HARMONICS), self.width), np.complex64)
        self.stirred, self.largest = False, 0.0

    def no_share(self, harmonics: int) -> _Share:
        return self._no_squares(), lanes.zeros(harmonics, self.width), lanes.zeros(LANES)

    def reduce(self, s: Complexes, phases: Complexes, first: int, share: _Share) -> None:
        """Add sweeps to a share. Nothing else changes, so any thread can call this."""
        x = lanes.zeros(min(len(s), max(1, _BLOCK_POINTS // self.width)), self.width)
        subbands = (self.starts, self.taper, *lanes.plan(self.windows.length)[:2])
        _reduce(s, self.columns, self.origin, x, phases, first, subbands, share)

    def add(
        self, squares: Complexes, turn: Complexes, largest: Complexes, turn_length: int
    ) -> None:
        count = len(turn)
        self.power += self._profiles(squares)
        self.turn[:count] += turn
        self.largest = max(self.largest, float(largest.real.max()) ** 0.5)
        if turn_length:
            self.total += self.turn[0, : len(self.total)]
            # The mean, then harmonics ±1 and ±2. With under five angles, ±1 stands in for ±2.
            rows = (slice(0, 1), slice(1, min(count, 3)), slice(max(1, count - 2), count))
            for total, row in zip(self.harmonics, rows, strict=True):
                if len(x := self.turn[row]):
                    squares = self._no_squares()
                    self._square(x, np.full(len(x), 1 / (len(x) * turn_length)), squares)
                    total += self._profiles(squares)
            self.stirred |= count > 1
            self.turn[:] = 0

    def _no_squares(self) -> Complexes:
        """[group of sub-bands, row of the FFT, sub-band], and one more group as work space."""
        return lanes.zeros(len(self.starts) + 1, self.windows.length, LANES)

    def _square(self, x: Complexes, weights: Floats, squares: Complexes) -> None:
        radices, twiddles, _ = lanes.plan(self.windows.length)
        _add_squares(x, weights, self.starts, self.taper, radices, twiddles, squares)

    def _profiles(self, squares: Complexes) -> Floats:
        """As [sub-band, delay]. Delay n is the forward transform's frequency −n."""
        subbands, length = self.power.shape
        rows = lanes.plan(length)[2][-np.arange(length)]
        return squares[:-1].real.swapaxes(1, 2).reshape(-1, length)[:subbands].take(rows, axis=1)

    def moments(self, count: int, placements: float) -> Moments:
        offset, (means, first, second) = self.total / count, self.harmonics
        # An even spectrum is a parabola near 0. A paddle that repeats every half turn has no odd
        # harmonics, and its nearest are the second.
        repeats = np.nansum(second) > 2 * np.nansum(first)
        hidden = second if repeats else (4 * first - second) / 3
        return Moments(
            mean=offset + self.origin,
            within=np.maximum(self.power - means, 0) / count * self.stirred,
            between=np.maximum(means / count - self.windows.profile(offset), 0),
            stirred_in_mean=hidden / count,
            placements=placements,
            stirred=self.stirred,
            largest=self.largest,
            ways=self.ways,
        )


@kernel()
def _reduce(
    s: Complexes,
    columns: Ints,
    origin: Complexes,
    x: Complexes,
    phases: Complexes,
    first: int,
    subbands: tuple[Ints, Floats, Ints, Complexes],
    share: _Share,
) -> None:
    """The three steps, len(x) sweeps at a time. Short calls would leave threads queueing."""
    squares, turn, largest = share
    for start in range(0, len(s), len(x)):
        block = s[start : start + len(x)]
        _pick(block, columns, origin, x, largest)
        _mix(x[: len(block)], phases, first + start, turn)
        _add_squares(x, np.ones(len(block)), *subbands, squares)


@kernel()
def _pick(s: Complexes, columns: Ints, origin: Complexes, x: Complexes, largest: Complexes) -> None:
    """x = the mean of two columns of s, less the origin. `largest` follows the mean's square."""
    sweeps, points, ports, _ = s.shape
    forth, back, top = columns[0], columns[1], load(largest, 0)
    for n in range(sweeps):
        for first in range(0, points, LANES):
            f = min(first, points - LANES)
            at = (n * points + f) * ports * ports
            z = take(s, at, forth)
            if forth[0] != back[0]:
                z = 0.5 * (z + take(s, at, back))
            store(x, n * x.shape[1] + f, z - load(origin, f))
            top = larger(top, power(z))
    store(largest, 0, top)


@kernel()
def _mix(x: Complexes, phases: Complexes, first: int, sums: Complexes) -> None:
    """sums += phases[:, first : first + len(x)] @ x."""
    width = x.shape[1]
    for f in range(0, width, LANES):
        for k in range(len(phases)):
            total = load(sums, k * width + f)
            for n in range(len(x)):
                total = total + phases[k, np.uint64(first + n)] * load(x, n * width + f)
            store(sums, k * width + f, total)


@kernel()
def _add_squares(
    x: Complexes,
    weights: Floats,
    starts: Ints,
    taper: Floats,
    radices: Ints,
    twiddles: Complexes,
    squares: Complexes,
) -> None:
    """squares += weights @ |FFT of each tapered sub-band of x|², eight sub-bands at once."""
    z = squares[-1]
    for group in range(len(starts)):
        subbands, total = starts[group], squares[group]
        for n in range(len(weights)):
            for k in range(len(taper)):
                store(z, k * LANES, taper[k] * take(x, n * x.shape[1] + k, subbands))
            fft(z, radices, twiddles)
            weight = weights[n]
            for k in range(len(taper)):
                at = k * LANES
                store(total, at, load(total, at) + weight * power(load(z, at)))
