"""A study from start to end."""

import time
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from vrc.core.errors import VrcError, naming, suggest
from vrc.core.notices import collect, warn
from vrc.core.types import Progress
from vrc.sim import Scenario, VirtualBench
from vrc.sim.bench import expect_trials

from . import checkpoint as store
from .candidates import EstimatorsLike, as_estimators
from .figures import Study, study_of
from .grid import Grid, describe, points
from .setups import setup_for
from .tally import Tally
from .trial import Job
from .workers import Runner, runner

MAX_TRIALS = 100_000_000
SAVE_EVERY = 2.0
"""The least number of seconds between checkpoints."""
SAVE_SHARE = 0.05
"""The largest share of a study's time that is spent on checkpoints."""


def study(
    scenario: str | Path | Scenario,
    estimators: EstimatorsLike = "two-antenna",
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
    """Simulate a scenario many times, and compare estimators with the truth.

    Each trial simulates a campaign with a new seed. All estimators get that same campaign, without
    its truth. The figures do not depend on the number of workers. They hold for the scenario and
    the engine that were simulated, and include no error that these leave out.

    Args:
        scenario: A preset's name, a TOML file or a `Scenario`.
        estimators: A method's name, a function of a campaign, "module:function" or an
            `Estimator`; or a list of these, or a mapping from labels to them.
        trials: The number of trials at each point of the grid, from 2.
        grid: Settings to vary, as in `{"plan.angles": [18, 36], "engine": ["hill", "cavity"]}`.
            Keys in a tuple change together. A list of mappings gives the points one by one.
        seed: Replaces the scenario's seed. With a trial's number, it fixes that trial's campaign.
        quantities: Compare only these, such as "eta_rad_2". By default, all that have a truth.
        workers: The number of local processes. By default there is one for each available CPU, or
            as many as fit the memory. With 1, the trials run in the calling process.
        scheduler: A Dask `Client` or a scheduler's address, in place of local workers.
        checkpoint: A file that keeps the progress. If it holds this study, the study resumes.
        force: Start again if the checkpoint file holds anything else.
        progress: A function that is called with the number of trials done and their total.

    Returns:
        The bias, scatter, RMSE and coverage for each point of the grid, estimator and quantity,
        with the failures and warnings of the trials.

    Examples:
        >>> found = vrc.study("quick", "two-antenna", trials=2, workers=1)
        >>> row = found.row("eta_rad_2")
        >>> round(row.truth, 2), abs(row.bias) < 0.05
        (0.75, True)
    """
    base, chosen, changes = Scenario.load(scenario), as_estimators(estimators), points(grid)
    seed = whole_number("seed", base.seed if seed is None else seed, 0, 2**128)
    trials = whole_number("trials", trials, 2, MAX_TRIALS)
    wanted = (quantities,) if isinstance(quantities, str) else tuple(quantities)
    jobs = []
    for point in changes:
        with naming(f"At {describe(point)}") if point else nullcontext():
            jobs.append(Job.of(base.replace(point), chosen, seed, wanted))

    path, count = None if checkpoint is None else Path(checkpoint), len(chosen)
    digest = store.fingerprint(jobs) if path else ""
    flat = store.load(path, digest, force) if path else None
    flat = flat or [Tally() for _ in range(count * len(jobs))]
    tallies = [flat[n : n + count] for n in range(0, len(flat), count)]
    if (most := max(tally.done for tally in flat)) > trials:
        raise VrcError(f"{path} holds {most} trials already. Ask for `trials={most}` or more.")

    done, total = sum(row[0].done for row in tallies), trials * len(jobs)
    due = 0.0
    if done < total:
        for each in dict.fromkeys(s for job in jobs for group in job.scenarios for s in group):
            expect_trials(each, trials)  # the full-wave engine states its cost, or refuses
    with runner(workers, scheduler, total - done, max(job.bytes for job in jobs)) as run:
        check_quantities(wanted, jobs)
        try:
            for _ in add_trials(run, jobs, tallies, trials):
                done += 1
                if path and (now := time.monotonic()) >= due:
                    store.save(path, digest, flat)
                    due = now + max(SAVE_EVERY, (time.monotonic() - now) / SAVE_SHARE)
                if progress:
                    progress(done, total)
        finally:
            # An interrupt may have left a trial half added. Then the last checkpoint is kept.
            whole_rows = all(not t.busy and t.done == r[0].done for r in tallies for t in r)
            if path and done and whole_rows:
                store.save(path, digest, flat)
    if given := {name for tally in flat for name in tally.sums}:
        for name in sorted(set(wanted) - given):
            text = f"No estimator gave {name}, so the study has no row for it."
            warn("quantity-missing", text, quantity=name)
    return study_of(changes, [estimator.label for estimator in chosen], tallies, seed)


def check_quantities(quantities: Sequence[str], jobs: list[Job]) -> None:
    """Refuse a quantity that has a truth at no point of the grid, before any trial is run."""
    known: dict[str, None] = {}
    pairs = (pair for job in jobs for pair in zip(job.estimators, job.scenarios, strict=True))
    for estimator, (*_, scenario) in pairs:
        if known.keys() >= set(quantities):
            return
        with collect():  # the trials will report the same notices
            truth = VirtualBench(scenario).prepare(scenario.make_plan()).truth
        assert truth is not None
        known |= dict.fromkeys(setup_for(estimator.setup).truth(truth, scenario, estimator.options))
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


def whole_number(name: str, value: Any, least: int, most: int) -> int:
    """Check that an argument is a whole number in a range."""
    if not isinstance(value, int | np.integer) or not least <= value <= most:
        raise VrcError(
            f"`{name}=...` must be a whole number from {least} to {most:.3g}, not {value!r}."
        )
    return int(value)
