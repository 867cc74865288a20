"""Touchstone 1 and 2, with any number of ports."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from vrc.core.errors import VrcError, naming
from vrc.core.limits import MAX_PORTS, check_size
from vrc.core.notices import note, warn
from vrc.core.types import Array, Complexes, Floats, Ints
from vrc.files.hints import Hints
from vrc.files.parameters import Entry, parameter_name
from vrc.files.scanner import Rows
from vrc.files.tables.columns import Column
from vrc.files.tables.parts import looks_like_radians, to_complex
from vrc.files.text import Text, check_no_more_rows, is_damaged_row, is_row, separator
from vrc.files.words import converted, find_entry, meaning

from . import several, tabular
from .option_line import OptionLine, bare, is_option_line, read_ohms, read_options, words
from .port_impedance import reference_impedances
from .sweep import Traces

SUFFIX = re.compile(r"\.(?:s(\d{1,4})p|snp|ts)", re.IGNORECASE | re.ASCII)
_MIN_POINTS_TO_DOUBT = 5
_KEYWORD = re.compile(r"\[([^\]]*)\](.*)")


@dataclass
class _Head:
    """What stands above the data."""

    options: OptionLine | None = None
    keywords: dict[str, list[str]] = field(default_factory=dict)
    comments: list[str] = field(default_factory=list)
    end: int = 0
    mark: str | None = None


def is_named_so(text: Text) -> bool:
    """Whether the file's name has a Touchstone ending."""
    return bool(SUFFIX.fullmatch(text.path.suffix))


def has_option_line(text: Text) -> bool:
    """Whether a version keyword or an option line stands above the numbers."""
    for _, line in text.lines():
        if words(line.lower())[:1] == ["[version]"] or is_option_line(line):
            return True
        if is_row(line):
            break
    return False


def read(text: Text, hints: Hints) -> list[Traces]:
    """One sweep, or several that were appended to each other. Noise data are skipped."""
    hints.refuse(text.path, "variables")
    head, sections = _sections(text)
    assert head.options
    counts = sections[0].counts
    ports = _ports(text, head, counts)
    entries = _entries(text, head, ports)
    if ports <= 2 and not head.keywords and (counts == 5).all():
        entries = _two_traces(head.comments, with_note=not hints.columns)
    width = 1 + 2 * len(entries)
    if hints.columns and ports <= 2 and (counts == counts[0]).all():
        width = int(counts[0])
    found = [_records(text, rows, width, ports == 2 and not head.keywords) for rows in sections]
    table, offsets = found[0] if len(found) == 1 else map(np.concatenate, zip(*found, strict=True))
    stated = _count(text, head, "number of frequencies")
    if wrong := [len(part) for part, _ in found if stated not in (None, len(part))]:
        raise VrcError(
            f"{text.path} announces {stated} frequencies and holds {wrong[0]}: "
            "it is cut off or was edited. Copy or save it again."
        )
    ohms = head.options.ohms
    if "reference" in head.keywords:
        with naming(text.path):
            ohms = read_ohms(head.keywords["reference"])
    if len(ohms) not in (0, 1, ports):
        raise VrcError(f"{text.path}: {len(ohms)} reference impedances for {ports} ports.")
    reference = np.array([ohms or (50.0,)])
    named = [_lone_trace(head.comments)] if len(entries) == 1 else entries
    if hints.columns or hints.part:
        sweeps = _by_columns(text, table, offsets, head.options, named, hints)
        return [replace(sweep, ohms=reference) for sweep in sweeps]
    values = _complex(table, head.options.form)
    if "matrix format" in head.keywords and len(entries) < ports**2:  # a triangle stands for both
        values, named = np.hstack([values, values]), [*entries, *((j, i) for i, j in entries)]
    traces = Traces(converted(table[:, 0], head.options.unit), values, named, reference)
    traces = reference_impedances(text, traces, offsets, ohms, head.comments, hints)
    sweeps = several.split(traces, text, offsets, 0)
    if len(sweeps) == 1:
        return sweeps
    with naming(text.path):
        return several.merged(sweeps)


