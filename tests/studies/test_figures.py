"""The figures, and their Monte-Carlo errors, against errors of known distribution."""

import pickle
from dataclasses import astuple

import numpy as np
import pytest
from scipy.stats import norm

from vrc.core.notices import as_notice
from vrc.studies.compare import Errors
from vrc.studies.figures import study_of
from vrc.studies.tally import MAX_KINDS, Tally
from vrc.studies.trial import TrialOutcome


def outcome(error, u=1.0, band_u=1.0, f=None):
    f = np.arange(1.0, len(error) + 1) if f is None else np.array(f)
    return TrialOutcome({"x": Errors(f, np.array(error, float), u + 0 * f, 1 + 0 * f, band_u)})


def tallied(outcomes):
    tally = Tally()
    for each in outcomes:
        tally.add(each)
    return tally


def studied(outcomes):
    return study_of([{}], ["it"], [[tallied(outcomes)]], 0)


@pytest.mark.parametrize("bias", [0.3, 1e7])
def test_figures_are_the_textbook_ones(bias):
    e = bias + np.random.default_rng(0).normal(size=(50, 3))
    study = studied(outcome(row, u=0.5, band_u=0.4) for row in e)
    rows = [study.row(), *study.rows(over="frequency")]
    for row, x, u in zip(rows, [e.mean(axis=1), *e.T], [0.4, 0.5, 0.5, 0.5], strict=True):
        expected = x.mean(), x.std(ddof=1), np.sqrt(np.mean(x**2)), np.mean(abs(x) <= 1.96 * u)
        assert astuple(row)[1:6] == pytest.approx((*expected, x.std(ddof=1) / 50**0.5), rel=1e-6)
        assert (row.claimed, row.truth, row.trials) == (pytest.approx(u), 1, 50)
    assert study.row(over="window").rmse == pytest.approx(np.sqrt(np.mean(e**2)))


@pytest.mark.parametrize("over", ["band", "window"])
def test_errors_are_the_scatter_of_repeated_studies_although_windows_are_correlated(over):
    rng, repeats, rows = np.random.default_rng(1), 120, []
    for _ in range(repeats):
        e = 0.5 + 0.95 * rng.normal(size=(40, 1)) + 0.3 * rng.normal(size=(40, 8))
        rows.append(studied(outcome(row, 0.7, 0.7) for row in e).row(over=over))
    for name in ("bias", "std", "rmse", "coverage"):
        values, errors = np.array([(getattr(r, name), getattr(r, f"{name}_u")) for r in rows]).T
        ratio = np.sqrt(np.mean(errors**2)) / values.std(ddof=1)
        assert ratio == pytest.approx(1, abs=3.5 / np.sqrt(2 * repeats)), name
    sigma = np.hypot(0.95, 0.3 / (8**0.5 if over == "band" else 1))
    hit = np.diff(norm.cdf([-1.372, 1.372], 0.5, sigma))[0]
    assert np.mean([r.coverage for r in rows]) == pytest.approx(hit, abs=4 * 0.07 / repeats**0.5)


def test_full_coverage_is_not_certain():
    assert studied([outcome([0.1]), outcome([0.2])]).row().coverage_u > 0.1


def test_windows_without_a_value_are_counted_and_left_out():
    study = studied([outcome([1, np.nan]), outcome([3, 5]), outcome([np.nan, np.inf])])
    assert (study.row().bias, study.row().trials, study.row().nan_windows) == (2.5, 2, 3)
    assert study.row(over="window").bias == 3
    assert [row.nan_windows for row in study.rows(over="frequency")] == [1, 2]


def test_other_frequencies_give_their_nearest_window():
    study = studied([outcome([0, 0], f=[1, 9]), outcome([2, 60, 4], f=[2, 5, 8])])
    assert [row.bias for row in study.rows(over="frequency")] == [1, 2]
    assert study.row().bias == 11
    assert "frequencies differ" in study.warnings[0].text


def test_the_sums_do_not_grow_with_the_trials():
    def size(trials):
        words = ("".join(chr(97 + int(d)) for d in f"{n:04}") for n in range(trials))
        tally = tallied(
            TrialOutcome(outcome([1, 2]).errors, (as_notice(word),), word) for word in words
        )
        assert len(tally.failures) == MAX_KINDS + 1
        assert sum(count for *_, count in tally.failures.values()) == trials
        return len(pickle.dumps(tally))

    assert size(500) < size(50) + 20


def test_the_scatter_of_two_trials_is_not_certain():
    row = studied([outcome([0.1]), outcome([0.3])]).row()
    assert row.std_u == pytest.approx(row.std / 2)
