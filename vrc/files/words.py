"""What the name of a column or a variable says: one table of words for every kind of file."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from vrc.core.limits import MAX_PORTS
from vrc.core.types import Floats

from .parameters import Entry

WORDS = {
    # What a column holds.
    "frequency": "f|freq[a-z]*|frecuencia|stimulus",
    "time": "time|timestamp|date|datetime|clock",
    "file": "file|path",
    "stirrer": "stirrer|paddle|tuner",
    "angle": "angles?|ang",
    "step": "steps?",
    "position": "positions?|pos",
    "load": "loads?",
    "repeat": "repeats?|repetition",
    "parameter": "parameter|param",
    "sweep": "sweeps?|run",
    "point": "points?|pnt",
    "volume": "volume",
    "power": "p|power|pwr",
    "forward": "forward|fwd|incident|input",
    "received": "received|rec|rx|prx",
    "efficiency": "eff|efficiency|eta|η",
    "total": "tot|total|overall|system|reali[sz]ed",
    "uncertainty": "unc|uncert|uncertainty",
    # Which part of a complex number it is.
    "re": "re|real",
    "im": "im|imag|imaginary",
    "phase": "phase|ph|pha|arg",
    "unwrapped": "unwrap|unwrapped|uph|uphase|expanded|extended",
    "log": "log|logmag|mlog|logm",
    "linear": "lin|linear|linmag|mlin|abs|u",
    "magnitude": "mag|magnitude|amp|amplitude|modulus",
    "loss": "loss|attenuation",
    "return": "return",
    "insertion": "insertion",
    "complex": "complex",
    "derived": "v?swr|delay|impedance|resistance|reactance|ohms?",
    "summary": "mean|avg|average|averaged|std|sum|median|max|min",
    # Words that add nothing.
    "": "number|no|nr|index|idx|id|names?|values?|part|vec|vector|list|axis|of|in",
    # Other spellings of units.
    "deg": "deg|degrees?|°",
    "rad": "rad|radians?",
    "%": "%|percent|pct",
    "w": "w|watts?",
}
"""Each word that vrc knows, with its spellings. Letter case and accents do not matter."""

UNITS = {
    **{f"{prefix}hz": ("Hz", 1e3**n) for n, prefix in enumerate(("", "k", "m", "g", "t"))},
    **{"deg": ("deg", 1.0), "rad": ("deg", 180 / np.pi), "%": ("1", 0.01), "db": ("dB", 1.0)},
    **{"dbi": ("dB", 1.0), **{f"{x}s": ("s", 1e-3**n) for n, x in enumerate("munp", 1)}},
    **{f"{x}w": ("W", 10.0 ** (3 - 3 * n)) for n, x in enumerate(("k", "", *"munp"))},
    **{"dbw": ("W", 1.0), "dbm": ("W", 1e-3), "dbmw": ("W", 1e-3), "dbuv": ("W", 1e-12 / 50)},
    **{"v/m": ("V/m", 1.0), "kv/m": ("V/m", 1e3), "mv/m": ("V/m", 1e-3), "uv/m": ("V/m", 1e-6)},
    **{"dbv/m": ("V/m", 1.0), "dbmv/m": ("V/m", 1e-3), "dbuv/m": ("V/m", 1e-6)},
}
"""Each unit, with the unit that it is converted to and its size (or that of 0 dB) in that unit.

A level in dBµV is that of a receiver with 50 Ω.
"""

FIELDS = ("angle", "step", "position", "aut_position", "load", "repeat", "parameter", "part")
"""What can be said about a sweep or its file. There are also position_1, position_2, and so on."""

_QUANTITIES = {
    "angle": "(stirrer )?angle",
    "step": "(stirrer )?step|stirrer( position)?",
    "position": "(antenna )?position( [cm]?m)?",
    "aut_position": "aut position",
    "file": "(sweep )?file",
    "parameter": "(s )?parameter",
    "time": "time( time)?( .?s)?",
    "volume": "volume( m 3)?",
    **{word: word for word in ("load", "repeat", "sweep", "point")},
}
# The first of these words that a name contains gives its part. "S21_re_45deg" is a real part.
_PARTS = {
    **{word: word for word in ("derived", "re", "im", "phase", "loss", "complex")},
    **{"log": "db", "db": "db", "dbm": "db", "linear": "linear", "magnitude": "magnitude"},
    **dict.fromkeys(("angle", "deg", "rad", "unwrapped"), "phase"),
}
_SPELLINGS = re.compile("|".join(f"({spellings})" for spellings in WORDS.values()))
_CANONICAL = list(WORDS)
_MAX_NAME = 200
_MAX_LABEL = 1e15
_USUAL_PORTS = 4
"""In a file's name, "S17" is more probably a serial number than an S-parameter."""

