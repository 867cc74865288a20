"""Over-the-air tests: the reference transfer function, the coherence bandwidth, radiated power."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np

from vrc.core import curves, units
from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError, naming
from vrc.core.notices import Note, Notice, collect, emit
from vrc.core.record import ErrorSource, Record, not_included
from vrc.core.result import Result
from vrc.core.types import Floats
from vrc.estimators.conclude import Quantities, conclude, estimator, pick_ports, redoing
from vrc.estimators.corrections.noise import without_floor
from vrc.estimators.efficiency.cabled import two_antenna_formula
from vrc.estimators.efficiency.reference import reference_efficiency, unknown_reference_mismatch
from vrc.estimators.options import Analysis, Options
from vrc.estimators.profiles.averaging import running_mean
from vrc.estimators.profiles.streaming import turns
from vrc.estimators.profiles.weights import nearest
from vrc.estimators.profiles.windows import Windows
from vrc.estimators.quality import antennas
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.instruments import counted
from vrc.estimators.uncertainty.propagation import Uncertain
from vrc.estimators.uncertainty.sources import PLACEMENT
from vrc.estimators.uncertainty.summaries import from_subbands, summarise
from vrc.files.readings import SAME_FREQUENCY, Readings, ReadingsSource
from vrc.physics import C0

from .common import DB, number_between, of_independent_mean

_SWEEPS_AT_ONCE = 32
_DEVICE_FADING = ErrorSource("fading of the device's power", "A", "own")


@estimator
def radiated_power(
    campaign: Campaign,
    received: ReadingsSource | None = None,
    *,
    reference: "curves.Curve | Result | None" = None,
    reference_u: float | str = 0.0,
    measuring_efficiency: "curves.Curve | Result | None" = None,
    cable_loss_db: "curves.Curve" = 0.0,
    signal_bandwidth: float | str = 0.0,
    threshold: float = 0.5,
    wanted_bandwidth: float | str | None = None,
    table_columns: str | None = None,
    ports: Sequence[int] | None = None,
    **options: Unpack[Options],
) -> Result:
    """The chamber's reference transfer function, and the total radiated power (TRP) of a device.

    G_ref = ⟨|S21|²⟩/(η_M η_R m_M m_R), where M is the measuring antenna, R the reference, η a
    radiation efficiency and m = 1 − |⟨S_ii⟩|² a mismatch. A device in place of R radiates
    TRP = ⟨P_received⟩/(G_ref η_M m_M G_cable). The chamber must have the same loss in both
    measurements. An efficiency that is not given is taken from the two-antenna method.

    Args:
        campaign: Sweeps with the measuring antenna on the first of `ports`, and the reference on
            the second.
        received: A table of the powers received from the device, as a file or as columns by name:
            `frequency_hz`, `p_received_w`, and optionally `position` and `angle`.

    Returns:
        A `Result` with `transfer_function` (G_ref), `transfer_db`, its `placement_spread_db`, and
        `coherence_full_width_hz`. `wanted_bandwidth` adds `added_absorber_m2`, the absorption
        cross-section to add. `received` adds `trp_w` and `trp_dbm`, and the rows are then at the
        table's frequencies.

    Examples:
        >>> result = vrc.estimators.radiated_power(vrc.simulate("quick"), reference=0.75)
        >>> round(result.mean("transfer_db")[0])
        -24
    """
    threshold = number_between("threshold", threshold, 0.1, 0.95)
    table = None if received is None else _read(received, table_columns)
    M, R = pick_ports(campaign, ports, 2)
    s = Statistics.of(campaign, Analysis.of(options), (M, R))
    windows, warnings = s.windows, list[Notice]()
    given = {M: ("measuring_efficiency", measuring_efficiency), R: ("reference", reference)}
    for port, keyword in ((port, keyword) for port, (keyword, eta) in given.items() if eta is None):
        text = f"The efficiency on port {port} is from the two-antenna method."
        warnings.append(
            Note("efficiency-from-campaign", f"{text} Or give `{keyword}=...`.", port=port)
        )
    if warnings and not (s.analysis.late_time or antennas.all_moved([s])):
        warnings += antennas.fixed_antennas([s], {}, {})
    warnings += unknown_reference_mismatch(s, R)
    if wanted_bandwidth is not None:
        wanted_bandwidth = _hertz("wanted_bandwidth", wanted_bandwidth, 1)
    by_turn = _relative_turn_means(s, M, R)
    spread = Uncertain(_placement_spread(windows, by_turn, warnings))

    def formula(s: Statistics) -> Quantities:
        eta_M, eta_R = (
            _efficiency(s, M, R, *given[M], 0),
            _efficiency(s, R, M, *given[R], reference_u),
        )
        power = _with_placement_error(s, s.total_power(M, R), by_turn)
        transfer = power / (eta_M * eta_R)
        found = {
            "transfer_function": transfer,
            "transfer_db": DB * transfer.log(),
            "placement_spread_db": spread,
            "coherence_full_width_hz": _coherence_bandwidth(s, M, R, threshold),
        }
        if wanted_bandwidth is not None:
            rate = float(wanted_bandwidth) / width_times_tau(threshold)
            found["added_absorber_m2"] = s.volume / C0 * (rate - 1 / s.tau)
        if table is not None:  # the TRP for each watt at the measuring antenna's connector
            found["trp_w"] = eta_R / (power * s.mismatch(M))
        return found

    found = formula(*counted([s]))
    if np.isnan(found["coherence_full_width_hz"].value).any():
        text = (
            "The coherence bandwidth is NaN in some windows. It needs a linear sweep with two or "
            f"more steps within it, and a correlation that falls to {threshold:g}. Sweep with more "
            "points, aim the antennas apart, or widen `window=...`."
        )
        warnings.append(Notice("coherence-bandwidth-unknown", text, threshold=threshold))
    settings = {"threshold": threshold, "wanted_bandwidth": wanted_bandwidth, "ports": [M, R]}
    result = conclude("radiated-power", found, [s], warnings, redo=redoing(formula, s), **settings)
    if table is None:
        return result
    points = round(_hertz("signal_bandwidth", signal_bandwidth, 0) / windows.step)
    points = int(np.clip(points, 1, windows.length))
    fading = windows.pooled(windows.average((running_mean(by_turn, points) - 1) ** 2).mean(axis=0))
    return _with_device(result, table, s, fading, cable_loss_db)


def width_times_tau(threshold: float) -> float:
    """For one exponential decay, τ times the full width at which the correlation is `threshold`."""
    return float(np.sqrt(threshold**-2 - 1) / np.pi)


def _read(received: ReadingsSource, columns: str | None) -> Readings:
    """The reader's messages name `columns=...`, which here belongs to the campaign's files."""
    keywords = "`columns=", "`table_columns="
    try:
        with collect() as notices:
            table = Readings.of(received, "received", ["p_received_w"], columns=columns)
    except VrcError as error:
        raise VrcError(str(error).replace(*keywords)) from None
    for notice in notices:
        emit(notice.reworded(notice.replace(*keywords)))
    return table


def _hertz(name: str, value: float | str, least: float) -> float:
    hertz = units.parse(value, "Hz") if isinstance(value, str) else value
    return number_between(name, hertz, least, 1e11, "Hz")


def _efficiency(
    s: Statistics,
    port: int,
    other: int,
    keyword: str,
    given: "curves.Curve | Result | None",
    u: float | str,
) -> Uncertain:
    """That of the antenna on `port`: as given, or by the two-antenna method."""
    if given is not None:
        return reference_efficiency(given, u, s.windows, port)
    with naming(f"Without `{keyword}=...`, the efficiency on port {port} comes from two-antenna"):
        return two_antenna_formula(s, port, other)


def _relative_turn_means(s: Statistics, i: int, j: int) -> Floats:
    """Each turn's mean of |S_ij|² over the trend of all turns, as [placement, frequency]."""
    s.profile_of(i, j)
    means = []
    for rows in turns(s.campaign).values():
        parts = np.array_split(rows, 1 + len(rows) // _SWEEPS_AT_ONCE)
        means.append(sum((abs(s.read(part)) ** 2).sum(axis=0) for part in parts) / len(rows))
    windows = s.windows
    relative = np.array(means) * windows.grid**2 / (s.mismatch_curve(i) * s.mismatch_curve(j))
    trend = windows.trend(np.log(windows.average(relative.mean(axis=0))))
    return np.asarray(relative / np.exp(np.interp(windows.grid, windows.centres, trend)))


def _placement_spread(windows: Windows, by_turn: Floats, warnings: list[Notice]) -> Floats:
    """The spread in dB. At the edges it is that of the nearest whole window.

    A line that is extrapolated to an edge scatters more, and that would count as spread.
    """
    if len(by_turn) < 2:
        text = (
            "The antennas never moved, so the spread over placements is not known, and the "
            "uncertainty does not include it. Measure at several positions and polarisations."
        )
        warnings.append(Notice("one-placement", text))
        return np.full(len(windows.frequency), np.nan)
    each = windows.average(by_turn)[:, nearest(windows.centres, windows.frequency, 3)].mean(axis=2)
    return np.asarray(DB * np.log1p(each.std(axis=0, ddof=1) / each.mean(axis=0)))


def _with_placement_error(s: Statistics, power: Uncertain, by_turn: Floats) -> Uncertain:
    """Add the part of the spread over placements that is the same in the whole band.

    The rest changes with frequency, so the uncertainty of the power includes it already.
    """
    known = np.isfinite(by_turn).all(axis=0)
    if len(by_turn) < 2 or s.analysis.late_time or not known.any():
        return power
    variance = by_turn[:, known].mean(axis=1).var(ddof=1) / len(by_turn)
    common = np.fmax(variance - summarise(s.windows, power.log()).mean_u ** 2, 0)
    return power.with_error(PLACEMENT, np.sqrt(common) * power.value)


def _coherence_bandwidth(s: Statistics, i: int, j: int, threshold: float) -> Uncertain:
    """The full width of |⟨S(f) S*(f + Δf)⟩| at a threshold. It assumes no shape of the decay."""
    windows, pdp, rows = s.windows, s.profile_of(i, j), np.arange(len(s.windows.starts))
    width, terms = np.full(len(rows), np.nan), np.zeros((len(rows), 1))
    if s.linear_grid:
        profile = without_floor(s, (i, j), pdp.total)
        profile = profile / profile.sum(axis=1, keepdims=True)
        lags = windows.length // 2
        of_taper = np.correlate(windows.taper, windows.taper, "full")[windows.length - 1 :]
        correlation = abs(np.fft.fft(profile)[:, :lags]) / of_taper[:lags]
        after = np.argmax(correlation < threshold, axis=1)
        # For one exponential, 1/correlation² is a straight line over the square of the lag.
        low, high = (correlation[rows, k] ** -2 for k in (after - 1, after))
        lag = np.sqrt((after - 1) ** 2 + (2 * after - 1) * (threshold**-2 - low) / (high - low))
        width = np.where(after > 1, 2 * lag * windows.step, np.nan)
        delay = pdp.fit_range.delay
        phasor = np.exp(2j * np.pi * lag[:, None] * delay / windows.length)
        influence = (phasor / (profile * phasor).sum(axis=1, keepdims=True)).real - 1
        terms = profile * influence / (1 - threshold**2)
    return from_subbands(windows, np.log(width), terms).exp()


def _with_device(
    result: Result, table: Readings, s: Statistics, fading: Floats, cable_loss_db: "curves.Curve"
) -> Result:
    """The result at the table's frequencies, with the device's power.

    `fading` is, in each sub-band, the relative variance of the signal's mean power in one turn.
    """
    f, grid, received = table.frequency, s.windows.grid, table.columns["p_received_w"]
    outside = (f < grid[0] * (1 - SAME_FREQUENCY)) | (f > grid[-1] * (1 + SAME_FREQUENCY))
    if outside.any():
        raise VrcError(
            f"{table.place_of_frequency(int(outside.argmax()))}: this frequency is outside the "
            f"band of {s.campaign!r}. Sweep a band that includes it, or remove these rows."
        )
    loss = curves.sample(cable_loss_db, f, "cable_loss_db", "loss")
    if np.iscomplexobj(loss):
        raise VrcError("`cable_loss_db=...` is a real number of decibels, or a table of them.")
    values, uncertainties = (
        {name: np.interp(f, result.frequency, curve) for name, curve in each.items()}
        for each in (result.values, result.uncertainties)
    )
    band = {
        name: max(result.band_uncertainties[name], of_independent_mean(u))
        for name, u in uncertainties.items()
    }
    angles = table.angles
    count, mean = angles.sum(axis=1), table.reduce(np.add, received).sum(axis=1)
    mean = np.where(mean > 0, mean / count, np.nan)
    # Neighbouring angles are correlated, so a turn is no better than one turn of the campaign.
    of_turns = np.interp(f, s.windows.centres, fading) / (angles > 0).sum(axis=1)
    scatter = table.reduce(np.add, received**2).sum(axis=1) / (count * mean**2) - 1
    own = np.sqrt(np.fmax(of_turns, np.where(count > 1, scatter / (count - 1), 1)))
    shared = band["trp_w"] / result.mean("trp_w")[0]
    relative = np.hypot(own, uncertainties["trp_w"] / values["trp_w"])
    trp = values["trp_w"] * mean * 10 ** (loss / 10)
    of_band = float(np.hypot(shared, of_independent_mean(own)))
    values |= {"trp_w": trp, "trp_dbm": DB * np.log(trp) + 30}
    uncertainties |= {"trp_w": trp * relative, "trp_dbm": DB * relative}
    band |= {
        "trp_w": float(np.nansum(trp) / np.isfinite(trp).sum()) * of_band,
        "trp_dbm": DB * of_band,
    }
    doubts, spoilt = table.doubtful(["p_received_w"])
    found = replace(
        result,
        frequency=f,
        values=values,
        uncertainties=uncertainties,
        band_uncertainties=band,
        warnings=(*result.warnings, *doubts),
        trusted=(np.interp(f, result.frequency, result.trusted) > 0.5) & ~spoilt,
    )
    return replace(found, record=_record_at_rows(result, found, of_independent_mean(own)))


def _record_at_rows(before: Result, after: Result, device_u: float) -> Record:
    """The record of a result that has moved to the rows of the device's table.

    The corrections keep their factors, and the lines of a budget keep their shares. `device_u` is
    the relative uncertainty that the device's own fading adds to its power.
    """
    record, per_watt = before.record, before.mean("trp_w")[0]
    steps, budgets = {}, dict(record.budgets)
    for name, each in record.steps.items():
        first = next(iter(each))
        steps[name] = {**each, first: each[first] * after.mean(name)[0] / before.mean(name)[0]}
    if "trp_w" in budgets:
        relative = {source: u / per_watt for source, u in budgets["trp_w"].items()}
        receiver = {not_included("receiver of the device's power"): 0.0}
        relative |= {_DEVICE_FADING: device_u, **(receiver if record.includes_instruments else {})}
        budgets["trp_w"] = budgets["trp_dbm"] = relative
    for name, lines in budgets.items():
        scale = after.band_uncertainties[name] / (math.hypot(*lines.values()) or 1)
        budgets[name] = {source: u * scale for source, u in lines.items()}
    at_rows = {
        name: np.interp(after.frequency, before.frequency, values)
        for name, values in record.intermediates.items()
    }
    return Record(steps, budgets, at_rows, record.includes_instruments)
