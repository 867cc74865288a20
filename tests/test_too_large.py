"""Whatever cannot fit the disk or the memory is refused before any work is done."""

import shutil
from types import SimpleNamespace

import pytest

import vrc
from vrc.core import limits

# 20,000 sweeps of 900,000 points are 576 GB.
HUGE = vrc.sim.Scenario.load("quick").replace(
    {"plan.points": 900_000, "plan.angles": 1000, "plan.positions": 20}
)


@pytest.fixture(autouse=True)
def small_computer(monkeypatch):
    """It has 8 GB of memory and 100 GB of free disk, and no bench may be set up."""
    monkeypatch.setattr(limits, "available_memory", lambda: 8 * 10**9)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(total=10**12, free=10**11))
    monkeypatch.setattr(vrc.sim.VirtualBench, "prepare", lambda *_: pytest.fail("Work has begun."))


@pytest.fixture
def campaign():
    """A campaign that streams its sweeps, like one in a file."""
    plan = HUGE.make_plan()
    return vrc.Campaign(plan.frequency, plan.states, lambda _: pytest.fail("Read."), [[1, 1]] * 2)


def test_simulate_in_memory():
    with pytest.raises(vrc.VrcError, match=r"576 GB of memory, but only 8 GB .*`output=\.\.\.`"):
        vrc.simulate(HUGE)


def test_simulate_to_a_file(tmp_path):
    with pytest.raises(vrc.VrcError, match="576 GB of disk space, but only 100 GB"):
        vrc.simulate(HUGE, tmp_path / "run.h5")
    assert not list(tmp_path.iterdir())


def test_study():
    with pytest.raises(vrc.VrcError, match="One trial would need 576 GB of memory"):
        vrc.study(HUGE, quantities="eta_rad_2")


def test_save(campaign, tmp_path):
    with pytest.raises(vrc.VrcError, match="576 GB of disk space"):
        campaign.save(tmp_path / "run.h5")
    assert not list(tmp_path.iterdir())


def test_export_and_networks(campaign, tmp_path):
    with pytest.raises(vrc.VrcError, match="of disk space, but only 100 GB"):
        campaign.export(tmp_path / "out")
    with pytest.raises(vrc.VrcError, match="The networks would need"):
        campaign.to_networks()
