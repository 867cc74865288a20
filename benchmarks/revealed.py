"""What the corrections for a bent cable, for drift and for close positions leave, and what they do
to a clean campaign. It fills the tables of docs/background/bench-errors.md in about five minutes.

A trial is simulated with an error and without it, from the same seed, so the fading cancels.
"""

import argparse
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import vrc
from vrc.compute import threads
from vrc.core.result import COVERAGE_FACTOR
from vrc.estimators.corrections import Correction
from vrc.estimators.profiles.prepared import Prepared
from vrc.sim import Scenario

from .laboratory.cases import CAVITY, HILL, WAVES, rms
from .pages import fill, table

MOVED = {"plan.angles": 18, "plan.positions": 6, "antennas.2.reflection": "0.75@-110"}
QUICK = HILL.scenario.replace(MOVED)
ONE_GHZ = QUICK.replace({"plan.start": 2e9, "plan.stop": 3e9, "plan.points": 2001})
NARROW = QUICK.replace({"plan.start": 2.4e9, "plan.stop": 2.4835e9, "plan.points": 201})
WIDE = ONE_GHZ.replace({"plan.stop": 12e9, "plan.points": 4001, "chamber.tau": 40e-9})
RESONANT = WAVES.scenario.replace(
    MOVED | {"antennas.2.reflection": WAVES.reflections["mismatched"]}
)
MODES = CAVITY.scenario.replace(MOVED)
IMAGES = RESONANT.replace({"plane_wave.unstirred": "images", "stirrer.unstirred_share": 0.15})
SWITCHED = HILL.scenario.replace(
    {
        "plan.positions": 2,
        "auts": {"efficiency": 0.6},
        "loads": {"open": 0.95, "match": 0.02},
        "plan.loads": ["open", "match", "open"],
    }
)
BEND = {"lab": {"cables": {"flex_degrees_per_ghz": 0.6}}}
STEPS = Correction.BENT_CABLE, Correction.TURN_DRIFT, Correction.CLOSE_POSITIONS


def analyse(method: str, campaign: vrc.Campaign, **options: Any) -> tuple[float, float, dict]:
    """The band mean of the antenna under test, its uncertainty without instruments, its steps."""
    given = {"q-reference": {"reference": 0.9}, "differential": {"aut_reflection": 0}}
    prepared = Prepared.of(replace(campaign, lab=None))
    result = vrc.estimators.METHODS[method](prepared, **given.get(method, {}), **options)
    name = "eta_rad_aut" if method == "differential" else "eta_rad_2"
    return *result.mean(name), dict(result.steps(name))


def bent(trials: int) -> str:
    three = {"antennas": [a.model_dump() for a in (*ONE_GHZ.antennas, ONE_GHZ.antennas[0])]}
    cases = [
        ("2 to 3 GHz", "two-antenna", ONE_GHZ, False),
        ("2 to 3 GHz", "two-antenna", ONE_GHZ, True),
        ("2 to 3 GHz", "one-antenna", ONE_GHZ, False),
        ("2 to 3 GHz", "q-reference", ONE_GHZ, False),
        ("2 to 3 GHz", "three-antenna", ONE_GHZ.replace(three | {"plan.move": [1, 2, 3]}), False),
        ("2 to 12 GHz", "two-antenna", WIDE, False),
        ("2400 to 2483.5 MHz", "two-antenna", NARROW, False),
        ("`plane-wave`, a resonant antenna, 400 MHz", "two-antenna", RESONANT, False),
        ("`cavity`, 200 MHz", "two-antenna", MODES, False),
        ("200 MHz", "differential", SWITCHED.replace(MOVED), False),
    ]
    rows = []
    for label, method, scenario, late in cases:
        changes = []
        for seed in range(trials):
            (clean, *_), (value, _, steps) = (
                analyse(method, vrc.simulate(each, seed=seed), late_time=late)
                for each in (scenario, scenario.replace(BEND))
            )
            changes.append([value / steps.get(STEPS[0], 1) / clean - 1, value / clean - 1])
        before, after = 100 * np.transpose(changes)
        figures = rms(before), rms(after), abs(after).max()
        rows.append((label, f"`{method}{' --late-time' * late}`", *(f"{x:.1f}" for x in figures)))
    return table(("Set-up", "Method", "Before, r.m.s.", "After, r.m.s.", "After, largest"), rows)


