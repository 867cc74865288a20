"""From a formula to a `Result`: uncertainties, smoothing, settings and warnings."""

import functools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any, ParamSpec, TypeVar

import numpy as np

from vrc.core import units
from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError
from vrc.core.result import Result

from .options import Analysis, Options
from .quality import assumptions
from .quality import sweeps as checks
from .statistics import Statistics
from .uncertainty.propagation import Uncertain, typical
from .uncertainty.summaries import summarise

P = ParamSpec("P")
T = TypeVar("T")
Quantities = Mapping[str, Uncertain]


def estimator(function: Callable[P, T]) -> Callable[P, T]:
    """Let NaN pass through the arithmetic in silence: the result's warnings name its cause."""

    @functools.wraps(function)
    def quietly(*args: P.args, **kwargs: P.kwargs) -> T:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return quietly


def pick_ports(campaign: Campaign, ports: Sequence[int] | None, count: int | None) -> list[int]:
    """The ports asked for, or else the first `count` on which something was measured."""
    if not isinstance(campaign, Campaign):
        raise VrcError(f"Give a campaign, from vrc.load or vrc.simulate, not {campaign!r:.60}.")
    if ports is None:
        used = campaign.measured.any(axis=0) | campaign.measured.any(axis=1)
        ports = (np.flatnonzero(used) + 1).tolist()[:count]
        if count and len(ports) < count:
            raise VrcError(
                f"This method needs {count} antennas, but only {len(ports)} of the ports were "
                "measured. With a reflection alone, use one-antenna."
            )
    ports = np.atleast_1d(ports).tolist()
    valid = (
        all(isinstance(p, int) for p in ports)
        and len(set(ports)) == len(ports)
        and all(1 <= p <= campaign.ports for p in ports)
    )
    if not (valid and ports and len(ports) == (count or len(ports))):
        raise VrcError(
            f"Give {count or 'some'} different ports from 1 to {campaign.ports}, not {list(ports)}."
        )
    return list(ports)


def survey(campaign: Campaign, ports: Sequence[int] | None, options: Options) -> Statistics:
    """The statistics that a diagnostic starts from: those of the first two ports, or of one."""
    return Statistics.of(campaign, Analysis.of(options), pick_ports(campaign, ports, None)[:2])


def efficiency(s: Statistics, port: int, eta: Uncertain, name: object = None) -> Quantities:
    """Radiation and total efficiency, from a formula on powers without mismatch.

    Where the reflection was not measured the powers kept it, so `eta` is the total efficiency.
    """
    known = 1.0 if (port, port) in s.paths else np.nan
    name = name or port
    return {f"eta_rad_{name}": eta * known, f"eta_tot_{name}": eta * s.mismatch(port)}


def conclude(
    method: str,
    quantities: Quantities,
    statistics: Sequence[Statistics],
    warnings: Iterable[str] = (),
    **settings: Any,
) -> Result:
    """Summarise the quantities. Those that carry no error get no uncertainty column."""
    tiling, analysis = statistics[0].tiling, statistics[0].analysis
    trusted = np.asarray(np.all([assumptions.trusted(s) for s in statistics], axis=0))
    values, uncertainties, band, found = {}, {}, {}, list(warnings)
    for name, quantity in quantities.items():
        values[name], u, mean, mean_u = summarise(tiling, quantity, analysis.smooth, trusted)
        if quantity.parts:
            uncertainties[name], band[name] = u, mean_u
        if name.startswith("eta_rad") and mean > 1 + 2 * mean_u:
            found.append(
                f"{name} averages {mean:.3f}, above 1. It is given as it came out. Check the "
                "volume, the calibration and any reference, load or feed delay given."
            )
    if 0 < (analysis.smooth or 0) < tiling.window / 2:
        found.append(
            f"Smoothing over {units.show(analysis.smooth or 0, 'Hz')} changes nothing, as each row "
            f"is a mean over {units.show(tiling.window, 'Hz')}. For detail, narrow --window."
        )
    for s in statistics:  # several campaigns of one chamber tend to have the same faults
        seen = {message[:30] for message in found}
        found += [m for m in (*checks.review(s), *assumptions.review(s)) if m[:30] not in seen]
    used = replace(
        analysis, window=tiling.window, volume=analysis.volume or statistics[0].campaign.volume
    )
    return Result(
        method,
        tiling.frequency,
        values,
        uncertainties,
        band,
        asdict(used) | settings,
        tuple(found),
        trusted,
    )


def conclude_stirred(
    method: str,
    formula: Callable[..., Quantities],
    statistics: Sequence[Statistics],
    **settings: Any,
) -> Result:
    """`conclude` for a formula on stirred powers, which fixed antennas bias."""
    quantities = formula(*statistics)
    warnings = [*_fixed_antennas(formula, quantities, statistics), *unknown_mismatch(statistics)]
    return conclude(method, quantities, statistics, warnings, **settings)


def unknown_mismatch(statistics: Sequence[Statistics]) -> Iterator[str]:
    ports = {p for s in statistics for entry in s.paths for p in entry if (p, p) not in s.paths}
    if ports:
        yield (
            f"{' and '.join(f'S{p}{p}' for p in sorted(ports))}: not measured, so that mismatch is "
            "unknown and only the total efficiency can be given. Measure the reflections too."
        )


def _fixed_antennas(
    formula: Callable[..., Quantities], quantities: Quantities, statistics: Sequence[Statistics]
) -> Iterator[str]:
    if statistics[0].analysis.late_time:
        return
    moved = [
        len({state.positions[port - 1] for state in s.campaign.states}) > 1
        for s in statistics
        for port in {port for entry in s.paths for port in entry}
    ]
    if all(moved):
        return
    who, bias = "Only some antennas" if any(moved) else "The antennas never", "by several points"
    remedy = "--late-time"
    if any(s.even and any(assumptions.wrong_feed_delay(s)) for s in statistics):
        remedy += " with the cables' --feed-delay"
    elif all(s.even for s in statistics):
        late = formula(*(s.as_late() for s in statistics))
        gaps = {name: 100 * (q.value - late[name].value) for name, q in quantities.items()}
        sizes = [
            f"{name} {typical(gap):+.1f}"
            for name, gap in gaps.items()
            if name.startswith("eta_rad") and np.isfinite(gap).any()
        ]
        bias = f"(likely bias in points, by late time: {', '.join(sizes)})" if sizes else bias
    yield (
        f"{who} moved, so unstirred power goes uncounted and biases the efficiency {bias}. Move "
        f"every antenna between turns, or use {remedy}."
    )
