"""The warning for each accident: which sweeps, by how much, what to check, and the remedy."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from vrc.core import units
from vrc.core.notices import Notice
from vrc.core.numbering import name_sweeps
from vrc.core.types import Bools, Ints

from .compression import Compression
from .levels import LevelChange
from .repeats import Twins
from .sample import Sample, Trace

_MOST_RANGES = 3
"""A message describes so many ranges of sweeps. Its remedy lists them all."""
_NAMED_SHARE = 0.3
"""A trace is named if its level changed by this share of the largest change."""


@dataclass(frozen=True, eq=False)
class Accident:
    """One cause, and the sweeps of the sample that it has spoilt.

    Attributes:
        finding: The warning without its remedy, for a run that is still going on.
    """

    sweeps: Bools
    finding: Notice
    remedy: str

    @property
    def notice(self) -> Notice:
        return self.finding.reworded(f"{self.finding} {self.remedy}".strip())


def name(trace: Trace) -> str:
    return f"S{trace[0]}{trace[1]}"


def copied(sample: Sample, copies: Mapping[tuple[Trace, Trace], Bools]) -> Accident:
    sweeps = np.any(list(copies.values()), axis=0)
    pairs = _listed(f"{name(copy)} is a copy of {name(of)}" for copy, of in copies)
    text = (
        f"{pairs} in {_which(sample, sweeps)}, so it was not measured. Check that the program "
        "selects each trace before it reads it."
    )
    values = {"count": sweeps.sum(), "without": _without(sample, sweeps)}
    return Accident(sweeps, Notice("duplicated-sweeps", text, **values), _remedy(sample, sweeps))


def lost(sample: Sample, by_trace: Bools, fall_db: float) -> Accident:
    sweeps = np.asarray(by_trace.any(axis=0))
    names = [name(t) for t, each in zip(sample.traces, by_trace, strict=True) if each.any()]
    size = f"{fall_db:.0f} dB below the others" if np.isfinite(fall_db) else "zero or not a number"
    text = (
        f"The signal is lost in {_which(sample, sweeps)}: {_listed(names)} "
        f"{'is' if len(names) == 1 else 'are'} {size}. Check the cables and the source."
    )
    changes = dict.fromkeys(names, -fall_db if np.isfinite(fall_db) else None)
    return _level_accident(sample, sweeps, text, changes, _remedy(sample, sweeps))


def jammed_stirrer(sample: Sample, twins: Twins) -> Accident:
    cause = "Check that the stirrer turned, that it is not symmetric, and that each sweep is new."
    return _repeated(sample, twins, "angles", cause)


def jammed_positioner(sample: Sample, twins: Twins) -> Accident:
    return _repeated(sample, twins, "positions", "Check that the antennas moved.")


def jammed_switch(sample: Sample, twins: Twins) -> Accident:
    return _repeated(sample, twins, "loads", "Check the switch and its cable.")


def _repeated(sample: Sample, twins: Twins, what: str, cause: str) -> Accident:
    sweeps = np.isin(np.arange(len(sample.states)), list(twins))
    later = min(row for row, twin in twins.items() if row != twin)
    a, b = sorted(sample.numbers[[twins[later], later]].tolist())
    text = f"Sweeps {a} and {b} are nearly the same, though their {what} differ."
    if len(twins) > 1:
        text += f" There is no new field in {_which(sample, sweeps)}."
    values = {"sweeps": [a, b], "count": len(twins), "without": _without(sample, sweeps)}
    finding = Notice("repeated-sweep", f"{text} {cause}", **values)
    return Accident(sweeps, finding, _remedy(sample, sweeps))


def changed_level(sample: Sample, changes: Sequence[tuple[Ints, LevelChange]]) -> Accident:
    """One warning for the series of all loads. The largest change speaks for them."""
    sweeps = np.zeros(len(sample.states), bool)
    for rows, each in changes:
        sweeps[rows[each.wrong]] = True
    change = max((each for _, each in changes), key=lambda each: abs(each.change_db).max())
    sweeps = _whole_stops(sample, sweeps)
    largest = abs(change.change_db).max()
    by_trace = dict(zip(sample.traces, change.change_db.tolist(), strict=True))
    shown = {t: db for t, db in sorted(by_trace.items()) if abs(db) >= _NAMED_SHARE * largest}
    sizes = _listed(f"{name(trace)} by {db:+.1f} dB" for trace, db in shown.items())
    ports = [i for i, j in shown if i == j]
    one_port = len(ports) == 1 and all(ports[0] in trace for trace in shown)
    parts = f"the connectors and the cable of port {ports[0]}" if one_port else "the cables"
    remedy = _remedy(sample, sweeps)
    if change.drift:
        minutes = np.ptp(sample.seconds) / 60
        time = f" in {minutes:.3g} minutes" if minutes > 0 else ""
        text = (
            f"The level drifts from the first sweep to the last{time}: {sizes}. Let the analyser "
            f"warm up, check {parts}, and calibrate again."
        )
        remedy = (
            "Measure again. Or keep only the first sweeps, which have drifted by up to "
            f"{largest * np.mean(~sweeps):.1f} dB, with "
            f'`select(without="{_without(sample, sweeps)}")`.'
        )
    else:
        text = (
            f"The level differs in {_which(sample, sweeps)} from that of the others"
            f"{', and most clearly' * change.uneven}: {sizes}. Check {parts}, and that neither the "
            "analyser's settings nor the contents of the chamber changed."
        )
    return _level_accident(sample, sweeps, text, {name(t): v for t, v in by_trace.items()}, remedy)


def compression(sample: Sample, found: Sequence[Compression], stirred: bool) -> Accident:
    worst = max(found, key=lambda each: each.loss)
    inside = np.flatnonzero(np.any([each.subbands for each in found], axis=0))
    length = len(sample.frequency) // len(worst.subbands)
    band = sample.frequency[[inside[0] * length, (inside[-1] + 1) * length - 1]]
    whole = np.ptp(inside) + 1 > 0.75 * len(worst.subbands)
    where = "" if whole else " from {} to {}".format(*(units.show(f, "Hz", 3) for f in band))
    names = [name(sample.traces[each.trace]) for each in found]
    other = "" if stirred else " A strong direct path between moved antennas looks the same."
    text = (
        f"The strongest samples of {_listed(names)} are too weak for a stirred field{where}, so "
        f"the receiver compresses. At least {100 * worst.loss:.0f} % of the power is missing."
        f"{other} Lower the source power by 10 dB or add an attenuator, calibrate, and measure "
        "again."
    )
    finding = Notice("compression", text, parameters=names, loss=worst.loss, band_hz=band)
    return Accident(np.ones(len(sample.states), bool), finding, "")


def _level_accident(
    sample: Sample, sweeps: Bools, text: str, changes: Mapping[str, float | None], remedy: str
) -> Accident:
    without = _without(sample, sweeps)
    finding = Notice("level-changed", text, count=sweeps.sum(), change_db=changes, without=without)
    return Accident(sweeps, finding, remedy)


def _whole_stops(sample: Sample, sweeps: Bools) -> Bools:
    """With the other loads' sweeps at each stop of the stirrer, where they follow each other."""
    stops = [(state.placement, state.angle) for state in sample.states]
    stop = np.cumsum([False, *(a != b for a, b in pairwise(stops))])
    return np.asarray(np.bincount(stop, sweeps)[stop] > 0)


def _without(sample: Sample, sweeps: Bools) -> str | None:
    angles = np.array([state.angle for state in sample.states])
    return None if sweeps.all() else name_sweeps(sweeps, sample.numbers, angles)


def _remedy(sample: Sample, sweeps: Bools) -> str:
    if (without := _without(sample, sweeps)) is None:
        return "Then measure again."
    return f'Leave {"them" if sweeps.sum() > 1 else "it"} out with `select(without="{without}")`.'


def _which(sample: Sample, sweeps: Bools) -> str:
    """Such as "36 of 288 sweeps (73-108)"."""
    if (without := _without(sample, sweeps)) is None:
        return "all sweeps"
    if sweeps.sum() == 1:
        return f"sweep {sample.numbers[sweeps][0]}"
    ranges = without.replace("deg", "°").split(",")
    shown = ", ".join(ranges[:_MOST_RANGES]) + ", …" * (len(ranges) > _MOST_RANGES)
    return f"{sweeps.sum():,} of {len(sweeps):,} sweeps ({shown})"


def _listed(items: Iterable[str]) -> str:
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last
