"""Absorption and scattering cross-sections, in m²."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np

from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError
from vrc.core.result import Result
from vrc.estimators.conclude import conclude, estimator, pick_ports, survey
from vrc.estimators.options import Analysis, Options
from vrc.estimators.quality.sweeps import place
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.propagation import typical
from vrc.estimators.uncertainty.summaries import estimate
from vrc.physics import C0


@estimator
def absorption_cross_section(
    empty: Campaign,
    loaded: Campaign,
    *,
    objects: int = 1,
    ports: Sequence[int] | None = None,
    **options: Unpack[Options],
) -> Result:
    """σ_a = V(1/τ_loaded − 1/τ_empty)/(Nc) (3.3) of each of N `objects`: `absorption_m2`."""
    analysis, among = Analysis.of(options), pick_ports(loaded, ports, None)[:2]
    full = Statistics.of(loaded, analysis, among)
    bare = Statistics.of(empty, analysis, pick_ports(empty, among, None), full)
    sigma = full.volume * (1 / full.tau - 1 / bare.tau) / (_count(objects) * C0)
    warnings = []
    if typical(sigma.value) < 0:
        warnings = [
            "The cross-section is negative. Give the empty chamber first, the loaded second."
        ]
    return conclude("absorption", {"absorption_m2": sigma}, [full, bare], warnings, objects=objects)


@estimator
def scattering_cross_section(
    campaign: Campaign,
    *,
    objects: int = 1,
    ports: Sequence[int] | None = None,
    **options: Unpack[Options],
) -> Result:
    """σ_s = V/(Ncτ_s) (3.7) of each of N moving `objects`, such as the stirrer: `scattering_m2`.

    The unstirred share of the profile, less its floor of 1/N_eff, falls as e^{−t/τ_s} (3.6). Its
    slope is taken between two gates that open after any line of sight.
    """
    s = survey(campaign, ports, options)
    tiling, path = s.tiling, s.timing(s.leading)
    if not path.moments.stirred or s.leading[0] == s.leading[1]:
        raise VrcError("A scattering cross-section needs S21 (or S12) over a turn of the stirrer.")
    span, rate = path.span, tiling.bin / s.tau
    apart = max(1.2 * typical(span.scatter), 2)
    t = span.delay - typical(span.onset) - 2.5 - apart / 4
    decay = np.exp(-tiling.trend(path.decay.line.rate[:, 0])[:, None] * np.clip(t, -1, 3 * apart))
    share = path.unstirred(static=True) / (decay * tiling.trend(path.total.sum(axis=1))[:, None])
    gates = (np.clip(np.minimum(x, apart - x) + 0.5, 0, 1) for x in (t, t - apart))
    early, late = (estimate(tiling, (share * g).sum(axis=1), share * g) for g in gates)
    # The share was taken against the fitted decay, so that fit's error counts too.
    mixing = (early / late).log() / apart - (rate - rate.value)
    sigma = s.volume * mixing / (tiling.bin * _count(objects) * C0)
    warnings = []
    if typical(span.scatter) < 2 or not np.isfinite(sigma.value).all():
        flagged = ~np.isfinite(sigma.value) | (typical(span.scatter) < 2)
        warnings = [
            "The unstirred part is too brief or too weak to follow "
            f"{place(tiling.frequency, flagged)}. Widen the window, or add antenna positions."
        ]
    return conclude("scattering", {"scattering_m2": sigma}, [s], warnings, objects=objects)


def _count(objects: int) -> int:
    if objects < 1:
        raise VrcError(f"The number of objects must be 1 or more, not {objects}.")
    return objects
