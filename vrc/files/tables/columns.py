"""The column mapper: what each column means, by its heading and by the user's option.

`keyword` names that option: "columns", "variables", `AFTER_PATH`, or None if there is none.
"""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import cycle, islice

import numpy as np

from vrc.core.errors import VrcError
from vrc.core.notices import note, warn
from vrc.core.types import Array, Floats
from vrc.files.summary import some
from vrc.files.words import PARAMETER, Meaning, converted, is_field, meaning, stated_fields

from .blocks import WITH_UNIT, NumberBlock
from .cells import is_number

AFTER_PATH = "#"
"""A curve or a pattern has no option of its own. The same items follow its path: "a.csv#f=GHz"."""

SKIP = Meaning("skip")
MIN_HERTZ = 1e6
"""A frequency with no unit is in hertz if it reaches this value. Otherwise its unit is unknown."""

EXAMPLE = '`columns="frequency:MHz,S21:db,S21:deg"`'


@dataclass(frozen=True, eq=False)
class Column:
    """A column of a table, or a variable of an array file.

    Attributes:
        title: Its name in the file.
        means: What it holds.
        values: Real numbers, complex numbers, or text.
        stated: The user's words for it, if there are any. vrc does not doubt them.
        number: Its place in a table, from 1.
        unit: The unit in its heading, which no option may contradict.
    """

    title: str
    means: Meaning
    values: Array
    stated: str = ""
    number: int = 0
    unit: str = ""

    @property
    def name(self) -> str:
        """What to call it in an option: its title, if a shell and the option can take that."""
        is_safe = re.fullmatch(r"\w[\w./%-]*|\w[\w./%()\[\]-]* [\w ./%()\[\]-]+", self.title)
        return self.title if is_safe or not self.number else f"column {self.number}"

    @property
    def shown(self) -> str:
        """What to call it in a message."""
        return f"{self.title!r:.40}" if self.title else self.name


def remedy(keyword: str | None, *changes: str, given: str | None = None) -> str:
    """How to give the option, with each of these values after the items that were `given`."""
    changes = tuple(f"{given},{change}" if given else change for change in changes)
    if keyword is None:
        return "correct the heading"
    if keyword == AFTER_PATH:
        return "write " + " or ".join(f'"#{change}"' for change in changes) + " after the path"
    return "give " + " or ".join(f'`{keyword}="{change}"`' for change in changes)


def _option(keyword: str) -> str:
    return "the text after #" if keyword == AFTER_PATH else f"`{keyword}=...`"


def option_items(option: str) -> list[str]:
    """The comma-separated items of `columns` or `variables`. The comma in S[2,1] is kept."""
    return [item.strip() for item in re.split(r",(?!\s*\d+[\])])", option)]


def as_heading(option: str | None) -> list[str]:
    """The option's names, if they help to find rows that start with a label and have no heading."""
    listed = [item for item in option_items(option or "") if "=" not in item]
    return listed if listed and is_field(meaning(listed[0]).quantity) else []


def stated_meaning(item: str, keyword: str) -> Meaning:
    """The meaning of one item, such as "S21:db". An unknown word is refused."""
    if item.lower() in ("", "-", "skip"):
        return SKIP
    means = meaning(item)
    unknown = means.words[1:] if means.quantity == "frequency" else means.other_words
    if unknown and means.quantity in ("", "frequency"):
        raise VrcError(
            f"{item!r:.40} in `{keyword}=...` is not understood. Use frequency:MHz, angle, "
            "position, load, - to skip, or a parameter with one of re, im, db, linear, loss, deg "
            "and rad, as in S21:db."
        )
    return means


