"""The direct paths of a radar target, beside their integrals and formulas."""

import numpy as np
import pytest

from tests.sim.tools import IDEAL, C
from vrc import State
from vrc.sim.engines.plane_wave.patterns import Pattern
from vrc.sim.model import Model
from vrc.sim.scenario.geometry import Geometry
from vrc.sim.target import Target

F = np.linspace(2e9, 2.25e9, 5)
DISTANCE, DIRECTIVITY, ANGLE = 1.3, 10.0, np.radians(40)
TURNED = {"distance": DISTANCE, "directivity_dbi": 10, "first_angle": 10, "angle_step": 15}


def paths(changes):
    """What the target adds to each [entry, frequency] when it has turned to ANGLE."""
    model = Model(IDEAL.replace(changes), F)
    bare = np.zeros((1, len(model.entries), len(F)), complex)
    Target(model, model.scenario.target).add(bare, [State(aut_position=2)])
    return bare[0]


def test_a_turned_plate_returns_the_integral_of_physical_optics():
    width, height, k = 0.2, 0.07, 2 * np.pi * F / C
    across = (np.arange(1000) - 499.5) / 1000 * width
    phases = np.exp(-2j * np.outer(k, DISTANCE + across * np.sin(ANGLE)))
    area = width * height * np.cos(ANGLE) * phases.mean(axis=1)
    found = paths({"target": {**TURNED, "plate": [width, height], "port": 2}})
    assert found[2] == pytest.approx(DIRECTIVITY * area / (4 * np.pi * DISTANCE**2), rel=1e-4)
    assert not found[:2].any()


def test_a_turned_antenna_is_seen_by_friis_with_the_beam_of_the_plane_wave_engine():
    beam = Pattern(Geometry(pattern="beam", directivity_dbi=9))
    level = np.linalg.norm(beam.vector(np.array([np.cos(ANGLE), np.sin(ANGLE), 0]), np.eye(3)))
    friis = C / (4 * np.pi * DISTANCE * F) * np.exp(-2j * np.pi * F * DISTANCE / C)
    found = paths({"target": {**TURNED, "aut_directivity_dbi": 9}, "auts": {"efficiency": 1}})
    assert found[3] == pytest.approx(np.sqrt(DIRECTIVITY) * level * friis, rel=1e-3)
