"""Warnings about the antennas: that they did not move, or that their match is not known."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from vrc.core.notices import Notice
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.propagation import Uncertain, finite_median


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


def all_moved(statistics: Sequence[Statistics]) -> bool:
    """Whether every antenna in use took more than one position, and these were far enough apart."""
    pdps = (pdp for s in statistics for pdp in s.profiles.values())
    return all(_moved(statistics)) and all(pdp.moved for pdp in pdps)


def _moved(statistics: Sequence[Statistics]) -> list[bool]:
    return [
        len({state.positions[port - 1] for state in s.campaign.states}) > 1
        for s in statistics
        for port in {port for entry in s.profiles for port in entry}
    ]


def fixed_antennas(
    statistics: Sequence[Statistics],
    quantities: Mapping[str, Uncertain],
    late: Mapping[str, Uncertain],
) -> Iterator[Notice]:
    """Warn that an antenna never moved. The quantities by `late` time give the likely bias."""
    moved, remedy = _moved(statistics), "`late_time=True`"
    if not late and all(s.linear_grid for s in statistics):
        remedy += " with the cables' `feed_delay=...`"
    gaps = {name: finite_median(quantities[name].value - q.value) for name, q in late.items()}
    biases = {k: gap for k, gap in gaps.items() if k.startswith("eta_rad") and np.isfinite(gap)}
    sizes = ", ".join(f"{name} {100 * bias:+.1f}" for name, bias in biases.items())
    size = f"(likely bias in points, by late time: {sizes})" if sizes else "by several points"
    cause = f"{'Only some antennas' if any(moved) else 'The antennas never'} moved"
    if all(moved):
        cause = "The positions are so close together that the field is nearly the same at all"
    yield Notice(
        "fixed-antennas",
        f"{cause}, so unstirred power is not counted, which biases the efficiency {size}. Move and "
        f"turn every antenna between stirrer turns, or use {remedy}.",
        bias=biases,
    )
