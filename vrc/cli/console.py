"""The standard streams: results go to the output, and messages and progress bars to the error."""

import errno
import sys
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import TYPE_CHECKING

from vrc.core.output import unwritten

if TYPE_CHECKING:
    from rich.console import Console

_STYLES = {"Error": "bold red", "Failed": "bold red", "Note": "bold cyan"}


@contextmanager
def redirectable() -> Iterator[None]:
    """Write UTF-8 to a file or a pipe, whatever the system's code page, and report a full disk."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure") and not stream.isatty():
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        yield
        print(end="", flush=True)
    except OSError as error:
        if error.filename or error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        with suppress(OSError):  # or Python would try again at its exit, and print a traceback
            sys.stdout.close()
        raise unwritten("Standard output", error) from None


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
