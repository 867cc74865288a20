"""What each error alone does to each method, beside what the budget says of it.

Each trial is simulated with that error and with none, from the same seed. So the fading cancels.
"""

from typing import Any

import numpy as np

import vrc

from .cases import HILL, PLANS, Row, rms, trials

ERRORS = {
    "Directivity": ("calibration.directivity_db",),
    "Match": ("calibration.match_db",),
    "Tracking": ("calibration.reflection_tracking_db", "calibration.transmission_tracking_db"),
    "Cables": ("cables",),
    "Connectors": ("connectors",),
    "Drift of the analyser": ("drift.gain_db", "drift.phase_degrees_per_ghz"),
    "Temperature": ("drift.temperature_k",),
    "Stirrer, feed delay, trace noise": ("stirrer", "antennas", "analyser"),
    "Switch": ("switch",),
    "Loads": ("loads",),
}


def only(keys: tuple[str, ...]) -> dict[str, Any]:
    """These tables and keys of the room's laboratory."""
    return {
        table: {k: v for k, v in figures.items() if table in keys or f"{table}.{k}" in keys}
        for table, figures in vrc.Lab.load(HILL.lab).model_dump().items()
        if isinstance(figures, dict)
    }


def rows(count: int) -> list[Row]:
    found = []
    for plan in PLANS:
        for antenna in HILL.reflections:
            perfect = trials(plan, plan.scenario(HILL, antenna, None), count)
            for error, keys in ERRORS.items():
                each = perfect
                if plan.auts or not {"switch", "loads"} & set(keys):
                    each = trials(plan, plan.scenario(HILL, antenna, only(keys)), count)
                for method, real, exact in zip(plan.methods, each, perfect, strict=True):
                    change = 100 * ((1 + real[0]) / (1 + exact[0]) - 1)
                    known = np.isfinite(change)
                    found.append(
                        {
                            "method": plan.label(method),
                            "antenna": antenna,
                            "error": error,
                            "trials": int(known.sum()),
                            "rms_change_percent": rms(change[known]),
                            "in_budget_percent": 100 * rms((real[2] / (1 + real[0]))[known]),
                            "rms_error_of_perfect_lab_percent": 100 * rms(exact[0][known]),
                        }
                    )
    return found
