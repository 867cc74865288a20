"""Digests that tell one study from another, and one release of vrc from another."""

import hashlib
import inspect
import json
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from vrc import compute, core, estimators, physics, sim
from vrc.core.lab import Lab

from .candidates import without_partial


def digest(value: Any) -> str:
    """A digest of settings or of a function. It does not depend on vrc's own source."""
    return hashlib.sha256(json.dumps(value, default=_facts).encode()).hexdigest()


@cache
def release() -> str:
    """A digest of the source that decides a trial. Releases have shared one version number."""
    files = [Path(physics.__file__)]
    for place in (core.__file__, compute.__file__, sim.__file__, estimators.__file__, __file__):
        files += Path(place).parent.rglob("*.py")
    return digest(sorted(file.read_text("utf-8") for file in files))


def _facts(value: Any) -> Any:
    """A description that is the same in every run. An object's `repr` may hold its address."""
    if isinstance(value, np.ndarray | np.generic | complex | Path):
        return str(value.tolist() if isinstance(value, np.ndarray) else value)
    if hasattr(value, "__name__") and str(getattr(value, "__module__", "")).startswith("vrc."):
        return value.__name__  # `release` stands for its code
    if isinstance(value, Lab):
        return value.to_toml()
    if is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    if not callable(value):
        return type(value).__name__
    if without_partial(value) is not value:
        return [value.func, value.args, value.keywords]
    cells = [cell.cell_contents for cell in getattr(value, "__closure__", None) or ()]
    cells += getattr(value, "__defaults__", None) or ()
    cells += (getattr(value, "__kwdefaults__", None) or {}).values()
    cells += getattr(getattr(value, "__self__", value), "__dict__", {}).values()
    numbers = [c for c in cells if isinstance(c, int | float | complex | str | tuple | np.ndarray)]
    try:
        return [inspect.getsource(value if inspect.isroutine(value) else type(value)), numbers]
    except (OSError, TypeError):
        return [getattr(value, "__qualname__", type(value).__name__), numbers]
