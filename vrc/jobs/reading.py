"""A source as the table `[reading]` of a job says: how it is read, and which part of it."""

import inspect
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from vrc.core.bands import expect
from vrc.core.campaign import Campaign
from vrc.core.combine import on_ports
from vrc.core.errors import VrcError, suggest
from vrc.core.notices import note
from vrc.core.types import Progress
from vrc.files import load

_OF_LOAD, _OF_SELECT = (
    {
        "only_load" if name == "load" else name: parameter
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY and name not in ("progress", "band")
    }
    for function in (load, Campaign.select)
)
_KINDS = {"ports": list, "impedance": float | str, "without": str | list}
"""Where a job's value is not simply of the type that the function states."""


def check_reading(reading: Mapping[str, Any]) -> None:
    """Each keyword of `vrc.load` and `Campaign.select` is a key of the table."""
    known = _OF_LOAD | _OF_SELECT
    for name, value in reading.items():
        if name not in known:
            hint = "Give it under [[bands]]." if name == "band" else suggest(name, known)
            raise VrcError(f"reading.{name}: unknown key. {hint}")
        expect(f"reading.{name}", value, _KINDS.get(name, known[name].annotation))
    for port in reading.get("ports", ()):
        expect("A port", port, int)


def open_source(
    source: Path, reading: Mapping[str, Any], folder: Path, progress: Progress | None = None
) -> Campaign:
    """The chosen part of a source. The ports keep their numbers."""
    subset = {name: value for name, value in reading.items() if name not in _OF_LOAD}
    without = subset.pop("without", [])
    if left_out := _left_out_of(source, [without] if isinstance(without, str) else without, folder):
        subset["without"] = left_out
    how = {name: value for name, value in reading.items() if name in _OF_LOAD}
    campaign = load(source, progress=progress, **how)
    if (name := subset.pop("only_load", None)) and campaign.load_names == ("",):
        note("no-load-named", f"{source} names no load, so `select(load=...)` keeps all of it.")
    elif name:
        subset["load"] = name
    campaign = campaign.select(**subset) if subset else campaign
    ports = reading.get("ports")
    in_place = ports is None or ports == list(range(1, len(ports) + 1))
    return campaign if ports is None or in_place else on_ports(campaign, ports)


def _left_out_of(source: Path, without: Sequence[Any], folder: Path) -> str:
    """The sweeps to leave out of this source. "aut.h5:145-180" holds only for aut.h5."""
    own = []
    for name, _, sweeps in (str(text).rpartition(":") for text in without):
        if name and not os.path.exists(folder / name):  # noqa: PTH110 (never raises)
            raise VrcError(
                f"`select(without=...)`: {name!r:.60} is not a source. Write a range with a dash, "
                "as in 145-180, or with its source, as in aut.h5:145-180."
            )
        if not name or (folder / name).resolve() == source.resolve():
            own.append(sweeps or " ")
    return ",".join(own)
