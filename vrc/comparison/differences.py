"""The difference of efficiencies in dB, with its uncertainty and E_n."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from vrc.core.bands import EXPANSION, Band, read_bands, span_text
from vrc.core.decibels import PER_UNIT, to_db
from vrc.core.errors import VrcError, naming, suggest
from vrc.core.notices import Note, Notice
from vrc.core.record import ErrorSource
from vrc.core.result import Result, budget_of, in_mean
from vrc.core.types import Floats
from vrc.estimators.uncertainty.sources import FADING
from vrc.jobs.band_table import Coverage, under_test
from vrc.jobs.job import Job
from vrc.jobs.run import Opener, read_source

from .entries import CURVE, Compared, Piece, compared, job_in
from .shared_errors import KINDS, correlation, evident, kind_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SAME_SPAN = 0.02
"""A result's own mean and budget serve for a band whose edges are within this share of its own."""
_POINTS = 2001
_ROUNDING_DB = 1e-6
"""Smaller differences and uncertainties are only rounding."""
_STATED = ErrorSource("as stated", "B")


class Trace(NamedTuple):
    """One efficiency over frequency in dB, with its expanded uncertainty."""

    name: str
    frequency: Floats
    db: Floats
    expanded_u_db: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `vrc.compare` gives. A difference is each later efficiency less the first, in dB.

    Attributes:
        bands: A table with a row for each band and pair, as lists by the columns' names.
        frequencies: The same with a row for each frequency of the coarser of the pair.
        warnings: Those of the results, and which errors cancelled or are not known.
        traces: The curves that were compared.
        jobs: The job of each efficiency that has one, by its name in the tables.
    """

    bands: Mapping[str, list[Any]]
    frequencies: Mapping[str, list[Any]]
    warnings: tuple[Notice, ...]
    traces: tuple[Trace, ...]
    jobs: Mapping[str, Job]

    def plot(self, path: str | Path | None = None, *, force: bool = False) -> "Figure":
        """Draw the efficiencies over each other, and their differences below them."""
        from .overlay import plot_comparison

        return plot_comparison(self, path, force)

    def __repr__(self) -> str:
        from vrc.report.tables import to_text

        return to_text(self.bands).rstrip()


def compare(
    *efficiencies: Any,
    quantity: str | Sequence[str] = "eta_rad",
    bands: str | Sequence[str] = (),
    shared: str | Sequence[str] = (),
    separate: str | Sequence[str] = (),
) -> Comparison:
    """Compare each efficiency with the first, in dB, by band and over frequency.

    Two values agree if E_n = |difference|/U is at most 1, where U is the expanded uncertainty of
    the difference (k = 2). Errors that they share cancel in U.

    Args:
        *efficiencies: Each is a `Job`, what it gave, or a `Result`; the file of a job, of a report,
            or of a result as JSON or CSV; a table over frequency; or a pair (frequencies, values).
        quantity: Its name, or one for each efficiency. "eta_rad" and "eta_tot" are those of the
            last antenna. A table gives its column of that kind.
        bands: As "wifi-2.4" or "NAME=2400:2483.5MHz". Default: those of the first job that has
            any, or else all frequencies that both cover.
        shared: What all have in common, although their results do not show it: "calibration",
            "reference", "volume" or "loads".
        separate: What they do not have in common, although it looks so. An example is two
            reference antennas that were both given as 0.9.

    Returns:
        The tables `bands` and `frequencies`, the `warnings`, and a method `plot`.

    Examples:
        >>> result = vrc.estimators.two_antenna(vrc.simulate("quick"))
        >>> true, low = ([2e9, 3e9], [0.75, 0.75]), ([2e9, 3e9], [0.6, 0.6])
        >>> vrc.compare(result, true, low).bands["verdict"]
        ['agree', 'disagree']
    """
    chosen = [band for text in _listed(bands) for band in read_bands(text)]
    lists = _listed(quantity), chosen, _listed(shared), _listed(separate)
    return compare_all(efficiencies, *lists, read_source)


def compare_all(
    items: Sequence[Any],
    quantities: Sequence[str],
    bands: Sequence[Band],
    shared: Collection[str],
    separate: Collection[str],
    read: Opener,
) -> Comparison:
    """See `compare`. The command line passes a `read` that says what it reads."""
    if len(items) < 2 or len(quantities) not in (1, len(items)):
        raise VrcError("Give two or more efficiencies, and one `quantity=...` or one for each.")
    for kind in (kind for kind in (*shared, *separate) if kind not in KINDS):
        raise VrcError(f"{kind!r} is nothing that results can share. {suggest(kind, KINDS)}")
    jobs = list(map(job_in, items))
    bands = bands or next((job.bands for job in jobs if job and job.bands), ())
    sides = list[tuple[Compared, str]]()
    for n, (item, job) in enumerate(zip(items, jobs, strict=True)):
        name = str(item) if isinstance(item, str | Path) else f"result {n + 1}"
        name += f" ({n + 1})" * any(name == side.name for side, _ in sides)
        with naming(name):
            side = compared(item, job, name, wanted := quantities[n % len(quantities)], bands, read)
            result = side.pieces[0].result
            sides.append((side, "eta" if result.method == CURVE else under_test(result, wanted)))
    by_band, by_frequency = [], list[dict[str, Any]]()
    doubts = ((s.name, w) for s, _ in sides for w in s.warnings if w.kind == "warning")
    notices = [notice.reworded(f"{name}: {notice}") for name, notice in doubts]
    for band in bands or [Band(low=0, high=1e30)]:
        for second in sides[1:]:
            pair = _Pair.of(sides[0], second, band, shared, separate)
            by_band.append(pair.mean_row(band))
            by_frequency += pair.rows(by_band[-1]["band"])
            notices += pair.notices()
    traces = (_trace(side.name, p.result, name) for side, name in sides for p in side.pieces)
    tables = _columns(by_band), _columns(by_frequency)
    used = {side.name: side.job for side, _ in sides if side.job}
    return Comparison(*tables, tuple(dict.fromkeys(notices)), tuple(traces), used)


@dataclass(frozen=True)
class _Side:
    """One efficiency in a band: its rows with a value, its mean, and its relative budget."""

    name: str
    quantity: str
    result: Result
    curve: Floats
    """The frequency, the value and the relative standard uncertainty of each row."""
    mean: float
    lines: Mapping[ErrorSource, float]

    @classmethod
    def of(cls, name: str, quantity: str, piece: Piece, low: float, high: float) -> "_Side":
        result, values = piece.result, piece.result[quantity]
        used = in_mean(np.where(values > 0, values, np.nan), result.trusted)
        if not used.any():
            raise VrcError(f"{name} has no value of {quantity} from {span_text(low, high)}.")
        u = np.nan_to_num(result.uncertainties.get(quantity, 0 * values))
        f, eta, relative = curve = np.array([result.frequency, values, u / values])[:, used]
        mean, width = result.mean(quantity)[0], piece.high - piece.low
        lines = {source: line / mean for source, line in budget_of(result, quantity).items()}
        if not lines or (low - piece.low) + (piece.high - high) > SAME_SPAN * width:
            grid = np.linspace(low, high, _POINTS)
            mean, of_row = (float(np.interp(grid, f, each).mean()) for each in (eta, relative))
            # Only the errors that each window has of its own grow in a narrower band.
            own, common = _size(lines, common=False), _size(lines, common=True)
            most = math.sqrt(max(of_row**2 - common**2, own**2))
            gain = min(math.sqrt(width / max(high - low, 1)), most / own) if own else 1
            lines = {s: line if _is_common(s) else line * gain for s, line in lines.items()}
            lines = lines or {_STATED: of_row}
        return cls(name, quantity, result, curve, mean, lines)

    @property
    def u(self) -> float:
        return math.hypot(*self.lines.values())

    def parts(self, source: ErrorSource) -> Mapping[str, Sequence[float]]:
        """The fading within a window is shared as far as that of the window is."""
        label = (FADING if source.windows == "channel" else source).label
        return self.result.record.components.get(self.quantity, {}).get(label, {})

    def at(self, frequency: Floats) -> tuple[Floats, Floats, Floats]:
        """The value, and the relative sizes of its own errors and of those common to all rows."""
        f, eta, relative = self.curve
        u = np.interp(frequency, f, relative)
        common = _size(self.lines, common=True) * np.minimum(u / (self.u or 1), 1)
        return np.interp(frequency, f, eta), np.sqrt(np.maximum(u**2 - common**2, 0)), common


@dataclass(frozen=True)
class _Pair:
    """Two efficiencies over the part of a band that both cover."""

    first: _Side
    second: _Side
    low: float
    high: float
    shared: Collection[str]

    @classmethod
    def of(
        cls,
        first: tuple[Compared, str],
        second: tuple[Compared, str],
        band: Band,
        shared: Collection[str],
        separate: Collection[str],
    ) -> "_Pair":
        def fit(piece: Piece) -> tuple[float, float]:
            return min(piece.high, band.high) - max(piece.low, band.low), piece.low - piece.high

        both = first, second
        pieces = [max(side.pieces, key=fit) for side, _ in both]
        low, high = (
            max(band.low, *(p.low for p in pieces)),
            min(band.high, *(p.high for p in pieces)),
        )
        if low > high:
            spans = (
                f"{s.name} covers {span_text(*p[:2])}"
                for (s, _), p in zip(both, pieces, strict=True)
            )
            within = f" in the band {band.label}" if band.low else ""
            raise VrcError(f"No frequency{within} can be compared: {', and '.join(spans)}.")
        a, b = (_Side.of(s.name, q, p, low, high) for (s, q), p in zip(both, pieces, strict=True))
        found = evident(a.result, b.result, [side.files for side, _ in both]) | {*shared}
        found -= {*separate, *["some sweeps"] * ("sweeps" in separate)}
        return cls(a, b, low, high, found)

    def covariances(self) -> dict[ErrorSource, float]:
        a, b = self.first, self.second
        return {
            s: a.lines[s] * b.lines[s] * correlation(s, self.shared, (a.parts(s), b.parts(s)))
            for s in a.lines
            if s in b.lines
        }

    def mean_row(self, band: Band) -> dict[str, Any]:
        a, b = self.first, self.second
        variance = a.u**2 + b.u**2 - 2 * sum(self.covariances().values())
        whole = (self.high - self.low) >= (1 - SAME_SPAN) * (band.high - band.low)
        label = Coverage(self.low, self.high, whole).label(band)
        where = {"band": label, "low_hz": self.low, "high_hz": self.high}
        return where | self._row(a.mean, b.mean, variance)

    def rows(self, band: str) -> Iterator[dict[str, Any]]:
        """Each kind of error has the correlation here that it has between the band means."""
        a, b = self.first, self.second
        inside = [f[(f >= self.low) & (f <= self.high)] for f in (a.curve[0], b.curve[0])]
        # A curve of two points is a straight line, and has no resolution of its own.
        f = min(inside, key=lambda each: (len(each) < 3, abs(len(each) - 3)))
        f = f if len(f) else np.array([(self.low + self.high) / 2])
        (eta_a, *of_a), (eta_b, *of_b), variance = a.at(f), b.at(f), np.zeros(len(f))
        for common, x, y in zip((False, True), of_a, of_b, strict=True):
            covariance = sum(c for s, c in self.covariances().items() if _is_common(s) == common)
            rho = covariance / (_size(a.lines, common) * _size(b.lines, common) or 1)
            variance += x**2 + y**2 - 2 * rho * x * y
        for row in zip(f, eta_a, eta_b, variance, strict=True):
            yield {"frequency_hz": float(row[0])} | self._row(*row[1:]) | {"band": band}

    def _row(self, first: float, second: float, variance: float) -> dict[str, Any]:
        a, b = float(to_db(first)[0]), float(to_db(second)[0])
        expanded = EXPANSION * float(PER_UNIT) * math.sqrt(max(variance, 0))
        known = self.first.u or self.second.u
        e_n = abs(b - a) / max(expanded, _ROUNDING_DB) if known else math.nan
        named = (side.quantity for side in (self.second, self.first) if side.quantity != "eta")
        return {
            "first": self.first.name,
            "second": self.second.name,
            "quantity": next(named, "efficiency"),
            "first_db": a,
            "second_db": b,
            "difference_db": b - a,
            "expanded_u_db": expanded if known else math.nan,
            "e_n": e_n,
            "verdict": "" if not known else "agree" if e_n <= 1 else "disagree",
        }

    def notices(self) -> Iterator[Notice]:
        a, b, covariances = self.first, self.second, self.covariances()
        both, texts = f"{a.name} and {b.name}", []
        cancelled = sorted({kind_of(source) for source, each in covariances.items() if each})
        apart = any(kind_of(source) == "calibration" for source in covariances)
        apart &= "calibration" not in self.shared
        if cancelled or apart:
            found = (
                f"share the errors of: {', '.join(cancelled)}" if cancelled else "share no error"
            )
            more = ' If they have one calibration, give `shared="calibration"`.' * apart
            yield Note("errors-cancelled", f"{both} {found}.{more}", shared=cancelled)
        if {"sweeps", "some sweeps"} & {*self.shared} and not any(
            each for source, each in covariances.items() if not _is_common(source)
        ):
            texts.append(
                f"{both} share sweeps, but not their windows, so U is too large. Analyse both in "
                "the same band and windows."
            )
        for side in (side for side in (a, b) if _STATED in side.lines):
            if not side.u:
                texts.append(f"{side.name} states no uncertainty, so it is taken as exact.")
            elif side.result.method != CURVE:
                texts.append(
                    f"{side.name} has no budget, so nothing cancels or averages out, and U is too "
                    "large. Give its job, or its result as JSON."
                )
        yield from (Notice("errors-unknown", text) for text in texts)


def _is_common(source: ErrorSource) -> bool:
    return source.windows == "common"


def _size(lines: Mapping[ErrorSource, float], common: bool) -> float:
    return math.hypot(*(line for source, line in lines.items() if _is_common(source) == common))


def _trace(name: str, result: Result, quantity: str) -> Trace:
    db, u = to_db(result[quantity], result.uncertainties.get(quantity, np.nan))
    return Trace(name, result.frequency, db, EXPANSION * u)


def _listed(texts: str | Sequence[str]) -> list[str]:
    return [texts] if isinstance(texts, str) else list(texts)


def _columns(rows: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    return {name: [row[name] for row in rows] for name in rows[0]}
