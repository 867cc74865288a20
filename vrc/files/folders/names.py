"""What file names say when there is no pattern to explain them."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from vrc.core.notices import Note, Notice
from vrc.files.tables.parts import PARTS
from vrc.files.words import DEGREES, PARAMETER, SIGNED, STATED, entry_in_name, find_entry, meaning

from .labels import Listing, natural
from .times import MONTH, read_times

_WORD = re.compile(r"[^\W\d_]+")
_POSITION_BEFORE = re.compile(r"(?<![a-z])(position|pos)[ _=-]?$", re.IGNORECASE)
_DAY_OR_HALF = r"[ap]m|(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?"
_CALENDAR = re.compile(rf"(?<![a-z])({_DAY_OR_HALF}|{MONTH}(?=[-_., ]*\d))(?![a-z])")
_MAX_COUNTER_SPREAD = 1.5
"""A counter's range is at most this many times the number of files."""


def shapes(stems: Sequence[str]) -> list[str]:
    """Each name without its numbers, month, weekday, accents, spacing and letter case."""
    plain = (_CALENDAR.sub("", stem.casefold()) for stem in stems)
    numbered = (re.sub(DEGREES, "#", unicodedata.normalize("NFD", stem)) for stem in plain)
    return [re.sub(r"[^a-z#\u0370-\uffff]", "", stem) for stem in numbered]


def read_names(files: dict[str, Path]) -> Listing:
    """Parameters, angles and positions where all names state them, and otherwise equal steps."""
    names, paths = list(files), list(files.values())
    # An ending such as .001 is the file's number.
    endings = ["" if path.suffix[1:].isdigit() else path.suffix for path in paths]
    stems = [name.removesuffix(end) for name, end in zip(names, endings, strict=True)]
    listing = Listing({path: {} for path in paths})
    suffixes = {path.suffix.lower() for path in paths}
    if not any(re.fullmatch(r"\.s([2-9]|\d\d)p|\.s\d", suffix) for suffix in suffixes):
        stems = _take_parameters(listing, stems, names[0])
        if suffixes != {".s1p"}:
            stems = _take_parts(listing, stems, names[0])
    distinct = list(dict.fromkeys(stems))  # one for each sweep
    stamps = read_times(distinct)
    rest = stamps.rest if stamps else distinct
    if fields := _stated_angles(listing, rest):
        own = dict(zip(distinct, fields, strict=True))
        listing.add([own[stem] for stem in stems])
        return listing
    steps, by = _counter(rest, only_dense=bool(stamps)), "the order of their numbers"
    if steps is None:
        times = stamps.seconds.tolist() if stamps else range(len(rest))
        keys = [(time, natural(stem)) for time, stem in zip(times, rest, strict=True)]
        steps = [str(rank) for rank in np.argsort(sorted(range(len(keys)), key=keys.__getitem__))]
        by = "the order of the times in their names" if stamps else "natural order"
        if len({*shapes(rest)}) > 1 or (not stamps and len(rest) > 1):
            listing.notices.append(_not_one_series(rest, endings[0]))
    step_of = dict(zip(distinct, steps, strict=True))
    listing.add([{"step": step_of[stem]} for stem in stems])
    ordered = sorted(zip(stems, names, strict=True), key=lambda pair: natural(step_of[pair[0]]))
    remedy = "If they are something else, state it with `pattern=...`"
    if pattern := _position_pattern(rest, endings[0]):
        remedy = f'If the antennas moved between them, give `pattern="{pattern}"`'
    text = (
        f"no angle is stated, so {ordered[0][1]} to {ordered[-1][1]} were taken, in {by}, as "
        f"{len(steps)} equal steps of one stirrer turn with fixed antennas. {remedy}"
    )
    if len(steps) > 1:
        listing.notices.append(Note("equal-steps-assumed", text, steps=len(steps)))
    listing.guessed = True
    return listing


def _take_parameters(listing: Listing, stems: list[str], first: str) -> list[str]:
    """Where the names have different S-parameters, each file holds one of a sweep's."""
    matches = [next(iter([*PARAMETER.finditer(stem)][::-1]), None) for stem in stems]
    found = [match for match in matches if match]
    entries = {entry for match in found if (entry := find_entry(match[0]))}
    rest = [f"{m.string[: m.start()]}{{parameter}}{m.string[m.end() :]}" for m in found]
    # S1_1, S1_2 and S1_3 are numbered samples, unless each sweep has a whole matrix of them.
    ports = 1 + max(map(max, entries), default=0)
    matrices = len(entries) == ports**2 and len({*rest}) > 1
    usual = all(entry_in_name(match[0]) for match in found)
    if len(found) == len(stems) and len(entries) > 1 and (usual or matrices):
        listing.add([{"parameter": match[0]} for match in found])
        text = (
            f"each file's S-parameter was taken from its name, as in {first}. If the names mean "
            "something else, state it with `pattern=...`"
        )
        listing.notices.append(Note("parameters-from-names", text))
        return rest
    loose = {tuple(re.findall(r"s[12][12](?!\d)", stem.lower())) for stem in stems}
    hidden = not found and len(loose) == 1 and loose != {()} and len(stems) > 1
    if hidden or (usual and 0 < len(found) < len(stems) and len({*shapes(stems)}) > 1):
        text = (
            "the names may contain an S-parameter, but not clearly or not all of them, so it was "
            'not used. If they do, mark it with {parameter} in a pattern, or give `columns="S21"`'
        )
        listing.notices.append(Notice("unclear-parameter-in-names", text))
    return stems


