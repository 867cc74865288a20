"""One call for a user's test suite."""

import math
from pathlib import Path
from typing import Any

from scipy.special import stdtrit

from vrc.core.errors import VrcError, suggest
from vrc.sim import Scenario

from .candidates import Several
from .figures import SCOPES, Figures, Study
from .grid import describe
from .run import study


def assert_unbiased(
    estimator: Several,
    scenario: str | Path | Scenario = "quick",
    *,
    tolerance: float,
    over: str = "band",
    **options: Any,
) -> Study:
    """Raise `AssertionError` unless each bias is shown to be within ±`tolerance`.

    The whole 95 % Monte-Carlo interval of the bias must lie inside, so a noisy estimator or too
    few trials cannot pass. Nor can a trial that fails, or a window with no value.

    Args:
        tolerance: In the quantity's own unit: 0.01 is one point of efficiency.
        over: "band" tests the mean over the band, and "frequency" each window.
        options: Those of `study`, such as `trials`, `quantities`, `grid` and `workers`.
    """
    __tracebackhide__ = True  # pytest then shows the caller's line
    if not 0 < tolerance < math.inf:
        raise VrcError(f"tolerance must be above 0, not {tolerance}.")
    if over not in SCOPES:
        raise VrcError(f"over: {over!r} is not known. {suggest(over, SCOPES)}")
    found = study(scenario, estimator, **options)
    faults = [f"Failed: {message}" for message in found.failures]
    asked, given = options.get("quantities", ()), {row.quantity for row in found.figures}
    asked = [asked] if isinstance(asked, str) else asked
    faults += [f"No estimator gave {name}." for name in asked if name not in given]
    for row in found.rows(over=over):
        if row.quantity and (fault := _fault(row, tolerance, found.trials)):
            hertz = "" if row.frequency_hz is None else f"{row.frequency_hz / 1e6:.0f} MHz"
            place = filter(None, [row.estimator, describe(row.point), row.quantity, hertz])
            faults.append(f"{', '.join(place)}: {fault}")
    if faults:
        raise AssertionError("\n".join(faults[:20]))
    return found


def _fault(row: Figures, tolerance: float, trials: int) -> str | None:
    if row.nan_windows or row.trials + row.failed < trials:
        return f"no value in {row.nan_windows or trials - row.trials} windows of {trials} trials."
    margin, room = stdtrit(row.trials - 1, 0.975) * row.bias_u, tolerance - abs(row.bias)
    bias = f"the bias is {row.bias:+.3g} ± {margin:.2g} (95 %)"
    if margin <= room:
        return None
    if -room > margin:
        return f"{bias}, outside the tolerance of {tolerance:g}."
    return f"{bias}, which {row.trials} trials cannot tell from ±{tolerance:g}. Use more trials."
