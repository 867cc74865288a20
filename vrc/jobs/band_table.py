"""Each band's efficiency in dB, with its expanded uncertainty and its verdict."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from vrc.core.bands import EXPANSION, Band, Limits, LimitVerdict
from vrc.core.result import Result, in_mean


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
        result: Its own analysis. `mean`, `budget` and `steps` are those of this band.
        rows: A row for each efficiency.
    """

    band: Band
    label: str
    result: Result
    rows: tuple[BandRow, ...]


def band_table(bands: Iterable[BandResult]) -> dict[str, list[Any]]:
    """The rows of all bands, as columns."""
    rows = [row for band in bands for row in band.rows]
    return {name: [getattr(row, name) for row in rows] for name in BandRow._fields}


def judge(band: Band, result: Result, limits: Limits) -> BandResult:
    """The rows of one band."""
    names = [name for name in result.values if name.startswith("eta_")]
    rows = []
    for name in names:
        mean, u = result.mean(name)
        used = np.flatnonzero(in_mean(result[name], result.trusted))
        lowest = used[result[name][used].argmin()]
        worst, worst_u = result[name][lowest], result[f"{name}_u"][lowest]
        pairs = [
            (10 * np.log10(x), EXPANSION * 10 / np.log(10) * dx / x)
            for x, dx in ((mean, u), (worst, worst_u))
        ]
        limit = limits.min_db if band.min_db is None else band.min_db
        limit = limit if name == (limits.quantity or names[-1]) else None
        verdict = limits.verdict(*pairs[limits.on == "worst"], limit)
        numbers = (*pairs[0], pairs[1][0], verdict, pairs[1][1], np.nan if limit is None else limit)
        rows.append(BandRow(band.label, band.low, band.high, name, *numbers))
    return BandResult(band, band.label, result, tuple(rows))
