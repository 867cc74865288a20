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
from vrc.files.patterns.solvers import solver_of
from vrc.files.summary import counted
from vrc.files.sweeps import reader
from vrc.files.text import Text
from vrc.files.words import UNITS, Meaning, converted, find_entry, meaning

from .blocks import only_block, refuse_cells
from .columns import AFTER_PATH, SKIP, Column, frequencies, has_numbers
from .named import NamedTable, open_table
from .parts import MAGNITUDES, combine, magnitude, with_part

_LARGEST_EFFICIENCY = 1.2
"""A measured efficiency can be a little above 1."""

_NO_CURVE = ("time", "point", "frequency")
_UNCERTAINTY = re.compile(r"(?:^|[\s_])u[c\d]*(?![a-z])|±", re.IGNORECASE)
_STANDARD = re.compile(r"(?<![A-Za-z])uc?(?![A-Za-z\d])|(?i:standard|std)")
_EXPANDED = re.compile(r"(?<![A-Za-z])U(?![A-Za-z])|(?i:expanded)|9\d(?:\.\d+)? ?%")
_FACTOR = r"([1-3](?:\.\d+|,\d\d?(?![\d,]))?)(?!\d)"
_K_IN_NAME = re.compile(rf"(?<![^\W_])k ?=? ?{_FACTOR}", re.IGNORECASE)
_K_IN_TEXT = re.compile(rf"(?:(?<![^\W_])k ?=|(?i:coverage factor)[ k=:,;\t]*) ?{_FACTOR}")


def read_curve(
    path: Path, option: str | None, kind: str, with_u: bool
) -> tuple[Floats, Array, Floats | None]:
    """Rising frequencies in hertz, the value at each, and its standard uncertainty if stated.

    `option` is what follows the path after #. For `kind`, see `vrc.core.curves.sample`.
    """
    total, kind = kind == "total", "efficiency" if kind == "total" else kind
    if formats.is_arrays(path, formats.first_bytes(path)) or reader.format_of(
        text := Text.read(path)
    ):
        return _of_sweep(path, option, kind)
    if solver_of(text):
        raise VrcError(
            f"{path} is a far field, not a curve. In a scenario, give it as geometry.pattern and "
            "leave efficiency out."
        )
    block = only_block(text)
    # An analyser's export names its S-parameter above the numbers.
    if any(map(find_entry, block.head[-2:])) and not (
        kind and (option or any(_is(kind, meaning(name)) for name in block.names))
    ):
        return _of_sweep(path, option, kind)
    refuse_cells(text, block.cells.offsets[0])  # such a column would be left out as text
    check_size(path, points=len(block.values))
    with open_table(text, option, AFTER_PATH, block, _first_as_frequency) as table:
        frequency, u = table.take({"frequency": "Hz"})["frequency"], None
        # A column that is named as wanted counts even if it holds text, so no other replaces it.
        columns = [c for c in table.columns if c.means is not SKIP and not _is_coverage(c)]
        columns = [c for c in columns if _is_filled(c) or _is(kind, c.means)]
        columns = [c for c in columns if c.means.quantity not in _NO_CURVE] or columns
        errors = [column for column in columns if _is_uncertainty(column) and len(columns) > 1]
        columns = [column for column in columns if column not in errors]
        if kind == "efficiency":
            values = _efficiency(table, column := _chosen(table, columns, kind, total))
            if with_u and (own := [c for c in errors if _belongs(c, column, columns)]):
                u = _uncertainty(table, own, column, values)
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


def _first_as_frequency(columns: list[Column]) -> list[Column]:
    if frequencies(columns):
        return columns
    first = next((c for c in columns if _is_filled(c) and not c.means.quantity), columns[0])
    as_frequency = replace(first, means=Meaning("frequency", unit=first.means.unit))
    return [as_frequency if column is first else column for column in columns]


def _is_filled(column: Column) -> bool:
    if column.values.dtype == object:
        return _is_uncertainty(column)
    return not np.isnan(column.values).all()


def _is(kind: str, means: Meaning) -> bool:
    """Whether a name says that its column gives this kind of quantity."""
    if kind != "loss":
        return kind in means.words or (kind == "gain" and means.unit == "dbi")
    if means.entry:
        return means.entry == (1, 0) and means.part in ("", *MAGNITUDES)
    return means.part == "loss" and not {"return", "mismatch"} & {*means.words}


def _is_uncertainty(column: Column) -> bool:
    name = column.stated if meaning(column.stated).words else column.title
    return "uncertainty" in column.means.words or bool(_UNCERTAINTY.search(name))


def _is_coverage(column: Column) -> bool:
    return column.means.words == ("k",) or "coverage" in column.means.words


def _belongs(error: Column, of: Column, columns: list[Column]) -> bool:
    """An uncertainty is that of the quantity which it names, or else of the column before it."""
    if named := {"efficiency", "total", "gain", "loss"} & {*error.means.words}:
        return named <= {"efficiency", *meaning(of.title).words}
    before = [column for column in columns if column.number < error.number]
    return bool(meaning(error.stated).words) or (before or columns)[-1] is of


