"""Real instruments as a bench, and a virtual chamber that has their commands."""

from .bench import InstrumentBench
from .checkout import BenchCheck, check
from .devices import Analyser, Positioner, Switch
from .emulator import Emulator
from .measurement import dry_run, measure
from .replaying import replay

__all__ = [
    "Analyser",
    "BenchCheck",
    "Emulator",
    "InstrumentBench",
    "Positioner",
    "Switch",
    "check",
    "dry_run",
    "measure",
    "replay",
]
