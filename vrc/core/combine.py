"""Campaigns that are assembled from other campaigns. No sweep is copied."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from .campaign import Campaign
from .errors import VrcError
from .numbering import keeping_numbers
from .subset import lab_on_ports
from .types import Complexes, Ints


def join_loads(parts: Mapping[str, Campaign]) -> Campaign:
    """Join one campaign for each load. Sweeps that name no load get the key of their part."""
    campaigns = list(parts.values())
    first = campaigns[0]
    for name, part in parts.items():
        alike = part.frequency.shape == first.frequency.shape and part.ports == first.ports
        if not (alike and np.allclose(part.frequency, first.frequency, rtol=1e-8)):
            raise VrcError(f"{name} and {next(iter(parts))} differ in their frequencies or ports.")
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
        sweeps=keeping_numbers(read, campaigns),
        measured=np.logical_and.reduce([part.measured for part in campaigns]),
        loads={name: gamma for part in campaigns for name, gamma in part.loads.items()},
        log={
            name: np.concatenate([part.log[name] for part in campaigns])
            for name in first.log
            if all(name in part.log for part in campaigns)
        },
    )


def on_ports(campaign: Campaign, ports: Sequence[int]) -> Campaign:
    """Give the original port numbers back to a campaign that was read from only some `ports`."""
    count, indices = max(ports), np.array(ports) - 1
    measured = np.zeros((count, count), bool)
    measured[np.ix_(indices, indices)] = campaign.measured

    def read(rows: Ints) -> Complexes:
        s = np.empty((len(rows), len(campaign.frequency), count, count), np.complex64)
        s[:, :, indices[:, None], indices] = campaign.read(rows)
        return s

    def spread(positions: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(dict(zip(indices, positions, strict=True)).get(k, 0) for k in range(count))

    states = tuple(replace(s, positions=spread(s.positions)) for s in campaign.states)
    # A port that was not read needs a place in each list. It takes the figures of the first.
    lab = lab_on_ports(campaign, [n + 1 for n in spread(tuple(range(len(ports))))])
    sweeps = keeping_numbers(read, [campaign])
    return replace(campaign, states=states, sweeps=sweeps, measured=measured, truth=None, lab=lab)
