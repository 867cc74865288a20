"""The chamber without its antennas: walls, stirrers and blocks, in cells."""

from dataclasses import dataclass

import numpy as np

from vrc.core.errors import VrcError
from vrc.core.types import Array, Floats, Ints
from vrc.sim.scenario.scenario import Scenario
from vrc.sim.scenario.structures import BlockSettings, PlateStirrer

from .mesh import COURANT, ETA0, Mesh
from .solver import Layout

STIRRER_GAP = 1.5
"""Cells that all else must keep from a stirrer. Its staircase stands out by up to 0.9."""

MIN_SIDE = 4
_FOLD_ANGLE = np.radians(55)
"""The two ends of a fold lie this far to each side of its middle, as seen from the shaft."""
_NUDGE = np.array([1.0, 2**0.5, 3**0.5]) * 1e-6
"""Moves the plates so that none passes exactly through the centre of a cell."""


@dataclass(frozen=True, eq=False)
class Rotor:
    """A stirrer.

    Attributes:
        key: Its place in the scenario, for messages.
        triangles: [number, corner, xyz], from the centre, with the shaft along the third axis.
        turns: How often it turns while the plan's angle turns once.
    """

    key: str
    axis: int
    centre: Floats
    triangles: Floats
    turns: int

    @classmethod
    def of(cls, stirrer: PlateStirrer, cell: float, key: str) -> "Rotor":
        """From its settings, in metres."""
        axis = "xyz".index(stirrer.axis)
        if stirrer.plates is None:
            plates = _z_fold(stirrer)
        else:
            plates = [np.roll(plate, 2 - axis, axis=1) for plate in stirrer.plates]
        fans = [plate[[0, n, n + 1]] for plate in plates for n in range(1, len(plate) - 1)]
        return cls(key, axis, np.array(stirrer.centre) / cell, np.array(fans) / cell, stirrer.turns)

    def at(self, angle: float) -> Floats:
        """The triangles in the chamber, at the plan's angle in degrees."""
        turn = np.exp(1j * np.radians(angle * self.turns % 360))
        across = (self.triangles[..., 0] + 1j * self.triangles[..., 1]) * turn
        turned = np.stack([across.real, across.imag, self.triangles[..., 2]], axis=-1)
        return np.asarray(np.roll(turned, self.axis - 2, axis=-1) + self.centre)

    @property
    def sweep(self) -> tuple[float, float, float]:
        """The radius and the two ends of the cylinder in which it turns."""
        x, y, z = self.triangles.reshape(-1, 3).T
        return np.hypot(x, y).max(), z.min(), z.max()

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """The lowest and the highest corner of the box around that cylinder."""
        radius, low, high = self.sweep
        corners = np.array([[-radius, -radius, low], [radius, radius, high]])
        lowest, highest = np.roll(corners, self.axis - 2, axis=1) + self.centre
        return lowest, highest

    def distance(self, points: Array) -> Floats:
        """From points [..., xyz] to that cylinder; 0 inside it."""
        x, y, z = np.moveaxis(np.roll(points - self.centre, 2 - self.axis, axis=-1), -1, 0)
        radius, low, high = self.sweep
        beside, beyond = np.hypot(x, y) - radius, np.maximum(low - z, z - high)
        return np.asarray(np.hypot(np.maximum(beside, 0), np.maximum(beyond, 0)))

    def nearest(self, point: Array) -> Floats:
        """The point of that cylinder that is nearest to another."""
        x, y, z = np.roll(point - self.centre, 2 - self.axis)
        radius, low, high = self.sweep
        shrink = radius / max(np.hypot(x, y), radius, 1e-9)
        inside = [x * shrink, y * shrink, np.clip(z, low, high)]
        return np.asarray(np.roll(inside, self.axis - 2) + self.centre)


