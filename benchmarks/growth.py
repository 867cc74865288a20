"""Time and memory at ten times the sweeps and ten times the points of `esycom`."""

import tempfile
from pathlib import Path

from vrc.sim import Scenario

from .harness import Cost, apart, duration, verdict
from .memory import analyse, simulate

MOST_TIME = 12
MOST_MEMORY = 500
FLAT = 50
"""Megabytes, or three chunks: how many are held at once depends on the threads' timing."""


def measure(scenario: Scenario) -> dict[str, tuple[float, float]]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "campaign.h5")
        return {
            "Simulate": apart(simulate, scenario, path, 2),
            "Two-antenna": apart(analyse, "two-antenna", path, 2)[:2],
        }


def run() -> list[Cost]:
    scenario, rows = Scenario.load("esycom"), []
    usual = measure(scenario)
    for what, change in (
        ("sweeps", {"plan.positions": 10 * scenario.plan.positions}),
        ("points", {"plan.points": 10 * scenario.plan.points}),
    ):
        for step, (seconds, peak) in measure(scenario.replace(change)).items():
            usual_seconds, usual_peak = usual[step]
            ratio, flat = seconds / usual_seconds, peak < usual_peak + FLAT
            memory = verdict(f"within {FLAT} MB", flat) if what == "sweeps" else ""
            if (step, what) == ("Two-antenna", "points"):
                memory = verdict(f"under {MOST_MEMORY} MB", peak < MOST_MEMORY)
            figures = {
                "Time": f"{duration(usual_seconds)} to {duration(seconds)}",
                "Ratio": f"{ratio:.1f}",
                "Target": verdict(f"{MOST_TIME} at most", ratio <= MOST_TIME),
                "Peak memory": f"{usual_peak:.0f} to {peak:.0f} MB",
                "Its target": memory,
            }
            rows.append(Cost(f"{step}, ten times the {what}", figures))
    return rows
