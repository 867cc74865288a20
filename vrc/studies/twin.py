"""The virtual twin: a scenario fitted to a measured campaign."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
from scipy.special import fdtri

from vrc import estimators, physics
from vrc.core import curves, units
from vrc.core.campaign import Campaign, chunk_length
from vrc.core.errors import VrcError
from vrc.core.notices import as_notice, emit, note, warn
from vrc.core.result import Result
from vrc.core.types import Array, Complexes, Floats
from vrc.estimators.conclude import estimator, pick_ports
from vrc.estimators.efficiency.loads import Loads, count_auts, load_reflections
from vrc.estimators.options import Analysis, Options
from vrc.estimators.profiles.prepared import Prepared
from vrc.estimators.statistics import Statistics
from vrc.sim import Scenario

from .twin_box import box_settings

KNOT_WINDOWS = 3
"""Analysis windows between the rows of a fitted table. Closer rows would copy the fading."""

FEW_ANGLES = 10


@estimator
def fit_twin(
    campaign: Campaign,
    *,
    ports: Sequence[int] | None = None,
    loads: Loads | None = None,
    aut_reflection: "curves.Curve | None" = None,
    auts: int | None = None,
    **options: Unpack[Options],
) -> Scenario:
    """Fit a scenario to a campaign: its plan, decay time, stirrer, antennas and noise.

    The twin has the first two ports, or `ports`. A campaign with two or more loads gives the
    unconnected antennas too. No truth is read, so the twin inherits the errors of the estimators.
    It keeps the description of the laboratory.

    Args:
        campaign: Sweeps over a turn of 4 or more angles, on a linear frequency grid.

    Returns:
        A `Scenario` to simulate, study or plan with.

    Examples:
        >>> twin = vrc.studies.fit_twin(vrc.simulate("quick"))
        >>> twin.plan.angles, twin.plan.positions
        (36, 8)
    """
    if len(campaign.load_names) < 2 and any(v is not None for v in (loads, aut_reflection, auts)):
        raise VrcError(
            "This campaign has one load, so it cannot show an unconnected antenna. "
            "Leave out `loads=...`, `aut_reflection=...` and `auts=...`."
        )
    among = pick_ports(campaign, ports, None)[:2]
    described = replace(campaign.blind(), lab=Analysis.of(options).lab or campaign.lab)
    whole = replace(described.select(ports=among), volume=_volume(campaign, options))
    plan, delays = _plan(whole), [*Analysis.of(options).delays(among, campaign.ports).values()]
    one = Prepared.of(whole.select(lambda state: not state.repeat, load=whole.load_names[0]))
    # Unless every antenna moves, only the late decay shows all the power.
    late = options.get("late_time", len(plan.get("move", ())) < len(among))
    options = {**options, "feed_delay": delays, "late_time": False, "lab": None}
    room = _told(estimators.chamber(one, **options))
    options["window"] = room.settings["window"]
    box = box_settings(Statistics.of(one, Analysis.of(options), range(1, len(among) + 1)))
    late |= bool(box)
    span, f = plan["stop"] - plan["start"], room.frequency
    rows = 1 + max(1, int(span / (KNOT_WINDOWS * room.settings["window"])))
    knots = np.linspace(plan["start"], plan["stop"], rows)

    rate, tables = 1 / room["tau_s"], dict[str, Any]()
    if len(whole.load_names) > 1:
        tables, drain = _auts(whole, room, knots, loads, aut_reflection, auts, options)
        rate = rate - drain  # a scenario's τ leaves out the antennas under test
    antennas = _antennas(one, room, knots, {**options, "late_time": late}, delays)
    size = whole.size if whole.volume == campaign.volume else None
    data = {
        "description": f"Twin of a campaign of {len(campaign)} sweeps",
        "plan": plan,
        "chamber": {
            **({"size": size} if size else {"volume": whole.volume}),
            "tau": _smooth("The decay time", f, 1 / rate, knots, 1e-12, 1),
        },
        "stirrer": _stirrer(one, room, knots, plan["angles"], options),
        "antennas": antennas,
        "analyser": _analyser(one, options),
        "lab": whole.lab,
        **tables,
    }
    return Scenario.from_dict(data, "The twin").replace(box)


def _told(result: Result, earlier: Result | None = None) -> Result:
    """Pass on an estimator's doubts, which the twin inherits, unless they were given already."""
    for message in result.warnings:
        if earlier is None or message not in earlier.warnings:
            emit(as_notice(message))
    return result


def _volume(campaign: Campaign, options: Options) -> float:
    if not (volume := options.get("volume") or campaign.volume):
        raise VrcError("A twin needs the chamber's volume. Give it with `volume=...`.")
    return volume


