"""Standard error, where messages and progress bars go."""

from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import Console

_STYLES = {"Error": "bold red", "Failed": "bold red", "Note": "bold cyan"}


@cache
def error_console() -> "Console":
    """One console for messages and bars, so that a message is printed above a running bar."""
    from rich.console import Console

    return Console(stderr=True, highlight=False)


def write(message: str, label: str = "", code: str = "") -> None:
    """Print "Label: message [code]". The text is never read as markup."""
    from rich.text import Text

    head = (f"{label}: " if label else "", _STYLES.get(label, "bold yellow"))
    tail = (f" [{code}]" if code else "", "dim")
    error_console().print(Text.assemble(head, str(message), tail), soft_wrap=True)
