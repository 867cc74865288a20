"""Whether the stirred field is Rayleigh, tested on samples thinned until they are independent."""

from collections.abc import Sequence
from functools import cache
from typing import Unpack

import numpy as np

from vrc.core.campaign import Campaign
from vrc.core.notices import Notice
from vrc.core.result import Result
from vrc.core.types import Floats
from vrc.estimators.conclude import chamber_statistics, conclude, estimator
from vrc.estimators.options import Options
from vrc.estimators.profiles.streaming import turns
from vrc.estimators.quality.sweeps import band_of, describe_band
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.propagation import Uncertain, finite_median

from .independence import correlations, lag_at

_LEAST, _MOST = 10, 2000
"""Samples in one window's test."""


@estimator
def rayleigh_test(
    campaign: Campaign, *, ports: Sequence[int] | None = None, **options: Unpack[Options]
) -> Result:
    """Test whether the stirred field follows Rayleigh's law, in each window.

    This is a Kolmogorov–Smirnov test of |S21 − ⟨S21⟩|² against the exponential law. Correlated
    samples would fail in any chamber, so angles and frequencies are first thinned by their
    measured correlation. The p-value allows for the mean power being fitted.

    Args:
        campaign: Sweeps that hold at least one S-parameter.

    Returns:
        A `Result` with `p_value`, `ks_distance` and the number of `samples`.

    Examples:
        >>> result = vrc.estimators.rayleigh_test(vrc.simulate("quick"))
        >>> result.mean("p_value")[0] > 0.05
        True
    """
    s = chamber_statistics(campaign, ports, options)
    samples = independent_powers(s, correlations(s))
    n = np.array([len(x) for x in samples], float)
    distance, p = p_values(samples)
    warnings = []
    if (few := n < _LEAST).any():
        warnings.append(
            Notice(
                "few-samples-for-test",
                "Too few independent samples for a Rayleigh test "
                f"{describe_band(s.windows.frequency, few)}. Widen the window, or add angles or "
                "positions.",
                band_hz=band_of(s.windows.frequency, few),
            )
        )
    quantities = {"p_value": p, "ks_distance": distance, "samples": n}
    return conclude("rayleigh", {k: Uncertain(v) for k, v in quantities.items()}, [s], warnings)


def independent_powers(s: Statistics, rho: dict[str, tuple[Floats, int]]) -> list[Floats]:
    """For each window, nearly independent stirred powers, of mean 1."""
    windows, pdp = s.windows, s.profiles[s.main_entry]
    # A Gaussian ρ is under 0.02 at twice its 1/e lag, a Lorentzian at about five times.
    apart = {
        kind: finite_median(lag_at(rho[kind][0], 1 / np.e)) * times
        for kind, times in (("stirrer", 2), ("position", 2), ("frequency", 5))
    }
    step = {
        kind: int(np.ceil(min(np.nan_to_num(lag, nan=1), 1e9) - 0.3)) for kind, lag in apart.items()
    }
    states = s.campaign.states
    placed = {tuple(p[port - 1] for port in s.main_entry): r for p, r in turns(s.campaign).items()}
    rows: list[int] = []
    for turn in list(placed.values())[:: step["position"]]:
        angles = list({states[r].angle % 360: r for r in turn}.values())
        rows += angles[: max(1, len(angles) - step["stirrer"] + 1) : step["stirrer"]]
    skip = step["frequency"]
    rows = rows[: max(1, _MOST * skip // (2 * windows.length))]
    power = abs(s.read(np.array(rows), skip) - pdp.mean[::skip]) ** 2
    level = windows.combine(pdp.stirred.sum(axis=1))
    f = windows.grid[::skip]
    power = power / np.interp(f, windows.frequency, level)
    found = (power[:, abs(f - centre) <= windows.width / 2].ravel() for centre in windows.frequency)
    return [x / x.mean() if len(x) and np.isfinite(x.sum()) else x[:0] for x in found]


def p_values(samples: list[Floats]) -> tuple[Floats, Floats]:
    """For each set of powers, its distance from the exponential law, and its p-value."""
    n = np.array([max(len(x), 1) for x in samples], float)
    distance = np.array([_distance(x) if len(x) >= _LEAST else np.nan for x in samples])
    beyond = len(_null()) - np.searchsorted(_null(), _scaled(distance, n))
    p = np.where(np.isfinite(distance), (beyond + 1) / (len(_null()) + 1), np.nan)
    return distance, p


def _distance(x: Floats) -> Floats:
    n = x.shape[-1]
    law = 1 - np.exp(-np.sort(x) / x.mean(axis=-1, keepdims=True))
    return np.asarray(abs(law - (np.arange(n) + 0.5) / n).max(axis=-1) + 0.5 / n)


def _scaled(distance: Floats, n: Floats | int) -> Floats:
    """Stephens' form (JASA 69, 1974), whose distribution hardly depends on n."""
    return np.asarray((distance - 0.2 / n) * (np.sqrt(n) + 0.26 + 0.5 / np.sqrt(n)))


@cache
def _null() -> Floats:
    draws = np.random.default_rng(0).exponential(size=(9999, 100))
    return np.sort(_scaled(_distance(draws), 100))
