"""From what names or a table say of each file, to states, with a check that none is missing."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..errors import VrcError, suggest
from ..limits import MAX_PORTS
from ..plan import State
from .summary import some
from .sweep import Entry, find_entry
from .text import NUMBER

FIELDS = ("angle", "step", "position", "aut_position", "load", "repeat", "parameter")
DIGITS = r"[0-9]+(?:[.,][0-9]+)?"

Labels = Mapping[str, str]
"""The text of each field, for one file."""

Parts = dict[Entry | None, Path]
"""The files of one sweep: one for each parameter, or a single one under None."""


@dataclass
class Listing:
    """The files of a campaign, with what was assumed and skipped to find them."""

    files: dict[Path, Labels]
    assumed: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)


def is_field(name: str) -> bool:
    port = re.fullmatch(r"position_([1-9][0-9]?)", name)
    return name in FIELDS or bool(port and int(port[1]) <= MAX_PORTS)


def check_fields(fields: Sequence[str], place: object) -> None:
    """Refuse fields that are unknown or that contradict each other."""
    for name in fields:
        if not is_field(name):
            choices = (*FIELDS, "position_1", "position_2")
            raise VrcError(f"{place}: {name!r:.40} is no field. {suggest(name, choices)}")
    if {"angle", "step"} <= {*fields}:
        raise VrcError(f"{place}: give the stirrer's angle or its step, not both.")


def natural(text: str) -> tuple[str | float, ...]:
    """A key that puts pos2 before pos10, and 7.25 before 7,5."""
    if (value := number(text)) is not None:
        return ("", value)
    parts = re.split(f"((?:(?<![^\\W_])-)?{DIGITS})", text.casefold())
    return tuple(float(part.replace(",", ".")) if i % 2 else part for i, part in enumerate(parts))


def number(text: str) -> float | None:
    """The value of 7.5, 7,5 or 7p5, with or without a degree sign."""
    text = re.sub(r"\s*(°|deg)$", "", text.strip()).replace("\u2212", "-")
    text = re.sub(r"(?<=\d)[pP](?=\d)", ".", text)
    value = float(text.replace(",", ".")) if NUMBER.fullmatch(text) else np.inf
    return value if abs(value) < 1e15 else None


def to_states(files: Mapping[Path, Labels], ports: int, ranked: bool = True) -> list[State]:
    """Each file's state. Positions and repeats are numbered from 0, in their labels' order."""
    ranks: dict[str, dict[str, int]] = {}
    for name in {name for labels in files.values() for name in labels} - {"angle", "load"}:
        keys = {labels[name]: natural(labels[name]) for labels in files.values()}
        order = {key: rank for rank, key in enumerate(sorted({*keys.values()}))}
        ranks[name] = {
            label: order[key] if ranked else int(number(label) or 0) for label, key in keys.items()
        }
    steps = 1 + max(ranks.get("step", {"": 0}).values())
    states = []
    for path, labels in files.items():
        at = defaultdict(int, {name: rank[labels[name]] for name, rank in ranks.items()})
        angle = number(labels["angle"]) if "angle" in labels else 360 * at["step"] / steps
        if angle is None:
            raise VrcError(f"{path}: its angle, {labels['angle']!r:.30}, is not a number.")
        places = tuple(at.get(f"position_{port + 1}", at["position"]) for port in range(ports))
        aut = at.get("aut_position", at["position"] if labels.get("load") else 0)
        states.append(State(angle + 0.0, places, aut, labels.get("load", ""), at["repeat"]))
    return states


def gather(files: Mapping[Path, Labels], states: Sequence[State]) -> dict[State, Parts]:
    """The files of each state. Two files for one sweep are refused."""
    sweeps: dict[State, Parts] = defaultdict(dict)
    for (path, labels), state in zip(files.items(), states, strict=True):
        entry = parameter(path, labels)
        if (other := sweeps[state].setdefault(entry, path)) != path:
            raise VrcError(
                f"{path} and {other} are duplicates: they have the same state. Remove one, or "
                "tell them apart with a field such as {step}, {position} or {repeat}."
            )
    return sweeps


def parameter(path: Path, labels: Labels) -> Entry | None:
    """The one parameter that a file is labelled with, as S21 or 21."""
    if not (label := labels.get("parameter")):
        return None
    if (entry := find_entry(label) or find_entry(f"S{label}")) is None:
        raise VrcError(f"{path}: {label!r:.30} is not a parameter such as S21.")
    return entry


def missing(files: Mapping[Path, Labels], states: Sequence[State]) -> Iterator[str]:
    """A message for each kind of gap: in a field's numbers, or in one turn beside the others."""
    for name in next(iter(files.values())).keys() - {"load", "parameter", "repeat"}:
        numbered = {number(labels[name]): path for path, labels in reversed([*files.items()])}
        if None not in numbered and (gaps := _gaps(numbered, turn=name == "angle")):  # type: ignore[arg-type]
            yield f"missing {'number' if name == 'step' else name} {some(gaps)}"
    turns: dict[State, dict[float, Path]] = defaultdict(dict)
    for path, state in zip(files, states, strict=True):
        turns[replace(state, angle=0)].setdefault(state.angle, path)
    anywhere = {angle: path for turn in turns.values() for angle, path in turn.items()}
    short = [
        f"{some([f'{angle:g}' for angle in lacking], 3)} beside {next(iter(turn.values()))}"
        f" (as in {anywhere[lacking[0]]})"
        for turn in turns.values()
        if len(anywhere) <= 2 * len(turn) and (lacking := sorted(anywhere.keys() - turn.keys()))
    ]
    if short:
        yield f"missing angle {some(short)}"
    loads = {state.load for state in states}
    places: dict[tuple[int, ...], dict[str, Path]] = defaultdict(dict)
    for state, turn in turns.items():
        places[state.placement].setdefault(state.load, next(iter(turn.values())))
    if short := [
        f"{some([repr(load) for load in sorted(loads - have.keys())])} beside {min(have.values())}"
        for have in places.values()
        if len(have) < len(loads) <= 2 * len(have)
    ]:
        yield f"missing load {some(short)}"
    for angle, path in anywhere.items():
        if angle - 360 in anywhere:
            yield f"{path} and {anywhere[angle - 360]} are a full turn apart, so duplicates"
            break


def _gaps(files: Mapping[float, Path], turn: bool) -> list[str]:
    """Holes in numbers that otherwise go in equal steps."""
    values = sorted(files)
    if len(values) < 3:
        return []
    step = float(np.quantile(np.diff(values), 0.5, method="lower"))
    # The last angles of a turn can be missing too.
    closes = turn and 300 <= values[-1] - values[0] + step <= 360
    counts = np.diff([*values, values[0] + 360] if closes else values) / step
    if np.abs(counts - counts.round()).max() > 0.25:
        return []
    return [
        f"{value + step:g}{f' to {value + (n - 1) * step:g}' if n > 2 else ''} after {files[value]}"
        for value, n in zip(values, counts.round().tolist(), strict=False)
        if n > 1
    ]
