"""Sweeps from tables: analysers' CSV and .prn exports, LabVIEW files and workbooks."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from vrc.core.errors import VrcError, naming
from vrc.core.notices import note, warn
from vrc.core.types import Floats, Ints
from vrc.files.hints import Hints
from vrc.files.parameters import parameter_name
from vrc.files.summary import some
from vrc.files.tables.blocks import NumberBlock, blocks, has_no_number, refuse_units
from vrc.files.tables.columns import (
    EXAMPLE,
    Column,
    check_names,
    corrected,
    from_left_to_right,
    in_hertz,
    option_items,
    stated_meaning,
)
from vrc.files.tables.headings import described
from vrc.files.tables.parts import MAGNITUDES, PARTS, preferred, with_part
from vrc.files.text import Text, check_no_more_rows
from vrc.files.words import PARAMETER, Meaning, is_field, meaning, stated_fields

from . import several
from .sweep import TIME_DOMAIN, Traces

_SECOND_PARTS = ("phase", "im")


def read(text: Text, hints: Hints) -> list[Traces]:
    """The sweeps in a file's tables. Further blocks may hold other traces, segments or sweeps."""
    hints.refuse(text.path, "variables")
    pieces: list[Traces] = []
    runs = _runs(text, hints)
    usable = [run for run in runs if _frequencies(run[0][1])] or runs[:1]
    for run in usable:
        _check_cells(text, *run[0])
        columns = [
            replace(same[0], values=np.concatenate([column.values for column in same]))
            for same in zip(*(columns for _, columns in run), strict=True)
        ]
        offsets = np.concatenate([block.cells.offsets for block, _ in run])
        pieces += sweeps_of(text, columns, offsets, run[0][0].start)
    if len(usable) < len(runs):
        count = len(runs) - len(usable)
        warn("skipped-tables", f"skipped {count} table(s) with no frequency column", count=count)
    with naming(text.path):
        return several.merged(pieces)


def _runs(text: Text, hints: Hints) -> list[list[tuple[NumberBlock, list[Column]]]]:
    """The blocks with their columns. Neighbours with the same columns form one run."""
    runs: list[list[tuple[NumberBlock, list[Column]]]] = []
    listed = [item for item in option_items(hints.columns or "") if "=" not in item]
    for block in blocks(text, listed if listed and is_field(meaning(listed[0]).quantity) else ()):
        _check_end(text, block)
        columns = described(block)
        if runs and not _frequencies(columns) and _continues(text, block, *runs[-1][0]):
            columns = described(replace(block, names=runs[-1][0][0].names))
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
    if frequencies := _frequencies(columns):
        needed += frequencies
    elif block.head and not block.names:  # the heading has fewer cells than the rows
        needed = columns
    if any(has_no_number(column.values) for column in needed):
        refuse_units(text, block.cells.offsets[0])


def _continues(text: Text, block: NumberBlock, first: NumberBlock, columns: list[Column]) -> bool:
    """Whether a block with no heading is the next sweep. If it starts elsewhere, a row is bad."""
    if block.values.shape[1] != first.values.shape[1] or not (found := _frequencies(columns)):
        return False
    index = columns.index(found[0])
    if block.values[0, index] == first.values[0, index]:
        return True
    if text.sheet(block.cells.offsets[0]) == text.sheet(first.cells.offsets[0]):
        raise text.damaged(block.start)
    return False


def _frequencies(columns: Sequence[Column]) -> list[Column]:
    """The frequency columns. Next to a plain one, "IF frequency" and its like do not count."""
    found = [column for column in columns if column.means.quantity == "frequency"]
    return [c for c in found if {*c.means.other_words} <= {"frequency"}] or found


def with_hints(columns: list[Column], hints: Hints) -> list[Column]:
    """The columns as the option `columns` describes them, and as the file's name does."""
    listed = option_items(hints.columns) if hints.columns else []
    changes, listed = [x for x in listed if "=" in x], [x for x in listed if "=" not in x]
    if listed:
        columns = from_left_to_right(columns, _for_this_file(listed, hints))
    elif hints.part:
        columns = _with_part_of_name(columns, hints)
    if changes:
        columns = [with_part(column) for column in columns]
        if not hints.part and not hints.entry:  # otherwise the name may be in another file
            check_names(columns, changes, "columns")
    return corrected(columns, changes, "columns")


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


def sweeps_of(text: Text, columns: list[Column], offsets: Ints, start: int) -> list[Traces]:
    """The sweeps of one table, which may be long, wide or both."""
    with naming(text.path):
        frequency = _frequency(columns)
        columns = _separate_angle_from_phase([*map(with_part, columns)], frequency)
        fields = [c for c in columns if is_field(c.means.quantity) and c.means.quantity != "part"]
        traces = _trace_columns(columns)
    _note_skipped([c for c in columns if not any(c.values is used.values for used in traces)])
    whole = Traces.of_columns(frequency, traces)
    sweeps = several.split(whole, text, offsets, start, fields)
    return [
        replace(
            sweep, columns=tuple(sweep.columns[i] for i in group), labels={**sweep.labels, **labels}
        )
        for labels, group in _wide(traces)
        for sweep in sweeps
    ]


def _frequency(columns: list[Column]) -> Floats:
    found = [in_hertz(column, "columns") for column in _frequencies(columns)]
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


def _note_skipped(columns: list[Column]) -> None:
    """Columns that are known not to be data, such as VSWR or the time, need no note."""
    titles = [
        column.title or "(no name)"
        for column in columns
        if not column.means.quantity
        and column.means.part != "derived"
        and column.values.dtype != object
        and np.nan_to_num(column.values).any()
    ]
    if titles:
        note("skipped-columns", f"skipped the column(s) {some(titles)}", columns=titles[:100])


def _wide(traces: list[Column]) -> Iterator[tuple[dict[str, str], list[int]]]:
    """Each sweep's labels and column indices, where a table repeats its traces side by side."""
    kinds = [(c.means.entry, c.means.part, c.means.other_words) for c in traces]
    counts = Counter(kinds)
    titles = [PARAMETER.sub(" ", column.title) for column in traces]
    numbers = [tuple(re.findall(r"\d+", re.sub(r"(?i)trc\d+", "", title))) for title in titles]
    if len({*counts.values()}) > 1 or counts[kinds[0]] == 1:
        yield {}, list(range(len(traces)))
        return
    # The n-th column of each kind belongs to the n-th sweep, unless numbers in the names pair them.
    numbered = len({*zip(kinds, numbers, strict=True)}) == len(kinds) and (
        len({*numbers}) == counts[kinds[0]]
    )
    groups, seen = defaultdict[object, list[int]](list), Counter[object]()
    for index, kind in enumerate(kinds):
        seen[kind] += 1
        groups[numbers[index] if numbered else seen[kind]].append(index)
    for group in groups.values():
        # "S21_angle_1" is a phase, so a field counts only if all columns of the sweep state it.
        first, *others = (stated_fields(titles[index]).items() for index in group)
        labels = {
            field: label for field, label in first if all((field, label) in o for o in others)
        }
        if not labels and numbered and len(numbers[group[0]]) == 1:
            labels = {"sweep": numbers[group[0]][0]}
        yield labels, group