def _complex(table: Floats, form: str) -> Complexes:
    first, second = table[:, 1::2], table[:, 2::2]
    if form == "ri":
        return table[:, 1:].view(complex)
    values = to_complex(first, second, form)
    if form == "db" and first.shape[1] > 1:  # columns filled with 0 dB, 0° were not measured
        for k in np.flatnonzero((first[0] == 0) & (second[0] == 0)):
            values[:, k] *= first[:, k].any() or second[:, k].any()
    small = len(table) >= _MIN_POINTS_TO_DOUBT and abs(second[0]).max() < 7
    # A phase in degrees that stays near 0 is smooth. One in radians jumps where it wraps.
    if small and looks_like_radians(second) and abs(np.diff(second, axis=0)).max() > np.pi:
        warn(
            "touchstone-radians",
            "Touchstone angles are in degrees and were read so, but these look like radians. "
            'If they are, give `columns="phase=rad"`',
        )
    return values


def _by_columns(
    text: Text,
    table: Floats,
    offsets: Ints,
    options: OptionLine,
    entries: list[Entry] | list[Entry | None],
    hints: Hints,
) -> list[Traces]:
    """The data as a table whose columns the user names or corrects."""
    names = [f"frequency {options.unit}"]
    for entry in entries:
        names += options.part_names(parameter_name(entry) if entry else "")
    names += [""] * table.shape[1]
    columns = [Column(names[i], meaning(names[i]), c, number=i + 1) for i, c in enumerate(table.T)]
    with naming(text.path):
        columns = tabular.with_hints(columns, hints)
    return tabular.sweeps_of(text, columns, offsets, 0, hints.columns)


def _read_head(text: Text, start: int) -> _Head:
    head, key = _Head(), ""
    for offset, whole in text.lines(start):
        line = bare(whole)
        keyword = _KEYWORD.match(line)
        if key == "begin information" and not re.match(r"(?i)\[\s*end\s+information", line):
            continue
        if keyword:
            key = " ".join(keyword[1].lower().split())
            head.keywords[key] = words(keyword[2].lower())
        elif line.startswith("!"):
            head.comments.append(line)
        elif line.startswith("#"):
            options = read_options(text, offset, line)
            if head.options not in (None, options):
                raise text.error(offset, "this option line contradicts the first. Remove one.")
            head.options = options
        elif key == "reference" and len(head.keywords[key]) < (
            _count(text, head, "number of ports") or 0
        ):
            head.keywords[key] += words(line)
        elif (row := is_row(line)) or (head.options and _begins_data(line)):
            if head.options is None:
                raise text.error(
                    offset,
                    "the option line is missing, so the unit and format are unknown. "
                    "Put one above the data, such as '# Hz S RI R 50'.",
                )
            head.end = offset
            head.mark = separator(whole) if row else None
            return head
        else:
            head.comments.append(line)
    raise VrcError(f"{text.path} holds no Touchstone data: it is cut off, or another kind of file.")


def _begins_data(line: str) -> bool:
    """Below the option line, a lone frequency or a damaged row is no title."""
    return bool(re.match(r"[-+.]?\d", line)) or is_damaged_row(line)


def _count(text: Text, head: _Head, key: str) -> int | None:
    if key not in head.keywords:
        return None
    if not re.fullmatch(r"0*[1-9]\d{0,17}", word := "".join(head.keywords[key]), re.ASCII):
        raise VrcError(f"{text.path}: [{key.title()}] needs a whole number, not {word!r:.30}.")
    return int(word)


def _sections(text: Text) -> tuple[_Head, list[Rows]]:
    """The first head, and the rows below each head. A head is repeated for segments or sweeps."""
    first = head = _read_head(text, 0)
    sections: list[Rows] = []
    while True:
        sections.append(rows := text.rows(head.end, head.mark))
        if not len(rows.counts):
            raise text.damaged(head.end)
        if (start := _next_head(text, rows.end)) is None:
            return first, sections
        head = _read_head(text, start)
        if (head.options, head.keywords) != (first.options, first.keywords):
            raise text.error(start, "this option line contradicts the first. Split the file.")
        text.check_blocks(len(sections) + 1)


def _next_head(text: Text, end: int) -> int | None:
    """Where the next option line or version keyword is. Other text must not hide any rows."""
    if end == len(text.data):
        return None
    closed = False
    for offset, line in text.lines(end):
        line = bare(line).lower()
        if re.match(r"#|\[\s*version", line) and (closed or not is_damaged_row(line)):
            return offset
        if re.match(r"\[\s*noise\s+data\s*\]", line) and not closed:
            found = re.compile(rb"(?i)\[\s*version").search(text.data, offset)
            return found.start() if found else None
        closed |= bool(re.match(r"\[\s*end\s*\]", line))
        if is_row(line) or is_damaged_row(line):
            break
    if not closed:
        check_no_more_rows(text, end)
    return None


