"""The comparison of an estimator's answer with the truth."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vrc.core.campaign import Truth
from vrc.core.curves import sample
from vrc.core.errors import VrcError, suggest
from vrc.core.result import Result
from vrc.core.truth import true_rows
from vrc.core.types import Array, Bools, Floats
from vrc.physics import C0, heisenberg_time
from vrc.sim import Scenario

_BAND_MARGIN = 0.01
"""How far, as a fraction, an answer's frequencies may lie outside the campaign's band."""


@dataclass(frozen=True, eq=False)
class Errors:
    """One quantity in one trial: estimate minus truth, in each window, and the u claimed."""

    frequency: Floats
    error: Floats
    u: Floats
    truth: Floats
    band_u: float
    trusted: Bools | None = None
    """Which windows the estimator trusts, if it says."""


def full_truth(truth: Truth, scenario: Scenario) -> Truth:
    """The real-valued truth, with the quantities that follow from it."""
    f, tau = truth.frequency, truth["tau_s"]
    curves: dict[str, Array] = {}
    for name, curve in truth.items():
        split = name.startswith("gamma")
        curves |= {f"{name}_re": curve.real, f"{name}_im": curve.imag} if split else {name: curve}
    curves["q"] = 2 * np.pi * f * tau
    curves["coherence_bandwidth_hz"] = 1 / (2 * np.pi * tau)
    curves["tau_over_t_h"] = tau / heisenberg_time(f, scenario.volume)
    curves["absorption_m2"] = sample(scenario.chamber.absorbers, f, "chamber.absorbers").real
    if (truth["tau_scatter_s"] > 0).all():
        curves["scattering_m2"] = scenario.volume / (C0 * truth["tau_scatter_s"])
    return Truth(f, curves)


def under_test(truth: Truth) -> str:
    """The quantity that is meant if an estimator returns only a number."""
    return next(name for name in ("eta_rad_aut", "eta_rad_2", "eta_rad_1") if name in truth)


def compare(answer: Any, truth: Truth, quantities: Sequence[str]) -> dict[str, Errors]:
    """The errors of each quantity that has a truth, or of those among `quantities`."""
    if isinstance(answer, Result) and "target_angle_deg" in answer.values:
        return _by_angle(answer, truth, quantities)
    if isinstance(answer, Result):
        columns, band = answer.columns(), answer.band_uncertainties
    elif isinstance(answer, Mapping):
        columns, band = answer, {}
    else:
        columns, band = {quantities[0] if len(quantities) == 1 else under_test(truth): answer}, {}
    names = [name for name in columns if name in truth and name in (quantities or truth)]
    if not names:
        if usable := [name for name in columns if name in truth]:
            asked = " or ".join(quantities)
            raise VrcError(
                f"The estimator gave no {asked}. Choose a quantity among {', '.join(usable)}."
            )
        given = ", ".join(str(name) for name in columns if not str(name).endswith("_u"))
        raise VrcError(
            f"The estimator gave {given or 'nothing'}, and none of these has a true value. "
            f"{suggest(given, quantities or truth)}"
        )
    found = {name: _errors(name, columns, truth, band.get(name, np.nan)) for name in names}
    if isinstance(answer, Result):
        for name, errors in found.items():
            true = true_rows(truth, answer, name)
            found[name] = replace(
                errors, error=columns[name] - true, truth=true, trusted=answer.trusted
            )
    return found


def in_band(frequency: Floats, band: Floats) -> bool:
    """Whether an answer with these frequencies can come from a campaign with those of `band`."""
    low, high = band[[0, -1]] * [1 - _BAND_MARGIN, 1 + _BAND_MARGIN]
    return bool(((low < frequency) & (frequency < high)).all())


def _by_angle(answer: Result, truth: Truth, quantities: Sequence[str]) -> dict[str, Errors]:
    """Each angle of a target is a quantity of its own, such as `rcs_dbsm[15]`."""
    found: dict[str, Errors] = {}
    for angle in np.unique(answer["target_angle_deg"]):
        rows = answer["target_angle_deg"] == angle
        columns = {name: column[rows] for name, column in answer.columns().items()}
        for name in answer.values:
            if (key := f"{name}[{angle:g}]") in truth and key in (quantities or truth):
                u = columns.get(f"{name}_u", np.full(rows.sum(), np.nan))
                renamed = {**columns, key: columns[name], f"{key}_u": u}
                errors = _errors(key, renamed, truth, float(np.linalg.norm(u)) / len(u))
                found[key] = replace(errors, trusted=answer.trusted[rows])
    if not found:
        raise VrcError("No angle of the answer has a true value among the quantities asked for.")
    return found


def _errors(name: str, columns: Mapping[str, Any], truth: Truth, band_u: float) -> Errors:
    value, u = _real(name, columns[name]), _real(f"{name}_u", columns.get(f"{name}_u", np.nan))
    given = columns.get("frequency_hz", columns.get("frequency"))
    if value.ndim == 0 and (given is None or np.size(given) > 1):
        f, true = truth.frequency.mean(keepdims=True), truth[name].mean(keepdims=True)
    else:
        f = truth.frequency if given is None else np.atleast_1d(_real("frequency_hz", given))
        if not (f.size and in_band(f, truth.frequency) and (np.diff(f) > 0).all()):
            raise VrcError("frequency_hz must rise, in hertz, within the campaign's band.")
        true = truth.at(name, f)
    if np.atleast_1d(value).shape != f.shape or u.shape not in ((), f.shape):
        raise VrcError(
            f"{name} or its uncertainty does not have one value for each of {len(f)} frequencies. "
            'Return a mapping that gives them as "frequency_hz".'
        )
    u = np.broadcast_to(u, f.shape)
    single = len(f) == 1 and not np.isfinite(band_u)
    return Errors(f, value - true, u, true, float(u[0]) if single else band_u)


def _real(name: str, value: Any) -> Floats:
    array = np.asarray(value)
    if array.dtype.kind not in "fiu" or array.ndim > 1 or isinstance(value, tuple):
        kind = f"{array.dtype} {array.shape}" if array is value else type(value).__name__
        raise VrcError(
            f"{name} must be a real number or one per frequency, not {kind}. "
            "Return a Result, a mapping from quantities to values, or a number."
        )
    return array.astype(float)
