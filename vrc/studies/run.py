"""A study from start to end."""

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

from .candidates import EstimatorsLike, as_estimators
from .checkpoint import Checkpoint
from .figures import Study, study_of
from .grid import Grid, describe, points
from .machine import check_machine
from .setups import setup_for
from .tally import Tally, empty_tallies
from .trial import TrialJob
from .workers import Runner, runner

MAX_TRIALS = 100_000_000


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
    the engine that were simulated, and include no error that these leave out. If the computer
    fails, for example if it runs out of memory, the study stops with a `VrcError`.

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
            A file of another release of vrc gives its figures, but takes no more trials.
        force: Start again if the study cannot resume from the checkpoint file.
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
            jobs.append(TrialJob.of(base.replace(point), chosen, seed, wanted))

    store = None if checkpoint is None else Checkpoint(Path(checkpoint), base, changes, jobs)
    tallies, resumable = store.load(trials, force) if store else (empty_tallies(jobs), True)
    if resumable:
        _complete(jobs, tallies, trials, store, workers, scheduler, progress)
    if given := {name for row in tallies for tally in row for name in tally.sums}:
        for name in sorted(set(wanted) - given):
            text = f"No estimator gave {name}, so the study has no row for it."
            warn("quantity-missing", text, quantity=name)
    return study_of(changes, [estimator.label for estimator in chosen], tallies, seed)


def _complete(
    jobs: list[TrialJob],
    tallies: list[list[Tally]],
    trials: int,
    store: Checkpoint | None,
    workers: int | None,
    scheduler: Any,
    progress: Progress | None,
) -> None:
    """Run the trials that the tallies still lack, and keep the checkpoint up to date."""
    done, total = sum(row[0].done for row in tallies), trials * len(jobs)
    if done < total:
        for each in dict.fromkeys(s for job in jobs for group in job.scenarios for s in group):
            expect_trials(each, trials)  # the full-wave engine states its cost, or refuses
    with (
        store.keeping(tallies) if store else nullcontext(),
        runner(workers, scheduler, total - done, max(job.bytes for job in jobs)) as run,
    ):
        check_quantities(jobs[0].quantities, jobs)
        for _ in add_trials(run, jobs, tallies, trials):
            done += 1
            if store:
                store.save_if_due(tallies)
            if progress:
                progress(done, total)


def check_quantities(quantities: Sequence[str], jobs: list[TrialJob]) -> None:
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
    run: Runner, jobs: list[TrialJob], tallies: list[list[Tally]], trials: int
) -> Iterator[None]:
    """Bring each job's tallies up to `trials`, pausing after each trial."""
    left = [range(row[0].done, trials) for row in tallies]
    tasks = ((job, trial) for job, some in zip(jobs, left, strict=True) for trial in some)
    rows = (row for row, some in zip(tallies, left, strict=True) for _ in some)
    for row, outcomes in zip(rows, run(tasks), strict=True):
        for outcome in outcomes:  # before any is added, so that the tallies stay in step
            check_machine(outcome.failure or "")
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
