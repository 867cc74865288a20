"""What an antenna's position number stands for: a place in the chamber, and an orientation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from vrc.core.errors import VrcError
from vrc.core.types import Floats, Ints
from vrc.physics import C0
from vrc.sim.scenario.geometry import AutGeometry, Geometry
from vrc.sim.scenario.scenario import Scenario
from vrc.sim.seeding import generator

MARGIN = 0.1
"""The share of each side that default places keep from a wall."""

_STRIDE = 1.2207440846057595 ** -np.arange(1.0, 4)
"""Powers of the root of x⁴ = x + 1, whose multiples keep well apart in a cube."""

CANDIDATES = 32
"""How many places are drawn for an antenna, to find one that is far enough from the others."""

POSITIONS_AVOIDED = 16
"""A drawn place avoids the other antennas at the same position, and at this many first ones."""


class DrawnPlaces:
    """Places drawn from the seed, evenly over the chamber and a wavelength from other antennas.

    Args:
        given: For each antenna, the places [row, xyz] that the scenario gives it.
        sides: The chamber's sides in metres.
        wavelength: The longest one, in metres.
        seed: With the antenna and the position, it fixes a place.
    """

    def __init__(
        self, given: Sequence[Floats], sides: Floats, wavelength: float, seed: int
    ) -> None:
        self._given, self._sides, self._wavelength, self._seed = given, sides, wavelength, seed
        self._drawn: dict[int, Floats] = {}

    def at(self, position: int) -> Floats:
        """The places [antenna, xyz] at one position number."""
        if position not in self._drawn:
            self._drawn[position] = self._draw(position)
        return self._drawn[position]

    def _draw(self, position: int) -> Floats:
        earlier = [self.at(p) for p in range(min(position, POSITIONS_AVOIDED))]
        taken = [np.vstack([rows, *(e[n] for e in earlier)]) for n, rows in enumerate(self._given)]
        spread = generator(self._seed, "places", position).random((len(taken), CANDIDATES, 3))
        for index, candidates in enumerate(_inside(spread, self._sides)):
            others = np.vstack([np.empty((0, 3)), *taken[:index], *taken[index + 1 :]])
            gap = np.linalg.norm(candidates[:, None] - others, axis=2)
            # The first candidate that is far enough, or else the farthest.
            best = gap.min(axis=1, initial=self._wavelength).argmax()
            taken[index] = np.vstack([taken[index], candidates[best]])
        return np.array([rows[-1] for rows in taken])


@dataclass(frozen=True, eq=False)
class Mount:
    """One antenna in its chamber.

    Attributes:
        key: Where its geometry stands in the scenario, for messages.
        index: Its index among the `antennas` in the chamber, from 0.
        offset: How far it stands from the coordinates given, as the second AUT does.
        planned: How many positions the plan gives it.
        group: Antennas of one group move together.
        seed: It fixes the orientations that are drawn.
        drawn: The places that are drawn from the seed. Without them, a fixed sequence is used.
    """

    geometry: Geometry
    key: str
    sides: Floats
    index: int
    antennas: int
    offset: Floats
    planned: int
    group: str
    seed: int
    drawn: DrawnPlaces | None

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
        orientation = self._orientations(positions)
        if g.places is not None:
            if positions.max() >= len(g.places):
                raise VrcError(
                    f"{self.key}.places: {len(g.places)} are listed, but the plan needs "
                    f"{positions.max() + 1}. List more places, or plan fewer positions."
                )
            rows = np.array(g.places)[positions]
            turned = orientation + rows[:, 3:] if rows.shape[1] > 3 else orientation
            return rows[:, :3] + self.offset, turned
        if g.moves_in_steps:
            positions = 0 * positions
        # From a drawn place, steps would lead through a wall for some seeds.
        if self.drawn is not None and g.step is None and g.platform_centre is None:
            place = np.array([self.drawn.at(p)[self.index] for p in positions.tolist()])
        else:
            # Each antenna and position has a point of its own in one sequence.
            spread = (0.15 + (positions[:, None] * self.antennas + self.index) * _STRIDE) % 1
            place = _inside(spread, self.sides)
        if g.place is not None:
            place[positions == 0] = g.place + self.offset
        return place, orientation

    def _orientations(self, positions: Ints) -> Floats:
        """The orientation that is given, or ones that are drawn evenly from all rotations."""
        if self.geometry.random_orientation is None:
            return np.array(self.geometry.orientation)
        draws = positions * (self.geometry.random_orientation == "each-position")
        azimuth, height, roll = np.transpose(
            [generator(self.seed, "turn", self.index, n).uniform(-1, 1, 3) for n in draws.tolist()]
        )
        return np.stack([180 * azimuth, np.degrees(np.arcsin(height)), 180 * roll], axis=1)


def mounts(scenario: Scenario, seed: int | None = None) -> list[Mount]:
    """The connected antennas, then those under test. `seed` replaces the scenario's seed."""
    auts, plan, box = scenario.auts, scenario.plan, sides(scenario)
    seed = scenario.seed if seed is None else seed
    spacing = _spacing(auts.geometry, auts.count)
    listed = []
    for port, antenna in enumerate(scenario.antennas, 1):
        planned = plan.positions if plan.move is None or port in plan.move else 1
        key = f"antennas[{port}]"
        listed.append(
            (antenna.geometry, key, 0 * spacing, planned, "all" if plan.together else key)
        )
    for copy in range(auts.count):
        listed.append((auts.geometry, "auts", copy * spacing, plan.aut_positions, "auts"))
    drawn = None
    if scenario.plane_wave.unstirred == "images":
        given = [_given_places(geometry) + offset for geometry, _, offset, *_ in listed]
        drawn = DrawnPlaces(given, box, C0 / plan.start, seed)
    return [
        Mount(geometry, f"{key}.geometry", box, n, len(listed), offset, planned, group, seed, drawn)
        for n, (geometry, key, offset, planned, group) in enumerate(listed)
    ]


def planned_pairs(first: Mount, second: Mount, most: int) -> Ints:
    """The position numbers [placement, 2] of two antennas in the plan, or `most` of them."""
    together = first.group == second.group and first.planned == second.planned
    count = first.planned if together else first.planned * second.planned
    picked = np.linspace(0, count - 1, min(count, most)).astype(int)
    return np.stack([picked, picked] if together else np.divmod(picked, second.planned), axis=1)


def _given_places(geometry: Geometry) -> Floats:
    rows = geometry.places or ([geometry.place] if geometry.place else [])
    return np.array([row[:3] for row in rows]).reshape(-1, 3)


def _inside(spread: Floats, sides: Floats) -> Floats:
    """Points of the unit cube as places that keep the margin from the walls."""
    return np.asarray(sides * (MARGIN + (1 - 2 * MARGIN) * spread))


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
