"""The checks that every campaign must pass, whatever its source."""

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .errors import VrcError
from .limits import check_size
from .plan import State
from .types import Ints

if TYPE_CHECKING:
    from .campaign import Campaign


def check_campaign(campaign: "Campaign") -> None:
    """Refuse parts that do not fit each other, or that no chamber could have."""
    f, measured, states = campaign.frequency, campaign.measured, campaign.states
    if measured.ndim != 2 or not 0 < len(measured) == measured.shape[1]:
        raise VrcError(f"`measured` must be a square matrix, not of the shape {measured.shape}.")
    ports = len(measured)
    check_size("campaign", points=f.size, ports=ports, states=len(states))
    if not (
        f.ndim == 1 and f.size and np.isfinite(f).all() and f[0] >= 0 and (f[1:] > f[:-1]).all()
    ):
        raise VrcError("A campaign's frequencies must be increasing numbers, in hertz.")
    check_volume(campaign.volume)
    if (size := campaign.size) is not None and (
        len(size) != 3 or not all(0 < side < math.inf for side in size)
    ):
        raise VrcError(f"The chamber's size must be three lengths in metres, not {size!r:.60}.")
    if campaign.auts < 0:
        raise VrcError(f"The number of antennas under test cannot be {campaign.auts}.")
    for state in states:
        if not isinstance(state, State) or len(state.positions) != ports:
            raise VrcError(f"Each State needs one position for each of the {ports} ports.")
        if not math.isfinite(state.angle):
            raise VrcError(f"A stirrer angle must be a number of degrees, not {state.angle}.")
    shape = (len(states), len(f), ports, ports)
    if not callable(campaign.sweeps) and campaign.sweeps.shape != shape:
        raise VrcError(
            f"S has the shape {campaign.sweeps.shape}, but the states, frequencies and ports "
            f"require {shape}."
        )
    for what, curves, length in (
        ("load", campaign.loads, len(f)),
        ("truth", campaign.truth or {}, len(campaign.truth.frequency if campaign.truth else f)),
        ("log", campaign.log, len(states)),
    ):
        for name, values in curves.items():
            if np.shape(values) != (length,) or np.asarray(values).dtype.kind not in "biufc":
                raise VrcError(f"The {what} {name!r} must be {length} numbers.")


def check_volume(volume: float | None) -> None:
    """Refuse a volume that is not a positive number. It may be None, which means unknown."""
    if volume is not None and not 0 < volume < math.inf:
        raise VrcError(f"The chamber's volume must be positive, in m³, not {volume}.")


def sweep_indices(rows: ArrayLike, count: int) -> Ints:
    """Indices from 0 to count − 1, from a mask or from indices that may be negative."""
    chosen = np.asarray(rows)
    if chosen.dtype == bool and chosen.shape == (count,):
        return np.flatnonzero(chosen)
    whole = chosen.dtype.kind in "iu" and ((-count <= chosen) & (chosen < count)).all()
    if chosen.ndim != 1 or (chosen.size and not whole):
        raise VrcError(f"Choose sweeps by a list of whole numbers from 0 to {count - 1}.")
    return chosen.astype(np.intp) % max(count, 1)
