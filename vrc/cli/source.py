"""The SOURCE argument and its reading options, which every command that reads sweeps shares."""

import functools
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vrc.core.errors import VrcError

from .groups import option
from .printing import progress_bar, say

if TYPE_CHECKING:
    from vrc.core.campaign import Campaign

_HELP = (
    "A campaign file, a folder of sweeps, a table of states, a file with many sweeps, or a "
    "MATLAB, NumPy or HDF5 file."
)
_option = functools.partial(option, "Reading")
_subset = functools.partial(option, "Subset")

Source = Annotated[Path, typer.Argument(metavar="SOURCE", help=_HELP)]
Sources = Annotated[list[Path], typer.Argument(metavar="SOURCE...", help=_HELP)]
Volume = Annotated[
    float | None, _option("--volume", "M3", "The chamber's volume, in place of a stored one.")
]
Pattern = Annotated[
    str | None,
    _option("--pattern", "TEXT", "What file names mean: `{load}/{position}/{angle}.s2p`."),
]
Ports = Annotated[str | None, _option("--ports", "1,2", "Read only these ports.")]
Axes = Annotated[
    str | None,
    _option("--axes", "NAMES", "The axes of an array file: `frequency,angle,position`."),
]
Columns = Annotated[
    str | None,
    _option(
        "--columns",
        "NAMES",
        "What a table's columns are, from the left: `frequency:MHz,S21:db,S21:deg`. "
        "Or a correction: `phase=rad`.",
    ),
]
_Variables = Annotated[
    str | None,
    _option(
        "--variables",
        "NAMES",
        "What the variables of an array, CITI or MDIF file are: `x=frequency:GHz,y=S21`.",
    ),
]
_Impedance = Annotated[
    str | None,
    _option(
        "--impedance",
        "OHMS",
        "The reference impedance of the values in the files, or `comments` for a solver's.",
    ),
]


def port_numbers(ports: str | None, flag: str = "--ports") -> list[int] | None:
    """The value of a flag that lists ports."""
    if ports is None:
        return None
    if not re.fullmatch(r"\s*\d{1,4}([,\s]+\d{1,4})*\s*", ports):
        raise VrcError(f"{flag} needs port numbers, as in 1,2, not {ports!r}.")
    return [int(number) for number in re.findall(r"\d+", ports)]


@dataclass(frozen=True)
class FileOptions:
    """How to read a SOURCE."""

    volume: Volume = None
    pattern: Pattern = None
    ports: Ports = None
    axes: Axes = None
    columns: Columns = None
    variables: _Variables = None
    impedance: _Impedance = None

    def sweep_keywords(self) -> dict[str, Any]:
        """The keywords that `vrc.load` and `read_sweep` share."""
        from vrc.files.words import number

        ohms = number(re.sub(r"(?i)ohms?$|Ω$", "", self.impedance or ""))
        return {
            "ports": port_numbers(self.ports),
            "columns": self.columns,
            "variables": self.variables,
            "impedance": self.impedance if ohms is None else ohms,
        }

    def load(self, source: Path) -> "Campaign":
        """Load a source, and say on standard error what was read, assumed and skipped."""
        from vrc.files import load
        from vrc.files.summary import headline

        with progress_bar("Reading") as progress:
            campaign = load(
                source,
                volume=self.volume,
                pattern=self.pattern,
                axes=self.axes,
                progress=progress,
                **self.sweep_keywords(),
            )
        say(f"Read {source}: {headline(campaign)}.")
        return campaign


@dataclass(frozen=True)
class Reading(FileOptions):
    """How to read a SOURCE, and which part of it."""

    band: Annotated[
        list[str] | None,
        _subset(
            "--band",
            "[NAME=]LOW:HIGH",
            "As in `2400:2483.5MHz`, or a radio band, such as `wifi-5` or `lte-3`. Repeat it for "
            "several.",
        ),
    ] = None
    positions: Annotated[
        int | None, _subset("--positions", "N", "The first N positions; 1 fixes the antennas.")
    ] = None
    angle_step: Annotated[int, _subset("--angle-step", "N", "Every N-th stirrer angle.")] = 1
    frequency_step: Annotated[int, _subset("--frequency-step", "N", "Every N-th frequency.")] = 1
    only_load: Annotated[str | None, _subset("--only-load", "NAME", "One load's sweeps.")] = None
    without: Annotated[
        list[str] | None,
        _subset(
            "--without",
            "SWEEPS",
            "Leave out these sweeps: `7,145-180` or `90-350deg`. Of one source: `aut.h5:145-180`.",
        ),
    ] = None
