"""Which of a folder's files are sweeps, and what their names say: by a pattern, or by guess."""

import os
import re
import unicodedata
from collections import Counter
from pathlib import Path

from vrc.core.errors import VrcError
from vrc.core.limits import check_size
from vrc.files.summary import some
from vrc.files.sweeps.touchstone import SUFFIX
from vrc.files.text import decode, is_row

from .labels import Listing, check_fields, natural
from .names import read_names, shape

_PIECE = re.compile(r"\{([^{}:]*)(?::[^{}]*)?\}|\*\*/|\*+|.", re.DOTALL)
_WILD = {"**/": "(?:[^/]+/)*", "?": "[^/]"}
_FIELD = {"angle": r"[-+]?[0-9]+(?:[.,p][0-9]+)?", "parameter": r"s?[0-9]+(?:_[0-9]+)?"}


def walk(folder: Path, depth: int | None) -> dict[str, Path]:
    """Files by their names within the folder, in natural order. Deeper folders end in "/"."""
    found = {}
    for root, folders, files in os.walk(folder, onerror=_raise, followlinks=depth is not None):
        within = Path(root).relative_to(folder)
        closed = [f for f in folders if is_hidden(f) or len(within.parts) == depth]
        folders[:] = {*folders} - {*closed}
        for name, end in [*((f, "") for f in files), *((f, "/") for f in closed)]:
            # macOS stores an accent apart from its letter.
            found[unicodedata.normalize("NFC", (within / name).as_posix()) + end] = Path(root, name)
        check_size(folder, states=len(found))
    return {name: found[name] for name in sorted(found, key=lambda n: (_order(n), n))}


def _order(name: str) -> list[tuple[str | float, ...]]:
    return [natural(part) for part in name.removesuffix(Path(name).suffix).split("/")]


def _raise(error: OSError) -> None:
    raise error


def is_hidden(name: str) -> bool:
    """Also the lock files of office programs, and what a zip archive from macOS leaves."""
    return any(part.startswith((".", "~$", "__MACOSX")) for part in name.split("/"))


def by_pattern(folder: Path, pattern: str) -> Listing:
    """The files that match, in any letter case. A pattern with no field only chooses files."""
    pattern = unicodedata.normalize("NFC", pattern).replace("\\", "/").removeprefix("./")
    expression = _compile(pattern)
    found = walk(folder, None if "**/" in pattern else pattern.count("/"))
    matches = {
        name: match.groupdict()
        for name in found
        if not is_hidden(name) and (match := expression.fullmatch(name))
    }
    if not matches:
        raise VrcError(
            f"{folder}: no file matches the pattern {pattern!r}. "
            f"It holds {some([*found], 4) or 'nothing'}."
        )
    if expression.groups:
        listing = Listing({found[name]: labels for name, labels in matches.items()})
    else:
        listing = read_names({name: found[name] for name in matches})
    listing.skipped = [name for name in found if name not in matches]
    return listing


def _compile(pattern: str) -> re.Pattern[str]:
    pieces = [*_PIECE.finditer(pattern)]
    check_fields([piece[1] for piece in pieces if piece[1] is not None], "--pattern")
    expression = ""
    for piece in pieces:
        if (name := piece[1]) is None:
            star = "[^/]*?" if piece[0][0] == "*" else re.escape(piece[0])
            expression += _WILD.get(piece[0], star)
        elif f"(?P<{name}>" in expression:
            expression += f"(?P={name})"
        else:
            expression += f"(?P<{name}>{_FIELD.get(name, '[^/]+?')})"
    return re.compile(expression, re.IGNORECASE)


def by_guess(folder: Path) -> Listing:
    """The files of the commonest kind, less any few whose names stand out."""
    found = walk(folder, 0)
    names = _likeliest([name for name in found if not is_hidden(name)], folder)
    if not names:
        deeper = [name for name in found if name.endswith("/") and not is_hidden(name)]
        remedy = (
            f" Its folders ({some(deeper, 3)}) need a --pattern that says what they are, such as "
            "'{position}/{angle}.s2p' or '{load}/{position}/pos{step}.s2p'."
        )
        raise VrcError(f"{folder} holds no Touchstone or CSV file.{remedy if deeper else ''}")
    shapes = {name: shape(name) for name in names}
    usual, count = Counter(shapes.values()).most_common(1)[0]
    odd = [name for name in names if shapes[name] != usual]
    if not (count >= 0.75 * len(names) and "#" in usual):
        odd = []
    kept = {name: found[name] for name in names if not odd or shapes[name] == usual}
    listing = read_names(kept)
    listing.skipped = [name for name in found if name not in kept]
    if odd:
        listing.assumed.append(
            f"took {some(odd)} as no part of the campaign, being named unlike the rest. "
            f"To include them, give --pattern '*{Path(odd[0]).suffix}'"
        )
    return listing


def _likeliest(names: list[str], folder: Path) -> list[str]:
    """Touchstone files before CSV, before text; then the suffix with the most numbered files."""
    kinds: dict[str, list[str]] = {}
    for name in names:
        suffix = Path(name).suffix.lower()
        plain = suffix in (".csv", ".tsv", ".txt", ".dat", ".prn")
        if name.endswith("/"):
            continue
        if SUFFIX.fullmatch(suffix) or (plain and _holds_numbers(folder / name)):
            kinds.setdefault(suffix, []).append(name)
    best = max(kinds, key=lambda s: len(kinds[s]) * (2 if SUFFIX.fullmatch(s) else 1), default="")
    return kinds.get(best, [])


def _holds_numbers(path: Path) -> bool:
    """Notes are passed over. A numbered file is not: it may be a damaged sweep."""
    if re.search(r"[0-9]", path.stem) or not path.is_file():
        return True
    with path.open("rb") as file:
        lines = decode(file.read(2**14)).splitlines()
    return sum(map(is_row, lines)) > 1
