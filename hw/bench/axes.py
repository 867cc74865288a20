"""Which device serves which part of a state, and the order of states that prompts least."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from operator import attrgetter
from typing import Any

from vrc.core.errors import VrcError
from vrc.core.plan import Plan, State
from vrc.hw.devices import Positioner, Switch

Antenna = int | str
"""A port's number, from 1, or "aut" for the unconnected antennas under test."""


_ANGLE_DIGITS = 9
"""Products of angles are rounded to these decimals, so that equal targets compare as equal."""


@dataclass(frozen=True)
class Axis:
    """A device, its target in each state, and the log column for the place that it reached."""

    name: str
    device: Positioner | Switch
    target: Callable[[State], Any]
    column: str = ""

    @property
    def verb(self) -> str:
        """The method of the device that goes to a target."""
        return "select" if self.name == "switch" else "move"

    def moves(self, states: Sequence[State]) -> list[tuple[Any, Any]]:
        """The start and target of each move, beginning with one that goes nowhere."""
        targets = [self.target(state) for state in states]
        return [(t, t) for t in targets[:1]] + [(a, b) for a, b in pairwise(targets) if a != b]


def antenna_name(antenna: Antenna) -> str:
    """An antenna as messages call it."""
    return "the antenna under test" if antenna == "aut" else f"antenna {antenna}"


def position(state: State, antenna: Antenna) -> int:
    """The number of an antenna's position."""
    return state.aut_position if antenna == "aut" else state.positions[int(antenna) - 1]


def antennas(plan: Plan) -> list[Antenna]:
    """All antennas that a plan can move."""
    return [*range(1, plan.ports + 1), "aut"]


def stirrer_axes(
    plan: Plan, first: Positioner | None, second: Positioner | None, ratio: float, grid: int | None
) -> list[Axis]:
    """The stirrers, each with its angle as a function of the plan's angle θ.

    Together, they stand at θ and ratio·θ. In a grid, the first makes a whole turn at each of the
    `grid` angles of the second.
    """
    if second is None:
        return [Axis("stirrer", first, attrgetter("angle"), "angle_reached_deg")] if first else []
    if first is None:
        raise VrcError("The bench has a second stirrer, but no first one. Add a [stirrer] table.")
    if not (ratio and math.isfinite(ratio)) or (grid is not None and grid < 2):
        raise VrcError("The second stirrer needs a ratio other than 0, or a grid of 2 or more.")
    if grid and (angles := len({state.angle for state in plan.states})) > 1 and angles % grid:
        raise VrcError(
            f"The plan's {angles} angles do not fill a grid with {grid} angles of the second "
            f"stirrer. Use a multiple of {grid}."
        )

    def first_angle(state: State) -> float:
        return round(grid * state.angle, _ANGLE_DIGITS) % 360 if grid else state.angle

    def second_angle(state: State) -> float:
        if grid:
            return round(grid * state.angle, _ANGLE_DIGITS) // 360 * 360 / grid % 360
        return round(ratio * state.angle, _ANGLE_DIGITS) % 360

    return [
        Axis("second stirrer", second, second_angle, "second_angle_reached_deg"),
        Axis("stirrer", first, first_angle, "angle_reached_deg"),
    ]


def wire_up(
    plan: Plan,
    stirrers: list[Axis],
    positioners: Mapping[Antenna, Positioner],
    switch: Switch | None,
) -> list[Axis]:
    """The axes in the order in which they move: antennas, stirrers, load."""
    for antenna in positioners:
        if antenna not in antennas(plan):
            raise VrcError(
                f"A positioner carries antenna {antenna!r}, but the plan has "
                f"only {', '.join(map(repr, antennas(plan)))}."
            )
    axes = []
    for device in {id(device): device for device in positioners.values()}.values():
        carried = [antenna for antenna in positioners if positioners[antenna] is device]
        axes.append(_carrier(plan, device, carried))
    axes += stirrers
    if switch and any(state.load for state in plan.states):
        axes.append(Axis("switch", switch, attrgetter("load")))
    return axes


def check_devices_present(
    plan: Plan,
    stirrer: Positioner | None,
    positioners: Mapping[Antenna, Positioner],
    switch: Switch | None,
) -> None:
    """Refuse a plan that changes something for which the bench has no device."""
    parts: list[tuple[object, Callable[[State], object], str, str]] = [
        (stirrer, attrgetter("angle"), "turns the stirrer", "[stirrer]"),
        (switch, attrgetter("load"), "changes the load", "[switch]"),
    ]
    for a in antennas(plan):
        what = f"moves {antenna_name(a)}"
        parts.append((positioners.get(a), partial(position, antenna=a), what, "[[positioners]]"))
    for device, value, what, table in parts:
        if device is None and len(set(map(value, plan.states))) > 1:
            raise VrcError(
                f"The plan {what}, but the bench has no device for that. "
                f'Add a {table} table; with driver = "manual", you are asked to do it by hand.'
            )


def _carrier(plan: Plan, device: Positioner, carried: list[Antenna]) -> Axis:
    name = "positioner of " + " and ".join(map(antenna_name, carried))
    first, places = carried[0], device.places
    for state in plan.states:
        if any(position(state, antenna) != position(state, first) for antenna in carried):
            raise VrcError(f"The {name} moves them together, but the plan moves them apart.")
        if places is not None and not 0 <= position(state, first) < len(places):
            raise VrcError(
                f"The {name} has {len(places)} places, but the plan needs "
                f"{max(position(s, first) for s in plan.states) + 1}. Add to its places."
            )

    def target(state: State) -> float:
        return position(state, first) if places is None else places[position(state, first)]

    return Axis(name, device, target, f"place_reached_{first}")


def fewest_prompts(states: Sequence[State], axes: Sequence[Axis]) -> tuple[State, ...]:
    """The same states, ordered so that what is moved by hand moves least.

    Each manual axis runs through its targets from where it was left, so on a full grid one prompt
    leads to each new arrangement. Loads stay innermost even on a manual switch.
    """
    manual = [a for a in axes if a.device.manual and a.name != "switch"]
    now: dict[int, Any] = {}

    def visit(states: Sequence[State], depth: int) -> Iterator[State]:
        if depth == len(manual):
            yield from states
            return
        groups: dict[Any, list[State]] = {}
        for state in states:
            groups.setdefault(manual[depth].target(state), []).append(state)
        for target in sorted(groups, key=lambda target: target != now.get(depth)):
            now[depth] = target
            yield from visit(groups[target], depth + 1)

    return tuple(visit(states, 0))
