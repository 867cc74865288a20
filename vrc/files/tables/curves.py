"""A quantity over frequency from a file: a table, a certificate, or one trace of a sweep."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from vrc.core.errors import VrcError
from vrc.core.limits import check_size
from vrc.core.notices import note
from vrc.core.types import Array, Floats
from vrc.files import formats
from vrc.files.hints import Hints
from vrc.files.parameters import parameter_names
from vrc.files.summary import counted
from vrc.files.sweeps import reader
from vrc.files.text import Text
from vrc.files.words import UNITS, Meaning, converted, find_entry, meaning

from .blocks import only_block, refuse_cells
from .columns import AFTER_PATH, SKIP, Column
from .named import NamedTable, open_table, unit_of
from .parts import MAGNITUDES, combine

_LARGEST_EFFICIENCY = 1.2
"""A measured efficiency can be a little above 1."""

_UNCERTAINTY = re.compile(r"(?:^|[\s_])u[c\d]*(?![a-z])|±", re.IGNORECASE)
_EXPANDED = re.compile(r"(?<![A-Za-z])U(?![A-Za-z])|(?i:expanded)|9\d(?:\.\d+)? ?%")
_COVERAGE = re.compile(r"(?<![^\W_])k ?=? ?([1-3](?:[.,]\d+)?)(?!\d)", re.IGNORECASE)


def read_curve(
    path: Path, option: str | None, kind: str, with_u: bool
) -> tuple[Floats, Array, Floats | None]:
    """Rising frequencies in hertz, the value at each, and its standard uncertainty if stated.

    `option` is what follows the path after #. For `kind`, see `vrc.core.curves.sample`.
    """
    if formats.is_arrays(path, formats.first_bytes(path)) or reader.format_of(
        text := Text.read(path)
    ):
        return _of_sweep(path, option, kind)
    block = only_block(text)
    # An analyser's export names its S-parameter above the numbers.
    if any(map(find_entry, block.head[-2:])) and not (
        kind and (option or any(_is(kind, meaning(name)) for name in block.names))
    ):
        return _of_sweep(path, option, kind)
    refuse_cells(text, block.cells.offsets[0])  # such a column would be left out as text
    check_size(path, points=len(block.values))
    with open_table(text, option, AFTER_PATH, block) as table:
        frequency = table.values(
            table.one(
                "frequency", table.named("frequency") or _numeric(table)[:1] or table.columns[:1]
            ),
            "Hz",
        )
        columns = _numeric(table)
        errors = [column for column in columns if _is_uncertainty(column) and len(columns) > 1]
        columns = [c for c in columns if c not in errors and not _is_coverage(c)]
        if len(columns) == 1 and not kind:  # these are meant in one way only
            kinds = ("efficiency", "loss") if unit_of(columns[0]) == "db" else ("efficiency",)
            kind = next((each for each in kinds if _is(each, columns[0].means)), "")
        u = None
        if kind == "efficiency":
            values = _efficiency(table, column := _chosen(table, columns, kind))
            if errors and with_u:
                u = _uncertainty(table, errors, column, values)
        elif kind:
            values = _decibels(table, _chosen(table, columns, kind), kind)
        else:
            values = _plain(table, columns)
    order = np.argsort(frequency, kind="stable")
    return frequency[order], values[order], None if u is None else u[order]


def _of_sweep(path: Path, option: str | None, kind: str) -> tuple[Floats, Array, None]:
    try:
        found = reader.one_sweep(path, Hints(option))
    except VrcError as error:  # `columns` belongs to the campaign's files
        raise VrcError(re.sub(r'`columns="(.*?)"`', r'"#\1" after the path', str(error))) from None
    held, is_loss = found.measured, kind == "loss"
    if is_loss and held.shape == (2, 2) and (held[1, 0] or held[0, 1]):
        s21 = found.s[:, 1, 0] if held[1, 0] else found.s[:, 0, 1]
        return found.frequency, -20 * np.log10(abs(s21).clip(1e-300)), None
    if is_loss or kind == "gain" or held.sum() != 1 or not held.diagonal().any():
        needed = {"loss": "a sweep of S21", "gain": "a table of gains"}.get(
            kind, "a sweep of one reflection alone"
        )
        raise VrcError(f"{path} holds {parameter_names(held):.60}. Give {needed}.")
    return found.frequency, found.s[:, held][:, 0], None


def _numeric(table: NamedTable) -> list[Column]:
    """The columns that may hold the curve. A point number may be all that there is."""
    found = [c for c in table.columns if c.means is not SKIP and c.values.dtype != object]
    found = [column for column in found if not np.isnan(column.values).all()]
    return [c for c in found if c.means.quantity not in ("time", "point", "frequency")] or found


def _is(kind: str, means: Meaning) -> bool:
    """Whether a name says that its column gives this kind of quantity."""
    if kind != "loss":
        return kind in means.words or (kind == "gain" and means.unit == "dbi")
    if means.entry:
        return means.entry == (1, 0) and means.part in ("db", "loss")
    return means.part == "loss" and not {"return", "mismatch"} & {*means.words}


def _is_uncertainty(column: Column) -> bool:
    name = column.stated if meaning(column.stated).words else column.title
    return "uncertainty" in column.means.words or bool(_UNCERTAINTY.search(name))


def _is_coverage(column: Column) -> bool:
    return column.means.words == ("k",) or "coverage" in column.means.words


def _chosen(table: NamedTable, columns: list[Column], kind: str) -> Column:
    """The column of this kind. One that is named as another quantity is not taken."""
    found = [column for column in columns if _is(kind, column.means)]
    found = [c for c in found if meaning(c.stated).words or meaning(c.stated).entry] or found
    found = [c for c in found if "total" not in c.means.words] or found
    if not columns:
        raise VrcError(f"it has no column of numbers beside the frequency. Add the {kind}.")
    column = table.one(kind, found or columns)
    words, other = {*column.means.words}, ""
    if not found and (
        words & {"efficiency", "loss", "directivity"}
        or column.means.entry
        or (kind == "efficiency" and "gain" in words)
    ):
        other = f"is no {kind}. Give a table of the {kind}. If the heading is misleading,"
    elif "total" in words and (kind == "efficiency" or "reali" in column.title.lower()):
        other = (
            "includes the antenna's mismatch, but the value without it is needed. Divide it by "
            "1 − |S11|². If the antenna is matched, or its reflection was not measured,"
        )
    if other:
        message = f"{column.title!r:.40} {other} {table.how(f'{column.name}={kind}')}."
        raise table.text.error(table.heading_offset, message)
    return column


def _efficiency(table: NamedTable, column: Column) -> Floats:
    """Fractions from fractions, per cent or decibels."""
    in_db = unit_of(column) == "db"
    values = (
        10 ** (table.values(column, "dB").clip(max=100) / 10)
        if in_db
        else table.values(column, "1")
    )
    wrong = (values <= 0) | (values > _LARGEST_EFFICIENCY)
    fix = "Correct this row, or the heading"
    if not unit_of(column) and wrong.mean() > 0.5:
        unit = "dB" if values[wrong][0] <= 0 else "%"
        fix = f"If it is in {unit}, {table.how(f'{column.name}={unit}')}"
    table.refuse(
        wrong, f"{column.title or column.name!r:.40} is no efficiency between 0 and 1. {fix}."
    )
    return values


def _uncertainty(table: NamedTable, found: list[Column], of: Column, eta: Floats) -> Floats:
    """An efficiency's standard uncertainty, as a fraction. With no unit, it has that of `of`."""
    own = [c for c in found if c.title.startswith(of.title) or meaning(c.stated).words]
    column = table.one("uncertainty", own or found)
    u, name = table.numbers(column).real, f"{column.stated} {column.title}"
    table.refuse(~(u >= 0), f"{column.title!r:.40} is negative. Correct this row.")
    given = column.means.unit if column.stated else meaning(_EXPANDED.sub("", column.title)).unit
    if (unit := given or unit_of(of)) not in ("", "db", "%"):
        raise VrcError(
            f"{column.title!r:.40} must be a fraction, or in % or dB. Correct the heading."
        )
    if unit == "db":
        u = eta * u * np.log(10) / 10
    elif "rel" in name.lower() or (unit == "%" and unit_of(of) != "%"):
        u = eta * u / (100 if unit == "%" else 1)
    elif unit == "%":
        u = u / 100
    if factors := [c for c in table.columns if _is_coverage(c)]:
        k = table.numbers(factors[0]).real
        table.refuse(~(k >= 1), "a coverage factor k is at least 1. Correct this row.")
        return np.asarray(u / k)
    if stated := _COVERAGE.search("\n".join([name, *table.block.head[::-1]])):
        return np.asarray(u / float(stated[1].replace(",", ".")))
    if _EXPANDED.search(name):
        choices = (f"{column.name}=uncertainty:k{k}" for k in (2, 1))
        raise VrcError(
            f"{column.title!r:.40} may be an expanded uncertainty, but its coverage factor k is "
            f"not stated. To state it, {table.how(*choices)}."
        )
    return np.asarray(u)


