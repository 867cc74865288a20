import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vrc.sim.engines.plane_wave.summation import Summation
from vrc.sim.engines.plane_wave.waves import Profile, Waves


@given(
    points=st.integers(1, 60),
    step=st.sampled_from([1.0, 3e4, 1e6, 7e7]),
    angles=st.sampled_from([1, 5, 131]),
    terms=st.integers(1, 3),
)
def test_the_fast_sum_equals_the_direct_sum(points, step, angles, terms):
    random = np.random.default_rng(points)
    f, degrees = 2.3e9 + step * np.arange(points), random.uniform(-720, 720, angles)
    delay = random.uniform(-1e-8, 3e-6, (2, 200))
    coefficient = np.exp(2j * np.pi * random.random((2, 200))).astype(np.complex64)
    harmonic = random.integers(-9, 9, 200)
    amplitude, weight = random.random((200, terms)), random.random((terms, points))

    waves = (coefficient[..., None] * np.exp(-2j * np.pi * delay[..., None] * f)).sum(axis=0)
    paths = waves * (amplitude @ weight)
    direct = np.exp(1j * np.outer(np.radians(degrees), harmonic)) @ paths
    fast = Summation(f, harmonic, amplitude, weight)(delay, coefficient, degrees)
    assert (abs(fast - direct) < 4e-3 * np.linalg.norm(paths, axis=0)).all()


@pytest.mark.parametrize(("ratio", "most_terms"), [(1, 1), (1.01, 2), (1.2, 4), (30, 16)])
def test_a_few_terms_give_the_amplitudes_at_every_frequency(ratio, most_terms):
    tau = 1e-7 * np.geomspace(1, ratio, 5000)
    share = 3e-8 / (3e-8 + tau)
    delays = Waves.draw(4096, tau.max(), (share * tau).max(), np.ones(1), seed=0).delays
    profile = Profile.of(np.linspace(1e9, 2e9, len(tau)), tau, share, heisenberg=tau)
    amplitude, weight = profile.amplitude_and_weight(delays)
    exact = delays.amplitudes(tau[::37], share[::37])
    assert len(weight) <= most_terms
    assert np.linalg.norm(amplitude @ weight[:, ::37] - exact, axis=0).max() < 3e-4
    assert (exact[~delays.stirred] ** 2).sum(axis=0) == pytest.approx(share[::37], rel=1e-3)
    assert (exact**2).sum(axis=0) == pytest.approx(1, rel=1e-3)
