"""The search for a plan: a fitted model proposes designs, and simulation tests them."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import stdtrit

from vrc.core.notices import Notice
from vrc.core.types import Floats, Progress
from vrc.sim import Scenario

from .candidates import Estimator
from .designs import Design, DesignSpace
from .figures import study_of
from .rows import Figures
from .run import add_trials
from .tally import Tally, empty_tallies
from .trial import TrialJob
from .workers import Runner

ROUNDS = 8
"""How many proposals are simulated before the search stops."""

CONFIDENCE = 0.95
"""The confidence that the RMSE of a confirmed plan is below the target."""

MAX_MISSING = 0.01
"""A plan cannot reach its target if a larger share of its windows has no value."""

MAX_MISSING_IN_FIT = 0.2
"""A design with a larger share of such windows is left out of the fitted model."""

TIME_RATIO = 0.9
"""Once a plan is confirmed, only plans that take less than this share of its time are tried."""


@dataclass(frozen=True)
class TriedDesign:
    """A design, and what its trials gave with the best of the windows."""

    design: Design
    estimator: Estimator
    figures: Figures
    missing: float
    """The share of windows that gave no value."""
    messages: tuple[Notice, ...]

    def bound(self, errors: float = 0.0) -> float:
        """The RMSE plus this many Monte-Carlo errors, or infinity if windows have no value."""
        bound = self.figures.rmse + errors * self.figures.rmse_u
        return bound if self.missing <= MAX_MISSING and math.isfinite(bound) else math.inf


@dataclass
class PlanSearch:
    """The state of one search. `estimators` holds one method, once for each window to try."""

    run: Runner
    scenario: Scenario
    estimators: list[Estimator]
    quantity: str
    over: str
    seed: int
    progress: Progress | None
    tried: list[TriedDesign] = field(default_factory=list)
    done: int = 0

    def find(
        self, space: DesignSpace, seconds: Floats, goal: float, trials: int
    ) -> tuple[TriedDesign, bool]:
        """Simulate a few designs, then those that the model proposes, until one is confirmed."""
        few, margin = max(4, trials // 4), float(stdtrit(trials - 1, CONFIDENCE))
        self.simulate(space.survey(), few)
        # The margin that a confirmation needs, from the survey's own Monte-Carlo errors.
        errors = [t.figures.rmse_u / t.bound() for t in self.tried if 0 < t.bound() < math.inf]
        aim = goal / (1 + (margin + 0.5) * float(np.median(errors or [0.1])) / 2)
        untried, confirmed = np.ones(len(seconds), bool), None
        largest = space[seconds.argmax()]
        for number in range(ROUNDS):
            for each in self.tried:
                if each.bound(-2) > goal:
                    untried &= ~space.no_larger(each.design)
            promising = untried & (self.predict(space) <= aim)
            if confirmed and not promising.any():
                break
            if promising.any() and (confirmed or number < ROUNDS - 1):
                row = np.where(promising, seconds, np.inf).argmin()
            else:
                row = seconds.argmax()
            design = space[row]
            untried &= ~space.no_larger(design)
            first = self.simulate([design], few)
            if first.bound(-1) <= goal:
                # New seeds are needed: this plan was chosen because its trials were good.
                second = self.simulate([design], trials, [first.estimator])
                if second.bound(margin) <= goal:
                    confirmed = second
                    untried = seconds < TIME_RATIO * seconds[row]
                    continue
            if design == largest:
                break
        last = {each.design: each for each in self.tried}.values()
        best = min(last, key=lambda each: (each.bound(2), each.missing))
        # The best of many results is partly chance, so it is simulated again.
        if not confirmed and best is not self.tried[-1]:
            best = self.simulate([best.design], few, [best.estimator])
        return confirmed or best, confirmed is not None

    def predict(self, space: DesignSpace) -> Floats:
        good = [each for each in self.tried if each.missing < MAX_MISSING_IN_FIT]
        if not good:
            return np.full(len(space.table), np.inf)
        rmse, rmse_u = np.array([(each.figures.rmse, each.figures.rmse_u) for each in good]).T
        return space.predict([each.design for each in good], rmse, np.nan_to_num(rmse_u))

    def simulate(
        self, designs: list[Design], trials: int, estimators: list[Estimator] | None = None
    ) -> TriedDesign:
        """Try designs, each with its best window, with new seeds. Return the last."""
        estimators, seed = estimators or self.estimators, 1000 * self.seed + len(self.tried)
        jobs = [
            TrialJob.of(d.apply(self.scenario), estimators, seed, (self.quantity,)) for d in designs
        ]
        tallies = empty_tallies(jobs)
        total = self.done + trials * len(jobs)
        for _ in add_trials(self.run, jobs, tallies, trials):
            self.done += 1
            if self.progress:
                self.progress(self.done, total)
        for design, row in zip(designs, tallies, strict=True):
            each = [self._read(design, *pair, seed) for pair in zip(estimators, row, strict=True)]
            self.tried.append(min(each, key=TriedDesign.bound))
        return self.tried[-1]

    def _read(self, design: Design, estimator: Estimator, tally: Tally, seed: int) -> TriedDesign:
        study = study_of([{}], [estimator.label], [[tally]], seed)
        figures, windows = study.row(over=self.over), len(study.rows(over="frequency"))
        missing = (figures.failed + figures.nan_windows / windows) / study.trials
        usual = [m for m in study.warnings if m.count > study.trials / 2]
        messages = tuple(message.text for message in (*study.failures, *usual))
        figures = replace(figures, quantity=self.quantity)
        return TriedDesign(design, estimator, figures, missing, messages)