def _decibels(table: NamedTable, column: Column, kind: str) -> Floats:
    """A gain or a loss. Analysers write a loss with the sign of a gain."""
    unit = column.means.unit or "db" * (column.means.part == "db")
    if column.means.part == "linear" and not unit and kind == "gain":
        table.refuse(
            (values := table.values(column, "1")) <= 0,
            "a linear gain is above 0. Correct this row.",
        )
        return 10 * np.log10(values)
    # The option that takes the table says that it is in decibels.
    values = table.values(
        replace(column, means=replace(column.means, unit=unit or unit_of(column) or "db")), "dB"
    )
    if kind == "gain":
        return values
    if column.means.part != "loss" and (column.means.entry or "gain" in column.means.words):
        return -values
    if np.median(values) >= 0 or meaning(column.stated).part == "loss":
        return values
    title, keep = f"{column.title or column.name!r:.40}", f"{column.name}=loss"
    if column.means.part != "loss":
        how = table.how(f"{column.name}=S21:db", keep)
        table.refuse(
            values < 0,
            f"{title} is negative, which is a gain. To state whether it is S21 or a loss, {how}.",
        )
    text = (
        f"{table.place(int((values < 0).argmax()))}: {title} is negative, as an analyser shows a "
        f"loss, so its sign was reversed. If it is an amplifier's gain, {table.how(keep)}"
    )
    note("loss-sign-guessed", text, guess="negative", of=column.title)
    return -values


