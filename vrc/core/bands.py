"""Operating bands, their limits, and the rule that gives a verdict."""

import math
import re
from dataclasses import dataclass, replace
from typing import Any, Literal

from . import units
from .errors import VrcError, suggest
from .radio_bands import RADIO_BANDS, find_radio_band
from .ranges import frequency_range

EXPANSION = 2.0
"""The coverage factor k of an expanded uncertainty U = k·u, as test reports state it."""

LimitVerdict = Literal["pass", "fail", "undecided", ""]

_LINKS = ("uplink", "downlink")


@dataclass(frozen=True, kw_only=True)
class Band:
    """An operating band.

    Attributes:
        name: What the table and the report call it. Default: its edges.
        low, high: Its edges in hertz. They may be given with a unit.
        min_db: The least efficiency that it allows, in dB, in place of that of all bands.
    """

    name: str = ""
    low: float
    high: float
    min_db: float | None = None

    def __post_init__(self) -> None:
        expect("name", self.name, str)
        for edge in ("low", "high"):
            expect(edge, getattr(self, edge), float | str)
        low, high = frequency_range((self.low, self.high))
        vars(self).update(low=low, high=high, min_db=limit_in_db(self.min_db))

    @property
    def label(self) -> str:
        return self.name or span_text(self.low, self.high)

    def is_called(self, name: str) -> bool:
        """Whether it has this name, or is the uplink or the downlink of a band of this name."""
        return self.name.lower() in (f"{name} {end}".strip().lower() for end in ("", *_LINKS))


def span_text(low: float, high: float) -> str:
    return f"{units.show(low, 'Hz', 7)} to {units.show(high, 'Hz', 7)}"


def read_bands(text: str) -> list[Band]:
    """The bands in "2400:2483.5MHz", "wifi-2.4" or "NAME=…". A paired radio band gives two."""
    name, _, edges = (part.strip() for part in text.rpartition("="))
    if ":" in edges:
        low, high = frequency_range(edges.split(":"))
        return [Band(name=name, low=low, high=high)]
    if (found := find_radio_band(edges)) is None:
        known = "" if edges[:1].isdigit() else f" {suggest(edges, RADIO_BANDS)}"
        raise VrcError(
            f"{edges!r:.60} is no band. Give two frequencies, as in 1.8GHz:2.8GHz, or the name of "
            f"a radio band, such as wifi-2.4.{known}"
        )
    pairs = zip(found[::2], found[1::2], strict=True)
    bands = [Band(name=name or edges, low=round(a * 1e6), high=round(b * 1e6)) for a, b in pairs]
    if len(bands) == 1:
        return bands
    return [replace(b, name=f"{b.name} {link}") for b, link in zip(bands, _LINKS, strict=True)]


@dataclass(frozen=True)
class Limits:
    """What is judged, and by which rule.

    Attributes:
        min_db: The least efficiency in dB, for each band that has no limit of its own.
        quantity: The column that is judged. Default: the total efficiency of the antenna under
            test, which is the last of the result.
        on: Whether a limit holds for the band's "worst" channel or for its "mean".
        guard_band: Its width as a multiple of the expanded uncertainty U. With 0 there is none.
    """

    min_db: float | None = None
    quantity: str | None = None
    on: str = "worst"
    guard_band: float = 1.0

    def __post_init__(self) -> None:
        vars(self).update(min_db=limit_in_db(self.min_db))
        expect("quantity", self.quantity, str | None)
        if self.on not in ("worst", "mean"):
            raise VrcError(f'A limit holds on "worst" or on "mean", not on {self.on!r:.60}.')
        if not 0 <= expect("guard_band", self.guard_band, float) < math.inf:
            raise VrcError(f"The guard band is a multiple of U, such as 1, not {self.guard_band}.")

    def verdict(self, value_db: float, expanded_u_db: float, min_db: float | None) -> LimitVerdict:
        """Pass or fail only if the value is clear of the guard band. NaN is undecided."""
        if min_db is None:
            return ""
        guard = self.guard_band * expanded_u_db if self.guard_band else 0.0
        if value_db - guard >= min_db:
            return "pass"
        return "fail" if value_db + guard < min_db else "undecided"

    def rule(self) -> str:
        """The decision rule in words, as a report must state it."""
        value = "the worst channel" if self.on == "worst" else "the band mean"
        if not self.guard_band:
            return f"No guard band: pass if {value} meets the limit, and otherwise fail."
        guard = "U" if self.guard_band == 1 else f"{self.guard_band:g} U"
        return (
            f"Guard band of {guard} (k = {EXPANSION:g}): pass if {value} less {guard} meets the "
            f"limit, fail if it misses the limit even with {guard} added, and otherwise undecided."
        )


def limit_in_db(given: float | str | None) -> float | None:
    """A least efficiency in dB, from -3, "-3dB" or "50%"."""
    if given is None:
        return None
    found = re.fullmatch(r"([-+]?\d*\.?\d+) ?(db|%)?", str(given).replace("−", "-").strip().lower())
    value = float(found[1]) if found else math.nan
    if found and found[2] == "%":
        value = 10 * math.log10(value / 100) if value > 0 else math.nan
    if not value <= 0:
        raise VrcError(
            f"{given!r:.60} is no limit for an efficiency. Give 0 dB or less, as in -3dB, or per "
            "cent, as in 50%."
        )
    return value


def expect(name: str, value: Any, kinds: Any) -> Any:
    """A value from a file, if it is of one of these types. A whole number serves as a float."""
    fits = isinstance(value, kinds) or (isinstance(value, int) and isinstance(0.0, kinds))
    if not fits or isinstance(value, bool):
        words = {"a number": 0.0, "a whole number": 0, "a text": "", "a table": {}, "a list": []}
        wanted = " or ".join(word for word, each in words.items() if isinstance(each, kinds))
        raise VrcError(f"{name} should be {wanted}, not {value!r:.60}.")
    return value