_BEFORE = ("re", "im", "db", "ang", "arg", "mag", "abs", "real", "imag", "phase", "meas", "data")
PARAMETER = re.compile(
    # A letter before the S is allowed in "measS21" and "dbs21", but not in "pos21".
    rf"(?:(?<![a-z])|(?-i:(?<=[a-z])(?=S))|{'|'.join(f'(?<=(?<![a-z]){w})' for w in _BEFORE)})"
    r"s(?:[\[(_]?([1-9])([1-9])(?!\d)|[\[(]?([1-9]\d?)[_,] ?([1-9]\d?)(?!\d))[\])]?",
    re.IGNORECASE | re.ASCII,
)
NUMBER = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?", re.ASCII)
SIGNED = r"((?:(?<![^\W_])-)?[0-9]+(?:[.,][0-9]+)?)"
"""A number within a name. A hyphen directly after a letter or a digit is not a minus sign."""

DEGREES = r"((?:(?<![^\W_])-)?(?<![0-9])[0-9]+(?:[.,p][0-9]+)?)"
_IS = r"(?:[ _-]??|[ \t]*[=:][ \t]*)"
STATED = {
    "angle": re.compile(
        rf"(?<![a-z])(?:angle|ang|deg)(?: ?[(\[]deg[)\]])?{_IS}{DEGREES}|{DEGREES}[ _]?(?:°|deg)",
        re.IGNORECASE,
    ),
    "position": re.compile(rf"(?<![a-z])(?:position|pos){_IS}([0-9]+)", re.IGNORECASE),
    "load": re.compile(r"(?<![a-z])load[ \t]*[=:][ \t]*(\w+)", re.IGNORECASE),
}
"""How a file name or a title states a field, as in "pos3_45deg" or "Angle = 45"."""


@dataclass(frozen=True)
class Meaning:
    """What a name says. Anything that it does not say is empty.

    Attributes:
        quantity: "frequency", "time", "file", "volume", "sweep", "point", or one of the fields.
        entry: The S-parameter.
        part: "re", "im", "phase", "db", "linear", "loss", "complex"; "magnitude" if it may be
            linear or in dB; or "derived" for a quantity such as VSWR.
        unit: A key of `UNITS`, or a unit such as dBd or A/m that vrc cannot convert.
        words: The name's words and numbers in their usual spelling, without parameter and unit.
    """

    quantity: str = ""
    entry: Entry | None = None
    part: str = ""
    unit: str = ""
    words: tuple[str, ...] = ()

    @property
    def other_words(self) -> tuple[str, ...]:
        """The words that make it something else than a plain part, as "raw" in "S21 raw (dB)"."""
        plain = (*_PARTS, "return", "insertion", "position", "sweep", "step", "s")
        return tuple(word for word in self.words if word not in plain and not word.isdigit())


@lru_cache(maxsize=2**14)
def meaning(name: str) -> Meaning:
    """Recognise a name such as "Freq(GHz)", "re:Trc1_S21" or "Stirrer angle [rad]"."""
    entry = find_entry(name := name[:_MAX_NAME])
    found = _words(PARAMETER.sub(" ", name))
    if "efficiency" in found:
        found = ["radiation" if word == "rad" else word for word in found]
    units = [word for word in found if word in UNITS or word[:2] == "db" or word[-2:] == "/m"]
    words = tuple(word for word in found if word not in units)
    if STATED["angle"].search(name):  # in "Power (dBm) 30deg", the degrees belong to the label
        units = [word for word in units if word != "deg"] or units
    unit = units[-1] if units else ""
    part = next((part for word, part in _PARTS.items() if word in found), "")
    if part and re.search(r"(?i)(?<![a-z])(z(in|\d\d)?|y\d\d)(?![a-z])", name):
        part = "derived"  # an impedance or an admittance
    text = " ".join(words)
    quantity = next((q for q, form in _QUANTITIES.items() if re.fullmatch(form, text)), "")
    if re.fullmatch(r"position [1-9]\d?", text) and int(words[1]) <= MAX_PORTS:
        quantity = "_".join(words)
    elif quantity in ("step", "position") and unit in ("deg", "rad"):
        quantity = "angle"
    elif "frequency" in words or (unit.endswith("hz") and not words):
        quantity = "frequency"
    return Meaning("" if entry else quantity, entry, part, unit, words)


