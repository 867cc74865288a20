"""Section 2.3: what a wrong reference efficiency does."""

import numpy as np

from vrc.sim import Scenario, simulate

from .experiment import CampaignFigures, Changes, Experiment, Published
from .pointwise import Averages, smooth, transfer


def trial(changes: Changes, seed: int) -> CampaignFigures:
    campaign = simulate(Scenario.load("esycom").replace(changes), seed=seed)
    assert campaign.truth is not None
    f = campaign.frequency
    reference, patch = Averages.of(campaign).efficiencies(transfer(campaign))
    # (2.3) gives the ratio of the two efficiencies, which is the same as that of (2.9).
    patch, against = smooth(f, np.array([patch, 0.9 * patch / reference]), 20e6)
    figures = {
        "two-antenna": 100 * patch[-1],
        "reference": 100 * against[-1],
        "excess": 100 * (against[-1] / patch[-1] - 1),
    }
    curves = {"two-antenna": patch, "reference taken as 0.9": against}
    return CampaignFigures(figures, f, curves, campaign.truth["eta_rad_2"].mean())


_FLAT = (
    "The preset's patch keeps its band mean, 82 %, up to 3.2 GHz, outside the band in which it is "
    "matched. The real patch seems to lose more there. The ratio of the two rows does not depend "
    "on it."
)

EXPERIMENT = Experiment(
    "reference",
    "Reference antenna (§2.3)",
    "The `esycom` preset from 1.2 to 3.2 GHz, 10,001 points, one turn of 72 angles. Efficiencies "
    "are taken at each frequency and smoothed over 20 MHz; the figures are those at 3.2 GHz. "
    "A mean over such a narrow band scatters widely, so these rows are a weak test.",
    trial,
    {"plan.start": "1.2GHz", "plan.stop": "3.2GHz", "plan.points": 10001, "plan.positions": 1},
    24,
    (
        Published("two-antenna", "Patch, two-antenna (%)", "67.8", "algebra", cause=_FLAT),
        Published("reference", "Patch, reference taken as 0.9 (%)", "75.7", "algebra", cause=_FLAT),
        Published(
            "excess",
            "Excess of the second over the first (%)",
            "11.7",
            "algebra",
            "This is 0.9 over the log-periodic's own reading, to which its input efficiency was "
            "fitted.",
        ),
    ),
)
