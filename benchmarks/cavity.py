"""The `cavity` engine's fast sum beside a direct one, and how a sweep's cost grows."""

from functools import partial

import numpy as np

from vrc.core.plan import State
from vrc.core.types import Array
from vrc.sim import Scenario
from vrc.sim.engines.cavity.engine import CavityEngine
from vrc.sim.engines.cavity.network import continuum, scattering
from vrc.sim.model import Model

from .harness import Row, timed

DENSITY, TAU = 1e-4, 600e-9
"""t_H and τ, near those of the ESYCOM chamber at 2.3 GHz."""


def problem(count: int, points: int) -> tuple[Array, Array, Array, Array]:
    """Resonances, two antennas' couplings, the points z, and the continuum outside."""
    rng, low, high = np.random.default_rng(0), 2e9, 2e9 + count / DENSITY
    modes = np.sort(np.linspace(low, high, count) + rng.normal(0, 0.5 / DENSITY, count))
    couplings = rng.standard_normal((2, count), np.float32) / np.float32(np.sqrt(np.pi * DENSITY))
    z = np.linspace(low, high, points + 2)[1:-1] - 1j / (4 * np.pi * TAU)
    return modes, couplings, z, continuum(z, low, high)


def direct(modes: Array, couplings: Array, z: Array, outside: Array) -> Array:
    """Every mode at every frequency: real arithmetic, in blocks that stay in the cache."""
    residues = (couplings[[0, 1, 1]] * couplings[[0, 0, 1]]).T.astype(float)
    sums, step = np.empty((len(z), 3), complex), max(1, 40_000 // len(modes))
    distance, inverse = np.empty((2, step, len(modes)))
    for first in range(0, len(z), step):
        block = z[first : first + step, None]
        d, q = distance[: len(block)], inverse[: len(block)]
        np.subtract(block.real, modes, out=d)
        np.multiply(d, d, out=q)
        q += block.imag**2
        np.divide(1, q, out=q)
        d *= q
        sums[first : first + step] = d @ residues - 1j * block.imag * (q @ residues)
    z11, z21, z22 = -1j * sums.T
    a, b = z11 + outside + 1, z22 + outside + 1
    factor = 2 / (a * b - z21**2)
    return np.array([1 - factor * b, factor * z21, 1 - factor * a])


def against_direct(count: int, points: int) -> Row:
    arrays = problem(count, points)
    scattering(*arrays)
    seconds, ours = timed(partial(scattering, *arrays), 1000)
    baseline, theirs = timed(partial(direct, *arrays), 10)
    error = float(abs(ours - theirs).max())
    if not error < 1e-5:
        raise AssertionError(f"The fast sum differs from the direct sum by {error:.1e}.")
    work = f"`cavity`, S from {count:,} modes at {points:,} frequencies"
    return Row(
        work,
        "Direct NumPy sum, in blocks that fit the cache",
        seconds,
        baseline,
        100,
        f"S equal within {error:.0e}",
    )


def sweep_cost(scale: int) -> tuple[float, str]:
    """Seconds for one whole sweep, stirring included, in a chamber `scale` times as large."""
    changes = {"chamber.volume": 19.06 * scale, "stirrer.shares": {}, "engine": "cavity"}
    scenario = Scenario.load("esycom").replace(changes)
    engine = CavityEngine(Model(scenario, np.linspace(2e9, 2.25e9, 1000 * scale)), 0)
    engine.bare([State()])
    size = f"{engine.spectrum.size:,} modes by {1000 * scale:,} frequencies"
    return timed(lambda: engine.bare([State(5.0)]), 10)[0], size


def run() -> list[Row]:
    (small, small_size), (large, large_size) = sweep_cost(1), sweep_cost(10)
    growth = Row(
        f"`cavity`, a stirred sweep of {large_size}",
        f"Ten sweeps of {small_size} (1 for modes plus points, 0.1 for their product)",
        large,
        10 * small,
        None,
        "the same code",
    )
    return [against_direct(20_000, 1000), growth]
