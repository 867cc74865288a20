"""Groups of options that several commands take, each written once as a dataclass."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import VrcError, warn
from .source import Axes, Pattern, Ports, Volume, open_source, port_numbers

if TYPE_CHECKING:
    from ..campaign import Campaign


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of each parameter that is a dataclass, and hand the command all."""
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
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


_subset = functools.partial(option, "Subset")
_analysis = functools.partial(option, "Analysis")


Loads = Annotated[
    list[str] | None,
    option("Method", "--load", "NAME=FILE|NUMBER", "A load's reflection, cable included."),
]


@dataclass(frozen=True)
class Reading:
    """How to read a SOURCE, and which part of it."""

    volume: Volume = None
    pattern: Pattern = None
    ports: Ports = None
    axes: Axes = None
    band: Annotated[str | None, _subset("--band", "LOW:HIGH", "As in `1.8GHz:2.8GHz`.")] = None
    positions: Annotated[
        int | None, _subset("--positions", "N", "The first N positions; 1 fixes the antennas.")
    ] = None
    angle_step: Annotated[int, _subset("--angle-step", "N", "Every N-th stirrer angle.")] = 1
    frequency_step: Annotated[int, _subset("--frequency-step", "N", "Every N-th frequency.")] = 1
    only_load: Annotated[str | None, _subset("--only-load", "NAME", "One load's sweeps.")] = None

    def open(self, source: Path) -> "Campaign":
        from ..combine import on_ports

        edges = None if self.band is None else self.band.split(":")
        if edges is not None and len(edges) != 2:
            raise VrcError(f"--band needs two frequencies, as in 1.8GHz:2.8GHz, not {self.band!r}.")
        campaign = open_source(source, self.volume, self.pattern, self.ports, self.axes)
        if self.only_load and campaign.load_names == ("",):  # such as the empty chamber
            warn(f"{source} names no load, so --only-load keeps all of it.")
        subset: dict[str, Any] = {
            "band": edges,
            "positions": self.positions,
            "angle_step": self.angle_step,
            "frequency_step": self.frequency_step,
            "load": None if campaign.load_names == ("",) else self.only_load,
        }
        if (
            edges
            or self.only_load
            or (self.positions, self.angle_step, self.frequency_step) != (None, 1, 1)
        ):
            campaign = campaign.select(**subset)
        ports = port_numbers(self.ports)
        in_place = ports is None or ports == list(range(1, len(ports) + 1))
        return campaign if ports is None or in_place else on_ports(campaign, ports)


@dataclass(frozen=True)
class Analysis:
    """The options of every estimator."""

    window: Annotated[
        str | None, _analysis("--window", "HZ", "The analysis bandwidth. Default: 100MHz.")
    ] = None
    smooth: Annotated[
        str | None, _analysis("--smooth", "HZ", "Average the result over this bandwidth.")
    ] = None
    frequency_stirring: Annotated[
        str | None, _analysis("--frequency-stirring", "HZ", "Take ⟨S⟩ over this bandwidth too.")
    ] = None
    late_time: Annotated[
        bool, _analysis("--late-time", None, "Use the late decay, so antennas need not move.")
    ] = False
    feed_delay: Annotated[
        str | None,
        _analysis("--feed-delay", "S[,S]", "For late time: one way to each antenna, as `2ns,3ns`."),
    ] = None
    as_published: Annotated[
        bool, _analysis("--no-corrections", None, "No finite-sample or noise correction.")
    ] = False
    fit_length: Annotated[
        float | None, _analysis("--fit-length", "N", "Decay times that the fit covers. Default: 4.")
    ] = None
    volume_u: Annotated[
        float | None, _analysis("--volume-u", "M3", "The standard uncertainty of the volume.")
    ] = None

    def keywords(self) -> dict[str, Any]:
        """Those that were given, as an estimator takes them."""
        given = {k: v for k, v in asdict(self).items() if v is not None and v is not False}
        if given.pop("as_published", False):
            given["corrections"] = False
        if self.feed_delay is not None:
            given["feed_delay"] = self.feed_delay.split(",")
        return given


@dataclass(frozen=True)
class Unconnected:
    """What is known of unconnected antennas and their loads."""

    loads: Loads = None
    aut_reflection: Annotated[
        str | None,
        option(
            "Method", "--aut-reflection", "FILE|NUMBER", "The unconnected antenna's reflection."
        ),
    ] = None
    auts: Annotated[int | None, option("Method", "--auts", "N", "Unconnected antennas.")] = None

    def keywords(self) -> dict[str, Any]:
        """Those that were given, as an estimator takes them."""
        given = {name: value for name, value in asdict(self).items() if value not in (None, [])}
        if self.loads:
            pairs = [load.partition("=") for load in self.loads]
            if not all(value for _, _, value in pairs):
                raise VrcError("--load needs NAME=FILE or NAME=NUMBER, as in --load open=0.94.")
            given["loads"] = {name: value for name, _, value in pairs}
        return given


@dataclass(frozen=True)
class Method(Unconnected):
    """What some efficiency methods must be told."""

    reference: Annotated[
        list[str] | None,
        option(
            "Method",
            "--reference",
            "NUMBER|FILE",
            "The reference's efficiency, or an earlier result as CSV. Several results are fitted.",
        ),
    ] = None
    reference_u: Annotated[
        float | None, option("Method", "--reference-u", "NUMBER", "Its standard uncertainty.")
    ] = None
    model: Annotated[
        str | None, option("Method", "--model", "NAME", "Antenna loss: reradiating, or standard.")
    ] = None
    rate: Annotated[
        str | None, option("Method", "--rate", "NAME", "The change in 1/τ: difference, or ratio.")
    ] = None
    approximation: Annotated[
        str | None, option("Method", "--approximation", "NAME", "matched, or ideal-loads.")
    ] = None
