"""A first run, which compiles its kernels, beside a second, which finds them on disk."""

import os
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

from numba.core import event

import vrc

from .harness import Cost, apart, duration, timed, verdict

SMALL = {"plan.points": 101, "plan.angles": 4, "plan.positions": 1}


def _demo(folder: Path) -> None:
    from vrc.report.demo import run_demo

    run_demo(folder / "demo")


def _engine(name: str, folder: Path) -> None:
    vrc.simulate(vrc.sim.Scenario.load("quick").replace(SMALL), engine=name)


def _files(folder: Path) -> None:
    vrc.Campaign.from_arrays([1e9, 2e9], {"S11": [[0.1, 0.2j]] * 3}).export(folder / "sweeps")
    vrc.load(folder / "sweeps")


JOBS: dict[str, Callable[[Path], None]] = {
    "`vrc demo`": _demo,
    "A few `cavity` sweeps": partial(_engine, "cavity"),
    "A few `plane-wave` sweeps": partial(_engine, "plane-wave"),
    "Writing and reading Touchstone": _files,
}


def compiled(*jobs: Callable[[Path], None]) -> list[str]:
    """Do jobs, and name the functions that numba compiled for them."""
    with (
        tempfile.TemporaryDirectory() as folder,
        warnings.catch_warnings(action="ignore", category=vrc.VrcWarning),
        event.install_recorder("numba:compile") as recorder,
    ):
        for job in jobs:
            job(Path(folder))
    return [each.data["dispatcher"].__name__ for _, each in recorder.buffer if each.is_start]


def run() -> list[Cost]:
    """Times include starting Python and importing."""
    rows = []
    for work, job in JOBS.items():
        with tempfile.TemporaryDirectory() as cache:
            os.environ["NUMBA_CACHE_DIR"] = cache
            (first, cold), (second, warm) = (timed(partial(apart, compiled, job), 1) for _ in "12")
        figures = {
            "First run": duration(first),
            "Second run": duration(second),
            "Functions compiled": f"{len(cold)}, then {len(warm)}",
            "Target": verdict("none the second time", not warm),
        }
        rows.append(Cost(work, figures))
    return rows
