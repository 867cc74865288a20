"""The interface that simulation and hardware share, and the one loop that drives both."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Protocol

import numpy as np

from vrc import __version__

from .campaign import Campaign, chunk_length
from .plan import Plan, State
from .types import Complexes, Floats, Progress

Log = Mapping[str, Floats]
"""Numbers recorded with each sweep of a batch, by name."""


class Bench(ABC):
    """A chamber with its analyser: go to a state, take a sweep."""

    batches = False
    """Whether `take` is quicker on many states at once. Otherwise each is stored as it comes."""

    @abstractmethod
    def prepare(self, plan: Plan) -> Campaign:
        """Check that the plan can run, set up for it, and return the `Campaign.header`."""

    @abstractmethod
    def move(self, state: State) -> None:
        """Go to a state, and return when it has settled."""

    @abstractmethod
    def sweep(self) -> Complexes:
        """One sweep in the present state, as S[frequency, port, port]."""

    def take(self, states: Sequence[State]) -> tuple[Complexes, Log]:
        """A sweep in each state, as S[state, frequency, port, port], and what was logged."""
        sweeps = []
        for state in states:
            self.move(state)
            sweeps.append(self.sweep())
        return np.array(sweeps, np.complex64), {}

    def close(self) -> None:  # noqa: B027
        """Stop what moves and restore what was changed. `acquire` calls it whatever happens."""


class Recorder(Protocol):
    """Where `acquire` puts sweeps: memory, an HDF5 file, or a journal that survives a crash."""

    def open(self, header: Campaign, states: Sequence[State]) -> AbstractContextManager[int]:
        """Get ready for these states, and give how many are recorded already.

        Leaving the context without an error completes the recording.
        """

    def append(self, sweeps: Complexes, log: Log) -> None:
        """Record the sweeps of the next states."""

    def campaign(self) -> Campaign:
        """The completed campaign."""


class MemoryRecorder:
    """Keeps the sweeps in one array."""

    @contextmanager
    def open(self, header: Campaign, states: Sequence[State]) -> Iterator[int]:
        self._s = np.empty((len(states), *header.s.shape[1:]), np.complex64)
        self._log: dict[str, Floats] = {}
        self._done = 0
        yield 0
        self._campaign = replace(header, states=tuple(states), sweeps=self._s, log=self._log)

    def append(self, sweeps: Complexes, log: Log) -> None:
        rows = slice(self._done, self._done + len(sweeps))
        self._s[rows] = sweeps
        for name, values in log.items():
            self._log.setdefault(name, np.full(len(self._s), np.nan))[rows] = values
        self._done = rows.stop

    def campaign(self) -> Campaign:
        return self._campaign


def acquire(
    bench: Bench,
    plan: Plan,
    output: str | Path | Recorder | None = None,
    *,
    force: bool = False,
    progress: Progress | None = None,
) -> Campaign:
    """Run a plan on a bench, virtual or real.

    Args:
        output: An HDF5 file to stream the sweeps to. Without it they stay in memory.
        force: Overwrite that file.
        progress: Called with the sweeps done and their total.
    """
    total = len(plan.states)
    try:
        if isinstance(output, str | Path):
            from vrc.files.store import FileRecorder

            output = FileRecorder(Path(output), force)
        recorder = MemoryRecorder() if output is None else output
        header = bench.prepare(plan)
        header = replace(header, provenance={"vrc_version": __version__, **header.provenance})
        chunk = chunk_length(len(header.frequency), header.ports)
        # Long sweeps come two chunks at a time, as an engine reads all its fields for each batch.
        step = max(chunk, min(2 * chunk, 12)) if bench.batches else 1
        with recorder.open(header, plan.states) as done:
            for first in range(done, total, step):
                recorder.append(*bench.take(plan.states[first : first + step]))
                if progress:
                    progress(min(first + step, total), total)
    finally:
        bench.close()
    return recorder.campaign()
