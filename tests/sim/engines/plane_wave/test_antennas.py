"""Patterns, places and movements, and the settings that give them."""

import numpy as np
import pytest

from tests.sim.engines.plane_wave.chambers import BASE, assert_mean, engine_of, normalised
from vrc import State, VrcError
from vrc.physics import C0
from vrc.sim import Scenario
from vrc.sim.engines.plane_wave.correlation import true_correlation
from vrc.sim.engines.plane_wave.patterns import Patterns
from vrc.sim.engines.plane_wave.poses import axes, mounts
from vrc.sim.engines.plane_wave.waves import Waves
from vrc.sim.scenario.geometry import Geometry
from vrc.sim.scenario.scenario import preset_files

WAVES = Waves.draw(2**13, 1e-7, 0, np.ones(1), seed=0)
WAVELENGTH = C0 / 2.05e9
GRID = [(theta, phi) for theta in range(0, 181, 10) for phi in range(-180, 180, 10)]
# A short dipole along y: −ŷ has the parts −cos θ sin φ and −cos φ.
ALONG_Y = [
    [t, p, 0, -3 * np.cos(np.radians(t)) * np.sin(np.radians(p)), 0, -3 * np.cos(np.radians(p))]
    for t, p in GRID
]
CARDIOID = [[t, 0, 20 * np.log10(1.001 + np.cos(np.radians(t)))] for t in range(0, 181, 5)]
BEAM = {"pattern": "beam", "directivity_dbi": 7}


def coupling(orientation=(0, 0, 0), **settings):
    return Patterns(Geometry.from_dict(settings)).at(0).coupling(WAVES, axes(np.array(orientation)))


@pytest.mark.parametrize(
    ("settings", "orientation", "towards", "directivity"),
    [
        ({}, (0, 0, 0), (0, 0.6, 0.8), 1),
        ({"pattern": "dipole"}, (0, 90, 0), (0, 0, 1), 1.641),
        (BEAM, (90, 30, 40), (0, 0.75**0.5, 0.5), 10**0.7),
        ({"pattern": CARDIOID}, (0, 0, 90), (0, -1, 0), 3),
        ({"pattern": ALONG_Y}, (0, 0, 0), (-1, 0, 0), 1.5),
    ],
)
def test_a_pattern_has_its_directivity_where_it_points(settings, orientation, towards, directivity):
    gain = abs(coupling(orientation, **settings).ravel()) ** 2
    nearest = (WAVES.direction @ towards).argmax()
    assert [gain.mean(), gain[nearest], gain.max()] == pytest.approx(
        [1, directivity, directivity], rel=0.01
    )


def test_a_table_of_fields_keeps_its_polarisation_and_phase():
    assert abs(coupling(pattern=ALONG_Y) + 1j * 1.5**0.5 * WAVES.field[..., 1]).max() < 0.02


def test_a_beam_keeps_one_polarisation_across_its_lobe():
    d, e = WAVES.direction, WAVES.field
    huygens = e[..., 2] - d[..., 2] * e[..., 0] / (1 + d[..., 0])
    level = np.sqrt(10**0.7 * ((1 + d[..., 0]) / 2) ** (10**0.7 - 1))
    assert abs(coupling(**BEAM) + level * huygens).max() < 1e-3


@pytest.mark.parametrize(("hand", "sign"), [("right", 1), ("left", -1)])
def test_a_right_handed_antenna_takes_only_right_handed_waves(hand, sign):
    # With e^{+jωt} the field turns from its real part to minus its imaginary part.
    turning = np.cross(WAVES.field.real, -WAVES.field.imag)
    right_handed = np.sum(turning * -WAVES.direction, axis=-1)
    assert np.allclose(abs(coupling(polarisation=hand)) ** 2, 1 + sign * right_handed, atol=1e-3)


@pytest.mark.parametrize(
    "geometry",
    [{"pattern": "dipole"}, {**BEAM, "polarisation": "left"}, {"pattern": ALONG_Y}],
    ids=["dipole", "beam", "table"],
)
def test_the_mean_received_power_does_not_depend_on_the_pattern(geometry):
    changes = {"antennas.2.geometry": {**geometry, "orientation": [50, 20, 10]}, "plan.stop": 3e9}
    changes |= {"plan.angles": 24, "stirrer.unstirred_share": 0.1, "plane_wave.waves": 2**15}
    power = [np.mean(abs(normalised(engine_of(changes, s))) ** 2, axis=(0, 2)) for s in range(6)]
    assert_mean(np.divide(power, [2, 1, 2]), 1, resolves=0.08)


@pytest.mark.parametrize(
    ("movement", "expected"),
    [
        ({"step": [0, WAVELENGTH / 4, 0]}, np.sinc([0.5, 1, 1.5])),
        ({"platform_step": 2, "platform_centre": [1, 0.1]}, np.sinc(0.4299 * np.arange(1, 4))),
        ({"pattern": ALONG_Y, "roll_step": 45}, np.cos(np.radians([45, 90, 135]))),
        ({"pattern": ALONG_Y, "platform_step": 60}, np.cos(np.radians([60, 120, 180]))),
        ({}, np.zeros(3)),
    ],
    ids=["step", "platform", "roll", "turn", "default"],
)
def test_positions_are_as_correlated_as_the_movement_makes_them(movement, expected):
    changes = {"antennas.2.geometry": {"place": [1, 1, 1], **movement}, "plan.positions": 4}
    s = normalised(engine_of({**changes, "plan.move": [2]})).reshape(4, 48, 3, -1)
    found = np.mean(s[1:] * s[0].conj(), axis=(1, 3)) / np.mean(abs(s[0]) ** 2, axis=(0, 2))
    # 24 angles and 40 frequencies are independent. A reflection moves at both ends.
    error = 4 / np.sqrt(24 * 40)
    assert np.allclose(found, np.transpose([np.ones(3), expected, expected**2]), atol=error)


