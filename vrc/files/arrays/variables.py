"""Which variables of an array file are the frequencies, the sweeps, the angles and so on."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from vrc.core.errors import VrcError
from vrc.core.notices import note, warn
from vrc.core.types import Array, Floats
from vrc.files.folders.labels import natural
from vrc.files.parameters import Entry
from vrc.files.summary import some
from vrc.files.tables.columns import (
    SKIP,
    Column,
    check_names,
    in_hertz,
    matching,
    option_items,
    remedy,
    with_option,
)
from vrc.files.tables.parts import (
    MAGNITUDES,
    PARTS,
    by_entry,
    combine,
    is_complete,
    preferred,
    with_part,
)
from vrc.files.words import PARAMETER, Meaning, converted, meaning, number, stated_fields

from .matlab import Variable

_MAX_NAMES = 20


class Variables:
    """A file's variables. Each method removes those that it uses. `used` names the sweeps."""

    def __init__(self, found: Mapping[str, Variable], option: str | None) -> None:
        self.used = ""
        self._unread = [f"{k} ({v})" for k, v in found.items() if isinstance(v, str)]
        columns = [_column(k, v) for k, v in found.items() if not isinstance(v, str) and v.size]
        listed = option_items(option) if option else []
        check_names(columns, listed, "variables")
        chosen = {i for item in listed if "=" not in item for i in matching(columns, item)}
        columns = with_option(columns, [item for item in listed if "=" in item], "variables")
        self._left = [*map(with_part, columns)]
        if chosen:  # the other sweeps are not wanted
            skip = [
                i not in chosen and _is_data(c) and not c.stated for i, c in enumerate(self._left)
            ]
            self._left = [c for c, unwanted in zip(self._left, skip, strict=True) if not unwanted]
        self._left = _stack_numbered([c for c in self._left if c.means is not SKIP])

    def take(self, quantity: str, kinds: str = "iuf") -> Column | None:
        """The one vector that holds this quantity."""
        found = [c for c in self._left if c.means.quantity == quantity]
        vectors = {
            c: v
            for c in found
            if c.values.dtype.kind in kinds and (v := _vector(c.values)) is not None
        }
        if quantity == "frequency":  # f_start is not the frequency vector, nor is f_cal next to f
            lengths = {n for c in self._left if _is_data(c) for n in c.values.shape}
            vectors = {c: v for c, v in vectors.items() if len(v) in lengths - {1}} or vectors
            plain = {c: v for c, v in vectors.items() if c.means.words[-1:] in ((), ("frequency",))}
            vectors = plain or vectors
        vectors = {c: v for c, v in vectors.items() if c.stated} or vectors
        if not vectors:
            return None
        (first, values), *others = vectors.items()
        if differing := [c for c, v in others if not _agree(first, values, c, v)]:
            raise VrcError(
                f"the variables {first.title} and {differing[0].title} have the same meaning. "
                f'Leave one out, as in `variables="{differing[0].title}=-"`.'
            )
        self._left = [column for column in self._left if column not in vectors]
        return replace(first, values=values)

    def frequency(self) -> Floats:
        """The frequencies in hertz."""
        if found := self.take("frequency"):
            return in_hertz(found, partial(remedy, "variables"))
        if grids := [c.title for c in self._left if c.means.quantity == "frequency"]:
            raise VrcError(f"{grids[0]} is not one list of real frequencies that all sweeps share.")
        raise VrcError(
            "no vector is named f, freq or frequency. Name it, as in "
            '`variables="x=frequency:GHz"`. If it is a column of a matrix, give `columns=...`. '
            f"{self._listing()}"
        )

    def sweeps(self, points: int) -> dict[Entry | None, Array]:
        """The complex array of each parameter, or one array under None that may hold them all."""
        shapes = {c.values.shape for c in self._left if c.means.part in MAGNITUDES}
        if not any(c.means.part == "phase" and not c.means.quantity for c in self._left):
            self._left = [_as_phase(c) if c.values.shape in shapes else c for c in self._left]
        data = [c for c in self._left if _is_data(c)]
        data = [c for c in data if c.values.size % points == 0] or data
        data = [c for c in data if "summary" not in c.means.words or c.stated] or data
        groups = {entry: _largest(same) for entry, same in by_entry(data).items()}
        groups = {entry: same for entry, same in groups.items() if is_complete(same)} or groups
        if not groups:
            raise VrcError(
                "no variable is complex, or is named as a part such as S21_re or S21_dB. Name "
                f'them, as in `variables="a=S21:db,b=S21:deg"`. {self._listing()}'
            )
        used = _named_or_whole(groups, points)
        if len({column.values.squeeze().shape for column in used}) > 1:
            sizes = some([f"{column.title} {column.values.shape}" for column in used])
            raise VrcError(
                f"the sweeps have different shapes: {sizes}. Choose those that belong together, "
                f'as in `variables="{max(used, key=lambda c: c.values.size).title}"`.'
            )
        self._left = [column for column in self._left if column not in used]
        self.used, shape = used[0].title.partition(" to ")[0], used[0].values.shape
        return combine([replace(c, values=c.values.reshape(shape)) for c in used], "variables")

    def report_skipped(self, points: int) -> None:
        """Warn about what is left and could be data, and note the rest."""
        large = [c for c in self._left if c.values.dtype.kind == "c" or c.values.size >= points]
        if titles := [c.title for c in large if c.values.dtype.kind != "U"] + self._unread:
            remedy = "Save them as plain arrays"
            if len(titles) > len(self._unread):
                remedy = f'To use one, name it, as in `variables="{titles[0]}=S21"`'
            warn(
                "skipped-data",
                f"skipped the variables {some(titles, _MAX_NAMES)}, which could be data. {remedy}",
                names=titles[:100],
            )
        if rest := [column.title for column in self._left if column.title not in titles]:
            text = f"skipped the variables {some(rest, _MAX_NAMES)}"
            note("skipped-variables", text, names=rest[:100])

    def _listing(self) -> str:
        listing = f"The other variables: {some([c.title for c in self._left]) or 'none'}."
        if self._unread:
            listing += f" Not readable: {some(self._unread)}. Save those as plain arrays."
        return listing


