"""The warnings and notes of one command: printed, filtered by `--ignore`, and kept for JSON."""

import functools
import inspect
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from vrc.core.notices import Notice, VrcWarning, as_json, as_notice, check_codes, for_command_line

from .console import redirectable, write
from .interrupts import interruptible
from .options import Ignore
from .paths import expand_wildcards, protecting_inputs


@dataclass
class NoticeLog:
    """The codes that the user ignores, and the notices that were printed so far."""

    ignored: tuple[str, ...] = ()
    shown: list[Notice] = field(default_factory=list)


log = NoticeLog()
"""Of the command that is running. Its threads share it."""


def with_notices(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the option `--ignore`, and print each warning that is raised while it runs.

    Every command passes through here, so this also handles its paths, its streams and Ctrl-C.
    """

    @functools.wraps(command)
    def run(ignore: list[str] | None = None, **given: Any) -> None:
        log.ignored = tuple(
            code for text in ignore or () for code in text.replace(",", " ").split()
        )
        log.shown = []
        with interruptible(exit_code=130), redirectable(), warnings.catch_warnings():
            warnings.simplefilter("default", VrcWarning)
            warnings.showwarning = _show_warning
            check_codes(log.ignored)
            given = expand_wildcards(given)
            with protecting_inputs(given):
                command(**given)

    option = inspect.Parameter(
        "ignore", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Ignore
    )
    parameters = [*inspect.signature(command).parameters.values(), option]
    vars(run)["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def tell(*messages: str) -> None:
    """Print notices with their codes, except those that the user ignores."""
    for notice in map(as_notice, messages):
        if notice.code not in log.ignored:
            log.shown.append(notice)
            write(for_command_line(notice), notice.kind.capitalize(), notice.code)


def with_json_notices(data: Mapping[str, Any]) -> dict[str, Any]:
    """JSON output with the key `notices`, and with flags in place of keywords in its messages.

    `notices` holds what was printed so far, and then `data["warnings"]`. An entry of
    `warnings` is a text, or in a study a mapping that has the text under "text".
    """
    data = dict(data)
    if "warnings" in data:
        data["warnings"] = [e for e in data["warnings"] if _notice(e).code not in log.ignored]
    later = map(_notice, data.get("warnings", ()))
    unique = {(n.code, n): n for n in (*log.shown, *later) if n.code not in log.ignored}
    for key in data.keys() & {"warnings", "failures", "reason"}:
        data[key] = _with_flags(data[key])
    return data | {"notices": [_with_flags(as_json(n)) for n in unique.values()]}


def _notice(entry: str | Mapping[str, Any]) -> Notice:
    if isinstance(entry, str):
        return as_notice(entry)
    notice = as_notice(entry["text"])
    trials = {key: entry[key] for key in ("estimator", "point", "seed")} | {
        "trials": entry["count"]
    }
    return type(notice)(notice.code, notice, **{**notice.values, "study": trials})


def _with_flags(item: Any) -> Any:
    if isinstance(item, Mapping):
        return {k: _with_flags(v) if k in ("text", "message") else v for k, v in item.items()}
    if isinstance(item, list):
        return list(map(_with_flags, item))
    return for_command_line(item) if isinstance(item, str) else item


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    tell(message.notice if isinstance(message, VrcWarning) else str(message))
