"""A table whose columns are wanted by name and in a given unit: all tables but those of sweeps."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import takewhile

import numpy as np

from vrc.core.errors import VrcError
from vrc.core.notices import note
from vrc.core.types import Array, Bools, Floats
from vrc.files.summary import concerning, some
from vrc.files.text import Text
from vrc.files.words import UNITS, converted, meaning, number

from .blocks import NumberBlock, only_block, refuse_cells
from .columns import (
    Column,
    as_heading,
    frequencies,
    has_numbers,
    in_hertz,
    labels_of,
    note_skipped,
    option_items,
    remedy,
    with_option,
)
from .headings import described

Guess = Callable[[list[Column]], list[Column]]
"""Gives columns the meanings that they have in one kind of table, before the option applies."""

_PROBE = re.compile("probe( position)?|(probe )?location|corner")
_LABEL_WORDS = ("angle", "position", "step", "sweep", "at")
_OTHER_UNIT = {"W": "dBm", "V/m": "dBuV/m", "deg": "rad", "dB": "dB", "1": "%"}


class NamedTable:
    """One table, and the user's option. It remembers which columns have been used.

    Attributes:
        columns: Those that have not been used yet.
        advice: What the note about them adds.
    """

    def __init__(
        self, text: Text, block: NumberBlock, option: str | None, keyword: str | None, guess: Guess
    ):
        self.text, self.block, self.option, self.keyword = text, block, option, keyword
        self.columns, self.advice = guess(described(block)), ""
        if option and keyword:
            self.columns = with_option(self.columns, option_items(option), keyword, False)
        self._titles = [column.title for column in self.columns if column.title]

    def how(self, *changes: str) -> str:
        """A remedy: the user's option with each of these items added."""
        return remedy(self.keyword, *changes, given=self.option)

    def place(self, row: int) -> str:
        """The line of a row that is counted from 0."""
        return self.text.place(self.block.cells.offsets[row])

    @property
    def heading_offset(self) -> int:
        """Where the last line above the rows starts."""
        above = takewhile(lambda line: line[0] < self.block.cells.offsets[0], self.text.lines())
        return max((offset for offset, line in above if re.search(r"[^\W_]", line)), default=0)

    def refuse(self, wrong: Bools, message: str) -> None:
        """Refuse the first of these rows, if there is one."""
        if wrong.any():
            raise self.text.error(self.block.cells.offsets[wrong.argmax()], message)

    def named(self, name: str) -> list[Column]:
        """The columns that could be meant by a name. The user's word counts before a heading's."""
        found = [column for column in self.columns if is_named(column, name)]
        found = [c for c in found if meaning(c.stated).words] or found
        if name.startswith("frequency"):
            return frequencies(found)
        if plain := [column for column in found if column.means.quantity == name]:
            # A second name for each position adds nothing, and nor does the probe's serial number.
            own = plain[0].values.astype(str)
            return [
                c
                for c in found
                if c in plain or len({*zip(own, c.values.astype(str), strict=True)}) > len({*own})
            ]
        return found

    def one(self, name: str, found: Sequence[Column]) -> Column:
        """The only column among those that could be `name`."""
        if len(found) > 1:
            same = found[0].title == found[1].title
            names = [f"column {c.number}" if same else c.name for c in found[:2]]
            choices = [f"{each}={_short(name)}" for each in names]
            if found[0].stated and found[1].stated:
                choices = [f"{each}=-" for each in reversed(names)]
            raise VrcError(
                f"{found[0].shown} and {found[1].shown} could both mean {name}. To choose one, "
                f"{self.how(*choices)}."
            )
        return found[0]

    def find(
        self, wanted: Mapping[str, str | None], optional: Sequence[str] = ()
    ) -> dict[str, list[Column]]:
        """The columns of each name. An error names those that are missing, with likely columns."""
        found = {name: same for name in wanted if (same := self.named(name))}
        absent = [name for name in wanted if name not in found]
        missing = [name for name in absent if name not in optional]
        likely = self._likely(wanted, absent)
        if likely:
            guess = " and ".join(f"{c.shown} is {_short(n)}" for n, c in likely.items())
            items = ",".join(f"{column.name}={_short(name)}" for name, column in likely.items())
            self.advice = f". If {guess}, {self.how(items)}"
        if not missing:
            return found
        advice = self.advice
        if not self.block.names:
            refuse_cells(self.text, self.block.cells.offsets[0])
            names = [name for name in wanted if name != "step"]  # or else an angle
            while len(names) > len(self.columns) and (spare := [n for n in names if n in optional]):
                names.remove(spare[-1])
            how = remedy(self.keyword, ",".join(map(_short, names)))
            if len(names) <= len(self.columns):
                advice = f". If this is the order of the columns, {how}"
        elif unknown := [name for name in missing if name not in likely]:
            advice = f". If it has another heading, {self.how(f'HEADING={_short(unknown[0])}')}"
        have = ", ".join(self._titles) or "no heading"
        raise VrcError(f"there is no column {some(missing)}. The table has {have:.200}{advice}.")

    def _likely(self, wanted: Mapping[str, str | None], absent: Sequence[str]) -> dict[str, Column]:
        """Unknown columns that have the right unit, in their order. The user must confirm them."""
        free = [
            column
            for column in self.columns
            if column.title and not column.means.quantity and has_numbers(column)
            if not any(is_named(column, name) for name in wanted)
        ]
        likely = {}
        for name in (name for name in absent if wanted[name] in ("W", "V/m", "dB")):
            fitting = [c for c in free if UNITS.get(c.means.unit, ("",))[0] == wanted[name]]
            if len(free) == 1 and free[0].means.unit in ("", "db"):
                fitting = free
            if fitting:
                likely[name] = free.pop(free.index(fitting[0]))
        return likely

    def take(
        self, wanted: Mapping[str, str | None], optional: Sequence[str] = ()
    ) -> dict[str, Array]:
        """One array for each name, in its unit. Those that are `optional` may be missing."""
        return {
            name: self.values(self.one(name, same), wanted[name], name)
            for name, same in self.find(wanted, optional).items()
        }

    def use(self, column: Column) -> Column:
        """Take a column from those that are left."""
        self.columns = [other for other in self.columns if other.number != column.number]
        return column

    def numbers(self, column: Column) -> Array:
        """A column's numbers as they are written. Each row must have one. −∞ dB is a null."""
        values = self.use(column).values
        if values.dtype == object:  # a label such as "45deg" is an angle
            values = np.array([*map(number, values)], float)
        wrong = ~np.isfinite(values) & ~((values == -np.inf) & column.means.unit.startswith("db"))
        if wrong.any():
            refuse_cells(self.text, self.block.cells.offsets[wrong.argmax()])
        self.refuse(wrong, f"{column.shown} has no value, or no plain number. Correct this row.")
        return values

    def values(
        self, column: Column, unit: str | None, name: str = "", with_its_kind: bool = False
    ) -> Array:
        """A column in "Hz", "deg", "W", "V/m", "dB" or "1", or as labels if `unit` is None.

        With the unit "", its numbers stay as they are. In a wide table, a remedy names the column
        together `with_its_kind`.
        """
        title = column.shown
        if unit is None and column.values.dtype == object:
            self.refuse(column.values == "", f"{title} has no value. Correct this row.")
            return labels_of(self.use(column), self.place)
        values, given = self.numbers(column), _unit_of(column)
        self.refuse(values.imag != 0, f"{title} is a complex number. Correct this row.")
        if not unit:
            return values.real
        kind = " ".join(word for word in column.means.words if not word.isdigit())
        how = self.how(f"{kind if with_its_kind else column.name}={_OTHER_UNIT.get(unit)}")
        if given and UNITS.get(given, ("",))[0] != unit:
            fix = f"To state its unit, {how}" if given == "db" and unit in ("W", "V/m") else ""
            raise VrcError(f"{title} cannot be converted to {unit}. {fix or 'Save it in ' + unit}.")
        if unit == "Hz":
            return in_hertz(replace(column, values=values.real), self.how)
        result: Floats = converted(values.real, given) if given else values.real.copy()
        if unit in ("W", "V/m"):
            fix = "correct the heading" if column.unit else how
            text = f"{title} is negative, so it is not in {unit}."
            self.refuse(result < 0, f"{text} If it is in {_OTHER_UNIT[unit]}, {fix}.")
        # Our own headings, such as e_x, have a documented unit.
        if not given and unit != "1" and column.title != name:
            text = f"{title} has no unit and was read in {unit}. If that is wrong, {how}"
            note("unit-assumed", text, column=kind if with_its_kind else column.title, unit=unit)
        return result


