import numpy as np
import pytest

from vrc import VrcError, VrcWarning
from vrc.estimators import anechoic

FREQUENCY, DISTANCE = np.array([1e9, 2.4e9]), 3.0


def link(sender, receiver):
    """S21 from the power density at the receiver and its effective area."""
    area = receiver * (299_792_458 / FREQUENCY) ** 2 / (4 * np.pi)
    return np.sqrt(sender / (4 * np.pi * DISTANCE**2) * area) * np.exp(0.7j)


def test_each_method_recovers_the_gain():
    assert anechoic.gain_friis(link(5, 5), FREQUENCY, DISTANCE) == pytest.approx([5, 5])
    assert anechoic.gain_substitution(link(9, 2), link(9, 7), 7) == pytest.approx([2, 2])
    gains = anechoic.gain_three_antenna(link(2, 5), link(2, 11), link(5, 11), FREQUENCY, DISTANCE)
    assert np.allclose(gains, [[2], [5], [11]])


@pytest.mark.parametrize("theta", [np.arange(0, 181, 2), np.arange(1, 180, 2)])
@pytest.mark.parametrize("phi", [np.arange(0, 360, 5), np.arange(-180, 181, 5)])
def test_directivity_of_known_patterns(theta, phi):
    t, p = np.radians(np.meshgrid(theta, phi, indexing="ij"))
    along_x = np.sin(t) * np.cos(p)
    patterns = np.array([np.ones_like(t), np.sin(t) ** 2, 1 - along_x**2, (1 - along_x) ** 2])
    peaks = anechoic.directivity(7 * patterns, theta, phi).max(axis=(1, 2))
    assert peaks == pytest.approx([1, 1.5, 1.5, 3], rel=1e-3)


def test_one_cut_of_a_half_wave_dipole_gives_its_efficiency():
    theta = np.arange(0.5, 180)
    cut = (np.cos(np.pi / 2 * np.cos(np.radians(theta))) / np.sin(np.radians(theta))) ** 2
    peak = anechoic.directivity(cut[:, None], theta, [0]).max()
    assert anechoic.efficiency(0.8 * 1.6409, peak) == pytest.approx(0.8, rel=1e-3)


@pytest.mark.parametrize(
    ("level", "theta", "phi", "message"),
    [
        (1, np.linspace(0, np.pi, 19), np.arange(0, 360, 10), "theta runs from 0 to 3.14"),
        (1, np.linspace(-90, 90, 19), np.arange(0, 360, 10), "theta runs"),
        (1, np.linspace(0, 180, 19), np.arange(0, 180, 5), "phi runs"),
        (1, np.linspace(0, 180, 36), np.linspace(0, 360, 19), "shape"),
        (-3, np.linspace(0, 180, 19), np.arange(0, 360, 10), "linear power"),
    ],
)
def test_a_pattern_that_is_not_a_power_on_the_whole_sphere_is_refused(level, theta, phi, message):
    with pytest.raises(VrcError, match=message):
        anechoic.directivity(np.full((19, 36), level), theta, phi)


def test_impossible_values_are_named():
    with pytest.warns(VrcWarning, match="not in dBi"):
        assert anechoic.efficiency(3, 2) == 1.5
    with pytest.raises(VrcError, match="positive distance"):
        anechoic.gain_friis(0.1, 1e9, 0)
