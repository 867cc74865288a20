"""A quantity over frequency from a file: a sweep of one reflection, or a table."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from vrc.core.errors import VrcError
from vrc.core.limits import check_size
from vrc.core.types import Array, Floats
from vrc.files import formats
from vrc.files.hints import Hints
from vrc.files.parameters import parameter_names
from vrc.files.summary import concerning, counted
from vrc.files.sweeps import reader
from vrc.files.text import Text
from vrc.files.words import Meaning, converted, find_entry, meaning

from .blocks import NumberBlock, only_block, refuse_units
from .columns import Column, columns_of
from .parts import MAGNITUDES, combine


def read_curve(path: Path) -> tuple[Floats, Array]:
    """Rising frequencies in hertz, and the real or complex value at each."""
    if formats.is_arrays(path, formats.first_bytes(path)):
        return _reflection(path)
    if reader.format_of(text := Text.read(path)):
        return _reflection(path)
    block = only_block(text)
    # An analyser's export names its S-parameter above the numbers.
    if any(map(find_entry, block.head[-2:])):
        return _reflection(path)
    refuse_units(text, block.cells.offsets[0])  # such a column would be left out as text
    check_size(path, points=len(block.values))
    frequency, *others = columns = _numeric_columns(block)
    if len(others) not in (1, 2):
        raise VrcError(
            f"{path} has {counted(len(columns), 'column')} of numbers. Keep the frequency, the "
            "value and, if it is complex, its imaginary part."
        )
    finite = np.all([np.isfinite(column.values) for column in columns], axis=0)
    if not finite.all():
        offset = block.cells.offsets[np.argmin(finite)]
        raise text.error(offset, "a cell holds no number. Correct this row.")
    unit = frequency.means.unit if frequency.means.unit.endswith("hz") else "hz"
    order = np.argsort(frequency.values.real, kind="stable")
    with concerning(path):
        values = _values(*(replace(column, values=column.values[order]) for column in others))
    return converted(frequency.values.real[order], unit), values


def _reflection(path: Path) -> tuple[Floats, Array]:
    found = reader.one_sweep(path, Hints())
    if found.measured.sum() != 1 or not found.measured.diagonal().any():
        held = parameter_names(found.measured)
        raise VrcError(f"{path} holds {held:.60}. Give a sweep of one reflection alone.")
    return found.frequency, found.s[:, found.measured][:, 0]


def _numeric_columns(block: NumberBlock) -> list[Column]:
    """The frequency first, wherever it stands, and then the other columns that hold numbers."""
    every = [
        replace(column, values=block.values[:, index]) if column.values.dtype == object else column
        for index, column in enumerate(columns_of(block))
    ]
    columns = [column for column in every if not np.isnan(column.values).all()] or every
    if len(columns) > 2:
        columns = [c for c in columns if c.means.quantity not in ("time", "point")] or columns
    return sorted(
        columns, key=lambda c: c.means.quantity != "frequency" and "hz" not in c.means.unit
    )


def _values(value: Column, other: Column | None = None) -> Array:
    """A table's values, read as their headings say."""
    if value.means.unit == "%":
        value = replace(value, values=converted(value.values, "%"))
    if other is None:
        in_db = any(word.startswith("db") for word in (value.means.unit, *value.means.words))
        if (in_db or value.means.part == "db") and "loss" not in value.title.lower():
            raise VrcError(f"the column {value.title!r:.40} is in dB. Give linear values.")
        return value.values
    if value.means.part in ("phase", "im") and other.means.part not in ("phase", "im"):
        value, other = other, value
    if value.values.dtype.kind == "c" or other.values.dtype.kind == "c":
        raise VrcError("a column of complex numbers needs no second column. Remove one.")
    if other.means.part == "phase":
        part = value.means.part if value.means.part in MAGNITUDES else "linear"
        pair = Meaning(part=part), replace(other.means, quantity="", entry=None)
    elif other.means.part == "im" or not other.title:
        pair = meaning("re"), meaning("im")
    else:
        raise VrcError(
            f"the column {other.title!r:.40} is neither an imaginary part nor a phase. Remove it."
        )
    return combine([replace(value, means=pair[0]), replace(other, means=pair[1])], None)[None]
