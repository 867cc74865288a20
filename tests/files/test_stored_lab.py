"""A campaign keeps the description of its laboratory."""

import subprocess
import sys
from dataclasses import replace

import h5py
import numpy as np
import pytest

import vrc
from vrc.core.combine import join_loads, on_ports
from vrc.files import journal

LAB = vrc.Lab.load({"description": "µ", "cables": {"flex_db": [0.1, 0.2]}})
PLAN = {"plan.angles": 2, "plan.positions": 2, "plan.points": 21}
SCENARIO = vrc.sim.Scenario.load("quick").replace({"lab": LAB, **PLAN})


@pytest.fixture(scope="module")
def campaign():
    return vrc.simulate(SCENARIO)


def test_it_survives_every_way_of_keeping_a_campaign(campaign, tmp_path):
    campaign.export(tmp_path / "folder")
    (path := tmp_path / "run.h5.journal").write_bytes(
        journal.header_frame(campaign, campaign.states)
    )
    joined = join_loads({"open": campaign, "short": campaign})
    kept = [campaign.select(positions=1), campaign.blind(), campaign.save(tmp_path / "a.h5")]
    kept += [vrc.load(tmp_path / "folder"), journal.scan(path).campaign, joined]
    assert [each.lab for each in kept] == [LAB] * 6
    assert joined.log["time_s"].tolist() == [0, 8, 16, 24] * 2
    assert replace(campaign, lab="careful").lab == vrc.Lab.load("careful")


def test_a_list_follows_its_ports(campaign):
    assert campaign.select(ports=[2, 1]).lab.cables.flex_db == (0.2, 0.1)
    assert on_ports(campaign.select(ports=[2]), [2]).lab.cables.flex_db[1] == 0.2


def test_a_measurement_behind_the_emulator_has_the_errors_and_the_description(tmp_path):
    scenario = SCENARIO.replace({"lab": {"calibration": {"directivity_db": -20}}})
    plan = scenario.make_plan()
    with vrc.hw.Emulator(vrc.sim.VirtualBench(scenario), plan) as emulator:
        (path := tmp_path / "bench.toml").write_text(emulator.bench_toml(), "utf-8")
        bench = vrc.hw.InstrumentBench.load(path, lab=scenario.lab)
        measured = vrc.hw.measure(bench, plan, tmp_path / "run.h5")
    assert measured.lab == scenario.lab
    assert np.allclose(measured.s, vrc.simulate(scenario).s, atol=3e-4)
    assert abs(measured.s - vrc.simulate(scenario.replace({"lab": None})).s).max() > 0.01


@pytest.mark.parametrize(("text", "message"), [("format_version = 2", "upgrade"), ("[", "damaged")])
def test_a_description_that_cannot_be_read_is_named(campaign, text, message, tmp_path):
    campaign.save(path := tmp_path / "run.h5")
    with h5py.File(path, "r+") as file:
        file["lab"][()] = text
    with pytest.raises(vrc.VrcError, match=message):
        vrc.load(path)


def test_a_campaign_without_one_needs_no_pydantic(campaign, tmp_path):
    replace(campaign, lab=None).save(path := tmp_path / "run.h5")
    code = (
        "import sys, vrc; c = vrc.load(sys.argv[1]).select(ports=[2]).blind();"
        "print(c.lab, 'pydantic' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code, path]).split() == [
        b"None",
        b"False",
    ]
