"""A study from start to end."""

import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from vrc.core.errors import VrcError, naming, suggest
from vrc.core.notices import warn
from vrc.core.types import Progress
from vrc.sim import Scenario, VirtualBench

from . import checkpoint as store
from .candidates import Several, gather
from .compare import full_truth
from .figures import Study, study_of
from .grid import Grid, describe, points
from .tally import Tally
from .trial import Job
from .workers import Runner, runner

MAX_TRIALS = 100_000_000
SAVE_EVERY = 2.0
"""Seconds between checkpoints, or longer where saving would take over a twentieth of the time."""


def study(
    scenario: str | Path | Scenario,
    estimators: Several = "two-antenna",
    *,
    trials: int = 100,
    grid: Grid | None = None,
    seed: int | None = None,
    quantities: str | Sequence[str] = (),
    workers: int | None = None,
    scheduler: Any = None,
    checkpoint: str | Path | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Study:
    """Simulate a scenario many times, and compare estimators with the truth on the same draws.

    Args:
        scenario: A preset's name, a TOML file or a `Scenario`.
        estimators: A method's name, a function of a campaign, "module:function" or an
            `Estimator`; or a list of these, or a mapping from labels to them.
        trials: How many at each point of the grid.
        grid: Settings to vary, as in `{"plan.angles": [18, 36], "engine": ["hill", "cavity"]}`.
            A tuple of keys changes together. A list of mappings gives the points one by one.
        seed: Replaces the scenario's. With a trial's number it fixes that trial's draws.
        quantities: Compare these alone. By default, all that have a truth.
        workers: Local processes; by default one for each core. With 1, trials run in this one.
        scheduler: A Dask `Client` or a scheduler's address, in place of local workers.
        checkpoint: A file that keeps the progress. If it holds this study, that goes on.
        force: Start afresh where the checkpoint holds anything else.
        progress: Called with the trials done and their total.
    """
    base, chosen, changes = Scenario.load(scenario), gather(estimators), points(grid)
    seed = whole("seed", base.seed if seed is None else seed, 0, 2**128)
    trials = whole("trials", trials, 2, MAX_TRIALS)
    wanted = (quantities,) if isinstance(quantities, str) else tuple(quantities)
    jobs = []
    for point in changes:
        with naming(f"At {describe(point)}") if point else nullcontext():
            jobs.append(Job.of(base.replace(point), chosen, seed, wanted))
    check_quantities(wanted, jobs)

    path, count = None if checkpoint is None else Path(checkpoint), len(chosen)
    mark = store.fingerprint(jobs) if path else ""
    flat = store.load(path, mark, force) if path else None
    flat = flat or [Tally() for _ in range(count * len(jobs))]
    tallies = [flat[n : n + count] for n in range(0, len(flat), count)]
    if (most := max(tally.done for tally in flat)) > trials:
        raise VrcError(f"{path} holds {most} trials already. Ask for at least as many.")

    done, total = sum(row[0].done for row in tallies), trials * len(jobs)
    due = 0.0
    with runner(workers, scheduler, total - done, max(job.bytes for job in jobs)) as run:
        try:
            for _ in add_trials(run, jobs, tallies, trials):
                done += 1
                if path and (now := time.monotonic()) >= due:
                    store.save(path, mark, flat)
                    due = now + max(SAVE_EVERY, 20 * (time.monotonic() - now))
                if progress:
                    progress(done, total)
        finally:
            # An interrupt may have left a trial half added. The last checkpoint then stands.
            whole_rows = all(not t.busy and t.done == r[0].done for r in tallies for t in r)
            if path and done and whole_rows:
                store.save(path, mark, flat)
    if given := {name for tally in flat for name in tally.sums}:
        for name in sorted(set(wanted) - given):
            warn("quantity-missing", f"No estimator gave {name}, so the study has no row for it.")
    return study_of(changes, [estimator.label for estimator in chosen], tallies, seed)


def check_quantities(quantities: Sequence[str], jobs: list[Job]) -> None:
    """Refuse a quantity that has a truth at no point of the grid, before any trial is spent."""
    known: dict[str, None] = {}
    for scenario in dict.fromkeys(each[-1] for job in jobs for each in job.scenarios):
        if known.keys() >= set(quantities):
            return
        with warnings.catch_warnings(action="ignore"):  # the trials give them, with their place
            truth = VirtualBench(scenario).prepare(scenario.make_plan()).truth
        assert truth is not None
        known |= dict.fromkeys(full_truth(truth, scenario))
    for name in sorted(set(quantities) - known.keys()):
        raise VrcError(f"The scenario has no quantity {name!r}. {suggest(name, known)}")


def add_trials(
    run: Runner, jobs: list[Job], tallies: list[list[Tally]], trials: int
) -> Iterator[None]:
    """Bring each job's tallies up to `trials`, pausing after each trial."""
    left = [range(row[0].done, trials) for row in tallies]
    tasks = ((job, trial) for job, some in zip(jobs, left, strict=True) for trial in some)
    rows = (row for row, some in zip(tallies, left, strict=True) for _ in some)
    for row, outcomes in zip(rows, run(tasks), strict=True):
        for tally, outcome in zip(row, outcomes, strict=True):
            tally.add(outcome)
        yield


def whole(name: str, value: Any, least: int, most: int) -> int:
    if not isinstance(value, int | np.integer) or not least <= value <= most:
        raise VrcError(f"{name} must be a whole number from {least} to {most:.3g}, not {value!r}.")
    return int(value)
