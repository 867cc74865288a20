"""Peak memory on the largest preset, `esycom-contactless`, each step in a new process."""

import tempfile
import warnings
from functools import partial
from pathlib import Path

import vrc

from .harness import Cost, apart, duration, peak_megabytes, timed, verdict

LIMIT = 700


def simulate(scenario: vrc.sim.Scenario, path: Path, repeats: int = 1) -> tuple[float, float]:
    """Seconds and peak megabytes."""
    vrc.simulate("quick")
    times = []
    for _ in range(repeats):
        path.unlink(missing_ok=True)
        times.append(timed(partial(vrc.simulate, scenario, path), 1)[0])
    return min(times), peak_megabytes()


def analyse(method: str, path: Path, repeats: int = 1) -> tuple[float, float, str]:
    """Seconds, peak megabytes, and the last efficiency's band mean beside the truth."""
    warnings.simplefilter("ignore", vrc.VrcWarning)
    vrc.estimators.two_antenna(vrc.simulate("quick"))
    truth, estimate = vrc.load(path).truth, vrc.estimators.METHODS[method]
    name, given = "eta_rad_2", {}
    if "gamma_aut" in truth:  # a laboratory measures this with a cable beforehand
        name, given = "eta_rad_aut", {"aut_reflection": (truth.frequency, truth["gamma_aut"])}
    seconds, result = timed(lambda: estimate(vrc.load(path), **given), repeats)
    (mean, u), true = result.mean(name), truth.at(name, result.frequency).mean()
    return seconds, peak_megabytes(), f"η = {mean:.3f} ± {u:.3f}; truly {true:.3f}"


def run() -> list[Cost]:
    scenario = vrc.sim.Scenario.load("esycom-contactless")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "campaign.h5")
        made = apart(simulate, scenario, path)
        size = f"{len(vrc.load(path)):,} sweeps, {path.stat().st_size / 1e9:.1f} GB"
        steps = {"Simulate to a file": (*made, size)}
        for method in ("contactless", "differential"):
            steps[f"Analyse: {method}"] = apart(analyse, method, path)
    return [
        Cost(
            work,
            {
                "Time": duration(seconds),
                "Peak memory": f"{peak:.0f} MB",
                "Target": verdict(f"under {LIMIT} MB", peak < LIMIT),
                "Answer": answer,
            },
        )
        for work, (seconds, peak, answer) in steps.items()
    ]
