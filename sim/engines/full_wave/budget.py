"""What the full-wave engine's runs will cost: stated beforehand, and refused if it is too much."""

import math
from dataclasses import dataclass

from vrc.core.errors import VrcError
from vrc.core.limits import check_disk, check_memory, format_bytes
from vrc.core.notices import Note

from . import batch, cache, survey
from .mesh import KEEP_EVERY, Mesh
from .solver import BYTES_PER_CELL, updates_per_second

_SAMPLE_BYTES = 4
_SURVEY_COPIES = 12
"""The memory that the analysis of a survey takes, over the size of one of its records."""

_REMEDY = "Use a smaller or lossier chamber, larger cells and a lower plan.stop, or another engine."


def check_fits(mesh: Mesh) -> None:
    """Refuse a mesh of which not even one run fits the memory."""
    cells = math.prod(mesh.shape)
    check_memory(f"The mesh is too large: {cells:,} cells", BYTES_PER_CELL * cells, _REMEDY)


@dataclass(frozen=True)
class Budget:
    """A mesh, the time steps and the ports of each run, and the cell updates allowed in all."""

    mesh: Mesh
    steps: int
    ports: int
    max_updates: float

    @property
    def most_runs(self) -> float:
        """How many runs the limit allows."""
        return self.max_updates / (math.prod(self.mesh.shape) * self.steps)

    def check(self, runs: int, surveys: int = 0, trials: int = 0) -> Note:
        """What so many runs and surveys take. With `trials`, they are those of a whole study."""
        cells, whole_runs = math.prod(self.mesh.shape), runs + surveys * survey.SHARE_OF_RECORD
        updates = cells * self.steps * whole_runs
        threads = min(batch.local_threads(self.mesh.shape), runs)
        seconds = updates / updates_per_second() / threads
        work = (
            f"{_count(runs, 'run')} of {self.steps:,} time steps on {cells:,} cells "
            f"({' × '.join(map(str, self.mesh.shape))}, each {self.mesh.cell:g} m)"
        )
        time = f"about {_duration(seconds)} on {_count(threads, 'thread')} of this computer"
        if updates > self.max_updates:
            raise VrcError(
                f"The mesh is too large: {work} would take {time}. That is {updates:.2g} cell "
                f"updates, and full_wave.max_updates is {self.max_updates:.2g}. {_REMEDY} You can "
                "also plan fewer states, or raise that limit."
            )
        tap = _SAMPLE_BYTES * self.steps // KEEP_EVERY
        one_survey = int(tap * survey.SHARE_OF_RECORD * (survey.SOURCES + survey.PROBES))
        memory = max(threads * BYTES_PER_CELL * cells, _SURVEY_COPIES * one_survey)
        disk = runs * self.ports * tap + surveys * one_survey
        check_memory(f"Records of {self.steps:,} time steps", _SURVEY_COPIES * one_survey, _REMEDY)
        cache.check_writable()
        check_disk(cache.folder(), disk, f"Name another folder in {cache.VARIABLE}.")
        subject = f"{trials:,} full-wave trials need up to" if trials else "This needs"
        return Note(
            "full-wave-cost",
            f"{subject} {work}. That takes {format_bytes(memory)} of memory and {time}. Finished "
            f"runs ({format_bytes(disk)}) are kept in {cache.folder()}.",
            runs=runs,
            steps=self.steps,
            cells=cells,
            memory=memory,
            seconds=seconds,
            disk=disk,
        )


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _duration(seconds: float) -> str:
    """A rough time, in the largest unit of which it has at least two."""
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return _count(math.ceil(seconds), "second")
