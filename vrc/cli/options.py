"""Options that several commands share, so that they agree."""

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
    Path | None, typer.Option("--plot", metavar="FILE", help="Draw to a .png, .svg or .pdf file.")
]
ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A preset's name or a TOML file.")
]
Seed = Annotated[int | None, typer.Option("--seed", min=0, help="Replaces the scenario's seed.")]
Engine = Annotated[str | None, typer.Option("--engine", help="hill, plane-wave or cavity.")]
