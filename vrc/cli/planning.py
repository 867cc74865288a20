"""`vrc twin` and `vrc plan`."""

import functools
import sys
from contextlib import redirect_stdout
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vrc.core.errors import VrcError, suggest
from vrc.estimators.catalogue import AUTO

from .estimator_options import METHOD_HELP, AnalysisFlags, Method, Unconnected
from .groups import option, with_groups
from .jobs import job_of, read_aloud
from .key_values import read_pair
from .options import Force, Format, FormatOption, OutputFile
from .printing import print_table, progress_bar, say
from .source import Reading, Source
from .trials import Trials, read_estimators, trial_option

if TYPE_CHECKING:
    from vrc.sim import Scenario

_limits = functools.partial(option, "Limits")


@with_groups
def plan(
    where: Trials,
    analysis: AnalysisFlags,
    inputs: Method,
    target: Annotated[
        str,
        typer.Option("--target", metavar="U", help="The RMSE to reach: 0.02 (2 points), or 0.2dB."),
    ],
    method: Annotated[
        str, typer.Option("--method", metavar="NAME", help=METHOD_HELP)
    ] = "two-antenna",
    quantity: Annotated[
        str | None, typer.Option(metavar="NAME", help="Default: eta_rad_aut, or eta_rad_2.")
    ] = None,
    over: Annotated[
        str,
        typer.Option(
            metavar="window|band", help="Whether the target is for one window or the mean."
        ),
    ] = "window",
    other_u: Annotated[
        str, typer.Option(metavar="U", help="Uncertainty from elsewhere, added in quadrature.")
    ] = "0",
    max_positions: Annotated[
        int, _limits("--max-positions", "N", "Default: 24. With 1 the antennas stay fixed.")
    ] = 24,
    max_auts: Annotated[int, _limits("--max-auts", "N", "Default: 4.")] = 4,
    times: Annotated[
        list[str] | None,
        _limits("--time", "NAME=SECONDS", "For each angle, point, load, position or aut."),
    ] = None,
    trials: Annotated[
        int | None, trial_option("--trials", "N", "Trials that confirm the plan.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write the planned scenario as TOML.")
    ] = None,
    form: FormatOption = Format.TABLE,
    force: Force = False,
) -> None:
    """Find the quickest plan that reaches an uncertainty, bias included.

    `--window` is the widest window to consider. The exit code is 1 if the target is out of reach.
    """
    from vrc import studies
    from vrc.core import units
    from vrc.core.output import check_target

    if output:
        check_target(output, force)
    seconds = {
        k: units.parse(v, "s") for k, v in (read_pair("--time", text) for text in times or ())
    }
    actions = [field.name for field in fields(studies.BenchTime)]
    for name in seconds.keys() - set(actions):
        raise VrcError(f"--time: {name!r} is not known. {suggest(name, actions)}")
    with progress_bar("Trials") as progress, redirect_stdout(sys.stderr):
        advice = studies.plan_measurement(
            where.load(analysis),
            target,
            read_estimators([method], analysis, inputs)[0],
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
        say(message)
    if not advice.reached:
        why = "" if form is Format.TABLE else f" {advice.reason}"
        raise VrcError(f"The target of {target} is out of reach.{why}")
    if output:
        _write(advice.scenario, output, force)


@with_groups
def twin(
    source: Source,
    output: OutputFile,
    reading: Reading,
    analysis: AnalysisFlags,
    inputs: Unconnected,
    force: Force = False,
) -> None:
    """Fit a scenario to a measured campaign, to study and plan in your own chamber."""
    from vrc.core.output import check_target
    from vrc.jobs.run import across_bands
    from vrc.studies import fit_twin

    check_target(output, force)
    known = inputs.keywords()
    job, saved = job_of([source], reading, {}, AUTO)
    if saved or len(job.bands) > 1:
        raise VrcError("A twin is fitted to one campaign. Give its sweeps, and one --band at most.")
    (campaign,) = across_bands(job, [read_aloud(job, job.sources[0])])
    ports = job.reading.get("ports")
    _write(fit_twin(campaign, ports=ports, **known, **analysis.keywords()), output, force)


def _write(scenario: "Scenario", path: Path, force: bool) -> None:
    from vrc.core.output import whole_file

    with whole_file(path, force) as draft:
        draft.write_text(scenario.to_toml(), encoding="utf-8")
    say(f"Wrote {path}.")
