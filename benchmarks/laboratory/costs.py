"""What each error costs each method: the lines of its budget, with all errors on."""

from itertools import product

import numpy as np

from vrc.core.result import budget_of

from .cases import HILL, PLANS, Row, results, rms

ERRORS = {
    "Directivity": ("calibration: directivity",),
    "Match": ("calibration: match",),
    "Tracking": ("calibration: reflection", "calibration: transmission"),
    "Cables": ("cables",),
    "Connectors": ("connectors",),
    "Feed delay": ("antennas",),
    "Drift of the ports": ("drift: gain", "drift: phase"),
    "Drift between loads": ("drift: between",),
    "Switch": ("switch",),
    "Loads": ("loads",),
}
"""The beginnings of the labels in each column."""
OTHERS = "Fading, for comparison"


def rows(count: int) -> list[Row]:
    found = []
    for plan, antenna in product(PLANS, HILL.reflections):
        scenario, name = plan.scenario(HILL, antenna, HILL.lab), plan.quantity
        each = [[result for result, _ in results(plan, scenario, n)] for n in range(count)]
        for method, own in zip(plan.methods, zip(*each, strict=True), strict=True):
            for error in (*ERRORS, OTHERS):
                sizes = [
                    np.linalg.norm(
                        [u for s, u in budget_of(r, name).items() if _column(s.label) == error]
                    )
                    for r in own
                ]
                case = {"method": plan.label(method), "antenna": antenna, "error": error}
                found.append(case | {"u_percent": 100 * rms(np.array(sizes)) / HILL.efficiency})
    return found


def _column(label: str) -> str:
    return next((name for name, starts in ERRORS.items() if label.startswith(starts)), OTHERS)