def _chosen(table: NamedTable, columns: list[Column], kind: str, total: bool = False) -> Column:
    """The column of this kind. One that is named as another quantity is not taken."""
    found = [column for column in columns if _is(kind, column.means)]
    found = [c for c in found if meaning(c.stated).words or meaning(c.stated).entry] or found
    found = [c for c in found if ("total" in c.means.words) == total] or found
    if not columns:
        raise VrcError(f"it has no column of numbers beside the frequency. Add the {kind}.")
    # An imaginary part may follow a real value, if it is zero.
    column = table.one(kind, found or columns[:1] + [c for c in columns[1:] if has_numbers(c)])
    words, other = {*column.means.words}, ""
    if not found and (
        words & {"efficiency", "loss", "directivity", "derived", "factor"}
        or column.means.entry
        or (kind == "efficiency" and "gain" in words)
    ):
        other = f"is no {kind}. Give a table of the {kind}. If the heading is misleading,"
    elif total:
        radiation = "total" not in words and "rad" in column.title.lower() and not column.stated
        other = "is a radiation efficiency, and not a total one. If that is meant," * radiation
    elif "total" in words and (kind == "efficiency" or "reali" in column.title.lower()):
        other = (
            "includes the antenna's mismatch, but the value without it is needed. Divide it by "
            "1 − |S11|². If the antenna is matched, or its reflection was not measured,"
        )
    if other:
        message = f"{column.shown} {other} {table.how(f'{column.name}={kind}')}."
        raise table.text.error(table.heading_offset, message)
    return column


def _efficiency(table: NamedTable, column: Column) -> Floats:
    """Fractions from fractions, per cent or decibels."""
    unit, fix = column.means.unit, "Correct this row, or the heading"
    values = table.values(column, "dB" if unit == "db" else "1")
    if unit == "db":
        text = "is above 0 dB, which is over 100 %. If it is a loss, give it a minus sign"
        table.refuse((values > 0) & (np.median(values) > 0), f"{column.shown} {text}.")
        values = 10 ** (values.clip(max=100) / 10)
    wrong = (values <= 0) | (values > _LARGEST_EFFICIENCY)
    if not unit and wrong.mean() > 0.5:
        unit = "dB" if values[wrong][0] <= 0 else "%"
        fix = f"If it is in {unit}, {table.how(f'{column.name}={unit}')}"
    table.refuse(wrong, f"{column.shown} is no efficiency between 0 and 1. {fix}.")
    return values


def _uncertainty(table: NamedTable, found: list[Column], of: Column, eta: Floats) -> Floats:
    """An efficiency's standard uncertainty, as a fraction. With no unit, it has that of `of`."""
    column = table.one("uncertainty", [c for c in found if meaning(c.stated).words] or found)
    u, name = table.numbers(column).real, f"{column.stated} {column.title}"
    table.refuse(~(u >= 0), f"{column.shown} is negative. Correct this row.")
    given = meaning(column.stated).unit or meaning(_EXPANDED.sub("", column.title)).unit
    if (unit := given or of.means.unit) not in ("", "db", "%"):
        raise VrcError(f"{column.shown} must be a fraction, or in % or dB. Correct the heading.")
    is_relative = unit == "db" or "rel" in name.lower() or unit == "%" != of.means.unit
    u = u * {"db": np.log(10) / 10, "%": 0.01}.get(unit, 1) * (eta if is_relative else 1)
    return np.asarray(u / _coverage_factor(table, column, name))


def _coverage_factor(table: NamedTable, column: Column, name: str) -> Floats | float:
    """From the uncertainty's own name, or a column k, or a line above or below the table."""
    stated, expanded = _K_IN_NAME.search(name), _EXPANDED.search(name)
    if not stated and not expanded and _STANDARD.search(name):
        return 1
    if not stated and (factors := [c for c in table.columns if _is_coverage(c)]):
        k = table.numbers(factors[0]).real
        table.refuse(~(k >= 1), "a coverage factor k is at least 1. Correct this row.")
        return k
    below = (line for _, line in table.text.lines(table.block.cells.end))
    lines = [x for x in (*table.block.head, *below) if not column.title or column.title not in x]
    if stated := stated or _K_IN_TEXT.search("\n".join(lines)):
        return float(stated[1].replace(",", "."))
    how = table.how(*(f"{column.name}=uncertainty:k{k}" for k in (2, 1)))
    text = f"{column.shown} has no coverage factor k"
    if expanded:
        raise VrcError(f"{text}, and may be an expanded uncertainty. To state k, {how}.")
    text += f", and was read as a standard uncertainty. To state k, {how}"
    note("unit-assumed", text, column=column.title, unit="k=1")
    return 1


def _decibels(table: NamedTable, column: Column, kind: str) -> Floats:
    """A gain or a loss. Analysers write a loss with the sign of a gain."""
    means, title = column.means, column.shown
    if means.entry and means.part != "loss":
        size, form = magnitude(replace(with_part(column), values=table.numbers(column)), AFTER_PATH)
        return -size if form == "db" else -20 * np.log10(size.clip(1e-300))
    if "linear" in means.words and not means.unit:
        if kind == "loss":
            raise VrcError(f"{title} is not in dB. Save the loss in dB.")
        table.refuse((values := table.values(column, "1")) <= 0, f"{title} must be above 0.")
        return 10 * np.log10(values)
    # The option that takes the table says that it is in decibels.
    values = table.values(replace(column, means=replace(means, unit=means.unit or "db")), "dB")
    if kind == "loss" and means.part != "loss" and "gain" in means.words:
        return -values
    if kind == "gain" or np.median(values) >= 0 or meaning(column.stated).part == "loss":
        return values
    keep = f"{column.name}=loss"
    if means.part != "loss":
        how = f"To state whether it is S21 or a loss, {table.how(f'{column.name}=S21:db', keep)}"
        table.refuse(values < 0, f"{title} is negative, which is a gain. {how}.")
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
    unit = value.means.unit
    if unit in UNITS and UNITS[unit][0] in ("1", "s", "Hz"):
        value = replace(value, values=converted(value.values, unit))
    if not other:
        if unit.startswith("db") or value.means.part == "db":
            raise VrcError(f"the column {value.shown} is in dB. Give linear values.")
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
