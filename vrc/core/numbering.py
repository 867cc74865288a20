"""The numbers by which messages name sweeps, and by which `select(without=...)` leaves them out.

Sweeps count from 1 in the campaign as it was read or simulated. A subset keeps those numbers, so
the remedy in a warning works whichever other parts were chosen.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .campaign import Campaign, Reader
from .errors import VrcError
from .types import Bools, Complexes, Floats, Ints

_ITEM = re.compile(r"(\d{1,9}(?:\.\d+)?)(?: ?[-–] ?(\d{1,9}(?:\.\d+)?))? ?(deg|°)?")
_SAME_ANGLE = 1e-3
"""In degrees. A message rounds an angle by less."""


@dataclass(frozen=True)
class Numbered:
    """A reader of sweeps that were taken from other campaigns, with the numbers they had there."""

    read: Reader
    numbers: Ints
    largest: int

    def __call__(self, rows: Ints) -> Complexes:
        return self.read(rows)


def sweep_numbers(campaign: Campaign) -> Ints:
    """The number of each sweep."""
    return _numbered(campaign).numbers


def keeping_numbers(read: Reader, parts: Sequence[Campaign], rows: Ints | None = None) -> Numbered:
    """A reader of the sweeps of these campaigns one after the other, or of some `rows` of them."""
    each = [_numbered(part) for part in parts]
    numbers = np.concatenate([part.numbers for part in each])
    return Numbered(read, numbers if rows is None else numbers[rows], max(p.largest for p in each))


def named_sweeps(campaign: Campaign, text: str) -> Bools:
    """Which sweeps a text such as "7,145-180,90-350deg" names."""
    source, named = _numbered(campaign), np.zeros(len(campaign), bool)
    angles = np.array([state.angle % 360 for state in campaign.states])
    for item in str(text).split(","):
        found = _ITEM.fullmatch(item.strip())
        low, high = (float(found[1]), float(found[2] or found[1])) if found else (1, 0)
        if not found or low > high or (not found[3] and "." in item):
            raise VrcError(
                f"{item.strip()!r:.60} names no sweeps. Give rising ranges of their numbers, as in "
                '`select(without="7,145-180")`, or of stirrer angles, as in "90-350deg".'
            )
        if found[3]:
            named |= (angles >= low - _SAME_ANGLE) & (angles <= high + _SAME_ANGLE)
        elif low < 1 or high > source.largest:
            raise VrcError(
                f"The sweeps are numbered from 1 to {source.largest}, so {item.strip()} cannot be "
                "left out."
            )
        else:
            named |= (source.numbers >= low) & (source.numbers <= high)
    return named


def name_sweeps(chosen: Bools, numbers: Ints, angles: Floats) -> str:
    """The shortest text that `named_sweeps` reads as the `chosen` ones of these sweeps."""
    by_number, angles = _ranges(chosen, numbers, ""), np.round(angles % 360, 3)
    if np.array_equal(np.isin(angles, angles[chosen]), chosen):
        return min(by_number, _ranges(chosen, angles, "deg"), key=lambda text: text.count(","))
    return by_number


def _ranges(chosen: Bools, labels: Ints | Floats, unit: str) -> str:
    known = np.array(sorted(set(labels.tolist())))
    inside = np.zeros(len(known) + 2, int)
    inside[1 + np.searchsorted(known, labels[chosen])] = 1
    edges = np.flatnonzero(np.diff(inside)).reshape(-1, 2)
    pairs = (dict.fromkeys(f"{known[k]:.10g}" for k in (a, b - 1)) for a, b in edges)
    return ",".join("-".join(pair) + unit for pair in pairs)


def _numbered(campaign: Campaign) -> Numbered:
    own, count = campaign.sweeps, len(campaign)
    if isinstance(own, Numbered) and len(own.numbers) == count:
        return own
    return Numbered(campaign.read, np.arange(1, count + 1), count)
