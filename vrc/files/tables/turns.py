"""Probe readings and powers in any layout: long, or one column or one file for each angle."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from vrc.core.errors import VrcError
from vrc.core.notices import collect, emit, note
from vrc.core.types import Array
from vrc.files.folders.labels import Labels, Listing
from vrc.files.folders.listing import by_guess, by_pattern
from vrc.files.sources import split_pattern
from vrc.files.summary import some
from vrc.files.text import Text
from vrc.files.words import UNITS, as_label, number

from .columns import Column, side_by_side
from .named import NamedTable, is_named, open_table

Arrays = dict[str, Array]
_STIRRER = {"angle", "step"}
_LEVEL = re.compile(r"(power|level|magnitude|angle|position|step|at|\d+| )*")


def read_turns(
    path: Path,
    wanted: Mapping[str, str | None],
    optional: Sequence[str] = (),
    option: str | None = None,
    unused: Sequence[str] = (),
) -> tuple[Arrays, Callable[[int], str]]:
    """One array for each name, with a value for each reading, and a function that names a row.

    Args:
        path: A table, a folder of tables, or a path with a pattern.
        wanted: Each column's name, and the unit to return it in, or None for labels.
        optional: The names that may be missing. They are then missing from the result too.
        option: The user's `columns`.
        unused: Columns that belong in such a table, and so need no note.
    """
    folder, listing = table_files(path)
    pieces, tables, has_turns = list[Arrays](), list[NamedTable](), False
    guess = list if "p_forward_w" in wanted else _levels_as_received
    with collect() as notices:
        for file, labels in listing.files.items():
            with open_table(Text.read(file), option, "columns", guess=guess) as table:
                for column in (c for name in unused for c in table.named(name)):
                    table.use(column)
                own = _side_by_side(table, wanted, [*optional, *["position"] * bool(labels)])
                has_turns = len(own) > 1 or _repeats_a_state(own[0])
                if has_turns and listing.guessed:  # so the files are no steps of the stirrer
                    labels = {"position": labels["step"]}
                pieces += [_labelled(piece, labels, wanted) for piece in own]
                tables += [table] * len(own)
                if missing := {*wanted} - {*optional, *pieces[-1]} | {*pieces[0]} ^ {*pieces[-1]}:
                    raise VrcError(f"{some(sorted(missing))} is missing. Add it as a column.")
        if has_turns and listing.guessed:
            text = "each file holds a turn, and is one position unless it states its own"
            note("states-from-contents", f"{folder}: {text}.")
    for notice in {(n.code, repr(n.values)): n for n in reversed(notices)}.values():
        emit(notice)
    listing.notices = [
        notice.reworded(_with_paths(notice, folder, file.suffix))
        for notice in listing.notices
        if notice.code != "equal-steps-assumed" or not (has_turns or "angle" in pieces[0])
    ]
    listing.report(folder)
    starts = np.cumsum([0, *(len(table.block.values) for table in tables)])

    def place(row: int) -> str:
        index = int(np.searchsorted(starts, row, "right")) - 1
        return f"{tables[index].text.path}, {tables[index].place(row - starts[index])}"

    return {name: _joined([piece[name] for piece in pieces]) for name in pieces[0]}, place


def table_files(path: Path) -> tuple[Path, Listing]:
    """The folder that a path names, and the tables that are read from it."""
    folder, pattern = split_pattern(path)
    if not folder.is_dir():
        return path, Listing({path: {}})
    try:
        return folder, by_pattern(folder, pattern) if pattern else by_guess(folder)
    except VrcError as error:
        raise VrcError(_with_paths(str(error), folder)) from None


def _with_paths(message: str, folder: Path, suffix: str = ".csv") -> str:
    """The option `pattern` belongs to the campaign. Here a pattern is a part of the path."""
    message = message.replace("`pattern=...`", f'`pattern="{{position}}_{{angle}}{suffix}"`')
    return re.sub(r'`pattern="(.*?)"`', lambda found: f'the path "{folder / found[1]}"', message)


def _levels_as_received(columns: list[Column]) -> list[Column]:
    """A receiver knows one power and calls it "Level (dBm)". A wide table may give only angles."""
    if any(is_named(column, "p_received_w") for column in columns):
        return columns
    levels = [c for c in columns if _LEVEL.fullmatch(" ".join(c.means.words)) and c.title]
    levels = [c for c in levels if not c.means.quantity and not c.means.entry]
    if len(levels) < 2 or not all(re.search(r"\d", column.title) for column in levels):
        levels = [c for c in levels if UNITS.get(c.means.unit, ("",))[0] == "W"]
    return [
        replace(c, means=replace(c.means, words=("received", *filter(str.isdigit, c.means.words))))
        if c in levels
        else c
        for c in columns
    ]


def _side_by_side(
    table: NamedTable, wanted: Mapping[str, str | None], optional: Sequence[str]
) -> list[Arrays]:
    """The readings of each angle in a wide table, or else those of the whole table."""
    in_names = any("position" in c.means.words and not c.means.quantity for c in table.columns)
    found = table.find(wanted, [*optional, *["position"] * in_names])
    if "angle" in found:
        found.pop("step", None)
    names = {
        c: n for n, same in found.items() if wanted[n] in ("W", "V/m") and same[1:] for c in same
    }
    columns = [*names]
    groups = [*side_by_side(columns)] if columns else []
    fields = [{k.replace("sweep", "step"): v for k, v in labels.items()} for labels, _ in groups]
    if (table.option or "").endswith(("...", "…")):
        fields = [labels or {"step": str(step)} for step, labels in enumerate(fields)]
    stated = {*found} | (_STIRRER if _STIRRER & {*found} else set())
    if not all(labels and not stated & {*labels} for labels in fields):
        groups, names = [], {}  # then these columns contradict each other
    shared = {
        name: table.values(table.one(name, same), wanted[name], name)
        for name, same in found.items()
        if name not in names.values()
    }
    if groups and "step" in fields[0]:
        titles = some([column.title for column in columns], 3)
        text = f"the columns {titles} were taken as steps of one stirrer turn"
        note("equal-steps-assumed", text, steps=len(groups))
    pieces = []
    for labels, (_, group) in zip(fields, groups, strict=False):
        own = {
            names[c]: table.values(c, wanted[names[c]], names[c], with_its_kind=True)
            for c in map(columns.__getitem__, group)
        }
        pieces.append(_labelled(shared | own, labels, wanted))
    return pieces or [shared]


def _repeats_a_state(piece: Arrays) -> bool:
    keys = [piece[name].tolist() for name in ("frequency_hz", "position") if name in piece]
    return len({*zip(*keys, strict=True)}) < len(keys[0])


def _labelled(piece: Arrays, labels: Labels, wanted: Mapping[str, object]) -> Arrays:
    """With the fields that a file's name or a column's name states. The rows' own come first."""
    rows, has_stirrer = len(piece["frequency_hz"]), bool(_STIRRER & {*piece})
    return {
        name: np.full(rows, label, object)
        if number(label) is None
        else np.full(rows, number(label))
        for name, label in labels.items()
        if name in wanted and not (has_stirrer and name in _STIRRER)
    } | piece


def _joined(parts: Sequence[Array]) -> Array:
    values = np.concatenate(parts)
    return np.array([*map(as_label, values)], object) if values.dtype == object else values
