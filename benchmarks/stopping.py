"""Does `vrc measure --until` keep the coverage of the intervals? A study against the truth.

Each trial simulates a whole plan and estimates after each turn. The rule picks one of those
estimates. It is compared with runs of a fixed length that have the same mix of lengths.
"""

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np

import vrc
from vrc.compute import threads
from vrc.core.result import in_mean
from vrc.studies.stopping import (
    FEWEST_POSITIONS,
    LiveEfficiency,
    is_enough,
    live_estimator,
    readings,
)

from .pages import fill, table

TURNS, MIDDLE_TURN = 7, 5
PILOTS, FIRST_PILOT_SEED = 10, 10**6
NORMAL_95 = 1.96
SMALL = {"plan.angles": 12, "plan.positions": TURNS}
SWITCHED = {
    "auts": {"count": 2, "efficiency": 0.6, "reflection": "0.2@60"},
    "loads": {"open": 1, "short": -1, "match": 0},
    "plan.angles": 8,
}
CASES = {"two-antenna": SMALL, "differential": SMALL | SWITCHED}
"""Changes to the preset `quick`, by method."""


def _covered(result: vrc.Result, truth: Any) -> dict[str, float]:
    """The share of 95 % intervals that hold the truth, over the radiation efficiencies."""
    windows, bands = [], []
    for name, figure in readings(result).items():
        used = in_mean(result[name], result.trusted)
        error = (result[name] - truth.at(name, result.frequency))[used]
        windows.append(np.mean(abs(error) <= NORMAL_95 * result[f"{name}_u"][used]))
        bands.append(abs(error.mean()) <= NORMAL_95 * figure.band_u)
    return {"window": float(np.mean(windows)), "band": float(np.mean(bands))}


def study(method: str, trials: int) -> Iterator[list[str]]:
    """One row for a target on single windows, and one for a target on the band mean."""
    scenario = vrc.sim.Scenario.load("quick").replace(CASES[method])
    plan, turns = scenario.make_plan(), np.arange(FEWEST_POSITIONS, TURNS + 1)
    estimator = live_estimator(plan, method)
    # The target is the usual uncertainty at a middle turn, where chance decides most.
    pilots = [
        list(readings(estimator(campaign.select(positions=MIDDLE_TURN).blind())).values())
        for campaign in (vrc.simulate(scenario, seed=FIRST_PILOT_SEED + n) for n in range(PILOTS))
    ]
    _, band, window = np.median(np.max(pilots, axis=1), axis=0)
    rules = [
        LiveEfficiency(plan, estimator, u, over) for over, u in (("window", window), ("band", band))
    ]
    covered, enough = np.zeros((2, len(rules), trials, len(turns)))
    for trial in range(trials):
        whole = vrc.simulate(scenario, seed=trial)
        for index, count in enumerate(turns):
            campaign = whole.select(positions=int(count)).blind()
            result = estimator(campaign)
            shares = _covered(result, whole.truth)
            covered[:, trial, index] = [shares[rule.over] for rule in rules]
            enough[:, trial, index] = [is_enough(rule, campaign, result) for rule in rules]
    enough[..., -1] = True
    for rule, shares, stops in zip(rules, covered, enough.argmax(axis=-1), strict=True):
        stopped = shares[np.arange(trials), stops]
        fixed = shares @ (np.bincount(stops, minlength=len(turns)) / trials)
        yield [
            f"`{method}`",
            f"{rule.until:.4f} over a {rule.over}".replace("a band", "the band"),
            f"{turns[stops].mean():.1f} ({turns[stops].min()} to {turns[stops].max()})",
            *(_percent(x) for x in (stopped, fixed, shares[:, -1])),
            _percent(stopped - fixed, "+"),
        ]


def _percent(shares: Any, sign: str = "") -> str:
    error = shares.std(ddof=1) / np.sqrt(len(shares))
    return f"{100 * shares.mean():{sign}.1f} ± {100 * error:.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.stopping", description=__doc__)
    parser.add_argument(
        "--trials", type=int, default=500, help="for each method; 100 take a minute"
    )
    trials = parser.parse_args().trials
    head = ["Method", "Target", "Turns", "Stopped early, %", "Fixed length, %", "Whole plan, %"]
    with threads.limited(1):
        rows = [row for method in CASES for row in study(method, trials)]
    text = f"{table([*head, 'Stopped less fixed'], rows)}\n\nEach row has {trials} trials."
    print(text)
    fill("background/bench-evidence.md", "stopping", text)


if __name__ == "__main__":
    main()
