"""Which of a folder's files are sweeps, and what their names say: by a pattern, or by guess."""

import os
import re
import unicodedata
from collections import Counter
from pathlib import Path

from vrc.core.errors import VrcError, naming
from vrc.core.limits import check_size
from vrc.core.notices import Note
from vrc.files import formats
from vrc.files.summary import some
from vrc.files.sweeps.touchstone import SUFFIX
from vrc.files.text import decode, is_damaged_row, is_row

from .labels import Listing, check_fields, natural
from .names import read_names, shapes
from .times import read_times

_MIN_USUAL_SHARE = 0.75
"""If this share of the names follows one scheme, the other files are not part of the campaign."""

_HP_TOUCHSTONE = r"\.s[12]"
_TEXT = (".csv", ".tsv", ".txt", ".dat", ".prn", ".asc")
_OTHER = r"\.(cti|citi|cit|d[1-4]|mdf|mdif|lvm|xlsx|xlsm|mat|npz|h5|hdf5)"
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
        prefix = "".join(f"{part}/" for part in within.parts)
        for name, end in [*((f, "") for f in files), *((f, "/") for f in closed)]:
            # macOS stores an accent apart from its letter.
            found[unicodedata.normalize("NFC", prefix + name) + end] = Path(root, name)
        check_size(folder, states=len(found))
    return {name: found[name] for name in sorted(found, key=lambda n: (_order(n), n))}


def _order(name: str) -> list[tuple[str | float, ...]]:
    return [natural(part) for part in os.path.splitext(name)[0].split("/")]  # noqa: PTH122 (faster)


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
    with naming(folder):
        if expression.groups:
            listing = Listing({found[name]: labels for name, labels in matches.items()})
            _order_by_time(listing)
        else:
            listing = read_names({name: found[name] for name in matches})
    listing.skipped = [name for name in found if name not in matches]
    return listing


def _order_by_time(listing: Listing) -> None:
    """Steps, positions and repeats that are dates or times are numbered in the order of time."""
    for field in next(iter(listing.files.values())).keys() - {"angle", "load", "parameter", "part"}:
        texts = list({labels[field] for labels in listing.files.values()})
        if stamps := read_times(texts):
            keys = zip(stamps.seconds.tolist(), map(natural, stamps.rest), texts, strict=True)
            ranks = {key[-1]: str(rank) for rank, key in enumerate(sorted(keys))}
            listing.add([{field: ranks[labels[field]]} for labels in listing.files.values()])
            text = f"{{{field}}} holds dates or times, so it was numbered in the order of time"
            listing.notices.append(Note("ordered-by-time", text, field=field))


def _compile(pattern: str) -> re.Pattern[str]:
    pieces = [*_PIECE.finditer(pattern)]
    check_fields([piece[1] for piece in pieces if piece[1] is not None], "`pattern=...`")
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
    """The files of the most common kind, without the few whose names differ from the rest."""
    found = walk(folder, 0)
    visible = [name for name in found if not is_hidden(name)]
    if not (names := _likeliest({name: found[name] for name in visible})):
        raise _no_sweeps(folder, visible)
    forms = shapes([found[name].stem for name in names])
    usual, count = Counter(forms).most_common(1)[0]
    odd = [name for name, form in zip(names, forms, strict=True) if form != usual]
    if not (count >= _MIN_USUAL_SHARE * len(names) and "#" in usual):
        odd = []
    kept = {name: found[name] for name in names if name not in odd}
    with naming(folder):
        listing = read_names(kept)
    listing.skipped = [name for name in found if name not in kept]
    if odd:
        text = (
            f"{some(odd)} was left out, because its name differs from the other names. "
            f'To include it, give `pattern="*{Path(odd[0]).suffix}"`'
        )
        listing.notices.append(Note("odd-names-skipped", text, names=odd[:100]))
    return listing


def _no_sweeps(folder: Path, names: list[str]) -> VrcError:
    if deeper := [name for name in names if name.endswith("/")]:
        return VrcError(
            f"{folder} holds no sweep file. Its folders ({some(deeper, 3)}) need a pattern that "
            'says what they are, such as `pattern="{position}/{angle}.s2p"` or '
            '`pattern="{load}/{position}/pos{step}.s2p"`. '
            f"To read only one of them, give {folder / deeper[0]}."
        )
    if not names:
        return VrcError(f"{folder} holds no sweep file: it is empty.")
    suffix = Counter(Path(name).suffix for name in names).most_common(1)[0][0]
    path = folder / next(name for name in names if Path(name).suffix == suffix)
    formats.refuse_other_format(path, formats.first_bytes(path))
    choice = "*" if suffix[1:].isdigit() else f"*{suffix}"
    return VrcError(
        f"{folder} holds no sweep file with a known ending. To read files such as {path.name}, "
        f'give `pattern="{choice}"`.'
    )


def _likeliest(files: dict[str, Path]) -> list[str]:
    """The files with the most common ending. Touchstone counts most, and then plain text."""
    kinds: dict[str, list[str]] = {}
    for name, path in files.items():
        suffix = path.suffix.lower()
        known = not name.endswith("/") and _weight(suffix)
        if known and (suffix not in _TEXT or _holds_numbers(path)):
            kinds.setdefault(suffix, []).append(name)
    return kinds.get(max(kinds, key=lambda s: len(kinds[s]) * _weight(s), default=""), [])


def _weight(suffix: str) -> float:
    if SUFFIX.fullmatch(suffix) or re.fullmatch(_HP_TOUCHSTONE, suffix):
        return 2
    return 1 if suffix in _TEXT else 0.5 if re.fullmatch(_OTHER, suffix) else 0


def _holds_numbers(path: Path) -> bool:
    """Notes are skipped. A numbered file is not, because it may be a damaged sweep."""
    if re.search(r"[0-9]", path.stem) or not path.is_file():
        return True
    with path.open("rb") as file:
        lines = decode(file.read(2**14)).splitlines()
    return sum(is_row(line) or is_damaged_row(line) for line in lines) > 1
