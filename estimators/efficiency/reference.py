"""Efficiency against a reference antenna, and that reference's own efficiency."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np

from vrc.core import curves
from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError, suggest
from vrc.core.result import Result
from vrc.core.types import Floats
from vrc.estimators.conclude import (
    Quantities,
    conclude,
    conclude_stirred,
    efficiency,
    estimator,
    pick_ports,
    unknown_mismatch,
)
from vrc.estimators.options import Analysis, Options
from vrc.estimators.profiles.windows import Tiling
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.propagation import Uncertain


@estimator
def substitution(
    with_reference: Campaign,
    with_aut: Campaign,
    *,
    reference: "curves.Curve | Result",
    reference_u: float = 0.0,
    ports: Sequence[int] | None = None,
    **options: Unpack[Options],
) -> Result:
    """η = η_ref · [⟨|S21|²⟩/(m₁m₂)]_AUT / [the same]_ref (1.46). It needs no volume and no τ.

    Args:
        with_reference, with_aut: Two campaigns with one source antenna, on the first of `ports`.
            The reference, then the antenna under test, is on the second.
            Three feed delays are those of the source, the reference and the antenna under test.
        reference: The reference's radiation efficiency: a number, a table, or an earlier result.
        reference_u: Its standard uncertainty, besides any that a result brings.
    """
    i, j = pick_ports(with_aut, ports, 2)
    analysis = Analysis.of(options)
    before, after = analysis, analysis
    if len(analysis.feed_delay) == 3:
        before, after = analysis.of_pair((1, 2), 3), analysis.of_pair((1, 3), 3)
    aut = Statistics.of(with_aut, after, (i, j))
    ref = Statistics.of(with_reference, before, pick_ports(with_reference, (i, j), 2), aut)
    ref.path(j, j)  # without it the reference's mismatch would pass for loss
    if ((i, i) in ref.paths) != ((i, i) in aut.paths):
        raise VrcError(f"S{i}{i} was measured in one campaign only. Give it in both, or neither.")
    eta_ref = _reference(reference, reference_u, aut.tiling, j)
    eta = eta_ref * aut.total_power(i, j) / ref.total_power(i, j)
    warnings = () if (j, j) in aut.paths else unknown_mismatch([aut])
    return conclude("substitution", efficiency(aut, j, eta), [aut, ref], warnings, ports=[i, j])


@estimator
def q_reference(
    campaign: Campaign,
    *,
    reference: "curves.Curve | Result",
    reference_u: float = 0.0,
    ports: Sequence[int] | None = None,
    **options: Unpack[Options],
) -> Result:
    """η₂ = η₁ · √(P22/P11) · m₁/m₂ (1.47–1.49), with the reference on the first of `ports`.

    `reference` and `reference_u` are as for `substitution`. It needs no volume and no τ.
    """
    i, j = pick_ports(campaign, ports, 2)
    statistics = Statistics.of(campaign, Analysis.of(options), (i, j))
    eta_ref = _reference(reference, reference_u, statistics.tiling, i)

    def formula(s: Statistics) -> Quantities:
        return efficiency(s, j, eta_ref * (s.power(j, j) / s.power(i, i)) ** 0.5)

    return conclude_stirred("q-reference", formula, [statistics], ports=[i, j])


def fit_reference(results: Sequence[Result], *, port: int = 1, degree: int = 1) -> Result:
    """Fit one polynomial in frequency to an antenna's efficiency from several chambers.

    Each result counts equally, over its trusted windows. The uncertainty of `eta_rad_<port>`
    joins that of the results with the disagreement between them.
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
    # Four rows of a result overlap in one window.
    variance = 4 * mapping**2 @ u**2 + between
    band = float(np.sqrt(4 * mapping.mean(axis=0) ** 2 @ u**2 + between))
    settings = {"port": port, "degree": degree, "results": len(results)}
    values, uncertainties = {name: mapping @ eta}, {name: np.sqrt(variance)}
    return Result("reference-fit", frequency, values, uncertainties, {name: band}, settings)


def _reference(given: "curves.Curve | Result", u: float, tiling: Tiling, port: int) -> Uncertain:
    own: Floats | float = 0.0
    frequency = tiling.frequency
    if isinstance(given, Result):
        f, values, errors = _column(given, f"eta_rad_{port}")
        own = np.interp(frequency, f, errors)
        if len(f) == 1:  # a lone window holds for its own width
            f, values = f + np.array([-0.5, 0.5]) * tiling.window, np.repeat(values, 2)
        given = f, values
    eta = curves.sample(given, frequency, "reference")
    if np.iscomplexobj(eta) or not ((eta > 0) & (eta < 1.2)).all() or not 0 <= u < 1:
        raise VrcError("A reference efficiency and its uncertainty are fractions, such as 0.9.")
    return Uncertain(eta).with_error("reference", np.hypot(u, own))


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
