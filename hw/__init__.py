"""Real instruments as a bench, and a virtual chamber that speaks their protocols."""

from .bench import InstrumentBench
from .devices import Analyser, Positioner, Switch
from .emulator import Emulator
from .measurement import dry_run, measure

__all__ = ["Analyser", "Emulator", "InstrumentBench", "Positioner", "Switch", "dry_run", "measure"]
