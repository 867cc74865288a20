import numpy as np
import pytest

from vrc import VrcError, VrcWarning
from vrc.estimators import wheeler


def reflection(impedance):
    return (impedance - 50) / (impedance + 50)


def test_series_circuit_gives_the_share_of_the_radiation_resistance():
    reactance = 1j * np.array([-30, 0, 45])
    free, cap = reflection(36 + 4 + reactance), reflection(4 + 1.1 * reactance)
    assert wheeler.radiation_efficiency(free, cap) == pytest.approx([0.9] * 3)


def test_parallel_circuit_needs_conductances_and_the_wrong_circuit_is_named():
    free, cap = reflection(1 / (1 / 60 + 1 / 240 + 0.001j)), reflection(1 / (1 / 240 + 0.001j))
    assert wheeler.radiation_efficiency(free, cap, "parallel") == pytest.approx(0.8)
    with pytest.warns(VrcWarning, match="other circuit"):
        assert wheeler.radiation_efficiency(free, cap) < 0
    with pytest.raises(VrcError, match="Did you mean 'parallel'"):
        wheeler.radiation_efficiency(free, cap, "paralel")


@pytest.mark.parametrize(("total", "mismatch"), [(0.6, 0.25), (0.3, 0.0), (0.64, 0.36)])
def test_wideband_formula_undoes_the_echoes_in_the_cap(total, mismatch):
    returned, inside = mismatch, total
    for _ in range(60):
        returned += inside * total
        inside *= mismatch
    found = wheeler.wideband_total_efficiency(1j * np.sqrt(mismatch), np.sqrt(returned))
    assert found == pytest.approx(total)


def test_wideband_formula_gives_nan_where_the_cap_reflects_less():
    with pytest.warns(VrcWarning, match="order of the two"):
        found = wheeler.wideband_total_efficiency([0.5, 0.0], [0.2, 0.7])
    assert found == pytest.approx([np.nan, 0.7], nan_ok=True)
