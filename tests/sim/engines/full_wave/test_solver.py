"""The kernel beside its obvious twin, and an empty box beside theory."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from vrc.physics import C0, box_modes
from vrc.sim.engines.full_wave import kernel, solver
from vrc.sim.engines.full_wave.mesh import COURANT, ETA0, KEEP_EVERY, kept_steps, pulse, spectrum
from vrc.sim.engines.full_wave.room import Rotor, plate_edges
from vrc.sim.engines.full_wave.solver import FieldGrid, Layout, Run, solve
from vrc.sim.scenario.structures import PlateStirrer


def yee(run, steps):
    """One whole component at a time, in double precision. The walls make the grid periodic."""
    loss = run.layout.loss().astype(float)
    field, record = np.zeros(loss.shape), []
    for source in pulse(np.arange(float(steps))):
        for own, other, shift in ((3, 0, -1), (0, 3, 1)):
            for a in range(3):
                b, c = (a + 1) % 3, (a + 2) % 3
                u, v, s = field[other + c], field[other + b], loss[own + a]
                curl = (u - np.roll(u, shift, b)) - (v - np.roll(v, shift, c))
                s = np.minimum(s, 1e30)
                field[own + a] = ((1 - s) * field[own + a] + COURANT * curl) / (1 + s)
        field[tuple(run.taps.T)] += run.gains * source
        record.append(field[tuple(run.taps.T)])
    return np.array(record)


def cluttered(shape, seed=0):
    rng = np.random.default_rng(seed)
    edges = np.column_stack([rng.integers(3, size=40), rng.integers(1, shape, size=(40, 3))])
    edges = rng.permutation(np.unique(edges, axis=0))
    block = np.array([[1, 1, 1, 3, 3, 3, 0.2]])
    layout = Layout(shape, 0.05, block, edges[:8], np.array([np.inf, 1.0] * 4))
    return Run(layout, edges[8:], rng.normal(size=len(edges) - 8), 80)


@settings(max_examples=8)
@given(st.tuples(st.integers(4, 24), st.integers(4, 9), st.integers(4, 41)), st.integers(1, 79))
def test_the_kernel_equals_the_obvious_scheme_however_the_steps_are_divided(shape, first):
    grid = FieldGrid(run := cluttered(shape))
    found = np.vstack([grid.advance(first), grid.advance(80 - first)])
    assert abs(found - yee(run, 80)).max() < 1e-5 < 0.1 < abs(found).max()


def test_the_kernel_equals_the_obvious_scheme_across_tiles():
    run = cluttered((4, 30, 400))
    assert kernel.TILE_BYTES < 24 * 400 * 30 / 2
    assert abs(FieldGrid(run).advance(70) - yee(run, 70)).max() < 1e-5


def test_the_kernel_runs_without_the_compiler(monkeypatch):
    for module, name in ((solver, "march"), (kernel, "_row")):
        function = getattr(module, name)
        monkeypatch.setattr(module, name, getattr(function, "py_func", function))
    run = cluttered((4, 4, 33))
    assert abs(FieldGrid(run).advance(45) - yee(run, 45)).max() < 1e-5


def test_the_edges_of_an_absorber_have_its_volume_and_its_centre():
    loss = Layout((6, 7, 8), blocks=np.array([[2, 2, 2, 4, 5, 6, 0.5]])).loss()
    for axis, inside in enumerate(np.where(np.isinf(loss[:3]), 0, loss[:3])):
        assert inside.sum() == 0.5 * 2 * 3 * 4
        assert ndimage.center_of_mass(inside) + np.eye(3)[axis] / 2 == pytest.approx([3, 3.5, 4])


@pytest.mark.parametrize(
    ("axis", "turns", "corner"), [("z", 1, [-2, 1, 3]), ("x", 1, [1, -3, 2]), ("y", -1, [-3, 2, 1])]
)
def test_a_stirrer_turns_right_handed_about_its_axis(axis, turns, corner):
    plate = [[1, 2, 3], [0, 0, 0], [0, 0, 1]]
    stirrer = PlateStirrer(axis=axis, turns=turns, centre=(5, 5, 5), plates=[plate])
    assert Rotor.of(stirrer, 1, "").at(90)[0, 0] - 5 == pytest.approx(corner)


def ringing(shape, ohms, steps):
    """Records of an empty box, from three sources and three probes that lie on no nodal plane."""
    taps = np.array([[axis, *node] for node in ((3, 2, 4), (13, 7, 11)) for axis in range(3)])
    return solve(Run(Layout(shape, ohms / ETA0), taps, np.repeat([1.0, 0], 3), steps))[:, 3:]


def test_an_empty_box_rings_at_the_resonances_of_theory_and_at_no_other():
    shape = 23, 13, 17
    record = ringing(shape, 0, 8000)
    cycles = np.linspace(0.005, 0.0355, 3000)
    level = np.linalg.norm(spectrum(record.T * np.blackman(len(record)), cycles), axis=0)
    peaks = cycles[(level == ndimage.maximum_filter(level, 5)) & (level > 5e-3 * level.max())]
    peaks = peaks[peaks < cycles[-1]]
    theory = np.unique(box_modes(shape, cycles[-1] / COURANT * C0)) / C0 * COURANT
    assert len(peaks) == len(theory) >= 6
    # The grid's dispersion lowers a resonance by up to (kΔ)²(1 − 0.572²)/24, which is 0.4 % here.
    assert (peaks / theory).min() > 0.996 and (peaks / theory).max() < 1.0005


@pytest.mark.parametrize("ohms", [0.5, 2])
def test_the_first_mode_decays_as_the_walls_resistance_says(ohms):
    a, b, d = shape = 23, 13, 17
    record = ringing(shape, ohms, 6000)[:, 1]
    k, time = np.pi * np.hypot(1 / a, 1 / d), kept_steps(len(record))
    early, late = (
        abs(record @ np.exp(-(((time - centre) / 450) ** 2) - 1j * k * COURANT * time))
        for centre in (1800, 4200)
    )
    # The Q of the TE101 mode, from the currents in the six walls.
    q = (k * a * d) ** 3 * b * ETA0 / (2 * np.pi**2 * ohms)
    q /= 2 * a**3 * b + 2 * b * d**3 + a**3 * d + a * d**3
    assert 2 * np.log(early / late) / 2400 == pytest.approx(k * COURANT / q, rel=0.01)


@given(st.tuples(*[st.floats(-0.4, 0.4)] * 2), st.integers(0, 2))
@settings(max_examples=6)
def test_no_field_leaks_through_a_tilted_plate(slopes, axis):
    corners = np.array([[0, 0], [12, 0], [12, 12], [0, 12]], float)
    plate = np.roll(np.column_stack([corners, 10 + (corners - 6) @ slopes]), axis + 1, axis=1)
    shape = tuple(np.roll([12, 12, 20], axis + 1).tolist())
    edges = plate_edges(plate[[[0, 1, 2], [0, 2, 3]]])
    edges = edges[(edges[:, 1:] < shape).all(axis=1)]
    nodes = np.roll([[5, 6, 2], [7, 4, 3], [6, 5, 17]], axis + 1, axis=1)
    taps = np.column_stack([[0, 1, 2], nodes])
    layout = Layout(shape, edges=edges, losses=np.full(len(edges), np.inf))
    level = abs(solve(Run(layout, taps, np.array([1.0, 0, 0]), 200))).max(axis=0)
    assert level[1] > 1e-4 and level[2] == 0


@pytest.mark.parametrize("cycles", [np.linspace(0.01, 0.05, 40), np.array([0.01, 0.02, 0.05])])
def test_the_spectrum_is_the_fourier_sum_on_any_grid(cycles):
    record = np.random.default_rng(0).normal(size=300)
    direct = np.exp(-2j * np.pi * KEEP_EVERY * np.outer(cycles, np.arange(300))) @ record
    assert np.allclose(spectrum(record, cycles), direct)
