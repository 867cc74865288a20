"""What the load-switching methods must know: the loads, the antennas' match and their number."""

from collections.abc import Mapping

from vrc.core import curves
from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError, suggest
from vrc.core.types import Complexes

Loads = Mapping[str, "curves.Curve"]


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


def passive(curve: "curves.Curve", campaign: Campaign, name: str, most: float = 1.05) -> Complexes:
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