def _take_parts(listing: Listing, stems: list[str], first: str) -> list[str]:
    """Where the names differ by words such as "logmag" and "phase", two files make a trace."""
    bare = [PARAMETER.sub(lambda match: "_" * len(match[0]), stem) for stem in stems]
    found = [[m for m in _WORD.finditer(stem) if meaning(m[0]).part in PARTS] for stem in bare]
    common = set.intersection(*({m[0].lower() for m in words} for words in found))
    found = [[m for m in words if m[0].lower() not in common] for words in found]
    labels = [" ".join(match[0] for match in words) for words in found]
    if not all(labels) or len({meaning(label).part in ("phase", "im") for label in labels}) < 2:
        return stems
    rest = []
    for stem, words in zip(stems, found, strict=True):
        for match in reversed(words):
            stem = f"{stem[: match.start()]}{{part}}{stem[match.end() :]}"
        rest.append(re.sub(r"\{part\}([-_ .]*\{part\})+", "{part}", stem))
    listing.add([{"part": label} for label in labels])
    text = f"files such as {first} hold one part of a trace, so they were joined in pairs by name"
    listing.notices.append(Note("parts-from-names", text))
    return rest


def _stated_angles(listing: Listing, stems: Sequence[str]) -> list[dict[str, str]] | None:
    """The angle of each name, and its position, if all state them and no two are the same."""
    labels: list[dict[str, str]] = [{} for _ in stems]
    rest = list(stems)
    for field in ("angle", "position"):
        found = [match for stem in rest if (match := STATED[field].search(stem))]
        if len(found) == len(rest) and len({match[0].lower() for match in found}) > 1:
            for given, match in zip(labels, found, strict=True):
                given[field] = match[match.lastindex or 0]
            rest = [f"{m.string[: m.start()]}_{m.string[m.end() :]}" for m in found]
    apart = len({tuple(given.values()) for given in labels}) == len(labels)
    if "angle" not in labels[0] or not (apart or (len({*rest}) == 1 and "*" not in rest[0])):
        return None
    what = "and the position of all antennas" if "position" in labels[0] else "with fixed antennas"
    text = f"the angle in degrees was taken from each name, {what}"
    listing.notices.append(Note("angles-from-names", text, fields=list(labels[0])))
    return labels


def _counter(stems: Sequence[str], only_dense: bool) -> list[str] | None:
    """The number that differs in all names: the first one that changes, or a running count."""
    if len({*shapes(stems)}) > 1:
        return None
    for column in zip(*(re.findall(SIGNED, stem) for stem in stems), strict=False):
        if len({*column}) == len(stems):
            whole = [int(text) for text in column if text.isdigit()]
            spread = max(whole) - min(whole) if len(whole) == len(stems) else np.inf
            if not only_dense or spread < _MAX_COUNTER_SPREAD * len(stems):
                return list(column)
        only_dense |= len({*column}) > 1
    return None


def _not_one_series(stems: Sequence[str], suffix: str) -> Notice:
    pattern = _position_pattern(stems, suffix) or f"{{load}}_{{step}}{suffix}"
    return Notice(
        "not-one-series",
        "the names are not one numbered series. If they stand for several positions or loads, the "
        f'results will be wrong without a pattern such as `pattern="{pattern}"`',
    )


def _position_pattern(stems: Sequence[str], suffix: str) -> str | None:
    """A pattern for names in which a number after "pos" or "position" changes."""
    pieces = [re.split(SIGNED, stem) for stem in stems]
    if len({len(split) for split in pieces}) > 1:
        return None
    pattern, columns = pieces[0], list(zip(*pieces, strict=True))
    changing = [i for i, column in enumerate(columns) if len({c.lower() for c in column}) > 1]
    place = next((i for i in changing if i % 2 and _POSITION_BEFORE.search(pattern[i - 1])), None)
    if place is None:
        return None
    fields = ["{step}"] * (len({*columns[place]}) < len(stems))
    for i in changing:
        pattern[i] = "{position}" if i == place else fields.pop() if fields and i % 2 else "*"
    return re.sub(r"\*+", "*", "".join(pattern) + suffix)
