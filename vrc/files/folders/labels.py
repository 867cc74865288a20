"""States from what the names of files, or a table, say about each sweep."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from vrc.core.errors import VrcError, suggest
from vrc.core.notices import Notice, emit, note
from vrc.core.plan import State
from vrc.files.parameters import Entry
from vrc.files.summary import counted, some
from vrc.files.words import FIELDS, SIGNED, entry_of_label, is_field, number

Labels = Mapping[str, str]
"""The text of each field, for one file."""

Parts = dict[tuple[Entry | None, str], Path]
"""The files of one sweep, by the parameter and the part that each holds. Both may be empty."""


@dataclass
class Listing:
    """The files of a campaign, with what was assumed and skipped to find them.

    `guessed` says that the steps come from the files' order, which nobody stated.
    """

    files: dict[Path, Labels]
    notices: list[Notice] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    guessed: bool = False

    def add(self, labels: Sequence[Labels]) -> None:
        """Add labels to each file."""
        for (path, known), more in zip(self.files.items(), labels, strict=True):
            self.files[path] = {**known, **more}

    def report(self, source: Path) -> None:
        """Raise the notices, and name what was skipped."""
        for notice in self.notices:
            emit(notice.reworded(f"{source}: {notice}."))
        if skipped := self.skipped:
            text = f"{source}: skipped {counted(len(skipped), 'item')}: {some(skipped, 20)}."
            note("skipped-files", text, names=skipped[:100])


def check_fields(fields: Sequence[str], place: object) -> None:
    """Refuse fields that are unknown or that contradict each other."""
    for name in fields:
        if not is_field(name):
            choices = (*FIELDS, "position_1", "position_2")
            raise VrcError(f"{place}: {name!r:.40} is not a field. {suggest(name, choices)}")
    if {"angle", "step"} <= {*fields}:
        raise VrcError(f"{place}: give the stirrer's angle or its step, not both.")


def natural(text: str) -> tuple[str | float, ...]:
    """A key that puts pos2 before pos10, and 7.25 before 7,5."""
    if (value := number(text)) is not None:
        return ("", value)
    parts = re.split(SIGNED, text.casefold())
    return tuple(float(part.replace(",", ".")) if i % 2 else part for i, part in enumerate(parts))


def to_states(files: Mapping[Path, Labels], ports: int, ranked: bool = True) -> list[State]:
    """Each file's state. Positions and repeats are numbered from 0, in their labels' order."""
    ranks: dict[str, dict[str, int]] = {}
    for name in {name for labels in files.values() for name in labels} - {"angle", "load"}:
        keys = {labels[name]: natural(labels[name]) for labels in files.values()}
        order = {key: rank for rank, key in enumerate(sorted({*keys.values()}))}
        if "" in keys and len(keys) > 1 and name not in ("repeat", "parameter", "part"):
            path = next(path for path, labels in files.items() if not labels[name])
            raise VrcError(f"{path}: its {name} is empty. Fill it in.")
        whole = not ranked and all(re.fullmatch(r"-?[0-9]{1,18}", label) for label in keys)
        ranks[name] = {label: int(label) if whole else order[key] for label, key in keys.items()}
    steps = 1 + max(ranks.get("step", {"": 0}).values())
    own = [f"position_{port}" for port in range(1, ports + 1)]
    own = [name if name in ranks else "position" for name in own]
    states = []
    for path, labels in files.items():
        at = defaultdict(int, {name: rank[labels[name]] for name, rank in ranks.items()})
        angle = number(labels["angle"]) if "angle" in labels else 360 * at["step"] / steps
        if angle is None:
            raise VrcError(f"{path}: its angle, {labels['angle']!r:.30}, is not a number.")
        places = tuple(map(at.__getitem__, own))
        aut = at.get("aut_position", at["position"] if "load" in labels else 0)
        states.append(State(angle + 0.0, places, aut, labels.get("load", ""), at["repeat"]))
    return states


def files_by_state(files: Mapping[Path, Labels], states: Sequence[State]) -> dict[State, Parts]:
    """The files of each state. Two files for one sweep are refused."""
    sweeps: dict[State, Parts] = defaultdict(dict)
    for (path, labels), state in zip(files.items(), states, strict=True):
        key = _parameter(path, labels), labels.get("part", "").casefold()
        if (other := sweeps[state].setdefault(key, path)) != path:
            raise VrcError(
                f"{path} and {other} are duplicates: they have the same state. Remove one, or "
                "distinguish them with a field such as {step}, {position} or {repeat}."
            )
    return sweeps


def _parameter(path: Path, labels: Labels) -> Entry | None:
    """The one parameter that a file is labelled with, as S21 or 21."""
    if not (label := labels.get("parameter")):
        return None
    if (entry := entry_of_label(label)) is None:
        raise VrcError(f"{path}: {label!r:.30} is not a parameter such as S21.")
    return entry
