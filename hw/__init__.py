"""Real instruments as a bench, and a virtual chamber that has their commands."""

from .bench.instrument_bench import InstrumentBench
from .bench_check.check import check
from .devices import Analyser, Positioner, Switch
from .emulator import Emulator
from .run.measurement import dry_run, measure

__all__ = [
    "Analyser",
    "Emulator",
    "InstrumentBench",
    "Positioner",
    "Switch",
    "check",
    "dry_run",
    "measure",
]
