"""Image sources against Maxwell's equations, in a small empty box with lossy walls."""

import numpy as np
import pytest

import vrc
from vrc.core.notices import collect
from vrc.sim import Scenario

POSES = (
    {"place": [0.1, 0.11, 0.135]},
    {"place": [0.29, 0.21, 0.175]},
    {"place": [0.25, 0.095, 0.09], "polarisation": "horizontal"},
)
ROOM = {
    "plan": {"start": "2.1GHz", "stop": "2.9GHz", "points": 81, "angles": 1},
    "analyser": {"noise": False},
}
SIZE = [0.41, 0.33, 0.28]
PARALLEL, CROSSED, REFLECTIONS = ([1], [0]), ([2, 2], [0, 1]), ([0, 1, 2], [0, 1, 2])


@pytest.fixture(scope="module")
def responses():
    """The chamber's response [frequency, i, j] by full-wave, by images, and in a diffuse field."""
    wire = {"length": 0.05, "impedance": 75}
    solved = {
        "engine": "full-wave",
        "chamber": {"size": SIZE, "surface_resistance": 20},
        "full_wave": {"cell": 0.01, "duration": "30ns", "stirrers": []},
        "antennas": [{"wire": wire, "geometry": pose} for pose in POSES],
    }
    with collect():  # so small a box has few modes, and every engine says so
        campaign = vrc.simulate(Scenario.from_dict(ROOM | solved))
        truth = campaign.truth
        images = {
            "engine": "plane-wave",
            "chamber": {"size": SIZE, "tau": (campaign.frequency, truth["tau_s"])},
            "stirrer": {"cross_section": 1e-6},
            "plane_wave": {"unstirred": "images"},
            "antennas": [{"efficiency": 1, "geometry": {"pattern": "dipole", **p}} for p in POSES],
        }
        fast = Scenario.from_dict(ROOM | images)
        others = [vrc.simulate(s).s[0] for s in (fast, fast.replace({"plane_wave.clutter": 0}))]
    gamma, eta = (np.transpose([truth[f"{n}_{p}"] for p in "123"]) for n in ("gamma", "eta_tot"))
    bare = (campaign.s[0] - gamma[..., None] * np.eye(3)) / np.sqrt(eta[:, None] * eta[..., None])
    return bare, *others


@pytest.mark.parametrize("entries", [PARALLEL, CROSSED, REFLECTIONS])
def test_the_complex_responses_are_alike_and_have_the_same_sign(responses, entries):
    solved, images, diffuse = (s[:, *entries] / np.linalg.norm(s[:, *entries]) for s in responses)
    # The wires add a phase and a delay of their own, which the patterns do not have.
    assert abs(np.vdot(solved, images)) > 0.75 and np.vdot(solved, images).real > 0
    assert abs(np.vdot(solved, diffuse)) < 0.6


@pytest.mark.parametrize("entries", [PARALLEL, CROSSED, REFLECTIONS])
def test_the_power_agrees_for_each_polarisation(responses, entries):
    solved, images, _ = (np.mean(abs(s[:, *entries]) ** 2) for s in responses)
    # Parallel and crossed differ by a factor of 6 here.
    assert images == pytest.approx(solved, rel=0.3)


def test_the_early_delay_profiles_agree(responses):
    window = np.hanning(len(responses[0]))[:, None, None]
    solved, images, _ = (abs(np.fft.ifft(s * window, axis=0)[:12]) ** 2 for s in responses)
    for entries in (PARALLEL, CROSSED, REFLECTIONS):
        arrived = [np.cumsum(p[:, *entries].sum(axis=1)) for p in (solved, images)]
        np.testing.assert_allclose(*(each / each[-1] for each in arrived), atol=0.2)
