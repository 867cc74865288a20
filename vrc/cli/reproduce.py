"""`vrc reproduce`."""

from dataclasses import asdict
from itertools import groupby
from pathlib import Path
from textwrap import fill
from typing import Annotated

import typer

from .options import Force, Format, FormatOption
from .printing import print_table, progress_bar, say


def reproduce(
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="DIR", help="The folder for the page and its pictures."
        ),
    ] = Path("vrc-reproduce"),
    only: Annotated[
        list[str] | None,
        typer.Option(
            "--only",
            metavar="NAME",
            help="Run only this part: reference, stirring, geometry, luf, contactless, langevin "
            "or lowest. May be repeated.",
        ),
    ] = None,
    form: FormatOption = Format.TABLE,
    force: Force = False,
) -> None:
    """Print the thesis's figures beside ours, and draw them. It takes about ten minutes."""
    from vrc.reproduce import page, reproduce

    with progress_bar("Trials") as progress:
        rows = reproduce(output, only=only or (), force=force, progress=progress)
    if form is Format.TABLE:
        for name, some in groupby(rows, lambda row: row.experiment):
            columns, notes = page.for_people(list(some))
            print(f"== {name} ==")
            print_table(columns, form)
            print(*(fill(note, 100, subsequent_indent="   ") + "\n" for note in notes), sep="")
    else:
        records = [asdict(row) for row in rows]
        print_table({name: [record[name] for record in records] for name in records[0]}, form)
    say(f"See {output / page.PAGE} for the methods and the pictures.")
