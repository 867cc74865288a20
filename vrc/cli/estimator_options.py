"""The options of the estimators, as flags."""

import functools
from dataclasses import asdict, dataclass
from typing import Annotated, Any

from vrc.core.errors import VrcError

from .groups import option

_analysis = functools.partial(option, "Analysis")


Loads = Annotated[
    list[str] | None,
    option("Method", "--load", "NAME=FILE|NUMBER", "A load's reflection, cable included."),
]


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
