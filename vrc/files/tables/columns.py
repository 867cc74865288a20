"""Columns with their meanings, as a heading states them or as the user corrects them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import cycle, islice

from vrc.core.errors import VrcError
from vrc.core.types import Array, Floats
from vrc.files.words import Meaning, converted, meaning

from .blocks import NumberBlock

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


def option_items(option: str) -> list[str]:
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


def from_left_to_right(columns: Sequence[Column], listed: Sequence[str]) -> list[Column]:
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
        raise VrcError(
            f"the frequencies in {column.title!r:.30} are not plain numbers. Save them as real "
            "numbers, with no text."
        )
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
