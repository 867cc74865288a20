"""How a study measures each analysis of the catalogue."""

from dataclasses import replace

from vrc.estimators.catalogue import CATALOGUE

from . import efficiency
from .setup import Setup


def setup_for(method: str | None) -> Setup:
    """The set-up that the catalogue names. With None, the scenario is taken as it is."""
    if method is None:
        return Setup()
    name, index = CATALOGUE[method].setup, CATALOGUE[method].reference_index
    if name not in efficiency.SETUPS:
        from .applications import SETUPS  # it loads libraries that no other study needs

        return SETUPS[name]
    setup = efficiency.SETUPS[name]
    return setup if index is None else replace(setup, inputs=efficiency.known_reference(index))
