"""The demo, which needs no input: simulate, compare with the truth, and write a test report."""

from pathlib import Path
from typing import Any

from vrc import estimators, sim
from vrc.core.output import check_target, whole_folder
from vrc.core.truth import true_rows
from vrc.core.types import Progress
from vrc.estimators.profiles.prepared import Prepared
from vrc.jobs.job import Job, ReportHeading

from .page import USUAL_TITLE, write_report
from .plots import draw_curves, new_figure, save_figure

PICTURE = "efficiency.png"
CAMPAIGN = "campaign.h5"
MEASUREMENT, JOB, REPORT = "compact.h5", "job.toml", "report.html"

_HEADING = ReportHeading(
    title=USUAL_TITLE,
    number="DEMO-1",
    laboratory="Your laboratory\nIts address",
    customer="Your customer",
    item="Dual-band Wi-Fi antenna, on port 2",
    dates="The days of the measurement",
    operator="Your name",
    equipment="Compact chamber with two stirrers and a turntable\nNetwork analyser",
)


def run_demo(
    folder: Path, force: bool = False, progress: Progress | None = None
) -> dict[str, list[Any]]:
    """Write the demo's files into `folder`, and return the picture's band means as a table."""
    for name in (PICTURE, CAMPAIGN, MEASUREMENT, JOB, REPORT) if folder.is_dir() else ():
        check_target(folder / name, force)
    # The thesis's antenna-stirring experiment, on a coarser and narrower grid.
    scenario = sim.Scenario.load("esycom").replace(
        {"plan.start": "1.8GHz", "plan.stop": "2.8GHz", "plan.points": 6001, "plan.angles": 36}
    )
    campaign = sim.simulate(scenario, progress=progress)
    fixed, truth = Prepared.of(campaign.select(positions=1)), campaign.truth
    assert truth is not None
    results = {
        "Antennas fixed": estimators.two_antenna(fixed),
        f"Antennas moved {scenario.plan.positions} times": estimators.two_antenna(campaign),
        "Antennas fixed, late time": estimators.two_antenna(fixed, late_time=True),
    }
    figure, panels = new_figure(1, 3, sharey=True)
    figure.suptitle(
        "With fixed antennas, unstirred paths lower the result. Port 1: log-periodic; port 2: patch"
    )
    rows = []
    for axes, (case, result) in zip(panels, results.items(), strict=True):
        draw_curves(axes, result, ["eta_rad_1", "eta_rad_2"], truth)
        axes.set_title(case, pad=22, fontweight="bold")
        axes.label_outer()
        for port, antenna in enumerate(scenario.antennas, 1):
            name = f"eta_rad_{port}"
            (mean, u), true = result.mean(name), float(true_rows(truth, result, name).mean())
            rows.append((case, antenna.name, true, mean, u, 100 * (mean - true)))
    with whole_folder(folder, force=True) as draft:
        save_figure(figure, draft / PICTURE)
        campaign.save(draft / CAMPAIGN)
        _write_test_report(draft)
    names = ("case", "antenna", "truth", "eta_rad", "eta_rad_u", "error_points")
    return dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))


def _write_test_report(folder: Path) -> None:
    """The first tutorial's measurement, with a job that can be edited and run again."""
    sim.simulate("compact").save(folder / MEASUREMENT)
    tables = {
        "sources": MEASUREMENT,
        "bands": ["Wi-Fi 2.4 GHz=wifi-2.4", "Wi-Fi 5 GHz=wifi-5"],
        "options": {"volume_u": 0.02},
        "limits": {"min_db": -3},
    }
    run = Job.from_dict({**tables, "report": _HEADING}, folder=folder).run()
    run.job.save(folder / JOB)
    write_report(run, folder / REPORT)
