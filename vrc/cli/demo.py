"""`vrc demo`."""

from pathlib import Path
from typing import Annotated

import typer

from .options import Force, Format, FormatOption
from .printing import print_table, progress_bar, say


def demo(
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="DIR", help="The folder to write. Default: vrc-demo."
        ),
    ] = None,
    form: FormatOption = Format.TABLE,
    force: Force = False,
) -> None:
    """Simulate a chamber, and compare the estimated efficiencies with the truth."""
    from vrc.report.demo import CAMPAIGN, PICTURE, run_demo

    folder, number = output or Path("vrc-demo"), 1
    while output is None and not force and folder.exists():
        folder = Path(f"vrc-demo-{(number := number + 1)}")
    say("Simulating the ESYCOM chamber. The first run also compiles the kernels.")
    with progress_bar("Simulating") as progress:
        table = run_demo(folder, force, progress)
    print_table(table, form)
    say(
        "With fixed antennas, the power that the stirrer does not change is not counted.\n"
        "The errors are in percentage points.\n"
        f"See {folder / PICTURE}. Then try:\n  vrc report {folder / CAMPAIGN} -o report.html"
    )
