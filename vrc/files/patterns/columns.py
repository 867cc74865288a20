"""Patterns under a heading: CST's text, HFSS's CSV, FEKO's .ffe, and measured tables."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vrc.core import units
from vrc.core.errors import VrcError
from vrc.core.types import Array, Floats
from vrc.files.tables.blocks import NumberBlock, blocks
from vrc.files.tables.columns import AFTER_PATH, SKIP, Column
from vrc.files.tables.named import NamedTable, open_table
from vrc.files.text import Text
from vrc.files.words import NUMBER, meaning

from .grid import FORMS, PatternSheet
from .polarisation import COMPONENTS, spherical_field

NULL_DB = -300.0
_TOTAL = re.compile(r"total|abs\((dir|gain|grlz|e|v)\W*\)")
_FIELD = re.compile(
    r"^(?!.*(eff|ratio|unc))(.*(gain|dir|abs|mag|amp|db|pol|pha|(?<![a-z])(r?e|im)(?!ff)))"
)
"""Other columns may have the name of a component too, as "theta step" has."""
_POWER = re.compile(r"gain|dir|grlz")
_PLAIN_GAIN = re.compile(r"(db(10)?\(|abs\(|mag\()?gain(\(?total|\s*\))")
"""A solver's name for the gain without the mismatch. A measured "gain" may well include it."""
_IN_DB = re.compile(r"db|(gain|directivity)\((total|theta|phi)\)$")
"""FEKO does not state the unit."""
_PARTS = {
    "re": r"(?<![a-z])re(al)?(?![a-z])",
    "im": r"(?<![a-z])im(ag(inary)?)?(?![a-z])",
    "phase": r"(?<![a-z])(phase|pha?|c?ang(le)?|arg)(?![a-z])",
}
_VOLTS = {"k": 1e3, "": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
_TRACE = re.compile(r"(freq|theta|phi)='([^']*)'", re.IGNORECASE)
"""HFSS can give each trace its own column, as in "re(rETheta) [V] - Freq='2GHz' Phi='0deg'"."""


def sheets_of_tables(text: Text, option: str | None) -> Iterator[PatternSheet]:
    """Each frequency of each table. It is in a column, or in a line above the table."""
    for block in blocks(text):
        head = "\n".join(block.head)
        names = block.names
        if is_cst := bool(re.match(r"\s*Theta +\[deg\.\] ", "".join(block.head[-1:]))):
            names = tuple(" ".join(name.split()) for name in re.findall(r".*?\]", block.head[-1]))
        if is_feko := "Theta Samples" in head:
            names = tuple(f"{name} (deg)" if name in ("Theta", "Phi") else name for name in names)
        block = replace(block, names=names) if len(names) == block.values.shape[1] else block
        with open_table(text, option, AFTER_PATH, block) as table:
            if not block.names and not option:
                raise VrcError(f"it needs a heading with the columns {FORMS}.")
            if re.search(r"RCS\(", head):
                raise VrcError("it holds a radar cross-section. Export the antenna's far field.")
            frequency, rows, gain = _rows(table, block)
            stated = re.findall(rf"(?m)^#Efficiency:\s*({NUMBER.pattern})", head)
            eta = np.full(len(rows), float(stated[-1].replace(",", ".")) if stated else np.nan)
            for name in filter(table.named, ("efficiency", "radiation efficiency")):
                eta = np.resize(table.take({name: "1"})[name], len(rows))
        for f in np.unique(frequency):
            at = frequency == f
            own = None if gain is None else gain[at]
            yield PatternSheet(f, rows[at], eta[at][0], own, is_cst or is_feko)


def _rows(table: NamedTable, block: NumberBlock) -> tuple[Floats, Floats, Floats | None]:
    """The frequency of each row, the rows in one of the `FORMS`, and the plain gain if known."""
    traces: dict[tuple[tuple[str, str], ...], list[Column]] = defaultdict(list)
    for column in table.columns:
        if labels := tuple(_TRACE.findall(column.title.lower())):
            traces[labels].append(table.use(column))
    axes = _axes(table, block, {name for labels in traces for name, _ in labels})
    parts = []
    for labels, columns in (traces or {(): table.columns}).items():
        own = {name: units.parse(v, "Hz") if name == "freq" else _degrees(v) for name, v in labels}
        parts.append(axes | own | _values(table, columns))
    if any(part.keys() != parts[0].keys() for part in parts):
        raise VrcError("its traces hold different quantities. Export the same ones for each.")
    size = len(block.values)
    found = {key: np.hstack([np.broadcast_to(p[key], size) for p in parts]) for key in parts[0]}
    frequency, theta, phi = (found.pop(name) for name in ("freq", "theta", "phi"))
    gain, level = found.pop("gain", None), found.pop("level", None)
    values = spherical_field(theta, phi, found).view(float) if level is None else level
    return frequency, np.column_stack([theta, phi, values]), gain


def _degrees(label: str) -> float:
    if not NUMBER.fullmatch(number := label.removesuffix("deg")):
        raise VrcError(f"the angle {label!r:.40} in the heading is not in degrees.")
    return float(number.replace(",", "."))


def _axes(table: NamedTable, block: NumberBlock, in_titles: set[str]) -> dict[str, Array]:
    """The frequency, θ and φ, unless the titles of the traces give them."""
    if not table.named("theta") and table.named("elevation"):
        found = table.take({"elevation": "deg", "azimuth": "deg"})
        table.refuse(
            abs(found["elevation"]) > 90,
            "an elevation is from -90 to 90 degrees. If it counts from the z axis, "
            f"{table.how('elevation=theta,azimuth=phi')}.",
        )
        found = {"theta": 90 - found["elevation"], "phi": found["azimuth"]}
    else:
        found = table.take({name: "deg" for name in ("theta", "phi") if name not in in_titles})
    if table.named("frequency"):
        return found | {"freq": table.take({"frequency": "Hz"})["frequency"]}
    form = rf"(?im)^\W*freq\w*[ \t:=,;]+({NUMBER.pattern})[ \t,;]*([kmg]?hz)?"
    number, unit = [("0", ""), *re.findall(form, "\n".join(block.head))][-1]
    hertz = units.parse(number.replace(",", ".") + unit, "Hz") if unit else None
    return found | {"freq": np.array(hertz or float(number.replace(",", ".")))}


def _name(column: Column) -> str:
    """The user's word for a column counts before its heading."""
    name = column.stated if meaning(column.stated).words else column.title.partition(" - ")[0]
    return name.lower()


def _values(table: NamedTable, columns: list[Column]) -> dict[str, Array]:
    """Two complex components by their names, or else the "level" in dB. Perhaps the "gain" too."""
    named = [(_name(column), column) for column in columns if column.means is not SKIP]
    named = [(name, column) for name, column in named if _FIELD.search(name)]
    totals = [column for name, column in named if _TOTAL.search(name)]
    in_power = any(_POWER.search(name) for name, _ in named)
    found: dict[str, Array] = {}
    if plain := [column for column in totals if _PLAIN_GAIN.match(_name(column))]:
        found["gain"] = _size(table, plain[0], True) ** 2
    for pair in COMPONENTS:
        parts = [[c for name, c in named if re.search(word, name)] for word in pair]
        if all(parts):
            table.columns = [c for c in table.columns if not re.search("total|abs|ratio", _name(c))]
            fields = [_component(table, own, in_power) for own in parts]
            if (
                len(lone := [c[0] for c, e in zip(parts, fields, strict=True) if np.isrealobj(e)])
                == 1
            ):
                raise VrcError(f"{lone[0].shown} has no phase beside it. Export both phases.")
            return found | dict(zip(pair, fields, strict=True))
    if totals and not table.named("gain_db"):
        level = 20 * np.log10(_size(table, totals[0], in_power).clip(10 ** (NULL_DB / 20)))
    else:
        level = table.take({"gain_db": "dB"})["gain_db"]
    return found | {"level": np.maximum(level, NULL_DB)}


def _component(table: NamedTable, columns: list[Column], in_power: bool) -> Array:
    """From its real and imaginary parts, or its size and phase. With a size alone it is real."""
    by_part = defaultdict(list)
    for column in columns:
        part = next((p for p, word in _PARTS.items() if re.search(word, _name(column))), "size")
        by_part[part].append(table.use(column))

    def one(part: str) -> Column:
        if not by_part[part]:
            raise VrcError(f"{columns[0].shown} is only a part of its field. Export the other too.")
        return table.one(_name(by_part[part][0]), by_part[part])

    if by_part["re"] or by_part["im"]:
        return np.asarray(_volts(table, one("re")) + 1j * _volts(table, one("im")))
    turn = np.exp(1j * np.radians(table.values(one("phase"), "deg"))) if by_part["phase"] else 1
    return np.asarray(_size(table, one("size"), in_power) * turn)


def _size(table: NamedTable, column: Column, in_power: bool) -> Floats:
    """As an amplitude. A linear gain or directivity is a power."""
    if _IN_DB.search(_name(column)) or column.means.unit.startswith("db"):
        return np.asarray(10 ** (table.values(column, "") / 20))
    size = _volts(table, column)
    fix = table.how(f"{column.name}=dB")
    table.refuse(size < 0, f"{column.shown} is negative. If it is in dB, {fix}.")
    is_field = re.search(
        r"(?<![a-z])r?e[_ ]?(theta|phi|total|l3|[rl]hcp)|v(/m)? ?\]", _name(column)
    )
    return np.sqrt(size) if in_power and not is_field else size


def _volts(table: NamedTable, column: Column) -> Floats:
    """HFSS chooses a prefix for each column."""
    unit = re.search(r"[\[(]([kmunpf]?)v(/m)? ?[\])]", column.title.lower())
    return np.asarray(table.values(column, "") * _VOLTS[unit[1] if unit else ""])
