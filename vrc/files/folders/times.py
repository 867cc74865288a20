"""Dates and times in the names of files, in their usual spellings."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from vrc.core.errors import VrcError
from vrc.core.types import Floats

_DAY = 86_400
_LEAP_YEAR = 2000
_MIN_DIGITS = 5
"""Only a time such as 9h30 has fewer. Other names need not wait for the patterns to compile."""

_CLEARLY_SHORTER = 3
"""Of two readings of the dates, one wins if it makes the measurement this many times shorter."""

_MONTHS = (
    *("jan|ene", "feb|fev|fév", "mar|mär|mrz", "apr|avr|abr", "may|mai", "jun|juin"),
    *("jul|juil", "aug|aou|aoû|ago", "sep", "oct|okt", "nov", "dec|déc|dez|dic"),
)
MONTH = rf"(?:{'|'.join(_MONTHS)})(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember|s|v|r|z)?"
_PIECES = {
    "Y": r"(?P<year>(?:19|20)\d\d)",
    "y": r"(?P<year>\d\d)",
    "m": r"(?P<month>\d\d?)",
    "d": r"(?P<day>\d\d?)",
    "b": rf"(?<![a-z])(?P<name>{MONTH})",
}


def _dates(*orders: str) -> Iterator[str]:
    """Each order of year, month and day, with one separator or none."""
    for order in orders:
        first, *others = (_PIECES[letter] for letter in order)
        if "b" in order:
            forms = [r"[-_., ]{0,2}".join([first, *others]) + r"(?!\d)"]
        else:
            compact = "".join([first, *others]).replace(r"\d\d?", r"\d\d")
            separated = rf"{first}(?P<mark>[-_. ]){others[0]}(?P=mark){others[1]}(?!\d)"
            forms = [separated, compact + r"(?=\d{4}|\D|$)"]
        yield from (rf"(?<!\d){form}" for form in forms)


# The first group that fits all names is used. A date in the last group needs a time beside it.
_DATES = (
    [*_dates("Ymd", "dmY", "mdY", "dbY", "bdY", "Ybd")],
    [*_dates("ymd", "dmy", "mdy", "dby", "db", "bd")],
)
_END = r"(?:[ _]?(?P<half>[ap])m(?![a-z]))?(?![\d°]|[ _]?deg)"
_TIMES = [
    form + _END
    for form in (
        r"(?<!\d)(?P<h>\d\d|\d(?![_ ])|(?<=\*.)\d)(?P<mark>[-_.:h ])(?P<m>\d\d)(?:(?P=mark)|m|min)"
        r"(?P<s>\d\d(?:[.,]\d+)?)s?",
        r"(?<![\d.])(?P<h>\d\d)(?P<m>\d\d)(?P<s>\d\d(?:[.,]\d+|(?<=\*\d{6})\d{1,6})?)",
        r"(?<!\d)(?P<h>\d\d?)[h:](?P<m>\d\d)",
        r"(?:(?<=\*)|(?<=\*[-_ T]))(?P<h>\d\d?)[-.]?(?P<m>\d\d)(?![-_.]\d)",
    )
]
_UNIX = r"(?<![\d.])(1\d{9})(\d{3}|\d{6}|\.\d+)?(?!\d|\s?hz)"


@dataclass(frozen=True, eq=False)
class Stamps:
    """Each name's time in seconds, and the name with * in place of its date and time."""

    seconds: Floats
    rest: list[str]
    has_seconds: bool = False


def read_times(names: Sequence[str]) -> Stamps | None:
    """The times, if all names have one in the same spelling and they are not all equal."""
    if sum(map(str.isdigit, names[0])) < _MIN_DIGITS and not re.search(r"(?i)\d[h:]\d", names[0]):
        return None
    for layouts in _DATES:
        readings = [found for layout in layouts if (found := _with_date(names, layout))]
        if layouts is _DATES[-1]:
            readings = [found for found in readings if found.has_seconds]
        if readings:
            break
    found = _likeliest(readings, names) if readings else _clock(names) or _unix(names)
    if found and not readings and np.ptp(found.seconds) < _DAY:
        found = Stamps(_unwrapped(found.seconds, _DAY), found.rest)
    return found if found and np.ptp(found.seconds) else None


