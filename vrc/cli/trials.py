"""What `vrc study` and `vrc plan` share."""

import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from vrc.core.errors import VrcError

from .estimator_options import AnalysisFlags, Method
from .groups import option
from .key_values import read_method, read_settings
from .options import Engine, ScenarioArgument, Seed

if TYPE_CHECKING:
    from vrc.sim import Scenario
    from vrc.studies import Estimator

trial_option = functools.partial(option, "Trials")


@dataclass(frozen=True)
class Trials:
    """What is simulated, and where."""

    scenario: ScenarioArgument
    changes: Annotated[
        list[str] | None,
        trial_option("--set", "KEY=VALUE", "Change a setting: `plan.positions=1`."),
    ] = None
    engine: Engine = None
    seed: Seed = None
    workers: Annotated[
        int | None, trial_option("--workers", "N", "Local processes. Default: one for each CPU.")
    ] = None
    scheduler: Annotated[
        str | None, trial_option("--scheduler", "ADDRESS", "Run on this Dask scheduler.")
    ] = None

    def load(self, analysis: AnalysisFlags) -> "Scenario":
        """The scenario. `--lab` is simulated too, unless `--set` gives another laboratory."""
        from vrc.sim import Scenario

        changes = read_settings("--set", self.changes or [])
        engine = {"engine": self.engine} if self.engine else {}
        lab = {name: value for name, value in analysis.keywords().items() if name == "lab"}
        return Scenario.load(self.scenario).replace({**lab, **changes, **engine})

    def keywords(self) -> dict[str, Any]:
        return {"seed": self.seed, "workers": self.workers, "scheduler": self.scheduler}


def read_estimators(
    methods: list[str], analysis: AnalysisFlags, inputs: Method
) -> list["Estimator"]:
    """The flags go to each method that takes them, unless it has its own value."""
    from vrc.studies.candidates import Estimator, accepts, with_options

    shared, found = {**analysis.keywords(), **inputs.keywords()}, []
    if "reference" in shared:
        shared["reference"], *others = shared["reference"]
        if others:
            raise VrcError("A study takes one --reference: a number, or a table over frequency.")
    unused = set(shared)
    for text in methods:
        name, own = read_method(text)
        estimator = Estimator(name, **own)
        taken = {key: value for key, value in shared.items() if accepts(estimator, key)}
        found.append(with_options(estimator, **{**taken, **estimator.options}))
        unused -= taken.keys()
    for key in sorted(unused):
        raise VrcError(f"No method given takes the option {key!r}. Leave it out.")
    return found
