"""MDIF, as ADS, AWR and Keysight analysers write it: one block for each value of its variables."""

import re
from dataclasses import replace

import numpy as np

from vrc.core.errors import VrcError, naming
from vrc.core.notices import warn
from vrc.files.hints import Hints
from vrc.files.scanner import Rows
from vrc.files.summary import some
from vrc.files.tables.columns import Column
from vrc.files.tables.parts import combine
from vrc.files.text import Text, is_row
from vrc.files.words import find_entry, meaning

from . import several, tabular
from .option_line import OptionLine, bare, read_options
from .sweep import Traces

SUFFIXES = (".mdf", ".mdif")
_VARIABLE = re.compile(r"VAR\s+([^\s=(]+)\s*(?:\([^)]*\))?\s*=?\s*(.*)", re.IGNORECASE)
_NOISE = "NDATA"


def is_mdif(text: Text) -> bool:
    """By its name, or by a named block that has a variable above it or a % line within it."""
    begun = declared = False
    for _, line in text.lines():
        if is_row(line):
            break
        begun |= bool(re.match(r"(?i)BEGIN\s+\S", line := bare(line)))
        declared |= bool(_VARIABLE.match(line)) or (begun and line.startswith("%"))
        declared |= line.upper().split()[:2] == ["BEGIN", "ACDATA"]
    return begun and (declared or text.path.suffix.lower() in SUFFIXES)


def read(text: Text, hints: Hints) -> list[Traces]:
    """The sweeps of the blocks that hold S-parameters. Noise data are skipped."""
    hints.refuse(text.path, "columns")
    sweeps: list[Traces] = []
    variables, skipped, current = [], list[str](), dict[str, str]()
    block, options, names = "", OptionLine("hz", "ri"), list[str]()
    lines = text.lines()
    while found := next(lines, None):
        offset, line = found[0], found[1].partition("!")[0].strip()
        if variable := _VARIABLE.match(line):
            current[variable[1]] = variable[2].strip('"')
        elif line.upper().startswith("BEGIN"):
            block, names = line[5:].strip() or "(no name)", []
        elif line.startswith("#") and block.upper() != _NOISE:
            # The oldest form is "# AC ( GHZ S MA R 50 FC 1 0 )".
            options = read_options(text, offset, re.sub(r"(?i)\bac\b|\bfc\b.*|[()]", " ", line))
        elif line.startswith("%") or (
            names and re.match(r"[A-Za-z]", line) and found[1][0].isspace()
        ):
            names += re.sub(r"\s*,\s*", ",", line.strip("%\\")).split()
        elif re.match(r"[-+.]?\d", line):
            rows = text.rows(offset, " ")
            if (below := next(lines := text.lines(rows.end), None)) is None:
                raise text.no_end()
            if not bare(below[1]).upper().startswith("END") or not block or not len(rows.counts):
                raise text.damaged(below[0] if block else offset)
            if block.upper() != _NOISE:
                own = _block(text, rows, names, options)
                sweeps += own
                skipped += [] if own else [block]
                variables += [dict(current)] * len(own)
            text.check_blocks(len(sweeps) + len(skipped))
            block = ""
    if block and sweeps:
        raise VrcError(f"{text.path} has BEGIN and no data: it is cut off. Copy it again.")
    if not sweeps:
        raise VrcError(f"{text.path} holds no block of S-parameters over frequency. Save those.")
    if skipped:
        names = list(dict.fromkeys(skipped))
        warn("skipped-packages", f"skipped the block(s) {some(names)}", names=names[:100])
    with naming(text.path):
        return several.by_variables(sweeps, variables, hints.variables)


def _column_names(declared: list[str], options: OptionLine) -> list[str]:
    """One name for each column. A complex quantity has two columns in the option line's form."""
    names = []
    for item in declared:
        name, _, kind = item.lower().rstrip(")").rpartition("(")
        if kind not in ("real", "complex", "int", "integer", "0", "1", "3"):
            name, kind = item.lower(), ""
        if old := re.fullmatch(r"n(\d+(?:_\d+)?)([xy])", name):
            names.append(options.part_names(f"S{old[1]}")["xy".index(old[2])])
        elif meaning(name).quantity == "frequency":
            names.append(name if meaning(name).unit else f"{name} {options.unit}")
        elif kind in ("complex", "3") or (
            not kind and find_entry(name) and not meaning(name).words
        ):
            names += options.part_names(name)
        else:
            names.append(name)
    return names


def _block(text: Text, rows: Rows, declared: list[str], options: OptionLine) -> list[Traces]:
    """The sweep of a block, or nothing if the block holds other data."""
    if not declared:  # then the order is that of Touchstone
        declared = ["f", "S11", *(["S21", "S12", "S22"] if rows.counts[0] > 3 else [])]
    names = _column_names(declared, options)
    if not any(map(find_entry, names)):
        return []
    ends = np.cumsum(rows.counts)
    starts = ends - rows.counts
    wrong = starts // len(names) != (ends - 1) // len(names)
    if wrong.any() or ends[-1] % len(names):
        message = f"this row does not fit the {len(names)} values that the % line declares."
        raise text.error(rows.offsets[np.argmax(wrong) if wrong.any() else -1], message)
    table = rows.values.reshape(-1, len(names))
    columns = [Column(n, meaning(n), table[:, i], n, i + 1) for i, n in enumerate(names)]
    impedances = [column for column in columns if column.title.startswith("portz")]
    others = [column for column in columns if column not in impedances]
    with naming(text.path):
        pairs = [impedances[index : index + 2] for index in range(0, len(impedances), 2)]
        ohms = [combine(pair, "variables")[None] for pair in pairs]
    reference = np.stack(ohms, axis=1) if ohms else np.array([options.ohms or (50.0,)])
    sweeps = tabular.sweeps_of(
        text, others, rows.offsets[starts % len(names) == 0], rows.offsets[0]
    )
    if len(sweeps) > 1:
        raise text.error(rows.offsets[0], "this block holds several sweeps. Give each its own.")
    return [replace(sweeps[0], ohms=reference)]
