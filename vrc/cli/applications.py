"""The commands for other uses of a chamber than antenna efficiency."""

from collections.abc import Callable

COMMANDS: dict[str, Callable[..., None]] = {}
