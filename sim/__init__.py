"""The virtual chamber: scenarios, and the bench that simulates them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .scenario.scenario import Scenario

if TYPE_CHECKING:
    from .bench import VirtualBench, simulate
    from .engines.plane_wave.probes import probe_field

__all__ = ["Scenario", "VirtualBench", "probe_field", "simulate"]


def __getattr__(name: str) -> Any:
    # Reading a scenario, as `vrc presets` and `vrc measure` do, should not wait for numba.
    if name in __all__:
        home = ".engines.plane_wave.probes" if name == "probe_field" else ".bench"
        return getattr(import_module(home, __name__), name)
    raise AttributeError(f"module 'vrc.sim' has no attribute {name!r}")
