"""Several sweeps in one file, and one sweep in several blocks or files."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from vrc.core.errors import VrcError, naming
from vrc.core.limits import check_size
from vrc.core.notices import note
from vrc.core.types import Array, Floats, Ints
from vrc.files.summary import check_grid, some
from vrc.files.tables.columns import Column, labels_of, option_items, with_option
from vrc.files.text import Text
from vrc.files.words import (
    PARAMETER,
    as_label,
    converted,
    entry_of_label,
    is_field,
    meaning,
    number,
    stated_fields,
)

from .sweep import Traces

_TITLE_BYTES = 4096


def split(
    traces: Traces, text: Text, offsets: Ints, start: int, fields: Sequence[Column] = ()
) -> list[Traces]:
    """A table's sweeps: by the columns of fields, and then wherever the frequencies repeat.

    Args:
        traces: The whole table.
        text: Its file, in which a title above each sweep may state the angle.
        offsets: Where each row starts.
        start: Where the lines above the first row start.
        fields: The columns of the angle, the position and so on.
    """
    f = traces.frequency
    if not fields and (f[1:] > f[:-1]).all():
        return [traces]
    labels = {column.means.quantity: _labels(text, offsets, column) for column in fields}
    if len(labels) < len(fields):
        raise VrcError(
            f"{text.path}: two of the columns {some([c.title for c in fields])} have the same "
            f'meaning. Leave one out, as in `columns="{fields[-1].title}=-"`.'
        )
    with naming(text.path):
        groups = [
            rows[part]
            for rows in _groups(len(f), labels)
            for part in _repeats(f[rows], bool(traces.columns))
        ]
    titles = [_title(text, offsets, rows[0], start) for rows in groups]
    stated = [n for n in titles[0] if len({title.get(n) for title in titles} - {None}) > 1]
    stated = [name for name in stated if all(name in title for title in titles)]
    sweeps = []
    for rows, title in zip(groups, titles, strict=True):
        own = {name: title[name] for name in stated}
        own |= {name: as_label(column[rows[0]]) for name, column in labels.items()}
        sweep = traces.rows(rows)
        if "parameter" in own:
            parameter = own.pop("parameter")
            if (entry := entry_of_label(parameter)) is None:
                raise text.error(offsets[rows[0]], f"{parameter!r:.30} is not an S-parameter.")
            sweep = sweep.named(entry)
        sweeps.append(replace(sweep, labels=own))
    return sweeps


def _labels(text: Text, offsets: Ints, column: Column) -> Array:
    values = column.values
    if values.dtype == object:
        return labels_of(column, lambda row: text.place(offsets[row])).astype(str)
    if len(empty := np.flatnonzero(~np.isfinite(values))):
        raise text.error(
            offsets[empty[0]], f"{column.title!r:.40} has no number. Correct this row."
        )
    return converted(values, "rad") if column.means.unit == "rad" else values


def _groups(count: int, labels: Mapping[str, Array]) -> list[Ints]:
    """The rows of each combination of labels, in the order of their first appearance."""
    codes = np.zeros(count, int)
    for values in labels.values():
        codes = np.unique(
            codes * count + np.unique(values, return_inverse=True)[1], return_inverse=True
        )[1]
    check_size("its rows", states=int(codes.max()) + 1)
    order = np.argsort(codes, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)
    return sorted(groups, key=lambda rows: rows[0])


def _repeats(f: Floats, is_table: bool) -> list[Ints]:
    """The rows of each sweep. A few repeated frequencies, as between segments, are one sweep."""
    rows = np.arange(len(f))
    values, counts = np.unique(f, return_counts=True)
    sweeps = int(np.median(counts))
    if sweeps == 1 or len(values) == 1 or np.isnan(values[-1]):
        return [rows]
    check_size("its rows", states=sweeps)
    if len(f) % sweeps == 0 and (f.reshape(sweeps, -1) == f[: len(f) // sweeps]).all():
        return [*rows.reshape(sweeps, -1)]
    # Rows side by side are doubled or have too few digits, unless a stirrer turned at each one.
    is_sorted = (np.diff(f) >= 0).all() or (np.diff(f) <= 0).all()
    if (counts == sweeps).all() and (not is_sorted or (is_table and sweeps > 2)):
        return [*np.argsort(f, kind="stable").reshape(-1, sweeps).T]
    if is_sorted or counts[0] == counts[-1] == 1:  # segments that overlap have their own ends
        return [rows]
    raise VrcError(
        f"most frequencies occur {sweeps} times, but {values[counts != sweeps][0]:.12g} Hz occurs "
        f"{counts[counts != sweeps][0]} time(s). So it holds several sweeps, and one is incomplete "
        "or has another grid. Remove that sweep, or copy the file again."
    )


def _title(text: Text, offsets: Ints, row: int, start: int) -> dict[str, str]:
    """The fields that the lines between a row and the row before it state."""
    first = max(offsets[row - 1] if row else start, offsets[row] - _TITLE_BYTES)
    lines = text.data[first : offsets[row]].decode(errors="replace").splitlines()
    lines = lines[bool(row) :]
    parameters = {match[0].upper() for match in PARAMETER.finditer(" ".join(lines))}
    # A heading such as "S21 ang 1" does not state an angle.
    found = stated_fields("\n".join(x for x in lines if meaning(x).quantity != "frequency"))
    return found | ({"parameter": parameters.pop()} if len(parameters) == 1 else {})


def by_variables(
    sweeps: Sequence[Traces], variables: Sequence[Mapping[str, str]], option: str | None
) -> list[Traces]:
    """Label sweeps by the variables of a CITI or MDIF file, with the user's `variables`."""
    names = list(dict.fromkeys(name for given in variables for name in given))
    columns = [
        Column(name, meaning(name), np.array([given.get(name, "") for given in variables]))
        for name in names
    ]
    if option:
        if not all("=" in item for item in option_items(option)):
            raise VrcError("in `variables=...`, give every item as name=meaning.")
        columns = with_option(columns, option_items(option), "variables")
    fields = [column for column in columns if is_field(column.means.quantity)]
    others = [c.title for c in columns if not c.means.quantity and len({*c.values}) > 1]
    remedy = f'State what it is, as in `variables="{others[0]}=angle"`' if others else ""
    if len(others) > 1:
        raise VrcError(
            f"the variables {some(others)} change between the sweeps, and vrc does not know them. "
            f'State what they are, as in `variables="{others[0]}=position,{others[1]}=angle"`.'
        )
    if others:
        text = f"the variable {others[0]} is not known, so only its order was used. {remedy}"
        note("unknown-variable", text, variable=others[0])
    if any(np.iscomplex(sweep.ohms).any() for sweep in sweeps):
        text = (
            "the port impedances are complex, and the values were taken as travelling waves. "
            "scikit-rf takes them as power waves, and so gives other values at 50 ohm"
        )
        note("renormalised", text, ohms=sweeps[0].ohms[0].real.tolist())
    labelled = []
    for row, sweep in enumerate(sweeps):
        labels = {column.means.quantity: str(column.values[row]) for column in fields}
        if any(c.means.quantity == "angle" and c.means.unit == "rad" for c in fields):
            labels["angle"] = in_degrees(labels["angle"])
        labelled.append(replace(sweep, labels=labels))
    return merged(labelled)


def in_degrees(radians: str) -> str:
    """The label of an angle that is given in radians."""
    found = number(radians)
    return radians if found is None else as_label(float(converted(np.array(found), "rad")))


def merged(pieces: Sequence[Traces]) -> list[Traces]:
    """Join blocks that hold different traces of the same sweep."""
    sweeps: dict[object, Traces] = {}
    seen = Counter[object]()
    for piece in pieces:
        labels = frozenset(piece.labels.items())
        kinds = frozenset([*piece.entries, *((c.means.entry, c.means.part) for c in piece.columns)])
        seen[labels, kinds] += 1
        key = labels, seen[labels, kinds]
        sweeps[key] = joined(sweeps[key], piece, "one block", "another") if key in sweeps else piece
    return list(sweeps.values())


def joined(first: Traces, second: Traces, place: object, other: object) -> Traces:
    """The traces of both as one sweep. `place` and `other` name them in messages."""
    check_grid(other, second.frequency, place, first.frequency)
    if not np.array_equal(first.ohms, second.ohms):
        raise VrcError(f"{other} and {place} have different reference impedances.")
    return replace(
        first,
        values=np.hstack([first.values, second.values]),
        entries=[*first.entries, *second.entries],
        columns=first.columns + second.columns,
    )
