"""The entries of a study: a row of figures, and a kind of failure or warning."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import nan
from typing import Any

from vrc.core.notices import Notice

from .grid import describe


@dataclass(frozen=True)
class Figures:
    """One row of a study: how well one estimator measured one quantity.

    The error of a trial is the estimate minus the truth. Errors are in the unit of the quantity,
    so for an efficiency 0.01 is one percentage point. u is the estimator's own standard
    uncertainty. Failed trials and windows without a value are left out.

    Attributes:
        quantity: The name of the quantity, such as "eta_rad_2".
        bias: The mean error.
        std: The standard deviation of the error.
        rmse: The root mean square of the error.
        coverage: The fraction of errors within ±1.96 u, ideally 0.95. NaN if no u was given.
        bias_u: The Monte-Carlo standard error of `bias`.
        std_u: The Monte-Carlo standard error of `std`.
        rmse_u: The Monte-Carlo standard error of `rmse`.
        coverage_u: The Monte-Carlo standard error of `coverage`.
        truth: The mean true value.
        claimed: The mean u. It should be near `std`.
        trials: The number of trials that gave a value.
        failed: The number of trials that raised an error.
        nan_windows: The number of windows without a value, in trials that did not fail.
        estimator: The estimator's label.
        over: "band" for the mean over the band, "window" for single windows pooled over the band,
            or "frequency" for the window at `frequency_hz`.
        frequency_hz: The centre of that window in hertz, or None.
        point: The settings at this point of the grid, by key.

    Examples:
        >>> row = vrc.study("quick", trials=2, workers=1).row("eta_rad_2")
        >>> row.estimator, row.trials, row.failed
        ('two-antenna', 2, 0)
    """

    quantity: str
    bias: float = nan
    std: float = nan
    rmse: float = nan
    coverage: float = nan
    bias_u: float = nan
    std_u: float = nan
    rmse_u: float = nan
    coverage_u: float = nan
    truth: float = nan
    claimed: float = nan
    trials: int = 0
    failed: int = 0
    nan_windows: int = 0
    estimator: str = ""
    over: str = "band"
    frequency_hz: float | None = None
    point: Any = None


@dataclass(frozen=True)
class Message:
    """One kind of failure or warning, for one estimator at one point of the grid.

    Attributes:
        estimator: The estimator's label.
        point: The settings at this point of the grid.
        text: The message, from the first trial that gave it.
        count: The number of trials that gave it.
        seed: The seed of that first trial, for `vrc.simulate`.
    """

    estimator: str
    point: Mapping[str, Any]
    text: Notice
    count: int
    seed: int

    @property
    def code(self) -> str:
        """The warning's code. It is "other" for a failure, and for a user's own text."""
        return self.text.code

    @property
    def values(self) -> Mapping[str, Any]:
        """The numbers in the text, in SI units."""
        return self.text.values

    @property
    def notice(self) -> Notice:
        """The whole message, with the estimator, the count and the seed before it."""
        return self.text.reworded(str(self))

    def as_dict(self) -> dict[str, Any]:
        """The form that JSON output has."""
        parts = {"code": self.code, "kind": self.text.kind, "values": self.values}
        return {**vars(self), **parts}

    def __str__(self) -> str:
        place = f" at {describe(self.point)}" if self.point else ""
        count = f"{self.count} trial{'s' * (self.count > 1)}"
        return f"{self.estimator}{place}, {count} (first with seed {self.seed}): {self.text}"
