"""The one way kernels are compiled: by numba, once, into a cache on disk."""

import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np

from vrc import __version__

F = TypeVar("F", bound=Callable[..., Any])

_stamps: dict[str, int] = {}


def kernel(**options: Any) -> Callable[[F], F]:
    """`numba.njit`, cached and without the GIL.

    numba caches beside the source, or else in the user's cache folder. Where neither can be
    written it refuses to cache, and the kernel is compiled again in each process.

    With NUMBA_DISABLE_JIT=1 the function runs as plain Python, so it must be valid as that too.
    """

    def compile_(function: F) -> F:
        if numba.config.DISABLE_JIT:
            # As in compiled code, integers overflow and floats divide by zero without a warning.
            return np.errstate(all="ignore")(function)
        # numba names its cache files after this. By itself it notices changes in only one file.
        function.__qualname__ += f"_{_stamp(function.__globals__):08x}"
        settings = {"nogil": True, "error_model": "numpy", **options}
        try:
            return cast("F", numba.njit(cache=True, **settings)(function))
        except RuntimeError:
            return cast("F", numba.njit(**settings)(function))

    return compile_


def _stamp(module: dict[str, Any]) -> int:
    """A checksum of vrc's version, a module's text, and the modules of kernels that it imports."""
    if (name := module["__name__"]) not in _stamps:
        imported = {
            each.__name__ if isinstance(each, ModuleType) else getattr(each, "__module__", "")
            for each in module.values()
        }
        text = repr([__version__, sorted(_stamps[each] for each in imported & _stamps.keys())])
        _stamps[name] = zlib.crc32(text.encode())
        with suppress(OSError):  # with no source file there is no cache either
            _stamps[name] = zlib.crc32(Path(module["__file__"]).read_bytes(), _stamps[name])
    return _stamps[name]
