"""The settings that place antennas in the chamber, and those of the plane-wave engine."""

import os
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, ValidationInfo, model_validator

from vrc.core.config import Seconds, Settings
from vrc.core.curves import find_file
from vrc.core.errors import VrcError, suggest
from vrc.core.types import Floats

PATTERNS = ("isotropic", "dipole", "short-dipole", "beam")
MAX_PATTERN_ROWS = 100_000
GAIN_COLUMNS = ("theta", "phi", "gain_db")
FIELD_COLUMNS = ("theta", "phi", "e_theta_re", "e_theta_im", "e_phi_re", "e_phi_im")
_FORMS = f"{', '.join(GAIN_COLUMNS)}; or {', '.join(FIELD_COLUMNS)}"
_NULL_DB = -300.0
_SOLVERS = {b"- RADIATION PATTERNS -": "an output of NEC", b"// zAxis": "a far-field source of CST"}

Rows: TypeAlias = tuple[tuple[float, ...], ...]
Coordinate = Annotated[float, Field(ge=-1e6, le=1e6)]
Triple = Annotated[tuple[Coordinate, ...], Field(min_length=3, max_length=3)]


def pattern_grid(rows: Any) -> tuple[Floats, Floats, Floats]:
    """A pattern table's rising θ and φ in degrees, and its other columns as [θ, φ, column]."""
    try:
        table = np.array(rows, float)
    except (TypeError, ValueError, OverflowError):
        table = np.empty(0)
    if table.ndim != 2 or table.shape[1] not in (3, 6) or not np.isfinite(table).all():
        raise VrcError(f"each row of a pattern needs these finite numbers: {_FORMS}.")
    if len(table) > MAX_PATTERN_ROWS:
        raise VrcError(f"a pattern has at most {MAX_PATTERN_ROWS:,} rows. Use a coarser grid.")
    theta, row = np.unique(table[:, 0], return_inverse=True)
    phi, column = np.unique(table[:, 1], return_inverse=True)
    if not len(np.unique(row * len(phi) + column)) == len(table) == len(theta) * len(phi):
        raise VrcError("a pattern needs one row for each pair of its theta and phi values.")
    open_ends = [(theta, theta[0]), (theta, 180 - theta[-1])]
    open_ends += [(phi, 360 - np.ptp(phi))] * (len(phi) > 1)
    if not all(0 <= gap <= np.diff(axis).max(initial=0) + 1e-3 for axis, gap in open_ends):
        raise VrcError(
            f"theta runs from {theta[0]:g} to {theta[-1]:g}, and phi from {phi[0]:g} to "
            f"{phi[-1]:g}. A pattern needs degrees: theta from 0 to 180, and phi round one turn."
        )
    values = np.empty((len(theta), len(phi), table.shape[1] - 2))
    values[row, column] = table[:, 2:]
    if values.shape[2] > 1 and not values.any():
        raise VrcError("the pattern's field is zero in every direction.")
    return theta, phi, values


def _pattern(value: Any, info: ValidationInfo) -> str | Rows:
    """One of the names, or rows. A file is read now, so that the scenario needs it no more."""
    if isinstance(value, str) and value in PATTERNS:
        return value
    if isinstance(value, str | Path):
        found = find_file(os.path.expanduser(value), (info.context or {}).get("folder", Path()))  # noqa: PTH111 (keeps the text after #)
        if found is None:
            raise VrcError(f"{str(value)!r} is no file. {suggest(str(value), PATTERNS)}")
        return tuple(map(tuple, _read(*found).tolist()))
    pattern_grid(value)
    return tuple(map(tuple, np.array(value, float).tolist()))


