"""What file names say without a pattern to explain them."""

import re
import unicodedata
from pathlib import Path

from vrc.files.sweeps.sweep import PARAMETER

from .labels import SIGNED, Listing

# A number is an angle or a position only where the name says so.
_DEGREES = r"((?:(?<![^\W_])-)?[0-9]+(?:[.,p][0-9]+)?)"
_ANGLE = re.compile(
    rf"(?<![a-z])(?:angle|ang|deg)[ _=-]??{_DEGREES}|{_DEGREES}[ _]?(?:°|deg)", re.IGNORECASE
)
_POSITION = re.compile(r"(?<![a-z])(?:position|pos)[ _=-]?([0-9]+)", re.IGNORECASE)


def shape(name: str) -> str:
    """A name without its numbers, accents, spacing and letter case."""
    numbered = re.sub(_DEGREES, "#", unicodedata.normalize("NFD", Path(name).stem.casefold()))
    return re.sub(r"[^a-z#\u0370-\uffff]", "", numbered)


def read_names(files: dict[str, Path]) -> Listing:
    """Parameters, angles and positions where all names state them, and otherwise equal steps."""
    stems = {path: name.removesuffix(path.suffix) for name, path in files.items()}
    listing = Listing({})
    labels: dict[Path, dict[str, str]] = {path: {} for path in stems}
    listing.files.update(labels)

    def take(field: str, expression: re.Pattern[str], least: int) -> bool:
        found = {path: match for path, stem in stems.items() if (match := expression.search(stem))}
        if len(found) < len(stems) or len({m[0].lower() for m in found.values()}) < least:
            return False
        for path, match in found.items():
            labels[path][field] = match[0] if field == "parameter" else match[match.lastindex or 0]
            stems[path] = stems[path][: match.start()] + "_" + stems[path][match.end() :]
        return True

    first, last = ([*files][i] for i in (0, -1))
    suffixes = {path.suffix.lower() for path in stems}
    lone = not any(re.fullmatch(r"\.s([2-9]|\d\d)p", suffix) for suffix in suffixes)
    if lone and take("parameter", PARAMETER, 1 if suffixes == {".s1p"} else 2):
        listing.assumed.append(f"took each file's S-parameter from its name, as in {first}")
    plain = dict(stems)
    if take("angle", _ANGLE, 2):
        moved = take("position", _POSITION, 2)
        if len({tuple(given.values()) for given in labels.values()}) == len(labels) or (
            len({*stems.values()}) == 1
        ):
            what = "and the position of all antennas" if moved else "with fixed antennas"
            listing.assumed.append(f"took the angle in degrees from each name, {what}")
            return listing
    steps = _numbering([*plain.values()])
    if steps is None:
        order = {stem: str(i) for i, stem in enumerate(dict.fromkeys(plain.values()))}
        steps = [order[stem] for stem in plain.values()]
        if len(order) > 1:
            listing.assumed.append(
                "the names are not one numbered series. If they stand for several positions or "
                "loads, results will be wrong without a --pattern such as '{load}_{step}.s2p'"
            )
    for given, step in zip(labels.values(), steps, strict=True):
        given.pop("angle", None)
        given.pop("position", None)
        given["step"] = step
    listing.assumed.append(
        f"no angle is stated, so {first} to {last} were taken, in natural order, as "
        f"{len({*steps})} equal steps of one stirrer turn with fixed antennas. "
        "If they are something else, say so with --pattern"
    )
    return listing


def _numbering(stems: list[str]) -> list[str] | None:
    """The first number in the names that tells them all apart, if they are otherwise alike."""
    numbers = [re.findall(SIGNED, stem) for stem in stems]
    if len({shape(f"{stem}.s1p") for stem in stems}) > 1:
        return None
    columns = zip(*numbers, strict=False)
    return next((list(column) for column in columns if len({*column}) == len({*stems})), None)
