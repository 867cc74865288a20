"""The thesis's choices of model and approximation, for the methods that measure an added loss."""

from collections.abc import Sequence

import numpy as np

from vrc import physics
from vrc.core.types import Complexes
from vrc.estimators.options import choose

_MODELS = ("reradiating", "standard")
_APPROXIMATIONS = (None, "matched", "ideal-loads")

REFLECTING = 0.5
"""As an ideal load, one with a larger |Γ_L| is an open circuit, and any other is a match."""


def choose_model(model: str, rate: str, rates: Sequence[str], approximation: str | None) -> None:
    """Refuse a choice that the methods of added loss do not have."""
    choose("model", model, _MODELS)
    choose("rate", rate, rates)
    choose("approximation", approximation, _APPROXIMATIONS)


def approximate(load: Complexes, gamma: Complexes, approximation: str | None) -> Complexes:
    """Γ_aL, exactly or with one of the thesis's approximations."""
    if approximation == "ideal-loads":
        load = np.where(abs(load).mean() > REFLECTING, 1 + 0j, 0 * load)
    return np.asarray(physics.load_mismatch(load, 0 if approximation == "matched" else gamma))
