"""One trial: simulate, estimate blind, and compare. It runs the same in any process."""

import threading
import traceback
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from vrc.compute import threads
from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError, naming
from vrc.core.result import Result
from vrc.sim import Scenario, simulate

from .candidates import Estimator, accepts, is_ours
from .compare import Errors, compare, full_truth
from .setups import SETUPS, Setup


@dataclass(frozen=True)
class Outcome:
    """What one estimator made of one trial."""

    errors: dict[str, Errors] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    failure: str | None = None


@dataclass(frozen=True)
class Job:
    """One point of the grid: for each estimator, the scenario of each campaign that it takes."""

    estimators: list[Estimator]
    scenarios: list[tuple[Scenario, ...]]
    seed: int
    quantities: tuple[str, ...]

    @classmethod
    def of(
        cls, scenario: Scenario, estimators: list[Estimator], seed: int, quantities: tuple[str, ...]
    ) -> "Job":
        needs = []
        for estimator in estimators:
            with naming(estimator.label):
                needs.append(_setup(estimator).scenarios(scenario))
        return cls(estimators, needs, seed, quantities)

    @property
    def bytes(self) -> int:
        """The size of the sweeps that a trial holds."""
        distinct = {scenario for each in self.scenarios for scenario in each}
        return sum(8 * len(s.make_plan().states) * s.plan.points * s.ports**2 for s in distinct)

    def run(self, trial: int) -> list[Outcome]:
        drawn: dict[tuple[Scenario, int], tuple[Campaign, list[str]]] = {}
        outcomes = []
        for estimator, scenarios in zip(self.estimators, self.scenarios, strict=True):
            keys = [(s, len(scenarios) - 1 - n) for n, s in enumerate(scenarios)]
            with _ISOLATION.enter() as heard:
                try:
                    for key in keys:
                        if key not in drawn:
                            campaign = simulate(key[0], seed=trial_seed(self.seed, trial, key[1]))
                            drawn[key] = campaign, heard.copy()
                        heard += drawn[key][1]
                    outcome = self._judge(estimator, [drawn[key][0] for key in keys], scenarios[-1])
                except (Exception, SystemExit) as error:
                    outcome = Outcome(failure=_explain(error))
            said = tuple(dict.fromkeys([*heard, *outcome.warnings]))
            outcomes.append(replace(outcome, warnings=said))
        return outcomes

    def _judge(self, estimator: Estimator, campaigns: list[Campaign], last: Scenario) -> Outcome:
        first, truth = campaigns[0].truth, campaigns[-1].truth
        assert first is not None and truth is not None
        inputs = _setup(estimator).inputs(first, estimator.options)
        inputs = {name: value for name, value in inputs.items() if accepts(estimator, name)}
        blind = [campaign.blind() for campaign in campaigns]
        if not is_ours(estimator) and len(self.estimators) > 1:  # it may work in place
            blind = [replace(c, sweeps=c.s.copy(), frequency=c.frequency.copy()) for c in blind]
        answer = estimator.function(*blind, **{**inputs, **estimator.options})
        errors = compare(answer, full_truth(truth, last), self.quantities)
        return Outcome(errors, tuple(answer.warnings) if isinstance(answer, Result) else ())


def trial_seed(seed: int, trial: int, campaign: int = 0) -> int:
    """The seed that `vrc.simulate` gets in a trial, counted from 0.

    A reference or empty campaign is number 1. It has fading of its own, as in a laboratory.
    """
    sequence = np.random.SeedSequence(seed, spawn_key=(trial, campaign))
    return int(sequence.generate_state(1, np.uint64)[0]) >> 1


def _setup(estimator: Estimator) -> Setup:
    return SETUPS[estimator.setup] if estimator.setup else Setup()


def _explain(error: BaseException) -> str:
    if isinstance(error, VrcError):
        return str(error)
    frames = traceback.extract_tb(error.__traceback__)
    places = (f" ({Path(f.filename).name}:{f.lineno})" for f in frames if f.filename != __file__)
    return f"{type(error).__name__}: {error}{next(places, '')}"


class _Isolation:
    """One thread for numba and BLAS, and the warnings of each trial kept apart.

    BLAS and warnings are set for a whole process, and a Dask worker may run trials on several
    threads. So the first trial in sets them, and the last one out puts them back.
    """

    def __init__(self) -> None:
        self._lock, self._stack = threading.Lock(), ExitStack()
        self._heard: dict[int, list[str]] = {}

    @contextmanager
    def enter(self) -> Iterator[list[str]]:
        with self._lock:
            if not self._heard:
                self._stack.enter_context(_libraries().limit(limits=1))
                self._stack.enter_context(warnings.catch_warnings(action="always"))
                warnings.showwarning = self._hear
            heard = self._heard[threading.get_ident()] = []
        try:
            with threads.limited(1):
                yield heard
        finally:
            with self._lock:
                del self._heard[threading.get_ident()]
                if not self._heard:
                    self._stack.close()

    def _hear(self, message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if not issubclass(category, DeprecationWarning | ResourceWarning):
            self._heard.get(threading.get_ident(), []).append(str(message))


_libraries = cache(ThreadpoolController)
_ISOLATION = _Isolation()
