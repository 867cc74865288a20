"""Warnings and notes as values: each is a text with a stable code and the numbers behind it.

A message is written once, for Python, and names a keyword in backticks, as in `late_time=True`.
The command line prints the matching flag in its place.
"""

import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TYPE_CHECKING, Any, Self

from .codes import CODES
from .errors import nearest


class Notice(str):
    """The text of a warning or a note, with its code and its numbers.

    A notice is a `str`. Use its `code` and `values` in programs, because the text may change in a
    later release. Your own estimator can return notices with its own codes in `Result.warnings`.

    Attributes:
        code: A short name that stays the same in later releases, such as "fixed-antennas".
        text: The message: what is doubtful, and what to do about it. It is the `str` itself.
        values: The numbers and names in the text, in SI units. Give them as keywords.
        kind: "warning" for something doubtful, or "note" for something that vrc only assumed.

    Examples:
        >>> notice = vrc.Notice("cable-drift", "The cable drifted by 0.2 dB.", drift_db=0.2)
        >>> notice.values["drift_db"]
        0.2
        >>> notice.reworded(f"run.h5: {notice}").code
        'cable-drift'
    """

    code: str
    values: Mapping[str, Any]
    kind = "warning"

    def __new__(cls, code: str, text: str, /, **values: Any) -> Self:
        notice = super().__new__(cls, text)
        notice.code = code
        notice.values = _plain(values)
        return notice

    def __getnewargs_ex__(self) -> tuple[tuple[str, str], dict[str, Any]]:
        return (self.code, str(self)), dict(self.values)

    def reworded(self, text: str) -> Self:
        """The same notice with another text, for example with the name of a file before it.

        Args:
            text: The new message.

        Returns:
            A notice with the same code, kind and values.
        """
        return type(self)(self.code, text, **self.values)


class Note(Notice):
    """A notice of something that vrc assumed or translated. It needs no action if it is right."""

    kind = "note"


class VrcWarning(UserWarning):
    """Something that is doubtful or was assumed, and what to do about it.

    Each warning has a `code` that stays the same in later releases, and its numbers in `values`.
    The warnings of an estimator are not raised: they are in `Result.warnings`.

    Examples:
        >>> import warnings
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     eta = vrc.estimators.anechoic.efficiency(gain=2.0, directivity=1.6)
        >>> caught[0].message.notice.kind
        'warning'
    """

    @property
    def notice(self) -> Notice:
        """The message, as a text with `code`, `values` and `kind`."""
        return as_notice(self.args[0] if self.args else "")

    @property
    def code(self) -> str:
        """The stable name of this warning."""
        return self.notice.code

    @property
    def values(self) -> Mapping[str, Any]:
        """The numbers and names in the message, in SI units."""
        return self.notice.values

    @classmethod
    def of(cls, code: str) -> "type[VrcWarning]":
        """The class of the warnings with one code, for use in Python's warning filters.

        Args:
            code: A warning code, such as "skipped-files". An unknown code gives a warning.

        Returns:
            A subclass of `VrcWarning`.

        Examples:
            >>> import warnings
            >>> warnings.simplefilter("ignore", vrc.VrcWarning.of("skipped-files"))
        """
        check_codes([code])
        return _category(code)


def as_notice(message: object) -> Notice:
    """A notice as it is. Any other text, such as one from a user's estimator, has code "other"."""
    return message if isinstance(message, Notice) else Notice("other", str(message))


def as_json(notice: Notice) -> dict[str, Any]:
    """A notice as it appears in JSON output."""
    code, kind, values = notice.code, notice.kind, notice.values
    return {"code": code, "kind": kind, "message": str(notice), "values": values}


def labelled(notice: Notice) -> str:
    """A notice as vrc prints it: the kind, the text and the code."""
    return f"{notice.kind.capitalize()}: {notice} [{notice.code}]"


def warn(code: str, text: str, /, **values: Any) -> None:
    """Tell the user that something is doubtful, and what to do about it."""
    emit(Notice(code, text, **values), stacklevel=4)


def note(code: str, text: str, /, **values: Any) -> None:
    """Tell the user what vrc assumed or translated."""
    emit(Note(code, text, **values), stacklevel=4)


def emit(notice: Notice, stacklevel: int = 3) -> None:
    """Give a notice to the innermost `collect`, or else raise it as a `VrcWarning`."""
    if (collected := _collected.get()) is None:
        warnings.warn(_as_warning(notice), stacklevel=stacklevel)
    else:
        collected.append(notice)


def check_codes(codes: Iterable[str]) -> None:
    """Warn of each code that vrc does not give. It is no error: it may be a user's own code."""
    for code in codes:
        if code not in CODES:
            guess = f" Did you mean {near!r}?" if (near := nearest(code, CODES)) else ""
            text = f"vrc has no warning with the code {code!r}.{guess} The manual lists all codes."
            emit(Notice("unknown-code", text, code=code, suggestion=near), stacklevel=4)


@contextmanager
def collect() -> Iterator[list[Notice]]:
    """Keep the notices of this thread in a list. Other threads are not affected."""
    notices: list[Notice] = []
    token = _collected.set(notices)
    try:
        yield notices
    finally:
        _collected.reset(token)


def for_command_line(message: str) -> str:
    """Replace each keyword in backticks by its flag: `window="50MHz"` becomes --window 50MHz.

    `name=True` is the flag alone, and so is `name=...`. `name=False` is --no-name. A keyword of
    `Campaign.select` is written as `select(band=...)`.
    """
    return _KEYWORD.sub(_flag, str(message))


_collected: ContextVar[list[Notice] | None] = ContextVar("notices", default=None)
_KEYWORD = re.compile(r"`(?:(select)\()?([a-z_]+)=([^`]*?)(?(1)\))`")
_FLAGS = {"loads": "load", "select load": "only-load"}
"""The flags whose name is not that of their keyword."""


def _flag(match: re.Match[str]) -> str:
    call, name, value = match.groups()
    name = _FLAGS.get(f"{call} {name}" if call else name, name.replace("_", "-"))
    if value in ("True", "False", "..."):
        return f"--no-{name}" if value == "False" else f"--{name}"
    items = [value]
    if value[:1] in ("[", "(", "{"):  # a list, or a mapping such as {"open": 0.94}
        items = [re.sub(r"[\"' ]", "", item.replace(": ", "=")) for item in value[1:-1].split(",")]
        items = items if value[0] == "{" else [(":" if name == "band" else ",").join(items)]
    items = [item.strip("\"'") for item in items]
    return " ".join(
        f'--{name} "{v}"' if re.search(r"[\s{}*]", v) else f"--{name} {v}" for v in items
    )


def _plain(value: Any) -> Any:
    """The value in the types that JSON has. A complex number becomes [real, imaginary]."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, complex):
        return [value.real, value.imag]
    return value if value is None or isinstance(value, int | float | str) else str(value)


@cache
def _category(code: str) -> type[VrcWarning]:
    return type(f"VrcWarning[{code}]", (VrcWarning,), {})


def _as_warning(notice: Notice) -> VrcWarning:
    return _category(notice.code)(notice)


if not TYPE_CHECKING:

    def __getattr__(name: str) -> type[VrcWarning]:
        """Pickle and pytest-xdist pass a warning to another process by the name of its class."""
        if found := re.fullmatch(r"VrcWarning\[(.*)\]", name):
            return _category(found[1])
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
