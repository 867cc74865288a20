"""A virtual bench in the analyser's place, so that real motors can be tried without an analyser."""

from typing import Any

from vrc.core.bench import Bench
from vrc.core.plan import Plan
from vrc.core.types import Complexes, Floats
from vrc.hw.devices import Analyser


class VirtualAnalyser(Analyser):
    """It gives the sweeps of another bench, and not its truth."""

    def __init__(self, bench: Bench) -> None:
        self.bench = bench

    def configure(self, plan: Plan) -> Floats:
        header = self.bench.prepare(plan)
        self.bench.move(plan.states[0])
        self._provenance = header.provenance
        return header.frequency

    def describe(self) -> dict[str, Any]:
        return {"identity": "virtual", **self._provenance}

    def sweep(self) -> Complexes:
        return self.bench.sweep()

    def close(self) -> None:
        self.bench.close()
