"""The tables of a scenario. docs/reference/scenarios.md describes each key."""

import cmath
import math
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, ValidationError, field_validator, model_validator

from vrc.core import units
from vrc.core.config import Hertz, Seconds, Settings
from vrc.core.errors import VrcError
from vrc.core.limits import MAX_POINTS, MAX_PORTS, MAX_STATES
from vrc.core.ranges import in_one_unit

from .geometry import AutGeometry, Geometry
from .structures import WireSettings
from .values import Amount, Efficiency, Frequency, Loss, Match, Passive, Positive, Share

MAX_SIDE = 100
"""Metres. This is larger than any chamber, and smaller than most sizes typed in centimetres."""

Length = Annotated[float, Field(ge=1e-3, le=1e3)]
Delay = Annotated[Seconds, Field(le=1e-3)]
Count = Annotated[int, Field(ge=1, le=MAX_STATES)]
Port = Annotated[int, Field(ge=1, le=MAX_PORTS)]
Name = Annotated[str, Field(min_length=1, max_length=100)]


class Part(Settings):
    """A table in which some keys are alternatives to each other."""

    alternatives: ClassVar[tuple[tuple[str, ...], ...]] = ()

    @model_validator(mode="after")
    def _one_alternative(self) -> Self:
        for keys in self.alternatives:
            given = [key for key in keys if getattr(self, key) is not None]
            if len(given) > 1:
                raise VrcError(f"{' and '.join(given)} set the same thing. Keep one of them.")
        return self


class PlanTable(Part):
    """The frequency grid, and what turns, moves and switches."""

    start: Frequency
    stop: Frequency
    points: int = Field(ge=2, le=MAX_POINTS)
    angles: Count = 72
    positions: Count = 1
    move: tuple[Port, ...] | None = None
    together: bool = True
    aut_positions: Count = 1
    loads: tuple[Name, ...] | None = None
    ports: Port | None = None

    @model_validator(mode="before")
    @classmethod
    def _one_unit(cls, data: Any) -> Any:
        """As in a band: start = 2400 beside stop = "2483.5MHz" is in megahertz."""
        if not (isinstance(data, dict) and data.keys() >= {"start", "stop"}):
            return data
        start, stop = in_one_unit([data["start"], data["stop"]])
        return data | {"start": start, "stop": stop}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.start >= self.stop:
            raise VrcError(f"stop should be above start, {units.show(self.start, 'Hz')}.")
        if self.positions > 1 and self.move == ():
            raise VrcError("move names no antenna. For fixed antennas, set positions = 1.")
        return self


def _seconds(value: Any) -> Any:
    """Let decay times be typed as "600ns", alone or in a table's rows."""
    if isinstance(value, list):
        return [[r[0], *map(_seconds, r[1:])] if isinstance(r, list) and r else r for r in value]
    try:
        return units.parse(value, "s") if isinstance(value, str) else value
    except VrcError:
        if re.fullmatch(r"[\d.]+\s*[^\d.@]+", value):  # a number with a unit, and no file's name
            raise
        return value


