"""Complex values from their parts, for tables, curves and array files alike.

Where a name does not give the unit or the sign, the values decide, and a note says so. Where the
values allow two readings, the file is refused. `keyword` is the option that states the reading.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vrc.core.errors import VrcError
from vrc.core.notices import note, warn
from vrc.core.types import Array, Complexes
from vrc.files.parameters import Entry, parameter_name

from .columns import Column, remedy

MAGNITUDES = ("db", "linear", "loss", "magnitude")
PARTS = ("complex", "re", "im", "phase", *MAGNITUDES)

_ROUNDING = 1.002
"""Rounded to three digits, a phase can pass π or 360° by this factor."""
_MIN_RADIAN_SPAN = np.pi / 2
"""A phase that varies by less is just as plausible in degrees, as for a short through line."""
_MAX_PASSIVE = 1.05
"""Calibration errors leave the typical magnitude of a passive device below this."""


def to_complex(first: Array, second: Array, form: str) -> Complexes:
    """Pairs as "ri", or as "ma" or "db" with degrees."""
    s = np.empty(first.shape, complex)
    if form == "ri":
        s.real, s.imag = first, second
        return s
    magnitude = np.exp(first * (np.log(10) / 20)) if form == "db" else first
    angle = np.radians(second)
    s.real, s.imag = magnitude * np.cos(angle), magnitude * np.sin(angle)
    return s


def with_part(column: Column) -> Column:
    """Complex values are whole, and real values under a bare "S21" are its magnitude."""
    means = column.means
    if column.values.dtype.kind == "c" and means.quantity != "skip":
        return replace(column, means=replace(means, quantity="", part="complex"))
    if means.entry and not means.part and not means.other_words:
        return replace(column, means=replace(means, part="magnitude"))
    return column


def is_complete(columns: Sequence[Column]) -> bool:
    """Whether these columns give a complex value."""
    parts = {column.means.part for column in columns}
    polar = "phase" in parts and not parts.isdisjoint(MAGNITUDES)
    return polar or "complex" in parts or {"re", "im"} <= parts


def by_entry(columns: Sequence[Column]) -> dict[Entry | None, list[Column]]:
    """Each S-parameter's columns."""
    found = defaultdict(list)
    for column in columns:
        found[column.means.entry].append(column)
    return found


def preferred(columns: Sequence[Column]) -> list[Column]:
    """Leave out columns such as "S21 mean" where plainer ones give the same parameter."""
    kept: set[Column] = set()
    for same in by_entry(columns).values():
        plain = [c for c in same if {*c.means.other_words} <= {"unwrapped"} or c.stated]
        kept.update(plain if is_complete(plain) else same)
    return [column for column in columns if column in kept]


@np.errstate(all="ignore")
def combine(columns: Sequence[Column], keyword: str) -> dict[Entry | None, Complexes]:
    """The complex values of each S-parameter."""
    chosen = {entry: _choose(entry, same, keyword) for entry, same in by_entry(columns).items()}
    bare = [c for pair in chosen.values() for c in pair[1:] if c.means.part == "phase"]
    bare = [column for column in bare if column.means.unit not in ("deg", "rad")]
    unit = _phase_unit(bare, keyword) if bare else "deg"
    values = {}
    for entry, (first, *others) in chosen.items():
        if not others:
            values[entry] = first.values
            continue
        if first.values.shape != (second := others[0]).values.shape:
            raise VrcError(f"{first.title!r:.40} and {second.title!r:.40} have different shapes.")
        if first.means.part == "re":
            values[entry] = to_complex(first.values, second.values, "ri")
            continue
        radians = (unit if second in bare else second.means.unit) == "rad"
        size, form = magnitude(first, keyword)
        values[entry] = to_complex(
            size, np.degrees(second.values) if radians else second.values, form
        )
    return values


def _choose(entry: Entry | None, columns: list[Column], keyword: str) -> list[Column]:
    """The one or two columns that give a parameter's values."""
    kinds: dict[tuple[str, str, bool], Column] = {}
    for column in columns:
        kind = column.means.part, column.means.unit, "unwrapped" in column.means.words
        known = kinds.setdefault(kind, column)
        if known is not column and not np.array_equal(known.values, column.values, equal_nan=True):
            how = remedy(keyword, f"{column.title}=-")
            if known.title == column.title:
                how = 'name every column, as in `columns="frequency,S21:re,S21:im,-,-"`'
            raise VrcError(
                f"{known.title!r:.40} and {column.title!r:.40} have the same meaning but different "
                f"values. To leave one out, {how}."
            )
    # A wrapped phase comes before an unwrapped one, and a stated unit before none.
    ranked = sorted(kinds, key=lambda kind: (not kind[2], bool(kind[1])))
    parts = {kind[0]: kinds[kind] for kind in ranked}
    for pair in (("complex",), ("re", "im"), *((size, "phase") for size in MAGNITUDES)):
        if all(part in parts for part in pair):
            return [parts[part] for part in pair]
    missing = "no magnitude" if "phase" in parts else "no phase"
    if parts.keys() <= {"re", "im"}:
        missing = "only one of its two parts"
    how = "Save it as Touchstone, or with real and imaginary parts, or with dB and phase."
    if keyword == "columns":
        how += (
            " If a second file holds the rest, read the folder and mark the word that differs "
            'between the two names, as in `pattern="{step}_{part}.csv"`.'
        )
    raise VrcError(f"{parameter_name(entry) if entry else 'the trace'} has {missing}. {how}")


