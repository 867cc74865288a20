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
from .limits import check_disk, check_memory, sweep_bytes
from .plan import Plan, State
from .types import Complexes, Floats, Progress

Log = Mapping[str, Floats]
"""Numbers recorded with each sweep of a batch, by name."""

_SMALLER = "or use fewer frequency points or sweeps."


class Bench(ABC):
    """A chamber with its analyser, real or simulated: it goes to a state and takes a sweep.

    To use your own instruments with `acquire`, write a subclass with `prepare`, `move` and `sweep`.

    Attributes:
        batches: Whether `take` is quicker on many states at once. If not, `acquire` stores each
            sweep as soon as it is taken.

    Examples:
        >>> class Matched(vrc.Bench):
        ...     def prepare(self, plan):
        ...         self.points = plan.points
        ...         return vrc.Campaign.header(plan.frequency, np.ones((2, 2), bool))
        ...     def move(self, state):
        ...         print("stirrer at", state.angle)
        ...     def sweep(self):
        ...         return np.zeros((self.points, 2, 2), complex)
        >>> bench, plan = Matched(), vrc.Plan.turns(1e9, 2e9, 11, angles=2)
        >>> header = bench.prepare(plan)
        >>> bench.move(plan.states[1])
        stirrer at 180.0
        >>> bench.sweep().shape
        (11, 2, 2)
        >>> sweeps, log = bench.take(plan.states)
        stirrer at 0.0
        stirrer at 180.0
        >>> bench.close()
    """

    batches = False

    @abstractmethod
    def prepare(self, plan: Plan) -> Campaign:
        """Check that a plan can run, and set up the analyser for it.

        Args:
            plan: The frequency grid and the states to sweep.

        Returns:
            A campaign without sweeps, from `Campaign.header`. It says what will be measured.
        """

    @abstractmethod
    def move(self, state: State) -> None:
        """Go to a state, and return when everything has settled.

        Args:
            state: The stirrer's angle in degrees, the antennas' positions and the load.
        """

    @abstractmethod
    def sweep(self) -> Complexes:
        """Take one sweep in the present state.

        Returns:
            The complex array S[frequency, port, port].
        """

    def take(self, states: Sequence[State]) -> tuple[Complexes, Log]:
        """Go to each state in turn, and take a sweep there.

        Args:
            states: The states, in order.

        Returns:
            The complex array S[state, frequency, port, port], and a log. The log holds any
            numbers that were recorded with the sweeps, as one array for each name.
        """
        sweeps = []
        for state in states:
            self.move(state)
            sweeps.append(self.sweep())
        return np.array(sweeps, np.complex64), {}

    def close(self) -> None:  # noqa: B027
        """Stop all motion and restore changed settings. `acquire` calls it, even after an error."""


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
    """Run a plan on a bench, real or simulated.

    A plan that cannot fit the memory or the disk is refused before the bench is set up. With real
    instruments prefer `vrc.hw.measure`, which can resume after a crash.

    Args:
        bench: The bench. It is closed at the end, even after an error.
        plan: The frequency grid and the states to sweep.
        output: An HDF5 file to stream the sweeps to. Without it they stay in memory.
        force: Overwrite that file.
        progress: A function that is called with the number of sweeps done and their total.

    Returns:
        The campaign. With `output`, it reads its sweeps from that file.

    Examples:
        >>> plan = vrc.Plan.turns(2.2e9, 2.3e9, 101, angles=4)
        >>> vrc.acquire(vrc.sim.VirtualBench("quick"), plan).s.shape
        (4, 101, 2, 2)
    """
    total = len(plan.states)
    size = sweep_bytes(total, plan.points, plan.ports)
    try:
        if isinstance(output, str | Path):
            from vrc.files.store import FileRecorder

            path = Path(output)
            output = FileRecorder(path, force)
            check_disk(path, size, f"Use another disk, {_SMALLER}")
        recorder = MemoryRecorder() if output is None else output
        if isinstance(recorder, MemoryRecorder):
            check_memory("The campaign", size, f"Stream it to a file with `output=...`, {_SMALLER}")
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
