"""Results go to standard output. Progress and messages go to standard error."""

import shutil
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from vrc.core.notices import Notice, for_command_line

from .console import error_console, on_terminal, write
from .notices import tell, with_json_notices
from .options import Format

if TYPE_CHECKING:
    from vrc.core.types import Progress


def say(message: str, label: str = "") -> None:
    """Print a message on standard error, with flags in place of Python's keywords.

    A `Notice` has its own label, "Warning" or "Note", and `--ignore` applies to it.
    """
    if label == "Warning" or (isinstance(message, Notice) and label != "Error"):
        tell(message)
    else:
        write(for_command_line(message), label)


def print_table(columns: Mapping[str, Any], form: Format, **extra: Any) -> None:
    """Print columns of equal length. JSON also carries `extra`, and the notices.

    A table is rounded and fitted to the width on a terminal. In a pipe it keeps every column.
    """
    from vrc.core.tables import to_csv
    from vrc.report.tables import for_terminal, to_text

    if form is Format.JSON:
        print_json({**extra, "columns": columns})
    elif form is Format.CSV:
        sys.stdout.write(to_csv(columns))
    elif sys.stdout.isatty():
        sys.stdout.write(for_terminal(columns, shutil.get_terminal_size().columns))
    else:
        sys.stdout.write(to_text(columns))


def print_json(data: Mapping[str, Any]) -> None:
    """Print one JSON object, to which the command's warnings and notes are added as `notices`."""
    from vrc.core.tables import to_json

    sys.stdout.write(to_json(with_json_notices(data)))


@contextmanager
def progress_bar(label: str) -> Iterator["Progress"]:
    """A bar with the time left, shown only on a terminal and only once work is reported."""
    if not on_terminal():
        yield lambda done, total: None
        return
    from rich import progress

    console = error_console()
    columns = (*progress.Progress.get_default_columns(), progress.MofNCompleteColumn())
    bar = progress.Progress(*columns, console=console, transient=True, redirect_stdout=False)
    task = bar.add_task(label, total=None)

    def update(done: int, total: int) -> None:
        bar.update(task, completed=done, total=total)
        bar.start()

    try:
        yield update
    finally:
        bar.stop()
