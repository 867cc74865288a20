"""The settings of what the full-wave engine builds: its mesh, stirrers, blocks and wires."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from vrc.core.config import Seconds, Settings
from vrc.core.errors import VrcError

Extent = Annotated[float, Field(ge=1e-6, le=1e3)]
Offset = Annotated[float, Field(ge=-1e3, le=1e3)]
Point = tuple[Offset, Offset, Offset]
Plate = Annotated[tuple[Point, ...], Field(min_length=3, max_length=100)]


class WireSettings(Settings):
    """A thin dipole or monopole, in metres and ohms. Its port has the reference `impedance`."""

    kind: Literal["dipole", "monopole"] = "dipole"
    length: Extent | None = None
    resistance: float = Field(default=0.0, ge=0, le=1e4)
    impedance: float = Field(default=50.0, ge=5, le=1e3)


class PlateStirrer(Settings):
    """Metal plates on a shaft: a Z-fold of a given radius and length, or any `plates`."""

    axis: Literal["x", "y", "z"] = "z"
    centre: Point
    radius: Extent | None = None
    length: Extent | None = None
    folds: int = Field(default=4, ge=1, le=100)
    twist: float = Field(default=25.0, ge=-90, le=90)
    plates: tuple[Plate, ...] | None = Field(default=None, min_length=1, max_length=1000)
    turns: int = Field(default=1, ge=-100, le=100)

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = [self.radius is not None, self.length is not None]
        if any(given) if self.plates else not all(given):
            raise VrcError("give either radius and length, for a Z-fold stirrer, or plates.")
        return self


class BlockSettings(Settings):
    """A box of absorber with a conductivity in S/m, or of metal if it has none."""

    corner: Point
    size: tuple[Extent, Extent, Extent]
    conductivity: float | None = Field(default=None, gt=0, le=1e3)


class FullWave(Settings):
    """The mesh, the length of each record, and what stands in the chamber."""

    cell: Extent | None = None
    duration: Annotated[Seconds, Field(gt=0, le=1e-3)] | None = None
    max_updates: float = Field(default=1e14, gt=0)
    stirrers: tuple[PlateStirrer, ...] | None = Field(default=None, max_length=2)
    blocks: tuple[BlockSettings, ...] = Field(default=(), max_length=100)
