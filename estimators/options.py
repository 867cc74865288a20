"""Each option of the estimators, defined once for Python, the command line and the help."""

import inspect
import math
import numbers
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypedDict

from vrc.core import units
from vrc.core.errors import VrcError, suggest
from vrc.core.ranges import in_one_unit

from .corrections import Correction, Corrections

if TYPE_CHECKING:
    from vrc.core.lab import Lab

LONGEST_FEED_DELAY = 1e-4
"""In seconds. This is 20 km of cable, so a larger number was meant in nanoseconds."""


@dataclass(frozen=True)
class Option:
    """One keyword of the estimators, which is also a flag of the same name.

    Attributes:
        help: What it means, with its unit.
        metavar: How the command line shows its value. A switch has none.
        read: Checks a value and gives it in SI units. It gets the option's name and the value.
        default: The value that holds where a shared option is not given.
        typed: The type of the value on the command line.
        help_off: For a switch that is on by default, the help of the flag that turns it off.
    """

    help: str
    metavar: str | None = None
    read: Callable[[str, Any], Any] = lambda name, value: value
    default: Any = None
    typed: Any = str
    help_off: str = ""


def _switch(name: str, value: Any) -> bool:
    # Any text is true in Python, so "False" would switch the option on.
    numeric = isinstance(value, numbers.Real) or type(value).__name__ == "bool"  # NumPy's too
    if not (numeric and value in (0, 1)):
        raise VrcError(f"{name} must be True or False, without quotes, not {value!r:.60}.")
    return bool(value)


def _number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise VrcError(f"{name} must be a number, not {value!r:.60}.")
    return float(value)


def _not_negative(name: str, value: Any) -> float:
    if not 0 <= (number := _number(name, value)) < math.inf:
        raise VrcError(f"{name} must be 0 or more, not {value}.")
    return number


def _positive(name: str, value: Any) -> float:
    if not 0 < (number := _number(name, value)) < math.inf:
        raise VrcError(f"{name} must be above 0, not {value}.")
    return number


def _count(name: str, value: Any) -> int:
    if not (_number(name, value) >= 1 and float(value).is_integer()):
        raise VrcError(f"{name} must be a whole number, 1 or more, not {value}.")
    return int(value)


def _in_unit(name: str, value: Any, unit: str) -> float:
    return units.parse(value if isinstance(value, str) else _number(name, value), unit)


def _bandwidth(name: str, value: Any) -> float:
    return _not_negative(name, _in_unit(name, value, "Hz"))


def _delays(name: str, value: Any) -> tuple[float, ...]:
    several = isinstance(value, Iterable) and not isinstance(value, str)
    delays = tuple(
        _in_unit(name, each, "s") for each in in_one_unit([*value] if several else [value])
    )
    if not all(abs(each) < LONGEST_FEED_DELAY for each in delays):
        longest = max(delays, key=abs)
        raise VrcError(f'A delay of {longest:g} s is too long. Add its unit, as in `{name}="5ns"`.')
    return delays


def _lab(name: str, value: Any) -> "Lab":
    from vrc.core.lab import Lab  # pydantic is slow to import

    return Lab.load(value)


class Options(TypedDict, total=False):
    """The keywords that every estimator takes.

    A frequency is a number in hertz or a text such as "100MHz". A time is a number in seconds or a
    text such as "5ns".

    Examples:
        >>> options = vrc.estimators.Options(window="200MHz", late_time=True)
        >>> result = vrc.estimators.two_antenna(vrc.simulate("quick"), **options)
        >>> result.settings["window"]
        200000000.0
    """

    window: Annotated[
        float | str | None,
        Option(
            "The analysis bandwidth, in hertz. Default: 100 MHz, or more where the frequency step "
            "or a short decay time needs it.",
            "HZ",
            lambda name, value: _positive(name, _in_unit(name, value, "Hz")),
        ),
    ]
    channel: Annotated[
        float | str | None,
        Option(
            "Give a row for each channel of about this width, in hertz. τ and the corrections keep "
            'the window. 0 gives no channels. The default for an efficiency is "auto": 20 MHz '
            "if the band is one window and no window is given.",
            "HZ",
            lambda name, value: value if value == "auto" else _bandwidth(name, value),
        ),
    ]
    smooth: Annotated[
        float | str | None,
        Option("Average the result over this bandwidth, in hertz.", "HZ", _bandwidth),
    ]
    frequency_stirring: Annotated[
        float | str | None,
        Option("Take the mean ⟨S⟩ over this bandwidth too, in hertz.", "HZ", _bandwidth),
    ]
    corrections: Annotated[
        bool,
        Option(
            "Correct for a finite sample, for the noise floor, for few modes and for the other "
            "effects that a result's steps list. Otherwise each formula is used as published.",
            read=_switch,
            default=True,
            typed=bool,
            help_off="Use each formula as it was published, without any correction.",
        ),
    ]
    late_time: Annotated[
        bool,
        Option(
            "Take each power from the late part of its power delay profile. That part is fully "
            "stirred, so the antennas need not move.",
            read=_switch,
            default=False,
            typed=bool,
        ),
    ]
    feed_delay: Annotated[
        float | str | Sequence[float | str],
        Option(
            "For late time: the one-way delay from the calibration plane to the antenna, in "
            "seconds. Give one value, or one for each antenna in use, such as 2ns,3ns.",
            "S[,S]",
            _delays,
            default=(0.0,),
        ),
    ]
    fit_length: Annotated[
        float,
        Option("How many decay times the fit of τ covers. Default: 4.", "N", _positive, 4.0, float),
    ]
    volume: Annotated[
        float | None,
        Option("The chamber's volume in m³. Default: that of the campaign.", "M3", _positive),
    ]
    volume_u: Annotated[
        float,
        Option("The standard uncertainty of the volume, in m³.", "M3", _not_negative, 0.0, float),
    ]
    lab: Annotated[
        "str | Path | Mapping[str, Any] | Lab | None",
        Option(
            "The sizes of the instruments' errors, for the uncertainty: a lab.toml, or careful, "
            "ordinary or low-cost. Default: those that the campaign holds.",
            "FILE|NAME",
            _lab,
        ),
    ]


