"""Each kernel beside its slow, obvious twin."""

import numpy as np
import pytest
from scipy import fft, stats

from vrc.compute.lengths import next_fast_length
from vrc.sim import network, normals
from vrc.sim.engines import delays, hill


def draw(key, first, count):
    real, imag = np.empty((2, count), np.float32)
    normals.draw(np.uint64(key), first, real, imag)
    return real + 1j * imag


def complex_noise(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)).astype(np.complex64)


def test_draw_is_splitmix_and_box_muller():
    def slow(key, n):
        z = (key + n * 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        z ^= z >> 31
        return np.sqrt(-np.log(((z >> 33) + 0.5) / 2**31)) * np.exp(
            2j * np.pi * (z % 2**32) / 2**32
        )

    key = 2**64 - 12345
    assert abs(draw(key, 77, 3001) - [slow(key, n) for n in range(77, 3078)]).max() < 1e-5


def test_draws_are_gaussian_and_independent():
    z, other, limit = draw(1, 0, 10**6), draw(2, 0, 10**6), 4e-3
    assert stats.kstest(z.real[:100_000] * 2**0.5, "norm").pvalue > 1e-3
    assert abs(np.mean(abs(z) ** 2) - 1) < limit
    for partner in (z.conj(), np.roll(z, 1), np.roll(z, 14400), other):
        assert abs(np.mean(z * partner.conj())) < 1.5 * limit


@pytest.mark.parametrize(("ports", "auts"), [(1, 0), (2, 0), (1, 1), (2, 3), (4, 1)])
def test_connect_is_the_matrix_formula(ports, auts):
    rng, n, points = np.random.default_rng(0), ports + auts, 300
    s0 = 0.07 * complex_noise(rng, points, n, n)
    s0 += s0.transpose(0, 2, 1).copy()
    a, t, b = (0.4 * complex_noise(rng, rows, points) for rows in (ports, ports, n))
    closed = np.linalg.solve(np.eye(n) - s0 * b.T[:, None], s0)[:, :ports, :ports]
    expected = a.T[:, None] * np.eye(ports) + t.T[..., None] * closed * t.T[:, None]
    expected += 0.5 * draw(9, 0, points * ports**2).reshape(ports, ports, -1).transpose(2, 0, 1)
    bare = np.ascontiguousarray(s0[:, *np.tril_indices(n)].T).view(np.float32)
    tt = np.multiply(*(t[index] for index in np.tril_indices(ports)))
    out = np.empty(expected.shape, np.complex64)
    arrays = map(network.planar, (b, a, tt))
    no_trace = np.empty((0, 0), np.float32)
    network.connect(
        bare, *arrays, no_trace, np.float32(0.5), np.uint64(9), out.view(np.float32).ravel()
    )
    assert abs(out - expected).max() < 1e-5


def test_turn_is_a_matrix_product():
    rng, rows = np.random.default_rng(1), np.array([4, 0, 2, 6, 1])
    fields, weights = complex_noise(rng, 3, 11, 1100), rng.random((8, 16), np.float32)
    tiles = np.zeros((3, 2, 138, 8, 8), np.complex64)
    for entry, each in zip(fields, tiles, strict=True):
        hill._put_in_tiles(entry[:8].T.copy(), 8, each[0], 0)
        hill._put_in_tiles(entry[8:].T.copy(), 2, each[1], 0)
        hill._put_in_tiles(entry[10:].T.copy(), 1, each[1], 2)
    out = np.zeros((7, 3, 1100), np.complex64)
    hill._turn(tiles, weights, rows, out, 0)
    assert np.allclose(out[rows], np.einsum("sk,ekx->sex", weights[:5, :11], fields), atol=1e-5)
    assert not out[[3, 5]].any()


def test_the_length_of_a_transform_is_the_next_with_small_factors():
    for least in (*range(1, 300), 14_002, 2**31 - 1):
        assert next_fast_length(least) == fft.next_fast_len(least, real=True)


@pytest.mark.parametrize("step", [1e3, 2e5, 5e6])
def test_a_response_is_the_direct_sum_over_delays(step):
    points = 60
    tau, early, power = np.linspace([1e-7, 0.3, 1], [2e-7, 0.1, 3], points).T
    response = delays.Response.of(step, power, tau, early)
    amplitude = response.over_delay.T @ response.over_frequency
    n = np.arange(len(amplitude))[:, None]
    out = response.sample(5, 3, 2).T[:2]
    taps = draw(5, 3 * len(n), 2 * len(n)).reshape(2, -1)
    direct = taps @ (amplitude * np.exp(-2j * np.pi * n * np.arange(points) / response.period))
    assert abs(out - direct).max() < 1e-5
    assert np.allclose((amplitude**2).sum(axis=0), power, rtol=1e-5)

    # The power in each bin is the profile's integral over it, with later periods folded in.
    def before(t):
        t = np.maximum(t, 0) / (step * response.period)
        return (1 - np.exp(-t / tau) - early * (1 - np.exp(-t / (early * tau)))) / (1 - early)

    folds = [n + m * response.period for m in range(30)]
    exact = np.sqrt(power * sum(np.maximum(before(k + 0.5) - before(k - 0.5), 0) for k in folds))
    assert (abs(amplitude - exact) < 3e-3 * (exact + 0.01 * exact.max(axis=0))).all()
