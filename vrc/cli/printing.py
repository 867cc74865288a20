"""Results on standard output; progress and messages on standard error."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING, Any

from vrc.core.notices import for_command_line

from .options import Format

if TYPE_CHECKING:
    from rich.console import Console

    from vrc.core.types import Progress


@cache
def _console() -> "Console":
    """One for messages and bars, so that a message is printed above a running bar."""
    from rich.console import Console

    return Console(stderr=True, highlight=False)


def say(message: str, label: str = "") -> None:
    """Print a message on standard error. Users' text is never read as markup."""
    from rich.text import Text

    message = for_command_line(message)
    head = Text(f"{label}: " if label else "", "bold red" if label == "Error" else "bold yellow")
    _console().print(Text.assemble(head, message), soft_wrap=True)


def print_table(columns: Mapping[str, Any], form: Format, **extra: Any) -> None:
    """Print columns of equal length. JSON also carries `extra`, such as warnings."""
    from vrc.core import tables

    if form is Format.JSON:
        sys.stdout.write(tables.to_json({**extra, "columns": columns}))
    else:
        sys.stdout.write((tables.to_csv if form is Format.CSV else tables.to_text)(columns))


@contextmanager
def progress_bar(label: str) -> Iterator["Progress"]:
    """A bar with the time left, shown only on a terminal and only once work is reported."""
    from rich import progress

    console = _console()
    columns = (*progress.Progress.get_default_columns(), progress.MofNCompleteColumn())
    bar = progress.Progress(*columns, console=console, transient=True, redirect_stdout=False)
    task = bar.add_task(label, total=None)

    def update(done: int, total: int) -> None:
        bar.update(task, completed=done, total=total)
        if console.is_terminal:
            bar.start()

    try:
        yield update
    finally:
        if console.is_terminal:
            bar.stop()
