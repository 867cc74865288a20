"""What `vrc study` and `vrc plan` share: their options, and settings typed as KEY=VALUE."""

import functools
import re
import tomllib
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from vrc.core.errors import VrcError

from .estimator_options import AnalysisFlags, Method
from .groups import option
from .options import Engine, ScenarioArgument, Seed

if TYPE_CHECKING:
    from vrc.sim import Scenario
    from vrc.studies import Estimator

METHOD_HELP = (
    "A method of `vrc efficiency`; chamber, absorption, scattering, aut-reflection, samples, "
    "uniformity, radiated-power, diversity, radar or backscatter-gain; or your own "
    "module:function. Options may follow, as in `NAME,window=50MHz`."
)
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

    def load(self) -> "Scenario":
        from vrc.sim import Scenario

        changes = {
            k: _value(v) for k, v in (read_pair("--set", text) for text in self.changes or ())
        }
        engine = {"engine": self.engine} if self.engine else {}
        return Scenario.load(self.scenario).replace({**changes, **engine})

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
        name, *rest = _split(text, ",")
        own = {key: _value(value) for key, value in (read_pair("--method", each) for each in rest)}
        estimator = Estimator(name, **own)
        taken = {key: value for key, value in shared.items() if accepts(estimator, key)}
        found.append(with_options(estimator, **{**taken, **estimator.options}))
        unused -= taken.keys()
    for key in sorted(unused):
        raise VrcError(f"No method given takes the option {key!r}. Leave it out.")
    return found


def read_axis(text: str) -> tuple[Any, list[Any]]:
    key, values = read_pair("--grid", text)
    steps = [step for step in _split(values, ",") if step]
    if "+" not in key:
        return key, [_value(step) for step in steps]
    keys, rows = tuple(key.split("+")), [tuple(map(_value, _split(s, ":"))) for s in steps]
    return keys, [row * len(keys) if len(row) == 1 else row for row in rows]


def read_pair(flag: str, text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not (key.strip() and equals):
        raise VrcError(f"{flag}: {text!r} should be NAME=VALUE.")
    return key.strip(), value.strip()


def _split(text: str, mark: str) -> list[str]:
    """Split a text at each mark that is outside brackets."""
    parts, depth = [""], 0
    for piece in re.split(r"([][{},:])", text):
        depth += (piece in ("[", "{")) - (piece in ("]", "}"))
        if piece == mark and not depth:
            parts.append("")
        else:
            parts[-1] += piece
    return [part.strip() for part in parts]


def _value(text: str) -> Any:
    """A TOML value, `none`, or else the text itself."""
    if text.lower() in ("none", "true", "false"):
        return {"none": None, "true": True, "false": False}[text.lower()]
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text
