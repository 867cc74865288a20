"""Where each wire stands at each of its positions: as the scenario says, or drawn from the seed."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from vrc.core.errors import VrcError
from vrc.core.types import Floats, Ints
from vrc.sim import seeding
from vrc.sim.engines.plane_wave.poses import Mount, axes, mounts
from vrc.sim.model import Model
from vrc.sim.scenario.structures import Wire

from .room import STIRRER_GAP, Room
from .wires import Conductor

MAX_TILT = 1e-3
"""Radians between a wire and the axis of the mesh that it is taken to follow."""

# Drawn places keep these distances, in lengths of a dipole: about half a wavelength each.
CLEARANCE = 1.0
SEPARATION = 1.5

_DRAWS = 2000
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

    def __init__(self, model: Model, room: Room, seed: int) -> None:
        self._room, self._seed, self._mounts = room, seed, mounts(model.scenario)
        self.names = [
            mount.key.removesuffix(".geometry") + f"[{index - model.ports + 1}]" * several
            for index, mount in enumerate(self._mounts)
            for several in [index >= model.ports and model.scenario.auts.count > 1]
        ]
        self._conductors = [
            Conductor.of(antenna.wire or Wire(), model.scenario, f"{name}.wire")
            for antenna, name in zip(model.antennas, self.names, strict=True)
        ]
        self._planned = model.planned_positions()
        self._wires: dict[tuple[int, int], PlacedWire] = {}
        self._starts: dict[int, Mount] = {}
        self._drawn_positions = 0
        for index, count in enumerate(self._planned):
            for position in range(count):
                if not self._is_drawn(index, position):
                    self._wire(index, position)
        self._taken = [(index, wire.centre) for (index, _), wire in self._wires.items()]

    def wires(self, positions: tuple[int, ...]) -> list[PlacedWire]:
        """Every antenna at its position. Two that touch are refused."""
        wires = [self._wire(index, position) for index, position in enumerate(positions)]
        for i, j in combinations(range(len(wires)), 2):
            if (wires[i].nodes[:, None] == wires[j].nodes).all(axis=2).any():
                raise VrcError(
                    f"{self.names[i]} at position {positions[i]} touches {self.names[j]} at "
                    f"position {positions[j]}, near {self._room.metres(wires[i].centre)}. Move one "
                    "of them."
                )
        return wires

    def _is_drawn(self, index: int, position: int) -> bool:
        geometry = self._mounts[index].geometry
        has_place = geometry.place is not None and (position == 0 or self._steps(index))
        return geometry.places is None and not has_place

    def _steps(self, index: int) -> bool:
        """Whether the antenna's positions follow from its first."""
        geometry = self._mounts[index].geometry
        return (geometry.step, geometry.platform_step, geometry.roll_step) != (None, None, None)

    def _wire(self, index: int, position: int) -> PlacedWire:
        if (index, position) not in self._wires:
            if self._is_drawn(index, position):
                self._draw_up_to(0 if self._steps(index) else position)
            if (index, position) not in self._wires:
                wire = self._stand(self._starts.get(index, self._mounts[index]), index, position)
                self._check(wire, f"{self._mounts[index].key}: at position {position}")
                self._wires[index, position] = wire
        return self._wires[index, position]

    def _draw_up_to(self, last: int) -> None:
        """Places are drawn in one fixed order, so none depends on the order of the states."""
        for position in range(self._drawn_positions, last + 1):
            for index, planned in enumerate(self._planned):
                if self._is_drawn(index, position) and not (position and self._steps(index)):
                    count = planned if self._steps(index) else 1
                    self._starts[index], wires = self._draw(index, position, count)
                    self._wires |= {(index, position + n): wire for n, wire in enumerate(wires)}
                    if position < planned:
                        self._taken += [(index, wire.centre) for wire in wires]
            self._drawn_positions = position + 1

    def _draw(self, index: int, position: int, count: int) -> tuple[Mount, list[PlacedWire]]:
        """A free place, and the wire at the `count` positions that start from it."""
        mount, conductor, room = self._mounts[index], self._conductors[index], self._room
        length = len(conductor.resistances) * (2 if conductor.monopole else 1)
        others = np.array([centre for i, centre in self._taken if i != index]).reshape(-1, 1, 3)
        generator, found = seeding.generator(self._seed, "place", index, position), []
        self._stand(_placed(mount, np.array(room.mesh.size) / 2), index, 0)  # checks the axis
        for place in generator.uniform(0, room.mesh.size, (_DRAWS, 3)):
            start = _placed(mount, place)
            try:
                wires = [self._stand(start, index, n) for n in range(count)]
            except _OutsideError:
                continue
            if all(self._is_free(wire, CLEARANCE * length) for wire in wires):
                distance = np.linalg.norm(others - [wire.centre for wire in wires], axis=2)
                found.append((distance.min(initial=np.inf), start, wires))
                if found[-1][0] >= SEPARATION * length or len(found) == _CANDIDATES:
                    break
        if not found:
            clearance = CLEARANCE * length * room.mesh.cell
            raise VrcError(
                f"{mount.key}: no place was found that is {clearance:.3g} m from the walls, the "
                "stirrers and the blocks at every position. Give place or places, or use a larger "
                "chamber."
            )
        return max(found, key=lambda candidate: candidate[0])[1:]

    def _stand(self, mount: Mount, index: int, position: int) -> PlacedWire:
        """The wire on the nodes nearest to the mount's pose."""
        conductor, mesh = self._conductors[index], self._room.mesh
        try:
            (place,), (orientation,) = mount.poses(np.array([position]))
        except VrcError as error:
            raise _OutsideError(str(error)) from None
        direction = axes(orientation)[:, 2]
        axis = int(abs(direction).argmax())
        if np.hypot(*np.delete(direction, axis)) > MAX_TILT:
            raise VrcError(
                f"{mount.key}: at position {position} the wire points along "
                f"({', '.join(f'{x:.2g}' for x in direction.round(9) + 0)}), but a full-wave wire "
                "must follow x, y or z. Turn it only by multiples of 90°."
            )
        sign, foot = int(np.sign(direction[axis])), place / mesh.cell
        if conductor.monopole:  # it stands on the wall from which it points away
            foot[axis] = 0 if sign > 0 else mesh.shape[axis]
        else:
            foot[axis] = np.floor(foot[axis] + 1e-6) + 0.5 - sign * (conductor.feed + 0.5)
        return PlacedWire(conductor, np.floor(foot + 0.5 + 1e-6).astype(int), axis, sign)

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


class _OutsideError(VrcError):
    """A pose that does not lie within the walls."""


def _placed(mount: Mount, place: Floats) -> Mount:
    geometry = mount.geometry.model_copy(update={"place": tuple(place)})
    return replace(mount, geometry=geometry, offset=0 * mount.offset)
