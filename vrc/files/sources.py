"""A campaign from whatever holds one."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Literal

from vrc.core.campaign import Campaign
from vrc.core.checks import check_volume
from vrc.core.errors import VrcError
from vrc.core.types import Progress

from . import formats
from .hints import Hints, unused
from .journal import SIGNATURE, journal_of

_HINTS = ("columns", "variables", "axes", "impedance")


@dataclass(frozen=True)
class Kind:
    """A kind of source: how to recognise it from its path and first bytes, and what reads it.

    `reader` is "module.function" within vrc.files. It gets the path and the `options` of `load`.
    """

    matches: Callable[[Path, bytes], bool]
    reader: str
    options: tuple[str, ...] = ()


def _is_journal(path: Path, head: bytes) -> bool:
    return head.startswith(SIGNATURE) or not path.exists()


def _is_state_table(path: Path, head: bytes) -> bool:
    from .folders.state_table import is_state_table

    return is_state_table(path, head)


KINDS = (
    Kind(
        lambda path, _: path.is_dir(),
        "folders.folder.read_folder",
        ("pattern", "ports", "hints", "progress"),
    ),
    Kind(formats.is_campaign, "store.open_campaign"),
    Kind(_is_journal, "journal.open_partial"),
    Kind(formats.is_arrays, "arrays.array_files.read_arrays", ("ports", "hints")),
    Kind(_is_state_table, "folders.folder.read_listed", ("ports", "hints", "progress")),
    Kind(lambda *_: True, "folders.folder.read_file", ("ports", "hints")),
)


def split_pattern(path: Path) -> tuple[Path, str | None]:
    """A path such as "run/*.s2p" as a folder and a pattern. The shells of Windows leave the *."""
    first = next(
        (
            i
            for i, part in enumerate(path.parts)
            if re.search(r"[*?]|\{\w", part) and i >= bool(path.anchor)
        ),
        None,
    )
    if first is None or os.path.exists(path):  # noqa: PTH110 (never raises)
        return path, None
    return Path(*path.parts[:first]), "/".join(path.parts[first:])


def find_kind(path: Path) -> Kind:
    """The kind of source at a path."""
    if not path.is_dir() and not path.is_file() and not journal_of(path).is_file():
        raise VrcError(f"{path}: no such file or folder.")
    head = formats.first_bytes(path)
    return next(kind for kind in KINDS if kind.matches(path, head))


def load(
    source: str | Path,
    *,
    volume: float | None = None,
    pattern: str | None = None,
    ports: Sequence[int] | None = None,
    axes: str | None = None,
    columns: str | None = None,
    variables: str | None = None,
    impedance: float | Literal["comments"] | None = None,
    progress: Progress | None = None,
) -> Campaign:
    """Read a campaign from laboratory files or from a campaign file.

    Where the files do not state the angles, the sweeps are taken as equal steps of one stirrer
    turn with fixed antennas. Values are converted to 50 Ω. Whatever was assumed or skipped is
    reported in a `VrcWarning`. A file that could be read in two ways is refused.

    Args:
        source: A campaign file, a folder of sweep files, a table of states, a file with many
            sweeps (a table, Touchstone, CITI or MDIF), or a MATLAB, NumPy or HDF5 file. A folder's
            path may end in a pattern: "run/*.s2p".
        volume: The chamber's volume in m³, in place of a stored one.
        pattern: How a folder's file names give the states: "{load}/{position}/{angle}.s2p".
        ports: Keep only these ports, numbered from 1. The other ports may hold anything.
        axes: The axes of the arrays in a MATLAB, NumPy or HDF5 file: "frequency,angle,position".
            For a text file with many sweeps that it does not label, what they are: "position".
        columns: What a table's columns are, from left to right: "frequency:MHz,S21:db,S21:deg".
            Or corrections to some of them: "phase=rad,theta=angle".
        variables: What the variables of an array, CITI or MDIF file are: "x=frequency:GHz,y=S21".
            A name alone chooses that array as the sweeps.
        impedance: The reference impedance of the values in ohms, in place of the files' own. Or
            "comments" for the port impedances in a field solver's comments.
        progress: A function that is called with the number of files read and their total.

    Returns:
        The campaign. Its `provenance` lists what was assumed.

    Examples:
        >>> rows = [[angle, f, -30, angle / 2] for angle in (0, 120, 240) for f in (2000, 2001)]
        >>> np.savetxt("turn.txt", rows)
        >>> campaign = vrc.load("turn.txt", columns="angle,frequency:MHz,S21:db,S21:deg")
        >>> [state.angle for state in campaign.states], campaign.s.shape
        ([0.0, 120.0, 240.0], (3, 2, 2, 2))
    """
    path = Path(source)
    if pattern is None:
        path, pattern = split_pattern(path)
    check_volume(volume)
    hints = Hints(columns, variables, axes, impedance)
    kind = find_kind(path)
    if columns and kind.matches is formats.is_arrays:  # a matrix that is read as a table
        kind = KINDS[-1]
    if pattern is not None and "pattern" not in kind.options:
        raise unused(path, "pattern")
    if "hints" not in kind.options:
        hints.refuse(path, *_HINTS)
    options = {"pattern": pattern, "ports": ports, "hints": hints, "progress": progress}
    module, _, function = kind.reader.rpartition(".")
    reader = getattr(import_module(f"vrc.files.{module}"), function)
    campaign: Campaign = reader(path, **{option: options[option] for option in kind.options})
    if ports is not None and "ports" not in kind.options:
        campaign = campaign.select(ports=ports)
    return campaign if volume is None else replace(campaign, volume=volume)
