"""Operating bands, their limits, and the rule that gives a verdict."""

import math
from typing import Annotated, Literal

from pydantic import Field

from . import units
from .config import Hertz, Settings

EXPANSION = 2.0
"""The coverage factor k of an expanded uncertainty U = k·u, as test reports state it."""

LimitVerdict = Literal["pass", "fail", "undecided", ""]
Decibels = Annotated[float, Field(ge=-100, le=0)]


class Band(Settings):
    """An operating band.

    Attributes:
        name: What the table and the report call it. Default: its edges.
        low, high: Its edges in hertz.
        min_db: The least efficiency that it allows, in dB, in place of that of all bands.
    """

    name: str = ""
    low: Hertz
    high: Hertz
    min_db: Decibels | None = None

    @property
    def label(self) -> str:
        return self.name or f"{units.show(self.low, 'Hz', 6)} to {units.show(self.high, 'Hz', 6)}"


class Limits(Settings):
    """What is judged, and by which rule.

    Attributes:
        min_db: The least efficiency in dB, for each band that has no limit of its own.
        quantity: The column that is judged. Default: the total efficiency of the antenna under
            test, which is the last of the result.
        on: Whether a limit holds for the band's "worst" channel or for its "mean".
        guard_band: Its width, as a multiple of the expanded uncertainty U. 0 judges the value alone.
    """

    min_db: Decibels | None = None
    quantity: str | None = None
    on: Literal["worst", "mean"] = "worst"
    guard_band: Annotated[float, Field(ge=0, le=10)] = 1.0

    def verdict(self, value_db: float, expanded_u_db: float, min_db: float | None) -> LimitVerdict:
        """Pass or fail only if the value is clear of the guard band. NaN is undecided."""
        if min_db is None:
            return ""
        guard = self.guard_band * expanded_u_db if self.guard_band else 0.0
        if value_db - guard >= min_db:
            return "pass"
        return "fail" if value_db + guard < min_db else "undecided"

    def rule(self) -> str:
        """The decision rule in words, as a report must state it."""
        value = "the worst channel" if self.on == "worst" else "the band mean"
        if not self.guard_band:
            return f"No guard band: pass if {value} meets the limit, and otherwise fail."
        guard = "U" if math.isclose(self.guard_band, 1) else f"{self.guard_band:g} U"
        return (
            f"Guard band of {guard} (k = {EXPANSION:g}): pass if {value} less {guard} meets the "
            f"limit, fail if it misses the limit even with {guard} added, and otherwise undecided."
        )
