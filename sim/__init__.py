"""The virtual chamber: scenarios, and the bench that simulates them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .scenario.scenario import Scenario

if TYPE_CHECKING:
    from .bench import VirtualBench, simulate
    from .engines.plane_wave.probes import probe_field
    from .validation import probe_table

__all__ = ["Scenario", "VirtualBench", "probe_field", "probe_table", "simulate"]

_HOMES = {"probe_field": ".engines.plane_wave.probes", "probe_table": ".validation"}


def __getattr__(name: str) -> Any:
    # Reading a scenario, as `vrc presets` and `vrc measure` do, should not wait for numba.
    if name in __all__:
        return getattr(import_module(_HOMES.get(name, ".bench"), __name__), name)
    raise AttributeError(f"module 'vrc.sim' has no attribute {name!r}")
