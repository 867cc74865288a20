"""Which device serves which part of a state, and the order of states that prompts least."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from operator import attrgetter
from typing import Any

from vrc.core.errors import VrcError
from vrc.core.plan import Plan, State

from .devices import Positioner, Switch

Antenna = int | str
"""A port's number, from 1, or "aut" for the unconnected antennas under test."""


@dataclass(frozen=True)
class Axis:
    """A device, its target in each state, and the log column for where it got to."""

    name: str
    device: Positioner | Switch
    target: Callable[[State], Any]
    go: Callable[[Any], float | None]
    column: str = ""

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


def wire_up(
    plan: Plan,
    stirrer: Positioner | None,
    positioners: Mapping[Antenna, Positioner],
    switch: Switch | None,
) -> list[Axis]:
    """The axes in the order in which they move: antennas, stirrer, load."""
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
    if stirrer:
        axes.append(
            Axis("stirrer", stirrer, attrgetter("angle"), stirrer.move, "angle_reached_deg")
        )
    if switch and any(state.load for state in plan.states):
        axes.append(Axis("switch", switch, attrgetter("load"), switch.select))
    return axes


def check_nothing_lacks(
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

    return Axis(name, device, target, device.move, f"place_reached_{first}")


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
