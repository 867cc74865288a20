"""The tables of numbers in a text file or a workbook, each with its heading."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

import numpy as np

from vrc.core.errors import VrcError
from vrc.core.types import Array, Floats
from vrc.files.text import (
    NUL,
    SHEET,
    Text,
    check_no_more_rows,
    is_damaged_row,
    is_row,
    separator,
)
from vrc.files.words import NUMBER, PARAMETER, is_field, meaning

from .cells import Cells, is_number, read_cells, split

_HEADING_LINES = 8
"""A heading is looked for in this many lines above the numbers."""

_LONGEST_ROW = 1024
"""A unit is looked for in this many characters of a row."""

_RULE = re.compile(r'[-–—=_+|,;"\s]+')
_DATE_OR_TIME = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}(?![\d.,])|\d\d?:\d\d")
_NO_VALUE = re.compile(r"#?n/?a|nan|none|null|err(or)?|#\S+|[-–—?*]*", re.IGNORECASE)
WITH_UNIT = re.compile(
    r"(?<![\w.])[-+]?\d+(?:[.,]\d*)?(?:e[-+]?\d+)? ?"
    r"(?:[kmgt]?hz|db[\wµ/]*|deg(?:rees?)?|°|rad|[kmuµn]?(?:w|v/m))(?![\w/])",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class NumberBlock:
    """A block of rows under its heading.

    Attributes:
        names: Each column's name, or no names at all if no line above has as many cells.
        cells: The rows.
        head: The lines between the previous block and the rows.
        start: Where those lines start.
        mark: The separator.
    """

    names: tuple[str, ...]
    cells: Cells
    head: tuple[str, ...]
    start: int
    mark: str

    @property
    def values(self) -> Floats:
        """The real numbers [row, column]. Any other cell is NaN."""
        return self.cells.values

    def column(self, index: int) -> Array:
        """One column: real numbers, complex numbers, or text."""
        return self.cells.special.get(index, self.values[:, index])


def titles(line: str, mark: str) -> list[str]:
    """The cells of a heading, without the empty ones at its end."""
    line = line.strip(" ").lstrip("!#% ").replace("\0", "")
    line = PARAMETER.sub(lambda found: re.sub(", ?", "_", found[0]), line)  # as in S[2,1]
    if mark == " ":  # a unit in brackets belongs to the name before it
        line = re.sub(r"(?<! ) +(?=[(\[])", "", line)
    found = split(line, mark)
    while found and not found[-1]:
        found.pop()
    return found


def blocks(text: Text, heading: Sequence[str] = ()) -> Iterator[NumberBlock]:
    """Every block of numbers in a file. There is at least one.

    `heading` helps to find rows that start with text in a file that has no heading of its own.
    """
    block, count = None, 0
    while following := _next_block(text, block, heading):
        text.check_blocks(count := count + 1)
        yield (block := following)
    if block is None:
        lines = list(text.lines())
        rows = [offset for offset, line in lines if NUMBER.match(line.lstrip(' "'))]
        if 2 * len(rows) > len(lines):  # otherwise the file is not a table at all
            refuse_cells(text, rows[0])
            if all(is_number(line.strip(" \t,;")) for offset, line in lines if offset >= rows[0]):
                raise VrcError(
                    f"{text.path} has one number in each line, so the frequencies or the values "
                    "are missing. Save the frequencies as a first column beside the values."
                )
        raise VrcError(
            f"{text.path} holds no table of plain numbers. Save it as Touchstone or CSV, "
            "with no units or brackets in the cells."
        )
    check_no_more_rows(text, block.cells.end)


def only_block(text: Text, heading: Sequence[str] = ()) -> NumberBlock:
    """The one table of a file. A second one is refused, because it would be lost."""
    found = blocks(text, heading)
    first, second = next(found), next(found, None)
    if second and (_key(second.names) is not None or SHEET in "".join(second.head)):
        raise text.error(second.cells.offsets[0], "a second table starts here. Keep only one.")
    if second:
        raise text.damaged(second.start)
    return first


def block_of_texts(text: Text, start: int, mark: str, keeps_spaces: bool) -> NumberBlock:
    """The table whose heading is at `start`, with every cell as text. It needs no number.

    A quoted cell may hold several lines. In a workbook, the table ends with its sheet.
    """
    end = next((offset for offset, _ in text.sheets if offset > start), len(text.data))
    if (zero := text.data.find(0, start, end)) >= 0:
        raise text.error(zero, NUL)
    lines = text.data[start:end].splitlines(keepends=True)
    starts = [*accumulate(map(len, lines), initial=start)]
    reader = csv.reader(map(bytes.decode, lines), delimiter=mark, skipinitialspace=not keeps_spaces)
    rows, offsets = [], [start]
    try:
        names = next(reader)
        if re.search(r"[\r\n]", names[-1]) and reader.line_num == len(lines):
            raise text.error(start, "a quote in the titles is not closed.")
        offsets[-1] = starts[reader.line_num]
        for row in reader:
            if any(row[len(names) :]):
                raise text.error(offsets[-1], f"{len(row)} cells under {len(names)} titles.")
            if "".join(row).strip() and not row[0].startswith("#"):
                rows.append((row + [""] * len(names))[: len(names)])
                offsets.append(0)
            offsets[-1] = starts[reader.line_num]
    except csv.Error as error:
        raise text.error(offsets[-1], f"{error}.") from None
    if rows and _is_row_of_units(rows[0]):
        # A name such as "log:time_s" is the user's own, and stays as it is.
        units = ["" if ":" in name else unit for name, unit in zip(names, rows.pop(0), strict=True)]
        names = [*_with_units(names, units)]
        del offsets[0]
    texts = np.array(rows, object).reshape(-1, len(names))
    cells = Cells(
        np.full(texts.shape, np.nan), np.array(offsets[:-1]), end, dict(enumerate(texts.T))
    )
    return NumberBlock(tuple(names), cells, (), start, mark)


def _is_row_of_units(row: Sequence[str]) -> bool:
    """Whether each cell holds only a unit, a dash, something in brackets, or nothing."""
    return all(
        re.fullmatch(r"[\W_]*|[(\[].*[)\]]|°C|m?m|s", cell.strip())
        or not (meaning(cell).words or meaning(cell).entry)
        for cell in row
    )


def refuse_cells(text: Text, offset: int) -> None:
    """Refuse the row at this offset if a cell holds a number with its unit, or has a known fault.

    Such a cell may also be a label, as in "45deg". So ask only where a number is missing.
    """
    if fault := text.known_fault(offset):
        raise text.error(offset, fault)
    row = next(text.lines(offset))[1][:_LONGEST_ROW].partition("!")[0]
    cells = split(row, mark) if (mark := separator(row)) != " " else [row]
    if found := next(filter(None, map(WITH_UNIT.search, cells)), None):
        raise text.error(
            offset,
            f"the cell {found[0]!r:.30} holds a unit. Save plain numbers, with one unit for each "
            "column, and state it in the heading, as in 'Frequency (GHz)'.",
        )


def _next_block(
    text: Text, previous: NumberBlock | None, given: Sequence[str]
) -> NumberBlock | None:
    start = previous.cells.end if previous else 0
    # Rows that start with text are recognised only by their heading, which may not be repeated.
    earlier = given or (previous.names if previous and 0 in previous.cells.special else ())
    above: list[tuple[int, str]] = []
    for offset, line in text.lines(start):
        heading, mark = _heading_of(line, [each for _, each in above[-2:]], earlier)
        if heading or is_row(line) or _starts_with_time(line):
            break
        if not _RULE.fullmatch(line):
            above.append((offset, line))
    else:
        if previous and above and earlier and _is_damaged(above[0][1], previous):
            raise text.damaged(above[0][0])
        if not previous:
            _check_first_rows(text, above)
        return None
    if previous and not above and text.known_fault(offset):
        raise text.damaged(offset)
    if not heading:
        _check_first_rows(text, [*above[-_HEADING_LINES:], (offset, line)], len(split(line, mark)))
    cells = _read_rows(text, offset, split(line, mark), mark, heading)
    head = tuple(line for _, line in above)
    lines = [line for line in head[: -_HEADING_LINES - 1 : -1] if not line.startswith(SHEET)]
    names = _names(lines, cells.values.shape[1], mark)
    if above and not names and (fault := text.known_fault(offset)):
        raise text.error(offset, fault)
    if names and cells.percent:
        names = tuple(name + " %" * (index in cells.percent) for index, name in enumerate(names))
    block = NumberBlock(names, cells, head, start, mark)
    if previous and above and _is_damaged(above[0][1], previous):
        raise text.damaged(above[0][0])
    if above and _is_damaged(above[-1][1], block):
        raise text.damaged(above[-1][0])
    return block


def _key(names: Sequence[str]) -> int | None:
    """The index of a heading's frequency column."""
    return next((i for i, name in enumerate(names) if meaning(name).quantity == "frequency"), None)