def _matches(layout: str, names: Sequence[str]) -> list[re.Match[str]]:
    """One match for each name, or none at all."""
    found, expression = [], re.compile(layout, re.IGNORECASE)
    for name in names:
        if (match := expression.search(name)) is None:
            return []
        found.append(match)
    return found


def _without(matches: Sequence[re.Match[str]]) -> list[str]:
    return [f"{m.string[: m.start()]}*{m.string[m.end() :]}" for m in matches]


def _with_date(names: Sequence[str], layout: str) -> Stamps | None:
    if not (matches := _matches(layout, names)):
        return None
    try:
        seconds = _DAY * np.array([_day_number(match.groupdict()) for match in matches], float)
    except ValueError:
        return None
    if "year" not in matches[0].re.groupindex:
        seconds = _unwrapped(seconds, 366 * _DAY)
    clock = _clock(rest := _without(matches)) or Stamps(np.zeros(len(names)), rest)
    return Stamps(seconds + clock.seconds, clock.rest, clock.has_seconds)


def _day_number(parts: dict[str, str]) -> int:
    if name := parts.get("name"):
        month = next(n for n, m in enumerate(_MONTHS, 1) if re.match(m, name, re.IGNORECASE))
    else:
        month = int(parts["month"])
    year = int(parts.get("year", _LEAP_YEAR))
    return date(year + 2000 * (year < 100), month, int(parts["day"])).toordinal()


def _clock(names: Sequence[str]) -> Stamps | None:
    """The time of day in each name."""
    for layout in _TIMES:
        if not (matches := _matches(layout, names)) or _is_counter(matches):
            continue
        rows = []
        for parts in (match.groupdict() for match in matches):
            hour, half, second = int(parts["h"]), (parts["half"] or "").lower(), parts.get("s", "0")
            hour = hour % 12 + 12 * (half == "p") if half else hour
            rows.append((hour, int(parts["m"]), float(f"{second[:2]}.{second[2:].lstrip('.,')}0")))
        if (np.array(rows) < (24, 60, 61)).all():
            return Stamps(
                np.array(rows) @ (3600, 60, 1), _without(matches), "s" in matches[0].re.groupindex
            )
    return None


def _is_counter(matches: Sequence[re.Match[str]]) -> bool:
    """Numbers such as 000001 or 01_01_02 look like times, but go up by one from near zero."""
    if len(matches) < 2 or not all(re.fullmatch(r"[\d_]+", match[0]) for match in matches):
        return False
    numbers = sorted(int(match[0].replace("_", "")) for match in matches)
    return bool(np.median(np.diff(numbers)) <= 1 and int(min(m["h"] for m in matches)) <= 1)


def _unix(names: Sequence[str]) -> Stamps | None:
    if not (matches := _matches(_UNIX, names)):
        return None
    seconds = [float(f"{match[1]}.{(match[2] or '').lstrip('.')}0") for match in matches]
    return Stamps(np.array(seconds), _without(matches))


def _unwrapped(seconds: Floats, period: float) -> Floats:
    """Times with no date start after their longest pause, which may put midnight among them."""
    ordered = np.sort(seconds)
    start = ordered[np.argmax(np.diff(ordered, prepend=ordered[-1] - period))]
    return np.asarray((seconds - start) % period)


def _likeliest(readings: list[Stamps], names: Sequence[str]) -> Stamps:
    """Day and month can be swapped. The reading with the shortest measurement is the right one."""
    readings = [found for found in readings if found.has_seconds] or readings
    best, *others = sorted(readings, key=lambda found: float(np.ptp(found.seconds)))
    order = np.argsort(best.seconds, kind="stable")
    for other in others:
        close = np.ptp(other.seconds) < _CLEARLY_SHORTER * np.ptp(best.seconds)
        if close and not np.array_equal(np.argsort(other.seconds, kind="stable"), order):
            raise VrcError(
                f"the dates in names such as {names[0]!r:.80} can be read with the day or the "
                "month first, and the order depends on it. List the files in their order in "
                "states.csv, under the heading 'file'."
            )
    return best
