"""What is known about a file before it is read."""

import numbers
from dataclasses import dataclass
from typing import Literal

from vrc.core.errors import VrcError

from .parameters import Entry

MIN_OHMS, MAX_OHMS = 1e-3, 1e9
_USES = {
    "pattern": "a folder",
    "columns": "a table or a Touchstone file",
    "variables": "a MATLAB, NumPy, HDF5, CITI or MDIF file",
    "axes": "a MATLAB, NumPy or HDF5 file, or a file with many unlabelled sweeps",
    "impedance": "laboratory files",
}


@dataclass(frozen=True)
class Hints:
    """The user's reading options, and what the file's name says.

    Attributes:
        columns: See `vrc.load`.
        variables: See `vrc.load`.
        axes: See `vrc.load`.
        impedance: See `vrc.load`.
        entry: The one S-parameter that the file must hold.
        default: The S-parameter of a trace that the file does not name.
        part: For one of two files of a parameter, the word in its name, such as "phase".
        second: Whether it is the second of those two files in natural order.
        source_bytes: About how large all the files of the campaign are together.
    """

    columns: str | None = None
    variables: str | None = None
    axes: str | None = None
    impedance: float | Literal["comments"] | None = None
    entry: Entry | None = None
    default: Entry | None = None
    part: str = ""
    second: bool = False
    source_bytes: int = 0

    def __post_init__(self) -> None:
        for keyword in ("columns", "variables", "axes"):
            if not isinstance(value := getattr(self, keyword), str | None):
                raise VrcError(f"`{keyword}=...` must be one text with commas, not {value!r:.60}.")
        ohms = self.impedance
        is_number = isinstance(ohms, numbers.Real) and not isinstance(ohms, bool)
        if not (ohms in (None, "comments") or (is_number and MIN_OHMS < float(ohms) < MAX_OHMS)):
            raise VrcError(f'`impedance=...` must be in ohms, or "comments", not {ohms!r:.60}.')

    def refuse(self, path: object, *keywords: str) -> None:
        """Refuse options that would have no effect on this file."""
        for keyword in keywords:
            if getattr(self, keyword) is not None:
                raise unused(path, keyword)


def unused(path: object, keyword: str) -> VrcError:
    """The error for an option that does not apply."""
    return VrcError(f"{path}: `{keyword}=...` is only for {_USES[keyword]}. Leave it out.")


class OneSweepError(VrcError):
    """A file holds one sweep, where a campaign is needed."""
