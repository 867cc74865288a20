"""One streaming pass over a campaign, which reduces each S-parameter to a few delay profiles."""

import zlib
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vrc.compute.threads import in_order
from vrc.core.campaign import Campaign, chunk_length
from vrc.core.types import Complexes, Floats, Ints
from vrc.estimators.corrections import Corrections

from .averaging import squares
from .sums import PlainSums, Totals
from .windows import Windows

Entry = tuple[int, int]
"""Two ports, numbered from 1, the larger first. S21 and S12 are one entry."""

RECIPROCITY_TOLERANCE = 0.1
"""By what share of its r.m.s. size S12 may differ from S21, if their mean is to be used."""

_HARMONICS = np.array([0, 1, -1, 2, -2])
_PART = 36
"""Sweeps in a thread's task at least, to outweigh setting up its sums."""

_READ_BYTES, _FEWEST_READ = 2**21, 4
"""What is read at a time stays in the processor's cache, unless that would be too few sweeps."""

_THREADS_FROM, _KERNELS_FROM = 2 * 10**6, 5 * 10**6
"""The points in a campaign from which it pays to start threads, and to start numba."""

_KEPT_POINTS, _FEWEST_KEPT = 2**20, 8
"""So many points of a reflection's turns are kept, which is 8 MB, or at least so many turns."""


class Turn(NamedTuple):
    """One turn of a reflection: its mean, and its angular harmonics ±1 and ±2 if they were kept."""

    sweeps: int
    mean: Complexes
    harmonics: Complexes


@dataclass(frozen=True, eq=False)
class Moments:
    """What one S-parameter did, as delay profiles [sub-band, delay] that add up to powers.

    Attributes:
        mean: ⟨S⟩ over all sweeps, at each frequency.
        within: The power about each stirrer turn's own mean.
        between: The power of those means about `mean`.
        harmonics: The power of a turn's angular harmonic ±1, and of ±2, along a first axis.
        in_all_turns: The mean power of these harmonics, if all turns are first averaged.
        spectrum: `within` at each frequency, or `between` if the stirrer did not move.
        turns: For a reflection, all its turns, or the first of very many.
        placements: How many different placements of its own antennas it saw, weighted.
        stirred: Whether the stirrer moved.
        largest: The largest |S|.
        ways: The two S-parameters whose mean it is, from `routes`.
        placements_by_subband: The same count in each sub-band, where it is not the same in all.
        removed: The corrections that have changed these moments.
    """

    mean: Complexes
    within: Floats
    between: Floats
    harmonics: Floats
    in_all_turns: Floats
    spectrum: Floats
    turns: tuple[Turn, ...]
    placements: float
    stirred: bool
    largest: float
    ways: tuple[Entry, Entry]
    placements_by_subband: Floats | None = None
    removed: Corrections = frozenset()

    @cached_property
    def stirred_in_mean(self) -> Floats:
        """The stirred power that is inside each turn's mean, where it looks unstirred.

        It is the angular harmonic 0. An even spectrum is a parabola near 0. A paddle that repeats
        every half turn has no odd harmonics, and its nearest are the second.
        """
        first, second = self.harmonics
        repeats = np.nansum(second) > 2 * np.nansum(first)
        return np.asarray(second if repeats else (4 * first - second) / 3)

    @property
    def independent(self) -> Floats:
        """The independent placements in each sub-band."""
        if self.placements_by_subband is None:
            return np.full(len(self.within), self.placements)
        return self.placements_by_subband

    @cached_property
    def checksum(self) -> int:
        """Tells these sweeps from those of another campaign, whose errors are other draws."""
        return zlib.crc32(self.mean.tobytes())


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
    places = [state.placement for state in campaign.states]
    seen = set(zip(places, (state.angle % 360 for state in campaign.states), strict=True))
    angles = Counter(place for place, _ in seen)
    least = 0.8 * max(angles.values(), default=0)
    whole = {place for place, count in angles.items() if count >= least}
    if len(whole) >= min(len(angles), 4):
        return campaign
    return campaign.select(np.flatnonzero([place in whole for place in places]))


def routes(campaign: Campaign, entry: Entry, s: Complexes) -> tuple[Entry, Entry]:
    """The two S-parameters whose mean is this entry: S21 and S12 if they agree, else one twice.

    They are compared in the sweep `s`.
    """
    both = dict.fromkeys([entry, entry[::-1]])
    ways = [(i, j) for i, j in both if campaign.measured[i - 1, j - 1]]
    if len(ways) == 2:
        forward, reverse = (s[:, i - 1, j - 1] for i, j in ways)
        difference, size = np.sum(abs(forward - reverse) ** 2), np.sum(abs(forward) ** 2)
        if not difference <= RECIPROCITY_TOLERANCE**2 * size:
            del ways[int(np.isfinite(forward).all())]
    return ways[0], ways[-1]