def _check_first_rows(text: Text, lines: Sequence[tuple[int, str]], width: int = 0) -> None:
    """Refuse a first row with no frequency, which would hide its heading from the rows below."""
    for (_, heading), (offset, line) in pairwise(lines):
        mark = separator(heading)
        names, cells = titles(heading, mark), split(line, mark)
        key = _key(names)
        if key is None or mark == " " or line.lstrip()[0] in "!%#" or _key(cells) is not None:
            continue
        is_like_a_row = 2 < len(names) <= len(cells) == (width or len(cells))
        if (
            is_like_a_row
            and not is_number(cells[key])
            and 2 * sum(bool(re.match(r"-?\d", c)) for c in cells) >= len(names)
        ):
            refuse_cells(text, offset)
            raise text.error(
                offset, f"{names[key]!r:.40} has no number. Correct or remove this row."
            )


def _heading_of(
    line: str, above: Sequence[str], earlier: Sequence[str]
) -> tuple[Sequence[str], str]:
    """The heading under which this line is a row, if there is one, and the line's separator."""
    usual = separator(line)
    if not re.search(r"\d", line) or line.lstrip(' "')[:1] in ("!", "#", "%"):
        return (), usual
    for mark in dict.fromkeys((usual, "\t", *(m for m in ",;" if m in "".join(above[-1:])))):
        row = split(line, mark)
        numeric = [*map(is_number, row)]
        upper, own = (titles(each, mark) for each in ["", "", *above][-2:])
        if own[:1] == ["X_Value"] and any(numeric):  # LabVIEW
            return own, mark
        for names in (upper * _is_row_of_units(own), own, earlier):
            key = _key(names)
            if key is None or len(row) <= key or not numeric[key] or names[0].startswith("X_"):
                continue
            # Settings such as "Sweep type,Frequency" and "Points,201" are not a table.
            fits = len(names) > 1 and not any(row[len(names) :]) and mark in line
            if fits and (numeric[0] or (sum(numeric) > 1 and len(row) >= len(names))):
                return names, mark
    return (), usual


