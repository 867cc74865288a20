"""The settings that place antennas in the chamber, and those of the plane-wave engine."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from vrc.core.config import Seconds, Settings
from vrc.core.errors import VrcError

from .pattern import Axis, Pattern, pattern_axes

Coordinate = Annotated[float, Field(ge=-1e6, le=1e6)]
Triple = Annotated[tuple[Coordinate, ...], Field(min_length=3, max_length=3)]


class Geometry(Settings):
    """Where an antenna stands, how it radiates, and how it moves. In metres and degrees."""

    place: Triple | None = None
    orientation: Triple = (0.0, 0.0, 0.0)
    pattern: Pattern = "isotropic"
    boresight: Axis = "x"
    upright: Axis | None = None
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
        pattern_axes(self.boresight, self.upright)
        if isinstance(self.pattern, str) and (self.boresight != "x" or self.upright):
            raise VrcError(
                "boresight and upright name the axes of a pattern's file. Turn any other antenna "
                "with orientation."
            )
        has_field = not isinstance(self.pattern, str) and len(self.pattern[0]) >= 6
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
