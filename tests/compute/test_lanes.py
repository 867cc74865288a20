import runpy
import sys
import types

import numba
import numpy as np
import pytest
import scipy.fft

import vrc
from vrc.compute import jit, lanes, plain_lanes, vector_lanes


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


def test_this_numba_runs_the_fast_lanes():
    assert lanes.load is vector_lanes.load


def test_the_plain_lanes_compile_and_agree_with_the_fast_ones():
    fast = vector_lanes._use_each
    plain = numba.njit(types.FunctionType(fast.py_func.__code__, vars(plain_lanes)))
    x = np.random.default_rng(0).standard_normal(32, np.float32).view(np.complex64)
    x[9] = np.nan
    offsets, out = np.array([7, 0, 3, 3, 1, 9, 2, 5]), np.zeros((2, 2, 8), np.complex64)
    fast(x, offsets, out[0])
    plain(x, offsets, out[1])
    np.testing.assert_allclose(out[1], out[0], rtol=1e-5)


@pytest.mark.parametrize("fault", ["import", "compilation", "numbers"])
def test_the_plain_lanes_take_over_from_a_numba_that_has_changed(monkeypatch, fault):
    def untyped(*_):
        raise numba.TypingError("No implementation")

    if fault == "import":
        monkeypatch.setitem(sys.modules, "vrc.compute.vector_lanes", None)
    else:
        wrong = untyped if fault == "compilation" else lambda *_: None
        monkeypatch.setattr(vector_lanes, "_use_each", wrong)
    monkeypatch.setattr(jit, "_stamps", dict(jit._stamps))
    with pytest.warns(vrc.VrcWarning) as caught:
        again = runpy.run_path(lanes.__file__, {"__package__": "vrc.compute"}, "vrc.compute.again")
    assert again["load"] is plain_lanes.load and caught[0].message.code == "slow-kernels"
    # Otherwise numba would take the kernels of the other lanes from its cache.
    assert jit._stamps["vrc.compute.again"] != jit._stamps["vrc.compute.lanes"]
