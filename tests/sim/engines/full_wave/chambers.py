"""A full-wave chamber so small that a run takes a few hundredths of a second."""

from vrc.core.notices import collect
from vrc.sim import Scenario
from vrc.sim.engines.full_wave.engine import FullWaveEngine
from vrc.sim.model import Model

CELL = 0.01
DIPOLE = {"length": 0.05, "impedance": 75}
LOSSY = {**DIPOLE, "resistance": 45}
MONOPOLE = {"kind": "monopole", "length": 0.03}
STIRRER = {"centre": [0.09, 0.1, 0.12], "radius": 0.07, "length": 0.19}

TINY = Scenario.from_dict(
    {
        "engine": "full-wave",
        "plan": {"start": "1.9GHz", "stop": "2.8GHz", "points": 91, "angles": 2},
        "chamber": {"size": [0.33, 0.27, 0.24], "surface_resistance": 12},
        "full_wave": {"cell": CELL, "duration": "36ns", "stirrers": [STIRRER]},
        "antennas": [
            {"wire": DIPOLE, "geometry": {"place": [0.26, 0.07, 0.155]}},
            {
                "wire": LOSSY,
                "geometry": {"place": [0.2, 0.205, 0.07], "polarisation": "horizontal"},
            },
        ],
        "analyser": {"noise": False},
    }
)
DRAWN = {"antennas.1.geometry": {}, "antennas.2.geometry": {}}


def engine(changes=(), seed=0):
    scenario = TINY.replace(dict(changes))
    with collect():
        return FullWaveEngine(Model(scenario, scenario.make_plan().frequency), seed)
