"""The option line, such as "# GHz S MA R 50", which Touchstone and MDIF share."""

import re
from dataclasses import dataclass
from functools import lru_cache

from vrc.core.errors import VrcError
from vrc.files.hints import MAX_OHMS, MIN_OHMS
from vrc.files.text import Text
from vrc.files.words import NUMBER

from .sweep import TIME_DOMAIN

_HERTZ = ("hz", "khz", "mhz", "ghz", "thz")
_FORMS = {"ri": ("re", "im"), "ma": ("linear", "phase deg"), "db": ("db", "phase deg")}
_OTHER_SWEEPS = {
    **dict.fromkeys(("sec", "secs", "seconds", "ms", "us", "ns", "ps", "time"), TIME_DOMAIN),
    "dbm": "this is a sweep over power. Save a sweep over frequency.",
    **{kind: f"these are {kind.upper()}-parameters. Save S-parameters." for kind in "yzgh"},
}


@dataclass(frozen=True)
class OptionLine:
    """The frequency unit, the form of the pairs, and the reference impedances if any are stated."""

    unit: str = "ghz"
    form: str = "ma"
    ohms: tuple[float, ...] = ()

    def part_names(self, parameter: str) -> list[str]:
        """Names for the two columns of a parameter, such as "S21 re" and "S21 im"."""
        return [f"{parameter} {part}".strip() for part in _FORMS[self.form]]


def bare(line: str) -> str:
    """A line without the quotes and separators that a spreadsheet puts around it."""
    return line.strip(' \t",;')


def words(line: str) -> list[str]:
    """The words of a line before its comment."""
    found = re.split(r'[\s;"#]+|,(?!\d)|(?<!\d),', line.partition("!")[0])
    return [word for word in found if word]


def is_option_line(line: str) -> bool:
    """Whether a line is certainly an option line, and not a comment in a table."""
    found = words(line.lower())
    known = (*_HERTZ, *_FORMS, "s", "r", "sec")
    plain = all(word in known or NUMBER.fullmatch(word) for word in found)
    return bare(line).startswith("#") and plain and not _FORMS.keys().isdisjoint(found)


def read_options(text: Text, offset: int, line: str) -> OptionLine:
    """The tokens may be in any order. A missing one has its default."""
    try:
        return _options(line)
    except VrcError as error:
        raise text.error(offset, str(error)) from None


@lru_cache(maxsize=16)
def _options(line: str) -> OptionLine:
    unit, form, ohms = "ghz", "ma", []
    for word in words(re.sub(r"\br(?=\d)", "r ", line.lower())):
        if word in _HERTZ:
            unit = word
        elif word in _FORMS:
            form = word
        elif word in _OTHER_SWEEPS:
            raise VrcError(_OTHER_SWEEPS[word])
        elif NUMBER.fullmatch(word):
            ohms.append(word)
        elif word not in ("s", "r", "ohm", "ohms"):
            message = f"{word!r:.30} is not an option. The line should be like '# Hz S RI R 50'."
            raise VrcError(message)
    return OptionLine(unit, form, read_ohms(ohms))


def read_ohms(found: list[str]) -> tuple[float, ...]:
    """Reference impedances from their words."""
    ohms = tuple(float(w.replace(",", ".")) if NUMBER.fullmatch(w) else 0 for w in found)
    if not all(MIN_OHMS < z < MAX_OHMS for z in ohms):
        raise VrcError(f"{' '.join(found)!r:.40} is not a reference impedance in ohms.")
    return ohms
