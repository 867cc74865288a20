"""Where each wire stands at each of its positions: as the scenario says, or drawn from the seed."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from vrc.core.errors import VrcError
from vrc.core.types import Floats, Ints
from vrc.sim import seeding
from vrc.sim.engines.plane_wave.poses import Mount, axes, mounts
from vrc.sim.scenario.scenario import Scenario
from vrc.sim.scenario.structures import WireSettings

from .room import STIRRER_GAP, Room
from .wires import Conductor

MAX_TILT = 1e-3
"""Radians between a wire and the axis of the mesh that it is taken to follow."""

# Drawn places keep these distances, in lengths of a dipole. For one at resonance, they are about
# half a wavelength from the walls, stirrers and blocks, and three quarters from other antennas.
CLEARANCE = 1.3
SEPARATION = 2.0

_ROUNDING = 1e-6
"""Cells. A place that is exactly between two nodes goes to the higher one on any computer."""

_DRAWS = 1000
_CANDIDATES = 30
"""If none of so many free places is far enough from the other antennas, the farthest is taken."""


@dataclass(frozen=True, eq=False)
class PlacedWire:
    """A conductor that starts at the node `foot` and runs along `axis` in the direction `sign`."""

    conductor: Conductor
    foot: Ints
    axis: int
    sign: int

    @property
    def nodes(self) -> Ints:
        """[node, xyz]."""
        along = self.sign * np.arange(len(self.conductor.resistances) + 1)
        return np.asarray(self.foot + along[:, None] * (np.arange(3) == self.axis))

    @property
    def edges(self) -> Ints:
        """[edge, (axis, x, y, z)], in the conductor's order."""
        starts = np.minimum(self.nodes[1:], self.nodes[:-1])
        return np.column_stack([np.full(len(starts), self.axis), starts])

    @property
    def feed(self) -> tuple[int, ...]:
        """The edge of the port."""
        return tuple(self.edges[self.conductor.feed].tolist())

    @property
    def centre(self) -> Floats:
        """The middle of the wire."""
        return np.asarray(self.nodes.mean(axis=0))


