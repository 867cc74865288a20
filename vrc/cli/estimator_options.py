"""The options of the estimators as flags, made from their one definition."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from vrc.core.errors import VrcError
from vrc.estimators.catalogue import CATALOGUE, EFFICIENCY_METHODS
from vrc.estimators.options import INPUTS, SHARED, Option

from .groups import option
from .source import port_numbers

T = TypeVar("T")
_OPTIONS = SHARED | INPUTS


def _listed(names: Sequence[str]) -> str:
    return f"{', '.join(names[:-1])} or {names[-1]}"


METHOD_NAMES = f"{_listed(EFFICIENCY_METHODS)}."
METHOD_HELP = (
    f"An efficiency method ({_listed(EFFICIENCY_METHODS)}), auto to have one chosen, "
    f"another analysis ({_listed([n for n in CATALOGUE if n not in EFFICIENCY_METHODS])}), "
    "or your own module:function. Options may follow, as in `NAME,window=50MHz`."
)


def _flag(panel: str, name: str, defined: Option) -> Any:
    """The flag for a keyword. A switch that is on by default has a flag that turns it off."""
    flag = "load" if name == "loads" else name.replace("_", "-")
    if defined.default is True:
        return option(panel, f"--no-{flag}", None, defined.help_off)
    return option(panel, f"--{flag}", defined.metavar, defined.help)


def _with_flags(panel: str, *names: str, **own: Option) -> Callable[[type[T]], type[T]]:
    """Make a class a dataclass with one field for each of these options."""

    def define(group: type[T]) -> type[T]:
        for name, defined in (own | {name: _OPTIONS[name] for name in names}).items():
            kind: Any = bool if defined.typed is bool else defined.typed | None
            group.__annotations__[name] = Annotated[kind, _flag(panel, name, defined)]
            setattr(group, name, False if defined.typed is bool else None)
        return dataclass(frozen=True)(group)

    return define


def flags_of(analysis: str, *inputs: str, but: Sequence[str] = ()) -> Callable[[type[T]], type[T]]:
    """The flags for the options that an analysis has in the catalogue, and for these `inputs`."""
    own = {name: each for name, each in CATALOGUE[analysis].options.items() if name not in but}
    return _with_flags("Method", *inputs, **own)


@dataclass(frozen=True)
class Flags:
    """A group of flags that stand for an estimator's keywords."""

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
            elif name == "transmitters":
                value = port_numbers(value, "--transmitters")
            given[name] = value
        return given


def _loads(texts: list[str]) -> dict[str, str]:
    pairs = [text.partition("=") for text in texts]
    if not all(value for _, _, value in pairs):
        raise VrcError("--load needs NAME=FILE or NAME=NUMBER, as in --load open=0.94.")
    return {name: value for name, _, value in pairs}


Loads = Annotated[list[str] | None, _flag("Method", "loads", INPUTS["loads"])]


@_with_flags("Analysis", *(name for name in SHARED if name != "volume"))
class AnalysisFlags(Flags):
    """The options of every estimator. The volume is among the options for reading a SOURCE."""


@_with_flags("Method", "loads", "aut_reflection", "auts")
class Unconnected(Flags):
    """What is known of unconnected antennas and their loads."""


@_with_flags("Method", "reference", "reference_u", "model", "rate", "approximation")
class Method(Unconnected):
    """The inputs that only some efficiency methods need."""
