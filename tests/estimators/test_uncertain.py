"""Errors carried through formulas, against the plain derivative and against sampling."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vrc.estimators.profiles.windows import Windows
from vrc.estimators.uncertainty.propagation import Uncertain
from vrc.estimators.uncertainty.summaries import summarise, unbiased_power

ONE_WINDOW = Windows.of(np.linspace(1e9, 1.1e9, 65), None)
positive = st.floats(0.1, 10)


@given(positive, positive)
def test_components_follow_the_derivative(a, b):
    def formula(x, y):
        return (2 * x * y + 1 / x) ** 0.5 / (x + y) - y + (1 - x) * (3 + y) * -x

    x, y = (
        Uncertain(np.array([v]), {"delay": np.array([d])}) for v, d in ((a, [1, 0.5]), (b, [0, 2]))
    )
    steps = [formula(a + 1e-7 * da, b + 1e-7 * db) - formula(a, b) for da, db in ((1, 0), (0.5, 2))]
    assert formula(x, y).value == pytest.approx(formula(a, b))
    assert formula(x, y).parts["delay"][0] == pytest.approx(
        np.array(steps) / 1e-7, rel=1e-4, abs=1e-5
    )


@pytest.mark.parametrize("power", [0.5, -0.5, -1])
def test_a_root_is_cleared_of_the_bias_that_scatter_gives_it(power):
    x = Uncertain(np.ones(1)).with_error("reference", 0.1)
    assert summarise(ONE_WINDOW, x).u == pytest.approx(0.1)
    draws, weights = np.polynomial.hermite_e.hermegauss(9)
    mean = np.average((1 + 0.1 * draws) ** power, weights=weights)
    assert unbiased_power(ONE_WINDOW, x, power, True).value * mean == pytest.approx(1, abs=4e-4)
    assert unbiased_power(ONE_WINDOW, x, power, False).value == 1
