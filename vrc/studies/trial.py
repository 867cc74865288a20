"""One trial: simulate, estimate without the truth, and compare. It is the same in any process."""

import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from vrc.compute.libraries import one_thread
from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError, naming
from vrc.core.limits import sweep_bytes
from vrc.core.notices import Notice, as_notice, collect, emit, warn
from vrc.core.result import Result
from vrc.estimators.profiles.prepared import Prepared
from vrc.sim import Scenario, simulate
from vrc.sim.laboratory.earlier import remembers

from .candidates import Estimator, accepts, is_ours
from .compare import Errors, compare
from .machine import remedy_for
from .setups import setup_for


@dataclass(frozen=True)
class TrialOutcome:
    """The errors of one estimator in one trial, or the cause of its failure."""

    errors: dict[str, Errors] = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()
    failure: str | None = None


@dataclass(frozen=True)
class TrialJob:
    """One point of the grid: for each estimator, the scenario of each campaign that it takes."""

    estimators: list[Estimator]
    scenarios: list[tuple[Scenario, ...]]
    seed: int
    quantities: tuple[str, ...]

    @classmethod
    def of(
        cls, scenario: Scenario, estimators: list[Estimator], seed: int, quantities: tuple[str, ...]
    ) -> "TrialJob":
        needs = []
        for estimator in estimators:
            with naming(estimator.label):
                needs.append(setup_for(estimator.setup).scenarios(scenario))
        return cls(estimators, needs, seed, quantities)

    @property
    def bytes(self) -> int:
        """The size of the sweeps that a trial holds."""
        distinct = {scenario for each in self.scenarios for scenario in each}
        return sum(sweep_bytes(len(s.make_plan().states), s.plan.points, s.ports) for s in distinct)

    def run(self, trial: int) -> list[TrialOutcome]:
        """The outcome of each estimator. Estimators that need the same campaign share it."""
        simulated: dict[tuple[tuple[Scenario, ...], int], tuple[Campaign, list[Notice]]] = {}
        prepared: dict[Campaign, Prepared] = {}

        def in_turn(scenarios: tuple[Scenario, ...]) -> Iterator[Campaign]:
            """Each campaign, with the calibration and the clock of those before it."""
            made = None
            for n, scenario in enumerate(scenarios):
                number, follows = len(scenarios) - 1 - n, remembers(scenario)
                key = scenarios[0 if follows else n : n + 1], number
                if key not in simulated:
                    with collect() as notices:
                        seed = trial_seed(self.seed, trial, number)
                        made = simulate(scenario, seed=seed, after=made if follows else None)
                    # The cost of all trials is stated once, before they start.
                    simulated[key] = made, [n for n in notices if n.code != "full-wave-cost"]
                made, notices = simulated[key]
                for notice in notices:
                    emit(notice)
                yield made

        outcomes = []
        for estimator, scenarios in zip(self.estimators, self.scenarios, strict=True):
            with one_thread(), collect() as notices, _numpy_notices():
                try:
                    campaigns = list(in_turn(scenarios))
                    outcome = self._judge(estimator, campaigns, scenarios[-1], trial, prepared)
                except (Exception, SystemExit) as error:
                    outcome = TrialOutcome(failure=_explain(error))
            distinct = tuple(dict.fromkeys([*notices, *outcome.warnings]))
            outcomes.append(replace(outcome, warnings=distinct))
        return outcomes

    def _judge(
        self,
        estimator: Estimator,
        campaigns: list[Campaign],
        last: Scenario,
        trial: int,
        prepared: dict[Campaign, Prepared],
    ) -> TrialOutcome:
        first, truth = campaigns[0].truth, campaigns[-1].truth
        assert first is not None and truth is not None
        blind = [campaign.blind() for campaign in campaigns]
        if is_ours(estimator):
            blind = [prepared.setdefault(c, Prepared.of(c, in_trial=True)) for c in campaigns]
        elif len(self.estimators) > 1:  # a user's function may change the arrays
            blind = [replace(c, sweeps=c.s.copy(), frequency=c.frequency.copy()) for c in blind]
        setup = setup_for(estimator.setup)
        arguments, known = setup.arguments(blind, last, trial_seed(self.seed, trial))
        known |= setup.inputs(first, estimator.options)
        inputs = {name: value for name, value in known.items() if accepts(estimator, name)}
        answer = estimator.function(*arguments, **{**inputs, **estimator.options})
        errors = compare(answer, setup.truth(truth, last, estimator.options), self.quantities)
        return TrialOutcome(errors, _warnings_of(answer))


def trial_seed(seed: int, trial: int, campaign: int = 0) -> int:
    """The seed that `vrc.simulate` gets in a trial, counted from 0.

    The reference campaign, or that of the empty chamber, is number 1. Its fading is independent,
    as in a laboratory. With a `lab` or a drift, number 0 is simulated `after` it.
    """
    sequence = np.random.SeedSequence(seed, spawn_key=(trial, campaign))
    return int(sequence.generate_state(1, np.uint64)[0]) >> 1


def _explain(error: BaseException) -> str:
    # An estimator may raise its own error from the computer's.
    if (cause := error.__cause__) and remedy_for(text := f"{type(cause).__name__}: {cause}"):
        return text
    if isinstance(error, VrcError):
        return str(error)
    frames = traceback.extract_tb(error.__traceback__)
    places = (f" ({Path(f.filename).name}:{f.lineno})" for f in frames if f.filename != __file__)
    return f"{type(error).__name__}: {error}{next(places, '')}"


def _warnings_of(answer: Any) -> tuple[Notice, ...]:
    """The warnings of a `Result`, or those under the key "warnings" of a mapping."""
    if isinstance(answer, Result):
        return tuple(map(as_notice, answer.warnings))
    given = (answer.get("warnings") or ()) if isinstance(answer, Mapping) else ()
    return tuple(map(as_notice, [given] if isinstance(given, str) else given))


@contextmanager
def _numpy_notices() -> Iterator[None]:
    """Turn NumPy's warnings about arithmetic into notices, on this thread only.

    Other Python warnings are left to Python: to catch them, a study would have to take over the
    warnings of every thread in the user's process.
    """

    def report(cause: str, _: int) -> None:
        warn("floating-point", f"NumPy reported a floating-point error: {cause}.", cause=cause)

    modes: Any = {kind: "call" for kind, mode in np.geterr().items() if mode == "warn"}
    with np.errstate(call=np.geterrcall() or report, **modes):
        yield
