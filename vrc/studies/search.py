"""The search for a plan: a model proposes, and simulation decides."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import stdtrit

from vrc.core.types import Floats, Progress
from vrc.sim import Scenario

from .candidates import Estimator
from .designs import Design, Space
from .figures import Figures, study_of
from .run import add_trials
from .tally import Tally
from .trial import Job
from .workers import Runner

ROUNDS = 8
"""How many proposals are simulated before the search settles for what it has."""

CONFIDENCE = 0.95
"""With which a confirmed plan's RMSE is below the target."""


@dataclass(frozen=True)
class Tried:
    """A design, and what its trials gave with the best of the windows."""

    design: Design
    estimator: Estimator
    figures: Figures
    missing: float
    """The share of windows that gave no value."""
    messages: tuple[str, ...]

    def bound(self, errors: float = 0.0) -> float:
        """The RMSE plus so many Monte-Carlo errors. A plan that leaves gaps reaches nothing."""
        bound = self.figures.rmse + errors * self.figures.rmse_u
        return bound if self.missing <= 0.01 and math.isfinite(bound) else math.inf


@dataclass
class Search:
    """`estimators` is one method, with each window that may serve."""

    run: Runner
    scenario: Scenario
    estimators: list[Estimator]
    quantity: str
    over: str
    seed: int
    progress: Progress | None
    tried: list[Tried] = field(default_factory=list)
    done: int = 0

    def find(self, space: Space, seconds: Floats, goal: float, trials: int) -> tuple[Tried, bool]:
        """Survey; then let the model propose, and simulation refit it, until a plan holds."""
        few, margin = max(4, trials // 4), float(stdtrit(trials - 1, CONFIDENCE))
        self.simulate(space.survey(), few)
        # The margin that a confirmation needs, from the survey's own Monte-Carlo errors.
        errors = [t.figures.rmse_u / t.bound() for t in self.tried if 0 < t.bound() < math.inf]
        aim = goal / (1 + (margin + 0.5) * float(np.median(errors or [0.1])) / 2)
        left, confirmed = np.ones(len(seconds), bool), None
        largest = space[seconds.argmax()]
        for number in range(ROUNDS):
            for each in self.tried:
                if each.bound(-2) > goal:
                    left &= ~space.no_larger(each.design)
            hopeful = left & (self.predict(space) <= aim)
            if confirmed and not hopeful.any():
                break
            if hopeful.any() and (confirmed or number < ROUNDS - 1):
                row = np.where(hopeful, seconds, np.inf).argmin()
            else:
                row = seconds.argmax()
            design = space[row]
            left &= ~space.no_larger(design)
            first = self.simulate([design], few)
            if first.bound(-1) <= goal:
                # Fresh draws, as those that chose this plan flatter it.
                second = self.simulate([design], trials, [first.estimator])
                if second.bound(margin) <= goal:
                    confirmed = second
                    left = seconds < 0.9 * seconds[row]
                    continue
            if design == largest:
                break
        last = {each.design: each for each in self.tried}.values()
        best = min(last, key=lambda each: (each.bound(2), each.missing))
        if not confirmed and best is not self.tried[-1]:  # the best of many is partly luck
            best = self.simulate([best.design], few, [best.estimator])
        return confirmed or best, confirmed is not None

    def predict(self, space: Space) -> Floats:
        good = [each for each in self.tried if math.isfinite(each.bound()) or each.missing < 0.2]
        if not good:
            return np.full(len(space.table), np.inf)
        rmse, rmse_u = np.array([(each.figures.rmse, each.figures.rmse_u) for each in good]).T
        return space.predict([each.design for each in good], rmse, np.nan_to_num(rmse_u))

    def simulate(
        self, designs: list[Design], trials: int, estimators: list[Estimator] | None = None
    ) -> Tried:
        """Try designs, each with its best window, on draws not used before. Give the last."""
        estimators, seed = estimators or self.estimators, 1000 * self.seed + len(self.tried)
        jobs = [Job.of(d.apply(self.scenario), estimators, seed, (self.quantity,)) for d in designs]
        tallies = [[Tally() for _ in estimators] for _ in jobs]
        total = self.done + trials * len(jobs)
        for _ in add_trials(self.run, jobs, tallies, trials):
            self.done += 1
            if self.progress:
                self.progress(self.done, total)
        for design, row in zip(designs, tallies, strict=True):
            each = [self._read(design, *pair, seed) for pair in zip(estimators, row, strict=True)]
            self.tried.append(min(each, key=Tried.bound))
        return self.tried[-1]

    def _read(self, design: Design, estimator: Estimator, tally: Tally, seed: int) -> Tried:
        study = study_of([{}], [estimator.label], [[tally]], seed)
        figures, windows = study.row(over=self.over), len(study.rows(over="frequency"))
        missing = (figures.failed + figures.nan_windows / windows) / study.trials
        usual = [m for m in study.warnings if m.count > study.trials / 2]
        messages = tuple(message.text for message in (*study.failures, *usual))
        figures = replace(figures, quantity=self.quantity)
        return Tried(design, estimator, figures, missing, messages)
