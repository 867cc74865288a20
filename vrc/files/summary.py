"""What a campaign or a sweep holds, in words, and the parts that messages share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from vrc.core import units
from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError
from vrc.core.notices import Notice, collect, emit
from vrc.core.types import Bools, Floats

from .parameters import parameter_names

if TYPE_CHECKING:
    from .sweeps.sweep import Sweep


@contextmanager
def concerning(place: object) -> Iterator[None]:
    """Put a place before the errors and the notices of code that does not know it."""
    try:
        with collect() as notices:
            yield
    except VrcError as error:
        raise VrcError(
            str(error) if str(error).startswith(f"{place},") else f"{place}: {error}"
        ) from None
    for notice in dict.fromkeys(notices):
        emit(notice.reworded(f"{place}: {notice}."))


def by_kind(notices: Sequence[Notice]) -> dict[str, list[Notice]]:
    """The notes and the warnings of a reader, as a campaign's provenance keeps them."""
    return {
        "assumed": [notice for notice in notices if notice.kind == "note"],
        "doubtful": [notice for notice in notices if notice.kind != "note"],
    }


def some(items: Sequence[object], most: int = 6) -> str:
    """The first items as text, and how many more there are."""
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def counted(count: int, noun: str) -> str:
    """`counted(2, "sweep")` is "2 sweeps"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def grid(frequency: Floats) -> str:
    """The points and the band."""
    first, last = (units.show(f, "Hz", 10) for f in frequency[[0, -1]])
    return f"{counted(len(frequency), 'point')} from {first} to {last}"


def check_grid(path: object, frequency: Floats, other: object, expected: Floats) -> None:
    """Refuse a sweep whose frequencies differ from another's by more than rounding."""
    if np.array_equal(frequency, expected):
        return
    if len(frequency) != len(expected) or not np.allclose(frequency, expected, rtol=1e-9, atol=1):
        spaced = ", with other spacing" if grid(frequency) == grid(expected) else ""
        raise VrcError(
            f"{path} has a different frequency grid: {grid(frequency)}{spaced}, where {other} has "
            f"{grid(expected)}. Remove the one that differs, or measure it again."
        )


def headline(campaign: Campaign) -> str:
    """A campaign in one line."""
    states = campaign.states
    counts = [
        counted(len({state.angle for state in states}), "angle"),
        counted(len({state.placement for state in states}), "position"),
    ]
    if any(campaign.load_names):
        counts.append(counted(len(campaign.load_names), "load"))
    sweeps, measured = counted(len(states), "sweep"), parameter_names(campaign.measured)
    return f"{sweeps} ({', '.join(counts)}) of {measured}, {grid(campaign.frequency)}"


def facts(data: "Campaign | Sweep") -> dict[str, object]:
    """What `vrc show` lists. What is not known is left out."""
    found = _shared(data.frequency, data.measured)
    if not isinstance(data, Campaign):
        return found
    return {
        "sweeps": len(data),
        "angles": len({state.angle for state in data.states}),
        "positions": len({state.placement for state in data.states}),
        **found,
    } | {
        name: value
        for name, value in {
            "loads": ", ".join(filter(None, data.load_names)),
            "auts": data.auts,
            "volume_m3": data.volume,
            "size_m": " x ".join(f"{side:g}" for side in data.size or ()),
            "log": ", ".join(data.log),
            "truth": ", ".join(data.truth or ()),
        }.items()
        if value
    }


def _shared(frequency: Floats, measured: Bools) -> dict[str, object]:
    found: dict[str, object] = {
        "ports": len(measured),
        "measured": parameter_names(measured),
        "points": len(frequency),
        "start_hz": float(frequency[0]),
        "stop_hz": float(frequency[-1]),
    }
    if len(steps := np.diff(frequency)):
        even = np.ptp(steps) <= max(2.0, 1e-3 * steps.mean())
        found["step_hz"] = float(steps.mean()) if even else "uneven"
    if not measured.all():
        found["absent"] = parameter_names(~measured)
    return found
