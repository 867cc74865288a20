"""`vrc study`, `vrc plan` and `vrc twin`."""

import functools
import re
import tomllib
from dataclasses import asdict, dataclass, fields
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import VrcError, suggest
from .analysis import Output
from .groups import Analysis, Method, Reading, option, with_groups
from .options import Engine, Force, Format, FormatOption, OutputFile, ScenarioArgument, Seed
from .printing import print_table, progress_bar, say
from .source import Source, port_numbers

if TYPE_CHECKING:
    from ..sim import Scenario
    from ..studies import Estimator

_METHOD = (
    "A method of `vrc efficiency`; chamber, absorption, scattering or aut-reflection; or your own "
    "module:function. Options may follow, as in `two-antenna,late_time=true,label=late`."
)
_trials = functools.partial(option, "Trials")
_limits = functools.partial(option, "Limits")


class Over(StrEnum):
    BAND = "band"
    WINDOW = "window"
    FREQUENCY = "frequency"


@dataclass(frozen=True)
class Trials:
    """What is simulated, and where."""

    scenario: ScenarioArgument
    changes: Annotated[
        list[str] | None, _trials("--set", "KEY=VALUE", "Change a setting: `plan.positions=1`.")
    ] = None
    engine: Engine = None
    seed: Seed = None
    workers: Annotated[
        int | None, _trials("--workers", "N", "Local processes. Default: one for each core.")
    ] = None
    scheduler: Annotated[
        str | None, _trials("--scheduler", "ADDRESS", "Run on this Dask scheduler.")
    ] = None

    def load(self) -> "Scenario":
        from ..sim import Scenario

        changes = {k: _value(v) for k, v in (_pair("--set", text) for text in self.changes or ())}
        engine = {"engine": self.engine} if self.engine else {}
        return Scenario.load(self.scenario).replace({**changes, **engine})

    def keywords(self) -> dict[str, Any]:
        return {"seed": self.seed, "workers": self.workers, "scheduler": self.scheduler}


@with_groups
def study(
    where: Trials,
    analysis: Analysis,
    inputs: Method,
    output: Output,
    methods: Annotated[
        list[str] | None,
        typer.Option("--method", metavar="NAME", help=f"{_METHOD} Repeat it to compare several."),
    ] = None,
    trials: Annotated[int, typer.Option("--trials", help="At each point of the grid.")] = 100,
    grid: Annotated[
        list[str] | None,
        _trials("--grid", "KEY=A,B,…", "Vary a setting. `KEY+KEY=A:B,C:D` varies two together."),
    ] = None,
    quantities: Annotated[
        list[str] | None, typer.Option("--quantity", metavar="NAME", help="Compare these alone.")
    ] = None,
    over: Annotated[
        Over | None,
        typer.Option(help="The band mean (default), single windows pooled, or each frequency."),
    ] = None,
    checkpoint: Annotated[
        Path | None, _trials("--checkpoint", "FILE", "Keep progress here, and resume from it.")
    ] = None,
) -> None:
    """Compare estimators with the truth over many seeds: bias, scatter, RMSE and coverage."""
    from .. import studies
    from ..studies.figures import for_people

    if output.plot:
        from ..plots import check_picture

        check_picture(output.plot, output.force)
    estimators = _estimators(methods or ["two-antenna"], analysis, inputs)
    axes = [_axis(text) for text in grid or ()]
    if len(dict(axes)) < len(axes):
        raise VrcError("--grid names one setting twice. Give all its values in one place.")
    try:
        with progress_bar("Trials") as progress:
            found = studies.study(
                where.load(),
                estimators,
                trials=trials,
                grid=dict(axes),
                quantities=quantities or (),
                checkpoint=checkpoint,
                force=output.force,
                progress=progress,
                **where.keywords(),
            )
    except KeyboardInterrupt:
        again = "Run the same command" if checkpoint else "Next time, give --checkpoint FILE"
        say(f"Interrupted. {again} to resume.")
        raise typer.Exit(130) from None
    columns = found.columns(over or Over.BAND)
    notes = {name: list(map(asdict, getattr(found, name))) for name in ("failures", "warnings")}
    shown = for_people(columns) if output.form is Format.TABLE else columns
    print_table(shown, output.form, trials=found.trials, seed=found.seed, **notes)
    for label, messages in (("Warning", found.warnings), ("Failed", found.failures)):
        for message in messages:
            say(str(message), label)
    if not any(columns["trials"]):
        raise VrcError("No trial gave a value.")
    if output.plot:
        found.plot(output.plot, over=over, force=output.force)
        say(f"Wrote {output.plot}.")


