"""What the lines above a table add to the names of its columns, in each maker's layout."""

import re
from dataclasses import replace

import numpy as np

from vrc.core.notices import note
from vrc.files.parameters import parameter_name
from vrc.files.words import PARAMETER, STATED, find_entry, meaning

from .blocks import NumberBlock, titles
from .cells import is_number, value
from .columns import Column, columns_of

_ONE_COLUMN = re.compile(
    r"(?:([1-9]\d?)(?:st|nd|rd|th) col(?:umn)?|col(?:umn)? ?([1-9]\d?)(?= ?[=:])|([xy])-unit)"
    r"[ =:]+(\w.*)",
    re.IGNORECASE,
)


def described(block: NumberBlock) -> list[Column]:
    """The columns of a block, with the names and units that its head gives them."""
    names = list(block.names) or [""] * block.values.shape[1]
    for line in block.head:
        names = _listed(line, _fieldfox(line, names, block.mark), block.mark)
    names = _with_upper_row(block, _anritsu(block, names))
    if names[0] == "X_Value":
        return _labview(block, names)
    return columns_of(block, names)


def _fieldfox(line: str, names: list[str], mark: str) -> list[str]:
    """FieldFox states the names and the units in separate comments."""
    if found := re.match(r"\W*data\s+(freq.*)", line, re.IGNORECASE):
        return [*titles(found[1], mark), *[""] * len(names)][: len(names)]
    if found := re.match(r"\W*freq\w*\s+unit\s+(.*)", line, re.IGNORECASE):
        return [f"{names[0]} {found[1]}", *names[1:]]
    if found := re.match(r"\W*data\s+unit\s+(.*)", line, re.IGNORECASE):
        units = titles(found[1], mark)
        units += (units if len(units) == 1 else [""]) * len(names)
        return [names[0], *(f"{name} {unit}" for name, unit in zip(names[1:], units, strict=False))]
    return names


def _listed(line: str, names: list[str], mark: str) -> list[str]:
    """A line may name one column, as "2nd column = Gain (dBi)" or a spectrum's "y-Unit;dBm"."""
    found = _ONE_COLUMN.match(" ".join(titles(line, mark)))
    if not found or (index := int(found[1] or found[2] or 1 + "xy".index(found[3].lower()))) > len(
        names
    ):
        return names
    if not found[3]:
        return [*names[: index - 1], found[4], *names[index:]]
    # The line directly above a spectrum is a setting such as "Values;401", and no heading.
    return (
        [found[4], *[""] * (len(names) - 1)]
        if index == 1
        else [names[0], f"Level {found[4]}", *names[2:]]
    )


def _anritsu(block: NumberBlock, names: list[str]) -> list[str]:
    """Anritsu lists the traces' parameters in one line, and numbers the columns by trace."""
    lines = [line for line in block.head if re.match(r"\W*parameter\s*:", line, re.IGNORECASE)]
    listed = titles(lines[-1], block.mark)[1:] if lines else []
    for index, name in enumerate(names):
        number = re.search(r"\d{1,4}", name)
        trace = int(number[0]) if number else 1
        if 1 <= trace <= len(listed) and not meaning(name).quantity and not meaning(name).entry:
            names[index] = f"{listed[trace - 1]} {name}"
    return names


def _with_upper_row(block: NumberBlock, names: list[str]) -> list[str]:
    """A row above the heading may give each group of columns its parameter or its angle."""
    upper = titles(block.head[-2], block.mark) if len(block.head) > 1 else []
    if not 2 < len(upper) <= len(names) or titles(block.head[-1], block.mark)[:1] != names[:1]:
        return names
    field, filled = meaning(upper[0]).quantity, [cell for cell in upper[1:] if cell]
    if field in STATED and all(map(is_number, filled)):
        upper = [cell and f"{field}={cell}" for cell in upper]
    elif not all(map(find_entry, filled)) or any(map(find_entry, names)):
        return names
    # A spreadsheet saves a merged cell as its first cell, and leaves the others empty.
    groups = [*upper[1:], *[""] * len(names)]
    for index in range(1, len(groups)):
        groups[index] = groups[index] or groups[index - 1]
    return [names[0], *(f"{name} {group}" for name, group in zip(names[1:], groups, strict=False))]


def _labview(block: NumberBlock, names: list[str]) -> list[Column]:
    """LabVIEW has tagged lines above each segment. Its X values may be the frequencies."""
    tags = {row[0]: row[1:] for line in block.head if (row := titles(line, block.mark))}

    def tag(name: str, index: int) -> str:
        return "".join(tags.get(name, [])[index : index + 1])

    for index, name in enumerate(names):
        if name == "X_Value":
            axis = f"{tag('X_Dimension', index)} {tag('X_Unit_Label', index)}"
            is_frequency = meaning(axis).quantity == "frequency" or "hz" in axis.lower()
            names[index] = f"Frequency {meaning(axis).unit}" if is_frequency else "Point"
        elif meaning(unit := tag("Y_Unit_Label", index - 1)).unit:
            names[index] = f"{name} {unit}"
    columns = columns_of(block, names)
    if np.isnan(block.values[:, 0]).all():  # "X_Columns No": only the start and the step are given
        start, step, samples = (value(tag(name, 0)).real for name in ("X0", "Delta_X", "Samples"))
        rows = np.arange(len(block.values))  # further segments need no heading of their own
        columns[0] = replace(
            columns[0], values=start + step * (rows % samples if samples > 1 else rows)
        )
    # With "X_Columns Multi", each channel repeats the X values. They are one column.
    return [
        column
        for column in columns
        if column.number == 1
        or block.names[column.number - 1] != "X_Value"
        or not np.array_equal(column.values, columns[0].values)
    ]


def by_title(block: NumberBlock, columns: list[Column]) -> list[Column]:
    """Where no column names a parameter, a title such as "S21 Log Mag" names it for all."""
    if any(column.means.entry for column in columns):
        return columns
    found = {
        find_entry(match[0]): line for line in block.head for match in PARAMETER.finditer(line)
    }
    if len(found) != 1:
        return columns
    [(entry, line)] = found.items()
    title = meaning(line)
    if title.other_words and entry:
        note(
            "parameter-from-title",
            f"the columns were read as {parameter_name(entry)}, because a line above them says so. "
            f'If that is wrong, correct it as in `columns="{parameter_name(entry)}=S22"`',
            parameter=parameter_name(entry),
        )
    for index, column in enumerate(columns):
        means = column.means
        if means.quantity or (means.other_words and not (len(columns) == 2 and title.part)):
            continue
        if len(columns) == 2 and title.part and means.part in ("", "db", "linear", "magnitude"):
            # The unit "U" of a real part is no sign of a magnitude.
            part = means.part if title.part == "magnitude" and means.part else title.part
            means = replace(means, part=part, unit=means.unit or title.unit, words=())
        if means.part:
            columns[index] = replace(column, means=replace(means, entry=entry))
    return columns
