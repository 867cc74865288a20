"""Sweeps from tables: analysers' CSV and .prn exports, LabVIEW files and workbooks."""

from dataclasses import replace
from functools import partial

import numpy as np

from vrc.core.errors import VrcError, naming
from vrc.core.notices import note, warn
from vrc.core.types import Floats, Ints
from vrc.files.hints import Hints
from vrc.files.parameters import parameter_name
from vrc.files.tables.blocks import NumberBlock, blocks, refuse_cells
from vrc.files.tables.columns import (
    EXAMPLE,
    Column,
    as_heading,
    frequencies,
    has_numbers,
    in_hertz,
    matching,
    note_skipped,
    option_items,
    remedy,
    side_by_side,
    stated_meaning,
    with_option,
)
from vrc.files.tables.headings import by_title, described
from vrc.files.tables.parts import MAGNITUDES, PARTS, preferred, with_part
from vrc.files.text import Text, check_no_more_rows
from vrc.files.words import Meaning, is_field, meaning

from . import several
from .sweep import TIME_DOMAIN, Traces

_SECOND_PARTS = ("phase", "im")


def read(text: Text, hints: Hints) -> list[Traces]:
    """The sweeps in a file's tables. Further blocks may hold other traces, segments or sweeps."""
    hints.refuse(text.path, "variables")
    pieces: list[Traces] = []
    runs = _runs(text, hints)
    usable = [run for run in runs if frequencies(run[0][1])] or runs[:1]
    for run in usable:
        _check_cells(text, *run[0])
        columns = [
            replace(same[0], values=np.concatenate([column.values for column in same]))
            for same in zip(*(columns for _, columns in run), strict=True)
        ]
        offsets = np.concatenate([block.cells.offsets for block, _ in run])
        pieces += sweeps_of(text, columns, offsets, run[0][0].start, hints.columns)
    if len(usable) < len(runs):
        count = len(runs) - len(usable)
        warn("skipped-tables", f"skipped {count} table(s) with no frequency column", count=count)
    with naming(text.path):
        return several.merged(pieces)


def _runs(text: Text, hints: Hints) -> list[list[tuple[NumberBlock, list[Column]]]]:
    """The blocks with their columns. Neighbours with the same columns form one run."""
    runs: list[list[tuple[NumberBlock, list[Column]]]] = []
    for block in blocks(text, as_heading(hints.columns)):
        _check_end(text, block)
        columns = by_title(block, described(block))
        if runs and not frequencies(columns) and _continues(text, block, *runs[-1][0]):
            columns = by_title(block, described(replace(block, names=runs[-1][0][0].names)))
        with naming(text.path):
            columns = with_hints(columns, hints)
        if not runs or [c.means for c in columns] != [c.means for c in runs[-1][0][1]]:
            runs.append([])
        runs[-1].append((block, columns))
    return runs


def _check_end(text: Text, block: NumberBlock) -> None:
    def starts(line: str, word: str) -> bool:
        return line.strip(' \t",;').upper().startswith(word)

    below = next(text.lines(block.cells.end), (0, ""))[1]
    if any(starts(line, "BEGIN") for line in block.head) and not starts(below, "END"):
        check_no_more_rows(text, block.cells.end)
        raise text.no_end()


def _check_cells(text: Text, block: NumberBlock, columns: list[Column]) -> None:
    """A unit in the cells makes a column text, or counts as a further column without a number."""
    needed = [c for c in map(with_part, columns) if not c.means.quantity and c.means.part in PARTS]
    if found := frequencies(columns):
        needed += found
    elif block.head and not block.names:  # the heading has fewer cells than the rows
        needed = columns
    for column in needed:
        empty = np.ones(1, bool) if column.values.dtype == object else np.isnan(column.values)
        if empty.any():
            refuse_cells(text, block.cells.offsets[empty.argmax()])


def _continues(text: Text, block: NumberBlock, first: NumberBlock, columns: list[Column]) -> bool:
    """Whether a block with no heading is the next sweep. If it starts elsewhere, a row is bad."""
    if block.values.shape[1] != first.values.shape[1] or not (found := frequencies(columns)):
        return False
    index = found[0].number - 1
    if block.values[0, index] == first.values[0, index]:
        return True
    if text.sheet(block.cells.offsets[0]) == text.sheet(first.cells.offsets[0]):
        raise text.damaged(block.start)
    return False


def with_hints(columns: list[Column], hints: Hints) -> list[Column]:
    """The columns as the option `columns` describes them, and as the file's name does."""
    listed = option_items(hints.columns) if hints.columns else []
    changes, listed = [x for x in listed if "=" in x], [x for x in listed if "=" not in x]
    if listed:
        columns = with_option(columns, _for_this_file(listed, hints), "columns")
    elif hints.part:
        columns = _with_part_of_name(columns, hints)
    if changes:
        columns = [with_part(column) for column in columns]
    if hints.part or hints.entry:  # then a name may be in another file
        changes = [x for x in changes if matching(columns, x.rpartition("=")[0].strip())]
    return with_option(columns, changes, "columns")


def _with_part_of_name(columns: list[Column], hints: Hints) -> list[Column]:
    """A word such as "phase" in the file's name says what a column of plain values is."""
    part = meaning(hints.part)
    for index, column in enumerate(columns):
        means = column.means
        unsaid = not means.quantity and not means.part and (means.entry or index == 1)
        if part.part and (unsaid or (means.part == "magnitude" and part.part in MAGNITUDES)):
            columns[index] = replace(column, means=Meaning("", means.entry, part.part, part.unit))
    return columns


