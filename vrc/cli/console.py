"""Standard error, where messages and progress bars go."""

import textwrap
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

    console, head, tail = error_console(), label and f"{label}:", code and f"[{code}]"
    whole = " ".join(filter(None, (head, message, tail)))
    if console.is_terminal:  # break lines only at spaces, so that a flag or a path can be copied
        wrapper = textwrap.TextWrapper(
            console.width, break_long_words=False, break_on_hyphens=False
        )
        whole = "\n".join(map(wrapper.fill, whole.split("\n")))
    text = Text(whole)
    text.stylize(_STYLES.get(label, "bold yellow"), 0, len(head))
    text.stylize("dim", len(text) - len(tail))
    console.print(text, soft_wrap=True)