def _column(name: str, values: Array) -> Column:
    """In a structure, the last name says whether it is the frequency, the angle and so on."""
    last = meaning(name.rpartition(".")[2])
    return Column(name, last if last.quantity else replace(meaning(name), quantity=""), values)


def _is_data(column: Column) -> bool:
    numeric = column.values.dtype.kind in "iufc"
    return numeric and not column.means.quantity and column.means.part in PARTS


def _as_phase(column: Column) -> Column:
    """An array named "angle" that has the shape of the magnitudes is their phase."""
    if column.means.words != ("angle",) or column.stated:
        return column
    return replace(column, means=replace(column.means, quantity=""))


def _vector(values: Array) -> Array | None:
    """The array as a vector. A matrix counts if it repeats one, as a grid of frequencies does."""
    for axis in range(values.ndim):
        first = values.take([0], axis)
        if values.squeeze().ndim > 1 and (values == first).all():
            values = first
    return values.ravel() if values.squeeze().ndim <= 1 else None


def _agree(first: Column, a: Array, second: Column, b: Array) -> bool:
    """Whether two vectors are equal, perhaps in different units."""
    if a.shape != b.shape or "U" in (a.dtype.kind, b.dtype.kind):
        return np.array_equal(a, b)
    a, b = (converted(v.astype(float), c.means.unit or "hz") for c, v in ((first, a), (second, b)))
    return np.allclose(a, b, rtol=1e-9, atol=0)


def _stack_numbered(columns: Sequence[Column]) -> list[Column]:
    """Variables such as S21_1, S21_2, … or pos1.S21, pos2.S21, … become one, with a last axis."""
    series = defaultdict(list)
    for column in columns:
        form = re.sub(r"\d+", "#", PARAMETER.sub("S", column.title))
        is_position = column.means.quantity.startswith("position_")
        key = form, column.means.entry, column.means.part, column.values.dtype.kind == "U"
        series[column if is_position else key].append(column)
    found, angles = [], None
    for same in series.values():
        same.sort(key=lambda column: natural(column.title))
        title = f"{same[0].title} to {same[-1].title}"
        if (
            len({column.values.shape for column in same}) > 1
            and _is_data(same[0])
            and len(same) > 2
        ):
            raise VrcError(f"the variables {title} have different shapes. Save one grid for all.")
        if len(same) == 1 or len({column.values.shape for column in same}) > 1:
            found += same
            continue
        values = np.stack([column.values.squeeze() for column in same], axis=-1)
        found.append(replace(same[0], title=title, values=values))
        if _is_data(same[0]) and values.ndim > 1:
            text = f"the variables {title} were taken as one series of sweeps, in natural order"
            note("variables-stacked", text, count=len(same))
            stated = [stated_fields(PARAMETER.sub("", c.title)).get("angle", "") for c in same]
            if same[0].means.part != "phase" and all(stated):
                angles = np.array([number(label) for label in stated], float)
    if angles is not None and not any(column.means.quantity == "angle" for column in found):
        found.append(Column("the angles in the names", Meaning("angle"), angles))
    return found


def _largest(same: list[Column]) -> list[Column]:
    """Of one parameter's variables, the full arrays. A smaller one is a mean or a single sweep."""
    if is_complete(stated := [column for column in same if column.stated]):
        same = stated
    if same[0].means.entry is None:  # these are different quantities, so the size says nothing
        return [column for column in same if column.means.part == "complex"] or preferred(same)
    size = max(column.values.size for column in same)
    same = [column for column in same if column.values.size == size]
    return preferred([column for column in same if column.means.part == "complex"] or same)


def _named_or_whole(groups: dict[Entry | None, list[Column]], points: int) -> list[Column]:
    """The arrays that are named after parameters, or else the one array that has no such name."""
    whole = groups.pop(None, [])
    traces = [column for same in groups.values() for column in same]
    called_s = [c for c in whole if re.search(r"(?i)(^|\.)s(_?par[a-z]*)?$", c.title)]
    if traces and whole and not any(column.stated for column in traces):
        size = sum(same[0].values.size for same in groups.values())
        if called_s and called_s[0].values.size >= size:
            return called_s
        if max(column.values.size for column in whole) <= size or traces[0].values.size > points:
            return traces
        whole = [*whole, traces[0]]
    elif traces:
        return traces
    whole = called_s or whole
    if len(whole) > 1 and any(column.means.part == "complex" for column in whole):
        raise VrcError(
            f"{some([column.title for column in whole])} could each be the sweeps. Choose one, "
            f'as in `variables="{whole[0].title}"`.'
        )
    return whole
