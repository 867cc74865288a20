"""In which order to sweep the loads, and when the decay time beats the difference."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from itertools import product
from typing import Any
from unittest.mock import patch

import numpy as np

import vrc
from vrc.core.bench import acquire
from vrc.core.notices import collect
from vrc.estimators.profiles.prepared import Prepared
from vrc.sim import Scenario, VirtualBench
from vrc.sim.laboratory.history import History
from vrc.studies.trial import trial_seed

from .cases import HILL, THREE, Outcome, Plan, Row, figures, outcome

FOUR = (*THREE, "stub")
ORDERS = {
    "at each angle": (FOUR, False),
    "at each angle, first load again": ((*FOUR, FOUR[0]), False),
    "a turn for each load": (FOUR, True),
    "a turn for each load, first load again": ((*FOUR, FOUR[0]), True),
}
ROOMS: dict[str, dict[str, Any]] = {
    "τ = 200 ns, Γ given": {},
    "τ = 600 ns, Γ given": {"chamber": {"volume": 40, "tau": "600ns"}, "plan.points": 1201},
    "τ = 200 ns, |Γ| = 0.7 from the loads": {"auts.reflection": HILL.reflections["mismatched"]},
}
LABS = {
    "ordinary, steady drift": "ordinary",
    "ordinary": "ordinary",
    "low-cost": "low-cost",
}
METHODS = {"differential --late-time": ("differential", True), "multi-load": ("multi-load", False)}


def steady() -> AbstractContextManager[Any]:
    """Each drift is a straight line that changes by its figure in an hour, and not a walk."""

    def line(self: History, sweeps: int) -> np.ndarray:
        hours = (self._sweeps + np.arange(sweeps)) * self._scenario.analyser.sweep_interval / 3600
        self._sweeps += sweeps
        return np.outer(hours, np.full(self._walks.shape[1], 1 + 1j))

    return patch.object(History, "_walk", line)


def one_trial(scenario: Scenario, by_turns: bool, given: bool, number: int) -> list[Outcome]:
    plan = scenario.make_plan()
    if by_turns:
        count = len(scenario.plan.loads)
        plan = replace(plan, states=[s for n in range(count) for s in plan.states[n::count]])
    with collect():
        campaign = acquire(VirtualBench(scenario, trial_seed(0, number)), plan)
    prepared, found = Prepared.of(campaign, in_trial=True), []
    known = {"aut_reflection": (campaign.frequency, campaign.truth["gamma_aut"]) if given else None}
    for method, late_time in METHODS.values():
        try:
            result = vrc.estimators.METHODS[method](prepared, late_time=late_time, **known)
            found.append(outcome(result, campaign.truth, "eta_rad_aut"))
        except vrc.VrcError:  # `differential` refuses turns that did not repeat
            found.append(Outcome(np.nan, np.nan, np.nan))
    return found


def rows(trials: int) -> list[Row]:
    """The loads are taken as exact here, as their errors do not depend on the order."""
    found = []
    for room, lab, order in product(ROOMS, LABS, ORDERS):
        loads, by_turns = ORDERS[order]
        scenario = Plan((), True, 36, auts=1, loads=loads).scenario(HILL, "matched", LABS[lab])
        scenario = scenario.replace({**ROOMS[room], "lab.loads": {}})
        with steady() if "steady" in lab else nullcontext():
            each = np.array(
                [one_trial(scenario, by_turns, "given" in room, n) for n in range(trials)]
            )
        for method, outcomes in zip(METHODS, each.transpose(1, 2, 0), strict=True):
            case = {"room": room, "lab": lab, "order": order, "method": method}
            found.append(case | figures(outcomes))
    return found