def _plain(table: NamedTable, columns: list[Column]) -> Array:
    """One column of values, or two that are the parts of a complex value."""
    if len(columns) == 2 and columns[0].means.part in ("phase", "im"):
        columns = columns[::-1]
    is_pair = len(columns) > 1 and (
        columns[1].means.part in ("phase", "im") or (len(columns) == 2 and not columns[1].title)
    )
    if not columns or columns[1 + is_pair :]:
        others = ",".join(f"{column.name}=-" for column in columns[1 + is_pair :])
        advice = f"To read only the first, {table.how(others)}" if others else "Add them"
        raise VrcError(
            f"it has {counted(len(columns), 'column')} of values, where one is needed, or two "
            f"parts of a complex value. {advice}."
        )
    value, *other = (replace(column, values=table.numbers(column)) for column in columns)
    unit = unit_of(value)
    if unit in UNITS and UNITS[unit][0] in ("1", "s", "Hz"):
        value = replace(value, values=converted(value.values, unit))
    if not other:
        if unit.startswith("db") or value.means.part == "db":
            raise VrcError(f"the column {value.title!r:.40} is in dB. Give linear values.")
        return value.values
    if value.values.dtype.kind == "c" or other[0].values.dtype.kind == "c":
        raise VrcError("a column of complex numbers needs no second column. Remove one.")
    pair = meaning("re"), meaning("im")
    if other[0].means.part == "phase":
        part = value.means.part if value.means.part in MAGNITUDES else "linear"
        pair = Meaning(part=part), replace(other[0].means, quantity="", entry=None)
    return combine([replace(value, means=pair[0]), replace(other[0], means=pair[1])], AFTER_PATH)[
        None
    ]
