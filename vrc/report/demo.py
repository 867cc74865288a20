"""The demo, which needs no input: simulate, estimate, compare with the truth, and plot."""

from pathlib import Path
from typing import Any

from vrc import estimators, sim
from vrc.core.output import check_target, whole_folder
from vrc.core.types import Progress
from vrc.estimators.profiles.prepared import Prepared

from .plots import draw_curves, new_figure, save_figure

PICTURE = "efficiency.png"
CAMPAIGN = "campaign.h5"


def run_demo(
    folder: Path, force: bool = False, progress: Progress | None = None
) -> dict[str, list[Any]]:
    """Write the picture and the campaign into `folder`, and return the band means as a table."""
    for name in (PICTURE, CAMPAIGN) if folder.is_dir() else ():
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
            (mean, u), true = result.mean(name), float(truth.at(name, result.frequency).mean())
            rows.append((case, antenna.name, true, mean, u, 100 * (mean - true)))
    with whole_folder(folder, force=True) as draft:
        save_figure(figure, draft / PICTURE)
        campaign.save(draft / CAMPAIGN)
    names = ("case", "antenna", "truth", "eta_rad", "eta_rad_u", "error_points")
    return dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))
