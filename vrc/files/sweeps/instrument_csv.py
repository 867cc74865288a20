"""Analysers' CSV exports, with the columns found by name."""

import re

import numpy as np

from vrc.core.errors import VrcError
from vrc.core.types import Complexes, Floats
from vrc.files.table import Block, blocks
from vrc.files.table import titles as cells
from vrc.files.text import Text, check_no_more_rows, is_row

from .sweep import PARAMETER, Entry, Traces, find_entry, in_hertz, name, to_complex

# The first that matches the words of a column's name says what it holds.
_PARTS = {
    "other": r"v?swr|delay|impedance|resistance|reactance",
    "re": r"re|real",
    "im": r"im|imag|imaginary",
    "rad": r"rad|radians?",
    "deg": r"deg|degrees?|ang|angle|phase|ph|arg|°",
    "db": r"db|log|logmag|mlog|logm",
    "ma": r"lin|linear|linmag|mlin|abs|u",
    "magnitude": r"mag|magnitude|amplitude",
}
_FREQUENCY = re.compile(r"fr[eé]q|frecuencia|stimulus|^\W*f(?![a-z])|^\W*[kmg]?hz\W*$", re.I)
_UNIT = re.compile(r"(?<![a-z])[kmg]?hz\b|[kmg]hz\b", re.IGNORECASE | re.ASCII)
_REMEDY = "Save it as Touchstone, or as CSV with real and imaginary parts or with dB and phase."


def read(text: Text) -> Traces:
    """The traces of a CSV file. Further blocks may hold other traces, or other segments."""
    traces, start = None, 0
    for table in blocks(text):
        if traces and not any(map(_FREQUENCY.search, table.names)):
            break
        block = _block(text, table)
        traces = _joined(text, traces, block) if traces else block
        start = table.cells.end
        rest = next(text.lines(start), (0, ""))[1]
        if any(_is(line, "BEGIN") for line in table.head) and not _is(rest, "END"):
            check_no_more_rows(text, start)
            raise VrcError(f"{text.path} has BEGIN and no END: it is cut off. Copy it again.")
        if not any(is_row(line) for _, line in text.lines(start)):
            break
    check_no_more_rows(text, start)
    assert traces
    return traces


def _is(line: str, word: str) -> bool:
    return line.strip(' \t",;').upper().startswith(word)


def _joined(text: Text, first: Traces, second: Traces) -> Traces:
    if np.array_equal(first.frequency, second.frequency):
        if not {*first.entries} & {*second.entries} and None not in second.entries:
            values = np.hstack([first.values, second.values])
            return Traces(first.frequency, values, [*first.entries, *second.entries])
    elif first.entries == second.entries:
        frequency = np.concatenate([first.frequency, second.frequency])
        return Traces(frequency, np.vstack([first.values, second.values]), first.entries)
    raise VrcError(f"{text.path} holds several sweeps. Save each in a file of its own.")


def _block(text: Text, table: Block) -> Traces:
    names, listed = _names(table)
    parts: dict[Entry | None, dict[str, Floats]] = {}
    frequencies = []
    for title, column in zip(names, table.values.T, strict=False):
        entry = find_entry(re.sub(r"(?i)(?<=re|im|db)(?=s\d)", " ", title))
        if entry is None and _FREQUENCY.search(title):
            frequencies.append(_frequency(text, table, title, column))
        elif (part := _part(title)) != "other":
            number = re.search(r"\d{1,4}", title)
            if entry is None and listed:
                index = int(number[0]) - 1 if number else 0
                entry = listed[index] if 0 <= index < len(listed) else None
            known = parts.setdefault(entry, {}).setdefault(part, column)
            if known is not column and not np.array_equal(known, column, equal_nan=True):
                raise VrcError(
                    f"{text.path}: {title!r:.40} is the second column of its kind, with other "
                    "values. Save one trace for each parameter."
                )
    if len(parts) > 1:
        parts.pop(None, None)
    if not parts or not frequencies:
        raise VrcError(
            f"{text.path}: the parameter and format are not stated. Save it as Touchstone, or "
            "head the columns as in 'Freq(Hz),S21(REAL),S21(IMAG)'."
        )
    if any(not np.array_equal(f, frequencies[0], equal_nan=True) for f in frequencies[1:]):
        raise VrcError(f"{text.path}: its traces have different frequencies. Save one channel.")
    values = [_complex(text, entry, found) for entry, found in parts.items()]
    return Traces(frequencies[0], np.stack(values, axis=1), list(parts))


def _names(table: Block) -> tuple[list[str], list[Entry | None]]:
    """The columns' names, and the traces' parameters where a line of the heading lists them."""
    names, listed = list(table.names), []
    for line in table.head:
        if re.match(r"\W*parameter\s*:", line, re.IGNORECASE):  # Anritsu
            listed = [find_entry(cell) for cell in cells(line, table.mark)[1:]]
        elif found := re.match(r"\W*data\s+(freq.*)", line, re.IGNORECASE):  # FieldFox
            names = cells(found[1], table.mark)
        elif (found := re.match(r"\W*data\s+unit\s+(.*)", line, re.IGNORECASE)) and names:
            stated = cells(found[1], table.mark)
            stated *= len(names) if len(stated) == 1 else 1
            names[1:] = [f"{title} {unit}" for title, unit in zip(names[1:], stated, strict=False)]
    return names, listed


def _part(title: str) -> str:
    title = re.sub(r"(?i)trc\d*|(?<=re|im|db)(?=s\d)", " ", title)
    words = re.findall(r"[a-z]+|°", PARAMETER.sub(" ", title).lower())
    matches = (part for part, key in _PARTS.items() if any(re.fullmatch(key, w) for w in words))
    return next(matches, "other")


def _frequency(text: Text, table: Block, title: str, column: Floats) -> Floats:
    stated = [line for line in table.head if re.match(r"(?i)\W*freq\w*\s+unit", line)]
    if unit := _UNIT.search(" ".join([title, *stated])):
        return in_hertz(column, unit[0].lower())
    if column.max() < 1e6:
        raise VrcError(
            f"{text.path}: the column {title!r:.30} has no unit, and its values are too small "
            "for hertz. Add the unit to its name, as in 'Freq(GHz)'."
        )
    return column.copy()


def _complex(text: Text, entry: Entry | None, parts: dict[str, Floats]) -> Complexes:
    label = name(entry) if entry else "the trace"
    if "re" in parts and "im" in parts:
        return to_complex(parts["re"], parts["im"], "ri")
    phase = np.degrees(parts["rad"]) if "rad" in parts else parts.get("deg")
    if phase is None:
        missing = "no phase" if parts.keys() - {"re", "im"} else "only one of its two parts"
        raise VrcError(f"{text.path}: {label} has {missing}. {_REMEDY}")
    if "magnitude" in parts:  # a linear magnitude is never negative, and a passive one in dB is
        parts.setdefault("db" if (parts["magnitude"] < 0).any() else "ma", parts["magnitude"])
    for form in ("db", "ma"):
        if form in parts:
            return to_complex(parts[form], phase, form)
    raise VrcError(f"{text.path}: {label} has no magnitude. {_REMEDY}")