def _starts_with_time(line: str) -> bool:
    row = split(line, separator(line))
    return bool(_DATE_OR_TIME.match(row[0])) and len(row) > 2 and all(map(is_number, row[1:]))


def _read_rows(text: Text, start: int, row: list[str], mark: str, heading: Sequence[str]) -> Cells:
    """By the fast scanner if the first row holds only plain numbers, and otherwise cell by cell."""
    filled = [index for index, cell in enumerate(row) if cell]
    texts = {index for index in filled if not is_number(row[index])}
    texts |= {i for i, name in enumerate(heading) if meaning(name).quantity in ("load", "file")}
    numbers = [index for index in filled if is_number(row[index])]
    plain = all(NUMBER.fullmatch(row[index]) for index in numbers)
    # The scanner takes several tabs as one, which is wrong if a cell under a name is empty.
    shifted = mark == "\t" and len(filled) <= filled[-1] and len(filled) < sum(map(bool, heading))
    if not numbers or (plain and 0 not in texts and not (heading and (texts or shifted))):
        rows = text.rows(start, mark)
        if not len(rows.counts):
            raise text.damaged(start)
        width = int(rows.counts[np.bincount(rows.counts)[rows.counts].argmax()])  # the most usual
        odd = np.flatnonzero(rows.counts != width)
        if not len(odd):
            return Cells(rows.values.reshape(-1, width), rows.offsets, rows.end)
        if not heading or mark == " ":
            if odd[0] == len(rows.counts) - 1 and rows.counts[-1] < width:
                raise text.incomplete(rows.offsets[-1])
            count = rows.counts[odd[0]]
            message = f"{count} values, where other rows have {width}. Correct this row."
            raise text.error(rows.offsets[odd[0]], message)
    key = _key(heading)
    width = max(len(heading), filled[-1] + 1)
    labels = {i for i, name in enumerate(heading) if is_field(meaning(name).quantity)} & texts
    cells = read_cells(text, start, mark, key if key in numbers else numbers[0], width, texts)
    # A column of numbers with text in its first cell is still a column of numbers.
    mixed = {index for index in texts - labels if not np.isnan(cells.values[:, index]).all()}
    return replace(cells, special={k: v for k, v in cells.special.items() if k not in mixed})


