"""Each band's efficiency in dB, with its expanded uncertainty and its verdict."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from vrc.core.bands import EXPANSION, Band, Limits, LimitVerdict, span_text
from vrc.core.decibels import is_efficiency, to_db
from vrc.core.errors import VrcError, suggest
from vrc.core.result import Result, in_mean
from vrc.core.types import Floats
from vrc.estimators.worst_channel import worst_channel

LARGEST_GAP, SMALLEST_GAP = 5, 0.02
"""A gap in the frequencies leaves a part of a band unmeasured if it is above so many usual steps,
and above this share of the band."""
ACCIDENTS = {"compression", "duplicated-sweeps", "level-changed", "repeated-sweep"}
"""With one of these warnings the sweeps are inconsistent, so U does not cover the error."""


class BandRow(NamedTuple):
    """One row of the table of bands. The edges are those of the part that the data cover."""

    band: str
    low_hz: float
    high_hz: float
    quantity: str
    mean_db: float
    expanded_u_db: float
    worst_db: float
    verdict: LimitVerdict
    worst_expanded_u_db: float
    limit_db: float
    """NaN, with an empty verdict, where no limit holds for this quantity."""


@dataclass(frozen=True, eq=False)
class BandResult:
    """One band of a job.

    Attributes:
        band: The band as it was asked for.
        label: Its name, which says so if the data cover only a part of it.
        result: Its own analysis, by channel. `mean`, `budget` and `steps` are those of this band.
        curve: The same in the rows that the method's options give, which may be whole windows.
        rows: A row for each efficiency.
        span: The edges of the part that the data cover, in hertz.
    """

    band: Band
    label: str
    result: Result
    curve: Result
    rows: tuple[BandRow, ...]
    span: tuple[float, float]


class Coverage(NamedTuple):
    """How far sweeps reach into a band, and whether that is all of it."""

    low: float
    high: float
    whole: bool

    @classmethod
    def of(cls, band: Band, grid: Floats) -> "Coverage":
        """An edge counts as reached from one frequency step away."""
        inside = grid[(grid >= band.low) & (grid <= band.high)]
        if len(inside) < 2:
            return cls(band.low, band.high, False)
        steps = np.diff(inside)
        low = band.low if inside[0] - band.low <= 1.01 * steps[0] else float(inside[0])
        high = band.high if band.high - inside[-1] <= 1.01 * steps[-1] else float(inside[-1])
        gaps = steps > max(LARGEST_GAP * float(np.median(steps)), SMALLEST_GAP * (high - low))
        return cls(low, high, (low, high) == (band.low, band.high) and not gaps.any())

    def label(self, band: Band) -> str:
        if not band.name:
            return span_text(self.low, self.high)
        return band.name if self.whole else f"{band.name} (part)"


def band_table(bands: Iterable[BandResult]) -> dict[str, list[Any]]:
    """The rows of all bands, as columns."""
    rows = [row for band in bands for row in band.rows]
    return {name: [getattr(row, name) for row in rows] for name in BandRow._fields}


def decision_rule(bands: Iterable[BandResult], limits: Limits) -> str:
    """The rule in words, with the other causes if a band is undecided."""
    other = " A band cannot pass after an accident, or if a part is not measured or not trusted."
    undecided = any(row.verdict == "undecided" for band in bands for row in band.rows)
    return limits.rule() + other * undecided


def under_test(result: Result, wanted: str | None) -> str:
    """A result's efficiency of this name. For "eta_rad" or "eta_tot", that of the last antenna."""
    names = [name for name in result.values if is_efficiency(name)]
    if wanted in names:
        return str(wanted)
    of_kind = [name for name in names if name.rpartition("_")[0] == (wanted or "eta_tot")]
    if not (found := of_kind or names * (wanted is None)):
        what = "efficiency" if wanted is None else repr(wanted)
        raise VrcError(f"{result.method} gives no {what}. {suggest(wanted or '', names)}")
    return found[-1]


def judge(
    band: Band,
    result: Result,
    limits: Limits,
    coverage: Coverage | None = None,
    channels: Result | None = None,
) -> BandResult:
    """The rows of one band. It cannot pass if a part of it has no value that is trusted.

    After an accident it can neither pass nor fail. The worst value is looked for in `channels`,
    which is the same analysis in narrower rows.
    """
    channels = channels or result
    coverage = coverage or Coverage(band.low, band.high, True)
    least = limits.min_db if band.min_db is None else band.min_db
    judged = None if least is None else under_test(result, limits.quantity)
    label, rows = coverage.label(band), []
    for name in filter(is_efficiency, result.values):
        used = in_mean(channels[name], channels.trusted)
        mean, mean_u = map(float, to_db(*result.mean(name)))
        worst, worst_u = map(float, to_db(*worst_channel(channels, name, used)))
        # Where the curve is flat, taking out the bias of the lowest can lift it above the mean.
        worst = float(np.minimum(worst, mean))
        value, u = (worst, worst_u) if limits.on == "worst" else (mean, mean_u)
        limit = least if name == judged else None
        verdict = limits.verdict(value, EXPANSION * u, limit)
        if verdict and any(notice.code in ACCIDENTS for notice in result.warnings):
            verdict = "undecided"
        elif verdict and not (coverage.whole and used.all() and channels.trusted.all()):
            shown_to_fail = (
                verdict == "fail" and limits.on == "worst" and channels.trusted[used].all()
            )
            verdict = "fail" if shown_to_fail else "undecided"
        figures = mean, EXPANSION * mean_u, worst, verdict, EXPANSION * worst_u
        limit = np.nan if limit is None else limit
        rows.append(BandRow(label, coverage.low, coverage.high, name, *figures, limit))
    return BandResult(band, label, result, result, tuple(rows), coverage[:2])
