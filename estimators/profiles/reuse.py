"""Several analyses of one campaign in one pass over its sweeps."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from vrc.core.campaign import Campaign
from vrc.estimators.options import Analysis

from .power_delay_profile import PowerDelayProfiles, with_common_mixing
from .streaming import Entry, stream_moments
from .windows import Windows

Profiles = dict[Entry, PowerDelayProfiles]
KeptProfiles = dict[Hashable, Any]
T = TypeVar("T")

_kept: ContextVar[KeptProfiles | None] = ContextVar("profiles", default=None)


@contextmanager
def reuse_profiles(kept: KeptProfiles | None = None) -> Iterator[None]:
    """Within this block, estimators share profiles and fits. The sweeps must not change in it.

    Several blocks share them too if they are given the same dictionary.
    """
    token = _kept.set(next(each for each in (kept, _kept.get(), {}) if each is not None))
    try:
        yield
    finally:
        _kept.reset(token)


def reused(key: Hashable, compute: Callable[[], T]) -> T:
    """Compute a value, but only once for each key within `reuse_profiles`."""
    kept = _kept.get()
    if kept is None:
        return compute()
    if key not in kept:
        kept[key] = compute()
    value: T = kept[key]
    return value


def profiles_of(
    given: Campaign, used: Campaign, entries: Sequence[Entry], windows: Windows, analysis: Analysis
) -> Profiles:
    """The power delay profiles of some entries, from the part of a `given` campaign that is `used`.

    That part is selected anew for each analysis, so the given campaign identifies it.
    """

    def compute() -> tuple[Profiles, Campaign]:
        moments = stream_moments(used, entries, windows)
        profiles = {e: PowerDelayProfiles(each, windows, analysis) for e, each in moments.items()}
        # The campaign is kept too, so that no other object can take the identities in the key.
        return with_common_mixing(profiles), given

    sweeps = (id(given.sweeps), id(given.states), given.measured.tobytes())
    options = (analysis.corrections, analysis.frequency_stirring, analysis.fit_length)
    key = (sweeps, tuple(entries), windows.grid[0], windows.step, windows.length, options)
    return reused(key, compute)[0]
