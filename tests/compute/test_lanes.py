import numpy as np
import pytest
import scipy.fft

from vrc.compute import lanes


@pytest.mark.parametrize("length", [2, 3, 4, 5, 8, 9, 25, 30, 120, 500, 512, 14400])
def test_the_fft_is_scipys_and_keeps_nan_in_its_lane(length):
    x = np.random.default_rng(length).standard_normal((length, 16)).view(complex)
    x[length // 2, 3] = np.nan
    z = lanes.zeros(length, lanes.LANES)
    z[:] = x
    radices, twiddles, rows = lanes.plan(length)
    lanes.fft(z, radices, twiddles)
    np.testing.assert_allclose(z[rows], scipy.fft.fft(x, axis=0), atol=3e-6 * length**0.5)


def test_a_length_without_radices_is_refused():
    with pytest.raises(ValueError, match="prime factor"):
        lanes.plan(70)
