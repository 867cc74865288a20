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
from vrc.core.output import check_target, whole_file

from .candidates import bare
from .tally import Sums, Tally
from .trial import Job

FORMAT_VERSION = 1
_ARRAYS = [field.name for field in fields(Sums)]


def fingerprint(jobs: Sequence[Job]) -> str:
    """A digest of all that decides the figures, but for the number of trials."""
    scenarios = [[s.to_toml() for each in job.scenarios for s in each] for job in jobs]
    facts = [__version__, scenarios, jobs[0].estimators, jobs[0].seed, jobs[0].quantities]
    return hashlib.sha256(json.dumps(facts, default=_facts).encode()).hexdigest()


def _facts(value: Any) -> Any:
    """What stays the same from one run to the next, as an object's address does not."""
    if isinstance(value, np.ndarray | np.generic | complex | Path):
        return str(value.tolist() if isinstance(value, np.ndarray) else value)
    if is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    if not callable(value):
        return type(value).__name__
    if bare(value) is not value:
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


def save(path: Path, mark: str, tallies: Sequence[Tally]) -> None:
    """Replace the file in one step, so that a kill leaves the old one or the new."""
    notes = [[t.done, list(t.sums), t.failures, t.warnings] for t in tallies]
    head = {"format_version": FORMAT_VERSION, "study": mark, "tallies": notes}
    arrays = {
        f"{n}.{k}.{name}": getattr(sums, name)
        for n, tally in enumerate(tallies)
        for k, sums in enumerate(tally.sums.values())
        for name in _ARRAYS
    }
    with whole_file(path, force=True) as draft, draft.open("wb") as file:
        np.savez(file, head=json.dumps(head), **arrays)


def load(path: Path, mark: str, force: bool) -> list[Tally] | None:
    """The sums so far, or None where the study must begin."""
    check_target(path, force=True)
    if not path.exists():
        return None
    cause = "holds another study: its scenario, grid, estimators, seed or vrc version differ"
    try:
        with path.open("rb") as stream, np.lib.npyio.NpzFile(stream, allow_pickle=False) as file:
            head = json.loads(str(file["head"]))
            if (head["format_version"], head["study"]) == (FORMAT_VERSION, mark):
                return [_tally(file, n, *notes) for n, notes in enumerate(head["tallies"])]
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
        cause = "is no checkpoint of a study, or is damaged"
    if force:
        return None
    raise VrcError(f"{path} {cause}. Choose another name, or start afresh there with --force.")


def _tally(file: Any, n: int, done: int, names: list[str], *messages: Any) -> Tally:
    sums = {name: Sums(*(file[f"{n}.{k}.{a}"] for a in _ARRAYS)) for k, name in enumerate(names)}
    return Tally(done, sums, *messages)