def test_the_true_correlation_holds_at_the_low_end_of_a_wide_band():
    """The dipoles are 1.25 wavelengths apart at the start, and 6.25 at the stop."""
    dipoles = [
        {"efficiency": 1, "geometry": {"pattern": "short-dipole", "place": [x, 1, 1]}}
        for x in (1, 1.375, 2.9)
    ]
    scenario = BASE.replace({"antennas": dipoles, "plan.start": 1e9, "plan.stop": 5e9})
    f = np.linspace(1e9, 5e9, 65)
    found = true_correlation(*mounts(scenario)[:2], f)
    x = 2 * np.pi * f * 0.375 / C0
    expected = 1.5 * abs(np.sin(x) / x * (1 - x**-2) + np.cos(x) / x**2)
    assert found[f < 3.9e9] == pytest.approx(expected[f < 3.9e9], abs=1e-3)
    assert abs(found - expected).max() < 0.05 < found[0]


def test_listed_places_and_a_platform_put_antennas_where_they_say():
    places = [[1, 1, 1, 0, 0, 0], [2, 1, 0.5, 10, 20, 30]]
    changes = {
        "antennas.1.geometry": {"places": places, "orientation": [5, 0, 0]},
        "antennas.2.geometry": {"place": [2, 1, 1], "platform_step": 90, "platform_centre": [1, 1]},
        "auts": {"count": 2, "geometry": {"place": [1, 2, 1], "spacing": [0.5, 0, 0]}},
    }
    first, second, _, last = mounts(BASE.replace(changes))
    assert np.allclose(np.hstack(first.poses(np.array([1]))), [2, 1, 0.5, 15, 20, 30])
    assert np.allclose(np.hstack(second.poses(np.array([1]))), [1, 2, 1, 90, 0, 0])
    assert np.allclose(last.poses(np.array([0]))[0], [1.5, 2, 1])


@pytest.mark.parametrize("name", preset_files())
def test_default_places_keep_half_a_wavelength_apart(name):
    scenario = Scenario.load(name)
    numbers = np.arange(max(scenario.plan.positions, scenario.plan.aut_positions))
    places = np.vstack([mount.poses(numbers)[0] for mount in mounts(scenario)])
    distances = np.linalg.norm(places[:, None] - places, axis=-1)
    assert distances[np.triu_indices(len(places), 1)].min() > C0 / scenario.plan.start / 2


@pytest.mark.parametrize(
    ("geometry", "message"),
    [
        ({"place": [1, 2.6, 1]}, r"antennas\[2\].geometry: position 0 is at \(1, 2.6, 1\) m, out"),
        ({"place": [1, 1, 1], "step": [0, 0, -0.6]}, "position 2 is at"),
        ({"places": [[1, 1, 1]]}, "1 are listed, but the plan needs 3"),
        ({"places": [[1, 1]]}, "rows of x, y, z"),
        ({"place": [1, 1]}, "place.*at least 3"),
        ({"place": [1, 1, 1], "places": [[1, 1, 1]]}, "Keep one"),
        ({"platform_centre": [1, 1]}, "needs platform_step"),
        ({"directivity_dbi": 5}, "go together"),
        ({"pattern": "dipol"}, "Did you mean 'dipole'"),
        ({"pattern": ALONG_Y, "polarisation": "left"}, "own polarisation"),
        ({"pattern": ALONG_Y[1:]}, "one row for each pair"),
        ({"pattern": CARDIOID[:19]}, "theta runs from 0 to 90"),
        ({"pattern": [[0, 0], [180]]}, "finite numbers"),
        ({"pattern": [[t, 0, 0, 0, 0, 0] for t in (0, 180)]}, "zero in every direction"),
    ],
)
def test_a_wrong_geometry_is_refused_before_any_sweep(geometry, message):
    with pytest.raises(VrcError, match=message):
        engine_of({"antennas.2.geometry": geometry, "plan.positions": 3})


def test_a_position_beyond_the_plan_is_checked_too():
    engine = engine_of({"antennas.1.geometry": {"place": [1, 1, 1], "step": [1, 0, 0]}})
    with pytest.raises(VrcError, match="position 5 is at"):
        engine.bare([State(0, (5, 0))])


def test_several_placed_auts_need_a_spacing():
    with pytest.raises(VrcError, match="2 antennas would stand in one place"):
        engine_of({"auts": {"efficiency": 1, "count": 2, "geometry": {"place": [1, 1, 1]}}})


def test_a_pattern_file_is_read_by_its_heading_and_kept_in_the_scenario(tmp_path):
    rows = "".join(
        f"{p};{t};{g!r}\r\n".replace(".", ",") for t, p, g in np.array(CARDIOID).tolist()
    )
    (tmp_path / "horn.csv").write_text("Phi [deg];Theta [deg];Gain (dBi)\r\n" + rows, "utf-8-sig")
    text = BASE.replace({"antennas.1.geometry.pattern": "dipole"}).to_toml()
    (tmp_path / "a.toml").write_text(text.replace('"dipole"', '"horn.csv"'), "utf-8")
    scenario = Scenario.load(tmp_path / "a.toml")
    assert np.allclose(scenario.antennas[0].geometry.pattern, CARDIOID)

    (tmp_path / "horn.csv").write_text("1,2,3\n", "utf-8")
    (tmp_path / "b.toml").write_text(scenario.to_toml(), "utf-8")
    assert Scenario.load(tmp_path / "b.toml") == scenario
    with pytest.raises(VrcError, match="needs a heading"):
        Scenario.load(tmp_path / "a.toml")