@with_groups
def plan(
    where: Trials,
    analysis: Analysis,
    inputs: Method,
    target: Annotated[
        float, typer.Option("--target", metavar="U", help="The RMSE to reach: 0.02 is two points.")
    ],
    method: Annotated[str, typer.Option("--method", metavar="NAME", help=_METHOD)] = "two-antenna",
    quantity: Annotated[
        str | None, typer.Option(metavar="NAME", help="Default: eta_rad_aut, or eta_rad_2.")
    ] = None,
    over: Annotated[
        str, typer.Option(metavar="window|band", help="What the target holds for.")
    ] = "window",
    other_u: Annotated[
        float, typer.Option(metavar="U", help="Uncertainty from elsewhere, added in quadrature.")
    ] = 0.0,
    max_positions: Annotated[
        int, _limits("--max-positions", "N", "Default: 24. With 1 the antennas stay fixed.")
    ] = 24,
    max_auts: Annotated[int, _limits("--max-auts", "N", "Default: 4.")] = 4,
    times: Annotated[
        list[str] | None,
        _limits("--time", "NAME=SECONDS", "For each angle, point, load, position or aut."),
    ] = None,
    trials: Annotated[int | None, _trials("--trials", "N", "For the confirmation.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write the planned scenario as TOML.")
    ] = None,
    form: FormatOption = Format.TABLE,
    force: Force = False,
) -> None:
    """Find the quickest plan that reaches an uncertainty, bias included.

    `--window` is the widest that will do. The exit code is 1 if the target is out of reach.
    """
    from .. import studies, units
    from ..output import check_target

    if output:
        check_target(output, force)
    seconds = {k: units.parse(v, "s") for k, v in (_pair("--time", text) for text in times or ())}
    actions = [field.name for field in fields(studies.BenchTime)]
    for name in seconds.keys() - set(actions):
        raise VrcError(f"--time: {name!r} is not known. {suggest(name, actions)}")
    with progress_bar("Trials") as progress:
        advice = studies.plan_measurement(
            where.load(),
            target,
            _estimators([method], analysis, inputs)[0],
            quantity=quantity,
            over=over,
            other_u=other_u,
            max_positions=max_positions,
            max_auts=max_auts,
            times=studies.BenchTime(**seconds),
            trials=trials,
            progress=progress,
            **where.keywords(),
        )
    if form is Format.TABLE:
        print(advice)
    else:
        print_table(advice.columns(), form, reason=advice.reason, warnings=advice.warnings)
    for message in advice.warnings:
        say(message, "Warning")
    if not advice.reached:
        why = "" if form is Format.TABLE else f" {advice.reason}"
        raise VrcError(f"The target of {target:g} is out of reach.{why}")
    if output:
        _write(advice.scenario, output, force)


@with_groups
def twin(
    source: Source,
    output: OutputFile,
    reading: Reading,
    analysis: Analysis,
    inputs: Method,
    force: Force = False,
) -> None:
    """Fit a scenario to a measured campaign, to study and plan in your own chamber."""
    from ..output import check_target
    from ..studies import fit_twin

    check_target(output, force)
    known = inputs.keywords()
    for name in known.keys() - {"loads", "aut_reflection", "auts"}:
        raise VrcError(f"A twin has no use for --{name.replace('_', '-')}. Leave it out.")
    campaign, ports = reading.open(source), port_numbers(reading.ports)
    _write(fit_twin(campaign, ports=ports, **known, **analysis.keywords()), output, force)


def _write(scenario: "Scenario", path: Path, force: bool) -> None:
    from ..output import whole_file

    with whole_file(path, force) as draft:
        draft.write_text(scenario.to_toml(), encoding="utf-8")
    say(f"Wrote {path}.")


def _estimators(methods: list[str], analysis: Analysis, inputs: Method) -> list["Estimator"]:
    """The flags go to each method that takes them, unless it has its own value."""
    from ..studies.candidates import Estimator, accepts, having

    shared, found = {**analysis.keywords(), **inputs.keywords()}, []
    if "reference" in shared:
        shared["reference"], *others = shared["reference"]
        if others:
            raise VrcError("A study takes one --reference: a number, or a table over frequency.")
    unused = set(shared)
    for text in methods:
        name, *rest = _split(text, ",")
        own = {key: _value(value) for key, value in (_pair("--method", each) for each in rest)}
        estimator = Estimator(name, **own)
        taken = {key: value for key, value in shared.items() if accepts(estimator, key)}
        found.append(having(estimator, **{**taken, **estimator.options}))
        unused -= taken.keys()
    for key in sorted(unused):
        raise VrcError(f"No method given takes the option {key!r}. Leave it out.")
    return found


def _axis(text: str) -> tuple[Any, list[Any]]:
    key, values = _pair("--grid", text)
    steps = [step for step in _split(values, ",") if step]
    if "+" not in key:
        return key, [_value(step) for step in steps]
    keys, rows = tuple(key.split("+")), [tuple(map(_value, _split(s, ":"))) for s in steps]
    return keys, [row * len(keys) if len(row) == 1 else row for row in rows]


def _pair(flag: str, text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not (key.strip() and equals):
        raise VrcError(f"{flag}: {text!r} should be NAME=VALUE.")
    return key.strip(), value.strip()


def _split(text: str, mark: str) -> list[str]:
    """At each mark that is outside brackets."""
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
