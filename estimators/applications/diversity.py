"""Antennas with several ports: correlation, diversity gain and capacity."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from itertools import combinations
from operator import add
from typing import Any, Unpack

import numpy as np

from vrc.core import curves
from vrc.core.campaign import Campaign, entry
from vrc.core.errors import VrcError, naming
from vrc.core.record import ErrorSource
from vrc.core.result import Result
from vrc.core.types import Complexes, Floats
from vrc.estimators.conclude import Quantities, conclude_formula, estimator, pick_ports
from vrc.estimators.efficiency.cabled import two_antenna_formula
from vrc.estimators.efficiency.reference import reference_efficiency, unknown_reference_mismatch
from vrc.estimators.options import Analysis, Options
from vrc.estimators.profiles.averaging import turns_per_point
from vrc.estimators.profiles.prepared import Prepared
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.propagation import Draw, Uncertain, linearised
from vrc.estimators.uncertainty.sources import FADING
from vrc.estimators.uncertainty.summaries import summarise

from .combining import COMBINERS, capacities, effective_gain
from .common import DB, number_between

MOST_BRANCHES = 8
_CAPACITY_SAMPLES = 2048
"""About this many samples of the channel are kept in each window."""
_STEP = 1e-3
"""The change of a correlation, or of an efficiency's logarithm, that gives a derivative."""

_SCATTER = ErrorSource("scatter of the correlation", "A", "own", "own")
_FLOOR = ErrorSource("bias of a small correlation", "B")
_SAMPLES = ErrorSource("samples of the channel", "A", "own")

Pair = tuple[int, int]
"""The indices of two branches, the lower first."""


@estimator
def diversity(
    campaign: Campaign,
    *,
    transmitters: Sequence[int] | None = None,
    snr_db: float = 10.0,
    reference: "curves.Curve | Result | None" = None,
    reference_u: float | str = 0.0,
    ports: Sequence[int] | None = None,
    **options: Unpack[Options],
) -> Result:
    """The correlation, efficiencies, diversity gain and capacity of an antenna's branches.

    ρ is the complex correlation of two branches' stirred transmissions. The diversity gain is the
    shift of the combined power's distribution at 1 %, for Rayleigh fading with the measured
    correlations and efficiencies. The apparent gain is against the best branch, and the effective
    gain against an ideal antenna. The capacity is ⟨log₂ det(I + (SNR/N_t) H Hᴴ)⟩ over the states,
    where H is the transmission relative to that between ideal antennas.

    Args:
        campaign: Sweeps of three or more ports, with the transmission from each transmitter to
            each branch.
        reference: The radiation efficiency of the first transmitter: a number, a table over
            frequency, or an earlier result. Without it, the reflections must have been measured.
        ports: The ports to use. Those that do not transmit are the branches. Default: all.

    Returns:
        A `Result` with `correlation_32` = |ρ| and `envelope_correlation_32` = |ρ|² for each pair of
        branches, `eta_tot_2` for each branch, `apparent_gain_selection_db`, `apparent_gain_mrc_db`,
        `effective_gain_selection_db`, `effective_gain_mrc_db`, and `capacity` in bit/s/Hz.

    Examples:
        >>> ideal = {"antennas": [{"efficiency": 1}] * 3, "plan.move": [1, 2, 3], "plan.angles": 12}
        >>> campaign = vrc.simulate(vrc.sim.Scenario.load("quick").replace(ideal))
        >>> result = vrc.estimators.diversity(campaign, window="400MHz")
        >>> round(result.mean("apparent_gain_selection_db")[0])
        10
    """
    snr = 10 ** (number_between("snr_db", snr_db, -30, 60, "dB") / 10)
    among = pick_ports(campaign, ports, None)
    sources = among[:1] if transmitters is None else pick_ports(campaign, transmitters, None)
    branches = [port for port in among if port not in sources]
    if not 2 <= len(branches) <= MOST_BRANCHES:
        raise VrcError(
            f"Diversity needs a transmitter and 2 to {MOST_BRANCHES} branches, but it has "
            f"{len(branches)}. Measure three or more ports, or choose `ports=...`."
        )
    analysis, source = Analysis.of(options), sources[0]
    delays = analysis.delays(among if source in among else [source, *among], campaign.ports)
    campaign, statistics = Prepared.of(campaign), list[Statistics]()
    for branch in branches:
        own = replace(analysis, feed_delay=(delays[source], delays[branch]))
        pair, label = (source, branch), f"branch {branch}"
        statistics.append(Statistics.of(campaign, own, pair, *statistics[:1], label=label))
    covariance, samples = _read_channel(statistics[0], branches, sources)
    pairs = list(combinations(range(len(branches)), 2))
    rho = {(a, b): _correlation(statistics[0], covariance, a, b) for a, b in pairs}
    sizes = {
        (a, b): _with_scatter(abs(rho[a, b]), statistics[a], Draw(_SCATTER, (a, b)))
        for a, b in pairs
    }

    def formula(*each: Statistics) -> Quantities:
        eta = _efficiencies(each, source, branches, reference, reference_u)
        names = {(a, b): entry(branches[a], branches[b]) for a, b in pairs}
        return {
            **{f"correlation_{names[pair]}": size for pair, size in sizes.items()},
            **{f"envelope_correlation_{names[pair]}": size**2 for pair, size in sizes.items()},
            **{f"eta_tot_{port}": value for port, value in zip(branches, eta, strict=True)},
            **_gains(eta, rho, sizes),
            "capacity": _capacity(samples, eta, snr),
        }

    settings: dict[str, Any] = {"transmitters": sources, "branches": branches, "snr_db": snr_db}
    warnings = unknown_reference_mismatch(statistics[0], source)
    return conclude_formula("diversity", formula, statistics, warnings, **settings)


