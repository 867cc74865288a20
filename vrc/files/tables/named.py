"""Columns by their names and in given units, as tables of probe readings have them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from vrc.core.errors import VrcError
from vrc.core.notices import note
from vrc.core.types import Array, Floats
from vrc.files.summary import concerning
from vrc.files.text import Text
from vrc.files.words import UNITS, Meaning, converted, is_field, meaning

from .blocks import has_no_number, only_block, refuse_units
from .columns import SKIP, Column, check_names, columns_of, in_hertz, matching, option_items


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
    with concerning(path):
        table = _renamed(columns_of(block), columns)
    measures = [meaning(name) for name, unit in wanted.items() if unit]
    needed = [c for c in table if not block.names or any(_is_named(c.means, m) for m in measures)]
    if any(has_no_number(column.values) for column in needed):
        refuse_units(text, block.cells.offsets[0])
    with concerning(path):
        for name, unit in wanted.items():
            same = [column for column in table if _is_named(column.means, meaning(name))]
            if len(same) > 1:
                raise VrcError(
                    f"{same[0].title!r:.40} and {same[1].title!r:.40} both mean {name}. Leave "
                    f'one out, as in `columns="{same[1].title}=-"`.'
                )
            if same:
                numbers = block.values[:, table.index(same[0])]
                found[name] = values = _in_unit(same[0], numbers, unit, same[0].title in wanted)
                empty = values == "" if values.dtype == object else ~np.isfinite(values)
                holes += [(row, same[0].title) for row in np.flatnonzero(empty)[:1].tolist()]
            elif name not in optional:
                have = ", ".join(column.title for column in table if column.title) or "no names"
                listed = ",".join(name for name in wanted if name != "step")  # or else an angle
                raise VrcError(
                    f"there is no column {name}. The table has {have:.200}. Correct the heading, "
                    f'or name the columns from left to right with `columns="{listed}"`.'
                )
    if holes:
        row, title = min(holes)
        raise text.error(block.cells.offsets[row], f"{title!r:.40} has no value. Correct this row.")
    return found


def _renamed(table: list[Column], option: str | None) -> list[Column]:
    listed = option_items(option) if option else []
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


def _in_unit(column: Column, numbers: Floats, unit: str | None, is_usual: bool) -> Array:
    """Our own headings, such as e_x, are usual: their unit is documented, so it needs no note."""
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
    if unit != "1" and not is_usual:
        text = f"{column.title!r:.40} has no unit and was read in {unit}. If that is wrong, {how}"
        note("unit-assumed", text, column=column.title, unit=unit)
    return numbers.copy()
