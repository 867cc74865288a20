"""Closed forms against counting, circuit theory and textbook cases."""

import numpy as np
import pytest

from vrc import physics
from vrc.physics import C0

SIZE = (2.95, 2.75, 2.35)


def test_the_first_modes_of_a_cube():
    # Three (110), TE and TM of (111), six (210).
    wanted = C0 / 2 * np.sqrt([2] * 3 + [3] * 2 + [5] * 6)
    np.testing.assert_allclose(physics.box_modes((1, 1, 1), C0 / 2 * 2.3), wanted)


def test_weyls_count_follows_the_true_count():
    f = np.linspace(0.5e9, 1e9, 2000)
    counted = np.searchsorted(physics.box_modes(SIZE, 1e9), f)
    # The edge term alone is 20 modes here.
    assert abs(np.mean(counted - physics.mode_count(f, SIZE))) < 2


def test_the_heisenberg_time_is_the_density_of_modes():
    modes = physics.box_modes(SIZE, 2.1e9)
    density = (modes > 1.9e9).sum() / 0.2e9
    assert physics.heisenberg_time(2e9, np.prod(SIZE)) == pytest.approx(density, rel=0.02)


def test_load_mismatch_gives_the_power_that_a_circuit_delivers():
    antenna, load = 30 + 40j, 80 - 15j
    delivered = 4 * antenna.real * load.real / abs(antenna + load) ** 2
    gamma = physics.load_mismatch((load - 50) / (load + 50), (antenna - 50) / (antenna + 50))
    assert 1 - abs(gamma) ** 2 == pytest.approx(delivered)


def test_lowest_usable_frequency():
    rules = physics.lowest_usable_frequency(np.prod(SIZE), SIZE)
    first = physics.box_modes(SIZE, 1e8)[0]
    assert [*rules.values()][:3] == pytest.approx([first, 3 * first, 6 * first])
    assert physics.heisenberg_time(rules["mode_density"], np.prod(SIZE)) == pytest.approx(1.5e-6)
    assert physics.lowest_usable_frequency(8)["first_mode"] == pytest.approx(C0 / 8**0.5)
