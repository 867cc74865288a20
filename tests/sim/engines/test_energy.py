"""An unconnected antenna takes from a Gaussian field the energy that it dissipates, and no more."""

import numpy as np
import pytest

import vrc
from tests.sim.tools import IDEAL, TAU, assert_mean, heisenberg, profile

AUTS, VOLUME = 4, 1.5


@pytest.mark.parametrize("engine", ["hill", "plane-wave"])
def test_lossless_antennas_leave_the_decay_as_in_the_room_without_them(engine):
    """At t/t_H = 0.14, a plain Gaussian field has 4 % too much power."""
    scenario = IDEAL.replace(
        {
            "engine": engine,
            "plan": {"start": 2e9, "stop": 2.1e9, "points": 401, "angles": 24, "positions": 40},
            "chamber.volume": VOLUME,
            "stirrer.independent_angles": 60,
            "auts": {"efficiency": 1, "count": AUTS},
            "loads": {"open": 1, "short": -1},
        }
    )
    campaign = vrc.simulate(scenario)
    f = campaign.frequency
    s = campaign.s[..., 1, 0].reshape(40, -1, len(f)) * np.sqrt(heisenberg(f, VOLUME))
    delay, power = profile(s, f)
    late = abs(delay / heisenberg(f.mean(), VOLUME) - 0.14) < 0.04
    ratio = power / (delay[1] * np.exp(-delay / TAU))
    assert_mean(ratio[:, late].mean(axis=1), 1, resolves=0.03)