@dataclass(frozen=True, eq=False)
class Box:
    """A block between two nodes. Its loss is infinite if it is metal."""

    key: str
    low: Ints
    high: Ints
    loss: float

    @classmethod
    def of(cls, block: BlockSettings, cell: float, key: str) -> "Box":
        """From its settings, in metres."""
        corner = np.array(block.corner)
        low, high = (np.rint(each / cell).astype(int) for each in (corner, corner + block.size))
        sigma = block.conductivity or np.inf
        return cls(key, low, high, COURANT * ETA0 * sigma * cell / 2)

    def nearest(self, points: Array) -> Floats:
        """The points of the block that are nearest to others."""
        return np.asarray(np.clip(points, self.low, self.high))

    def distance(self, points: Array) -> Floats:
        """From points [..., xyz] to the block; 0 inside it."""
        return np.asarray(np.linalg.norm(points - self.nearest(points), axis=-1))


class Room:
    """A scenario's chamber on its mesh. Making one checks that nothing collides."""

    def __init__(self, scenario: Scenario) -> None:
        self.mesh = mesh = Mesh.of(scenario)
        if min(mesh.shape) < MIN_SIDE:
            raise VrcError(
                f"full_wave.cell: the mesh is too coarse. The chamber's shortest side is "
                f"{min(mesh.shape)} cells of {mesh.cell:g} m, and needs at least {MIN_SIDE}."
            )
        self.rotors, self.boxes = structures(scenario)
        self._check()

    def layout(self, angle: float, surface_resistance: float) -> Layout:
        """The empty chamber at an angle in degrees, with walls of so many ohms per square."""
        triangles = [triangle for rotor in self.rotors for triangle in rotor.at(angle)]
        edges = plate_edges(np.array(triangles).reshape(-1, 3, 3))
        blocks = np.array([[*box.low, *box.high, box.loss] for box in self.boxes]).reshape(-1, 7)
        metal = np.full(len(edges), np.inf)
        return Layout(self.mesh.shape, surface_resistance / ETA0, blocks, edges, metal)

    def clearance(self, points: Array) -> Floats:
        """The distance from points [..., xyz] to the nearest block or turning stirrer."""
        things: list[Rotor | Box] = [*self.rotors, *self.boxes]
        distances = [thing.distance(points) for thing in things]
        return np.asarray(np.min([np.full(points.shape[:-1], np.inf), *distances], axis=0))

    @property
    def volume(self) -> float:
        """The volume that metal blocks leave, in m³."""
        metal = [box for box in self.boxes if box.loss == np.inf]
        ends = np.array([(0, 0, 0), self.mesh.shape, *(e for b in metal for e in (b.low, b.high))])
        cuts = [np.unique(along) for along in ends.T]
        parts = np.einsum("i,j,k", *map(np.diff, cuts))
        for box in metal:
            spans = map(np.searchsorted, cuts, zip(box.low, box.high, strict=True))
            parts[tuple(slice(*span) for span in spans)] = 0
        return float(parts.sum() * self.mesh.cell**3)

    def metres(self, point: Array) -> str:
        """A point for a message."""
        return "(" + ", ".join(f"{x * self.mesh.cell:.4g}" for x in point) + ") m"

    def _check(self) -> None:
        shape, gap = np.array(self.mesh.shape), STIRRER_GAP * self.mesh.cell
        for box in self.boxes:
            if (box.low < 0).any() or (box.high > shape).any():
                raise VrcError(
                    f"{box.key}: it runs from {self.metres(box.low)} to {self.metres(box.high)}, "
                    f"but the chamber from (0, 0, 0) to {self.metres(shape)}. Move it inside."
                )
            if (box.high == box.low).any():
                raise VrcError(f"{box.key}: it is thinner than a cell. Make it thicker.")
        for index, rotor in enumerate(self.rotors):
            low, high = rotor.bounds
            if min(*low, *(shape - high)) < STIRRER_GAP:
                raise VrcError(
                    f"{rotor.key}: it would hit a wall. It turns between {self.metres(low)} and "
                    f"{self.metres(high)}, in a chamber that ends at {self.metres(shape)}. Make it "
                    f"smaller or move it, to leave {gap:.3g} m."
                )
            if not len(plate_edges(rotor.at(0))):
                raise VrcError(f"{rotor.key}: its plates are smaller than a cell. Enlarge them.")
            others: list[Rotor | Box] = [*self.rotors[:index], *self.boxes]
            for other in others:
                if _gap(rotor, other) < STIRRER_GAP:
                    raise VrcError(
                        f"{rotor.key}: it would hit {other.key}. Move one of them, to leave "
                        f"{gap:.3g} m."
                    )