def looks_like_radians(phase: Array) -> bool:
    """Whether all values lie within ±π or 0 to 2π, and fill a good part of that range."""
    low, high = phase.min(), phase.max()
    return bool(_within_one_turn(low, high) and high - low > _MIN_RADIAN_SPAN)


def _within_one_turn(low: float, high: float) -> bool:
    limit = np.pi * _ROUNDING
    return (-limit <= low and high <= limit) or (low >= 0 and high <= 2 * limit)


def _phase_unit(columns: Sequence[Column], keyword: str) -> str:
    """The unit, "deg" or "rad", that all of a file's phases without a unit share."""
    phases = [np.nan_to_num(c.values.astype(float), posinf=0, neginf=0) for c in columns]
    every = np.concatenate([phase.ravel() for phase in phases])
    # Along the frequency axis, a phase in radians cannot step by more than one turn.
    if not every.any() or max(map(_largest_step, phases)) > 2 * np.pi * _ROUNDING:
        return "deg"
    unwrapped = any("unwrapped" in column.means.words for column in columns)
    if looks_like_radians(every):
        unit, other, text = "rad", "deg", "lies within ±π or 0 to 2π, so it was read in radians"
    elif _within_one_turn(every.min(), every.max()) or unwrapped or abs(every).max() > 361:
        raise VrcError(
            "the phase has no unit, and its values fit both degrees and radians. To state it, "
            f"{remedy(keyword, 'phase=deg', 'phase=rad')}."
        )
    else:
        unit, other, text = "deg", "rad", "was read in degrees"
    how = remedy(keyword, f"phase={other}")
    text = f"the phase has no unit and {text}. If that is wrong, {how}"
    note("phase-unit-guessed", text, guess=unit)
    return unit


def _largest_step(values: Array) -> float:
    """Along the smoothest axis, which is that of frequency."""
    axes = [axis for axis, length in enumerate(values.shape) if length > 1]
    return min((float(abs(np.diff(values, axis=axis)).max()) for axis in axes), default=0)


def magnitude(column: Column, keyword: str) -> tuple[Array, str]:
    """The magnitudes with the sign of an S-parameter, and their form: "db" or "ma"."""
    values, part, entry = column.values.astype(float), column.means.part, column.means.entry
    finite = values[np.isfinite(values)]
    if part == "linear" or not finite.size:
        return values, "ma"
    name = f"{parameter_name(entry)} " if entry else ""
    if part == "loss":
        positive = column.stated or np.median(finite) >= 0
        if not column.stated:
            reading = (
                "positive, so its sign was reversed" if positive else "negative, so it was kept"
            )
            how = remedy(keyword, "loss=db" if positive else "loss=loss")
            text = f"the {name}loss in dB is {reading}. If that is wrong, {how}"
            note(
                "loss-sign-guessed",
                text,
                guess="positive" if positive else "negative",
                of=name.strip(),
            )
        return -values if positive else values, "db"
    key = f"{name}{part}"
    if part == "magnitude" and finite.min() >= 0:  # a linear magnitude is never negative
        if np.median(finite) > _MAX_PASSIVE:
            raise VrcError(
                f"the {key} has no unit and is above 1, so it may be linear or a loss in dB. "
                f"To state which, {remedy(keyword, f'{key}=linear', f'{key}=loss')}."
            )
        text = f"the {key} has no unit and is not negative, so it was read as linear"
        how = remedy(keyword, f"{key}=loss")
        text = f"{text}. If it is a loss in dB, {how}"
        note("magnitude-unit-guessed", text, guess="linear", of=name.strip())
        return values, "ma"
    if not column.stated and finite.min() > 0 and np.median(finite) > 20 * np.log10(_MAX_PASSIVE):
        text = f"{name or 'the trace '}is above 0 dB at every frequency"
        if not entry or entry[0] == entry[1]:
            how = remedy(keyword, f"{key}=loss", f"{key}=db")
            raise VrcError(f"{text}, so it may be a return loss. To state which it is, {how}.")
        how = remedy(keyword, f"{key}=loss")
        text += f", and was read as a gain. If it is an insertion loss, {how}"
        warn("gain-or-loss", text, of=name.strip())
    return values, "db"
