"""The table of states: one row a file, with its angle, positions and load."""

import csv
import io
import os
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

import numpy as np

from vrc.core import tables
from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError
from vrc.core.limits import check_size
from vrc.files.summary import some
from vrc.files.text import decode, read_bytes

from .labels import Listing, check_fields, is_field
from .listing import walk

NAME = "states.csv"
LOG = "log:"
"""Starts the name of a column of numbers recorded with each sweep."""

_ALIASES = {
    r"file_?name|path|sweep_file": "file",
    r"(stirrer_)?angle(_deg(rees)?)?": "angle",
    r"pos": "position",
}


def write(campaign: Campaign, files: Sequence[str], path: Path) -> None:
    """The table for a campaign whose sweeps are in these files."""
    states = campaign.states
    columns = {
        "file": files,
        "angle_deg": [state.angle for state in states],
        **{f"position_{p + 1}": [s.positions[p] for s in states] for p in range(campaign.ports)},
        "aut_position": [state.aut_position for state in states],
        "load": [state.load for state in states],
        "repeat": [state.repeat for state in states],
        **{LOG + name: np.asarray(values, float) for name, values in campaign.log.items()},
    }
    # The byte-order mark makes a spreadsheet show accents as they are.
    path.write_text(tables.to_csv(columns), encoding="utf-8-sig", newline="")


def find_heading(text: str) -> tuple[int, str] | None:
    """Where the line with a `file` column starts, and its separator."""
    for line in re.finditer(r"[^\r\n]+", text[:4096]):
        if line[0].startswith("!"):  # a comment in a sweep file
            continue
        for mark in "\t;,|":
            titles = [_title(cell) for cell in line[0].split(mark)]
            if "file" in titles and (len(titles) == 1 or any(map(is_field, titles))):
                return line.start(), mark
    return None


def _title(cell: str) -> str:
    if cell.startswith(LOG):
        return cell
    title = "_".join(re.findall(r"[a-z]+|[0-9]+", cell.lower()))
    return next((name for old, name in _ALIASES.items() if re.fullmatch(old, title)), title)


def read(path: Path, exact: bool) -> tuple[Listing, dict[Path, dict[str, str]]]:
    """The files in the table's order, and each one's log. `exact` keeps the spaces in a load."""
    data = read_bytes(path)
    text = decode(data)
    if (heading := find_heading(text)) is None:
        raise VrcError(f"{path} needs a column named file, and others such as angle or position.")
    start, mark = heading
    reader = csv.reader(io.StringIO(text[start:], newline=""), delimiter=mark)
    above = len(text[:start].splitlines())
    listing, logs, on_disk = Listing({}), {}, walk(path.parent, 0)
    try:
        titles = [_title(cell) for cell in next(reader)]
        fields = [title for title in titles if is_field(title)]
        check_fields(fields, path)
        if "file" not in titles:
            raise VrcError(f"{path}, line {above + 1}: a quote in the titles is not closed.")
        # A spreadsheet may leave off an empty load at the end of a row.
        needed = 1 + max(i for i, title in enumerate(titles) if title in (*fields, "file"))
        needed -= titles[needed - 1] == "load"
        if len({*fields, "file"}) < len(fields) + titles.count("file"):
            raise VrcError(f"{path}: two columns have one meaning. Remove one.")
        for cells in reader:
            if not "".join(cells).strip() or cells[0].startswith("#"):
                continue
            place = f"{path}, line {above + reader.line_num}"
            if len(cells) < needed or any(cells[len(titles) :]):
                raise VrcError(f"{place}: {len(cells)} cells under {len(titles)} titles.")
            row = dict(zip(titles, [*cells, *[""] * len(titles)], strict=False))
            row = {k: tables.from_text(v if exact else _tidy(v)) for k, v in row.items()}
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
    if unused := [t for t in titles if t and t not in (*fields, "file") and not t.startswith(LOG)]:
        listing.assumed.append(f"the column(s) {some(unused)} are no field, and were passed over")
    if not text.isascii() and b"\0" not in data[:4] and text.encode() not in data:
        listing.assumed.append("it is not UTF-8 and was read as Windows-1252. Check its accents")
    if not fields:
        listing.files = {file: {"step": str(i)} for i, file in enumerate(listing.files)}
        listing.assumed.append("the rows were taken as equal steps of one stirrer turn")
    used = {path, *(path.parent / file.relative_to(path.parent).parts[0] for file in logs)}
    listing.skipped = [name for name, file in on_disk.items() if file not in used]
    return listing, logs


def _locate(folder: Path, name: str, place: str) -> Path:
    """A listed file, which a table made on Windows may spell in another letter case."""
    within = PurePosixPath(name.strip().replace("\\", "/"))
    if within.is_absolute() or ".." in within.parts or re.match(r"[a-zA-Z]:", name.strip()):
        raise VrcError(
            f"{place}: {name!r:.80} is not within the table's folder. Name it from there."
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
    return unicodedata.normalize("NFC", cell).replace("\xa0", " ").strip(" \t\r\n\0")


def _same(name: str) -> str:
    return _tidy(name).casefold()