def _plan(campaign: Campaign) -> dict[str, Any]:
    states, f = campaign.states, campaign.frequency
    counts = [len({state.positions[n] for state in states}) for n in range(campaign.ports)]
    plan: dict[str, Any] = {
        "start": float(f[0]),
        "stop": float(f[-1]),
        "points": len(f),
        "angles": len({s.angle % 360 for s in states if s.placement == states[0].placement}),
        "positions": max(counts),
        "together": len({state.positions for state in states}) <= max(counts),
        "aut_positions": len({state.aut_position for state in states}),
    }
    if plan["angles"] < 4:
        raise VrcError("A twin needs a turn of the stirrer with 4 or more angles.")
    if max(counts) > 1:
        plan["move"] = [port for port, count in enumerate(counts, 1) if count > 1]
    if len(campaign.load_names) > 1:
        plan["loads"] = [load for load, _ in dict.fromkeys((s.load, s.repeat) for s in states)]
    return plan


def _stirrer(
    campaign: Campaign, room: Result, knots: Floats, angles: int, options: Options
) -> dict[str, Any]:
    count = estimators.independent_samples(campaign, **options).mean("n_stirrer_threshold")[0]
    if not count < 0.95 * angles:
        warn(
            "twin-all-angles-independent",
            f"All {angles} angles look independent, so the stirrer may give more than the twin's. "
            "Fit a campaign with finer steps.",
            angles=angles,
        )
    if count < FEW_ANGLES:
        warn(
            "twin-few-angles",
            f"With {count:.0f} independent angles, some stirred power is counted as unstirred, so "
            "the twin's unstirred shares are likely too high.",
            independent_angles=count,
        )
    shares = {
        name.rpartition("_")[2]: _smooth(name, room.frequency, values, knots, 0, 0.95)
        for name, values in room.values.items()
        if name.startswith("unstirred_share") and np.isfinite(values).any()
    }
    common = shares.pop("21", None) or shares.pop("11", None)
    count = float(f"{np.clip(np.nan_to_num(count, nan=angles), 2, 2000):.3g}")
    return {"independent_angles": count, "unstirred_share": common, "shares": shares}


def _antennas(
    campaign: Campaign, room: Result, knots: Floats, options: Options, delays: Sequence[float]
) -> list[dict[str, Any]]:
    f, ports, measured = room.frequency, range(1, campaign.ports + 1), campaign.measured
    if measured.diagonal().all():
        method = estimators.two_antenna if measured.sum() > 2 else estimators.one_antenna
        found = _told(method(campaign, **options), room)
        etas = [np.interp(f, found.frequency, found[f"eta_rad_{port}"]) for port in ports]
    else:
        note(
            "twin-match-assumed",
            "A reflection is missing, so the twin takes that antenna as matched, and gives both "
            "antennas the same efficiency.",
        )
        etas = [np.sqrt(room["q_frequency"] / room["q"])] * 2
    antennas = []
    for port, eta, delay in zip(ports, etas, delays, strict=True):
        gamma = _gamma(room, port) if measured[port - 1, port - 1] else 0j * f
        antennas.append(
            {
                "efficiency": _smooth(f"eta_rad_{port}", f, eta, knots, 1e-4, 1),
                "reflection": _traced(f, gamma * np.exp(4j * np.pi * f * delay), knots),
                "feed_delay": delay,
            }
        )
    return antennas


