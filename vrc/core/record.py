"""How a result was made: its steps, its uncertainty budget and its intermediate values."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from .types import Floats

PUBLISHED = "published formula"
"""The name of the first step."""


@dataclass(frozen=True)
class ErrorSource:
    """A source of error, which is one line of a budget.

    Attributes:
        label: Its name in the budget.
        kind: "A" if its size is found from the scatter of the data, and "B" if it is given or
            comes from a model (GUM, 4.2 and 4.3).
        windows: Whether all windows have one error in "common", which no averaging reduces, or
            each sub-band has its "own".
        ports, campaigns: The same for ports and for campaigns. An error that they have in common
            can cancel in a formula. "measured" means that the data show how far it is common.
    """

    label: str
    kind: Literal["A", "B"]
    windows: Literal["own", "common"] = "common"
    ports: Literal["own", "common", "measured"] = "common"
    campaigns: Literal["own", "common", "measured"] = "common"


Budget = Mapping[ErrorSource, float]
"""The standard uncertainty that each source gives to a band mean."""


@dataclass(frozen=True, eq=False)
class Record:
    """The steps and the budget of each quantity, and the intermediate values in each window."""

    steps: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    budgets: Mapping[str, Budget] = field(default_factory=dict)
    intermediates: Mapping[str, Floats] = field(default_factory=dict)
