"""Options that several commands share, so that each is defined once."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


FormatOption = Annotated[Format, typer.Option("--format", help="How to print the result.")]
Force = Annotated[bool, typer.Option("--force", help="Overwrite existing files.")]
OutputFile = Annotated[Path, typer.Option("--output", "-o", help="The file to write.")]
Plot = Annotated[
    Path | None,
    typer.Option("--plot", metavar="FILE", help="Save a plot as a .png, .svg or .pdf file."),
]
ScenarioArgument = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO", help="The name of a preset (see `vrc presets`), or a TOML file."
    ),
]
Seed = Annotated[
    int | None,
    typer.Option("--seed", min=0, help="Use this random seed in place of the scenario's."),
]
Engine = Annotated[
    str | None,
    typer.Option(
        "--engine",
        metavar="NAME",
        help="Use this engine in place of the scenario's: hill, plane-wave, cavity or full-wave.",
    ),
]
Ignore = Annotated[
    list[str] | None,
    typer.Option(
        "--ignore",
        metavar="CODE",
        help="Hide the warnings and notes with this code, which each message shows in brackets. "
        "Separate several codes by commas.",
    ),
]