def _read_channel(
    s: Statistics, branches: list[int], sources: list[int]
) -> tuple[Complexes, Complexes]:
    """One pass over the sweeps.

    It gives the covariance [frequency, branch, branch] about the mean, and some samples
    [window, sample, branch, transmitter] that are scaled to unit mean power.
    """
    campaign, windows = s.campaign, s.windows
    rows, columns = np.meshgrid(np.subtract(branches, 1), np.subtract(sources, 1), indexing="ij")
    forward = campaign.measured[rows, columns]
    for a, b in np.argwhere(~forward & ~campaign.measured[columns, rows]):
        s.profile_of(branches[a], sources[b])  # this raises the error that names it
    rows, columns = np.where(forward, rows, columns), np.where(forward, columns, rows)
    count = min(-(-_CAPACITY_SAMPLES // len(campaign)), windows.length)
    centres = np.searchsorted(windows.grid, windows.frequency)
    first = np.clip(centres - windows.length // 2, 0, len(windows.grid) - windows.length)
    kept = first[:, None] + ((np.arange(count) + 0.5) * windows.length / count).astype(int)
    total = np.zeros((len(windows.grid), *rows.shape), complex)
    products = np.zeros((len(windows.grid), len(branches), len(branches)), complex)
    parts = []
    for _, sweeps in campaign.chunks():
        h = sweeps[:, :, rows, columns]
        total += h.sum(axis=0)
        flat = h.transpose(1, 2, 0, 3).reshape(len(total), len(branches), -1)
        products += flat @ flat.conj().swapaxes(1, 2)
        parts.append(h[:, kept])
    covariance = (products - total @ total.conj().swapaxes(1, 2) / len(campaign)) / len(campaign)
    samples = np.concatenate(parts).swapaxes(0, 1).reshape(len(kept), -1, *rows.shape)
    return covariance, samples / np.sqrt((abs(samples) ** 2).mean(axis=1, keepdims=True))


def _correlation(s: Statistics, covariance: Complexes, a: int, b: int) -> Complexes:
    """ρ in each window. Cables of different lengths turn its phase, so that is undone first."""
    windows, cross = s.windows, covariance[:, a, b]
    delay = -turns_per_point(cross) / windows.step if s.linear_grid else 0.0
    power_a, power_b = (windows.average(covariance[:, k, k].real) for k in (a, b))
    steady = windows.average(cross * np.exp(2j * np.pi * windows.grid * delay))
    rho = windows.combine(steady / np.sqrt(power_a * power_b))
    return np.asarray(rho * np.exp(-2j * np.pi * windows.frequency * delay))


def _with_scatter(size: Floats, s: Statistics, draw: Draw) -> Uncertain:
    """N independent samples scatter a mean power by 1/√N, and |ρ| by (1 − |ρ|²)/√(2N).

    Near 0, that scatter also raises the magnitude, in all windows alike.
    """
    relative = s.integral(*s.main_entry, s.profiles[s.main_entry].stirred).log().parts[Draw(FADING)]
    found = Uncertain(size, {draw: relative * ((1 - size**2) / np.sqrt(2))[:, None]})
    floor = 2 * summarise(s.windows, found).u ** 2
    return found.with_error(_FLOOR, size - np.sqrt(np.maximum(size**2 - floor, 0)))


def _efficiencies(
    statistics: Sequence[Statistics],
    source: int,
    branches: list[int],
    reference: "curves.Curve | Result | None",
    reference_u: float | str,
) -> list[Uncertain]:
    """Each branch's total efficiency: its stirred power over the τ/t_H that an ideal one gets."""
    links = list(zip(statistics, branches, strict=True))
    if reference is not None:
        eta = reference_efficiency(reference, reference_u, statistics[0].windows, source)
    else:
        with naming("Without `reference=...`, the transmitter's efficiency comes from two-antenna"):
            each = [two_antenna_formula(s, source, port) for s, port in links]
        eta = reduce(add, each) / len(each)
    ideal = eta * reduce(add, (s.tau / s.t_H for s in statistics)) / len(statistics)
    return [s.power(source, port) * s.mismatch(port) / ideal for s, port in links]


def _gains(
    eta: list[Uncertain], rho: Mapping[Pair, Complexes], sizes: Mapping[Pair, Uncertain]
) -> Quantities:
    """The gains in dB. Their errors follow from small steps in each efficiency and each |ρ|."""
    inputs = [*(each.log() for each in eta), *sizes.values()]
    lower, upper = np.array(list(rho)).T
    phases = np.exp(1j * np.angle(list(rho.values()))).T

    def gain_db(x: Floats, combiner: str) -> Floats:
        matrix = np.tile(np.eye(len(eta), dtype=complex), (len(x), 1, 1))
        matrix[:, lower, upper] = x[:, len(eta) :] * phases
        matrix[:, upper, lower] = matrix[:, lower, upper].conj()
        root = np.exp(x[:, : len(eta)] / 2)
        matrices = matrix * root[:, :, None] * root[:, None]
        return np.asarray(DB * np.log([effective_gain(each, combiner) for each in matrices]))

    x, effective = np.transpose([each.value for each in inputs]), {}
    for combiner in COMBINERS:
        value = gain_db(x, combiner)
        slopes = [
            (value - gain_db(x - step, combiner)) / _STEP for step in _STEP * np.eye(len(x.T))
        ]
        effective[combiner] = linearised(value, inputs, slopes)
    # The best branch is that of the whole band. A choice in each window would favour its errors.
    best = DB * max(inputs[: len(eta)], key=lambda each: np.nan_to_num(each.value).mean())
    return {
        **{f"apparent_gain_{name}_db": gain - best for name, gain in effective.items()},
        **{f"effective_gain_{name}_db": gain for name, gain in effective.items()},
    }


def _capacity(samples: Complexes, eta: list[Uncertain], snr: float) -> Uncertain:
    powers = np.transpose([each.value for each in eta])
    value, residual = np.full((2, len(samples)), np.nan)
    slopes = np.full(powers.shape, np.nan)
    for row, unit in enumerate(samples):
        if np.isfinite(channel := unit * np.sqrt(powers[row])[:, None]).all():
            bits, slopes[row] = capacities(channel, snr)
            # The samples have their exact mean power, so only the rest of their scatter counts.
            rest = bits - (abs(unit) ** 2).mean(axis=2) @ slopes[row]
            value[row], residual[row] = bits.mean(), rest.std() / np.sqrt(len(rest))
    capacity = linearised(value, [each.log() for each in eta], list(slopes.T))
    return capacity.with_error(_SAMPLES, residual)
