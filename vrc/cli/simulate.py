"""`vrc presets`, `vrc simulate` and `vrc draw`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from vrc.core.errors import VrcError, suggest

from .options import Engine, Force, Format, FormatOption, OutputFile, ScenarioArgument, Seed
from .printing import print_table, progress_bar, say


def presets(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Print this one as TOML, to edit.")
    ] = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """List the ready-made scenarios, or print one."""
    from vrc.sim.scenario.scenario import Scenario, preset_files

    files = preset_files()
    if name is None:
        scenarios = [Scenario.load(preset) for preset in files]
        columns = {
            "name": list(files),
            "sweeps": [len(scenario.make_plan().states) for scenario in scenarios],
            "points": [scenario.plan.points for scenario in scenarios],
            "description": [scenario.description for scenario in scenarios],
        }
        print_table(columns, form)
    elif name in files:
        sys.stdout.write(files[name].read_text(encoding="utf-8"))
    else:
        raise VrcError(f"{name!r} is not a preset. {suggest(name, files)}")


def simulate(
    scenario: ScenarioArgument,
    output: OutputFile,
    engine: Engine = None,
    seed: Seed = None,
    scheduler: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS", help="Solve a full-wave scenario's states on this Dask scheduler."
        ),
    ] = None,
    force: Force = False,
) -> None:
    """Simulate a scenario, and write the campaign with its truth to an HDF5 file."""
    from vrc import sim

    with progress_bar("Simulating") as progress:
        campaign = sim.simulate(
            scenario,
            output,
            seed=seed,
            engine=engine,
            force=force,
            progress=progress,
            scheduler=scheduler,
        )
    say(f"Wrote {output}: {campaign}")


def draw(
    scenario: ScenarioArgument,
    output: Annotated[Path, typer.Option("--output", "-o", help="A .png, .svg or .pdf file.")],
    angle: Annotated[float, typer.Option(help="The stirrer's angle in degrees.")] = 0.0,
    field: Annotated[
        str | None,
        typer.Option(
            metavar="FREQUENCY", help="Also solve and draw the field at this frequency (full-wave)."
        ),
    ] = None,
    port: Annotated[int, typer.Option(help="The antenna that gives the field.")] = 1,
    height: Annotated[
        float | None,
        typer.Option(help="The height of the field's plane in metres; by default the antenna's."),
    ] = None,
    engine: Engine = None,
    seed: Seed = None,
    force: Force = False,
) -> None:
    """Draw a scenario's chamber with its stirrers and antennas, and optionally its field."""
    from vrc.report import chamber

    chamber.draw(
        scenario,
        output,
        angle=angle,
        field=field,
        port=port,
        height=height,
        seed=seed,
        engine=engine,
        force=force,
    )
    say(f"Wrote {output}.")
