"""An assertion for a user's test suite, that an estimator has no bias."""

import math
from pathlib import Path
from typing import Any

from scipy.special import stdtrit

from vrc.core.errors import VrcError, suggest
from vrc.sim import Scenario

from .candidates import EstimatorsLike
from .figures import SCOPES, Study
from .grid import describe
from .rows import Figures
from .run import study


def assert_unbiased(
    estimator: EstimatorsLike,
    scenario: str | Path | Scenario = "quick",
    *,
    tolerance: float,
    over: str = "band",
    **options: Any,
) -> Study:
    """Raise `AssertionError` unless each bias is shown to be within ±`tolerance`.

    The whole 95 % Monte-Carlo interval of the bias must lie within the tolerance. So the assertion
    also fails if the estimator is too noisy for the number of trials. It fails too if a trial
    raises an error, or if a window has no value.

    Args:
        estimator: One or more estimators, as for `study`.
        scenario: A preset's name, a TOML file or a `Scenario`.
        tolerance: The largest bias, in the unit of the quantity. For an efficiency, 0.01 is one
            percentage point.
        over: "band" tests the mean over the band, and "frequency" tests each window.
        **options: Keywords of `study`, such as `trials`, `quantities`, `grid` and `workers`.

    Returns:
        The study, if it passes.

    Examples:
        >>> def guess(campaign):
        ...     return 0.8  # the truth is 0.75
        >>> vrc.studies.assert_unbiased(guess, "quick", tolerance=0.01, trials=2, workers=1)
        Traceback (most recent call last):
        AssertionError: guess, eta_rad_2: the bias is +0.05 ..., outside the tolerance of 0.01.
    """
    __tracebackhide__ = True  # pytest then shows the caller's line
    if not 0 < tolerance < math.inf:
        raise VrcError(f"`tolerance=...` must be above 0, not {tolerance}.")
    if over not in SCOPES:
        raise VrcError(f"`over={over!r}` is not known. {suggest(over, SCOPES)}")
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
    margin, allowed = stdtrit(row.trials - 1, 0.975) * row.bias_u, tolerance - abs(row.bias)
    bias = f"the bias is {row.bias:+.3g} ± {margin:.2g} (95 %)"
    if margin <= allowed:
        return None
    if -allowed > margin:
        return f"{bias}, outside the tolerance of {tolerance:g}."
    return f"{bias}. {row.trials} trials cannot show that it is within ±{tolerance:g}. Use more."
