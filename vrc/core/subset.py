"""The implementation of `Campaign.select`."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from . import units
from .campaign import Campaign, Truth, chunk_length, entry
from .checks import sweep_indices
from .errors import VrcError
from .numbering import keeping_numbers, named_sweeps
from .plan import State
from .ranges import frequency_range
from .types import Complexes, Ints

if TYPE_CHECKING:
    from .lab import Lab

_ROUNDING = 1e-12
"""A frequency counts as inside a band if it is this close to an edge, relatively."""

_BY_PORT = re.compile(r"(eta_rad|eta_tot|gamma|unstirred_share)_([\d_]+)")


@dataclass(frozen=True)
class _SubsetReader:
    """Reads some sweeps and frequencies of a campaign, at some `indices` of its port axes."""

    parent: Campaign
    rows: Ints
    points: slice
    indices: Ints

    def __call__(self, rows: Ints) -> Complexes:
        parent, rows = self.parent, self.rows[rows]
        n = len(self.indices)
        s = np.empty((len(rows), len(parent.frequency[self.points]), n, n), np.complex64)
        step = chunk_length(len(parent.frequency), parent.ports)
        for i in range(0, len(rows), step):
            part = parent.read(rows[i : i + step])[:, self.points]
            if not np.array_equal(self.indices, np.arange(parent.ports)):
                part = part[:, :, self.indices[:, None], self.indices]
            s[i : i + step] = part
        return s


def subset(
    campaign: Campaign,
    where: Callable[[State], bool] | Sequence[int] | Ints | None,
    load: str | None,
    positions: int | None,
    angle_step: int,
    band: tuple[float | str, float | str] | None,
    frequency_step: int,
    ports: Sequence[int] | None,
    without: str | None,
) -> Campaign:
    """See `Campaign.select`."""
    counts = {"positions": positions, "angle_step": angle_step, "frequency_step": frequency_step}
    for name, count in counts.items():
        if count is not None and count < 1:
            raise VrcError(f"`select({name}=...)` must be 1 or more, not {count}.")
    states = campaign.states
    rows: Ints = np.arange(len(states))
    if where is not None:
        chosen = [bool(where(state)) for state in states] if callable(where) else where
        rows = sweep_indices(chosen, len(states))
    rows = rows[[load in (None, states[i].load) for i in rows]]
    places = set(sorted({states[i].placement for i in rows})[:positions])
    angles = set(sorted({states[i].angle for i in rows})[::angle_step])
    rows = rows[[states[i].placement in places and states[i].angle in angles for i in rows]]
    if without is not None:  # last, so that the other choices keep the sweeps that they had
        rows = rows[~named_sweeps(campaign, without)[rows]]
    if not len(rows):
        raise VrcError("No sweep is left in this subset.")

    points = _points(campaign, band, frequency_step)
    numbers = list(range(1, campaign.ports + 1))
    ports = numbers if ports is None else list(ports)
    if not ports or len(set(ports)) < len(ports) or not set(ports) <= set(numbers):
        raise VrcError(f"Choose different ports between 1 and {campaign.ports}, not {ports}.")
    indices = np.array(ports) - 1
    return replace(
        campaign,
        frequency=campaign.frequency[points],
        states=tuple(
            replace(states[i], positions=tuple(states[i].positions[k] for k in indices))
            for i in rows
        ),
        sweeps=keeping_numbers(_SubsetReader(campaign, rows, points, indices), [campaign], rows),
        measured=campaign.measured[np.ix_(indices, indices)],
        loads={name: gamma[points] for name, gamma in campaign.loads.items()},
        log={name: values[rows] for name, values in campaign.log.items()},
        truth=campaign.truth and _truth(campaign.truth, points, ports),
        lab=lab_on_ports(campaign, ports) if ports != numbers else campaign.lab,
    )


def lab_on_ports(campaign: Campaign, ports: Sequence[int]) -> "Lab | None":
    """The campaign's description of its laboratory, with these ports as ports 1, 2, …"""
    if campaign.lab is None:
        return None
    from .lab import renumbered

    return renumbered(campaign.lab, ports)


def _points(campaign: Campaign, band: tuple[float | str, float | str] | None, step: int) -> slice:
    if band is None:
        return slice(None, None, step)
    low, high = frequency_range(band)
    f = campaign.frequency
    inside = np.flatnonzero((f >= low * (1 - _ROUNDING)) & (f <= high * (1 + _ROUNDING)))
    if not len(inside):
        raise VrcError(
            f"No frequency lies between {units.show(low, 'Hz')} and {units.show(high, 'Hz')}: "
            f"the sweeps run from {units.show(f[0], 'Hz')} to {units.show(f[-1], 'Hz')}."
        )
    return slice(int(inside[0]), int(inside[-1]) + 1, step)


def _truth(truth: Truth, points: slice, ports: list[int]) -> Truth:
    """The truth on fewer frequencies, with the kept ports renumbered."""
    curves = {name: curve for name, curve in truth.items() if not _BY_PORT.fullmatch(name)}
    for new, old in enumerate(ports, 1):
        pairs = [(f"{q}_{new}", f"{q}_{old}") for q in ("eta_rad", "eta_tot", "gamma")] + [
            (f"unstirred_share_{entry(new, j)}", f"unstirred_share_{entry(old, other)}")
            for j, other in enumerate(ports[:new], 1)
        ]
        curves |= {name: truth[source] for name, source in pairs if source in truth}
    return Truth(truth.frequency[points], {name: c[points] for name, c in curves.items()})
