"""How a result was made: its steps, its uncertainty budget and its intermediate values."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from .types import Floats

PUBLISHED = "published formula"
"""The name of the first step."""

_LEFT_OUT = ": not included"


@dataclass(frozen=True)
class ErrorSource:
    """A source of error, which is one line of a budget.

    Attributes:
        label: Its name in the budget.
        kind: "A" if its size is found from the scatter of the data, and "B" if it is given or
            comes from a model (GUM, 4.2 and 4.3).
        windows: Whether all windows have one error in "common", which no averaging reduces, or
            each sub-band has its "own". That of a "channel" cancels in the mean over a window.
        ports, campaigns: The same for ports and for campaigns. An error that they have in common
            can cancel in a formula. "measured" means that the data show how far it is common.
        of_instruments: Whether its size comes from a laboratory's description.
    """

    label: str
    kind: Literal["A", "B"]
    windows: Literal["own", "common", "channel"] = "common"
    ports: Literal["own", "common", "measured"] = "common"
    campaigns: Literal["own", "common", "measured"] = "common"
    of_instruments: bool = False


def not_included(what: str) -> ErrorSource:
    """The line of a budget that says what it leaves out. Its value is 0."""
    return ErrorSource(what + _LEFT_OUT, "B")


NOT_INCLUDED = not_included("instruments")
"""The line of every budget for which the laboratory is not described."""

Budget = Mapping[ErrorSource, float]
"""The standard uncertainty that each source gives to a band mean."""


def u_of_instruments(budget: Budget) -> float:
    """The part of an uncertainty that comes from a laboratory's description."""
    return math.hypot(*(u for source, u in budget.items() if source.of_instruments))


@dataclass(frozen=True, eq=False)
class Record:
    """The steps and the budget of each quantity, and the intermediate values in each window.

    `includes_instruments` is whether the uncertainties count the errors of a `vrc.Lab`.
    """

    steps: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    budgets: Mapping[str, Budget] = field(default_factory=dict)
    intermediates: Mapping[str, Floats] = field(default_factory=dict)
    includes_instruments: bool = False

    @property
    def instruments_note(self) -> str:
        """A sentence for a report, which says how far the uncertainties include the instruments."""
        if not self.includes_instruments:
            return "The errors of the instruments are not included in the uncertainty."
        labels = (source.label for lines in self.budgets.values() for source in lines)
        missing = {label.removesuffix(_LEFT_OUT) for label in labels if label.endswith(_LEFT_OUT)}
        but = f" These are not included: {', '.join(sorted(missing))}." if missing else ""
        return f"The uncertainty includes the errors in the laboratory's description.{but}"
