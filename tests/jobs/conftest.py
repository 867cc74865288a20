import pytest

import vrc

SMALL = vrc.sim.Scenario.load("quick").replace(
    {"plan.points": 401, "plan.angles": 12, "plan.positions": 3, "chamber.tau": "100ns"}
)
"""2.2 to 2.6 GHz, with the efficiencies 0.9 and 0.75."""


@pytest.fixture(scope="session")
def campaigns():
    horn = SMALL.replace({"antennas.2.efficiency": 0.9})
    return {"ref": vrc.simulate(horn, seed=1), "aut": vrc.simulate(SMALL, seed=2)}


@pytest.fixture
def bench(tmp_path, monkeypatch, campaigns):
    """A working folder with ref.h5, aut.h5 and the reference's certificate."""
    (folder := tmp_path / "bench").mkdir()
    monkeypatch.chdir(folder)
    for name, campaign in campaigns.items():
        campaign.save(f"{name}.h5")
    (folder / "cert.csv").write_text("Frequency (GHz),Efficiency (%),U (k=2) (%)\n2,90,6\n3,90,6\n")
    return folder