def stream_moments(
    campaign: Campaign, entries: Sequence[Entry], windows: Windows, compiled: bool
) -> dict[Entry, Moments]:
    """Read every sweep once, a few megabytes at a time.

    The sums are `compiled` if that is asked for, or if the campaign is so large that starting
    numba takes less time than it saves. Only the rounding differs.
    """
    by_place = turns(campaign)
    first = campaign.read(next(iter(by_place.values()))[:1])[0]
    points = len(campaign) * len(campaign.frequency)
    kind = PlainSums
    if compiled or points >= _KERNELS_FROM:
        from .compiled_sums import CompiledSums

        kind = CompiledSums
    sums = {e: _EntrySums(routes(campaign, e, first), first, windows, kind) for e in entries}
    in_cache = max(_FEWEST_READ, _READ_BYTES // first.nbytes)
    chunk = min(in_cache, chunk_length(len(campaign.frequency), campaign.ports))

    def reduce(part: tuple[Ints, Complexes, int]) -> list[tuple[Totals, int]]:
        rows, phases, turn_length = part
        parts = [each.new_part(len(phases)) for each in sums.values()]
        for some in (slice(k, k + chunk) for k in range(0, len(rows), chunk)):
            s = np.ascontiguousarray(campaign.read(rows[some]), np.complex64)
            their_phases = phases[:, some].copy()
            for each in parts:
                each.add(s, their_phases)
        return [(each.totals(), turn_length) for each in parts]

    for totals in in_order(reduce, _parts(campaign, by_place), points > _THREADS_FROM):
        for each, total in zip(sums.values(), totals, strict=True):
            each.add(*total)
    moments, by_positions = {}, Counter(state.positions for state in campaign.states)
    for (i, j), each in sums.items():
        counts: Counter[tuple[int, int]] = Counter()
        for positions, count in by_positions.items():
            counts[positions[i - 1], positions[j - 1]] += count
        placements = len(campaign) ** 2 / sum(count**2 for count in counts.values())
        moments[i, j] = each.moments(len(campaign), placements)
    return moments


def turn_means(campaign: Campaign, moments: Moments) -> Iterator[tuple[int, Complexes]]:
    """The length and the mean of every turn of a reflection. Those not kept are read again."""
    yield from ((turn.sweeps, turn.mean) for turn in moments.turns)
    port, step = moments.ways[0][0] - 1, chunk_length(len(campaign.frequency), campaign.ports)
    for rows in list(turns(campaign).values())[len(moments.turns) :]:
        parts = (campaign.read(rows[k : k + step]) for k in range(0, len(rows), step))
        yield len(rows), np.sum([part[..., port, port].sum(0) for part in parts], 0) / len(rows)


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
            yield rows[part], phases[:, part], len(rows) if part.stop >= len(rows) else 0


class _EntrySums:
    """Running sums for one entry, about its first sweep so that single precision is enough."""

    def __init__(
        self, ways: tuple[Entry, Entry], first: Complexes, windows: Windows, kind: type[PlainSums]
    ) -> None:
        points, ports, _ = first.shape
        self.ways, self.windows, self.kind = ways, windows, kind
        self.columns = [(i - 1) * ports + j - 1 for i, j in ways]
        self.origin = np.asarray(first.reshape(points, -1)[:, self.columns].mean(1), np.complex64)
        self.power, *self.harmonics = np.zeros((4, len(windows.starts), windows.length))
        self.spectrum, self.spectrum_of_means = np.zeros((2, points))
        self.total = np.zeros((len(_HARMONICS), points), complex)
        self.turn = np.zeros((len(_HARMONICS), points), np.complex64)
        self.stirred, self.largest = False, 0.0
        self.kept: list[Turn] = []
        self.room = max(_FEWEST_KEPT, _KEPT_POINTS // points) * (ways[0][0] == ways[0][1])

    def new_part(self, harmonics: int) -> PlainSums:
        """Empty sums for a part of a turn. Any thread can fill them."""
        return self.kind(self.windows, self.columns, self.origin, harmonics)

    def add(self, part: Totals, turn_length: int) -> None:
        count = len(part.harmonics)
        self.power += part.profile
        self.spectrum += part.spectrum
        self.turn[:count] += part.harmonics
        self.largest = max(self.largest, part.largest)
        if turn_length:
            self.total += self.turn
            self.spectrum_of_means += squares(self.turn[0]) / turn_length
            # The mean, then harmonics ±1 and ±2. With under five angles, ±1 stands in for ±2.
            rows = (slice(0, 1), slice(1, min(count, 3)), slice(max(1, count - 2), count))
            for total, row in zip(self.harmonics, rows, strict=True):
                if len(x := self.turn[row]):
                    total += self.kind.profile(self.windows, x) / (len(x) * turn_length)
            if len(self.kept) < self.room:
                whole = count == len(_HARMONICS) and count * len(self.kept) < self.room
                mean, others = self.turn[0] / turn_length, self.turn[1 : count * whole]
                self.kept.append(Turn(turn_length, mean + self.origin, others / turn_length))
            self.stirred |= count > 1
            self.turn[:] = 0

    def moments(self, count: int, placements: float) -> Moments:
        offset, (means, first, second) = self.total[0] / count, self.harmonics
        about = self.spectrum_of_means / count if self.stirred else squares(offset)
        return Moments(
            mean=offset + self.origin,
            within=np.maximum(self.power - means, 0) / count * self.stirred,
            between=np.maximum(means / count - self.windows.profile(offset), 0),
            harmonics=np.array([first, second]) / count,
            in_all_turns=self.windows.profile(self.total[1:] / count).mean(axis=0),
            spectrum=self.spectrum / count - about,
            turns=tuple(self.kept),
            placements=placements,
            stirred=self.stirred,
            largest=self.largest,
            ways=self.ways,
        )
