"""What the lines above a table add to the names of its columns, in each maker's layout."""

import re
from dataclasses import replace

import numpy as np

from vrc.files.cells import value
from vrc.files.columns import Column, columns_of
from vrc.files.table import Block, titles
from vrc.files.words import PARAMETER, find_entry, meaning


def described(block: Block) -> list[Column]:
    """The columns of a block, with everything that its head says about them."""
    names = list(block.names) or [""] * block.values.shape[1]
    for line in block.head:
        names = _fieldfox(line, names, block.mark)
    names = _anritsu(block, names)
    if names[0] == "X_Value":
        return _by_title(block, _labview(block, names))
    return _by_title(block, columns_of(block, names))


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


def _anritsu(block: Block, names: list[str]) -> list[str]:
    """Anritsu lists the traces' parameters in one line, and numbers the columns by trace."""
    lines = [line for line in block.head if re.match(r"\W*parameter\s*:", line, re.IGNORECASE)]
    listed = titles(lines[-1], block.mark)[1:] if lines else []
    for index, name in enumerate(names):
        number = re.search(r"\d{1,4}", name)
        trace = int(number[0]) if number else 1
        if 1 <= trace <= len(listed) and not meaning(name).quantity and not meaning(name).entry:
            names[index] = f"{listed[trace - 1]} {name}"
    return names


def _labview(block: Block, names: list[str]) -> list[Column]:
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
        start, step = (value(tag(name, 0)).real for name in ("X0", "Delta_X"))
        columns[0] = replace(columns[0], values=start + step * np.arange(len(block.values)))
    return columns


def _by_title(block: Block, columns: list[Column]) -> list[Column]:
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
