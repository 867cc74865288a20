"""The campaigns that were simulated before this one, with the same calibration and clock."""

import tomllib
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError
from vrc.core.plan import State
from vrc.sim.scenario.scenario import Scenario
from vrc.sim.seeding import checked_seed

KEPT_CAMPAIGNS = 4
"""The trials of a study read the same few scenarios again and again."""


class Earlier(NamedTuple):
    """One such campaign. `record` is all that the provenance of a later one holds of it."""

    scenario: Scenario
    states: tuple[State, ...]
    seed: int
    record: Mapping[str, Any]

    @property
    def seconds(self) -> float:
        return len(self.states) * self.scenario.analyser.sweep_interval


def remembers(scenario: Scenario) -> bool:
    """Whether a scenario's sweeps depend on the campaigns before it."""
    return scenario.lab is not None or scenario.analyser.drifts


def campaigns_up_to(last: Campaign, ports: int) -> list[Earlier]:
    """A simulated campaign and all before it, in their order."""
    try:
        found = [
            Earlier(*_planned(text), checked_seed(seed), {"scenario": text, "seed": seed})
            for each in (*last.provenance.get("after", ()), last.provenance)
            for text, seed in [(each["scenario"], each["seed"])]
        ]
    except (AttributeError, KeyError, TypeError, tomllib.TOMLDecodeError):
        raise VrcError(
            "`after=...` needs a campaign from `vrc.simulate`, with its provenance. A measured or "
            "a blind campaign cannot be continued."
        ) from None
    for each in found:
        if each.scenario.ports != ports:
            raise VrcError(
                f"`after=...`: that campaign was simulated with {each.scenario.ports} ports, and "
                f"this scenario has {ports}. One calibration needs the same ports in both."
            )
    return found


@lru_cache(KEPT_CAMPAIGNS)
def _planned(text: str) -> tuple[Scenario, tuple[State, ...]]:
    scenario = Scenario.from_dict(tomllib.loads(text), "after")
    return scenario, scenario.make_plan().states
