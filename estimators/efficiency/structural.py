"""The check that an antenna has no structural term, which `contactless` assumes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vrc.core.errors import VrcError
from vrc.core.notices import Notice
from vrc.core.types import Complexes, Floats
from vrc.estimators.profiles.averaging import squares
from vrc.estimators.profiles.windows import Windows
from vrc.estimators.quality.sweeps import band_of, describe_band
from vrc.estimators.uncertainty.propagation import Uncertain, finite_median
from vrc.estimators.uncertainty.summaries import from_subbands, summarise

from .decay_rates import LoadRates
from .profile_ratio import ProfileRatio
from .switching import SwitchedSweeps, Switching

CLEAR_IN_BAND, CLEAR_IN_WINDOW = 3.5, 5
"""The standard uncertainties by which the effect must differ from zero."""
SMALLEST_EFFECT = 0.05
"""A change of η² below this gives no warning."""
MOST_GROUPS = 360
"""So many angles and positions are enough for the check, which must read them again."""


def structural_term(
    rates: LoadRates, gamma_aL: dict[str, Complexes], high: str, X: Uncertain, auts: int
) -> Iterator[Notice]:
    """Warn if the sweeps show a structural term. `X` is η² from the base load and `high`."""
    windows = rates.statistics(rates.base).windows
    returned = {name: windows.mean(squares(each)) for name, each in gamma_aL.items()}
    contrast = returned[high] - returned[rates.base]
    if (effect := _from_differences(rates, gamma_aL, high, auts)) is not None:
        effects = [effect]
    else:
        others = [name for name in gamma_aL if name not in (rates.base, high)]
        effects = [_from_rate(rates, gamma_aL, name, X, auts) for name in others]
    # Terms of the order of t/t_H depend on the few-mode model, and so prove nothing.
    smallest = np.fmax(rates.span.centre, SMALLEST_EFFECT)
    for each in effects:
        if (notice := _notice(windows, each / contrast, smallest)) is not None:
            yield notice
            return


def _from_differences(
    rates: LoadRates, gamma_aL: dict[str, Complexes], high: str, auts: int
) -> Uncertain | None:
    """2η Re(s*(Γ_aL,high − Γ_aL,base)), if the stirrer repeated its angles for the loads.

    The difference between two sweeps is correlated with the sweeps in proportion to s.
    """
    s = rates.statistics(rates.base)
    try:
        sweeps = SwitchedSweeps.of(rates.campaign, s)
    except VrcError:  # no angle has all loads, or there is no transmission
        return None
    sweeps = replace(sweeps, table=sweeps.table[:MOST_GROUPS])
    switching = Switching.of(sweeps, s, np.array(list(gamma_aL.values())))
    if switching.unrelated:
        return None
    ratio = ProfileRatio.of(s, switching, auts)
    step = 2 * ratio.model.eta * s.windows.average(gamma_aL[high] - gamma_aL[rates.base]).conj()
    terms = (step[:, None] * ratio.structural_terms).real
    return from_subbands(s.windows, (step * ratio.structural).real, terms)


def _from_rate(
    rates: LoadRates, gamma_aL: dict[str, Complexes], load: str, X: Uncertain, auts: int
) -> Uncertain:
    """The part of the power sent back on a further load that η² = X does not explain."""
    windows = rates.statistics(rates.base).windows
    pair = np.array([gamma_aL[rates.base], gamma_aL[load]])
    excess: Floats = rates.excess(X.value[:, None] * squares(rates.sampled(pair)), auts)
    expected = X * windows.mean(squares(pair[1]) - squares(pair[0]))
    more: Floats = excess[1] - excess[0]
    return (rates.drop(load) + more) / auts - expected


def _notice(windows: Windows, effect: Uncertain, smallest: Floats) -> Notice | None:
    value, u, mean, mean_u = summarise(windows, effect)
    # Behind a cable the effect changes its sign with frequency, and may vanish in the band mean.
    seen = abs(value) > np.maximum(smallest, CLEAR_IN_WINDOW * u)
    if abs(mean) > max(finite_median(smallest), CLEAR_IN_BAND * mean_u):
        seen = np.isfinite(value)
    if not seen.any():
        return None
    size = float(np.sqrt(np.mean(value[seen] ** 2)))
    return Notice(
        "structural-term",
        f"The antenna scatters in a way that contactless does not allow for "
        f"{describe_band(windows.frequency, seen)}: it has a structural term, as a series loss "
        f"gives. That changes η² by about {size:.2f}. Use differential, or multi-load with four "
        "loads. Wrong values of the loads or of Γ, or drift between the loads, can look the same.",
        band_hz=band_of(windows.frequency, seen),
        eta_squared_change=size,
    )
