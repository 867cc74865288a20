"""The one way kernels are compiled: by numba, once, into a cache on disk.

numba takes longer to start than a small analysis takes, so it is imported at a kernel's first use.
"""

import functools
import pickle
import threading
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numpy as np

from vrc import __version__

from . import checked

F = TypeVar("F", bound=Callable[..., Any])

QUICK_START_VERSIONS = (0, 60), (0, 68)
"""The first and the last version of numba with which `_load_without_compiler` has been tested."""

_stamps: dict[str, int] = {}
_starting = threading.RLock()


def kernel(**options: Any) -> Callable[[F], F]:
    """`numba.njit`, cached and without the GIL.

    numba caches beside the source, or else in the user's cache folder. Where neither can be
    written it refuses to cache, and the kernel is compiled again in each process.

    With NUMBA_DISABLE_JIT=1 the function runs as plain Python, so it must be valid as that too.
    """

    def decorate(function: F) -> F:
        return cast("F", _Kernel(function, options))

    return decorate


class _Kernel:
    """Stands for numba's compiled function, both in Python and inside other kernels."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        # numba names its cache files after this. By itself it notices changes in only one file.
        function.__qualname__ += f"_{_stamp(function.__globals__):08x}"
        self._function, self._options = function, options
        self._compiled: Callable[..., Any] | None = None
        functools.update_wrapper(self, function)

    def __call__(self, *args: Any) -> Any:
        return (self._compiled or self._start())(*args)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(self._start(), name)

    def _start(self) -> Callable[..., Any]:
        with _starting:
            self._compiled = self._compiled or _compile(self._function, self._options)
            return self._compiled


def _compile(function: F, options: dict[str, Any]) -> F:
    import numba

    if numba.config.DISABLE_JIT:
        # As in compiled code, integers overflow and floats divide by zero without a warning.
        return np.errstate(all="ignore")(function)
    settings = {"nogil": True, "error_model": "numpy", **options}
    try:
        compiled = numba.njit(cache=True, **settings)(function)
    except RuntimeError:
        return cast("F", numba.njit(**settings)(function))
    with suppress(AttributeError):  # a later numba may keep its files in another way
        compiled._cache._cache_file = _CheckedFiles(compiled._cache._cache_file)
    if QUICK_START_VERSIONS[0] <= numba.version_info.short <= QUICK_START_VERSIONS[1]:
        compiled._cache.load_overload = functools.partial(_load_without_compiler, compiled._cache)
    return cast("F", compiled)


class _CheckedFiles:
    """Takes the place of numba's own cache files, which it would run even if they were damaged."""

    def __init__(self, files: Any) -> None:
        self._stem = files._index_path.removesuffix(".nbi")
        self._origin, self._dump = (files._version, files._source_stamp), files._dump

    def load(self, key: object) -> Any:
        """The compiled code for one signature and processor, or None to have it compiled."""
        data = checked.read(self._path(key), repr((self._origin, key)))
        return None if data is None else pickle.loads(data)

    def save(self, key: object, code: object) -> None:
        with suppress(OSError):  # on a full disk, the next process compiles it again
            checked.write(self._path(key), self._dump(code), repr((self._origin, key)))

    def _path(self, key: object) -> Path:
        return Path(f"{self._stem}.{zlib.crc32(repr(key).encode()):08x}.nbc")


def _load_without_compiler(cache: Any, signature: Any, context: Any) -> Any:
    """Load a cached kernel. numba would first import its whole compiler, which is slow."""
    from numba.core.runtime import rtsys

    rtsys.initialize(context)
    with cache._guard_against_spurious_io_errors():
        return cache._load_overload(signature, context)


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
