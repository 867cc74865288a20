"""The table of states: one row a file, with its angle, positions and load."""

import csv
import io
import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

import numpy as np

from vrc.core import tables
from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError
from vrc.core.limits import check_size
from vrc.core.notices import Note, Notice
from vrc.files import formats
from vrc.files.summary import some
from vrc.files.sweeps.several import in_degrees
from vrc.files.text import NUL, decode, read_bytes
from vrc.files.words import is_field, meaning

from .labels import Listing, check_fields
from .listing import walk

NAME = "states.csv"
NAMES = (NAME, "states.xlsx")
_HEAD_ROWS = 50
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
    is_workbook = formats.is_workbook(path, head)
    return find_heading(_first_sheet(path, _HEAD_ROWS) if is_workbook else decode(head)) is not None


def _first_sheet(path: Path, max_rows: int | None = None) -> str:
    from vrc.files.tables.workbook import read_sheets

    return next(iter(read_sheets(path, max_rows).values()), "")


def find_heading(text: str) -> tuple[int, str] | None:
    """Where the line with a `file` column starts, and its separator."""
    for line in re.finditer(r"[^\r\n]+", text[:4096]):
        if line[0].startswith("!"):  # a comment in a sweep file
            continue
        for mark in "\t;,|":
            titles = [_title(cell) for cell in line[0].split(mark)]
            if "frequency" in titles:  # a table of sweeps, with the file that each came from
                return None
            if "file" in titles and (len(titles) == 1 or any(map(is_field, titles))):
                return line.start(), mark
    return None


def _title(cell: str) -> str:
    """The field or the log that a column holds, or else its name."""
    if cell.strip().startswith(LOG):
        return cell.lstrip()
    means = meaning(cell)
    if means.quantity in ("file", "frequency") or is_field(means.quantity):
        return means.quantity
    return cell.strip().lower()


def _titles(cells: Sequence[str], path: Path) -> list[str]:
    titles = [_title(cell) for cell in cells]
    if "angle" in titles:  # a column such as "Stirrer position" next to the angle adds nothing
        pairs = zip(titles, cells, strict=True)
        titles = [cell.strip().lower() if title == "step" else title for title, cell in pairs]
    named = [title for title in titles if is_field(title) or title == "file"]
    check_fields([title for title in named if title != "file"], path)
    if len({*named}) < len(named):
        raise VrcError(f"{path}: two columns have one meaning. Remove one.")
    return titles


