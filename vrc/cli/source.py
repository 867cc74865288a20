"""The SOURCE argument and its reading options, which every command that reads sweeps shares."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import VrcError
from .printing import progress_bar, say

if TYPE_CHECKING:
    from ..campaign import Campaign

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
    from ..files import load
    from ..files.summary import headline

    chosen = port_numbers(ports)
    with progress_bar("Reading") as progress:
        campaign = load(
            source, volume=volume, pattern=pattern, ports=chosen, axes=axes, progress=progress
        )
    say(f"Read {source}: {headline(campaign)}.")
    return campaign
