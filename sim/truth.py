"""What a simulated chamber really is, under the names that results use."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from vrc.core.campaign import Truth, entry
from vrc.core.types import Array, Complexes

from .engines.base import BaseEngine
from .rays import Rays


def truth(engine: BaseEngine, rays: Rays, loads: Mapping[str, Complexes]) -> Truth:
    """`loads` holds the reflection of each load of the plan, as the antennas under test see it."""
    model, curves = engine.model, dict[str, Array]()
    names = [*map(str, range(1, model.ports + 1)), "aut"]
    for name, antenna in zip(names, model.two_ports, strict=False):
        curves[f"eta_rad_{name}"] = antenna.efficiency.copy()
        curves[f"eta_tot_{name}"] = abs(antenna.t) ** 2
        curves[f"gamma_{name}"] = antenna.a.copy()
    rates = {name: engine.decay_rate(load) for name, load in loads.items()}
    curves["tau_s"] = 1 / np.mean(list(rates.values()), axis=0)
    curves.update({f"tau_s[{load}]": 1 / rate for load, rate in rates.items() if load})
    curves["tau_scatter_s"] = engine.tau_scatter(min(model.ports - 1, 1), 0)
    for (i, j), share in engine.true_shares().items():
        diffuse = model.tau / model.heisenberg * (2 if i == j else 1)
        extra = rays.power(i, j) / (diffuse * engine.relative_power(i, j))
        curves[f"unstirred_share_{entry(i + 1, j + 1)}"] = (share + extra) / (1 + extra)
    for i, j in combinations(range(model.ports), 2) if model.ports > 2 else ():
        if (rho := engine.correlation(i, j)) is not None:
            curves[f"correlation_{entry(i + 1, j + 1)}"] = rho
    curves |= rays.target.truth() if rays.target else {}
    return Truth(model.frequency.copy(), curves)
