"""What the load-switching methods must know: the loads, the antennas' match and their number."""

from collections.abc import Mapping

import numpy as np

from vrc import physics
from vrc.core import curves
from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError, suggest
from vrc.core.types import Complexes
from vrc.estimators.conclude import Quantities
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.propagation import Uncertain

Loads = Mapping[str, "curves.Curve"]

LARGEST_LOAD = 1.05
"""The largest |Γ_L| that a user may give. A measured open circuit can read a little above 1."""
SMALLEST_DIFFERENCE = 1e-3
"""Loads whose Γ_L differ by less are the same load."""
MOST_TRIPLES = 4
"""Of many loads, only so many triples give Γ: those that are furthest apart."""


def load_reflections(campaign: Campaign, given: Loads | None, least: int) -> dict[str, Complexes]:
    """Γ_L over frequency for each load that was swept: as given, or else as the campaign has it."""
    names, given = campaign.load_names, given or {}
    if len(names) < least:
        raise VrcError(
            f"This method needs sweeps with {least} or more loads on the antenna under test, but "
            f"the campaign has {sum(map(bool, names))}. Name each file's load with {{load}} in "
            "`pattern=...`, or give one source for each load."
        )
    if names == ("",) and len(given) == 1:  # the only load needs no name
        given = {"": next(iter(given.values()))}
    for name in given.keys() - {*names, *campaign.loads}:
        raise VrcError(f"No sweep has the load {name!r}. {suggest(name, names)}")
    known = {**campaign.loads, **given}
    for name in sorted(set(names) - known.keys()):
        raise VrcError(
            f"The reflection of the load {name or 'on the antennas'!r} is not known. Give it, "
            f'cable included, as a number or a file: `loads={{"{name or "NAME"}": "FILE.s1p"}}`.'
        )
    return {name: passive(known[name], campaign, f"load {name}") for name in names}


def passive(
    curve: "curves.Curve", campaign: Campaign, name: str, most: float = LARGEST_LOAD
) -> Complexes:
    """A reflection that the user gave, on the campaign's grid."""
    gamma = curves.sample(curve, campaign.frequency, name) + 0j
    if abs(gamma).max() > most:
        raise VrcError(
            f"{name}: its magnitude reaches {abs(gamma).max():.3g}. Give a linear reflection "
            "coefficient under 1, not decibels or ohms."
        )
    return gamma


def count_auts(campaign: Campaign, auts: int | None) -> int:
    """As given, or as the campaign has it, or else one."""
    return auts or campaign.auts or 1


def seen_from_chamber(loads: Mapping[str, Complexes], gamma: Complexes) -> Complexes:
    """Γ_aL (3.14) as [load, frequency], for an antenna of reflection Γ."""
    gamma_L = np.array(list(loads.values()))
    if not (abs(gamma_L - gamma_L[0]) > SMALLEST_DIFFERENCE).any():
        raise VrcError("The loads have the same reflection. Check the values given as `loads=...`.")
    return np.asarray(physics.load_mismatch(gamma_L, gamma))


def aut_mismatch(s: Statistics, gamma: Complexes) -> Uncertain:
    """1 − |Γ|² in each window."""
    return Uncertain(s.windows.mean_of_known(1 - abs(gamma) ** 2)).named("mismatch_aut")


def aut_efficiencies(eta: Uncertain, mismatch: Uncertain) -> Quantities:
    """The radiation and the total efficiency. A negative estimate is noise, and becomes NaN."""
    eta = eta * np.where(eta.value >= 0, 1, np.nan)
    return {"eta_rad_aut": eta, "eta_tot_aut": eta * mismatch}
