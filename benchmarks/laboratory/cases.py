"""The rooms, antennas and plans, and one trial of a method in them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

import vrc
from vrc.core.campaign import Truth
from vrc.core.notices import collect
from vrc.core.record import u_of_instruments
from vrc.core.result import COVERAGE_FACTOR, budget_of, in_mean
from vrc.core.truth import true_rows
from vrc.estimators.profiles.prepared import Prepared
from vrc.sim import Scenario
from vrc.studies.setups import setup_for
from vrc.studies.trial import trial_seed

Row = dict[str, Any]


@dataclass(frozen=True)
class Room:
    """A room with its laboratory, and the Γ of a matched and of a mismatched antenna under test."""

    name: str
    scenario: Scenario
    lab: str
    efficiency: float
    reflections: dict[str, Any]
    loads: dict[str, Any]
    more: dict[str, Any] = field(default_factory=dict)


HILL = Room(
    "10 m³, hill, ordinary",
    Scenario.load("quick").replace({"plan.stop": "2.4GHz", "plan.points": 501}),
    "ordinary",
    0.75,
    {"matched": "0.1@-110", "mismatched": "0.7@-110"},
    {"open": 0.95, "short": -0.95, "match": 0.02, "stub": "0.95@90"},
)
"""The budget was developed in this room. The next also showed the pull of drift on Γ."""

WAVES = Room(
    "3 m³, plane-wave, low-cost",
    Scenario.from_dict(
        {
            "engine": "plane-wave",
            "seed": 1,
            "plan": {"start": 3.4e9, "stop": 3.8e9, "points": 601},
            "chamber": {"size": [1.7, 1.45, 1.25], "tau": 130e-9},
            "stirrer": {"independent_angles": 50, "unstirred_share": 0.08},
            "antennas": [{"efficiency": 0.85, "reflection": "0.25@160"}, {"efficiency": 1}],
        }
    ),
    "low-cost",
    0.5,
    {
        "matched": {"resonance": 3.6e9, "bandwidth": 2e9, "centre": 0.05},
        "mismatched": {"resonance": 3.5e9, "bandwidth": 8e8, "centre": 0.55},
    },
    {"open": 1, "short": -1, "match": 0.05, "stub": "1@-80"},
    {"cable": {"loss_db": 0.3, "delay": 0.5e-9}, "auts.loss": "series"},
)

CAVITY = Room(
    "4 m³, cavity, ordinary",
    Scenario.from_dict(
        {
            "engine": "cavity",
            "seed": 2,
            "plan": {"start": 1.7e9, "stop": 1.9e9, "points": 301},
            "chamber": {"size": [1.9, 1.6, 1.3], "tau": 140e-9},
            "stirrer": {"independent_angles": 40, "unstirred_share": 0.05},
            "antennas": [{"efficiency": 0.95, "reflection": "0.2@-60"}, {"efficiency": 1}],
        }
    ),
    "ordinary",
    0.85,
    {"matched": "0.05@0", "mismatched": "0.65@20"},
    {"open": 0.9, "short": -0.9, "match": 0.03},
)


@dataclass(frozen=True)
class Plan:
    """Methods that share their campaigns. `auts` is the number of unconnected antennas.

    A method that measures the loss which they add needs a smaller room, of this `volume`.
    """

    methods: tuple[str, ...]
    late_time: bool
    angles: int
    positions: int = 1
    auts: int = 0
    loads: tuple[str, ...] = ()
    volume: float | None = None

    def scenario(self, room: Room, antenna: str, lab: Any) -> Scenario:
        under_test = {"efficiency": room.efficiency, "reflection": room.reflections[antenna]}
        changes: dict[str, Any] = {"plan.angles": self.angles, "plan.positions": self.positions}
        if self.auts:
            changes["auts"] = {**under_test, "count": self.auts}
            changes |= {"loads": {k: room.loads[k] for k in self.loads}, "plan.loads": self.loads}
            changes |= room.more
        else:
            changes |= {f"antennas.2.{key}": value for key, value in under_test.items()}
        if self.volume:
            changes["chamber.volume"] = self.volume
        if "identical-antennas" in self.methods:
            changes["antennas"] = [under_test] * 2
        return room.scenario.replace({**changes, "lab": lab})

    @property
    def quantity(self) -> str:
        return f"eta_rad_{'aut' if self.auts else 2}"

    def label(self, method: str) -> str:
        return method + " --late-time" * self.late_time + ", no repeat" * (self.loads == THREE)


CABLED = ("two-antenna", "one-antenna", "three-antenna", "q-reference", "substitution")
THREE = ("open", "short", "match")
PLANS = (
    Plan(CABLED, True, 72),
    Plan(CABLED, False, 24, 6),
    Plan(("differential",), True, 72, auts=1, loads=(*THREE, "open")),
    Plan(("differential",), False, 24, 4, auts=1, loads=(*THREE, "open")),
    Plan(("multi-load",), False, 72, auts=1, loads=(*THREE, "stub", "open")),
    Plan(("differential",), True, 72, auts=1, loads=THREE),
    Plan(("contactless",), False, 72, auts=4, loads=("open", "match"), volume=2.5),
    Plan(("identical-antennas",), False, 24, 4, auts=8, loads=("match",), volume=1.5),
)


class Outcome(NamedTuple):
    """Of a band mean, as shares of the truth: its error, its u, and the instruments' part of u."""

    error: float
    u: float
    of_instruments: float


