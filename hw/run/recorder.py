"""Recording a measurement so that a crash at any moment loses at most the sweep in flight."""

import errno
import glob
import json
import os
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from vrc.core.bench import Log
from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError
from vrc.core.limits import check_disk, sweep_bytes
from vrc.core.notices import note
from vrc.core.output import check_target
from vrc.core.plan import Plan, State
from vrc.core.types import Complexes
from vrc.files import journal, store
from vrc.hw.bench.session import first_change
from vrc.hw.devices import on_grid
from vrc.hw.transport.locks import release, try_lock

from .watch import Watch

_ID = "measurement_id"
_PLANNED = "planned_sweeps"
"""In the provenance of a run that was ended early on purpose: the length of its plan."""


class JournalRecorder:
    """A `Recorder` that syncs each sweep to a journal, and makes the HDF5 file at the end.

    Enter it before the bench is touched: a second writer must not disturb the first one's
    instruments either.
    """

    def __init__(self, output: Path, plan: Plan, *, resume: bool, force: bool) -> None:
        self._output, self._plan, self._resume, self._force = output, plan, resume, force
        self._path = journal.journal_of(output)
        self._earlier: journal.Contents | None = None
        self.done = 0
        """How many sweeps are safe on disk."""
        self.complete = False
        """Whether nothing is left to measure."""
        self.on_resume: Callable[[State, State], None] = lambda last, following: None
        """Called at the end of `check`, with the last recorded state and the next one."""

    def __enter__(self) -> Self:
        # With a journal, the advice to overwrite the output would discard the journal's sweeps.
        check_target(self._output, self._force or self._resume or self._path.exists())
        self._file = self._path.open("a+b", buffering=0)
        if not try_lock(self._file.fileno(), self._path):
            self._file.close()
            raise VrcError(
                f"Another process is measuring into {self._output}. Wait for it, or stop it."
            )
        self._keep_journal = os.fstat(self._file.fileno()).st_size > 0
        try:
            self._find_earlier_run()
            if self._keep_journal or not self.complete:
                # At the end, the journal and the HDF5 file exist together.
                plan, sweeps = self._plan, 2 * len(self._plan.states) - self.done
                check_disk(self._output, sweep_bytes(sweeps, plan.points, plan.ports))
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        if self._keep_journal:
            self._file.close()
        else:
            release(self._path, self._file.close)

    def _find_earlier_run(self) -> None:
        if self._force and not self._resume:
            return
        found = journal.scan(self._path)
        earlier = found if found and len(found.campaign) else None
        self._keep_journal = earlier is not None
        if not self._resume:
            self._check_output(earlier)
        if earlier:
            self._check_plan(earlier.campaign, earlier.planned)
            self._earlier, self.done = earlier, len(earlier.campaign)
            self.complete = self.done == len(self._plan.states)
        if whole := self._completed():
            omitted = self._plan.states[len(whole) : whole.provenance.get(_PLANNED, 0)]
            self._check_plan(whole, (*whole.states, *omitted))
            self._earlier, self._keep_journal = None, False
            self.done, self.complete = len(whole), True
            note(
                "already-complete",
                f"{self._output} is complete already, so nothing is left to measure.",
                path=str(self._output),
            )
            return
        self._check_output(earlier)
        if self._resume and not earlier:
            note(
                "nothing-to-resume",
                f"There is nothing to resume in {self._path}, so the whole plan is measured.",
                path=str(self._path),
            )

    def _check_output(self, earlier: journal.Contents | None) -> None:
        """Refuse to lose the sweeps of an earlier run, or the output file, without `force`."""
        if earlier and not (self._resume and (self._force or not self._output.exists())):
            raise VrcError(
                f"{self._path} holds {len(earlier.campaign):,} of {len(earlier.planned):,} sweeps "
                f"of an earlier run. {self.how_to_continue()} `force=True` alone discards those "
                "sweeps."
            )
        check_target(self._output, self._force)

    def how_to_continue(self) -> str:
        """The advice for a run that has not been completed."""
        if self._output.exists():
            return f"Continue with `resume=True` and `force=True`, which replaces {self._output}."
        return "Continue with `resume=True`."

    def _completed(self) -> Campaign | None:
        """The output file, if it is what an earlier run of this measurement made."""
        with suppress(VrcError, FileNotFoundError):
            whole = store.open_campaign(self._output)
            ours = self._earlier.campaign if self._earlier else whole
            if _ID in whole.provenance and whole.provenance[_ID] == ours.provenance.get(_ID):
                return whole
        return None

    def _check_plan(self, earlier: Campaign, planned: Sequence[State]) -> None:
        if not on_grid(earlier.frequency, self._plan):
            self._refuse("the plan's frequencies have changed")
        if tuple(planned) != self._plan.states:
            self._refuse("the plan's states, or their order, have changed")

    def check(self, header: Campaign) -> None:
        """Refuse a bench that is not the one the run began on."""
        if self._earlier:
            old, new = _constants(self._earlier.campaign), _constants(header)
            # An earlier version of vrc recorded less about each instrument.
            for name, device in new.get("instruments", {}).items():
                if name in old.get("instruments", {}):
                    old["instruments"][name] = device | old["instruments"][name]
            if change := first_change(old, new):
                self._refuse(change)
        if self.done and not self.complete:
            self.on_resume(*self._plan.states[self.done - 1 : self.done + 1])

    def _refuse(self, change: str) -> None:
        raise VrcError(
            f"{self._output} cannot be resumed: {change}. "
            "Restore the earlier state, or measure into another file."
        )

    @contextmanager
    def open(self, header: Campaign, states: Sequence[State]) -> Iterator[int]:
        self.check(header)
        self._file.truncate(self._earlier.end if self._earlier else 0)
        if not self._earlier:
            self._keep_journal = False
            header = replace(header, provenance={**header.provenance, _ID: uuid.uuid4().hex})
            self._write(journal.header_frame(header, states))
            _sync_folder(self._path.parent)
        self._watch = Watch(header, states)
        if self._earlier:
            self._watch.catch_up(self._earlier.campaign)
        yield self.done

    def append(self, sweeps: Complexes, log: Log) -> None:
        for i, sweep in enumerate(sweeps):
            numbers = {name: float(values[i]) for name, values in log.items()}
            self._keep_journal = True
            self._write(journal.sweep_frame(self.done, sweep, numbers))
            self.done += 1
        self._watch.add(sweeps, log)

    def _write(self, frame: bytes) -> None:
        with self._writing(self._path):
            rest = memoryview(frame)
            while rest:
                rest = rest[self._file.write(rest) :]
            os.fsync(self._file.fileno())

    def so_far(self) -> Campaign:
        """The sweeps that have been recorded. They can be read until the output file is made."""
        contents = journal.scan(self._path)
        if contents is None or len(contents.campaign) < self.done:
            raise VrcError(
                f"{self._path} lost sweeps on the disk. Measure them again with `resume=True`."
            )
        return contents.campaign

    def campaign(self) -> Campaign:
        """Turn the journal into the output file. The bench is at rest by now."""
        if self._keep_journal:
            campaign, planned = self.so_far(), len(self._plan.states)
            if self.done < planned:
                campaign = replace(campaign, provenance={**campaign.provenance, _PLANNED: planned})
            for draft in self._output.parent.glob(f".????????-{glob.escape(self._output.name)}"):
                draft.unlink()  # left by a kill during this step
            with self._writing(self._output):
                campaign.save(self._output, force=self._force)
            _sync_folder(self._output.parent)
            self._keep_journal = False
        return store.open_campaign(self._output)

    @contextmanager
    def _writing(self, path: Path) -> Iterator[None]:
        try:
            yield
        except (OSError, RuntimeError) as error:  # h5py raises either on a full disk
            number = getattr(error, "errno", None) or getattr(error.__context__, "errno", None)
            cause = os.strerror(number) if number else error
            remedy = "Make room on its disk"
            if number in (errno.EACCES, errno.EPERM):  # on Windows, also for a file that is open
                remedy = "Close any program that has it open, and check that you may write there"
            raise VrcError(f"{path} could not be written: {cause}. {remedy}.") from None


def _constants(campaign: Campaign) -> dict[str, Any]:
    """What must be the same all through a measurement, as JSON would give it back."""
    facts = {k: v for k, v in campaign.provenance.items() if k not in ("vrc_version", _ID)}
    loads = {name: np.asarray(g, complex).tolist() for name, g in campaign.loads.items()}
    known = {"volume": campaign.volume, "size": campaign.size, "auts": campaign.auts}
    text = json.dumps(
        facts | known, default=lambda value: getattr(value, "tolist", value.__str__)()
    )
    return {**json.loads(text), "loads": loads}


def _sync_folder(folder: Path) -> None:
    """Make a new name survive a power cut, on the systems that can open a folder."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
