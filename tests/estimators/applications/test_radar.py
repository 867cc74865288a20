from dataclasses import replace

import numpy as np
import pytest

import vrc
from vrc import VrcError
from vrc.estimators import backscatter_gain, radar_cross_section

BAND = {"plan.start": "9GHz", "plan.stop": "10GHz", "plan.angles": 12, "plan.positions": 1}
EMPTY = vrc.sim.Scenario.load("quick").replace(
    BAND | {"chamber.tau": "120ns", "antennas.1.reflection": "0.4@30"}
)
FACING = {"distance": 1.3, "directivity_dbi": 20}
GAIN = 20 + 10 * np.log10(0.9)
ANTENNA = {
    "auts": {"efficiency": 0.7, "reflection": "0.4@60", "loss": "series"},
    "loads": {"open": 0.94, "load": 0.05, "pad": 0.3},
    "cable.delay": "3ns",
    "target": FACING | {"aut_directivity_dbi": 13, "angle_step": 15},
}


@pytest.fixture(scope="module")
def empty():
    return vrc.simulate(EMPTY)


def with_target(changes=None, **target):
    return vrc.simulate(EMPTY.replace({"target": FACING | target, **(changes or {})}))


def codes(result):
    return [notice.code for notice in result.warnings]


def test_an_echo_written_by_hand_in_one_sweep(empty):
    one = empty.select([0])
    wavelength, s = vrc.physics.C0 / one.frequency, one.s.copy()
    s[..., 0, 0] = 0.4
    before = replace(one, sweeps=s.copy())
    echo = 0.84 * 50 * wavelength * np.sqrt(0.2) / ((4 * np.pi) ** 1.5 * 2.1**2)
    s[..., 0, 0] += echo * np.exp(-4j * np.pi * (2.1 / wavelength + 4e-9 * one.frequency))
    after = replace(one, sweeps=s)
    result = radar_cross_section(before, after, gain_dbi=10 * np.log10(50), feed_delay="4ns")
    assert (result["rcs_m2"][0], result["distance_m"][0]) == pytest.approx((0.2, 2.1), rel=3e-3)
    result = radar_cross_section(before, after, gain_dbi=17, distance=2.1, window="250MHz")
    assert result["rcs_m2"] == pytest.approx([0.2] * 4, rel=0.01)
    s[..., 0, 0] += 0.05 * np.exp(-2j * np.pi * 2e-9 * one.frequency)  # a connector has changed
    result = radar_cross_section(before, replace(one, sweeps=s), gain_dbi=17, distance=2.1)
    # That echo is 30 dB stronger. Its side lobes count as diffuse field.
    assert abs(result["rcs_m2"][0] - 0.2) < 2 * result["rcs_m2_u"][0] < 0.02


def test_a_plate_follows_its_pattern_and_is_lost_at_its_null(empty):
    campaign = with_target({"plan.aut_positions": 4}, plate=[0.1, 0.12], angle_step=3.03)
    result = radar_cross_section(empty, campaign, gain_dbi=GAIN, target_step=3.03, distance=1.3)
    wavelength = vrc.physics.C0 / 9.5e9
    assert result["target_angle_deg"] == pytest.approx([0, 3.03, 6.06, 9.09])
    assert abs(result["rcs_dbsm"][0] - 10 * np.log10(4 * np.pi * (0.012 / wavelength) ** 2)) < 0.5
    assert abs(result["rcs_dbsm"][1] - campaign.truth.at("rcs_dbsm[3.03]", 9.5e9)) < 0.5
    assert result.trusted.tolist() == [True, True, True, False]
    assert "echo-lost" in codes(result)
    with pytest.raises(VrcError, match=r"4 positions. .*`target_step=5`"):
        radar_cross_section(empty, campaign, gain_dbi=GAIN)
    with pytest.raises(VrcError, match="without the target first"):
        radar_cross_section(campaign, empty, gain_dbi=GAIN)


def test_no_target_gives_a_warning_and_no_trusted_row(empty):
    result = radar_cross_section(empty, vrc.simulate(EMPTY, seed=3), gain_dbi=GAIN)
    assert "echo-lost" in codes(result)
    assert not result.trusted.any()


def test_the_gain_of_a_mismatched_lossy_antenna_on_a_cable():
    campaign = vrc.simulate(EMPTY.replace(ANTENNA | {"target.cross_section": 0.3}))
    result = backscatter_gain(campaign, gain_dbi=GAIN, aut_reflection="0.4@60")
    assert (
        abs(result["gain_aut_dbi"][0] - 13 - 10 * np.log10(0.7))
        < 3 * result["gain_aut_dbi_u"]
        < 0.5
    )
    assert codes(result) == ["distance-from-delay"]
    assert "aut-taken-as-matched" in codes(backscatter_gain(campaign, gain_dbi=GAIN))
    with pytest.raises(VrcError, match="differ by only"):
        backscatter_gain(campaign, gain_dbi=GAIN, loads=dict.fromkeys(campaign.loads, 1))


def test_studies_compare_each_angle_and_the_intervals_hold():
    turning = EMPTY.replace(ANTENNA | {"plan.aut_positions": 2, "plan.loads": ["open", "load"]})
    found = vrc.study(
        turning, "backscatter-gain", trials=2, workers=1, quantities="gain_aut_dbi[15]"
    )
    assert abs(found.row("gain_aut_dbi[15]").bias) < 0.5
    sphere = EMPTY.replace({"target": FACING | {"cross_section": 0.3}, "plan.angles": 3})
    row = vrc.study(sphere, "radar", trials=20, workers=1).row("rcs_dbsm")
    assert abs(row.bias) < 3 * row.bias_u
    assert row.coverage >= 0.8


def test_bad_input_is_refused(empty):
    cases = {
        "identical": (empty, empty),
        "different frequencies": (empty.select(band=(9e9, 9.5e9)), empty),
        "S11, which was not measured": (replace(empty, measured=~np.eye(2, dtype=bool)), empty),
    }
    for message, campaigns in cases.items():
        with pytest.raises(VrcError, match=message):
            radar_cross_section(*campaigns, gain_dbi=GAIN)
    for message, target in {
        "give cross_section": {},
        "count = 1": {"aut_directivity_dbi": 3},
    }.items():
        with pytest.raises(VrcError, match=message):
            with_target(**target)


def test_a_scenario_with_a_target_survives_its_file(tmp_path):
    scenario = EMPTY.replace({"target": FACING | {"plate": [0.1, 0.2]}})
    (path := tmp_path / "plate.toml").write_text(scenario.to_toml(), encoding="utf-8")
    assert vrc.sim.Scenario.load(path) == scenario


@pytest.mark.parametrize("distance", [1.0, None])
def test_the_uncertainty_is_the_scatter_in_white_noise(empty, distance):
    """In this narrow band, the distance from the delay more than doubles the variance."""
    one, rng = empty.select([0], band=(9e9, 9.15e9)), np.random.default_rng(0)
    before = replace(one, sweeps=0 * one.s)
    echo = 0.01 * np.exp(-4j * np.pi * one.frequency / vrc.physics.C0)[:, None, None]
    found = []
    for _ in range(100):
        after = replace(one, sweeps=echo + rng.normal(size=(*one.s.shape, 2)) @ [2e-3, 2e-3j])
        found.append(radar_cross_section(before, after, gain_dbi=20, distance=distance))
    value, u = np.transpose([result.mean("rcs_dbsm") for result in found])
    # The diffuse field is taken from its stronger side, which adds about 15 % to u.
    assert u.mean() == pytest.approx(1.15 * value.std(), rel=0.2)
