"""Touchstone 1 and 2, with any number of ports."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from vrc.core.errors import VrcError
from vrc.core.limits import MAX_PORTS, check_size
from vrc.core.types import Complexes, Floats, Ints
from vrc.files.text import NUMBER, Rows, Text, check_no_more_rows, is_damaged_row, is_row

from . import kernels
from .sweep import HERTZ, Entry, Traces, find_entry, in_hertz, to_complex

SUFFIX = re.compile(r"\.(?:s(\d{1,4})p|snp|ts)", re.IGNORECASE | re.ASCII)
MAX_BLOCKS = 1000
_KEYWORD = re.compile(r"\[([^\]]*)\](.*)")


@dataclass
class _Head:
    """What stands above the data."""

    options: tuple[str, str, tuple[float, ...]] | None = None
    keywords: dict[str, list[str]] = field(default_factory=dict)
    comments: list[str] = field(default_factory=list)
    end: int = 0


def is_touchstone(text: Text) -> bool:
    """By its name, or else by a version keyword or an option line."""
    if SUFFIX.fullmatch(text.path.suffix):
        return True
    for _, line in text.lines():
        words = _words(line.lower())
        if words[:1] == ["[version]"] or (
            _bare(line).startswith("#")
            and {"ri", "ma", "db"} & {*words}
            and all(w in (*HERTZ, "s", "r", "ri", "ma", "db") or NUMBER.fullmatch(w) for w in words)
        ):
            return True
        if is_row(line):
            break
    return False


def read(text: Text) -> Traces:
    """The traces of a Touchstone file. Noise parameters are passed over."""
    head = _read_head(text)
    assert head.options
    unit, form, ohms = head.options
    rows = _read_rows(text, head)
    ports = _ports(text, head, rows.counts)
    entries = _entries(text, head, ports)
    table = _records(text, rows, 1 + 2 * len(entries), noise=ports == 2 and not head.keywords)
    if (stated := _count(text, head, "number of frequencies")) not in (None, len(table)):
        raise VrcError(
            f"{text.path} announces {stated} frequencies and holds {len(table)}: "
            "it is cut off or was edited. Copy or save it again."
        )
    if "reference" in head.keywords:
        ohms = _ohms(text, head.keywords["reference"])
    if len(ohms) not in (1, ports):
        raise VrcError(f"{text.path}: {len(ohms)} reference impedances for {ports} ports.")
    if form == "ri":
        values = table[:, 1:].view(complex)
    else:
        values = to_complex(table[:, 1::2], table[:, 2::2], form)
    if len(entries) < ports**2:  # one triangle stands for both
        values, entries = np.hstack([values, values]), entries + [(j, i) for i, j in entries]
    named = [_lone_trace(head.comments)] if ports == 1 else entries
    return Traces(in_hertz(table[:, 0], unit), values, named, ohms)


def _bare(line: str) -> str:
    """A line without what a spreadsheet puts round it."""
    return line.strip(' \t",;')


def _words(line: str) -> list[str]:
    words = re.split(r'[\s;"#]+|,(?!\d)|(?<!\d),', line.partition("!")[0])
    return [word for word in words if word]


def _read_head(text: Text) -> _Head:
    head, key = _Head(), ""
    for offset, line in text.lines():
        line = _bare(line)
        keyword = _KEYWORD.match(line)
        if key == "begin information" and not re.match(r"(?i)\[\s*end\s+information", line):
            continue
        if keyword:
            key = " ".join(keyword[1].lower().split())
            head.keywords[key] = _words(keyword[2].lower())
        elif line.startswith("!"):
            head.comments.append(line)
        elif line.startswith("#"):
            options = _options(text, offset, line)
            if head.options not in (None, options):
                raise text.error(offset, "this option line contradicts the first. Remove one.")
            head.options = options
        elif key == "reference" and len(head.keywords[key]) < (
            _count(text, head, "number of ports") or 0
        ):
            head.keywords[key] += _words(line)
        elif is_row(line) or (head.options and _begins_data(line)):
            if head.options is None:
                raise text.error(
                    offset,
                    "the option line is missing, so the unit and format are unknown. "
                    "Put one above the data, such as '# Hz S RI R 50'.",
                )
            head.end = offset
            return head
        else:
            head.comments.append(line)
    raise VrcError(f"{text.path} holds no Touchstone data: it is cut off, or another kind of file.")


def _begins_data(line: str) -> bool:
    """Below the option line, a lone frequency or a damaged row is no title."""
    return bool(re.match(r"[-+.]?\d", line)) or is_damaged_row(line)


def _options(text: Text, offset: int, line: str) -> tuple[str, str, tuple[float, ...]]:
    unit, form, ohms = "ghz", "ma", []
    for word in _words(re.sub(r"\br(?=\d)", "r ", line.lower())):
        if word in HERTZ:
            unit = word
        elif word in ("ri", "ma", "db"):
            form = word
        elif word in ("y", "z", "g", "h"):
            raise text.error(offset, f"these are {word.upper()}-parameters. Save S-parameters.")
        elif NUMBER.fullmatch(word):
            ohms.append(word)
        elif word not in ("s", "r", "ohm", "ohms"):
            message = f"{word!r:.30} is no option. The line should be like '# Hz S RI R 50'."
            raise text.error(offset, message)
    return unit, form, _ohms(text, ohms or ["50"])


def _ohms(text: Text, words: list[str]) -> tuple[float, ...]:
    ohms = tuple(float(w.replace(",", ".")) if NUMBER.fullmatch(w) else 0 for w in words)
    if not all(1e-3 < z < 1e9 for z in ohms):
        raise VrcError(f"{text.path}: {' '.join(words)!r:.40} is no reference impedance in ohms.")
    return ohms


def _count(text: Text, head: _Head, key: str) -> int | None:
    if key not in head.keywords:
        return None
    if not re.fullmatch(r"0*[1-9]\d{0,17}", word := "".join(head.keywords[key]), re.ASCII):
        raise VrcError(f"{text.path}: [{key.title()}] needs a whole number, not {word!r:.30}.")
    return int(word)


def _read_rows(text: Text, head: _Head) -> Rows:
    """The data, across option lines repeated between segments."""
    blocks = [text.rows(head.end)]
    while len(blocks) < MAX_BLOCKS:
        offset, line = next(text.lines(blocks[-1].end), (0, ""))
        if not _bare(line).startswith("#") or is_row(line):
            break
        if _options(text, offset, line) != head.options:
            raise text.error(offset, "this option line contradicts the first. Split the file.")
        blocks.append(text.rows(offset + len(line.encode())))
    end = blocks[-1].end
    rest = _bare(next(text.lines(end), (0, ""))[1]).lower()
    if rest and not re.match(r"\[\s*(end|noise\s+data)\s*\]", rest):
        check_no_more_rows(text, end)
    if not any(len(block.counts) for block in blocks):
        raise text.damaged(head.end)
    if len(blocks) == 1:
        return blocks[0]
    values, counts, offsets = (
        np.concatenate([getattr(block, part) for block in blocks])
        for part in ("values", "counts", "offsets")
    )
    return Rows(values, counts, offsets, end)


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


def _records(text: Text, rows: Rows, width: int, noise: bool) -> Floats:
    """One row a frequency. A record may be wrapped, but must end where a line ends."""
    counts, values = rows.counts, rows.values
    if noise and counts[-1] == 5 and (counts != 5).any():
        # Noise data are the five-column lines at the end, if they go back in frequency.
        first = int(np.flatnonzero(counts != 5)[-1]) + 1
        total = int(counts[:first].sum())
        if total % width == 0 and values[total] <= values[:total:width].max():
            counts, values = counts[:first], values[:total]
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
                "frequency needs. Mend the row, or the number of ports in the file's name.",
            )
    return values.reshape(-1, width)


def _lone_trace(comments: list[str]) -> Entry | None:
    """Analysers save any one trace as .s1p, and name it in a heading or a list of measurements."""
    for line in reversed(comments):
        if re.search(r"freq|measurements?\s*:|\bre:|\bdb:|\bmag:", line, re.IGNORECASE):
            found = {find_entry(word) for word in re.split(r"\s+|(?<=:)|(?=re|im|db|ang)", line)}
            if len(found := found - {None}) == 1:
                # Some programs head every one-port file with S11, whatever it holds.
                return None if found == {(0, 0)} else found.pop()
    return None


def writer(frequency: Floats, ports: int) -> Callable[[Complexes], bytes]:
    """A function from S[frequency, port, port] to Touchstone 1 text that keeps complex64 exact."""
    hertz = [repr(f).removesuffix(".0") for f in frequency.astype(float).tolist()]
    margin = max(map(len, hertz))
    columns, breaks, at = [], [], margin
    for k in range(ports**2):
        # Beyond two ports, each matrix row starts a line, and a line holds four values at most.
        if ports > 2 and k and k % ports % 4 == 0:
            breaks.append(at)
            at += 1 + margin
        columns += [at, at + kernels.CELL]
        at += 2 * kernels.CELL
    blank = np.full((len(hertz), at + 1), ord(" "), np.uint8)
    blank[:, [*breaks, at]] = ord("\n")
    margins = "".join(f.ljust(margin) for f in hertz).encode()
    blank[:, :margin] = np.frombuffer(margins, np.uint8).reshape(-1, margin)

    def write(s: Complexes) -> bytes:
        s = np.ascontiguousarray(s.transpose(0, 2, 1) if ports == 2 else s, np.complex64)
        text = blank.copy()
        values = s.view(np.float32).reshape(len(text), len(columns))
        kernels.print_rows(values, np.array(columns), text)
        return b"# Hz S RI R 50\n" + text.tobytes()

    return write
