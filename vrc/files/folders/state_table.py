"""The table of states: one row a file, with its angle, positions and load."""

import os
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath

import numpy as np

from vrc.core import tables
from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError
from vrc.core.limits import check_size
from vrc.core.notices import Note, collect
from vrc.files import formats
from vrc.files.sweeps.several import in_degrees
from vrc.files.tables.blocks import block_of_texts
from vrc.files.tables.columns import SKIP, Column, labels_of, note_skipped
from vrc.files.tables.named import NamedTable, open_table
from vrc.files.text import SHEET, Text, decode
from vrc.files.words import is_field, meaning

from .labels import Listing
from .listing import walk

NAME = "states.csv"
NAMES = (NAME, "states.xlsx")
_HEAD_ROWS, _HEAD_BYTES = 50, 4096
LOG = "log:"
"""Starts the name of a column of numbers recorded with each sweep."""


def write(campaign: Campaign, files: Sequence[str], path: Path) -> None:
    """The table for a campaign whose sweeps are in these files."""
    states = campaign.states
    columns = {
        "file": files,
        "angle_deg": [state.angle for state in states],
        **{
            f"position_{port}": [state.positions[port - 1] for state in states]
            for port in range(1, campaign.ports + 1)
        },
        "aut_position": [state.aut_position for state in states],
        "load": [state.load for state in states],
        "repeat": [state.repeat for state in states],
        **{LOG + name: np.asarray(values, float) for name, values in campaign.log.items()},
    }
    # The byte-order mark makes a spreadsheet show accents as they are.
    path.write_text(tables.to_csv(columns), encoding="utf-8-sig", newline="")


def is_state_table(path: Path, head: bytes) -> bool:
    """Whether a file, which starts with these bytes, has a column of files."""
    if formats.is_workbook(path, head):
        return _heading(Text.of_workbook(path, True, _HEAD_ROWS)) is not None
    return _heading(Text(path, decode(head).encode())) is not None


def _heading(text: Text) -> tuple[int, str, str] | None:
    """Where the line with a `file` column starts, its separator, and the line."""
    end = text.sheets[1][0] if text.sheets[1:] else _HEAD_BYTES
    for offset, line in replace(text, data=text.data[: min(end, _HEAD_BYTES)]).lines():
        if line.startswith(("!", SHEET)):  # a comment in a sweep file
            continue
        for mark in "\t;,|":
            held = [meaning(cell).quantity for cell in line.partition(LOG)[0].split(mark)]
            if "frequency" in held:  # a table of sweeps, with the file that each came from
                return None
            if "file" in held and (len(held) == 1 or LOG in line or any(map(is_field, held))):
                return offset, mark, line
    return None


def read(path: Path, exported: bool) -> tuple[Listing, dict[Path, dict[str, str]]]:
    """The files in the table's order, and each one's log.

    A table that is still as `export` wrote it keeps the spaces in the names of loads.
    """
    if (heading := _heading(text := Text.read(path, as_written=True))) is None:
        raise VrcError(f"{path} needs a column named file, and others such as angle or position.")
    start, mark, line = heading
    exact = exported and f"{mark} " not in line.partition(LOG)[0]
    block, listing = block_of_texts(text, start, mark, exact), Listing({})
    check_size(path, states=len(block.values))
    with (
        collect() as notices,
        open_table(text, block=block, guess=partial(_tidied, exact=exact)) as table,
    ):
        files = table.use(table.one("file", table.named("file"))).values
        if not len(files):
            raise VrcError("it lists no file.")
        fields = {c.means.quantity for c in table.columns if is_field(c.means.quantity)}
        fields -= {"step"} if "angle" in fields else set()  # next to the angle, it adds nothing
        columns = {
            name: _labels(table, table.one(name, table.named(name))) for name in sorted(fields)
        }
        log = {c.title.removeprefix(LOG): c.values for c in table.columns if c.means is SKIP}
        note_skipped([column for column in table.columns if column.title])
    listing.notices += [n.reworded(n.removeprefix(f"{path}: ").removesuffix(".")) for n in notices]
    logs = {}
    for row, name in enumerate(files):
        error = partial(text.error, block.cells.offsets[row])
        if (file := _locate(path.parent, name, error)) in logs:
            raise error(f"{file.name} is listed twice. Remove the duplicate.")
        listing.files[file] = {k: labels[row] for k, labels in columns.items()} or {
            "step": str(row)
        }
        logs[file] = {k: values[row] for k, values in log.items()}
    if not fields:
        message = "the rows were taken as equal steps of one stirrer turn"
        listing.notices.append(Note("equal-steps-assumed", message, steps=len(files)))
        listing.guessed = True
    if not (text.sheets or b"\0" in (data := path.read_bytes())[:4] or text.data in data):
        message = "it is not UTF-8 and was read as Windows-1252. Check its accents"
        listing.notices.append(Note("encoding-assumed", message))
    used = {path, *(path.parent / file.relative_to(path.parent).parts[0] for file in logs)}
    listing.skipped = [name for name, file in walk(path.parent, 0).items() if file not in used]
    return listing, logs


def _tidied(columns: list[Column], exact: bool) -> list[Column]:
    tidy = []
    for column in columns:
        is_exact = exact and column.means.quantity == "load"
        cells = [tables.from_text(cell if is_exact else _tidy(cell)) for cell in column.values]
        means = SKIP if (title := column.title.lstrip()).startswith(LOG) else column.means
        tidy.append(replace(column, title=title, means=means, values=np.array(cells, object)))
    return tidy


def _labels(table: NamedTable, column: Column) -> Sequence[str]:
    labels = labels_of(table.use(column), table.place).tolist()
    if column.means.quantity == "angle":
        table.numbers(column)
    return [*map(in_degrees, labels)] if column.means.unit == "rad" else labels


def _locate(folder: Path, name: str, error: Callable[[str], VrcError]) -> Path:
    """A listed file, which a table made on Windows may spell in another letter case."""
    within = PurePosixPath(name.strip().replace("\\", "/"))
    if within.is_absolute() or ".." in within.parts or re.match(r"[a-zA-Z]:", name.strip()):
        raise error(f"{name!r:.80} is not within the table's folder. Give its path from there.")
    path = folder
    for part in within.parts:
        if not os.path.exists(path / part) and path.is_dir():  # noqa: PTH110 (never raises)
            part = next((p.name for p in path.iterdir() if _same(p.name) == _same(part)), part)
        path /= part
    if not os.path.isfile(path):  # noqa: PTH113
        raise error(f"the file {name!r:.80} is missing. Add it, or remove the row.")
    return path


def _tidy(cell: str) -> str:
    """Names that look the same are the same."""
    return unicodedata.normalize("NFC", cell).replace("\xa0", " ").strip(" \t\r\n")


def _same(name: str) -> str:
    return _tidy(name).casefold()