def _ports(text: Text, head: _Head, counts: Ints) -> int:
    """As stated, or else from the first record: only a line with a frequency has an odd count."""
    suffix = SUFFIX.fullmatch(text.path.suffix)
    ports = _count(text, head, "number of ports") or int((suffix and suffix[1]) or 0)
    if not ports:
        starts = np.flatnonzero(counts[: 2 * MAX_PORTS**2] % 2)
        width = counts[: starts[1] if len(starts) > 1 else None].sum()
        ports = max(1, round(np.sqrt((width - 1) / 2)))
    check_size(text.path, ports=ports)
    return ports


def _entries(text: Text, head: _Head, ports: int) -> list[Entry]:
    if "mixed-mode order" in head.keywords:
        raise VrcError(f"{text.path} holds mixed-mode parameters. Save single-ended ones.")
    shape = "".join(head.keywords.get("matrix format", ["full"]))
    order = "".join(head.keywords.get("two-port data order", ["21_12"]))
    if shape not in ("full", "lower", "upper") or order not in ("12_21", "21_12"):
        raise VrcError(
            f"{text.path}: [Matrix Format] must be Full, Lower or Upper, "
            "and [Two-Port Data Order] 12_21 or 21_12."
        )
    if (ports, shape, order) == (2, "full", "21_12"):
        return [(0, 0), (1, 0), (0, 1), (1, 1)]
    return [
        (i, j)
        for i in range(ports)
        for j in range(i if shape == "upper" else 0, i + 1 if shape == "lower" else ports)
    ]


def _records(text: Text, rows: Rows, width: int, noise: bool) -> tuple[Array, Array]:
    """One row for each frequency, and its offset. A record may be wrapped over several lines."""
    counts, values = rows.counts, rows.values
    starts = rows.offsets
    if noise and counts[-1] == 5 and (counts != 5).any():
        # Noise data are the five-column lines at the end, if they go back in frequency.
        first = int(np.flatnonzero(counts != 5)[-1]) + 1
        total = int(counts[:first].sum())
        if total % width == 0 and values[total] <= values[:total:width].max():
            counts, values, starts = counts[:first], values[:total], starts[:first]
    if not (counts == width).all():
        ends = np.cumsum(counts)
        # A line that starts a record has an odd count, so a short record cannot borrow the next.
        wrong = ((ends - counts) // width != (ends - 1) // width) | (
            ((ends - counts) % width == 0) != (counts % 2 == 1)
        )
        if not wrong[:-1].any() and ends[-1] % width and len(counts) > 1 and counts[-1] < width:
            raise text.incomplete(rows.offsets[-1])
        if wrong.any() or ends[-1] % width:
            raise text.error(
                rows.offsets[np.argmax(wrong)],
                f"these {counts[np.argmax(wrong)]} values do not fit the {width} that each "
                "frequency needs. Correct this row, or the number of ports in the file's name.",
            )
        starts = starts[(ends - counts) % width == 0]
    return values.reshape(-1, width), starts


def _two_traces(comments: list[str], with_note: bool) -> list[Entry]:
    """Some analysers save a reflection and a transmission as Touchstone with five columns."""
    listed = [*dict.fromkeys(filter(None, map(find_entry, " ".join(comments[-1:]).split())))]
    entries = listed if len(listed) == 2 else [(0, 0), (1, 0)]
    if with_note:
        first, second = map(parameter_name, entries)
        note(
            "five-columns",
            f"the rows have five values, so the first pair was read as {first} and the second as "
            f'{second}. If that is wrong, correct it as in `columns="{first}=S22,{second}=S12"`',
            parameters=[first, second],
        )
    return entries


def _lone_trace(comments: list[str]) -> Entry | None:
    """Analysers save any one trace as .s1p, and name it in a heading or a list of measurements."""
    for line in reversed(comments):
        if re.search(r"freq|measurements?\s*:|\bre:|\bdb:|\bmag:", line, re.IGNORECASE):
            found = {find_entry(word) for word in re.split(r"\s+|(?<=:)|(?=re|im|db|ang)", line)}
            if len(found := found - {None}) == 1:
                # Some programs head every one-port file with S11, whatever it holds.
                return None if found == {(0, 0)} else found.pop()
    return None