def with_option(
    columns: Sequence[Column], items: Sequence[str], keyword: str, of_sweeps: bool = True
) -> list[Column]:
    """Apply meanings from left to right, and then corrections such as "phase=rad" or "x=S21:re".

    A last item "..." repeats the traces or readings. In a table `of_sweeps`, the items must be
    known words, and a list from left to right leaves out the further columns.
    """
    result = list(columns)
    if listed := [item for item in items if "=" not in item]:
        listed = _to_the_end(listed, len(columns), keyword)
        for index, (column, item) in enumerate(zip(columns, listed, strict=False)):
            if of_sweeps:
                column = replace(column, title=item, means=Meaning(unit=column.unit))
            result[index] = _restated(column, item, keyword, of_sweeps, columns[index].title)
        if of_sweeps:
            result[len(listed) :] = [replace(c, means=Meaning()) for c in columns[len(listed) :]]
    check_names(result, changes := [item for item in items if "=" in item], keyword)
    for name, _, item in (change.rpartition("=") for change in changes):
        for index in matching(result, name.strip()):
            column = result[index]
            result[index] = _restated(column, item.strip(), keyword, of_sweeps, column.title)
    return result


def _to_the_end(listed: list[str], count: int, keyword: str) -> list[str]:
    named = listed[:-1] if listed[-1] in ("...", "…") else listed
    if len(named) > count:
        raise VrcError(
            f"{_option(keyword)} names {len(named)} columns, but the table has {count}. If the "
            "other values are in a second file, read the folder and mark the word that differs "
            'between the two names, as in `pattern="{step}_{part}.csv"`.'
        )
    data = (i for i, item in enumerate(named) if item != "-" and not meaning(item).quantity)
    repeated = named[next(data, 0) :] if named != listed else []
    return [*named, *islice(cycle(repeated), count - len(named))]


def _restated(column: Column, item: str, keyword: str, of_sweeps: bool, title: str) -> Column:
    """The column as one item describes it. What the item does not say stays as it was."""
    old = column.means
    new = stated_meaning(item, keyword) if of_sweeps or item == "-" else meaning(item)
    if new is SKIP:
        return replace(column, means=SKIP, stated="-")
    if _contradicts(new, column.unit):
        raise VrcError(
            f"{item!r:.40} in {_option(keyword)} contradicts the unit in the heading "
            f"{title!r:.40}. Check that it is the right column, and leave its unit out. If the "
            "heading is wrong, correct it."
        )
    unit = new.unit or column.unit or (old.unit if new.quantity or not new.part else "")
    part = new.part or old.part
    if part in ("", "magnitude"):
        part = meaning(unit).part or part
    if not new.words and not new.entry and (new.quantity or not of_sweeps):  # only a unit
        means = replace(old, quantity=new.quantity or old.quantity, part=part, unit=unit)
    elif new.quantity:
        means = replace(new, part="", unit=unit)
    elif not of_sweeps or not old.words:
        means = replace(new, entry=new.entry or (old.entry if of_sweeps else None), part=part)
    else:
        numbers = tuple(word for word in old.words if word.isdigit())
        means = Meaning("", new.entry or old.entry, part, "", numbers if new.entry else old.words)
    # A column that only gets another parameter keeps the guesses about its unit and sign.
    is_doubted = keyword == "columns" and new.entry and not new.part and column.title != item
    stated = column.stated if is_doubted else item
    return replace(
        column, title=column.title or item, means=replace(means, unit=unit), stated=stated
    )


def _contradicts(new: Meaning, unit: str) -> bool:
    """A plain dB is no contradiction to dBm, because it does not say what 0 dB is."""
    if not unit or new.unit == unit:
        return False
    if new.unit:
        return {new.unit[:2], unit[:2]} != {"db"} or "db" not in (new.unit, unit)
    if new.quantity == "frequency" or unit.endswith("hz"):
        return new.quantity != "frequency" or not unit.endswith("hz")
    fitting = {"db": ("db", "loss", "magnitude"), "phase": ("phase",)}.get(meaning(unit).part)
    return bool(fitting and new.part and new.part not in fitting)


def matching(columns: Sequence[Column], name: str) -> list[int]:
    """The indices of the columns with this name, or else of those that have all of its words."""
    if exact := [i for i, c in enumerate(columns) if c.title.casefold() == name.casefold()]:
        return exact
    if place := re.fullmatch(r"column ?0*([1-9]\d*)", name, re.IGNORECASE):
        return [i for i, column in enumerate(columns) if str(column.number) == place[1]]
    key = meaning(name)
    wanted = {*key.words, key.unit} - {""}
    found = [
        index
        for index, means in enumerate(column.means for column in columns)
        if (wanted or key.entry)
        and key.entry in (None, means.entry)
        and wanted <= {*means.words, means.unit, means.part, means.quantity}
    ]
    if wanted == {"phase"}:  # a column "Angle" is the phase only if there is no other
        return [index for index in found if not columns[index].means.quantity] or found
    return found


