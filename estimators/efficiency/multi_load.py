"""Efficiency of an unconnected antenna with any kind of loss, from the decay time on four loads."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Unpack

import numpy as np

from vrc.core import curves
from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError
from vrc.core.notices import Notice
from vrc.core.result import Result
from vrc.core.types import Bools, Complexes, Floats
from vrc.estimators.conclude import Quantities, conclude, estimator, pick_ports, redoing
from vrc.estimators.corrections import Correction
from vrc.estimators.corrections.curvature import unbiased_power
from vrc.estimators.corrections.few_modes.loads import (
    corrected,
    with_model_error,
)
from vrc.estimators.options import Analysis, Options
from vrc.estimators.profiles.averaging import squares
from vrc.estimators.profiles.prepared import Prepared
from vrc.estimators.profiles.windows import Windows
from vrc.estimators.quality.results import lost_in_noise
from vrc.estimators.quality.sweeps import band_of, describe_band
from vrc.estimators.statistics import Statistics

from .aut_match import reflection_of, reflection_warnings
from .decay_rates import LoadRates
from .load_errors import LoadErrors
from .loads import Loads, count_auts, load_reflections, seen_from_chamber

OFF_CIRCLE = 0.02
"""The least singular value of the fit's matrix for the loads. It is 0 if they lie on one circle."""
LEAST_ETA_SQUARED = 0.01
"""|s| follows from ηs only where η is clear of zero."""


@estimator
def multi_load(
    campaign: Campaign,
    *,
    loads: Loads | None = None,
    aut_reflection: "curves.Curve | None" = None,
    auts: int | None = None,
    ports: Sequence[int] | None = None,
    **options: Unpack[Options],
) -> Result:
    """The efficiency of an unconnected antenna, from the decay time τ on four or more loads.

    The antenna sends the share |s + ηΓ_aL|² of what it receives back into the chamber, so

        t_H/τ = A − N·(η²|Γ_aL|² + 2 Re(η s* Γ_aL)).

    Γ_aL = (Γ_L − Γ*)/(1 − Γ_L Γ) is a load Γ_L as seen through an antenna of reflection Γ, and
    t_H = 8πVf²/c³ is the Heisenberg time. The constant A, η² and the complex structural term s are
    fitted, so the kind of the antenna's loss does not matter. The loads must not lie on one circle
    or line of the Smith chart: use an open, a short, a match and a reactance.

    Each load can have a stirrer turn of its own. If the stirrer does not repeat its angles, give
    `aut_reflection`, and expect much more scatter.

    Args:
        campaign: Sweeps of a transmission or a reflection, on four or more loads.

    Returns:
        A `Result` with the radiation efficiency `eta_rad_aut` and the total efficiency
        `eta_tot_aut`, as fractions, each with its standard uncertainty.

    Examples:
        >>> loads = {"open": 0.95, "short": -0.95, "match": 0.02, "stub": "0.95@90"}
        >>> aut = {"efficiency": 0.6, "loss": "series"}
        >>> changes = {"plan.positions": 1, "auts": aut, "loads": loads}
        >>> campaign = vrc.simulate(vrc.sim.Scenario.load("quick").replace(changes))
        >>> round(vrc.estimators.multi_load(campaign).mean("eta_rad_aut")[0], 1)
        0.6
    """
    analysis, among = Analysis.of(options), pick_ports(campaign, ports, None)[:2]
    gamma_L, N = load_reflections(campaign, loads, 4), count_auts(campaign, auts)
    whole, base = Prepared.of(campaign), next(iter(gamma_L))
    on_base = Statistics.of(whole.on_load(base), analysis, among, label=base)
    usable = _off_circle(on_base.windows, np.array(list(gamma_L.values())))

    def solve(s: Statistics) -> tuple[Quantities, list[Statistics], Iterator[Notice]]:
        gamma = reflection_of(whole, s, gamma_L, aut_reflection)
        gamma_aL = seen_from_chamber(gamma_L, gamma)
        rates = LoadRates(whole, base, {base: s}, wide=True)
        weights = _least_squares(s.windows.average(_columns(gamma_aL))) / N
        unknowns = rates.combined(list(gamma_L), np.where(usable, weights, np.nan))
        if few_modes := s.analysis.applies(Correction.FEW_MODES):
            samples = rates.sampled(gamma_aL)
            weights = _least_squares(_columns(samples).mean(axis=-1)) / N
            unknowns = corrected(
                unknowns, lambda x: -(weights * rates.excess(_returned(x, samples), N)).sum(axis=1)
            )
        eta = unbiased_power(s, unknowns[0], 0.5)
        eta = with_model_error(eta, rates.span, N) if few_modes else eta
        warnings = chain(
            _on_circle(s.windows, usable),
            reflection_warnings(whole, s, gamma_L, aut_reflection, N),
            lost_in_noise(s, unknowns[0]),
        )
        errors = LoadErrors(s, whole, gamma_L, gamma, aut_reflection is None)
        slopes = _slopes(s.windows, [each.value for each in unknowns], errors.at(gamma_aL))
        return errors.efficiencies(eta, slopes), list(rates.found.values()), warnings

    redo = redoing(lambda s: solve(s)[0], on_base)
    return conclude("multi-load", *solve(on_base), redo=redo, loads=list(gamma_L), auts=N)


