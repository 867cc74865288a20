"""A chamber that simulates in milliseconds, and estimators whose errors are known."""

import numpy as np

from vrc.sim import Scenario

SMALL = {"plan.stop": "2.4GHz", "plan.points": 321, "plan.angles": 12, "plan.positions": 3}
TINY = Scenario.load("quick").replace({**SMALL, "plan.points": 65, "plan.positions": 1})
ROOM = Scenario.load("quick").replace(SMALL)
ETA = 0.75


def with_auts(scenario, **loads):
    auts = {"count": 2, "efficiency": 0.6, "reflection": "0.3@50"}
    return scenario.replace({"auts": auts, "loads": loads or {"open": 0.95, "match": 0.05}})


def dice(campaign):
    """Random numbers that are fixed by the campaign."""
    return np.random.default_rng(campaign.s[0, :2].ravel().view(np.uint32))


def noisy(campaign, bias=0.0, std=0.02, u=0.02):
    return {"eta_rad_2": ETA + bias + std * dice(campaign).normal(), "eta_rad_2_u": u}