def structures(scenario: Scenario) -> tuple[list[Rotor], list[Box]]:
    """A scenario's stirrers and blocks. Only the full-wave engine has a stirrer by default."""
    mesh, stirrers = Mesh.of(scenario), scenario.full_wave.stirrers
    if stirrers is None:
        stirrers = (_default_stirrer(mesh),) if scenario.engine == "full-wave" else ()
    rotors = [
        Rotor.of(stirrer, mesh.cell, f"full_wave.stirrers[{number}]")
        for number, stirrer in enumerate(stirrers, 1)
    ]
    boxes = [
        Box.of(block, mesh.cell, f"full_wave.blocks[{number}]")
        for number, block in enumerate(scenario.full_wave.blocks, 1)
    ]
    return rotors, boxes


def plate_edges(triangles: Floats) -> Ints:
    """The edges of a staircase without gaps that follows triangles [number, corner, xyz].

    Where the line between the centres of two cells crosses a triangle, their common face is metal.
    """
    found = [np.empty((0, 4), int)]
    for triangle in triangles + _NUDGE:
        for normal in range(3):
            u, v = (normal + 1) % 3, (normal + 2) % 3
            sides = (triangle[1:] - triangle[0]).T
            if abs(np.linalg.det(sides[[u, v]])) < 1e-9:
                continue
            low, high = np.floor(triangle.min(axis=0)), np.ceil(triangle.max(axis=0))
            cells = np.mgrid[low[u] : high[u], low[v] : high[v]].reshape(2, -1)
            weights = np.linalg.inv(sides[[u, v]]) @ (cells + 0.5 - triangle[0, [u, v], None])
            inside = (weights >= 0).all(axis=0) & (weights.sum(axis=0) <= 1)
            corner = np.empty((inside.sum(), 3), int)
            corner[:, [u, v]] = cells[:, inside].T
            corner[:, normal] = np.rint(triangle[0, normal] + sides[normal] @ weights[:, inside])
            for along, across in ((u, v), (v, u)):
                for node in (corner, corner + (np.arange(3) == across)):
                    found.append(np.column_stack([np.full(len(node), along), node]))
    edges = np.concatenate(found)
    extent = edges.max(axis=0, initial=0) + 1
    distinct = np.unique(np.ravel_multi_index(tuple(edges.T), extent))
    return np.column_stack(np.unravel_index(distinct, extent))


def _z_fold(stirrer: PlateStirrer) -> list[Floats]:
    """Plates that zigzag along the shaft. Each fold is turned by `twist` from the one before."""
    assert stirrer.radius is not None and stirrer.length is not None
    folds = []
    for n, height in enumerate(np.linspace(-0.5, 0.5, stirrer.folds + 1) * stirrer.length):
        middle = n * (np.pi + np.radians(stirrer.twist))
        ends = stirrer.radius * np.exp(1j * (middle + (-1) ** n * _FOLD_ANGLE * np.array([1, -1])))
        folds.append(np.column_stack([ends.real, ends.imag, [height] * 2]))
    return [np.vstack([folds[n], folds[n + 1][::-1]]) for n in range(stirrer.folds)]


def _default_stirrer(mesh: Mesh) -> PlateStirrer:
    """An upright Z-fold near the corner at the origin, about half as wide as the chamber."""
    x, y, z = mesh.size
    radius, gap = max(min(x, y) / 4, mesh.cell), (STIRRER_GAP + 0.5) * mesh.cell
    centre = 1.1 * radius + gap, 1.2 * radius + gap, z / 2
    return PlateStirrer(centre=centre, radius=radius, length=max(0.9 * z - 2 * gap, mesh.cell))


def _gap(rotor: Rotor, other: Rotor | Box) -> float:
    """The distance between two convex bodies, by going back and forth between nearest points."""
    point = rotor.centre
    for _ in range(100):
        point = rotor.nearest(other.nearest(point))
    return float(other.distance(point))
