"""The kernels against their slow twins, and what holds for any resonances."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vrc.sim.engines.cavity.network import continuum, scattering
from vrc.sim.engines.cavity.poles import pole_sum

SEEDS = st.integers(0, 2**32)


def square(entries):
    """[entry, frequency] as [frequency, port, port]."""
    ports = int(np.sqrt(2 * len(entries)))
    i, j = np.tril_indices(ports)
    matrix = np.empty((entries.shape[1], ports, ports), complex)
    matrix[:, i, j] = matrix[:, j, i] = entries.T
    return matrix


def resonances(seed, count, ports, loss, points=50):
    """Modes 10 kHz apart on average near 2 GHz, and points `loss` spacings off the axis."""
    rng = np.random.default_rng(seed)
    modes = 2e9 + 1e4 * np.sort(rng.uniform(0, count, count))
    couplings = (rng.standard_normal((ports, count)) * np.sqrt(1e4 / np.pi)).astype(np.float32)
    along = np.linspace(0, count, points + 2)[1:-1]
    z = 2e9 + 1e4 * (along - 1j * loss * np.linspace(1, 2, points))
    return modes, couplings, z, continuum(z, 2e9, 2e9 + 1e4 * count)


@pytest.mark.parametrize("loss", [1, 12, 700])
@pytest.mark.parametrize(("count", "points"), [(1, 3), (33, 200), (129, 17), (20_000, 100)])
def test_the_fast_sum_is_the_direct_sum_within_its_stated_error(count, points, loss):
    modes, w, z, _ = resonances(1, count, 3, loss, points)
    i, j = np.tril_indices(3)
    residues, kernel = w[i] * w[j], 1 / (z - modes[:, None])
    scale = np.sqrt(residues**2 @ abs(kernel) ** 2)
    assert (abs(pole_sum(modes, w, z) - residues @ kernel) / scale).max() < 1e-5


def test_rounding_errors_do_not_add_up_over_terms_of_one_sign():
    modes, w, z, _ = resonances(1, 20_000, 1, 3000, 200)
    ratio = pole_sum(modes, w, z) / (w**2 @ (1 / (z - modes[:, None])))
    # Each value is rounded to about 6e-8. Weights in float32 made every value 1e-7 too small.
    assert abs(ratio.mean() - 1) < 3e-8 and abs(ratio - 1).max() < 3e-7


def test_the_fast_sum_needs_no_order_and_takes_equal_poles():
    modes, w, z, _ = resonances(2, 500, 1, 3)
    modes = np.r_[np.full(100, modes[250]), np.random.default_rng(0).permutation(modes[100:])]
    direct = w**2 @ (1 / (z - modes[:, None]))
    np.testing.assert_allclose(pole_sum(modes, w, z), direct, rtol=1e-4)


@given(SEEDS, st.integers(1, 400), st.integers(1, 5), st.floats(0.05, 50))
def test_the_matrix_follows_its_formula_and_is_reciprocal_and_passive(seed, count, ports, loss):
    modes, w, z, outside = resonances(seed, count, ports, loss)
    bracket = 1 + 1j / np.pi * (np.log(z - 2e9) - np.log(z - 2e9 - 1e4 * count))
    one = np.eye(ports)
    impedance = np.einsum("in,jn,fn->fij", w, w, -1j / (z[:, None] - modes))
    impedance += bracket[:, None, None] * one
    s = square(scattering(modes, w, z, outside))
    # The formula is given no symmetry, so agreement in both triangles is reciprocity.
    np.testing.assert_allclose(s, (impedance - one) @ np.linalg.inv(impedance + one), atol=1e-4)
    assert np.linalg.svd(s, compute_uv=False).max() < 1


@given(SEEDS, st.integers(1, 400), st.integers(1, 5))
def test_without_loss_the_matrix_is_unitary(seed, count, ports):
    s = square(scattering(*resonances(seed, count, ports, 0.0)))
    np.testing.assert_allclose(np.linalg.svd(s, compute_uv=False), 1, atol=1e-5)
