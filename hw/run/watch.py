"""The screening for accidents, while the sweeps come in."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vrc.core.bench import Log
from vrc.core.campaign import Campaign
from vrc.core.notices import emit, warn
from vrc.core.plan import State
from vrc.core.screening.sample import Sampler
from vrc.core.screening.screen import screen
from vrc.core.types import Complexes

_FEWEST_BETWEEN, _GROWTH = 4, 40
"""The screening runs after every 4 sweeps, or after a fortieth more, since it reads them all."""
_ADVICE = "The run goes on, and an analysis will say which sweeps to leave out."


class Watch:
    """Warns once of each accident, when two screenings in a row have found it.

    One screening alone would raise false alarms, because a run has a hundred of them.
    """

    def __init__(self, header: Campaign, states: Sequence[State]) -> None:
        planned = replace(header, states=tuple(states), sweeps=header.read)
        self._sampler = Sampler(planned, range(1, header.ports + 1))
        self._done = 0
        self._due: float = _FEWEST_BETWEEN
        self._total: float = len(states)
        self._suspected: set[str] = set()
        self._told: dict[str, set[int]] = {}

    def catch_up(self, earlier: Campaign) -> None:
        """Take the sweeps of an interrupted run."""
        for rows, sweeps in earlier.chunks():
            self._keep(sweeps, {name: values[rows] for name, values in earlier.log.items()})

    def add(self, sweeps: Complexes, log: Log) -> None:
        """Take the next sweeps, and screen all so far if that is due."""
        self._keep(sweeps, log)
        if self._done < min(self._due, self._total):
            return
        self._due = self._done + max(_FEWEST_BETWEEN, self._done // _GROWTH)
        try:
            found = screen(self._sampler.so_far())
        except Exception as error:  # an analysis must never end a measurement
            self._due = self._total = math.inf
            text = f"The sweeps cannot be screened, and the measurement continues: {error}"
            warn("live-efficiency-failed", text, sweeps=self._done)
            return
        for accident in found.accidents:
            finding, numbers = accident.finding, found.sample.numbers[accident.sweeps].tolist()
            if finding.code in self._suspected or self._done == self._total:
                told = self._told.setdefault(finding.code, set())
                if told.isdisjoint(numbers):
                    advice = f" {_ADVICE}" * (self._done < self._total and bool(accident.remedy))
                    going = finding if advice else accident.notice
                    emit(going.reworded(f"After sweep {self._done:,}: {going}{advice}"))
                told.update(numbers)
        self._suspected = {accident.finding.code for accident in found.accidents}

    def _keep(self, sweeps: Complexes, log: Log) -> None:
        rows = self._done + np.arange(len(sweeps))
        self._sampler.add(rows, sweeps, log.get("time_s"))
        self._done += len(sweeps)