def check_names(columns: Sequence[Column], changes: Sequence[str], keyword: str) -> None:
    """Refuse a name in `columns` or `variables` that the file does not have."""
    for name in (change.rpartition("=")[0].strip() or change for change in changes):
        if not matching(columns, name):
            have = ", ".join(column.title for column in columns if column.title) or "no names"
            raise VrcError(
                f"{name!r:.40} in {_option(keyword)} is not in the file. It has {have:.200}."
            )


def columns_of(block: NumberBlock, names: Sequence[str]) -> list[Column]:
    """The columns of a block, with the meanings that their names have."""
    # A setting such as "Span,100,MHz" can stand where a heading would. "45deg" is a label.
    is_heading = not any(map(is_number, names))
    units = [meaning(WITH_UNIT.sub("", name.replace("_", " "))).unit for name in names]
    return [
        Column(name, meaning(name), block.column(index), "", index + 1, unit * is_heading)
        for index, (name, unit) in enumerate(zip(names, units, strict=True))
    ]


def frequencies(columns: Sequence[Column]) -> list[Column]:
    """The frequency columns. Next to a plain one, "IF frequency" and its like do not count."""
    found = [column for column in columns if column.means.quantity == "frequency"]
    return [c for c in found if {*c.means.other_words} <= {"frequency"}] or found


def in_hertz(column: Column, how: Callable[[str], str]) -> Floats:
    """A column of frequencies. `how` makes a remedy of an item of the option."""
    if column.values.dtype.kind not in "iuf":
        raise VrcError(
            f"the frequencies in {column.shown} are not plain numbers. Save them as real "
            "numbers, with no text."
        )
    values = column.values.astype(float)
    if column.means.unit.endswith("hz"):
        return converted(values, column.means.unit)
    if values.max() < MIN_HERTZ:
        raise VrcError(
            f"{column.shown} has no unit, and its values are too small for hertz. "
            f"To state the unit, {how('frequency=GHz')}, for example."
        )
    return values


def labels_of(column: Column, place: Callable[[int], str]) -> Array:
    """A column of labels, in which "Left" and "left" are one. `place` names a row.

    Loads are kept apart, because two loads may well be named "a" and "A".
    """
    if column.values.dtype != object:
        return column.values
    first: dict[str, str] = {}
    usual = {
        label: first.setdefault(unicodedata.normalize("NFKC", label).casefold().strip(" ."), label)
        for label in dict.fromkeys(column.values)
    }
    if len(first) == len(usual):
        return column.values
    merged = np.array([usual[label] for label in column.values], object)
    row, is_load = int((merged != column.values).argmax()), column.means.quantity == "load"
    alike = [merged[row], column.values[row]]
    outcome = "kept apart. If they are one, spell them alike"
    if not is_load:
        outcome = "taken as one. If they are two, name them differently"
    text = f"the labels {alike[0]!r:.40} and {alike[1]!r:.40} are almost the same, and were"
    warn("similar-loads", f"{place(row)}: {text} {outcome}", loads=alike)
    return column.values if is_load else merged


def note_skipped(columns: Sequence[Column], advice: str = "") -> None:
    """Name these unused columns, except those that the user left out."""
    if titles := [c.title or f"column {c.number}" for c in columns if c.means is not SKIP]:
        text = f"skipped the column(s) {some(titles)}{advice}"
        note("skipped-columns", text, columns=titles[:100])


def has_numbers(column: Column) -> bool:
    """Whether a column holds a number other than zero."""
    return column.values.dtype != object and bool(np.nan_to_num(column.values).any())


def side_by_side(traces: Sequence[Column]) -> Iterator[tuple[dict[str, str], list[int]]]:
    """Each sweep's labels and column indices, where a wide table repeats its columns."""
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
