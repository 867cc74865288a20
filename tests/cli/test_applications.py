import json

import pytest

import vrc

QUICK = vrc.sim.Scenario.load("quick").replace({"plan.angles": 12, "plan.positions": 2})
FACING = {"distance": 0.8, "directivity_dbi": 20}


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_probes_are_validated_and_the_verdict_is_said(cli):
    assert cli("probes", "quick", "-o", "empty.csv", "--frequencies", 2)[0] == 0
    code, out, err = cli("uniformity", "empty.csv", "empty.csv")
    assert (code, "clf" in out) == (0, True)
    assert "The chamber passes from 2.2 GHz to 2.6 GHz. This is no certification." in err
    assert "Note" not in err
    assert "--force" in cli("probes", "quick", "-o", "empty.csv")[2]


def test_each_load_may_be_a_source_of_its_own(cli):
    changes = {"auts": {"efficiency": 0.5}, "loads": {"open": 1, "short": -1}}
    campaign = vrc.simulate(
        QUICK.replace(changes | {"target": FACING | {"aut_directivity_dbi": 13}})
    )
    for name in campaign.load_names:
        campaign.select(load=name).save(f"{name}.h5")
    arguments = (
        "radar open.h5 short.h5 --gain-dbi 19.54 --load open=1 --load short=-1 --format json"
    )
    assert json.loads(cli(*arguments.split())[1])["columns"]["gain_aut_dbi"] == pytest.approx(
        [10], abs=0.5
    )
    assert "--gain-dbi" in cli("radar", "open.h5")[2]


def test_the_report_has_a_part_for_each_kind_of_data(cli, tmp_path):
    three = QUICK.replace({"antennas": [{"efficiency": 0.9}] * 3, "plan.move": None})
    vrc.simulate(three, "empty.h5")
    vrc.simulate(three.replace({"target": FACING | {"cross_section": 1}}), "target.h5")
    vrc.sim.probe_table(three, "probes.csv", frequencies=2)
    (tmp_path / "device.csv").write_text("frequency_hz,p_received_w\n2.4e9,1e-6\n2.4e9,2e-6\n")
    parts = "--probes probes.csv --received device.csv --without-target empty.h5 --gain-dbi 19.5"
    code, _, err = cli("report", "target.h5", "-o", "report.html", *parts.split())
    assert code == 0, err
    page = (tmp_path / "report.html").read_text("utf-8")
    for heading in ("Chamber validation", "Radiated power", "Diversity", "Radar cross-section"):
        assert f"<h2>{heading}</h2>" in page
    assert "trp_dbm" in page
