"""Campaigns put together from others, without copying a sweep."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from .campaign import Campaign
from .errors import VrcError
from .types import Complexes, Ints


def join_loads(parts: Mapping[str, Campaign]) -> Campaign:
    """One campaign from one for each load. A part whose sweeps name no load takes its key."""
    campaigns = list(parts.values())
    first = campaigns[0]
    for name, part in parts.items():
        alike = part.frequency.shape == first.frequency.shape and part.ports == first.ports
        if not (alike and np.allclose(part.frequency, first.frequency, rtol=1e-8)):
            raise VrcError(f"{name} has other frequencies or ports than {next(iter(parts))}.")
    states = [replace(s, load=s.load or name) for name, part in parts.items() for s in part.states]
    starts = np.cumsum([0, *map(len, campaigns)])

    def read(rows: Ints) -> Complexes:
        s = np.empty((len(rows), len(first.frequency), first.ports, first.ports), np.complex64)
        owner = np.searchsorted(starts, rows, side="right") - 1
        for k in np.unique(owner):
            s[owner == k] = campaigns[k].read(rows[owner == k] - starts[k])
        return s

    return replace(
        first,
        states=tuple(states),
        sweeps=read,
        measured=np.logical_and.reduce([part.measured for part in campaigns]),
        loads={name: gamma for part in campaigns for name, gamma in part.loads.items()},
        log={},
    )


def on_ports(campaign: Campaign, ports: Sequence[int]) -> Campaign:
    """A campaign that was read from some `ports`, under their own numbers again."""
    count, kept = max(ports), np.array(ports) - 1
    measured = np.zeros((count, count), bool)
    measured[np.ix_(kept, kept)] = campaign.measured

    def read(rows: Ints) -> Complexes:
        s = np.empty((len(rows), len(campaign.frequency), count, count), np.complex64)
        s[:, :, kept[:, None], kept] = campaign.read(rows)
        return s

    def spread(positions: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(dict(zip(kept, positions, strict=True)).get(p, 0) for p in range(count))

    states = tuple(replace(s, positions=spread(s.positions)) for s in campaign.states)
    return replace(campaign, states=states, sweeps=read, measured=measured, truth=None)