def _for_this_file(listed: list[str], hints: Hints) -> list[str]:
    """Where a sweep has several files, the items that describe this one."""
    means = {item: stated_meaning(item, "columns") for item in listed if item[:1] not in ".…"}
    traces = [item for item in means if not means[item].quantity]
    mine = [item for item in traces if means[item].entry == hints.entry] if hints.entry else []
    mine = mine or traces
    if hints.part:
        part = meaning(hints.part).part
        if part:
            second = part in _SECOND_PARTS
        else:  # the files in natural order have the items from left to right
            second = hints.second != (bool(mine) and means[mine[0]].part in _SECOND_PARTS)
        mine = [item for item in mine if (means[item].part in _SECOND_PARTS) == second]
    return [item for item in listed if item in mine or item not in traces]


def sweeps_of(
    text: Text, columns: list[Column], offsets: Ints, start: int, option: str | None = None
) -> list[Traces]:
    """The sweeps of one table, which may be long, wide or both."""
    with naming(text.path):
        frequency = _frequency(columns, option)
        columns = _separate_angle_from_phase([*map(with_part, columns)], frequency)
        fields = [c for c in columns if is_field(c.means.quantity) and c.means.quantity != "part"]
        traces = _trace_columns(columns)
    used = {column.number for column in (*frequencies(columns), *fields, *traces)}
    note_skipped([c for c in columns if c.number not in used and has_numbers(c)])
    whole = Traces.of_columns(frequency, traces)
    sweeps = several.split(whole, text, offsets, start, fields)
    return [
        replace(
            sweep, columns=tuple(sweep.columns[i] for i in group), labels={**sweep.labels, **labels}
        )
        for labels, group in side_by_side(traces)
        for sweep in sweeps
    ]


def _frequency(columns: list[Column], option: str | None) -> Floats:
    how = partial(remedy, "columns", given=option)
    found = [in_hertz(column, how) for column in frequencies(columns)]
    if not found and columns[0].means.quantity == "time" and columns[0].values.dtype.kind == "f":
        raise VrcError(TIME_DOMAIN)
    if not found:
        raise _not_stated(columns)
    found.sort(key=lambda f: np.isfinite(f).all())  # a bad cell is reported later, with its row
    if np.isfinite(found[0]).all() and any(not np.array_equal(f, found[0]) for f in found[1:]):
        raise VrcError("its traces have different frequencies. Save each channel in its own file.")
    return found[0]


def _not_stated(columns: list[Column]) -> VrcError:
    if any(column.stated for column in columns):
        return VrcError(f"`columns=...` needs the frequency and a parameter, as in {EXAMPLE}.")
    return VrcError(
        "the parameter and format are not stated. Name the columns from left to "
        f'right, as in `columns="frequency:Hz,S21:re,S21:im"` or {EXAMPLE}.'
    )


def _separate_angle_from_phase(columns: list[Column], frequency: Floats) -> list[Column]:
    """A field such as the angle has one value for each sweep. Any other "Angle" is a phase."""
    sweeps = -(-len(frequency) // len(np.unique(frequency)))
    restarts = np.count_nonzero(np.diff(frequency) < 0)
    has_phase = any(
        c.means.part in (*_SECOND_PARTS, "complex") and not c.means.quantity for c in columns
    )
    result = list(columns)
    for index, column in enumerate(columns):
        means, values = column.means, column.values
        if not is_field(means.quantity) or column.stated:
            continue
        changes = np.count_nonzero(values[1:] != values[:-1])
        per_sweep = changes <= restarts or len({*values[values == values].tolist()}) <= sweeps
        after_magnitude = index > 0 and with_part(columns[index - 1]).means.part in MAGNITUDES
        if (
            means.words == ("angle",)
            and after_magnitude
            and not (per_sweep and (changes or has_phase))
        ):
            result[index] = replace(column, means=Meaning("", None, "phase", means.unit))
        elif not per_sweep:
            result[index] = replace(column, means=Meaning())
    return result


def _trace_columns(columns: list[Column]) -> list[Column]:
    """The columns that hold parts of S-parameters. A bare "Phase" belongs to its neighbour."""
    found = [c for c in columns if not c.means.quantity and c.means.part in PARTS]
    for column in found:
        if column.values.dtype == object and (column.means.entry or not column.means.other_words):
            raise VrcError(
                f"the column {column.title!r:.40} holds text such as {column.values[0]!r:.30}. "
                "Save plain numbers, with no units or brackets in the cells."
            )
    found = [column for column in found if column.values.dtype != object]
    if not found:
        raise _not_stated(columns)
    own = [_entry_of_loss(column) for column in found]
    entry = next((column.means.entry for column in own if column.means.entry), None)
    if entry is None:
        return preferred(own)
    traces = []
    for column in own:
        if column.means.entry:
            entry = column.means.entry
            traces.append(column)
        elif {*column.means.other_words} <= {"unwrapped"}:
            traces.append(replace(column, means=replace(column.means, entry=entry)))
            if not column.stated:
                _note_entry(traces[-1])
    return preferred(traces)


def _entry_of_loss(column: Column) -> Column:
    means = column.means
    entry = (0, 0) if "return" in means.words else (1, 0) if "insertion" in means.words else None
    if means.entry or entry is None:
        return column
    _note_entry(column := replace(column, means=replace(means, entry=entry)))
    return column


def _note_entry(column: Column) -> None:
    name = parameter_name(column.means.entry or (0, 0))
    note(
        "column-parameter-guessed",
        f"the column {column.title!r:.40} names no parameter and was read as part of {name}. "
        f"If that is wrong, name all columns, as in {EXAMPLE}",
        column=column.title,
        parameter=name,
    )