class ChamberTable(Part):
    """The room and its losses."""

    alternatives = (("size", "volume"), ("q", "tau", "wall_conductivity", "surface_resistance"))

    size: tuple[Length, Length, Length] | None = None
    volume: float | None = Field(default=None, ge=1e-9, le=1e9)
    q: Positive | None = None
    tau: Annotated[Positive, BeforeValidator(_seconds)] | None = None
    wall_conductivity: Positive | None = None
    surface_resistance: float | None = Field(default=None, ge=1e-6, le=100)
    wall_permeability: Positive = 1.0
    wall_area: float | None = Field(default=None, gt=0)
    absorbers: Amount = 0.0
    apertures: Amount = 0.0
    other_ports: Amount = 0.0

    @field_validator("size", mode="wrap")
    @classmethod
    def _in_metres(cls, size: Any, check: Callable[[Any], Any]) -> Any:
        with suppress(ValidationError):
            if (sides := check(size)) is None or max(sides) <= MAX_SIDE:
                return sides
        raise VrcError(
            f"give three sides in metres, up to {MAX_SIDE}, as in [2.5, 2, 1.9]; not {size!r:.60}."
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if isinstance(self.tau, int | float) and self.tau >= 1:
            raise VrcError(f'tau is {self.tau:g} seconds. Give a unit, as in "200ns".')
        if self.size is None and self.volume is None:
            raise VrcError("give size, as three sides in metres, or volume, in m³.")
        has_walls = self.wall_conductivity is not None or self.surface_resistance is not None
        if (self.wall_area and not has_walls) or (
            self.wall_permeability != 1 and self.wall_conductivity is None
        ):
            raise VrcError("wall_area and wall_permeability need wall_conductivity.")
        if has_walls and not (self.size or self.wall_area):
            raise VrcError("wall losses need size, or wall_area in m².")
        return self


class StirrerTable(Part):
    """How fast the field changes with the angle, and how much of it never does."""

    alternatives = (("cross_section", "unstirred_share"),)

    independent_angles: float = Field(default=36.0, ge=2, le=2000)
    cross_section: Positive | None = None
    unstirred_share: Share | None = None
    shares: dict[str, Share] = Field(default_factory=dict)

    @field_validator("shares", mode="before")
    @classmethod
    def _as_text(cls, shares: Any) -> Any:
        return {str(k): v for k, v in shares.items()} if isinstance(shares, dict) else shares


class Ray(Part):
    """One explicit unstirred path between two connected antennas, such as a line of sight."""

    alternatives = (("distance", "delay"),)

    ports: tuple[Port, Port] = (1, 2)
    distance: Length | None = None
    delay: Delay | None = None
    amplitude: Passive | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.distance is None and (self.delay is None or self.amplitude is None):
            raise VrcError("a ray needs distance, in metres, or both delay and amplitude.")
        return self


class Antenna(Part):
    """An antenna as a two-port between its connector and the chamber."""

    name: str = ""
    efficiency: Efficiency | None = None
    reflection: Match = 0.0
    loss: Literal["attenuator", "series"] = "attenuator"
    feed_delay: Delay = 0.0
    cross_section: float = Field(default=0.0, ge=0, le=100)
    geometry: Geometry = Geometry()
    wire: WireSettings | None = None


class Auts(Antenna):
    """Identical unconnected antennas under test, on switched loads."""

    count: int = Field(default=1, ge=0, le=MAX_PORTS)
    geometry: AutGeometry = AutGeometry()


class Cable(Part):
    """The line and switch between each antenna under test and its loads, one way."""

    loss_db: Loss = 0.0
    delay: Delay = 0.0


class Cavity(Part):
    """How the cavity engine stirs its modes."""

    method: Literal["auto", "exact", "fast"] = "auto"


class AnalyserTable(Part):
    """Receiver noise, and the drift of the calibration."""

    noise: bool = True
    power_dbm: float = Field(default=0.0, ge=-150, le=60)
    if_bandwidth: Annotated[Hertz, Field(le=1e9)] = 1e3
    noise_floor_dbm_per_hz: float = Field(default=-120.0, ge=-250, le=0)
    drift_db_per_hour: float = Field(default=0.0, ge=-10, le=10)
    drift_degrees_per_hour: float = Field(default=0.0, ge=-1e4, le=1e4)
    sweep_interval: Annotated[Seconds, Field(le=1e6)] = 8.0

    @property
    def noise_power(self) -> float:
        """The variance that noise adds to each S-parameter."""
        ratio = math.pow(10, (self.noise_floor_dbm_per_hz - self.power_dbm) / 10)
        return ratio * self.if_bandwidth if self.noise else 0.0

    @property
    def drifts(self) -> bool:
        """Whether the gain changes with time."""
        return bool(self.drift_db_per_hour or self.drift_degrees_per_hour)

    def gain(self, seconds: float) -> complex:
        """The factor on every parameter at this time. Size and phase drift linearly."""
        hours = seconds / 3600
        size = 1 + (10 ** (self.drift_db_per_hour / 20) - 1) * hours
        return cmath.rect(size, math.radians(self.drift_degrees_per_hour * hours))
