"""Efficiency against a reference antenna, and that reference's own efficiency."""

import math
from collections.abc import Iterator, Sequence
from typing import Unpack

import numpy as np

from vrc.core import curves
from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError, suggest
from vrc.core.notices import Notice
from vrc.core.record import NOT_INCLUDED, ErrorSource, Record, u_of_instruments
from vrc.core.result import Result, budget_of
from vrc.core.types import Floats
from vrc.estimators.conclude import (
    Quantities,
    conclude_formula,
    efficiency,
    estimator,
    pick_ports,
)
from vrc.estimators.options import Analysis, Options
from vrc.estimators.profiles.windows import Windows
from vrc.estimators.quality.antennas import unknown_mismatch
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.propagation import Uncertain
from vrc.estimators.uncertainty.sources import REFERENCE

ROWS_PER_WINDOW = 4
"""So many rows of a result overlap in one window, and so hold one independent error."""

_FIT_ERRORS = (
    ErrorSource("earlier results", "B", "own"),
    ErrorSource("their disagreement", "A"),
    ErrorSource("their instruments", "B", of_instruments=True),
)


@estimator
def substitution(
    with_reference: Campaign,
    with_aut: Campaign,
    *,
    reference: "curves.Curve | Result",
    reference_u: float | str = 0.0,
    ports: Sequence[int] | None = None,
    **options: Unpack[Options],
) -> Result:
    """The efficiency of an antenna that takes the place of a reference antenna (1.46).

    η = η_ref · [⟨|S21|²⟩/(m₁m₂)]_AUT / [⟨|S21|²⟩/(m₁m₂)]_ref, where m_i = 1 − |⟨S_ii⟩|² is the
    mismatch. It needs no volume and no decay time. It assumes that the chamber has the same loss
    with both antennas, and that there is no line of sight.

    Args:
        with_reference: Sweeps with a source antenna on the first of `ports`, and the reference on
            the second.
        with_aut: The same, with the antenna under test in place of the reference. Three feed delays
            are those of the source, the reference and the antenna under test.

    Returns:
        A `Result` with the radiation efficiency `eta_rad_i` and the total efficiency `eta_tot_i` of
        the second port, as fractions, each with its standard uncertainty.

    Examples:
        >>> quick = vrc.sim.Scenario.load("quick")
        >>> first = vrc.simulate(quick.replace({"antennas.2.efficiency": 0.95}), seed=1)
        >>> second = vrc.simulate(quick.replace({"antennas.2.efficiency": 0.6}), seed=2)
        >>> result = vrc.estimators.substitution(first, second, reference=0.95)
        >>> round(result.mean("eta_rad_2")[0], 1)
        0.6
    """
    i, j = pick_ports(with_aut, ports, 2)
    analysis = Analysis.of(options)
    before, after = analysis, analysis
    if len(analysis.feed_delay) == 3:
        before, after = analysis.of_pair((1, 2), 3), analysis.of_pair((1, 3), 3)
    aut = Statistics.of(with_aut, after, (i, j), label="aut")
    same_ports = pick_ports(with_reference, (i, j), 2)
    ref = Statistics.of(with_reference, before, same_ports, aut, label="reference")
    ref.profile_of(j, j)  # without it the reference's mismatch would count as loss
    if ((i, i) in ref.profiles) != ((i, i) in aut.profiles):
        raise VrcError(f"S{i}{i} was measured in one campaign only. Give it in both, or neither.")
    eta_ref = reference_efficiency(reference, reference_u, aut.windows, j)

    def formula(aut: Statistics, ref: Statistics) -> Quantities:
        return efficiency(aut, j, eta_ref * aut.total_power(i, j) / ref.total_power(i, j))

    warnings = () if (j, j) in aut.profiles else unknown_mismatch([aut])
    return conclude_formula(
        "substitution",
        formula,
        [aut, ref],
        warnings,
        needs_positions=False,
        exchanged=[{j: "aut"}, {j: "reference"}],
        ports=[i, j],
    )


@estimator
def q_reference(
    campaign: Campaign,
    *,
    reference: "curves.Curve | Result",
    reference_u: float | str = 0.0,
    ports: Sequence[int] | None = None,
    **options: Unpack[Options],
) -> Result:
    """The efficiency of an antenna beside a reference: η₂ = η₁ · √(P22/P11) · m₁/m₂ (1.47–1.49).

    P_ii = ⟨|S_ii − ⟨S_ii⟩|²⟩ is the stirred power and m_i = 1 − |⟨S_ii⟩|² the mismatch. It needs no
    volume and no decay time. It assumes that both antennas have the same backscatter. Both must
    take several positions, unless `late_time` is used.

    Args:
        campaign: Sweeps with the reference on the first of `ports`, and the antenna under test on
            the second.

    Returns:
        A `Result` with the radiation efficiency `eta_rad_i` and the total efficiency `eta_tot_i` of
        the second port, as fractions, each with its standard uncertainty.

    Examples:
        >>> result = vrc.estimators.q_reference(vrc.simulate("quick"), reference=0.9)
        >>> abs(result.mean("eta_rad_2")[0] - 0.75) < 0.02  # the truth is 0.75
        True
    """
    i, j = pick_ports(campaign, ports, 2)
    statistics = Statistics.of(campaign, Analysis.of(options), (i, j))
    eta_ref = reference_efficiency(reference, reference_u, statistics.windows, i)

    def formula(s: Statistics) -> Quantities:
        return efficiency(s, j, eta_ref * (s.power(j, j) / s.power(i, i)) ** 0.5)

    return conclude_formula("q-reference", formula, [statistics], ports=[i, j])


