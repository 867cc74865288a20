"""Standard error, where messages and progress bars go."""

import sys
import textwrap
from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import Console

_STYLES = {"Error": "bold red", "Failed": "bold red", "Note": "bold cyan"}


def on_terminal() -> bool:
    """Whether a person sees standard error. A running bar puts its own object in its place."""
    return bool(getattr(sys.stderr, "rich_proxied_file", sys.stderr).isatty())


@cache
def error_console() -> "Console":
    """One console for messages and bars, so that a message is printed above a running bar."""
    from rich.console import Console

    return Console(stderr=True, highlight=False)


def write(message: str, label: str = "", code: str = "") -> None:
    """Print "Label: message [code]". The text is never read as markup."""
    head, tail = label and f"{label}:", code and f"[{code}]"
    whole = " ".join(filter(None, (head, message, tail)))
    if not on_terminal():
        print(whole, file=sys.stderr, flush=True)
        return
    from rich.text import Text

    # Break lines only at spaces, so that a flag or a path can be copied.
    console = error_console()
    wrapper = textwrap.TextWrapper(console.width, break_long_words=False, break_on_hyphens=False)
    text = Text("\n".join(map(wrapper.fill, whole.split("\n"))))
    text.stylize(_STYLES.get(label, "bold yellow"), 0, len(head))
    text.stylize("dim", len(text) - len(tail))
    console.print(text, soft_wrap=True)
