"""Laboratory files: Touchstone, analysers' CSV, folders of sweeps, and arrays."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .sources import load

if TYPE_CHECKING:
    from .sweeps.reader import read_sweep

__all__ = ["load", "read_sweep"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that opening a campaign file does not wait for numba.
    if name == "read_sweep":
        return import_module(".sweeps.reader", __name__).read_sweep
    raise AttributeError(f"module 'vrc.files' has no attribute {name!r}")
