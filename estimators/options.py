"""The options that all estimators share."""

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, TypedDict

from vrc.core import units
from vrc.core.errors import VrcError, suggest


class Options(TypedDict, total=False):
    """Keywords of every estimator. Frequencies and times may be typed: "100MHz", "5ns".

    Attributes:
        window: The analysis bandwidth. By default 100 MHz, or wider where the grid or a short
            decay calls for it.
        smooth: Average the result over this bandwidth, where it is wider than the window's step.
        frequency_stirring: Take the mean ⟨S⟩ over this bandwidth too.
        corrections: Put back what a finite sample and the noise floor take from or add to a
            power. False gives each formula as published. Default True.
        late_time: Take each power from the late part of its delay profile, which holds nothing
            unstirred, so that the antennas need not move.
        feed_delay: For `late_time`, the one-way delay from the calibration plane to the antenna:
            one value, or one for each antenna in use, in the order of `ports`.
        fit_length: How many decay times the fit of τ covers. Default 4.
        volume: The chamber's volume in m³, if not the campaign's.
        volume_u: Its standard uncertainty in m³.
    """

    window: float | str | None
    smooth: float | str | None
    frequency_stirring: float | str | None
    corrections: bool
    late_time: bool
    feed_delay: float | str | Sequence[float | str]
    fit_length: float
    volume: float | None
    volume_u: float


@dataclass(frozen=True)
class Analysis:
    """`Options`, checked and in SI units."""

    window: float | None = None
    smooth: float | None = None
    frequency_stirring: float | None = None
    corrections: bool = True
    late_time: bool = False
    feed_delay: tuple[float, ...] = (0.0,)
    fit_length: float = 4.0
    volume: float | None = None
    volume_u: float = 0.0

    @classmethod
    def of(cls, options: Options) -> "Analysis":
        names = [field.name for field in fields(cls)]
        given: dict[str, Any] = {k: v for k, v in options.items() if v is not None}
        for name in options.keys() - set(names):
            raise VrcError(f"This estimator has no option {name!r}. {suggest(name, names)}")
        for name in given.keys() & {"window", "smooth", "frequency_stirring"}:
            given[name] = units.parse(given[name], "Hz")
        if "feed_delay" in given:
            delay = given["feed_delay"]
            delays = [delay] if isinstance(delay, int | float | str) else delay
            given["feed_delay"] = tuple(units.parse(each, "s") for each in delays)
            if not all(abs(each) < 1e-4 for each in given["feed_delay"]):
                raise VrcError(f"feed_delay is in seconds, not {delay!r}. Write it as in 5ns.")
        for name in given.keys() & {"volume", "volume_u", "fit_length"}:
            if not isinstance(given[name], numbers.Real):
                raise VrcError(f"{name} must be a number, not {given[name]!r}.")
        for name in ("window", "volume", "fit_length"):
            if not 0 < given.get(name, 1) < math.inf:
                raise VrcError(f"{name} must be above 0, not {given[name]}.")
        for name in ("smooth", "frequency_stirring", "volume_u"):
            if not 0 <= given.get(name, 0) < math.inf:
                raise VrcError(f"{name} must be 0 or more, not {given[name]}.")
        return cls(**given)

    def delays(self, ports: Sequence[int], among: int = 0) -> dict[int, float]:
        """The feed delay of each port in use, from a list for them or for all `among` ports."""
        given = self.feed_delay
        if len(given) in (1, len(ports)):
            return dict(zip(ports, given * len(ports), strict=False))
        if len(given) == among:
            return {port: given[port - 1] for port in ports}
        raise VrcError(
            f"{len(given)} feed delays were given. Give one, or one for each of the {len(ports)} "
            "antennas in use, in their order."
        )

    def of_pair(self, pair: tuple[int, int], antennas: int) -> "Analysis":
        """For one of several campaigns, which holds two of the `antennas` that the delays list."""
        delays = self.delays(range(1, antennas + 1))
        return replace(self, feed_delay=tuple(delays[antenna] for antenna in pair))


def choose(name: str, value: str | None, choices: Sequence[str | None]) -> None:
    """Refuse a value that is not one of an option's choices."""
    if value not in choices:
        raise VrcError(
            f"{name}: {value!r} is not known. {suggest(str(value), filter(None, choices))}"
        )
