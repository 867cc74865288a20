"""The files whose numbers have no heading: CST's .ffs, HFSS's .ffd, and the listing of NEC."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from vrc.core.errors import VrcError
from vrc.core.types import Floats
from vrc.files.text import Text
from vrc.files.words import NUMBER

from .grid import PatternSheet

_NUMBER = NUMBER.pattern.encode()
_NEC_TITLE = rb"- RADIATION PATTERNS -"
_NEC_ITEM = re.compile(
    rb"FREQUENCY *[:=] *(%b) *MHZ|EFFICIENCY *= *(%b) *PERCENT|%b" % (_NUMBER, _NUMBER, _NEC_TITLE),
    re.IGNORECASE,
)


class _Lines:
    """The lines of numbers from one place of a text, which are taken in their order."""

    def __init__(self, text: Text, start: int = 0) -> None:
        self._text, self._rows, self._line, self._cell = text, text.rows(start, " "), 0, 0
        self.total = len(self._rows.counts)

    def take(self, lines: float, width: int) -> Floats:
        """The next [line, cell]."""
        if not 1 <= lines <= self.total - self._line:
            self._check_end()
            raise VrcError(
                f"{self._text.path} has fewer rows than it announces: it is cut off. Export or "
                "copy it again."
            )
        part = slice(self._line, self._line + int(lines))
        counts, offsets = self._rows.counts[part], self._rows.offsets[part]
        if (wrong := counts != width).any():
            message = f"{counts[wrong][0]} values, where {width} are expected. Export it again."
            raise self._text.error(offsets[wrong][0], message)
        values = self._rows.values[self._cell :][: counts.sum()].reshape(-1, width)
        if (wrong := ~np.isfinite(values).all(axis=1)).any():
            raise self._text.damaged(offsets[wrong][0])
        self._line, self._cell = part.stop, self._cell + values.size
        return values

    def finish(self) -> None:
        """Refuse what is left, because it would be lost."""
        if self._line < self.total:
            message = "there are more rows than the file announces. Export it again."
            raise self._text.error(self._rows.offsets[self._line], message)
        self._check_end()

    def _check_end(self) -> None:
        if any(self._text.lines(self._rows.end)):
            raise self._text.damaged(self._rows.end)


def _without(text: Text, words: bytes) -> Text:
    """With blanks in place of these words, so that the lines keep their places."""
    return replace(text, data=re.sub(words, lambda found: b" " * len(found[0]), text.data))


def _cst(text: Text) -> Iterator[PatternSheet]:
    """The wording of the comments varies, so only the order of the numbers counts."""
    if re.search(rb"(?im)^\s*multipoles", text.data[:4096]):
        raise VrcError(f"{text.path} holds multipoles. Export the source as a far field.")
    lines = _Lines(_without(text, rb"//[^\r\n]*|[Ff]ar[Ff]ield"))
    _version, count = lines.take(2, 1)[:, 0]
    lines.take(3, 3)  # where the antenna stood in the model
    for radiated, accepted, _, frequency in lines.take(4 * (count // 1), 1).reshape(-1, 4):
        rows = lines.take(lines.take(1, 2).prod(), 6)[:, [1, 0, 2, 3, 4, 5]]
        known = min(radiated, accepted) > 0  # −1 stands for an unknown power
        yield PatternSheet(frequency, rows, radiated / accepted if known else np.nan)
    lines.finish()


def _hfss(text: Text) -> Iterator[PatternSheet]:
    """The rows have no angles. φ runs fastest."""
    stated = b"frequenc" in text.data[:4096].lower()
    lines = _Lines(_without(text, rb"(?i)frequenc(?:y|ies)"))
    ranges = lines.take(2, 3)
    for _ in range(max(int(lines.take(1, 1)[0, 0]), 1) if stated else 1):
        frequency = lines.take(1, 1)[0, 0] if stated else 0
        field = lines.take(ranges[:, 2].clip(0).astype(int).prod(dtype=float), 4)
        angles = np.meshgrid(*(np.linspace(a, b, int(n)) for a, b, n in ranges), indexing="ij")
        yield PatternSheet(frequency, np.column_stack([*map(np.ravel, angles), field]))
    lines.finish()


def _nec(text: Text) -> Iterator[PatternSheet]:
    """Each pattern follows its frequency and its power budget."""
    text, frequency, efficiency = _without(text, rb"LINEAR|RIGHT|LEFT"), 0.0, np.nan
    for count, found in enumerate(_NEC_ITEM.finditer(text.data)):
        text.check_blocks(count)
        if found[1]:
            frequency, efficiency = round(1e6 * float(found[1].replace(b",", b".")), 3), np.nan
        elif found[2]:
            efficiency = float(found[2].replace(b",", b".")) / 100
        else:
            starts = (at for at, line in text.lines(found.end()) if NUMBER.match(line.lstrip()))
            lines = _Lines(text, next(starts, len(text.data)))
            rows = lines.take(lines.total, 11)
            field = rows[:, [7, 9]] * np.exp(1j * np.radians(rows[:, [8, 10]]))
            parts = np.ascontiguousarray(field).view(float)
            yield PatternSheet(frequency, np.hstack([rows[:, :2], parts]), efficiency)


def solver_of(text: Text) -> Callable[[Text], Iterator[PatternSheet]] | None:
    """The reader of this file, by its contents. A table with a heading has none."""
    head = [line.split() for _, line in replace(text, data=text.data[:4096]).lines()]
    head = [words for words in head if not "".join(words).startswith("//")][:3]
    if [word.lower() for words in head[1:2] for word in words] in (["farfield"], ["multipoles"]):
        return _cst
    widths = [len(words) for words in head]
    if widths in ([3, 3, 2], [3, 3, 4]) and all(map(NUMBER.fullmatch, head[0] + head[1])):
        return _hfss
    return _nec if _NEC_TITLE in text.data else None
