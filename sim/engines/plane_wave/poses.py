"""What an antenna's position number stands for: a place in the chamber, and an orientation."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from vrc.core.errors import VrcError
from vrc.core.types import Floats, Ints
from vrc.sim.scenario.geometry import AutGeometry, Geometry
from vrc.sim.scenario.scenario import Scenario

MARGIN = 0.1
"""The share of each side that default places keep from a wall."""

_STRIDE = 1.2207440846057595 ** -np.arange(1.0, 4)
"""Powers of the root of x⁴ = x + 1, whose multiples keep well apart in a cube."""


@dataclass(frozen=True, eq=False)
class Mount:
    """One antenna in its chamber.

    Attributes:
        key: Where its geometry stands in the scenario, for messages.
        number: Its number among the `antennas` in the chamber, from 0.
        offset: How far it stands from the coordinates given, as the second AUT does.
    """

    geometry: Geometry
    key: str
    sides: Floats
    number: int
    antennas: int
    offset: Floats

    def poses(self, positions: Ints) -> tuple[Floats, Floats]:
        """Places [position, xyz], and orientations [position, (azimuth, elevation, roll)]."""
        g, count = self.geometry, positions[:, None]
        place, orientation = self._starts(positions)
        place = place + count * np.array(g.step or 0.0)
        orientation = orientation + count * [g.platform_step or 0, 0, g.roll_step or 0]
        orientation[:, 2] += 90 * (g.polarisation == "horizontal")
        if g.platform_centre is not None:
            centre = np.array([*g.platform_centre, 0])
            turn = Rotation.from_euler("z", count * (g.platform_step or 0.0), degrees=True)
            place = centre + turn.apply(place - centre)
        check_inside(place, self.sides, self.key, "position", positions)
        return place, orientation

    def _starts(self, positions: Ints) -> tuple[Floats, Floats]:
        """The poses before any step or turn."""
        g = self.geometry
        orientation = np.array(g.orientation)
        if g.places is not None:
            if positions.max() >= len(g.places):
                raise VrcError(
                    f"{self.key}.places: {len(g.places)} are listed, but the plan needs "
                    f"{positions.max() + 1}. List more places, or plan fewer positions."
                )
            rows = np.array(g.places)[positions]
            turned = orientation + rows[:, 3:] if rows.shape[1] > 3 else orientation
            return rows[:, :3] + self.offset, turned
        if (g.step, g.platform_step, g.roll_step) != (None, None, None):
            positions = 0 * positions
        # Each antenna and position has a point of its own in one sequence.
        spread = (0.15 + (positions[:, None] * self.antennas + self.number) * _STRIDE) % 1
        place = self.sides * (MARGIN + (1 - 2 * MARGIN) * spread)
        if g.place is not None:
            place[positions == 0] = g.place + self.offset
        return place, orientation


def mounts(scenario: Scenario) -> list[Mount]:
    """The connected antennas, then those under test."""
    auts = scenario.auts
    listed = [(a.geometry, f"antennas[{n}]", 0) for n, a in enumerate(scenario.antennas, 1)]
    listed += [(auts.geometry, "auts", copy) for copy in range(auts.count)]
    spacing = _spacing(auts.geometry, auts.count)
    return [
        Mount(geometry, f"{key}.geometry", sides(scenario), number, len(listed), copy * spacing)
        for number, (geometry, key, copy) in enumerate(listed)
    ]


def _spacing(geometry: AutGeometry, count: int) -> Floats:
    placed = geometry.place is not None or geometry.places is not None
    if placed and count > 1 and not any(geometry.spacing or ()):
        raise VrcError(
            f"auts.geometry: {count} antennas would stand in one place. "
            "Give spacing, as [x, y, z] in metres from each to the next."
        )
    if geometry.spacing is not None and not placed:
        raise VrcError("auts.geometry.spacing: give place or places too, for the first antenna.")
    return np.array(geometry.spacing or (0.0, 0.0, 0.0))


def sides(scenario: Scenario) -> Floats:
    """The chamber's sides. One that has only a volume is a cube."""
    return np.array(scenario.chamber.size or [scenario.volume ** (1 / 3)] * 3)


def axes(orientation: Floats) -> Floats:
    """The antenna's boresight, left and upright, as the columns of a matrix."""
    turn = Rotation.from_euler("ZYX", orientation * [1, -1, 1], degrees=True)
    return np.asarray(turn.as_matrix())


def check_inside(places: Floats, sides: Floats, key: str, noun: str, numbers: Ints) -> None:
    """Refuse the first of these places that is not within the walls."""
    outside = np.flatnonzero(~((places > 0) & (places < sides)).all(axis=1))
    if len(outside):
        where = ", ".join(f"{x:.4g}" for x in places[outside[0]])
        room = " × ".join(f"{side:.4g}" for side in sides)
        raise VrcError(
            f"{key}: {noun} {numbers[outside[0]]} is at ({where}) m, outside the chamber of "
            f"{room} m. Coordinates are in metres from a corner, and must lie within the walls."
        )
