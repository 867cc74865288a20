"""Columns with their meanings, as a heading states them or as the user corrects them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import cycle, islice
from pathlib import Path

import numpy as np

from vrc.core.errors import VrcError, naming
from vrc.core.notices import collect, emit, note
from vrc.core.types import Array, Floats

from .table import NumberBlock, only_block
from .text import Text
from .words import UNITS, Meaning, converted, is_field, meaning

SKIP = Meaning("skip")
MIN_HERTZ = 1e6
"""A frequency with no unit is in hertz if it reaches this value. Otherwise its unit is unknown."""

EXAMPLE = '`columns="frequency:MHz,S21:db,S21:deg"`'


@dataclass(frozen=True, eq=False)
class Column:
    """A column of a table, or a variable of an array file.

    Attributes:
        title: Its name in the file.
        means: What it holds.
        values: Real numbers, complex numbers, or text.
        stated: Whether the user gave the meaning, so that vrc does not doubt it.
    """

    title: str
    means: Meaning
    values: Array
    stated: bool = False


@contextmanager
def about(place: object) -> Iterator[None]:
    """Put a place before the errors and the notices of code that does not know it."""
    with naming(place), collect() as notices:
        yield
    for notice in dict.fromkeys(notices):
        emit(notice.reworded(f"{place}: {notice}."))


def items(option: str) -> list[str]:
    """The comma-separated items of `columns` or `variables`. The comma in S[2,1] is kept."""
    return [item.strip() for item in re.split(r",(?!\s*\d+[\])])", option)]


def stated_meaning(item: str, keyword: str) -> Meaning:
    """The meaning of one item, such as "S21:db". An unknown word is refused."""
    if item.lower() in ("", "-", "skip"):
        return SKIP
    means = meaning(item)
    unknown = means.words[1:] if means.quantity == "frequency" else means.other_words
    if unknown and means.quantity in ("", "frequency"):
        raise VrcError(
            f"{item!r:.40} in `{keyword}=...` is not understood. Use frequency:MHz, angle, "
            "position, load, - to skip, or a parameter with one of re, im, db, linear, loss, deg "
            "and rad, as in S21:db."
        )
    return means


def corrected(columns: Sequence[Column], changes: Sequence[str], keyword: str) -> list[Column]:
    """Apply items such as "phase=rad" or "x=S21:re" to the columns with these words or names."""
    result = list(columns)
    for change in changes:
        name, equals, item = (part.strip() for part in change.rpartition("="))
        if not equals:
            raise VrcError(f"in `{keyword}=...`, give every item as name=meaning, or none of them.")
        new = stated_meaning(item, keyword)
        for index in matching(columns, name):
            old = result[index].means
            if new.quantity == "angle" and not old.entry:
                means = replace(new, part="", unit=new.unit or old.unit)
            elif new.quantity and not new.words:  # only a unit, as in "frequency=GHz"
                means = SKIP if new is SKIP else replace(old, quantity="frequency", unit=new.unit)
            elif new.quantity:
                means = replace(new, unit=new.unit or old.unit)
            else:
                numbers = tuple(word for word in old.words if word.isdigit())
                part, unit = (new.part, new.unit) if new.part else (old.part, old.unit)
                words = numbers if new.entry else old.words
                means = Meaning("", new.entry or old.entry, part, unit, words)
            # A column that only gets another parameter keeps the guesses about its unit and sign.
            stated = result[index].stated or keyword != "columns" or bool(new.part or new.quantity)
            result[index] = replace(result[index], means=means, stated=stated)
    return result


def matching(columns: Sequence[Column], name: str) -> list[int]:
    """The indices of the columns with this name, or else of those that have all of its words."""
    if exact := [i for i, c in enumerate(columns) if c.title.casefold() == name.casefold()]:
        return exact
    key = meaning(name)
    wanted = {*key.words, key.unit} - {""}
    found = [
        index
        for index, means in enumerate(column.means for column in columns)
        if (wanted or key.entry)
        and key.entry in (None, means.entry)
        and wanted <= {*means.words, means.unit, means.part, means.quantity}
    ]
    if wanted == {"phase"}:  # a column "Angle" is the phase only if there is no other
        return [index for index in found if not columns[index].means.quantity] or found
    return found


def check_names(columns: Sequence[Column], changes: Sequence[str], keyword: str) -> None:
    """Refuse a name in `columns` or `variables` that the file does not have."""
    for name in (change.rpartition("=")[0].strip() or change for change in changes):
        if not matching(columns, name):
            have = ", ".join(column.title for column in columns if column.title) or "no names"
            raise VrcError(
                f"{name!r:.40} in `{keyword}=...` is not in the file. It has {have:.200}."
            )


def in_order(columns: Sequence[Column], listed: Sequence[str]) -> list[Column]:
    """Give the columns these meanings from left to right. A last item "..." repeats the traces."""
    repeats = listed[-1] in ("...", "…")
    named = [(item, stated_meaning(item, "columns")) for item in listed[: -1 if repeats else None]]
    if len(named) > len(columns):
        raise VrcError(
            f"`columns=...` names {len(named)} columns, but the table has {len(columns)}. If the "
            "other values are in a second file, read the folder and mark the word that differs "
            'between the two names, as in `pattern="{step}_{part}.csv"`.'
        )
    if repeats:
        first = next((i for i, (_, m) in enumerate(named) if not m.quantity), 0)
        named += islice(cycle(named[first:]), len(columns) - len(named))
    given = [Column(*pair, c.values, True) for pair, c in zip(named, columns, strict=False)]
    return given + [replace(column, means=Meaning()) for column in columns[len(given) :]]


def columns_of(block: NumberBlock, names: Sequence[str] | None = None) -> list[Column]:
    """The columns of a block, with the meanings that their names have."""
    names = names or block.names or [""] * block.values.shape[1]
    return [Column(name, meaning(name), block.column(i)) for i, name in enumerate(names)]


def in_hertz(column: Column, keyword: str) -> Floats:
    """A column of frequencies. `keyword` is the option that can state its unit."""
    if column.values.dtype.kind not in "iuf":
        raise VrcError(f"the frequencies in {column.title!r:.30} are not plain numbers.")
    values = column.values.astype(float)
    if column.means.unit.endswith("hz"):
        return converted(values, column.means.unit)
    if values.max() < MIN_HERTZ:
        item = "frequency:GHz" if column.stated else "frequency=GHz"
        raise VrcError(
            f"{column.title!r:.30} has no unit, and its values are too small for hertz. "
            f'State the unit, as in `{keyword}="{item}"`.'
        )
    return values


def read_columns(
    path: str | Path,
    wanted: Mapping[str, str | None],
    *,
    optional: Sequence[str] = (),
    columns: str | None = None,
) -> dict[str, Array]:
    """Read named columns from a table in any saved form, and convert their units.

    Args:
        path: A text file or a workbook with one table.
        wanted: Each column's name, and the unit to return it in: "Hz", "deg", "W", "V/m", "1"
            for a plain number, or None for labels, which are numbers or text.
        optional: The names that may be missing. They are then missing from the result too.
        columns: The user's names for the columns from left to right, as in "frequency:MHz,-,e_x",
            or for some of them, as in "Pin=p_forward:dBm".

    Returns:
        One array for each wanted name, with one value for each row.
    """
    text = Text.read(Path(path))
    block = only_block(text)
    found, holes = {}, []
    with about(path):
        table = _renamed(columns_of(block), columns)
        for name, unit in wanted.items():
            same = [column for column in table if _is_named(column.means, meaning(name))]
            if len(same) > 1:
                raise VrcError(
                    f"{same[0].title!r:.40} and {same[1].title!r:.40} both mean {name}. Leave "
                    f'one out, as in `columns="{same[1].title}=-"`.'
                )
            if same:
                numbers = block.values[:, table.index(same[0])]
                found[name] = _in_unit(same[0], numbers, unit)
                values = found[name]
                empty = values == "" if values.dtype == object else ~np.isfinite(values)
                holes += [(row, same[0].title) for row in np.flatnonzero(empty)[:1].tolist()]
            elif name not in optional:
                have = ", ".join(column.title for column in table if column.title) or "no names"
                raise VrcError(
                    f"there is no column {name}. The table has {have:.200}. Correct the heading, "
                    f'or name the columns from left to right with `columns="{",".join(wanted)}"`.'
                )
    if holes:
        row, title = min(holes)
        raise text.error(block.cells.offsets[row], f"{title!r:.40} has no value. Correct this row.")
    return found


def _renamed(table: list[Column], option: str | None) -> list[Column]:
    listed = items(option) if option else []
    if len(listed) > len(table):
        raise VrcError(f"`columns=...` names {len(listed)} columns, but there are {len(table)}.")
    check_names(table, [item for item in listed if "=" in item], "columns")
    for place, item in enumerate(listed):
        old, _, new = (part.strip() for part in item.rpartition("="))
        for index in matching(table, old) if old else [place]:
            before, means = table[index].means, SKIP if new == "-" else meaning(new)
            if means is not SKIP:  # the name or the unit that is not given stays
                means = replace(means if means.words else before, unit=means.unit or before.unit)
            table[index] = replace(table[index], title=table[index].title or new, means=means)
    return table


def _is_named(means: Meaning, wanted: Meaning) -> bool:
    """For example, "Forward power" and "Pfwd" are p_forward, and "Ex" is e_x."""
    if wanted.quantity == "frequency" or is_field(wanted.quantity):
        return means.quantity == wanted.quantity
    have, need = ([w for w in m.words if w not in ("power", "field")] for m in (means, wanted))
    return bool(need) and (sorted(have) == sorted(need) or "".join(have) == "".join(need))


def _in_unit(column: Column, numbers: Floats, unit: str | None) -> Array:
    if unit is None:
        return column.values
    if unit == "Hz":
        return in_hertz(replace(column, values=numbers), "columns")
    given = column.means.unit
    if given and UNITS[given][0] == unit:
        return converted(numbers, given)
    example = {"W": "dBm", "V/m": "dBuV/m", "deg": "rad"}.get(unit, "%")
    how = f'state its unit, as in `columns="{column.title}={example}"`'
    if given:
        raise VrcError(f"{column.title!r:.40} cannot be converted from {given} to {unit}: {how}.")
    if unit in ("W", "V/m") and (numbers < 0).any():
        raise VrcError(f"{column.title!r:.40} is negative, so it is not in {unit}: {how}.")
    if unit != "1":
        text = f"{column.title!r:.40} has no unit and was read in {unit}. If that is wrong, {how}"
        note("unit-assumed", text, column=column.title, unit=unit)
    return numbers.copy()
