"""Pictures of a chamber and of its field."""

import numpy as np
import pytest

import vrc
from tests.sim.engines.full_wave.chambers import TINY, engine
from vrc.core.notices import collect
from vrc.physics import C0, MU0
from vrc.sim.engines.full_wave.field import field_slice

pytestmark = pytest.mark.filterwarnings("ignore::vrc.VrcWarning")


def bold_lines(figure):
    lines = [line for line in figure.axes[0].lines if line.get_linewidth() > 3]
    return np.array([np.transpose(line.get_data_3d()) for line in lines])


def test_the_field_holds_the_energy_that_the_port_delivers():
    """⟨|E|²⟩ = τP/(ε₀V). Few modes take part, so a few layers give it only roughly."""
    chamber = engine()
    accepted = 1 - abs(chamber.matrix(vrc.State())[50, 0, 0]) ** 2
    tau = 1 / chamber.decay_rate(np.zeros(91, complex))[50]
    layers = [field_slice(chamber, vrc.State(), 1, 2.4e9, z).strength for z in (0.03, 0.11, 0.2)]
    expected = tau * accepted * MU0 * C0**2 / chamber.volume
    assert np.mean(np.square(layers)) == pytest.approx(expected, rel=0.3)
    own = field_slice(chamber, vrc.State(), 1, 2.4e9).strength
    assert abs(np.subtract(np.unravel_index(own.argmax(), own.shape), (25.5, 6.5))).max() < 1


def test_the_command_draws_the_wires_and_the_field(cli, tmp_path):
    (scenario := tmp_path / "tiny.toml").write_text(TINY.to_toml(), "utf-8")
    command = "draw", scenario, "-o", tmp_path / "tiny.svg", "--field", "2.4GHz"
    assert cli(*command)[0] == 0
    assert "Port 1 at 2.4 GHz" in (tmp_path / "tiny.svg").read_text("utf-8")
    assert "--force" in cli(*command)[2]
    for more, message in [
        (("--port", 3), "--port 3: the scenario has the ports 1 to 2"),
        (("--field", "5GHz"), "--field must lie in the scenario's band"),
        (("--height", 1), "the chamber runs from 0 to 0.24 m"),
        (("--engine", "plane-wave"), "--engine full-wave"),
    ]:
        assert message in cli(*command, "--force", *more)[2]


def test_each_antenna_is_drawn_where_it_stands(tmp_path):
    lines = bold_lines(vrc.draw(TINY))
    assert lines[0] == pytest.approx(np.array([[0.26, 0.07, 0.13], [0.26, 0.07, 0.18]]))
    placed = vrc.sim.Scenario.load("quick").replace({"antennas.2.geometry.place": [1, 2, 0.5]})
    assert bold_lines(vrc.draw(placed))[1].mean(axis=0) == pytest.approx([1, 2, 0.5])
    with pytest.raises(vrc.VrcError, match="has no geometry"):
        vrc.draw("quick")


def test_a_mesh_that_cannot_fit_is_drawn_without_being_made(monkeypatch):
    monkeypatch.setattr("vrc.sim.engines.full_wave.room.plate_edges", pytest.fail)
    with collect() as notices:
        vrc.draw(TINY.replace({"full_wave.cell": 1e-5}))
    (notice,) = notices
    assert notice.code == "drawn-but-refused" and "The mesh is too large" in notice


def test_a_collision_is_drawn_with_a_warning():
    with collect() as notices:
        figure = vrc.draw(TINY.replace({"antennas.1.geometry.place": [0.1, 0.1, 0.1]}))
    assert [notice.code for notice in notices] == ["drawn-but-refused"]
    assert bold_lines(figure)[0].mean(axis=0) == pytest.approx([0.1, 0.1, 0.1])
