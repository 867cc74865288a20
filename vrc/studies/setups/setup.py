"""What an analysis needs beyond one campaign: other campaigns, and what a laboratory knows.

Only inputs come from the truth. The quantity that an analysis estimates never does.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from vrc.core.campaign import Campaign, Truth
from vrc.core.types import Array
from vrc.sim import Scenario
from vrc.studies.compare import full_truth

Arguments = tuple[list[Any], dict[str, Any]]


def _as_they_are(campaigns: list[Campaign], scenario: Scenario, seed: int) -> Arguments:
    return list(campaigns), {}


def _nothing_more(truth: Truth, scenario: Scenario, options: Mapping[str, Any]) -> dict[str, Array]:
    return {}


@dataclass(frozen=True)
class Setup:
    """How a method is measured, starting from one scenario.

    Attributes:
        scenarios: One for each campaign that the method takes. It is judged on the last.
        inputs: Keywords for the method, from the first campaign's truth and the user's options.
        arguments: Its arguments and further keywords, from the campaigns without their truth, the
            last scenario and that scenario's seed. Some methods take tables, not campaigns.
        more_truth: The true values that only this method gives, for the user's options.
    """

    scenarios: Callable[[Scenario], tuple[Scenario, ...]] = lambda scenario: (scenario,)
    inputs: Callable[[Truth, Mapping[str, Any]], dict[str, Any]] = lambda truth, options: {}
    arguments: Callable[[list[Campaign], Scenario, int], Arguments] = _as_they_are
    more_truth: Callable[[Truth, Scenario, Mapping[str, Any]], dict[str, Array]] = _nothing_more

    def truth(self, simulated: Truth, scenario: Scenario, options: Mapping[str, Any]) -> Truth:
        """All that the method's answer can be compared with."""
        full = full_truth(simulated, scenario)
        return Truth(full.frequency, {**full, **self.more_truth(full, scenario, options)})
