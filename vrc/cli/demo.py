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
    """Simulate two chambers, compare the estimates with the truth, and write a test report."""
    from vrc.report.demo import JOB, PICTURE, REPORT, run_demo

    folder, number = output or Path("vrc-demo"), 1
    while output is None and not force and folder.exists():
        folder = Path(f"vrc-demo-{(number := number + 1)}")
    say("Simulating two chambers. The first run also compiles the kernels.")
    with progress_bar("Simulating") as progress:
        table = run_demo(folder, force, progress)
    print_table(table, form)
    say(
        "With fixed antennas, the power that the stirrer does not change is not counted.\n"
        f"The errors are in percentage points. See {folder / PICTURE}.\n"
        f"The test report of a dual-band antenna comes from {folder / JOB}.\n"
        f"Open it in a browser, and print it: {folder / REPORT}"
    )