@contextmanager
def open_table(
    text: Text,
    option: str | None = None,
    keyword: str | None = None,
    block: NumberBlock | None = None,
    guess: Guess = list,
) -> Iterator[NamedTable]:
    """A file's one table. Messages get its path, and at the end the unused columns are named."""
    block = block or only_block(text, as_heading(option))
    with concerning(text.path):
        table = NamedTable(text, block, option, keyword, guess)
        yield table
        note_skipped([c for c in table.columns if has_numbers(c) or _has_labels(c)], table.advice)


def _has_labels(column: Column) -> bool:
    return column.values.dtype == object and not column.means.quantity and len({*column.values}) > 1


def is_named(column: Column, name: str) -> bool:
    """For example, "Forward power", "Pfwd" and "Pfwd 30deg" are p_forward, and "Ex" is e_x."""
    means, wanted = column.means, meaning(name)
    if name == "position" and _PROBE.fullmatch(" ".join(means.words)):
        return True
    if wanted.quantity or means.quantity:
        return means.quantity == wanted.quantity
    is_labelled = any(word.isdigit() for word in means.words)
    have, need = (
        [
            w
            for w in m.words
            if w not in ("power", "field")
            and not w.isdigit()
            and not (is_labelled and w in _LABEL_WORDS)
        ]
        for m in (means, wanted)
    )
    return bool(need) and (sorted(have) == sorted(need) or "".join(have) == "".join(need))


def _unit_of(column: Column) -> str:
    """A column's unit. In "Power 30deg", the degrees belong to the label."""
    is_label = not column.unit and re.search(r"\d ?(deg|°)", column.title)
    return "" if is_label and column.means.unit == "deg" else column.means.unit


def _short(name: str) -> str:
    """A name without its unit, so that a remedy leaves the heading's unit as it is."""
    return re.sub(r"_(w|hz|db)$", "", name)