def fit_reference(results: Sequence[Result], *, port: int = 1, degree: int = 1) -> Result:
    """Fit one polynomial in frequency to an antenna's efficiency from several chambers.

    Each result counts equally, over its trusted windows. The uncertainty joins that of the results
    with the disagreement between them.

    Args:
        results: Earlier results for one and the same antenna.
        port: The port that the antenna was on, numbered from 1.
        degree: The degree of the polynomial. 1 is a straight line.

    Returns:
        A `Result` with `eta_rad_<port>`, which can be given as a `reference`.

    Examples:
        >>> f = np.linspace(2e9, 3e9, 11)
        >>> results = [vrc.Result("two-antenna", f, {"eta_rad_1": eta}) for eta in (0.88, 0.92)]
        >>> np.round(vrc.estimators.fit_reference(results).mean("eta_rad_1"), 2)
        array([0.9 , 0.02])
    """
    name = f"eta_rad_{port}"
    tables = [_column(result, name) for result in results]
    for n, result in enumerate(results):
        tables[n] = tables[n][:, result.trusted[np.isfinite(result[_name(result, name)])]]
    if not tables or min(table.shape[1] for table in tables) == 0:
        raise VrcError(f"A fit needs results that each have a trusted value of {name}.")
    f, eta, u = np.concatenate(tables, axis=1)
    frequency = np.unique(np.concatenate([result.frequency for result in results]))
    if len(np.unique(f)) <= degree:
        raise VrcError(f"A fit of degree {degree} needs more than {degree} frequencies.")
    source = np.repeat(np.arange(len(tables)), [table.shape[1] for table in tables])
    weight = np.bincount(source)[source] ** -0.5
    basis, output = (np.vander((x - f.mean()) / f.mean(), degree + 1) for x in (f, frequency))
    mapping = output @ np.linalg.pinv(basis * weight[:, None]) * weight
    residual = eta - np.interp(f, frequency, mapping @ eta)
    offsets = np.bincount(source, residual) / np.bincount(source)
    between = np.sum(offsets**2) / max(len(tables) * (len(tables) - 1), 1)
    # No fit reduces the errors of the instruments, which all chambers may even share.
    common = np.array([u_of_instruments(budget_of(r, _name(r, name))) for r in results])
    own, shared = np.maximum(u**2 - common[source] ** 2, 0), common.mean()
    variance = ROWS_PER_WINDOW * mapping**2 @ own + between + shared**2
    lines = np.sqrt(
        [ROWS_PER_WINDOW * mapping.mean(axis=0) ** 2 @ own, between, shared**2]
    ).tolist()
    included = all(result.record.includes_instruments for result in results)
    budget = dict(zip(_FIT_ERRORS, lines if shared else lines[:2], strict=False))
    budget |= {} if included else {NOT_INCLUDED: 0.0}
    record = Record(budgets={name: budget}, includes_instruments=included)
    settings = {"port": port, "degree": degree, "results": len(results)}
    values, uncertainties = {name: mapping @ eta}, {name: np.sqrt(variance)}
    band = {name: math.hypot(*lines)}
    return Result("reference-fit", frequency, values, uncertainties, band, settings, record=record)


def reference_efficiency(
    given: "curves.Curve | Result", u: float | str, windows: Windows, port: int
) -> Uncertain:
    """A reference antenna's efficiency in each window, with its uncertainty."""
    own: Floats | float = 0.0
    frequency = windows.frequency
    if isinstance(given, Result):
        f, values, errors = _column(given, f"eta_rad_{port}")
        own = np.interp(frequency, f, errors)
        if len(f) == 1:  # a lone window holds for its own width
            f, values = f + np.array([-0.5, 0.5]) * windows.width, np.repeat(values, 2)
        else:  # and so does a channel
            f, values = (
                np.r_[1.5 * f[0] - f[1] / 2, f, 1.5 * f[-1] - f[-2] / 2],
                np.pad(values, 1, "edge"),
            )
        given = f, values
    eta, stated = curves.efficiency(given, frequency, "reference")
    if np.iscomplexobj(eta) or not ((eta > 0) & (eta < 1.2)).all():
        raise VrcError("Reference efficiencies are fractions such as 0.9. Or write 90% or -0.45dB.")
    u_known = np.hypot(curves.uncertainty(u, eta, "reference_u"), own + stated)
    return Uncertain(eta).with_error(REFERENCE, u_known).named(f"reference_{port}")


def unknown_reference_mismatch(s: Statistics, port: int) -> Iterator[Notice]:
    """Warn if the mismatch of the reference on this port stays in the powers."""
    if (port, port) not in s.profiles:
        yield Notice(
            "reference-mismatch-unknown",
            f"S{port}{port} was not measured, so `reference=...` is taken as a total efficiency.",
            port=port,
        )


def _name(result: Result, name: str) -> str:
    """The efficiency of that port, or the result's only one."""
    names = [key for key in result.values if key.startswith("eta_rad")]
    if name not in names and len(names) != 1:
        raise VrcError(f"The reference result has no {name}. {suggest(name, names)}")
    return name if name in names else names[0]


def _column(result: Result, name: str) -> Floats:
    """Frequency, efficiency and uncertainty, where there is a value."""
    name = _name(result, name)
    u = np.nan_to_num(result.uncertainties.get(name, 0 * result.frequency))
    if not (known := np.isfinite(result[name])).any():
        raise VrcError(f"The reference result has no value of {name}.")
    return np.array([result.frequency, result[name], u])[:, known]
