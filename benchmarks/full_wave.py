"""The `full-wave` engine beside openEMS on the same mesh: the responses, and the speed."""

import json
import math
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np

from vrc.compute import threads
from vrc.core.types import Floats
from vrc.sim import Scenario
from vrc.sim.engines.full_wave.engine import FullWaveEngine
from vrc.sim.engines.full_wave.mesh import COURANT, ETA0, pulse
from vrc.sim.engines.full_wave.solver import FieldGrid, Run, solve
from vrc.sim.model import Model

from .harness import Cost, Row, timed

STEPS = 2000
"""24 ns, in which a wave crosses the box 15 times."""

TOLERANCE = 0.02
PYTHONS = (sys.executable, "/usr/bin/python3")
EVERY_STEP, USUAL_SAMPLING = 1000, 4
"""openEMS's oversampling. Recording every step slows it down, so it is timed without that."""

ADDED = {
    "auts": {"wire": {"kind": "monopole"}, "geometry": {"place": [0.33, 0.3, 0.01]}},
    "full_wave.blocks": [
        {"corner": [0.4, 0.3, 0], "size": [0.075, 0.075, 0.1], "conductivity": 0.1}
    ],
}
"""A monopole and an absorber, so that the `box` preset holds everything that the engine builds."""


def problem() -> tuple[FullWaveEngine, Run]:
    """The first antenna's run, between lossless walls: openEMS has no resistive boundary."""
    scenario = Scenario.load("box").replace(ADDED)
    engine = FullWaveEngine(Model(scenario, scenario.make_plan().frequency), 0)
    run = engine.runs(30.0, engine.placement.wires((0, 0, 0)))[0]
    return engine, Run(replace(run.layout, wall=0.0), run.taps, 1.0 * (run.gains > 0), STEPS)


def describe(engine: FullWaveEngine, run: Run) -> str:
    """The mesh for full_wave_openems.py, in cells and SI units."""
    layout, cell, plan = run.layout, engine.mesh.cell, engine.model.scenario.plan
    metal, ohms = np.isinf(layout.losses), COURANT * ETA0 / 2 / layout.losses
    mesh = {
        "cell": cell,
        "shape": layout.shape,
        "time_step": engine.mesh.time_step,
        "steps": run.steps,
        "centre": (plan.start + plan.stop) / 2,
        "half_band": plan.stop - plan.start,
        "absorbers": [
            (box.low.tolist(), box.high.tolist(), block.conductivity)
            for box, block in zip(
                engine.room.boxes, engine.model.scenario.full_wave.blocks, strict=True
            )
        ],
        "metal": layout.edges[metal].tolist(),
        "resistors": list(zip(layout.edges[~metal].tolist(), ohms[~metal].tolist(), strict=True)),
        "taps": run.taps.tolist(),
        "driven": int(run.gains.argmax()),
    }
    return json.dumps(mesh)


def open_ems(python: str, folder: Path, count: int, sampling: int) -> float:
    """The seconds that openEMS gives for its time steps alone, on so many threads."""
    script = Path(__file__).with_name("full_wave_openems.py")
    command = [python, "-I", str(script), str(folder), str(count), str(sampling)]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    found = re.search(rf"Time for {STEPS} iterations with .* cells : ([\d.]+) sec", log)
    if not found:
        raise AssertionError(f"openEMS did not take {STEPS} steps:\n{log}")
    return float(found[1])


def differences(run: Run, folder: Path) -> Floats:
    """The r.m.s. difference at each port over the r.m.s. response. Nothing is scaled or fitted.

    The two programs have different pulses, so each one's response is convolved with the other's.
    """
    ours, source = FieldGrid(run).advance(STEPS), np.loadtxt(folder / "et")[:, 1]
    errors = []
    for tap, response in enumerate(ours.T):
        # Its first sample is from before the first step.
        theirs = np.loadtxt(folder / f"voltage{tap}", comments="%")[1:, 1]
        a = np.convolve(response, source)[: len(theirs)]
        b = np.convolve(theirs, pulse(np.arange(float(STEPS))))[: len(theirs)]
        errors.append(np.linalg.norm(a - b) / np.linalg.norm(b))
    return np.array(errors)


def has_open_ems(python: str) -> bool:
    command = [python, "-I", "-c", "import openEMS, CSXCAD"]
    return Path(python).is_file() and not subprocess.run(command, capture_output=True).returncode


def run() -> list[Row] | list[Cost]:
    python = next(filter(has_open_ems, PYTHONS), None)
    if python is None:
        reason = "Skipped: no Python here has openEMS. On Debian, install `python3-openems`."
        return [Cost("`full-wave` beside openEMS", {"Result": reason})]
    engine, job = problem()
    updates, rows = STEPS * math.prod(job.layout.shape), []
    with tempfile.TemporaryDirectory() as name:
        (Path(name) / "mesh.json").write_text(describe(engine, job), "utf-8")
        open_ems(python, Path(name), 1, EVERY_STEP)
        error = differences(job, Path(name)).max()
        if not error < TOLERANCE:
            raise AssertionError(f"A response differs from that of openEMS by {error:.1%} r.m.s.")
        for count in sorted({1, threads.count()}):
            # Our threads take one run each, and those of openEMS share one.
            with ThreadPoolExecutor(count) as pool:
                seconds = timed(lambda n=count: list(pool.map(solve, [job] * n)))[0] / count
            baseline = min(open_ems(python, Path(name), count, USUAL_SAMPLING) for _ in range(2))
            rows.append(
                Row(
                    f"`full-wave`, a run of {STEPS:,} steps in `box` on {count} thread"
                    f"{'s' * (count > 1)}: {updates / seconds / 1e6:,.0f} million cells a second",
                    f"openEMS, same mesh and threads: {updates / baseline / 1e6:,.0f} million",
                    seconds,
                    baseline,
                    4,
                    f"voltages at three ports equal within {error:.0e} r.m.s.",
                )
            )
    return rows
