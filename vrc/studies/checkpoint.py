"""A study's running sums in a file, so that it can be interrupted and resumed."""

import hashlib
import inspect
import json
import zipfile
from collections.abc import Sequence
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from vrc import __version__
from vrc.core.errors import VrcError
from vrc.core.notices import Note, Notice, as_json
from vrc.core.output import check_target, whole_file

from .candidates import without_partial
from .tally import ErrorSums, Kinds, Tally
from .trial import Job

FORMAT_VERSION = 2
"""Version 1 held warnings without their codes."""

_ARRAYS = [field.name for field in fields(ErrorSums)]


def fingerprint(jobs: Sequence[Job]) -> str:
    """A digest of everything that decides the figures, except the number of trials."""
    scenarios = [[s.to_toml() for each in job.scenarios for s in each] for job in jobs]
    facts = [__version__, scenarios, jobs[0].estimators, jobs[0].seed, jobs[0].quantities]
    return hashlib.sha256(json.dumps(facts, default=_facts).encode()).hexdigest()


def _facts(value: Any) -> Any:
    """A description that is the same in every run. An object's `repr` may hold its address."""
    if isinstance(value, np.ndarray | np.generic | complex | Path):
        return str(value.tolist() if isinstance(value, np.ndarray) else value)
    if is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    if not callable(value):
        return type(value).__name__
    if without_partial(value) is not value:
        return [value.func, value.args, value.keywords]
    cells = [cell.cell_contents for cell in getattr(value, "__closure__", None) or ()]
    cells += getattr(value, "__defaults__", None) or ()
    cells += (getattr(value, "__kwdefaults__", None) or {}).values()
    cells += getattr(getattr(value, "__self__", value), "__dict__", {}).values()
    numbers = [c for c in cells if isinstance(c, int | float | complex | str | tuple | np.ndarray)]
    try:
        return [inspect.getsource(value if inspect.isroutine(value) else type(value)), numbers]
    except (OSError, TypeError):
        return [getattr(value, "__qualname__", type(value).__name__), numbers]


def save(path: Path, digest: str, tallies: Sequence[Tally]) -> None:
    """Replace the file in one step, so that a crash leaves either the old file or the new one."""
    notes = [[t.done, list(t.sums), _stored(t.failures), _stored(t.warnings)] for t in tallies]
    head = {"format_version": FORMAT_VERSION, "study": digest, "tallies": notes}
    arrays = {
        f"{n}.{k}.{name}": getattr(sums, name)
        for n, tally in enumerate(tallies)
        for k, sums in enumerate(tally.sums.values())
        for name in _ARRAYS
    }
    with whole_file(path, force=True) as draft, draft.open("wb") as file:
        np.savez(file, head=json.dumps(head, default=str), **arrays)


def load(path: Path, digest: str, force: bool) -> list[Tally] | None:
    """The sums so far, or None if the study must start from its first trial."""
    check_target(path, force=True)
    if not path.exists():
        return None
    try:
        with path.open("rb") as stream, np.lib.npyio.NpzFile(stream, allow_pickle=False) as file:
            head = json.loads(str(file["head"]))
            if not (cause := _mismatch(head, digest)):
                return [_tally(file, n, *notes) for n, notes in enumerate(head["tallies"])]
    except (ValueError, KeyError, TypeError, AttributeError, EOFError, zipfile.BadZipFile):
        cause = "is not a checkpoint of a study, or is damaged"
    if force:
        return None
    raise VrcError(f"{path} {cause}. Choose another name, or start again with `force=True`.")


def _mismatch(head: dict[str, Any], digest: str) -> str | None:
    """Why this study cannot continue from a checkpoint, if it cannot."""
    if (version := head["format_version"]) < FORMAT_VERSION:
        return (
            f"was written by an earlier vrc (checkpoint format {version}). Its warnings have no "
            "codes and its trials may give other results, so only that vrc can resume it"
        )
    if version > FORMAT_VERSION:
        return f"was written by a newer vrc (checkpoint format {version}), which can resume it"
    if head["study"] != digest:
        return "holds another study: its scenario, grid, estimators, seed or vrc version differ"
    return None


def _tally(file: Any, n: int, done: int, names: list[str], failures: Any, warnings: Any) -> Tally:
    sums = {
        name: ErrorSums(*(file[f"{n}.{k}.{a}"] for a in _ARRAYS)) for k, name in enumerate(names)
    }
    return Tally(done, sums, _restored(failures), _restored(warnings))


def _stored(kinds: Kinds) -> dict[str, Any]:
    return {kind: [as_json(text), first, count] for kind, (text, first, count) in kinds.items()}


def _restored(stored: dict[str, Any]) -> Kinds:
    def notice(fields: dict[str, Any]) -> Notice:
        kind = Note if fields["kind"] == Note.kind else Notice
        return kind(fields["code"], fields["message"], **fields["values"])

    return {kind: (notice(text), first, count) for kind, (text, first, count) in stored.items()}
