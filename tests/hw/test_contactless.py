"""The whole chain: three loads over the wire give an unconnected antenna's efficiency."""

import numpy as np
import pytest

import vrc
from tests.hw.rig import serving

SCENARIO = """
[plan]
start = "2GHz"
stop = "2.8GHz"
points = 2001
angles = 30
positions = 2
aut_positions = 2

[chamber]
size = [2.5, 2.1, 1.9]
tau = "200ns"

[stirrer]
independent_angles = 25
unstirred_share = 0.05

[[antennas]]
efficiency = 0.9
reflection = "0.15@40"

[[antennas]]
efficiency = 0.85
reflection = "0.2@-110"

[auts]
efficiency = 0.6
reflection = "0.4@60"

[loads]
open = 1
short = -1
match = 0.05

[cable]
loss_db = 0.25
delay = "1.5ns"
"""


def test_three_loads_over_the_wire_recover_the_efficiency(tmp_path, cli):
    path, output = tmp_path / "contactless.toml", tmp_path / "run.h5"
    path.write_text(SCENARIO, encoding="utf-8")
    scenario = vrc.sim.Scenario.load(path)
    # The run breaks off part of the way round a turn, between two loads.
    plan, chamber = scenario.make_plan(), vrc.sim.VirtualBench(scenario)
    with serving(tmp_path, plan, chamber, faults=["analyser:error:1005"]) as (_, bench):
        measure = ("measure", path, "--bench", bench, "-o", output)
        assert "250 of 360 sweeps are safe" in cli(*measure)[2]
        with pytest.warns(vrc.VrcWarning, match="partial"):
            value, u = vrc.estimators.differential(vrc.load(output)).mean("eta_rad_aut")
        assert value == pytest.approx(0.6, abs=min(4 * u, 0.05))
        assert cli(*measure, "--resume")[0] == 0
    campaign = vrc.load(output)
    assert campaign.truth is None
    assert np.all(campaign.log["angle_reached_deg"].reshape(-1, 3).std(axis=1) == 0)
    value, u = vrc.estimators.differential(campaign).mean("eta_rad_aut")
    assert u < 0.01  # so that the total efficiency, 0.504, would fail
    assert value == pytest.approx(0.6, abs=4 * u)
