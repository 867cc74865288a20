"""`vrc study`."""

import sys
from contextlib import redirect_stdout
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from vrc.core.errors import VrcError

from .analysis import Output, check_plot
from .estimator_options import METHOD_HELP, AnalysisFlags, Method
from .groups import with_groups
from .key_values import read_axis
from .options import Format
from .printing import print_table, progress_bar, say
from .trials import Trials, read_estimators, trial_option


class Over(StrEnum):
    BAND = "band"
    WINDOW = "window"
    FREQUENCY = "frequency"


@with_groups
def study(
    where: Trials,
    analysis: AnalysisFlags,
    inputs: Method,
    output: Output,
    methods: Annotated[
        list[str] | None,
        typer.Option(
            "--method", metavar="NAME", help=f"{METHOD_HELP} Repeat it to compare several."
        ),
    ] = None,
    trials: Annotated[
        int, trial_option("--trials", "N", "At each point of the grid. Default: 100.")
    ] = 100,
    grid: Annotated[
        list[str] | None,
        trial_option(
            "--grid", "KEY=A,B,…", "Vary a setting. `KEY+KEY=A:B,C:D` varies two together."
        ),
    ] = None,
    quantities: Annotated[
        list[str] | None, typer.Option("--quantity", metavar="NAME", help="Compare only these.")
    ] = None,
    over: Annotated[
        Over | None,
        typer.Option(help="The band mean (default), single windows pooled, or each frequency."),
    ] = None,
    checkpoint: Annotated[
        Path | None, trial_option("--checkpoint", "FILE", "Keep progress here, and resume from it.")
    ] = None,
) -> None:
    """Compare estimators with the truth over many seeds: bias, scatter, RMSE and coverage."""
    from vrc import studies
    from vrc.studies.figures import for_people

    check_plot(output)
    estimators = read_estimators(methods or ["two-antenna"], analysis, inputs)
    axes = [read_axis(text) for text in grid or ()]
    if len(dict(axes)) < len(axes):
        raise VrcError("--grid names one setting twice. Give all its values in one place.")
    try:
        # What an estimator prints must not be mixed into the table.
        with progress_bar("Trials") as progress, redirect_stdout(sys.stderr):
            found = studies.study(
                where.load(analysis),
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
    messages = {"failures": found.failures, "warnings": found.warnings}
    notes = {name: [message.as_dict() for message in each] for name, each in messages.items()}
    shown = for_people(columns) if output.form is Format.TABLE else columns
    print_table(shown, output.form, trials=found.trials, seed=found.seed, **notes)
    for message in found.warnings:
        say(message.notice)
    for message in found.failures:
        say(str(message), "Failed")
    if not any(columns["trials"]):
        raise VrcError("No trial gave a value.")
    if output.plot:
        found.plot(output.plot, over=over, force=output.force)
        say(f"Wrote {output.plot}.")