def _in_turns(scenario: Scenario, seed: int) -> vrc.Campaign:
    """Each load on a stirrer turn of its own."""
    plan, order = scenario.make_plan(), [("open", 0), ("match", 0), ("open", 1)]
    states = sorted(plan.states, key=lambda s: (s.placement, order.index((s.load, s.repeat))))
    return vrc.acquire(vrc.sim.VirtualBench(scenario, seed=seed), replace(plan, states=states))


def drifting(trials: int) -> str:
    errors = {
        "Steady, 2 dB and 300° an hour": {
            "analyser.drift_db_per_hour": 2,
            "analyser.drift_degrees_per_hour": 300,
        },
        "Phase, 4°/GHz": {"lab": {"drift": {"phase_degrees_per_ghz": 4}}},
        "Room, 3 K": {"lab": {"drift": {"temperature_k": 3}}},
        "Room, 0.3 K, a turn for each load": {"lab": {"drift": {"temperature_k": 0.3}}},
    }
    rows = []
    for label, error in errors.items():
        run = _in_turns if "turn" in label else lambda s, seed: vrc.simulate(s, seed=seed)
        changes = []
        for seed in range(trials):
            clean, drifted = (run(each, seed) for each in (SWITCHED, SWITCHED.replace(error)))
            once = [each.select(lambda state: not state.repeat) for each in (clean, drifted)]
            changes.append([[*_changes(*pair)] for pair in (once, (clean, drifted))])
        figures = np.sqrt(np.nanmean(np.square(changes), axis=0)).T.ravel()
        rows.append((label, *(f"{100 * x:.1f}" for x in figures)))
    head = "Drift", "No repeat", "Repeat", "No repeat, late time", "Repeat, late time"
    return table(head, rows)


def _changes(clean: vrc.Campaign, drifted: vrc.Campaign) -> Iterator[float]:
    for late in (False, True):
        a, b = (analyse("differential", each, late_time=late)[0] for each in (clean, drifted))
        yield b / a - 1


def close(trials: int) -> str:
    rows = []
    for step in (0.004, 0.008, 0.015, 0.03, 0.06):
        places = {
            "antennas.1.geometry": {"place": [0.5, 0.5, 0.5], "step": [step, 0, 0]},
            "antennas.2.geometry": {"place": [1.6, 1.2, 1.2], "step": [0, step, 0]},
        }
        scenario, found = QUICK.replace({"engine": "plane-wave", **places}), []
        for seed in range(3 * trials):
            value, u, steps = analyse("two-antenna", vrc.simulate(scenario, seed=seed))
            found.append([value / steps.get(STEPS[2], 1) - 0.75, value - 0.75, u])
        before, after, u = 100 * np.transpose(found) / 0.75
        covered = 100 * np.mean(abs(after) <= COVERAGE_FACTOR * u)
        rows.append(
            (f"{1e3 * step:g}", f"{before.mean():+.1f}", f"{after.mean():+.1f}", round(covered))
        )
    return table(("Step in mm", "Bias before", "Bias after", "Coverage"), rows)


def clean(trials: int) -> str:
    cases = {
        "`hill`": QUICK,
        "`hill`, 83.5 MHz, two positions": NARROW.replace({"plan.positions": 2}),
        "`hill`, Γ = 0": QUICK.replace({"antennas.2.reflection": 0}),
        "`plane-wave`": RESONANT,
        "`plane-wave` with image sources": IMAGES,
        "`cavity`": MODES,
        "`hill`, a repeated load": SWITCHED,
    }
    rows = []
    for label, scenario in cases.items():
        method, count = "differential" if scenario is SWITCHED else "two-antenna", 5 * trials
        each = (analyse(method, vrc.simulate(scenario, seed=seed))[2] for seed in range(count))
        names = *STEPS, Correction.LOAD_DRIFT
        factors = np.array([np.prod([steps.get(k, 1) for k in names]) for steps in each])
        rows.append((label, count, np.sum(factors != 1), f"{100 * abs(factors - 1).max():.2f}"))
    return table(("Engine", "Campaigns", "Changed", "Largest change"), rows)


def main() -> None:
    parts = {part.__name__: part for part in (bent, drifting, close, clean)}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.revealed", description=__doc__)
    parser.add_argument("--trials", type=int, default=10)
    parser.add_argument("--only", action="append", choices=parts)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", vrc.VrcWarning)
    for name in arguments.only or parts:
        with threads.limited(1):
            print(text := parts[name](arguments.trials), flush=True)
        fill("background/bench-errors.md", name, text)


if __name__ == "__main__":
    main()
