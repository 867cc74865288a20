"""A table of probe or receiver readings, whose rows can be named in a message."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from vrc.core import units
from vrc.core.errors import VrcError
from vrc.core.notices import Notice
from vrc.core.types import Array, Bools, Floats, Ints

ReadingsSource: TypeAlias = str | Path | Mapping[str, ArrayLike]
"""A file, a folder, or columns by name in SI units."""

UNITS = {
    "frequency_hz": "Hz",
    "position": None,
    "angle": "deg",
    "step": None,
    "e_x": "V/m",
    "e_y": "V/m",
    "e_z": "V/m",
    "p_forward_w": "W",
    "p_received_w": "W",
}
SAME_FREQUENCY = 1e-6
"""Frequencies that differ by a smaller fraction are one frequency, rounded in different ways."""

_LABELS = ("position", "angle", "step")
_FEWEST_AT_CEILING = 3
_OVERFLOW = 1000
"""A power this many times the median at its frequency does not occur in a stirred field."""


@dataclass(frozen=True, eq=False)
class Readings:
    """Rows of readings, grouped into turns: one turn is one frequency at one position.

    Attributes:
        name: The file, or what to call columns that were given in memory.
        place: Where a row, counted from 0, stands in its file.
        columns: One value for each row.
        frequency: The distinct frequencies in hertz, rising. `frequency_index` is each row's.
        positions: The distinct labels of the positions. `position_index` is each row's.
    """

    name: str
    place: Callable[[int], str]
    columns: Mapping[str, Array]
    frequency: Floats
    frequency_index: Ints
    positions: Array
    position_index: Ints

    @classmethod
    def of(
        cls,
        source: ReadingsSource,
        name: str,
        needed: Sequence[str],
        optional: Sequence[str] = (),
        columns: str | None = None,
    ) -> "Readings":
        """Read the `needed` columns, and those that are `optional`. A repeated row is refused."""
        needed = ["frequency_hz", *needed]
        wanted = {k: unit for k, unit in UNITS.items() if k in (*needed, *optional, *_LABELS)}
        if isinstance(source, str | Path):
            from .tables.turns import read_turns

            others = [key for key in wanted if key not in needed]
            # A table of the loaded chamber may hold the probe's readings too.
            unused = [key for key in UNITS if key not in wanted and "p_forward_w" in wanted]
            table, place = read_turns(Path(source), wanted, others, columns, unused)
            name = str(source)
        else:
            table, place = _from_memory(source, name, wanted, needed), partial(_row, name)
        hertz, index = np.unique(table["frequency_hz"], return_inverse=True)
        is_new = np.r_[True, np.diff(hertz) > SAME_FREQUENCY * hertz[1:]]
        labels, at = np.unique(table.get("position", 0 * index), return_inverse=True)
        self = cls(name, place, table, hertz[is_new], (is_new.cumsum() - 1)[index], labels, at)
        self._check_rows()
        return self

    def place_of_frequency(self, index: int) -> str:
        """The first row of a frequency, with that frequency."""
        row = int(np.argmax(self.frequency_index == index))
        return f"{self.place(row)} ({units.show(self.frequency[index], 'Hz', 7)})"

    def label(self, index: int) -> str:
        """A position as the file writes it."""
        label = self.positions[index]
        return label if isinstance(label, str) else f"{label:g}"

    def reduce(self, how: np.ufunc, values: Array | float) -> Floats:
        """The sum or the maximum of values that are not negative, as [frequency, position]."""
        turns = np.zeros((len(self.frequency), len(self.positions)))
        how.at(turns, (self.frequency_index, self.position_index), values)
        return turns

    @property
    def angles(self) -> Floats:
        """The number of rows in each turn."""
        return self.reduce(np.add, 1.0)

    def mean(self, values: Array) -> Floats:
        """The mean over each turn. It is NaN for a turn that is missing."""
        angles = self.angles
        return self.reduce(np.add, values) / np.where(angles > 0, angles, np.nan)

    def largest(self, values: Array) -> Floats:
        """The maximum over each turn. It is NaN for a turn that is missing or all zero."""
        largest = self.reduce(np.maximum, values)
        return np.where(largest > 0, largest, np.nan)

    def doubtful(self, names: Sequence[str]) -> tuple[list[Notice], Bools]:
        """Warnings of doubtful turns and readings, and the frequencies not to be trusted."""
        notices, untrusted = self._single_angles(by_position="e_x" in names)
        for name in (name for name in names if name in self.columns):
            saturated = self._saturated(name)
            untrusted[self.frequency_index[saturated]] = True
            notices += self._warnings(name, self.columns[name] == 0, saturated)
        return notices, untrusted

    def _single_angles(self, by_position: bool) -> tuple[list[Notice], Bools]:
        """Without several angles in the table, each row may be a mean or a maximum already."""
        single = (self.angles.max(axis=1) if by_position else self.angles.sum(axis=1)) == 1
        if not single.any():
            return [], single
        is_stirred = len({*self.columns.get("angle", self.columns.get("step", ()))}) > 1
        cause = "That is right only if the row is the result of a whole turn."
        if is_stirred:
            cause = (
                "They are marked as not trusted. If the frequency is that of a marker, write the "
                "nominal frequency in each row."
            )
        text = (
            f"{self.place_of_frequency(first := int(single.argmax()))}: a turn has only one angle "
            f"(at {single.sum()} of {len(single)} frequencies). {cause}"
        )
        values = {"frequency_hz": self.frequency[first], "turns": single.sum()}
        return [Notice("probe-angles-missing", text, **values)], single & is_stirred

    def _warnings(self, name: str, zero: Bools, saturated: Bools) -> Iterator[Notice]:
        if zero.any():
            row, count = int(zero.argmax()), int(zero.sum())
            yield Notice(
                "zero-reading",
                f"{self.place(row)}: {name} is zero (in {count} of {len(zero)} rows). The readings "
                "are used as they are. Check the sensor and its range, or raise the power.",
                column=name,
                row=row + 1,
                rows=count,
            )
        if saturated.any():
            row, count = int(saturated.argmax()), int(saturated.sum())
            yield Notice(
                "saturated-reading",
                f"{self.place(row)}: {name} = {self.columns[name][row]:g} looks saturated or out "
                f"of range (in {count} of {len(zero)} rows). These frequencies are marked as not "
                "trusted. Measure them again with less power, or on a higher range.",
                column=name,
                row=row + 1,
                rows=count,
            )

    def _saturated(self, name: str) -> Bools:
        """The rows that are all at the column's largest value, or hold a code for an overflow."""
        values = self.columns[name]
        order = np.lexsort((values, self.frequency_index))
        rows = np.bincount(self.frequency_index)
        median = values[order][rows.cumsum() - rows + rows // 2][self.frequency_index]
        limit = median * (_OVERFLOW if UNITS[name] == "W" else _OVERFLOW**0.5)
        overflow = (values > limit) & (median > 0)
        levels, counts = np.unique(values[~overflow], return_counts=True)
        # Rounded readings also repeat, but the largest value is then among the rarest.
        piled = len(levels) > 1 and counts[-1] >= max(_FEWEST_AT_CEILING, 2 * counts[-2] + 1)
        return np.asarray(overflow | (piled & (values == levels[-1])))

    def _check_rows(self) -> None:
        for name in ("frequency_hz", "p_forward_w"):
            if name in self.columns and (wrong := self.columns[name] <= 0).any():
                raise VrcError(
                    f"{self.place(int(wrong.argmax()))}: {name} must be above zero. Correct this "
                    "row, or remove it."
                )
        if {"p_forward_w", "p_received_w"} <= self.columns.keys():
            wrong = self.columns["p_received_w"] > self.columns["p_forward_w"]
            if wrong.mean() > 0.5:
                raise VrcError(
                    f"{self.place(int(wrong.argmax()))}: the received power is above the forward "
                    "power, as in most rows. Check which column is which, and their units."
                )
        if (angle := self.columns.get("angle", self.columns.get("step"))) is None:
            return
        keys = np.array([np.unique(angle, return_inverse=True)[1], self.position_index])
        keys = np.vstack([keys, self.frequency_index])
        order = np.lexsort(keys)
        if (same := ~np.diff(keys[:, order]).any(axis=0)).any():
            first, second = order[same.argmax() :][:2].tolist()
            raise VrcError(
                f"{self.place(second)}: this row has the same frequency, position and angle as "
                f"{self.place(first).removeprefix(f'{self.name}, ')}. Remove one of them, or "
                "correct its position."
            )


def _row(name: str, row: int) -> str:
    return f"{name}, row {row + 1}"


def _from_memory(
    source: Mapping[str, ArrayLike], name: str, wanted: Mapping[str, object], needed: Sequence[str]
) -> dict[str, Array]:
    if not hasattr(source, "keys"):
        raise VrcError(f"{name}: give a file, or columns by name, not {source!r:.60}.")
    for key in (key for key in needed if key not in source):
        raise VrcError(f"{name} has no column {key}. It needs {', '.join(needed)}.")
    table = {key: np.asarray(source[key]) for key in wanted if key in source}
    rows = table["frequency_hz"].size
    for key, values in table.items():
        if not rows or values.shape != (rows,) or (wanted[key] and values.dtype.kind not in "iuf"):
            raise VrcError(f"{name}: {key} must have one real number for each of the {rows} rows.")
        if key not in _LABELS and (wrong := ~(np.isfinite(values) & (values >= 0))).any():
            raise VrcError(
                f"{name}, row {wrong.argmax() + 1}: {key} is {values[wrong][0]:g}. Give a finite "
                f"value in {wanted[key]}, not in decibels."
            )
    return table
