"""An antenna with a scattering cross-section stirs the others when it moves."""

import numpy as np
import pytest

from tests.sim.engines.plane_wave.chambers import TAU, engine_of, normalised
from tests.sim.tools import C, assert_mean
from vrc import State

SHARE, VOLUME, SIZES = 0.4, 15.0, (0.3, 0.1)


@pytest.mark.parametrize("engine", ["hill", "plane-wave"])
def test_the_paths_that_met_a_moved_antenna_change_and_the_power_stays(engine):
    changes = {
        "engine": engine,
        **({"plane_wave.waves": 4096} if engine == "plane-wave" else {}),
        "plan": {"start": 2e9, "stop": 2.4e9, "points": 801},
        "stirrer": {"independent_angles": 12, "unstirred_share": SHARE},
        "antennas.2.cross_section": SIZES[0],
        "auts": {"efficiency": 1, "count": 2, "cross_section": SIZES[1] / 2},
    }
    states = [State(0, (0, 0)), State(0, (0, 1)), State(0, (0, 0), aut_position=1)]
    states += [State(180, (0, 1)), State(0, (0, 0))]
    s11 = np.array([normalised(engine_of(changes, seed), states)[:, 0] for seed in range(12)])
    assert np.array_equal(s11[:, 0], s11[:, -1])
    kept = (s11[:, :1].conj() * s11).mean(axis=2).real / 2
    met = C * np.array(SIZES) * TAU / VOLUME
    expected = [1, *(1 / (1 + met)), 1 / (1 / SHARE + met[0])]
    for found, value in zip(kept.T, expected, strict=False):
        assert_mean(found, value, resolves=0.15)