def _auts(
    campaign: Campaign,
    room: Result,
    knots: Floats,
    loads: Loads | None,
    reflection: "curves.Curve | None",
    auts: int | None,
    options: Options,
) -> tuple[dict[str, Any], Floats]:
    """The tables `auts` and `loads`, and what the antennas add to 1/τ on the first load."""
    f = room.frequency
    known, count = load_reflections(campaign, loads, 2), count_auts(campaign, auts)
    if reflection is not None:
        gamma: Complexes = curves.sample(reflection, campaign.frequency, "AUT reflection") + 0j
        gamma = np.interp(f, campaign.frequency, gamma)
    elif len(known) > 2:
        found = estimators.aut_reflection(campaign, loads=loads, **options)
        gamma = np.interp(f, found.frequency, _gamma(found, "aut"))
    else:
        note(
            "twin-aut-match-assumed",
            "The twin takes the antenna under test as matched. Give `aut_reflection=...`.",
        )
        gamma, reflection = 0j * f, 0
    inputs: Any = {"loads": loads, "aut_reflection": reflection, "auts": count, **options}
    found = _told(estimators.differential(campaign, **inputs), room)
    eta = _smooth("eta_rad_aut", found.frequency, found["eta_rad_aut"], knots, 1e-4, 1)
    step = max(1, len(campaign.frequency) // 200)
    tables = {
        "auts": {"count": count, "efficiency": eta, "reflection": _traced(f, gamma, knots)},
        "loads": {
            k: _traced(campaign.frequency[::step], v[::step], knots) for k, v in known.items()
        },
    }
    first = np.interp(f, campaign.frequency, known[campaign.load_names[0]])
    returned = abs(np.interp(f, *eta) * physics.load_mismatch(first, gamma)) ** 2
    return tables, count * (1 - returned) / physics.heisenberg_time(f, campaign.volume or 0)


def _analyser(campaign: Campaign, options: Options) -> dict[str, Any]:
    """Noise is the part of S12 that S21 does not explain, or else the floor of the decay."""
    noise = 0.0
    if campaign.ports == 2 and campaign.measured[0, 1] and campaign.measured[1, 0]:
        count = min(len(campaign), 64, max(8, chunk_length(len(campaign.frequency), 2)))
        s = campaign.read(np.arange(count)).astype(complex)
        a, b = (x - x.mean(axis=0) for x in (s[..., 1, 0], s[..., 0, 1]))
        with np.errstate(all="ignore"):
            gain = (b * a.conj()).sum(axis=0) / (abs(a) ** 2).sum(axis=0)  # a calibration's error
            rest = (abs(b - gain * a) ** 2).sum(axis=0) / ((count - 2) * (1 + abs(gain) ** 2))
        noise = float(np.nanmedian(rest))
    if not noise > 1e-15:
        profile = estimators.delay_profile(campaign, **options).stirred
        width = max(1, len(profile) // 10)
        noise = float(np.convolve(profile, np.ones(width) / width, "valid").min() * len(profile))
        note(
            "twin-noise-assumed",
            "Without separate S21 and S12, the twin takes the lowest part of the delay profile for "
            f"the noise: {10 * math.log10(noise):.0f} dB. The analyser's may be lower.",
            noise_db=10 * math.log10(noise),
        )
    # At the scenario's default 0 dBm and 1 kHz.
    return {"noise_floor_dbm_per_hz": round(10 * math.log10(noise) - 30, 1)}


def _gamma(result: Result, port: int | str) -> Complexes:
    return np.asarray(result[f"gamma_{port}_re"] + 1j * result[f"gamma_{port}_im"])


def _smooth(
    name: str, f: Floats, values: Array, knots: Floats, low: float, high: float
) -> tuple[Floats, Floats]:
    """Straight lines between the knots, by least squares; or a constant, if it fits as well."""
    if not (good := np.isfinite(values)).any():
        raise VrcError(f"{name} could not be estimated. `vrc chamber` says why.")
    if len(f) > 2:  # the two edges are extrapolated from their neighbours
        good[[0, -1]] &= good.sum() <= 2
    basis = np.array([np.interp(f[good], knots, row) for row in np.eye(len(knots))]).T
    # A slight pull between neighbours carries the line across knots that have no data.
    steps = 0.03 * np.diff(np.eye(len(knots)), axis=0)
    fit = np.linalg.lstsq(np.vstack([basis, steps]), np.append(values[good], 0 * knots[1:]))[0]
    # Neighbouring rows of a result overlap, so about one in four is independent.
    free, left = len(knots) - 1, max(good.sum() / 4 - len(knots), 1)
    rest = np.var(values[good] - basis @ fit)
    if np.var(values[good]) - rest <= fdtri(free, left, 0.9) * rest * free / left:
        knots, fit = knots[[0, -1]], np.full(2, values[good].mean())
    if fit.max() > high:
        warn(
            "twin-value-limited",
            f"{name} comes out as {fit.max():.3g} at {units.show(knots[fit.argmax()], 'Hz')}. A "
            f"scenario allows {high:g}, which the twin takes. Check the volume and calibration.",
            quantity=name,
            found=fit.max(),
            limit=high,
        )
    return knots.round(3), np.array([float(f"{v:.4g}") for v in np.clip(fit, low, high)])


def _traced(f: Floats, gamma: Complexes, knots: Floats) -> tuple[Floats, Complexes]:
    """A reflection in rows so close that straight lines between them keep its magnitude."""
    good = np.isfinite(gamma)
    f, size, phase = f[good], np.minimum(abs(gamma[good]), 0.999), np.unwrap(np.angle(gamma[good]))
    sag = np.max(size[1:] * np.diff(phase) ** 2 / 8, initial=0)
    grid = np.linspace(knots[0], knots[-1], 1 + len(f) * max(1, math.ceil((sag / 0.002) ** 0.5)))
    traced = np.interp(grid, f, size) * np.exp(1j * np.interp(grid, f, phase))
    return grid.round(3), traced.round(4)
