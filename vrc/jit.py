"""The one way kernels are compiled: by numba, once, into a cache on disk."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

prange = cast("type[range]", numba.prange)


def kernel(**options: Any) -> Callable[[F], F]:
    """`numba.njit`, cached and without the GIL.

    numba caches beside the source, or else in the user's cache folder. Where neither can be
    written it refuses to cache, and the kernel is compiled anew in each process.
    """

    def compile_(function: F) -> F:
        settings = {"nogil": True, "error_model": "numpy", **options}
        try:
            return cast("F", numba.njit(cache=True, **settings)(function))
        except RuntimeError:
            return cast("F", numba.njit(**settings)(function))

    return compile_
