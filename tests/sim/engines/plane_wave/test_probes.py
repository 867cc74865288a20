from itertools import product

import numpy as np
import pytest
from scipy import constants, stats

import vrc
from tests.sim.engines.plane_wave.chambers import BASE, TAU, assert_mean
from vrc import VrcError
from vrc.estimators.diagnostics.uniformity import field_uniformity
from vrc.sim import probe_field

CORNERS = np.array(list(product([1.2, 2.6], [0.9, 2.1], [0.9, 1.7])))
WIDE = BASE.replace({"plan.start": 2e9, "plan.stop": 6e9, "plan.points": 201})
"""Its frequencies are 25 coherence bandwidths apart, so each is a sample of its own."""

E0_SQUARED = TAU / (constants.epsilon_0 * 15)


@pytest.fixture(scope="module")
def field():
    return probe_field(WIDE, CORNERS, angles=range(0, 360, 45))


def test_the_field_follows_the_chi_and_chi_squared_laws(field):
    e = field.e.reshape(-1, 3) / np.sqrt(E0_SQUARED / 6)
    for samples, law in [
        (e[:, 0].real, stats.norm()),
        (abs(e[:, 1]), stats.chi(2)),
        (abs(e[:, 2]) ** 2, stats.chi2(2)),
        (np.linalg.norm(e, axis=1), stats.chi(6)),
        (np.linalg.norm(e, axis=1) ** 2, stats.chi2(6)),
    ]:
        assert stats.kstest(samples, law.cdf).pvalue > 1e-3


def test_the_field_is_isotropic_and_e_over_h_is_377_ohms(field):
    both = np.concatenate([field.e, 376.73 * field.h], axis=-1).reshape(-1, 6)
    covariance = both.T @ both.conj() / len(both) / (E0_SQUARED / 3)
    assert abs(covariance - np.eye(6)).max() < 4 / np.sqrt(len(both))


def test_h_is_the_curl_of_e():
    step = 5e-4
    points = 1 + step * np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])
    found = probe_field(BASE, points, "2GHz", angles=[10])
    slope = (found.e[0, 0, 1:4] - found.e[0, 0, 4:]) / (2 * step)
    curl = (slope - slope.T)[[1, 2, 0], [2, 0, 1]]
    assert curl == pytest.approx(-4e9j * np.pi * constants.mu_0 * found.h[0, 0, 0], rel=2e-3)


def test_the_spatial_correlation_is_sin_kr_over_kr():
    wavelengths = np.array([0, 0.15, 0.3, 0.5, 0.75, 1.25])
    points = 1 + np.outer(wavelengths * constants.c / 2.05e9, [0.6, 0, 0.8])
    scenario, found = BASE.replace({"plane_wave.waves": 4096, "plan.points": 41}), []
    for seed in range(16):
        e = probe_field(scenario, points, seed=seed).e
        inner = np.sum(e * e[:, :, :1].conj(), axis=(0, 1, 3))
        found.append(inner / inner[0])
    assert_mean(np.real(found), np.sinc(2 * wavelengths), resolves=0.04)


def test_a_short_dipole_receives_the_field_at_its_place():
    pattern = [[t, 0, np.sin(np.radians(t)), 0, 0, 0] for t in range(181)]
    geometry = {"place": [1, 2, 1], "pattern": pattern}
    scenario = BASE.replace({"antennas.1.geometry": geometry, "stirrer.unstirred_share": 0.2})
    scenario = scenario.replace({"plan.positions": 2, "plan.move": [2], "plan.angles": 3})
    s12 = vrc.simulate(scenario, seed=4).s[3:, :, 0, 1]
    found = probe_field(scenario, [1, 2, 1], port=2, position=1, seed=4)
    area = 1.5 * (constants.c / found.frequency) ** 2 / (4 * np.pi)
    assert abs(s12 + found.e[..., 0, 2] * np.sqrt(area / 376.73)).max() < 5e-3 * s12.std()


def test_any_list_of_frequencies_gives_the_values_of_the_grid(field):
    found = probe_field(WIDE, CORNERS[2], ["6GHz", 2e9, 2.04e9], angles=field.angles)
    assert abs(found.e[:, :, 0] - field.e[:, [200, 0, 2], 2]).max() < 5e-3 * field.e.std()


def test_field_uniformity_at_eight_corners_is_that_of_rayleigh_maxima(field):
    found = field_uniformity(field.e, field.frequency)
    ideal = field_uniformity(
        np.random.default_rng(0).rayleigh(size=(8, 4000, 8, 3)), np.full(4000, 1e9)
    )
    for name in ("sigma_x_db", "sigma_db"):
        assert_mean(found[name], ideal.mean(name)[0], resolves=0.15)
    unstirred = probe_field(WIDE.replace({"stirrer.unstirred_share": 0.99}), CORNERS, 2e9)
    assert "above 3 dB" in field_uniformity(unstirred.e, 2e9).warnings[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"points": [[1, 1, 1], [1, 1, 2.1]]}, "point 1 is at .* outside the chamber"),
        ({"points": [1, 1]}, "rows of x, y and z"),
        ({"points": [1, 1, np.nan]}, "finite numbers"),
        ({"frequency": "2 metres"}, "not a value in Hz"),
        ({"frequency": [1e9, 0]}, "above 0 Hz"),
        ({"angles": []}, "angles: give one or more"),
        ({"port": 3}, "from 1 to 2"),
        ({"points": np.ones((10**4, 3))}, "Probe them in parts"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(VrcError, match=message):
        probe_field(BASE, **{"points": [1, 1, 1], **arguments})
