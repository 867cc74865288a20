"""Join what a file's name says about its sweeps to what the file itself says."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from vrc.core.errors import VrcError
from vrc.core.notices import Note, Notice
from vrc.files.hints import unused
from vrc.files.summary import some
from vrc.files.words import is_field

from .labels import Labels, Listing, check_fields

_STIRRER = {"angle", "step"}


def all_labels(
    listing: Listing, inner: Mapping[Path, Sequence[Labels]], axes: str | None
) -> dict[Path, Labels]:
    """Each sweep's labels, in the order of `inner`, under the name that messages give it.

    `inner` has the labels that each file gives its sweeps. The notices of `listing` are updated.
    `axes` names the field that distinguishes a file's sweeps that have the same labels.
    """
    outer = {path: dict(listing.files[path]) for path in inner}
    flat = [labels for sweeps in inner.values() for labels in sweeps]
    if len(flat) == len(inner):
        if axes is not None:
            raise unused(next(iter(inner)).name, "axes")
        if listing.guessed and len(flat) > 1 and _same_fields(flat) and _all_differ(flat):
            _replace_guess(listing, f"the {some([*flat[0]])} of each sweep was read from its file")
            return dict(zip(inner, flat, strict=True))
        if listing.guessed and any(labels != flat[0] for labels in flat):
            fields = sorted({name for labels in flat for name in labels})
            text = (
                f"the files state their {some(fields)}, but that does not distinguish all of them, "
                "so it was not used. List the files and their states in states.csv"
            )
            listing.notices.append(Notice("states-in-files-unused", text, fields=fields))
        return dict(outer)
    if not _same_fields(flat):
        raise VrcError(
            "some sweeps state an angle, a position or a load, and others do not. Read the files "
            "separately, or name the columns of all of them with `columns=...`."
        )
    stated = _field_of(axes)
    if listing.guessed:
        _reconsider_steps(listing, outer, flat, stated)
    given = next(iter(outer.values())).keys()
    if clash := ({*given} & {*flat[0]}) or ({*given} & _STIRRER and {*flat[0]} & _STIRRER):
        raise VrcError(
            f"the {some(sorted(clash))} is stated within the files, and also by their names or "
            'their table. State something else for the files, as in `pattern="{position}.csv"`.'
        )
    field = stated or ("repeat" if _STIRRER & {*given, *flat[0]} else "step")
    numbered = {path: _numbered(sweeps, field) for path, sweeps in inner.items()}
    count = len({labels[field] for sweeps in numbered.values() for labels in sweeps})
    if count > 1 and field == "step" and not stated:
        text = (
            f"no angle is stated, so the {count} sweeps in a file were taken, in their order, as "
            "equal steps of one stirrer turn. If they are something else, state it, as in "
            '`axes="position"`'
        )
        listing.notices.append(Note("equal-steps-assumed", text, steps=count))
    elif count > 1 and not stated and field not in (*given, *flat[0]):
        text = f"up to {count} sweeps in a file have the same state, so they were taken as repeats"
        listing.notices.append(Note("repeats-assumed", text, repeats=count))
    found: dict[Path, Labels] = {}
    for path, sweeps in numbered.items():
        for row, labels in enumerate(sweeps, 1):
            found[path.with_name(f"{path.name} (sweep {row})")] = {**labels, **outer[path]}
    check_fields([*next(iter(found.values()))], next(iter(inner)))
    return found


def _field_of(axes: str | None) -> str:
    names = [name for name in re.findall(r"\w+", (axes or "").lower()) if name != "frequency"]
    if len(names) > 1 or (names and (not is_field(names[0]) or names[0] in ("parameter", "part"))):
        raise VrcError(
            "for a text file, `axes=...` is one name for its sweeps: angle, position, "
            "aut_position, load or repeat."
        )
    return "".join(names).replace("angle", "step")


def _same_fields(labels: Sequence[Labels]) -> bool:
    return all(given.keys() == labels[0].keys() for given in labels)


def _all_differ(labels: Sequence[Labels]) -> bool:
    return len({frozenset(given.items()) for given in labels}) == len(labels)


def _replace_guess(listing: Listing, text: str) -> None:
    guesses = ("equal-steps-assumed", "not-one-series")
    listing.notices = [notice for notice in listing.notices if notice.code not in guesses]
    listing.notices += [Note("states-from-contents", text)] if text else []


def _reconsider_steps(
    listing: Listing, outer: dict[Path, dict[str, str]], flat: list[Labels], axis: str
) -> None:
    """Files that each hold several stirrer angles are not steps of the stirrer themselves."""
    stated = {*flat[0], axis} - {"sweep", ""}
    if len(outer) > 1 and stated and not stated & _STIRRER:
        return
    field = "repeat" if "position" in stated else "position"
    apart = len(outer) == 1 or (bool(_STIRRER & flat[0].keys()) and _all_differ(flat))
    for labels in outer.values():
        step = labels.pop("step")
        labels.update({} if apart else {field: step})
    text = (
        f"each file holds several sweeps, so the {len(outer)} files were taken as {field}s. If "
        'they are something else, state it as in `pattern="{load}.csv"`'
    )
    _replace_guess(listing, "" if apart else text)


def _numbered(sweeps: Sequence[Labels], field: str) -> list[Labels]:
    """Number the sweeps that have the same labels, unless a heading gave them a number."""
    seen = Counter[object]()
    found: list[Labels] = []
    for labels in sweeps:
        own = {name: label for name, label in labels.items() if name != "sweep"}
        seen[key := frozenset(own.items())] += 1
        found.append({field: labels.get("sweep", str(seen[key])), **own})
    return found
