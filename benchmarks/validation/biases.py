"""Shortcuts that are known to bias an estimate, each with the size that its formula predicts."""

from dataclasses import replace
from typing import Any

import numpy as np

from vrc.physics import load_mismatch

from .cases import CLASSIC, CONTACTLESS, FIXED, Case, named

ETA, GAMMA, SHARE = 0.8, 0.3, 0.2
"""The antenna and the unstirred share of `Case.scenario()`."""


def _two(label: str, changes: dict[str, Any], method: str = "two-antenna", **options: Any) -> Case:
    return replace(CLASSIC, estimators=(named(label, method, **options),), changes=changes)


def _contactless(label: str, end: int = 1, loss: str = "attenuator", **options: Any) -> Case:
    """With no delay in the cable, so that the load's phase is the same at every frequency."""
    changes = {"cable": {"loss_db": 0.255}, "loads": {"end": end, "match": 0.05}}
    estimators = (named(label, "contactless", window=2e8, **options),)
    return replace(
        CONTACTLESS, estimators=estimators, changes=CONTACTLESS.changes | changes, loss=loss
    )


def _root_x(end: int = 1, structural: float = 0.0, ideal: bool = False) -> float:
    """√X, from the power |s + ηΓ_aL|² that the antenna sends back on each load."""
    gamma, cable = GAMMA * np.exp(-1j * np.radians(100)), 10**-0.0255
    seen = load_mismatch([end * cable, 0.05 * cable], gamma)
    assumed = load_mismatch([1, 0], gamma) if ideal else seen
    return float(
        np.sqrt(np.diff(abs(structural + ETA * seen) ** 2) / np.diff(abs(assumed) ** 2))[0]
    )


# η₂ goes as P21^½ (P22/P11)^¼, and a fixed antenna's paths lack their unstirred share.
BIASES = (
    (_two("Antennas never moved", FIXED), ETA * (1 - SHARE) ** 0.5),
    (_two("Only the other antenna moved", {"plan.move": [1]}), ETA * (1 - SHARE) ** 0.25),
    (_two("Only this antenna moved", {"plan.move": [2]}), ETA * (1 - SHARE) ** -0.25),
    (
        _two(
            "A reference of 0.83 taken as 0.9",
            {"antennas.1.efficiency": 0.83},
            "q-reference",
            reference=0.9,
        ),
        ETA * 0.9 / 0.83,
    ),
    (_contactless("The standard loss model", model="standard"), ETA**2),
    (
        _contactless("Ideal loads behind a lossy cable", approximation="ideal-loads"),
        _root_x(ideal=True),
    ),
    (_contactless("contactless, series loss, open circuit", 1, "series"), _root_x(1, 1 - ETA)),
    (_contactless("contactless, series loss, short circuit", -1, "series"), _root_x(-1, 1 - ETA)),
)
"""Each case, and the estimate that is expected of it."""
