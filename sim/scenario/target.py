"""The `[target]` table: an object or an unconnected antenna that one antenna faces."""

from typing import Self

from pydantic import Field, model_validator

from vrc.core.errors import VrcError

from .settings import Length, Part, Port
from .values import Positive


class TargetTable(Part):
    """A target in the far field of the antenna on `port`. It turns with the `aut_position`."""

    alternatives = (("cross_section", "plate"),)

    port: Port = 1
    distance: Length
    directivity_dbi: float = Field(ge=0, le=40)
    cross_section: Positive | None = None
    plate: tuple[Length, Length] | None = None
    aut_directivity_dbi: float | None = Field(default=None, ge=0, le=25)
    first_angle: float = Field(default=0.0, ge=-360, le=360)
    angle_step: float = Field(default=5.0, ge=-360, le=360)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.cross_section, self.plate, self.aut_directivity_dbi) == (None, None, None):
            raise VrcError(
                "give cross_section in m², plate as [width, height] in metres, or "
                "aut_directivity_dbi for an unconnected antenna."
            )
        return self