def _is_damaged(line: str, block: NumberBlock) -> bool:
    """Whether a line beside a block is one of its rows with a bad cell, and not a title."""
    row = titles(line, block.mark)
    if len(row) != block.values.shape[1] or _key(row) is not None or re.match(r"\W*[!%]", line):
        return False
    numeric = [*map(is_number, row)]
    if line.lstrip(' "').startswith("#") and not re.match(r'[ "]*#[A-Z/0]{3}', line):
        return False
    missing = all(number or _NO_VALUE.fullmatch(c) for number, c in zip(numeric, row, strict=True))
    has_labels = 0 in block.cells.special and len(row) > 2
    like_a_row = numeric[0] or row[0][:1].isdigit() or missing or has_labels
    return is_damaged_row(line) or (any(numeric) and like_a_row)


def _names(lines: list[str], width: int, mark: str) -> tuple[str, ...]:
    """The nearest line that fits the columns, joined to its names if it is a row of units."""
    found = [names for line in lines if (names := _fitting(line, width, mark))]
    if not found and lines and mark != " " and len(nearest := titles(lines[0], mark)) > width:
        # The last columns may be empty.
        found = [nearest[:width]] if mark != "\t" or _key(nearest) is not None else []
    if lines and (nearest := titles(lines[0], mark))[:1] == ["X_Value"]:
        return tuple((nearest + [""] * width)[:width])
    units = titles(lines[0], mark) if lines and mark != " " else []
    if found and len(units) < width and _is_row_of_units(units):  # the last ones have no unit
        found.insert(0, units + [""] * (width - len(units)))
    if len(found) > 1 and (
        not ((first := meaning(found[0][0])).words or first.entry) or _is_row_of_units(found[0])
    ):
        return _with_units(found[1], found[0])
    return tuple(found[0]) if found else ()


def _with_units(names: Sequence[str], units: Sequence[str]) -> tuple[str, ...]:
    pairs = zip(names, units, strict=True)
    return tuple(
        f"{name} {unit}" if re.search(r"[\w%°]", unit) and unit.strip("()[]") != "1" else name
        for name, unit in pairs
    )


def _fitting(line: str, width: int, mark: str) -> list[str] | None:
    names = titles(line, mark)
    options = [names]
    if mark.isspace():  # names in aligned columns may contain spaces, as in "S21 Real"
        bare = line.lstrip("!#% ").strip()
        options = [[name for name in names if name], names, re.split(r"\s{2,}|\t", bare)]
        options.append(re.split(r" (?=[sS]\d\d)", bare))
    return next((option for option in options if len(option) == width), None)
