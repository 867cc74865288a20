"""Errors carried through formulas, against the plain derivative, GTC and sampling."""

from types import SimpleNamespace

import GTC
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vrc.core.record import ErrorSource
from vrc.estimators.corrections.curvature import unbiased_power
from vrc.estimators.options import Analysis
from vrc.estimators.profiles.windows import Windows
from vrc.estimators.uncertainty.propagation import Draw, Uncertain
from vrc.estimators.uncertainty.sources import REFERENCE
from vrc.estimators.uncertainty.summaries import summarise, with_budget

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
    x = Uncertain(np.ones(1)).with_error(REFERENCE, 0.1)
    assert summarise(ONE_WINDOW, x).u == pytest.approx(0.1)
    draws, weights = np.polynomial.hermite_e.hermegauss(9)
    mean = np.average((1 + 0.1 * draws) ** power, weights=weights)
    corrected, published = (
        SimpleNamespace(windows=ONE_WINDOW, analysis=Analysis.of({"corrections": on}))
        for on in (True, False)
    )
    assert unbiased_power(corrected, x, power).value * mean == pytest.approx(1, abs=4e-4)
    assert unbiased_power(published, x, power).value == 1


WINDOWS = Windows.of(np.linspace(1e9, 1.3e9, 385), None)
SIZES = {
    ErrorSource("common", "B"): 0.004,
    ErrorSource("by port", "B", ports="own"): 0.01,
    ErrorSource("by campaign", "B", campaigns="own"): 0.007,
    ErrorSource("by both", "B", ports="own", campaigns="own"): 0.002,
}


def measurement(error):
    """A formula in which some errors cancel. `error(source, port, campaign)` is 1 + that error."""

    def power(level, port, campaign):
        for source in SIZES:
            level = level * error(source, port, campaign)
        return level

    ratio = power(0.3, 2, "aut") / power(0.5, 2, "reference")
    return ratio * (power(0.8, 1, "aut") / (1 - power(0.4, 2, "aut") ** 2)) ** 0.5


def identity(source, port, campaign):
    return source, port * (source.ports == "own"), campaign * (source.campaigns == "own")


def our_budget():
    one = Uncertain(np.ones(len(WINDOWS.frequency)))
    eta = measurement(lambda s, port, name: one.with_error(Draw.of(s, (port,), name), SIZES[s]))
    return with_budget(WINDOWS, eta, None, one.value > 0)


def test_the_budget_is_that_of_gtc():
    inputs = {}
    eta = measurement(lambda *at: inputs.setdefault(identity(*at), GTC.ureal(1, SIZES[at[0]])))
    summary, lines = our_budget()
    assert (summary.mean, summary.mean_u) == pytest.approx((eta.x, eta.u), rel=1e-12)
    for source in SIZES:
        parts = [GTC.component(eta, x) for key, x in inputs.items() if key[0] is source]
        assert lines[source] == pytest.approx(np.linalg.norm(parts), rel=1e-12)


@pytest.mark.parametrize("source", SIZES, ids=lambda source: source.label)
def test_each_line_of_the_budget_is_that_of_monte_carlo(source):
    rng, draws, count = np.random.default_rng(1), {}, 40_000

    def error(*at):
        size = SIZES[source] * (at[0] is source)
        return draws.setdefault(identity(*at), rng.normal(1, size, count))

    scatter = measurement(error).std()
    assert our_budget()[1][source] == pytest.approx(scatter, rel=4 / np.sqrt(2 * count))
