"""A study's running sums in a file, so that it can be interrupted and resumed.

The file names the study in the user's terms, and the release of vrc apart from that. So every later
release can recognise the study and give its figures, but only the same release adds trials.
"""

import json
import os
import time
import tomllib
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from vrc.core.errors import VrcError
from vrc.core.notices import Note, Notice, as_json, as_notice, warn
from vrc.core.output import check_target, whole_file
from vrc.sim import Scenario

from .compare import in_band
from .fingerprint import digest, release
from .machine import MachineError, remedy_for
from .tally import ErrorSums, Kinds, Tally, empty_tallies
from .trial import TrialJob

FORMAT_VERSION = 3
"""Formats 1 and 2 have one digest of the study and vrc's source. Format 1 has no warning codes."""

SAVE_EVERY = 2.0
"""The least number of seconds between checkpoints."""
SAVE_SHARE = 0.05
"""The largest share of a study's time that is spent on checkpoints."""

_ARRAYS = [field.name for field in fields(ErrorSums)]
_AGAIN = "Choose another name, or start again with `force=True`."


@dataclass
class Checkpoint:
    """The file of one study. Its tallies are by point of the grid, and then by estimator."""

    path: Path
    scenario: Scenario
    grid: list[dict[str, Any]]
    jobs: list[TrialJob]
    _due: float = 0.0

    def load(self, trials: int, force: bool) -> tuple[list[list[Tally]], bool]:
        """The sums so far, and whether trials may be added to them."""
        check_target(self.path, force=True)
        if not self.path.exists():
            return empty_tallies(self.jobs), True
        try:
            head, tallies = self._read()
        except VrcError as error:
            if not force:
                raise VrcError(f"{self.path} {error}. {_AGAIN}") from None
            return empty_tallies(self.jobs), True
        resumable = head.get("release") == release()
        if force and not resumable:
            return empty_tallies(self.jobs), True
        most = max(2, *(row[0].done for row in tallies))  # a study has at least two trials
        if resumable and most > trials:
            raise VrcError(
                f"{self.path} holds {most} trials already. Ask for `trials={most}` or more."
            )
        if not resumable:
            if most != trials:
                raise VrcError(
                    f"{self.path} was written by another release of vrc, whose trials may give "
                    f"other results, so none can be added. Ask for `trials={most}` to see its "
                    f"figures, or run the study anew. {_AGAIN}"
                )
            self._warn_of_release(head["format_version"], tallies, trials)
        return tallies, resumable

    def save_if_due(self, tallies: list[list[Tally]]) -> None:
        if (now := time.monotonic()) >= self._due:
            self._save(tallies)
            self._due = now + max(SAVE_EVERY, (time.monotonic() - now) / SAVE_SHARE)

    @contextmanager
    def keeping(self, tallies: list[list[Tally]]) -> Iterator[None]:
        """Save the tallies at the end, however the trials end."""
        try:
            yield
        except MachineError as error:
            raise MachineError(f"{error} Then run the study again to resume {self.path}.") from None
        finally:
            # An interrupt may have left a trial half added. Then the last checkpoint is kept.
            whole_rows = all(not t.busy and t.done == r[0].done for r in tallies for t in r)
            if tallies[0][0].done and whole_rows:
                self._save(tallies)

    @cached_property
    def _study(self) -> dict[str, str]:
        """The user's choices, except the scenario. Later releases must give the same digests."""
        job = self.jobs[0]
        methods = [[e.label, e.function, e.setup, e.options] for e in job.estimators]
        parts = {"grid": self.grid, "seed": job.seed, "quantities": job.quantities}
        return {name: digest(part) for name, part in {**parts, "estimators": methods}.items()}

    @cached_property
    def _campaigns(self) -> str:
        """All that is simulated, with the contents of any file that the grid names."""
        return digest([s.to_toml() for job in self.jobs for each in job.scenarios for s in each])

    def _save(self, tallies: list[list[Tally]]) -> None:
        """Replace the file in one step, so that a crash leaves the old file or the new one."""
        flat = [tally for row in tallies for tally in row]
        head = {
            "format_version": FORMAT_VERSION,
            "release": release(),
            "study": self._study,
            "campaigns": self._campaigns,
            "tallies": [
                [t.done, list(t.sums), _stored(t.failures), _stored(t.warnings)] for t in flat
            ],
        }
        arrays = {
            f"{n}.{k}.{name}": getattr(sums, name)
            for n, tally in enumerate(flat)
            for k, sums in enumerate(tally.sums.values())
            for name in _ARRAYS
        }
        arrays |= {"head": json.dumps(head, default=str), "scenario": self.scenario.to_toml()}
        try:
            with whole_file(self.path, force=True) as draft, draft.open("wb") as file:
                np.savez(file, **arrays)
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno else error
            raise VrcError(
                f"{self.path} cannot be written ({cause}), so the study stopped. "
                f"{remedy_for(str(error)) or 'Check the folder.'} Then run the study again: it "
                "resumes from the last trial that was saved."
            ) from None

    def _read(self) -> tuple[dict[str, Any], list[list[Tally]]]:
        """The head and the tallies. A `VrcError` says why the file does not hold this study."""
        count = len(self.jobs[0].estimators)
        try:
            with (
                self.path.open("rb") as stream,
                np.lib.npyio.NpzFile(stream, allow_pickle=False) as file,
            ):
                head = json.loads(str(file["head"]))
                if (version := head["format_version"]) > FORMAT_VERSION:
                    cause = f"was written by a newer vrc (checkpoint format {version})"
                else:
                    flat = [_tally(file, n, *notes) for n, notes in enumerate(head["tallies"])]
                    tallies = [flat[n : n + count] for n in range(0, len(flat), count)]
                    other = self._other_choices(head, str(file["scenario"])) if version > 2 else []
                    if not (other := other or self._other_contents(tallies)):
                        return head, tallies
                    cause = f"holds another study: it differs in the {' and the '.join(other)}"
        except (ValueError, KeyError, TypeError, AttributeError, EOFError, zipfile.BadZipFile):
            cause = "is not a checkpoint of a study, or is damaged"
        raise VrcError(cause)

    def _other_choices(self, head: dict[str, Any], toml: str) -> list[str]:
        other = [name for name, part in head["study"].items() if part != self._study[name]]
        # The scenario is read and not hashed, because a later release may write it differently.
        if Scenario.from_dict(tomllib.loads(toml)).to_toml() != self.scenario.to_toml():
            return ["scenario", *other]
        same_campaigns = head["release"] != release() or head["campaigns"] == self._campaigns
        return other or ([] if same_campaigns else ["grid"])

    def _other_contents(self, tallies: list[list[Tally]]) -> list[str]:
        """What the sums themselves show. For formats 1 and 2 it is all that can be checked."""
        if list(map(len, tallies)) != [len(job.estimators) for job in self.jobs]:
            return ["grid or the estimators"]
        for job, row in zip(self.jobs, tallies, strict=True):
            for (*_, scenario), tally in zip(job.scenarios, row, strict=True):
                if job.quantities and tally.sums.keys() - set(job.quantities):
                    return ["quantities"]
                band = scenario.make_plan().frequency
                if not all(in_band(sums.frequency, band) for sums in tally.sums.values()):
                    return ["band"]
        return []

    def _warn_of_release(self, version: int, tallies: list[list[Tally]], trials: int) -> None:
        text = f"{self.path} was written by another release of vrc. These are its figures, and "
        text += "this release may give others."
        if version < 3:
            text += (
                " Such a file does not name its scenario, seed or estimators, so the rows are "
                "labelled correctly only if you give the same study as then."
            )
        lost = 0
        for failures in (tally.failures for row in tallies for tally in row):
            machine = [kind for kind, (failure, _, _) in failures.items() if remedy_for(failure)]
            lost += sum(failures.pop(kind)[2] for kind in machine)
        if lost:
            text += f" In {lost} trials the computer failed, not the method, so they are left out."
        if any(row[0].done < trials for row in tallies):
            text += " The study was interrupted, so some rows have fewer trials."
        warn("checkpoint-other-release", text, path=str(self.path), lost=lost)


def _tally(file: Any, n: int, done: int, names: list[str], failures: Any, warnings: Any) -> Tally:
    sums = {
        name: ErrorSums(*(file[f"{n}.{k}.{a}"] for a in _ARRAYS)) for k, name in enumerate(names)
    }
    return Tally(done, sums, _restored(failures), _restored(warnings))


def _stored(kinds: Kinds) -> dict[str, Any]:
    return {kind: [as_json(text), first, count] for kind, (text, first, count) in kinds.items()}


def _restored(stored: dict[str, Any]) -> Kinds:
    def notice(fields: str | dict[str, Any]) -> Notice:
        if isinstance(fields, str):
            return as_notice(fields)
        kind = Note if fields["kind"] == Note.kind else Notice
        return kind(fields["code"], fields["message"], **fields["values"])

    return {kind: (notice(text), first, count) for kind, (text, first, count) in stored.items()}
