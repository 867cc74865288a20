import numpy as np
import pytest

from vrc import VrcError
from vrc.estimators.diagnostics.uniformity import field_uniformity


def turn(peaks):
    """Three angles whose largest magnitude is `peaks`, and whose mean says nothing of it."""
    return np.array([np.full_like(peaks, 0.5), -1j * peaks, np.full_like(peaks, 0.1)])


def test_spread_of_each_axis_and_pooled_equals_the_hand_calculation():
    peaks = np.array([[1.0, 2, 2]] * 4 + [[3.0, 2, 2]] * 4)
    peaks[:2, 2] = 1.5, 2.5
    result = field_uniformity(turn(peaks), 1e9)
    for name, variance in {"_x": 8 / 7, "_y": 0, "_z": 0.5 / 7, "": 8.5 / 23}.items():
        assert result[f"sigma{name}_db"] == pytest.approx(20 * np.log10(1 + variance**0.5 / 2))
    assert "above 3 dB at 1 of 1" in result.warnings[0]


def test_the_field_is_divided_by_the_root_of_the_mean_power():
    mean = np.arange(1.0, 9)
    power = mean + np.array([[-0.5], [0.9], [-0.4]])
    result = field_uniformity(turn(np.sqrt(mean)[:, None] * np.ones(3)), 1e9, power)
    assert result["sigma_db"] == pytest.approx(0, abs=1e-12)
    assert not result.warnings


def test_the_limit_holds_from_400_megahertz_and_missing_readings_are_named():
    peaks = np.ones((3, 8, 3))
    peaks[0, 0] = 9
    peaks[2, 0] = np.nan
    result = field_uniformity(turn(peaks), [399e6, 400e6, 1e9])
    assert result["limit_db"] == pytest.approx([np.nan, 3, 3], nan_ok=True)
    assert [text[:17] for text in result.warnings] == ["The spread is NaN"]


@pytest.mark.parametrize(
    ("shape", "power"),
    [((5, 7, 3), 1), ((5, 8), 1), ((5, 2, 8, 3), 1), ((5, 8, 3), 0), ((5, 8, 3), [1] * 8)],
)
def test_wrong_shapes_and_powers_are_refused(shape, power):
    with pytest.raises(VrcError, match="shape"):
        field_uniformity(np.ones(shape), 1e9, power)