SHARED: dict[str, Option] = {k: v.__metadata__[0] for k, v in Options.__annotations__.items()}
"""The options of every estimator."""

Options.__doc__ = inspect.cleandoc(Options.__doc__ or "").replace(
    "Examples:",
    "\n    ".join(["Attributes:", *(f"{k}: {v.help}" for k, v in SHARED.items())])
    + "\n\nExamples:",
)

INPUTS = {
    "ports": Option("The ports to use, numbered from 1. Default: the first that were measured."),
    "loads": Option(
        "The reflection coefficient Γ_L of each load by its name, with its cable: a number or a "
        "one-port file. Default: those that the campaign holds.",
        "NAME=FILE|NUMBER",
        typed=list[str],
    ),
    "aut_reflection": Option(
        "The reflection coefficient Γ of the unconnected antenna: a number or a one-port file. "
        "With three or more loads it can be left out.",
        "FILE|NUMBER",
    ),
    "auts": Option(
        "The number N of unconnected antennas. Default: that of the campaign, or 1.",
        "N",
        _count,
        typed=int,
    ),
    "reference": Option(
        "The radiation efficiency of the reference antenna: 0.9, 90% or -0.45dB, a table over "
        "frequency such as its certificate, or an earlier result.",
        "NUMBER|FILE",
        typed=list[str],
    ),
    "reference_u": Option(
        "The standard uncertainty of the reference's efficiency, as in 0.02, 2% or 0.1dB. It adds "
        "to any that a certificate or an earlier result brings.",
        "NUMBER",
        lambda name, value: value if isinstance(value, str) else _not_negative(name, value),
    ),
    "model": Option(
        'The model of the antenna\'s loss: "reradiating", or "standard", which ignores the power '
        "that the antenna sends back and so reads low.",
        "NAME",
    ),
    "rate": Option(
        'How the change in 1/τ is found: as the "difference" of two fits, or from the slope of the '
        '"ratio" of the two power delay profiles.',
        "NAME",
    ),
    "approximation": Option(
        'A simplification: "matched" takes Γ = 0, and "ideal-loads" takes each |Γ_L| as 0 or 1.',
        "NAME",
    ),
    "objects": Option("The number N of identical objects.", "N", _count, typed=int),
}
"""The keywords that only some estimators take."""


@dataclass(frozen=True)
class Analysis:
    """The values of `Options`, checked and in SI units."""

    window: float | None
    smooth: float | None
    frequency_stirring: float | None
    corrections: bool
    late_time: bool
    feed_delay: tuple[float, ...]
    fit_length: float
    volume: float | None
    volume_u: float
    lab: "Lab | None" = None
    channel: float | str | None = None
    applied: Corrections = frozenset(Correction)
    """The corrections that `corrections` stands for. A result's steps add them one by one."""
    half_wait: bool = False
    """Whether each fit starts after half of its wait, which shows how much the start matters."""

    def applies(self, correction: Correction) -> bool:
        return self.corrections and correction in self.applied

    @classmethod
    def of(cls, options: Options) -> "Analysis":
        """Check the options that were given, and take the default for the others."""
        values = {name: option.default for name, option in SHARED.items()}
        for name, value in options.items():
            if name not in SHARED:
                raise VrcError(f"This estimator has no option {name!r}. {suggest(name, SHARED)}")
            if value is not None:
                values[name] = SHARED[name].read(name, value)
        return cls(**values)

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


def describe_options(function: Callable[..., Any], own: Mapping[str, Option] = INPUTS) -> str:
    """A function's docstring, with each shared or `own` option that it takes in its `Args`."""
    text = inspect.cleandoc(function.__doc__ or "")
    parameters = inspect.signature(function).parameters
    known = {**INPUTS, **own}
    taken = {name: known[name] for name in parameters if name in known}
    if "options" in parameters:
        taken |= SHARED
    lines = [
        textwrap.fill(
            f"{name}: {option.help}", 96, initial_indent=" " * 4, subsequent_indent=" " * 8
        )
        for name, option in taken.items()
        if not re.search(rf"(?m)^    {name}:", text)
    ]
    before, heading, after = text.partition("\n\nReturns:")
    if lines and "\nArgs:\n" not in before:
        before += "\n\nArgs:"
    return "\n".join([before, *lines]) + heading + after


def choose(name: str, value: str | None, choices: Sequence[str | None]) -> None:
    """Refuse a value that is not one of an option's choices."""
    if value not in choices:
        raise VrcError(
            f"{name}: {value!r} is not known. {suggest(str(value), filter(None, choices))}"
        )
