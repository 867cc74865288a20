"""The SOURCE argument and its reading options, which every command that reads sweeps shares."""

import functools
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vrc.core.errors import VrcError
from vrc.core.notices import note

from .groups import option
from .printing import progress_bar, say

if TYPE_CHECKING:
    from vrc.core.campaign import Campaign

_HELP = "A campaign file, a folder of sweeps, a table of states, or a .mat or .npz file."
_PANEL = "Reading"


def _option(flag: str, metavar: str, text: str) -> object:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel=_PANEL)


Source = Annotated[Path, typer.Argument(metavar="SOURCE", help=_HELP)]
Sources = Annotated[list[Path], typer.Argument(metavar="SOURCE...", help=_HELP)]
Volume = Annotated[
    float | None, _option("--volume", "M3", "The chamber's volume, in place of a stored one.")
]
Pattern = Annotated[
    str | None,
    _option("--pattern", "TEXT", "What file names mean: `{load}/{position}/{angle}.s2p`."),
]
Ports = Annotated[str | None, _option("--ports", "1,2", "Read these ports alone.")]
Axes = Annotated[
    str | None,
    _option("--axes", "NAMES", "The axes of a .mat or .npz array: `frequency,angle,position`."),
]


def port_numbers(ports: str | None) -> list[int] | None:
    """The value of `--ports`."""
    if ports is None:
        return None
    if not re.fullmatch(r"\s*\d{1,4}([,\s]+\d{1,4})*\s*", ports):
        raise VrcError(f"--ports needs port numbers, as in 1,2, not {ports!r}.")
    return [int(number) for number in re.findall(r"\d+", ports)]


def open_source(
    source: Path,
    volume: float | None = None,
    pattern: str | None = None,
    ports: str | None = None,
    axes: str | None = None,
) -> "Campaign":
    """Load a source, and say on standard error what was read, assumed and skipped."""
    from vrc.files import load
    from vrc.files.summary import headline

    chosen = port_numbers(ports)
    with progress_bar("Reading") as progress:
        campaign = load(
            source, volume=volume, pattern=pattern, ports=chosen, axes=axes, progress=progress
        )
    say(f"Read {source}: {headline(campaign)}.")
    return campaign


_subset = functools.partial(option, "Subset")


@dataclass(frozen=True)
class Reading:
    """How to read a SOURCE, and which part of it."""

    volume: Volume = None
    pattern: Pattern = None
    ports: Ports = None
    axes: Axes = None
    band: Annotated[str | None, _subset("--band", "LOW:HIGH", "As in `1.8GHz:2.8GHz`.")] = None
    positions: Annotated[
        int | None, _subset("--positions", "N", "The first N positions; 1 fixes the antennas.")
    ] = None
    angle_step: Annotated[int, _subset("--angle-step", "N", "Every N-th stirrer angle.")] = 1
    frequency_step: Annotated[int, _subset("--frequency-step", "N", "Every N-th frequency.")] = 1
    only_load: Annotated[str | None, _subset("--only-load", "NAME", "One load's sweeps.")] = None

    def open(self, source: Path) -> "Campaign":
        from vrc.core.combine import on_ports

        edges = None if self.band is None else self.band.split(":")
        if edges is not None and len(edges) != 2:
            raise VrcError(f"--band needs two frequencies, as in 1.8GHz:2.8GHz, not {self.band!r}.")
        campaign = open_source(source, self.volume, self.pattern, self.ports, self.axes)
        if self.only_load and campaign.load_names == ("",):  # such as the empty chamber
            note("no-load-named", f"{source} names no load, so --only-load keeps all of it.")
        subset: dict[str, Any] = {
            "band": edges,
            "positions": self.positions,
            "angle_step": self.angle_step,
            "frequency_step": self.frequency_step,
            "load": None if campaign.load_names == ("",) else self.only_load,
        }
        if (
            edges
            or self.only_load
            or (self.positions, self.angle_step, self.frequency_step) != (None, 1, 1)
        ):
            campaign = campaign.select(**subset)
        ports = port_numbers(self.ports)
        in_place = ports is None or ports == list(range(1, len(ports) + 1))
        return campaign if ports is None or in_place else on_ports(campaign, ports)
