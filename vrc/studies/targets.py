"""A target for an uncertainty that is given in dB, as in "0.2dB"."""

import re

import numpy as np

from vrc.core.decibels import PER_UNIT
from vrc.core.errors import VrcError
from vrc.core.types import Floats
from vrc.sim import Scenario
from vrc.sim.model import Model

_POINTS = 201


def as_fraction(given: float | str, scenario: Scenario, quantity: str, over: str) -> float:
    """An uncertainty of an efficiency. One in dB is a share of the scenario's own efficiency."""
    found = re.fullmatch(r"(?i)\s*([-+]?\d*\.?\d+(?:e[-+]?\d+)?)\s*(db)?\s*", str(given))
    if not found:
        raise VrcError(f"{given!r:.60} is no uncertainty. Give a fraction, as in 0.02, or 0.2dB.")
    if not found[2]:
        return float(found[1])
    model = Model(scenario, np.linspace(scenario.plan.start, scenario.plan.stop, _POINTS))
    names = [*map(str, range(1, model.ports + 1)), "aut"]
    curves: dict[str, Floats] = {}
    for name, antenna in zip(names, model.two_ports, strict=False):
        curves |= {f"eta_rad_{name}": antenna.efficiency, f"eta_tot_{name}": abs(antenna.t) ** 2}
    if quantity not in curves:
        raise VrcError(f"A target in dB is for an efficiency of the scenario, not for {quantity}.")
    # An error goes as the efficiency, so that of single windows goes as its r.m.s. value.
    eta = curves[quantity].mean() if over == "band" else np.sqrt(np.mean(curves[quantity] ** 2))
    return float(eta * float(found[1]) / PER_UNIT)
