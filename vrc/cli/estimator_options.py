"""The options of the estimators as flags, made from their one definition."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from vrc.core.errors import VrcError
from vrc.estimators.methods import EFFICIENCY_METHODS
from vrc.estimators.options import INPUTS, SHARED

from .groups import option

T = TypeVar("T")
_OPTIONS = SHARED | INPUTS

METHOD_NAMES = f"{', '.join(EFFICIENCY_METHODS[:-1])} or {EFFICIENCY_METHODS[-1]}."


def _flag(panel: str, name: str) -> Any:
    """The flag for a keyword. A switch that is on by default has a flag that turns it off."""
    defined = _OPTIONS[name]
    flag = "load" if name == "loads" else name.replace("_", "-")
    if defined.default is True:
        return option(panel, f"--no-{flag}", None, defined.help_off)
    return option(panel, f"--{flag}", defined.metavar, defined.help)


def _with_flags(panel: str, *names: str) -> Callable[[type[T]], type[T]]:
    """Make a class a dataclass with one field for each of these options."""

    def define(group: type[T]) -> type[T]:
        for name in names:
            typed = _OPTIONS[name].typed
            kind: Any = bool if typed is bool else typed | None
            group.__annotations__[name] = Annotated[kind, _flag(panel, name)]
            setattr(group, name, False if typed is bool else None)
        return dataclass(frozen=True)(group)

    return define


@dataclass(frozen=True)
class _Flags:
    if TYPE_CHECKING:

        def __init__(self, *values: Any) -> None: ...

    def keywords(self) -> dict[str, Any]:
        """The options that were given, as an estimator takes them."""
        given: dict[str, Any] = {}
        for name, value in asdict(self).items():
            if value is None or value is False or value == []:
                continue
            if value is True:
                value = not _OPTIONS[name].default
            elif name == "feed_delay":
                value = value.split(",")
            elif name == "loads":
                value = _loads(value)
            given[name] = value
        return given


def _loads(texts: list[str]) -> dict[str, str]:
    pairs = [text.partition("=") for text in texts]
    if not all(value for _, _, value in pairs):
        raise VrcError("--load needs NAME=FILE or NAME=NUMBER, as in --load open=0.94.")
    return {name: value for name, _, value in pairs}


Loads = Annotated[list[str] | None, _flag("Method", "loads")]


@_with_flags("Analysis", *(name for name in SHARED if name != "volume"))
class AnalysisFlags(_Flags):
    """The options of every estimator. The volume is among the options for reading a SOURCE."""


@_with_flags("Method", "loads", "aut_reflection", "auts")
class Unconnected(_Flags):
    """What is known of unconnected antennas and their loads."""


@_with_flags("Method", "reference", "reference_u", "model", "rate", "approximation")
class Method(Unconnected):
    """The inputs that only some efficiency methods need."""