def results(plan: Plan, scenario: Scenario, number: int) -> Iterator[tuple[vrc.Result, Truth]]:
    """That of each method of the plan in one trial, with the truth."""
    made: dict[tuple[Scenario, ...], tuple[vrc.Campaign, Prepared]] = {}
    for method in plan.methods:
        setup, last = setup_for(method), None
        scenarios = setup.scenarios(scenario)
        keys = [scenarios[: n + 1] for n in range(len(scenarios))]
        with collect():
            for n, key in enumerate(keys):
                if key not in made:
                    seed = trial_seed(scenario.seed, number, len(keys) - 1 - n)
                    last = vrc.simulate(key[-1], seed=seed, after=last)
                    made[key] = last, Prepared.of(last, in_trial=True)
                last = made[key][0]
            known = setup.inputs(made[keys[0]][0].truth, {})
            result = vrc.estimators.METHODS[method](
                *(made[key][1] for key in keys), late_time=plan.late_time, **known
            )
        yield result, last.truth


def outcome(result: vrc.Result, truth: Truth, name: str) -> Outcome:
    rows = in_mean(result[name], result.trusted)
    if not rows.any():
        return Outcome(np.nan, np.nan, np.nan)
    (mean, u), true = result.mean(name), true_rows(truth, result, name)[rows].mean()
    return Outcome(mean / true - 1, u / true, u_of_instruments(budget_of(result, name)) / true)


def trials(plan: Plan, scenario: Scenario, count: int) -> np.ndarray:
    """The outcomes as [method, figure, trial]."""
    each = [[outcome(*x, plan.quantity) for x in results(plan, scenario, n)] for n in range(count)]
    return np.array(each).transpose(1, 2, 0)


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2))) if len(values) else np.nan


def figures(outcomes: np.ndarray) -> Row:
    """Of one method's outcomes [figure, trial], in per cent. Trials without a value are counted."""
    error, u, of_instruments = 100 * outcomes[:, np.isfinite(outcomes[:2]).all(axis=0)]
    count = len(error)
    return {
        "trials": outcomes.shape[1],
        "without_value": outcomes.shape[1] - count,
        "bias_percent": error.mean() if count else np.nan,
        "rms_error_percent": rms(error),
        "rms_u_percent": rms(u),
        "rms_u_of_instruments_percent": rms(of_instruments),
        "coverage_percent": 100 * np.mean(abs(error) <= COVERAGE_FACTOR * u) if count else np.nan,
    }