class Placement:
    """The wires of a scenario for one seed. Making one checks every position of the plan."""

    def __init__(self, scenario: Scenario, room: Room, seed: int) -> None:
        self._room, self._seed, self._mounts = room, seed, mounts(scenario, seed)
        self.names = [mount.key.removesuffix(".geometry") for mount in self._mounts]
        antennas = (*scenario.antennas, *[scenario.auts] * scenario.auts.count)
        self._conductors = [
            Conductor.of(antenna.wire or WireSettings(), scenario, f"{name}.wire")
            for antenna, name in zip(antennas, self.names, strict=True)
        ]
        self._wires: dict[tuple[int, int], PlacedWire] = {}
        self._first_places: dict[int, Floats] = {}
        self._drawn_positions = 0
        for index, mount in enumerate(self._mounts):
            for position in range(mount.planned):
                if not self._is_drawn(index, position):
                    self.wire(index, position)
        self._taken = [(index, wire.centre) for (index, _), wire in self._wires.items()]

    @property
    def depends_on_seed(self) -> bool:
        """Whether any planned place or orientation is drawn."""
        return any(
            mount.geometry.random_orientation or self._is_drawn(index, mount.planned - 1)
            for index, mount in enumerate(self._mounts)
        )

    def wires(self, positions: tuple[int, ...]) -> list[PlacedWire]:
        """Every antenna at its position. Two that touch are refused."""
        wires = [self.wire(index, position) for index, position in enumerate(positions)]
        for i, j in combinations(range(len(wires)), 2):
            if (wires[i].nodes[:, None] == wires[j].nodes).all(axis=2).any():
                raise VrcError(
                    f"Two wires touch near {self._room.metres(wires[i].centre)}: {self.names[i]} "
                    f"at position {positions[i]}, and {self.names[j]} at position {positions[j]}. "
                    "Move one of them."
                )
        return wires

    def _is_drawn(self, index: int, position: int) -> bool:
        geometry = self._mounts[index].geometry
        has_place = geometry.place is not None and (position == 0 or geometry.moves_in_steps)
        return geometry.places is None and not has_place

    def wire(self, index: int, position: int) -> PlacedWire:
        """One antenna at one position."""
        mount = self._mounts[index]
        if (index, position) not in self._wires and self._is_drawn(index, position):
            self._draw_up_to(0 if mount.geometry.moves_in_steps else position)
        if (index, position) not in self._wires:
            if index in self._first_places:
                mount = _starting_at(mount, self._first_places[index])
            (place,), (orientation,) = mount.poses(np.array([position]))
            wire = self._stand(index, place, _direction(mount, orientation, position))
            self._check(wire, f"{mount.key}: at position {position}")
            self._wires[index, position] = wire
        return self._wires[index, position]

    def _draw_up_to(self, last: int) -> None:
        """Places are drawn in one fixed order, so none depends on the order of the states."""
        for position in range(self._drawn_positions, last + 1):
            for index, mount in enumerate(self._mounts):
                follows = position and mount.geometry.moves_in_steps
                if self._is_drawn(index, position) and not follows:
                    place, wires = self._draw(index, position)
                    self._first_places.setdefault(index, place)
                    self._wires |= {(index, position + n): wire for n, wire in enumerate(wires)}
                    if position < mount.planned:
                        self._taken += [(index, wire.centre) for wire in wires]
            self._drawn_positions = position + 1

    def _draw(self, index: int, position: int) -> tuple[Floats, list[PlacedWire]]:
        """A free place and the wire there, or at every planned position if it moves in steps."""
        mount, conductor, mesh = self._mounts[index], self._conductors[index], self._room.mesh
        length = len(conductor.resistances) * (2 if conductor.monopole else 1)
        others = np.array([centre for i, centre in self._taken if i != index]).reshape(-1, 1, 3)
        steps = mount.geometry.moves_in_steps
        positions = np.arange(mount.planned) if steps else np.array([position])
        still = mount.geometry.model_copy(update={"step": None, "platform_centre": None})
        orientations = replace(mount, geometry=still).poses(positions)[1]
        directions = [
            _direction(mount, *pose) for pose in zip(orientations, positions.tolist(), strict=True)
        ]
        generator, found = seeding.generator(self._seed, "place", index, position), []
        for place in generator.uniform(0, mesh.size, (_DRAWS, 3)):
            places = place[None]
            if steps:
                try:
                    places = _starting_at(mount, place).poses(positions)[0]
                except VrcError:  # the steps lead through a wall
                    continue
            wires = [self._stand(index, *pose) for pose in zip(places, directions, strict=True)]
            if all(self._is_free(wire, CLEARANCE * length) for wire in wires):
                distance = np.linalg.norm(others - [wire.centre for wire in wires], axis=2)
                found.append((distance.min(initial=np.inf), place, wires))
                if found[-1][0] >= SEPARATION * length or len(found) == _CANDIDATES:
                    break
        if not found:
            raise VrcError(
                f"{mount.key}: no place was found that is {CLEARANCE * length * mesh.cell:.3g} m "
                "from the walls, the stirrers and the blocks at every position. Give place or "
                "places, or use a larger chamber."
            )
        return max(found, key=lambda candidate: candidate[0])[1:]

    def _stand(self, index: int, place: Floats, direction: tuple[int, int]) -> PlacedWire:
        """The wire on the nodes that are nearest to a place in metres."""
        conductor, mesh, (axis, sign) = self._conductors[index], self._room.mesh, direction
        foot = place / mesh.cell + _ROUNDING
        if conductor.monopole:  # it stands on the wall from which it points away
            foot[axis] = 0 if sign > 0 else mesh.shape[axis]
        else:
            foot[axis] = np.floor(foot[axis]) + 0.5 - sign * (conductor.feed + 0.5)
        return PlacedWire(conductor, np.rint(foot).astype(int), axis, sign)

    def _is_free(self, wire: PlacedWire, clearance: float) -> bool:
        centre = wire.centre
        to_wall = np.minimum(centre, self._room.mesh.shape - centre)
        if wire.conductor.monopole:
            to_wall[wire.axis] = self._room.mesh.shape[wire.axis] - to_wall[wire.axis]
        return bool(min(*to_wall, self._room.clearance(centre)) >= clearance)

    def _check(self, wire: PlacedWire, place: str) -> None:
        room, nodes = self._room, wire.nodes
        free = nodes[1:] if wire.conductor.monopole else nodes
        hit = ["a wall"] * bool((free <= 0).any() or (free >= room.mesh.shape).any())
        hit += [box.key for box in room.boxes if box.distance(nodes).min() < 1]
        hit += [rotor.key for rotor in room.rotors if rotor.distance(nodes).min() < STIRRER_GAP]
        if hit:
            raise VrcError(
                f"{place} the wire, from {room.metres(nodes[0])} to {room.metres(nodes[-1])}, "
                f"would hit {hit[0]}. Move it. `vrc draw` shows the chamber."
            )


def _direction(mount: Mount, orientation: Floats, position: int) -> tuple[int, int]:
    """The axis that a wire follows, and 1 or −1. A random orientation takes the nearest axis."""
    upright = axes(orientation)[:, 2]
    axis = int(abs(upright).argmax())
    if mount.geometry.random_orientation is None and np.hypot(*np.delete(upright, axis)) > MAX_TILT:
        raise VrcError(
            f"{mount.key}: at position {position} the wire points along "
            f"({', '.join(f'{x:z.2f}' for x in upright)}), but a full-wave wire must follow x, y "
            "or z. Turn it only by multiples of 90°."
        )
    return axis, int(np.sign(upright[axis]))


def _starting_at(mount: Mount, place: Floats) -> Mount:
    geometry = mount.geometry.model_copy(update={"place": tuple(place)})
    return replace(mount, geometry=geometry, offset=0 * mount.offset)