def _columns(gamma_aL: Complexes) -> Floats:
    """The factors [unknown, load, …] on a constant, η², Re(ηs) and Im(ηs) in |s + ηΓ_aL|²."""
    return np.array(
        [np.ones(gamma_aL.shape), squares(gamma_aL), 2 * gamma_aL.real, 2 * gamma_aL.imag]
    )


def _least_squares(columns: Floats) -> Floats:
    """The weights [unknown, load, band] on the loads that give η², Re(ηs) and Im(ηs)."""
    weights = np.linalg.pinv(np.nan_to_num(columns).T).transpose(1, 2, 0)[1:]
    return np.where(np.isfinite(columns).all(axis=(0, 1)), weights, np.nan)


def _slopes(windows: Windows, unknowns: Sequence[Floats], gamma_aL: Complexes) -> Complexes:
    """How ln η follows each Γ_aL [load, sub-band, sample]: through |s + ηΓ_aL|², and the fit."""
    X, real, imaginary = (np.interp(windows.centres, windows.frequency, x) for x in unknowns)
    s_over_eta = np.nan_to_num((real + 1j * imaginary) / np.maximum(X, LEAST_ETA_SQUARED))
    weights = _least_squares(_columns(gamma_aL).mean(axis=-1))[0]
    return np.asarray(weights[..., None] * (s_over_eta[:, None] + gamma_aL).conj())


def _returned(unknowns: Floats, gamma_aL: Complexes) -> Floats:
    """|s + ηΓ_aL|² as [load, window, sample], from η², Re(ηs) and Im(ηs)."""
    X, real, imaginary = unknowns[:, :, None]
    bounded = np.clip(X, LEAST_ETA_SQUARED, 1)
    own = np.minimum((real**2 + imaginary**2) / bounded, (1 - np.sqrt(bounded)) ** 2)  # |s| ≤ 1 − η
    mixed = real * gamma_aL.real + imaginary * gamma_aL.imag
    return np.asarray(own + 2 * mixed + X * squares(gamma_aL))


def _off_circle(windows: Windows, gamma_L: Complexes) -> Bools:
    """The sub-bands in which no circle or line passes through all loads. There must be one.

    The antenna maps circles to circles, so the test does not need its Γ.
    """
    columns = _columns(gamma_L[:, np.searchsorted(windows.grid[:-1], windows.centres)])
    usable = np.linalg.svd(columns.T, compute_uv=False)[:, -1] > OFF_CIRCLE
    if not usable.any():
        raise VrcError(
            "The loads lie on one circle or line of the Smith chart, so they cannot separate the "
            "efficiency from the structural term. Use a matched load and three reflecting loads "
            "of different phases, or use differential."
        )
    return np.asarray(usable)


def _on_circle(windows: Windows, usable: Bools) -> Iterator[Notice]:
    if (lost := np.isnan(windows.combine(np.where(usable, 1, np.nan)))).any():
        yield Notice(
            "loads-on-one-circle",
            "The loads lie on one circle or line of the Smith chart "
            f"{describe_band(windows.frequency, lost)}, so no efficiency is given there. Add a "
            "reflecting load whose phase differs from that of the others there.",
            band_hz=band_of(windows.frequency, lost),
        )
