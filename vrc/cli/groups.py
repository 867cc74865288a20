"""Groups of options that several commands take, each written once as a dataclass."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from typing import Any

import typer


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Turn the fields of each dataclass parameter into options, and pass it as one object."""
    groups: dict[str, Any] = {}
    flat: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
        flat += _fields(groups[name]) if name in groups else [parameter]

    @functools.wraps(command)
    def run(**given: Any) -> None:
        whole = {k: kind(*(given.pop(p.name) for p in _fields(kind))) for k, kind in groups.items()}
        command(**given, **whole)

    named = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in flat]
    vars(run)["__signature__"] = inspect.Signature(named)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return run


def _fields(group: Any) -> list[inspect.Parameter]:
    return list(inspect.signature(group).parameters.values())


def option(panel: str, flag: str, metavar: str | None, text: str) -> Any:
    """An option that the help lists under the heading `panel`."""
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)
