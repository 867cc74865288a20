"""The small replacements for SciPy, and the two forms of the streaming pass."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import fft, ndimage

from vrc.compute.lengths import next_fast_length, previous_fast_length
from vrc.estimators.profiles.averaging import running_mean
from vrc.estimators.profiles.compiled_sums import CompiledSums
from vrc.estimators.profiles.sums import PlainSums
from vrc.estimators.profiles.weights import local_mean
from vrc.estimators.profiles.windows import Windows
from vrc.estimators.uncertainty import summaries
from vrc.estimators.uncertainty.propagation import finite_median


def windows_of(points, length):
    return Windows(np.linspace(2e9, 3e9, points), length)


@pytest.mark.parametrize(("points", "length", "columns"), [(101, 15, [1, 2]), (64, 8, [3, 3])])
def test_the_kernels_give_the_plain_sums(points, length, columns):
    rng, windows = np.random.default_rng(0), windows_of(points, length)
    s = rng.standard_normal((7, points, 2, 4), np.float32).view(np.complex64)
    s[3, 40] = np.nan
    origin, phases = s[0, :, 0, 0].copy(), s[1:4, :7, 0, 0].copy()
    totals = []
    for kind in (PlainSums, CompiledSums):
        sums = kind(windows, columns, origin, 3)
        sums.add(s[:4], phases[:, :4].copy())
        sums.add(s[4:], phases[:, 4:].copy())
        totals.append(sums.totals())
    for plain, compiled in zip(*totals, strict=True):
        assert np.isfinite(plain).mean() > 0.7
        np.testing.assert_allclose(compiled, plain, rtol=1e-4, atol=1e-5)


@settings(derandomize=True, max_examples=30)
@given(st.integers(1, 12), st.sampled_from([("clip", "nearest"), ("wrap", "wrap")]))
def test_the_running_mean_is_scipys(size, edges):
    x = np.random.default_rng(size).normal(size=(2, 9))
    expected = ndimage.uniform_filter1d(x, size, mode=edges[1])
    np.testing.assert_allclose(running_mean(x, size, edges[0]), expected, atol=1e-12)


@settings(derandomize=True, max_examples=50)
@given(st.integers(1, 10**6))
def test_the_fast_lengths_are_scipys(n):
    assert previous_fast_length(n) == fft.prev_fast_len(n, real=True)
    assert next_fast_length(n) == fft.next_fast_len(n, real=True)


@pytest.mark.parametrize("values", [[3.0], [4, np.nan, 1], [5, 1, np.inf, 2], [8, 1, 2, 4]])
def test_the_median_skips_what_is_not_finite(values):
    values = np.array(values, float)
    assert finite_median(values) == np.median(values[np.isfinite(values)])


@pytest.mark.parametrize("width", [100e6, 330e6, 5e9])
def test_the_variance_of_smoothed_windows_is_that_of_the_full_matrices(width):
    windows = windows_of(401, 40)
    count, f = len(windows.starts), windows.frequency
    neighbours = np.eye(count, k=1) + np.eye(count, k=-1)
    to_windows = windows.combine(np.eye(count))
    covariance = to_windows @ (np.eye(count) + windows.overlap[1] * neighbours) @ to_windows.T
    near = abs(f - f[:, None]) <= 0.505 * width
    sigma = np.linspace(1, 2, len(f))
    mixing = near / near.sum(axis=1, keepdims=True) * sigma
    smoothed = windows.variance(local_mean(f, width, np.ones(len(f))).scaled(sigma))
    assert windows.variance() == pytest.approx(covariance.diagonal())
    assert smoothed == pytest.approx((mixing @ covariance @ mixing.T).diagonal())


def test_a_sub_band_without_a_value_spoils_only_the_windows_that_use_it():
    windows = windows_of(401, 40)
    subbands = np.ones(len(windows.starts))
    subbands[9] = np.nan
    assert np.isnan(windows.combine(subbands)).sum() == 3


def test_a_folded_profile_keeps_its_uncertainty(monkeypatch):
    windows = windows_of(8001, 1000)
    # All of the error lies beyond the length to which the profile is folded.
    terms = np.random.default_rng(0).normal(size=(15, 1000)) * (np.arange(1000) > 300)
    found = []
    for most in (summaries.MOST_BINS, 1000):
        monkeypatch.setattr(summaries, "MOST_BINS", most)
        quantity = summaries.from_subbands(windows, np.ones(15), terms)
        found.append(summaries.summarise(windows, quantity).mean_u)
    # 14 differences of 128 bins give a standard deviation to 2 %.
    assert found[0] == pytest.approx(found[1], rel=0.05)
