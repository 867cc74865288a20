"""The plane-wave engine beside a direct NumPy sum of the same waves."""

import numpy as np

from vrc.core.types import Complexes, Floats
from vrc.sim import Scenario
from vrc.sim.engines.plane_wave.engine import PlaneWaveEngine
from vrc.sim.engines.plane_wave.summation import phasor
from vrc.sim.engines.plane_wave.waves import Delays
from vrc.sim.model import Model

from .harness import Row, timed

WINDOW = {"plan.start": 2e9, "plan.stop": 2.1e9, "plan.points": 1001, "plan.positions": 1}
PATHS_AT_A_TIME = 128


def direct(engine: PlaneWaveEngine, angles: Floats) -> Complexes:
    """Paths × frequencies in single precision, then one matrix product for all the angles."""
    model, waves = engine.model, engine.waves
    out = np.zeros((len(model.entries), len(angles), len(model.frequency)), np.complex64)
    stirring = phasor(np.outer(angles / 360, waves.harmonic))
    time, span, stirred = waves.delays
    time, span, tau = (values.astype(np.float32) for values in (time, span, model.tau))
    for total, (i, j) in zip(out, model.entries, strict=True):
        delay, coefficient = engine.link(engine.antennas[i](0, 0), engine.antennas[j](0, 0), i == j)
        share = model.unstirred_share(i, j).astype(np.float32)
        # Blocks that stay in the cache are quicker than one large array.
        for first in range(0, len(time), PATHS_AT_A_TIME):
            n = slice(first, first + PATHS_AT_A_TIME)
            ways = coefficient[:, n, None] * phasor(delay[:, n, None] * -model.frequency)
            amplitude = Delays(time[n], span[n], stirred[n]).amplitudes(tau, share)
            total += stirring[:, n] @ (amplitude * ways.sum(axis=0))
    return np.asarray(out.swapaxes(0, 1) * np.sqrt(model.tau / model.heisenberg))


def run() -> list[Row]:
    scenario = Scenario.load("esycom").replace({"engine": "plane-wave", **WINDOW})
    plan = scenario.make_plan()
    model, angles = Model(scenario, plan.frequency), np.array([s.angle for s in plan.states])
    PlaneWaveEngine(model, 1).bare(plan.states[:1])
    # Both times include drawing the waves and placing the antennas.
    seconds, fast = timed(lambda: PlaneWaveEngine(model, 1).bare(plan.states))
    baseline_seconds, slow = timed(lambda: direct(PlaneWaveEngine(model, 1), angles))
    error = np.linalg.norm(fast - slow) / np.linalg.norm(slow)
    if not error < 1e-3:
        raise AssertionError(f"The plane-wave sums differ by {error:.1e} of the RMS value.")
    work = (
        f"`plane-wave`: one `esycom` turn, {len(angles)} angles × {plan.points:,} points × "
        f"{scenario.plane_wave.waves:,} waves"
    )
    agreement = f"The sweeps differ by {error:.1e} of their RMS value"
    return [Row(work, "Direct NumPy sum", seconds, baseline_seconds, 10, agreement)]