def _read(path: Path, option: str | None) -> Floats:
    from vrc.files.tables.columns import AFTER_PATH
    from vrc.files.tables.named import open_table
    from vrc.files.text import Text

    text = Text.read(path)
    for mark, form in _SOLVERS.items():
        if mark in text.data:
            raise VrcError(f"{path} is {form}, which vrc does not read. Save a table of {_FORMS}.")
    with open_table(text, option, AFTER_PATH) as table:
        if not table.block.names and not option:
            raise VrcError(f"it needs a heading with the columns {_FORMS}.")
        for column in table.named("frequency"):
            table.refuse(
                column.values != column.values[0],
                f"{column.title!r:.40} changes here, but a pattern is for one frequency. Keep only "
                "the rows of one.",
            )
        names = FIELD_COLUMNS if all(map(table.named, FIELD_COLUMNS[2:])) else GAIN_COLUMNS
        units = {"theta": "deg", "phi": "deg", "gain_db": "dB"}
        rows = np.column_stack([*table.take({n: units.get(n, "") for n in names}).values()])
        rows[rows == -np.inf] = _NULL_DB
        pattern_grid(rows)
    return rows


Pattern: TypeAlias = Annotated[Any, PlainValidator(_pattern), PlainSerializer(lambda rows: rows)]


class Geometry(Settings):
    """Where an antenna stands, how it radiates, and how it moves. In metres and degrees."""

    place: Triple | None = None
    orientation: Triple = (0.0, 0.0, 0.0)
    pattern: Pattern = "isotropic"
    directivity_dbi: float | None = Field(default=None, ge=0, le=25)
    polarisation: Literal["vertical", "horizontal", "right", "left"] = "vertical"
    places: tuple[tuple[Coordinate, ...], ...] | None = Field(default=None, min_length=1)
    step: Triple | None = None
    platform_step: Coordinate | None = None
    platform_centre: tuple[Coordinate, Coordinate] | None = None
    roll_step: Coordinate | None = None
    random_orientation: Literal["once", "each-position"] | None = None

    @property
    def moves_in_steps(self) -> bool:
        """Whether the antenna's positions follow from its first."""
        return (self.step, self.platform_step, self.roll_step) != (None, None, None)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.places is not None:
            if self.place is not None:
                raise VrcError("place and places set the same thing. Keep one of them.")
            if {len(row) for row in self.places} not in ({3}, {6}):
                raise VrcError(
                    "places needs rows of x, y, z, or rows of x, y, z, azimuth, elevation, roll."
                )
        turned = any(self.orientation) or (self.places is not None and len(self.places[0]) > 3)
        if self.random_orientation is not None and turned:
            raise VrcError(
                "random_orientation replaces orientation, and the angles in places. "
                "Keep one of them."
            )
        if self.platform_centre is not None and self.platform_step is None:
            raise VrcError("platform_centre needs platform_step, in degrees.")
        if (self.pattern == "beam") != (self.directivity_dbi is not None):
            raise VrcError('pattern = "beam" and directivity_dbi go together. Give both or none.')
        has_field = not isinstance(self.pattern, str) and len(self.pattern[0]) == len(FIELD_COLUMNS)
        if has_field and self.polarisation != "vertical":
            raise VrcError(
                "a table of fields holds its own polarisation. Remove that key, and turn the "
                "antenna with orientation."
            )
        return self


class AutGeometry(Geometry):
    """The same for the antennas under test. Each stands `spacing` from the one before."""

    spacing: Triple | None = None


class PlaneWave(Settings):
    """The settings of the plane-wave engine.

    Attributes:
        waves: The number of stirred paths. It also limits the number of images that are summed.
        unstirred: "diffuse" draws the unstirred paths at random. "images" takes them from the
            images of each antenna in the six walls.
        clutter: The time in seconds in which objects in the chamber turn the power of the images
            into a diffuse unstirred field. None is a bare box, and 0 leaves no images.
    """

    waves: int = Field(default=2**14, ge=16, le=2**20)
    unstirred: Literal["diffuse", "images"] = "diffuse"
    clutter: Annotated[Seconds, Field(le=1e-3)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.clutter is not None and self.unstirred != "images":
            raise VrcError('clutter needs unstirred = "images".')
        return self
