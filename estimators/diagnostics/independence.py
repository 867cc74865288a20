"""How many independent samples each kind of stirring gives, from the correlation of |S21|²."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np

from vrc.core.campaign import Campaign
from vrc.core.notices import Note
from vrc.core.result import Result
from vrc.core.types import Floats, Ints
from vrc.estimators.conclude import Quantities, chamber_statistics, conclude, estimator, redoing
from vrc.estimators.corrections import Correction
from vrc.estimators.corrections.finite_sample import with_own_mean
from vrc.estimators.options import Options
from vrc.estimators.profiles.streaming import turns
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.propagation import Uncertain
from vrc.estimators.uncertainty.summaries import from_subbands

KINDS = ("stirrer", "position", "frequency")

_SERIES = 8
"""How many turns, or angles, are enough for a correlation. It is also averaged over frequency."""
_SWEEPS = 64
"""How many sweeps are enough for the correlation over frequency."""
_VALUES = 2**22
"""How many values of one series are held at once. Past it, frequencies are skipped."""
_IEC_LEAST = 22
"""For fewer samples, the IEC threshold is negative."""
_LOWEST_RHO = -0.25
"""Scatter can make ρ₁ negative. This limit keeps Σρ positive."""

Correlations = dict[str, tuple[Floats, int]]


@estimator
def independent_samples(
    campaign: Campaign, *, ports: Sequence[int] | None = None, **options: Unpack[Options]
) -> Result:
    """Count the independent samples among N, from the autocorrelation ρ of |S21|².

    The kinds of stirring are `stirrer`, `position` and `frequency` (within `frequency_stirring`, or
    else within one window). Counts of different kinds multiply. The ways to count are `threshold`,
    N over the lag at which ρ falls to 1/e; `iec`, the same for 0.37(1 − 7.22/N^0.64) (1.42–1.44);
    `ar1`, N(1 − ρ₁)/(1 + ρ₁); and `sum`, N/Σρ. The way `differences` finds Σρ from the
    differences between neighbouring samples alone.

    Args:
        campaign: Sweeps at equal steps of a full turn.

    Returns:
        A `Result` with a column `n_<kind>_<way>` for each kind and way. Those of `differences`
        have a standard uncertainty.

    Examples:
        >>> result = vrc.estimators.independent_samples(vrc.simulate("quick"))
        >>> 22 < result.mean("n_stirrer_threshold")[0] < 28  # the truth is 25
        True
    """
    s = chamber_statistics(campaign, ports, options)
    subbands, warnings = _subband_correlations(s), []
    for kind, (_, N) in subbands.items():
        if 1 < N < _IEC_LEAST:
            text = (
                f"The IEC threshold is negative for {N} {kind} samples, so n_{kind}_iec uses 1/e."
            )
            warnings.append(Note("iec-threshold-negative", text, stirring=kind, samples=N))

    def formula(s: Statistics) -> Quantities:
        found: dict[str, Uncertain] = {}
        for kind, (rho, N) in _in_windows(s, subbands).items():
            found |= {f"n_{kind}_{way}": Uncertain(n) for way, n in counts(rho, N).items()}
        for kind, (rho, N) in subbands.items():
            each = N / _sum_from_differences(kind, _with_own_mean(s, kind, rho, N), N)
            count = from_subbands(s.windows, each, each[:, None])
            found[f"n_{kind}_differences"] = replace(count, value=np.clip(count.value, 1, N))
        return found

    return conclude("independent-samples", formula(s), [s], warnings, redo=redoing(formula, s))


def correlations(s: Statistics, kinds: Sequence[str] = KINDS) -> Correlations:
    """For each kind of stirring, ρ[window, lag] and the number of samples."""
    return _in_windows(s, _subband_correlations(s, kinds))


def _in_windows(s: Statistics, subbands: Correlations) -> Correlations:
    return {
        kind: (_with_own_mean(s, kind, s.windows.combine(rho), N), N)
        for kind, (rho, N) in subbands.items()
    }


def _with_own_mean(s: Statistics, kind: str, rho: Floats, N: int) -> Floats:
    applies = kind != "frequency" and N > 1 and s.analysis.applies(Correction.FINITE_SAMPLE)
    return with_own_mean(rho, N) if applies else rho


def count_from_differences(kind: str, rho: Floats, N: int) -> Floats:
    """The number of independent samples among N, from ρ[window, lag] at its first lag alone."""
    return np.minimum(N / _sum_from_differences(kind, rho, N), N)


def _sum_from_differences(kind: str, rho: Floats, N: int) -> Floats:
    """Σρ over all lags, from ρ₁ = 1 − ⟨(P_{n+1} − P_n)²⟩/(2 var P) and the usual shape of ρ.

    That is Gaussian for a smooth motion, and Lorentzian over frequency for an exponential decay.
    """
    if N < 2 or rho.shape[1] < 2:
        return np.full(len(rho), float(N))
    rho_1, lag = np.clip(rho[:, 1:2], _LOWEST_RHO, 1), np.arange(1, N)
    if kind == "frequency":
        return np.asarray(1 + 2 * (rho_1 / (rho_1 + (1 - rho_1) * lag**2)) @ (1 - lag / N))
    return np.asarray(1 + (rho_1 ** np.minimum(lag, N - lag) ** 2).sum(axis=1))


def _subband_correlations(s: Statistics, kinds: Sequence[str] = KINDS) -> Correlations:
    """ρ[sub-band, lag] for each kind. The analyses of a report share the sweeps that this reads."""
    key = s.main_entry, s.windows.key, s.profiles[s.main_entry].options
    return {
        kind: s.source.keep((kind, key), partial(_correlation, s, kind))
        for kind in KINDS
        if kind in kinds
    }


def _correlation(s: Statistics, kind: str) -> tuple[Floats, int]:
    placed = _turns_by_placement(s)
    angles = max(map(len, placed))
    whole = [np.array([turn[a] for a in sorted(turn)]) for turn in placed if len(turn) == angles]
    if kind == "stirrer":
        return _circular(s, whole[:_SERIES]), angles
    if kind == "position":
        shared = sorted(set.intersection(*map(set, placed)))
        some = shared[:: math.ceil(len(shared) / _SERIES) or 1]
        across = [np.array([turn[angle] for turn in placed]) for angle in some]
        return _circular(s, across), len(placed) if across else 1
    rows = np.concatenate(whole[:_SERIES])
    points = round((s.analysis.frequency_stirring or s.windows.width) / s.windows.step)
    return _along_frequency(s, rows[:: 1 + len(rows) // _SWEEPS]), max(points, 1)


def _turns_by_placement(s: Statistics) -> list[dict[float, int]]:
    """The first sweep of each angle, in the first turn of each placement of the two antennas."""
    states = s.campaign.states
    found: dict[tuple[int, ...], dict[float, int]] = {}
    for place, rows in turns(s.campaign).items():
        by_angle = {states[row].angle % 360: row for row in rows[::-1]}
        found.setdefault(tuple(place[port - 1] for port in s.main_entry), by_angle)
    return [found[place] for place in sorted(found)]


def counts(rho: Floats, N: int) -> dict[str, Floats]:
    """The number of independent samples among N by each way, from ρ[window, lag]."""
    if N < 2 or rho.shape[1] < 2:
        return dict.fromkeys(("threshold", "iec", "ar1", "sum"), np.ones(len(rho)))
    iec = 0.37 * (1 - 7.22 / N**0.64) if N >= _IEC_LEAST else 1 / np.e
    positive = np.cumprod(rho > 0, axis=1)  # past its first zero, ρ is only noise
    found = {
        "threshold": N / lag_at(rho, 1 / np.e),
        "iec": N / lag_at(rho, iec),
        "ar1": N * (1 - rho[:, 1]) / (1 + rho[:, 1]),
        "sum": N / (2 * (rho * positive).sum(axis=1) - 1),
    }
    return {way: np.clip(n, 1, N) for way, n in found.items()}


def lag_at(rho: Floats, level: float) -> Floats:
    """The first lag, interpolated, at which ρ[window, lag] falls to `level`; infinite if never."""
    after = np.argmax(rho < level, axis=1)
    high, low = (rho[np.arange(len(rho)), k] for k in (after - 1, after))
    lag = np.where(after > 0, after - (level - low) / (high - low), np.inf)
    return np.where(np.isfinite(rho).all(axis=1), lag, np.nan)


def _powers(s: Statistics, series: Iterable[Ints], skip: int = 1) -> Iterator[Floats]:
    """|S21|², or the power of a reflection about its mean."""
    static = s.profiles[s.main_entry].mean[::skip] if s.main_entry[0] == s.main_entry[1] else 0
    return (abs(s.read(rows, skip) - static) ** 2 for rows in series)


def _circular(s: Statistics, series: list[Ints]) -> Floats:
    """The circular autocorrelation along each series (1.42), as [sub-band, lag up to N/2]."""
    grid = s.windows.grid
    if not series or (N := len(series[0])) < 2:
        return np.ones((len(s.windows.starts), 1))
    skip = min(1 + N * len(grid) // _VALUES, s.windows.length // 4)
    spectrum = np.zeros((N // 2 + 1, len(grid[::skip])))
    for power in _powers(s, series, skip):
        spectrum += abs(np.fft.rfft(power - power.mean(axis=0), axis=0)) ** 2
    total = np.fft.irfft(spectrum, N, axis=0)[: len(spectrum)]
    subbands = np.array([s.windows.average(np.repeat(lag, skip)[: len(grid)]) for lag in total]).T
    return np.asarray(subbands / subbands[:, :1])


def _along_frequency(s: Statistics, rows: Ints) -> Floats:
    windows = s.windows
    covariance = np.zeros((len(windows.starts), windows.length // 2))
    pairs = windows.length - np.arange(windows.length // 2)
    for power in _powers(s, np.array_split(rows, 1 + len(rows) // 8)):
        subbands = windows.cut(power)
        spectrum = abs(
            np.fft.rfft(subbands - subbands.mean(axis=(0, 2), keepdims=True), 2 * windows.length)
        )
        covariance += np.fft.irfft((spectrum**2).sum(axis=0))[:, : len(pairs)] / pairs
    return np.asarray(covariance / covariance[:, :1])