def read(path: Path, exported: bool) -> tuple[Listing, dict[Path, dict[str, str]]]:
    """The files in the table's order, and each one's log.

    A table that is still as `export` wrote it keeps the spaces in the names of loads.
    """
    data = read_bytes(path)
    is_workbook = formats.is_workbook(path, data[:4])
    text = _first_sheet(path) if is_workbook else decode(data)
    if (heading := find_heading(text.replace("\0", " "))) is None:
        raise VrcError(f"{path} needs a column named file, and others such as angle or position.")
    if "\0" in text:
        raise VrcError(f"{path}, line {len(text[: text.index(chr(0)) + 1].splitlines())}: {NUL}")
    start, mark = heading
    exact = exported and f"{mark} " not in text[start:].partition(LOG)[0].splitlines()[0]
    lines = io.StringIO(text[start:], newline="")
    reader = csv.reader(lines, delimiter=mark, skipinitialspace=not exact)
    above = len(text[:start].splitlines())
    listing, on_disk = Listing({}), walk(path.parent, 0)
    logs: dict[Path, dict[str, str]] = {}
    try:
        titles = _titles(names := next(reader), path)
        fields = [title for title in titles if is_field(title)]
        if "file" not in titles:
            raise VrcError(f"{path}, line {above + 1}: a quote in the titles is not closed.")
        # A spreadsheet may leave out an empty load at the end of a row.
        needed = 1 + max(i for i, title in enumerate(titles) if title in (*fields, "file"))
        needed -= titles[needed - 1] == "load"
        radians = "angle" in titles and meaning(names[titles.index("angle")]).unit == "rad"
        for cells in reader:
            if not "".join(cells).strip() or cells[0].startswith("#"):
                continue
            place = f"{path}, line {above + reader.line_num}"
            if len(cells) < needed or any(cells[len(titles) :]):
                raise VrcError(f"{place}: {len(cells)} cells under {len(titles)} titles.")
            row = dict(zip(titles, [*cells, *[""] * len(titles)], strict=False))
            row = {k: v if exact and k == "load" else _tidy(v) for k, v in row.items()}
            row = {k: tables.from_text(v) for k, v in row.items()}
            if not logs and not any(_has_content(row[name]) for name in ("file", *fields)):
                radians |= meaning(row.get("angle", "")).unit == "rad"  # a row of units
                continue
            if radians:
                row["angle"] = in_degrees(row["angle"])
            file = _locate(path.parent, row["file"], place)
            if file in listing.files:
                raise VrcError(f"{place}: {file.name} is listed twice. Remove the duplicate.")
            listing.files[file] = {name: row[name] for name in fields}
            logs[file] = {k.removeprefix(LOG): v for k, v in row.items() if k.startswith(LOG)}
            check_size(path, states=len(logs))
    except csv.Error as error:
        raise VrcError(f"{path}, line {above + reader.line_num}: {error}.") from None
    if not logs:
        raise VrcError(f"{path} lists no file.")
    if not (is_workbook or text.isascii() or b"\0" in data[:4] or text.encode() in data):
        message = "it is not UTF-8 and was read as Windows-1252. Check its accents"
        listing.notices.append(Note("encoding-assumed", message))
    _complete(listing, titles)
    used = {path, *(path.parent / file.relative_to(path.parent).parts[0] for file in logs)}
    listing.skipped = [name for name, file in on_disk.items() if file not in used]
    return listing, logs


def _has_content(cell: str) -> bool:
    return bool((means := meaning(cell)).words or means.entry)


def _complete(listing: Listing, titles: Sequence[str]) -> None:
    """Add the steps if the table has no field, and the notices about its columns."""
    unused = [t for t in titles if t not in ("", "file") and not is_field(t) and LOG not in t]
    if unused:
        message = f"skipped the column(s) {some(unused)}"
        listing.notices.append(Note("skipped-columns", message, columns=unused[:100]))
    if not any(map(is_field, titles)):
        listing.add([{"step": str(step)} for step in range(len(listing.files))])
        message = "the rows were taken as equal steps of one stirrer turn"
        listing.notices.append(Note("equal-steps-assumed", message, steps=len(listing.files)))
        listing.guessed = True
    spellings = defaultdict(set)
    for labels in listing.files.values():
        load = labels.get("load", "")
        spellings[unicodedata.normalize("NFKC", load).casefold().strip(" .")].add(load)
    if alike := next((sorted(loads) for loads in spellings.values() if len(loads) > 1), None):
        message = (
            f"the loads {alike[0]!r} and {alike[1]!r} have almost the same name, and were kept "
            "apart. If they are one load, spell them alike"
        )
        listing.notices.append(Notice("similar-loads", message, loads=alike[:100]))


def _locate(folder: Path, name: str, place: str) -> Path:
    """A listed file, which a table made on Windows may spell in another letter case."""
    within = PurePosixPath(name.strip().replace("\\", "/"))
    if within.is_absolute() or ".." in within.parts or re.match(r"[a-zA-Z]:", name.strip()):
        raise VrcError(
            f"{place}: {name!r:.80} is not within the table's folder. Give its path from there."
        )
    path = folder
    for part in within.parts:
        if not os.path.exists(path / part) and path.is_dir():  # noqa: PTH110 (never raises)
            part = next((p.name for p in path.iterdir() if _same(p.name) == _same(part)), part)
        path /= part
    if not os.path.isfile(path):  # noqa: PTH113
        raise VrcError(f"{place}: the file {name!r:.80} is missing. Add it, or remove the row.")
    return path


def _tidy(cell: str) -> str:
    """Names that look the same are the same."""
    return unicodedata.normalize("NFC", cell).replace("\xa0", " ").strip(" \t\r\n")


def _same(name: str) -> str:
    return _tidy(name).casefold()
