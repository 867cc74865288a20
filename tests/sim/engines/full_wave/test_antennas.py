"""Wires in free space, and their places in the chamber."""

import numpy as np
import pytest

from tests.sim.engines.full_wave.chambers import CELL, DIPOLE, DRAWN, LOSSY, MONOPOLE, TINY, engine
from vrc.physics import C0
from vrc.sim.engines.full_wave import placement, wires
from vrc.sim.engines.full_wave.mesh import ETA0
from vrc.sim.engines.full_wave.solver import Layout, Run, solve
from vrc.sim.engines.full_wave.wires import Conductor, FreeAntenna
from vrc.sim.scenario.structures import WireSettings

BAND = np.linspace(1.9e9, 2.8e9, 10)


def free(wire, frequency=BAND):
    return FreeAntenna.of(WireSettings(**wire), TINY, frequency, "wire")


def test_the_resistors_share_of_the_loss_follows_from_the_radiation_resistance():
    """A short dipole radiates η₀(k·Σ I·Δ)²/6π, and each resistor takes R·|I|²."""
    frequency, ohms = np.linspace(0.6e9, 0.8e9, 3), 5.0
    antenna = free({"length": 3 * CELL, "impedance": 500, "resistance": ohms}, frequency)
    in_arm = -antenna.s[:, 1, 0] / np.sqrt(ohms) / ((1 - antenna.reflection) / np.sqrt(500))
    moment = 2 * np.pi * frequency / C0 * CELL * abs(1 + 2 * in_arm)
    radiated, lost = ETA0 * moment**2 / (6 * np.pi), 2 * ohms * abs(in_arm) ** 2
    assert 0.2 < antenna.efficiency.min() < antenna.efficiency.max() < 0.8
    assert antenna.efficiency == pytest.approx(radiated / (radiated + lost), rel=0.01)


@pytest.mark.parametrize("wire", [LOSSY, MONOPOLE])
def test_free_space_equals_a_large_box_until_the_first_echo(wire):
    conductor = Conductor.of(WireSettings(**wire), TINY, "wire")
    foot = np.array([32, 32, 0 if conductor.monopole else 30])
    placed = placement.PlacedWire(conductor, foot, 2, 1)
    loss = conductor.losses[conductor.feed]
    layout = Layout((64, 64, 64), edges=placed.edges, losses=conductor.losses)
    boxed = solve(Run(layout, np.array([placed.feed]), np.array([2 * loss / (1 + loss)]), 120))
    assert abs(boxed[:, 0] - wires._voltages(conductor)[0][0, :24, 0]).max() < 1e-5
    assert abs(boxed).max() > 0.3


def test_an_antenna_absorbs_the_same_on_a_load_as_with_that_reference_impedance():
    load = np.full(len(BAND), (200 - 75) / (200 + 75), complex)
    other = free({**LOSSY, "impedance": 200}).absorbed(0 * load)
    assert free(LOSSY).absorbed(load) == pytest.approx(other, abs=1e-4)
    lossless = free(DIPOLE)
    assert lossless.absorbed(0 * load) == pytest.approx(1 - abs(lossless.reflection) ** 2)
    assert lossless.absorbed(np.exp(1j * BAND)) == pytest.approx(0, abs=1e-12)
    assert (lossless.efficiency == 1).all()


def test_a_resistor_is_in_the_middle_of_each_arm():
    dipole = WireSettings(length=7 * CELL, resistance=9)
    monopole = WireSettings(length=4 * CELL, resistance=9, kind="monopole")
    assert Conductor.of(dipole, TINY, "").resistances == (0, 9, 0, 50, 0, 9, 0)
    assert Conductor.of(monopole, TINY, "").resistances == (50, 0, 9, 0)


def test_the_geometry_keys_place_turn_and_move_a_wire():
    moving = {"place": [0.26, 0.07, 0.155], "step": [0, 0.03, 0], "roll_step": 90}
    ceiling = {"place": [0.25, 0.2, 0.1], "orientation": [0, 0, 180]}
    changes = {"antennas.1.geometry": moving, "antennas.2": {"wire": MONOPOLE, "geometry": ceiling}}
    found = engine({**changes, "plan.positions": 3, "plan.move": [1]}).placement
    ends = [found.wire(0, position).nodes[[0, -1]].tolist() for position in range(3)]
    assert ends == [
        [[26, 7, 13], [26, 7, 18]],
        [[26, 13, 16], [26, 8, 16]],
        [[26, 13, 18], [26, 13, 13]],
    ]
    assert found.wire(1, 0).nodes[[0, -1]].tolist() == [[25, 20, 24], [25, 20, 21]]
    assert found.wire(1, 0).feed == (2, 25, 20, 23)
    assert not found.depends_on_seed


def test_drawn_places_depend_on_the_seed_alone_and_keep_clear():
    turning = {"random_orientation": "each-position"}
    changes = {**DRAWN, "antennas.2.geometry": turning, "plan.positions": 6}
    first, again, other = (engine(changes, seed) for seed in (1, 1, 2))

    def placed(of, order):
        return {p: of.placement.wires((p, p)) for p in order}

    def feeds(of, order=range(6)):
        return {p: [wire.feed for wire in pair] for p, pair in placed(of, order).items()}

    assert feeds(first) == feeds(again, range(5, -1, -1)) != feeds(other)
    every = [wire for pair in placed(first, range(6)).values() for wire in pair]
    centres = np.array([wire.centre for wire in every])
    assert first.room.clearance(centres).min() >= 6.5
    assert min(centres.min(), (first.mesh.shape - centres).min()) >= 6.5
    assert np.linalg.norm(centres[::2] - centres[1::2], axis=1).min() > 5
    assert {wire.axis for wire in every[::2]} == {2} != {wire.axis for wire in every[1::2]}


def test_a_drawn_monopole_keeps_as_clear_as_a_dipole_of_twice_its_length():
    found = engine({"antennas.1": {"wire": MONOPOLE}, "plan.positions": 8, "plan.move": [1]})
    feet = np.array([found.placement.wire(0, position).foot for position in range(8)])
    assert not feet[:, 2].any()
    assert np.minimum(feet, found.mesh.shape - feet)[:, :2].min() >= 1.3 * 6


def test_steps_start_from_a_drawn_place_that_suits_all_of_them():
    changes = {"antennas.1.geometry": {"step": [0, 0, 0.03]}, "plan.positions": 4, "plan.move": [1]}
    for seed in range(3):
        found = engine(changes, seed).placement
        heights = [found.wire(0, position).centre[2] for position in range(4)]
        assert np.diff(heights).tolist() == [3, 3, 3] and 6.5 <= heights[0] <= 8.5
