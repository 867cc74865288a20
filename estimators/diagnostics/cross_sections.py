"""Absorption and scattering cross-sections, in m²."""

from collections.abc import Sequence
from functools import partial
from typing import Unpack

import numpy as np

from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError
from vrc.core.notices import Notice
from vrc.core.result import Result
from vrc.estimators.conclude import (
    Quantities,
    chamber_statistics,
    conclude,
    estimator,
    pick_ports,
    redoing,
)
from vrc.estimators.options import Analysis, Options
from vrc.estimators.quality.sweeps import band_of, describe_band
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.instruments import counted
from vrc.estimators.uncertainty.propagation import finite_median
from vrc.estimators.uncertainty.summaries import from_subbands
from vrc.physics import C0

GATE_LENGTH = 1.2
"""Of each of the two gates on the unstirred profile, in units of τ_s."""
FEWEST_BINS = 2
"""A shorter τ_s is not resolved."""
LINE_OF_SIGHT_BINS = 2.5
"""The bins after the first arrival over which the taper spreads a line of sight."""


@estimator
def absorption_cross_section(
    empty: Campaign,
    loaded: Campaign,
    *,
    objects: int = 1,
    ports: Sequence[int] | None = None,
    **options: Unpack[Options],
) -> Result:
    """The absorption cross-section of an object: σ_a = V(1/τ_loaded − 1/τ_empty)/(Nc) (3.3).

    V is the volume, τ the decay time and N the number of objects, which must not shade each other.

    Args:
        empty: Sweeps of the chamber without the objects.
        loaded: Sweeps with them, on the same frequencies.

    Returns:
        A `Result` with `absorption_m2`, the cross-section of one object in m².

    Examples:
        >>> empty = vrc.sim.Scenario.load("quick")
        >>> loaded = empty.replace({"chamber.tau": "125ns"})
        >>> campaigns = vrc.simulate(empty), vrc.simulate(loaded)
        >>> result = vrc.estimators.absorption_cross_section(*campaigns)
        >>> round(result.mean("absorption_m2")[0], 1)
        0.1
    """
    analysis, among = Analysis.of(options), pick_ports(loaded, ports, None)[:2]
    full = Statistics.of(loaded, analysis, among, label="loaded")
    bare = Statistics.of(empty, analysis, pick_ports(empty, among, None), full, label="empty")

    def formula(full: Statistics, bare: Statistics) -> Quantities:
        return {"absorption_m2": full.volume * (1 / full.tau - 1 / bare.tau) / (objects * C0)}

    found, redo, warnings = formula(*counted([full, bare])), redoing(formula, full, bare), []
    if finite_median(found["absorption_m2"].value) < 0:
        text = "The cross-section is negative. Give the empty chamber first, the loaded second."
        warnings = [Notice("negative-cross-section", text)]
    return conclude("absorption", found, [full, bare], warnings, redo=redo, objects=objects)


@estimator
def scattering_cross_section(
    campaign: Campaign,
    *,
    objects: int = 1,
    ports: Sequence[int] | None = None,
    **options: Unpack[Options],
) -> Result:
    """The scattering cross-section of a moving object, such as the stirrer: σ_s = V/(Ncτ_s) (3.7).

    V is the volume and N the number of objects. The unstirred share of the power delay profile
    falls as e^(−t/τ_s) (3.6). Its slope is taken between two gates that open after any line of
    sight.

    Args:
        campaign: Sweeps of a transmission over a full turn.

    Returns:
        A `Result` with `scattering_m2`, the cross-section of one object in m².

    Examples:
        >>> result = vrc.estimators.scattering_cross_section(vrc.simulate("quick"), window="400MHz")
        >>> mean, u = result.mean("scattering_m2")
        >>> abs(mean - 0.94) < 3 * u  # the truth is 0.94
        True
    """
    s = chamber_statistics(campaign, ports, options)
    windows, pdp = s.windows, s.profile_for_decay(s.main_entry)
    if not pdp.moments.stirred or s.main_entry[0] == s.main_entry[1]:
        raise VrcError("A scattering cross-section needs S21 (or S12) over a turn of the stirrer.")
    formula = partial(_scattering, objects)
    found, tau_scatter = formula(*counted([s])), finite_median(pdp.fit_range.tau_scatter)
    warnings = []
    if (flagged := ~np.isfinite(found["scattering_m2"].value) | (tau_scatter < FEWEST_BINS)).any():
        warnings = [
            Notice(
                "unstirred-part-unresolved",
                "The unstirred part is too brief or too weak to follow "
                f"{describe_band(windows.frequency, flagged)}. Widen the window, or add antenna "
                "positions.",
                band_hz=band_of(windows.frequency, flagged),
            )
        ]
    return conclude("scattering", found, [s], warnings, redo=redoing(formula, s), objects=objects)


def _scattering(objects: int, s: Statistics) -> Quantities:
    windows, pdp = s.windows, s.profiles[s.main_entry]
    fit_range, rate = pdp.fit_range, windows.delay_step / s.tau
    tau_scatter = finite_median(fit_range.tau_scatter)
    apart = max(GATE_LENGTH * tau_scatter, FEWEST_BINS)
    t = fit_range.delay - finite_median(fit_range.onset) - LINE_OF_SIGHT_BINS - apart / 4
    decay = np.exp(-windows.trend(pdp.decay.line.rate[:, 0])[:, None] * np.clip(t, -1, 3 * apart))
    share = pdp.unstirred(static=True) / (decay * windows.trend(pdp.total.sum(axis=1))[:, None])
    gates = (np.clip(np.minimum(x, apart - x) + 0.5, 0, 1) for x in (t, t - apart))
    early, late = (from_subbands(windows, (share * g).sum(axis=1), share * g) for g in gates)
    # The share was taken against the fitted decay, so that fit's error counts too.
    mixing = (early / late).log() / apart - (rate - rate.value)
    tau_s = (windows.delay_step / mixing.using((pdp, "decay"))).named("tau_scatter_s")
    return {"scattering_m2": s.volume / (objects * C0 * tau_s)}
