"""CITIfile, as HP, Agilent and Keysight analysers and ADS write it.

A package declares its variables (VAR) and its arrays (DATA). The variables' values and then the
arrays follow in the same order. In an array, the variable that was declared last changes fastest.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice, product

import numpy as np

from vrc.core.errors import VrcError, naming
from vrc.core.limits import MAX_POINTS, check_size
from vrc.core.notices import note, warn
from vrc.core.types import Array, Floats
from vrc.files.hints import Hints
from vrc.files.summary import some
from vrc.files.tables.cells import value
from vrc.files.tables.parts import to_complex
from vrc.files.text import Text
from vrc.files.words import as_label, converted, find_entry, meaning

from . import several
from .option_line import bare
from .sweep import TIME_DOMAIN, Traces

_FORMS = {"RI": "ri", "MAGANGLE": "ma", "DBANGLE": "db"}
_NOT_THE_MEASUREMENT = re.compile(r"MEMORY|RAW|FORMAT|CAL_|DELAY", re.IGNORECASE)
_LINES_TO_KEYWORD = 20


@dataclass
class _Package:
    name: str = ""
    variables: dict[str, int] = field(default_factory=dict)
    arrays: list[tuple[str, str]] = field(default_factory=list)
    lists: list[Floats] = field(default_factory=list)
    data: list[Floats] = field(default_factory=list)
    constants: dict[str, str] = field(default_factory=dict)


def is_citi(text: Text) -> bool:
    """By its first keyword."""
    lines = islice(text.lines(), _LINES_TO_KEYWORD)
    return any(bare(line).upper().startswith("CITIFILE") for _, line in lines)


def read(text: Text, hints: Hints) -> list[Traces]:
    """The sweeps of all packages. Memory traces, raw data and error terms are skipped."""
    hints.refuse(text.path, "columns")
    packages = _packages(text)
    wanted = [p for p in packages if not _NOT_THE_MEASUREMENT.match(p.name)] or packages
    if skipped := [package.name for package in packages if not any(package is p for p in wanted)]:
        warn("skipped-packages", f"skipped the package(s) {some(skipped)}", names=skipped[:100])
    with naming(text.path):
        sweeps, variables = zip(*(pair for p in wanted for pair in _sweeps(p)), strict=True)
        return several.by_variables(sweeps, variables, hints.variables)


def _packages(text: Text) -> list[_Package]:
    packages, segments = [_Package()], list[Floats]()
    lines, count = text.lines(), 0
    while found := next(lines, None):
        offset, line = found
        key, *rest = bare(line).split() or [""]
        key, package = key.upper(), packages[-1]
        if key == "CITIFILE" and package.variables:
            packages.append(_Package())
        elif key == "NAME":
            package.name = " ".join(rest)
        elif key == "CONSTANT" and len(rest) == 2:
            package.constants[rest[0]] = rest[1]
        elif key == "DATA" and len(rest) > 1:
            package.arrays.append(("".join(rest[:-1]), rest[-1].upper()))
        elif key == "VAR" and len(rest) > 1 and re.fullmatch(r"0*[1-9][0-9]{0,8}", rest[-1]):
            package.variables[rest[0]] = int(rest[-1])
        elif key == "SEG":
            segments.append(_segment(text, offset, rest, MAX_POINTS - sum(map(len, segments))))
        elif key == "SEG_LIST_END" and segments:
            package.lists.append(np.concatenate(segments))
            segments = []
            if len(package.lists) > len(package.variables):
                raise text.error(offset, "no VAR line declares this list. Save the file again.")
        elif key in ("VAR_LIST_BEGIN", "BEGIN"):
            table, end = _numbers(text, offset + len(line.encode()), key.replace("BEGIN", "END"))
            (package.data if key == "BEGIN" else package.lists).append(table)
            lines = text.lines(end)
            text.check_blocks(count := count + 1)
        elif key in ("VAR", "DATA") or re.match(r"[-+.]?\d", key):
            raise text.error(offset, f"{line!r:.40} is not valid here. Save the file again.")
    return packages


def _segment(text: Text, offset: int, rest: list[str], room: int) -> Floats:
    start, stop, points = (value(word).real for word in [*rest, "", "", ""][:3])
    if not (np.isfinite(stop - start) and 1 <= points <= room):
        message = f"SEG needs a start, a stop, and at most {MAX_POINTS:,} points in all."
        raise text.error(offset, message)
    return np.linspace(start, stop, int(points))


def _numbers(text: Text, start: int, closing: str) -> tuple[Floats, int]:
    """The rows up to the closing keyword, and where that is."""
    rows = text.rows(start, ",")
    if (below := next(text.lines(rows.end), None)) is None:
        raise text.no_end()
    if bare(below[1]).upper() != closing or not len(rows.counts):
        raise text.damaged(below[0])
    if len(odd := np.flatnonzero(rows.counts != rows.counts[0])):
        raise text.damaged(rows.offsets[odd[0]])
    return rows.values.reshape(len(rows.counts), -1), rows.end


def _sweeps(package: _Package) -> Iterator[tuple[Traces, dict[str, str]]]:
    names, shape = list(package.variables), list(package.variables.values())
    kinds = [meaning(name).quantity for name in names]
    if "frequency" not in kinds:
        other = f"its sweep is over {some(names) or 'nothing'}. Save a sweep over frequency."
        raise VrcError(TIME_DOMAIN if "time" in kinds else other)
    if [values.size for values in package.lists] != shape:
        raise VrcError("its lists do not have the lengths that its VAR lines state. Save it again.")
    if [len(table) for table in package.data] != [math.prod(shape)] * len(package.arrays):
        raise VrcError("its arrays are not those that it declares: it is cut off. Copy it again.")
    axis = kinds.index("frequency")
    check_size("its arrays", points=shape[axis], states=math.prod(shape) // shape[axis])
    unit = meaning(names.pop(axis)).unit
    lists = [values.ravel() for values in package.lists]
    frequency = converted(lists.pop(axis), unit if unit.endswith("hz") else "hz")
    arrays = {
        name: np.moveaxis(values.reshape(shape), axis, -1).reshape(-1, len(frequency))
        for name, values in _arrays(package)
    }
    impedances = sorted(
        (n for n in arrays if n.upper().startswith("PORTZ")), key=lambda n: (len(n), n)
    )
    parameters = [name for name in arrays if name not in impedances]
    entries = [find_entry(name) for name in parameters]
    for row, point in enumerate(product(*(values.tolist() for values in lists))):
        traces = Traces(frequency, np.stack([arrays[n][row] for n in parameters], axis=1), entries)
        if impedances:
            traces = replace(traces, ohms=np.stack([arrays[n][row] for n in impedances], axis=1))
        known = {k: v for k, v in package.constants.items() if meaning(k).quantity}
        yield traces, known | dict(zip(names, map(as_label, point), strict=True))


def _arrays(package: _Package) -> Iterator[tuple[str, Array]]:
    """The S-parameters and the port impedances. A lone array named S is a one-port's."""
    names = [name for name, _ in package.arrays]
    parameters = [name for name in names if find_entry(name) or name.upper() == "S"]
    if not parameters:
        raise VrcError(f"it holds {some(names) or 'no data'}, and no S-parameter. Save those.")
    if len({*map(find_entry, parameters)}) < len(parameters):
        raise VrcError("one S-parameter is in two arrays. Save one trace for each parameter.")
    skipped = []
    for (name, form), table in zip(package.arrays, package.data, strict=True):
        if name not in parameters and not name.upper().startswith("PORTZ"):
            skipped.append(name)
            continue
        formatted = package.name.upper().startswith("FORMAT") and not table[:, 1:].any()
        if form not in _FORMS or table.shape[1] != 2 or formatted:
            raise VrcError(f"{name} has no phase. Save it as real and imaginary parts (RI).")
        yield name, to_complex(table[:, 0], table[:, 1], _FORMS[form])
    if skipped:
        note("skipped-columns", f"skipped the array(s) {some(skipped)}", columns=skipped[:100])
