"""Do the intervals of the channels hold the truth, and is the worst channel biased?

It draws the picture of docs/background/channels.md, in about two minutes.
"""

import argparse
import warnings
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import vrc
from vrc.compute import threads
from vrc.core.result import COVERAGE_FACTOR
from vrc.core.truth import true_rows
from vrc.core.types import Floats
from vrc.estimators.profiles.prepared import Prepared
from vrc.estimators.worst_channel import worst_channel
from vrc.sim import Scenario

from .laboratory.cases import CAVITY, HILL, WAVES, rms
from .pages import DOCS

ANTENNA = {
    "efficiency": [[2.4e9, 0.68], [2.43e9, 0.76], [2.45e9, 0.77], [2.4835e9, 0.7]],
    "reflection": {"resonance": 2.44e9, "bandwidth": 3e8, "centre": 0.2},
}
BAND = {"plan.start": 2.4e9, "plan.stop": 2.4835e9, "plan.points": 201}
WIFI = HILL.scenario.replace({**BAND, "antennas.2": ANTENNA})
FIXED = {"plan.positions": 1, "plan.angles": 48}
MOVED = {"plan.positions": 6, "plan.angles": 18}
SWITCHED = {"auts": ANTENNA, "loads": {"open": 0.95, "match": 0.02}}
STOP_BAND = {
    "plan.stop": 2.6e9,
    "plan.points": 1001,
    "antennas.2.reflection": {"resonance": 2.4e9, "bandwidth": 2e8, "centre": 0.1},
}
WAVES_WIFI, CAVITY_WIFI = (
    room.scenario.replace({**BAND, "antennas.2": ANTENNA}) for room in (WAVES, CAVITY)
)
CASES: dict[str, tuple[Scenario, str, bool]] = {
    "two-antenna": (WIFI, "two-antenna", False),
    "two-antenna, late time": (WIFI.replace(FIXED), "two-antenna", True),
    "one-antenna": (WIFI, "one-antenna", False),
    "differential": (WIFI.replace(MOVED | SWITCHED), "differential", False),
    "differential, late time": (WIFI.replace(FIXED | SWITCHED), "differential", True),
    "plane-wave": (WAVES_WIFI.replace(MOVED), "two-antenna", False),
    "plane-wave, late time": (WAVES_WIFI.replace(FIXED), "two-antenna", True),
    "cavity": (CAVITY_WIFI.replace(MOVED), "two-antenna", False),
    "cavity, late time": (CAVITY_WIFI.replace(FIXED), "two-antenna", True),
    "400 MHz, |Γ| up to 0.9": (HILL.scenario.replace(STOP_BAND | MOVED), "two-antenna", False),
}


def trial(scenario: Scenario, method: str, late_time: bool, seed: int) -> list[Floats]:
    """Errors over their u of the total efficiency: of each channel, the worst, the band's mean."""
    campaign, name = vrc.simulate(scenario, seed=seed), "eta_tot_2"
    options: dict[str, Any] = {"late_time": late_time, "channel": 20e6}
    if method == "differential":
        gamma = campaign.frequency, campaign.truth["gamma_aut"]
        name, options["aut_reflection"] = "eta_tot_aut", gamma
    result = vrc.estimators.METHODS[method](Prepared.of(campaign, in_trial=True), **options)
    true = true_rows(campaign.truth, result, name)
    (worst, worst_u), (mean, mean_u) = worst_channel(result, name, true > 0), result.mean(name)
    each = (result[name] - true) / result[f"{name}_u"]
    return [
        each,
        np.array([(worst - true.min()) / worst_u]),
        np.array([(mean - true.mean()) / mean_u]),
    ]


def picking_bias(channels: int, slope: float, trials: int) -> Floats:
    """The bias of the lowest value and of `worst_channel`, if the truth rises by `slope` σ."""
    f, found = np.linspace(1, 2, channels), []
    for values in slope * (f - 1) + np.random.default_rng(0).standard_normal((trials, channels)):
        result = vrc.Result("noise", f, {"x": values}, {"x": 1.0}, {"x": channels**-0.5})
        found.append([values.min(), worst_channel(result, "x", f > 0)[0]])
    return np.mean(found, axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.channels", description=__doc__)
    parser.add_argument("--trials", type=int, default=200)
    trials = parser.parse_args().trials
    warnings.simplefilter("ignore", vrc.VrcWarning)
    figure = Figure((10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    coverage = []
    for label, case in CASES.items():
        with threads.limited(1):
            found = zip(*(trial(*case, seed) for seed in range(trials)), strict=True)
        errors = [np.concatenate(each) for each in found]
        coverage.append([100 * np.mean(abs(each) <= COVERAGE_FACTOR) for each in errors])
        figures = (f"{np.nanmean(each):+.2f} ({rms(each):.2f})" for each in errors)
        print(
            f"{label}: coverage {np.round(coverage[-1])}, mean (r.m.s.) error/u",
            *figures,
            flush=True,
        )
    kinds = {"Each channel": "o", "Worst channel": "v", "Band mean": "s"}
    left.axvspan(92, 98, color="0.92")
    for (label, marker), values in zip(kinds.items(), np.transpose(coverage), strict=True):
        left.plot(values, list(CASES), marker, label=label, fillstyle="none")
    left.set(xlabel="Coverage of the 95 % interval (%)", xlim=(84, 101))
    left.invert_yaxis()
    left.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    slopes = [0, 1, 2, 4, 6, 10]
    for channels, colour in ((4, "C0"), (40, "C1")):
        lowest, worst = np.transpose([picking_bias(channels, each, 2 * trials) for each in slopes])
        right.plot(slopes, worst, "o-", color=colour, label=f"Worst of {channels} channels")
        right.plot(slopes, lowest, "--", color=colour, label=f"Lowest of {channels} values")
        print(f"{channels} channels: bias {worst.round(2)}, of the lowest value {lowest.round(2)}")
    right.axhline(0, color="0.5", linewidth=0.8)
    right.set(xlabel="Rise of the truth over the band (σ)", ylabel="Bias (σ)")
    right.legend()
    figure.savefig(DOCS / "images" / "channels.png", dpi=90)


if __name__ == "__main__":
    main()