def _words(name: str) -> list[str]:
    name = unicodedata.normalize("NFKD", name.replace("º", "°")).casefold().replace("μ", "u")
    name = re.sub(r"[\u0300-\u036f]|trc\d*", "", name)
    name = re.sub(r"[kmgt]?hz", r" \g<0> ", name)
    name = re.sub(r"(db)?\(?([kmu]?)v(?:/|_per_|_)m(?![a-z])", r" \1\2v/m ", name)
    name = re.sub(r"\|.*\|", r"\g<0> mag ", name)
    name = re.sub(r"(?<![a-z])rl(?![a-z])", "return loss", name)
    name = re.sub(r"(?<![a-z])il(?![a-z])", "insertion loss", name)
    name = re.sub(r"(?<=[a-z]{2})[\W_]+f(?![a-z])", " ", name)  # as in "gain(f)"
    found = re.findall(r"[a-z]*(?:v|a|db)/m(?![a-z])|[^\W\d_]+|[0-9]+|[°%]", name)
    return [word for joined in found for word in _separated(joined) if word]


def _known(word: str) -> str | None:
    if found := _SPELLINGS.fullmatch(word):
        return _CANONICAL[(found.lastindex or 1) - 1]
    return word if word in UNITS else None


def _separated(joined: str) -> list[str]:
    """A word in its usual spelling, or the two known words in one such as "magdb"."""
    if (word := _known(joined)) is not None:
        return [word]
    for cut in range(1 if len(joined) > 3 else 2, min(len(joined) - 1, 12)):
        first, second = _known(joined[:cut]), _known(joined[cut:])
        if first and second is not None:
            return [first, second]
    return [joined]


def find_entry(text: str) -> Entry | None:
    """The last S-parameter that a text names, as in "Trc1_S21" or "S(2,1)"."""
    found = [[int(n) - 1 for n in groups if n] for groups in PARAMETER.findall(text)]
    return (found[-1][0], found[-1][1]) if found else None


def entry_of_label(label: str) -> Entry | None:
    """The S-parameter in a label such as S21 or 21."""
    return find_entry(label) or find_entry(f"S{label}")


def is_field(name: str) -> bool:
    """Whether a name is one of `FIELDS`, or the position of one port's antenna."""
    port = re.fullmatch(r"position_([1-9][0-9]?)", name)
    return name in FIELDS or bool(port and int(port[1]) <= MAX_PORTS)


def entry_in_name(name: str) -> Entry | None:
    """The one S-parameter in a file's name. "S1_2" may be a sample's number, so does not count."""
    found = {
        find_entry(match[0])
        for match in PARAMETER.finditer(name)
        if match[1] or not match[0][1].isdigit() or "," in match[0]
    }
    entry = found.pop() if len(found) == 1 else None
    return entry if entry and max(entry) < _USUAL_PORTS else None


def stated_fields(text: str) -> dict[str, str]:
    """The angle, position and load that a title states. The last of each counts."""
    return {
        field: match[match.lastindex or 0]
        for field, expression in STATED.items()
        for match in expression.finditer(text)
    }


@np.errstate(all="ignore")
def converted(values: Floats, unit: str) -> Floats:
    """Values in one of `UNITS` as hertz, degrees, seconds, watts, V/m, or a fraction."""
    target, size = UNITS.get(unit, ("dB", 1))
    if unit.startswith("db") and target != "dB":
        values = 10 ** (values / (10 if target == "W" else 20))
    if size == 1:
        return values.copy()
    # Rounding makes 2.001 GHz exactly 2001000000 Hz, and π/6 exactly 30 degrees.
    digits = {"Hz": 4, "deg": 9}.get(target)
    return values * size if digits is None else np.round(values * size, digits)


def as_label(value: object) -> str:
    """A field's value as text."""
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def number(text: str) -> float | None:
    """The value of a label such as 7.5, 7,5 or 7p5, with or without a degree sign."""
    if text.isascii() and text.isdigit():
        return float(text) if float(text) < _MAX_LABEL else None
    text = text.strip().removesuffix("°").removesuffix("deg").strip().replace("\u2212", "-")
    text = re.sub(r"(?<=\d)[pP](?=\d)", ".", text)
    value = float(text.replace(",", ".")) if NUMBER.fullmatch(text) else np.inf
    return value if abs(value) < _MAX_LABEL else None
