"""Warnings about the antennas: that they did not move, or that their match is not known."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from vrc.core.notices import Notice
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.propagation import Uncertain, finite_median

from .assumptions import wrong_feed_delay


def unknown_mismatch(statistics: Sequence[Statistics]) -> Iterator[Notice]:
    """Warn of ports whose reflection was not measured."""
    ports = {p for s in statistics for e in s.profiles for p in e if (p, p) not in s.profiles}
    if ports:
        yield Notice(
            "reflection-not-measured",
            f"{' and '.join(f'S{p}{p}' for p in sorted(ports))}: not measured, so that mismatch is "
            "unknown and only the total efficiency can be given. Measure the reflections too.",
            ports=sorted(ports),
        )


def fixed_antennas(
    formula: Callable[..., Mapping[str, Uncertain]],
    quantities: Mapping[str, Uncertain],
    statistics: Sequence[Statistics],
) -> Iterator[Notice]:
    """Warn if an antenna never moved. The same formula by late time tells the likely bias."""
    moved = [
        len({state.positions[port - 1] for state in s.campaign.states}) > 1
        for s in statistics
        for port in {port for entry in s.profiles for port in entry}
    ]
    if statistics[0].analysis.late_time or all(moved):
        return
    remedy, biases = "`late_time=True`", {}
    if any(s.linear_grid and any(wrong_feed_delay(s)) for s in statistics):
        remedy += " with the cables' `feed_delay=...`"
    elif all(s.linear_grid for s in statistics):
        late = formula(*(s.as_late() for s in statistics))
        gaps = {name: finite_median(q.value - late[name].value) for name, q in quantities.items()}
        biases = {k: gap for k, gap in gaps.items() if k.startswith("eta_rad") and np.isfinite(gap)}
    sizes = ", ".join(f"{name} {100 * bias:+.1f}" for name, bias in biases.items())
    size = f"(likely bias in points, by late time: {sizes})" if sizes else "by several points"
    yield Notice(
        "fixed-antennas",
        f"{'Only some antennas' if any(moved) else 'The antennas never'} moved, so unstirred power "
        f"is not counted, which biases the efficiency {size}. Move every antenna between turns, or "
        f"use {remedy}.",
        bias=biases,
    )
