from dataclasses import replace

import numpy as np
import pytest

import vrc
from vrc import VrcError
from vrc.estimators import radiated_power
from vrc.studies import Estimator

QUICK = vrc.sim.Scenario.load("quick").replace(
    {"plan.angles": 24, "plan.positions": 6, "antennas.1.reflection": 0.5}
)
KNOWN = {"reference": 0.75, "measuring_efficiency": 0.9}


@pytest.fixture(scope="module")
def campaign():
    return vrc.simulate(QUICK)


def received(campaign):
    """A device with another antenna than the reference, which gets 1 mW."""
    antenna = {"antennas.2": {"efficiency": 0.4, "reflection": 0.5}}
    s = vrc.simulate(QUICK.replace(antenna), seed=7).s[:, 50::100, 0, 1]
    table = {"frequency_hz": np.resize(campaign.frequency[50::100], s.size)}
    table["position"] = np.repeat(np.arange(6), s.size // 6)
    return table | {"p_received_w": 1e-3 * abs(s.ravel()) ** 2}


def test_a_device_radiates_its_input_times_its_total_efficiency(campaign):
    table = received(campaign)
    result = radiated_power(campaign, table, **KNOWN)
    trp, u = result.mean("trp_w")
    assert abs(trp - 0.3e-3) < 3 * u < 0.15 * trp
    other = radiated_power(
        campaign, table, reference=0.75, cable_loss_db=3, signal_bandwidth="20MHz"
    )
    assert other["trp_dbm"] == pytest.approx(result["trp_dbm"] + 3)
    assert (other["trp_dbm_u"] < result["trp_dbm_u"]).all()


def test_the_study_finds_each_figure_at_another_threshold():
    method = Estimator("radiated-power", threshold=0.7, wanted_bandwidth="4MHz")
    found = vrc.study(QUICK, method, trials=4, workers=1)
    for name in ("transfer_function", "coherence_full_width_hz", "added_absorber_m2"):
        assert abs(found.row(name).bias) < 0.025 * found.row(name).truth, name
    assert found.row("coherence_full_width_hz").truth == pytest.approx(1.624e6, rel=1e-3)


def test_the_absorber_gives_the_wanted_bandwidth(campaign):
    area = radiated_power(campaign, wanted_bandwidth="5MHz").mean("added_absorber_m2")[0]
    loaded = vrc.simulate(QUICK.replace({"chamber.absorbers": area}))
    for window in (None, "30MHz"):  # in a narrow window, the taper lowers the correlation too
        width, u = radiated_power(loaded, window=window).mean("coherence_full_width_hz")
        assert abs(width - 5e6) < 3 * u < 0.5e6


def test_placements_that_differ_in_the_whole_band_widen_the_uncertainty(campaign):
    gains = np.array([1.0, 1.4, 0.7, 1.2, 0.6, 1.1])
    s = campaign.s.copy()
    s[:, :, [0, 1], [1, 0]] *= np.repeat(np.sqrt(gains), 24)[:, None, None]
    result = radiated_power(replace(campaign, sweeps=s), **KNOWN)
    mean, u = result.mean("transfer_function")
    assert u / mean == pytest.approx(gains.std(ddof=1) / np.sqrt(6), rel=0.15)
    spread = 10 * np.log10(1 + gains.std(ddof=1))
    assert result.mean("placement_spread_db")[0] == pytest.approx(spread, rel=0.15)


def test_one_placement_and_a_strong_line_of_sight_are_named():
    direct = {"plan.positions": 1, "rays": [{"distance": 1.0, "amplitude": 0.15}]}
    result = radiated_power(vrc.simulate(QUICK.replace(direct)), **KNOWN)
    assert {"one-placement", "coherence-bandwidth-unknown"} <= {n.code for n in result.warnings}


def test_a_step_wider_than_the_coherence_bandwidth_gives_none(campaign):
    result = radiated_power(campaign.select(frequency_step=20), **KNOWN)
    assert np.isnan(result["coherence_full_width_hz"]).all()
    assert "coherence-bandwidth-unknown" in [notice.code for notice in result.warnings]


def test_bad_input_is_refused(campaign, tmp_path):
    path = tmp_path / "device.csv"
    path.write_text("Frequency (GHz),Received power (dBm)\n2.4,-30\n2.7,-31\n")
    with pytest.raises(VrcError, match=r"line 3 \(2.7 GHz\): this frequency is outside"):
        radiated_power(campaign, path)
    path.write_text("Frequency (GHz),Level\n2.4,-30\n")
    with pytest.raises(VrcError, match="`table_columns="):
        radiated_power(campaign, path)
    assert radiated_power(campaign, path, table_columns="Level=p_received:dBm")["trp_w"] > 0
    with pytest.raises(VrcError, match="threshold"):
        radiated_power(campaign, threshold=50)
    with pytest.raises(VrcError, match="Without `measuring_efficiency"):
        radiated_power(replace(campaign, volume=None, size=None), reference=0.75)


def test_the_spread_over_placements_does_not_rise_at_the_edges_of_the_band(campaign):
    spread = radiated_power(campaign, window="20MHz", **KNOWN)["placement_spread_db"]
    assert spread[[0, -1]] == pytest.approx(spread[[2, -3]])
