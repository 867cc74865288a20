"""Several analyses of one campaign in one pass over its sweeps."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from vrc.core.campaign import Campaign
from vrc.estimators.options import Analysis

from .power_delay_profile import PowerDelayProfiles, with_common_mixing
from .streaming import Entry, stream_moments
from .windows import Windows

Profiles = dict[Entry, PowerDelayProfiles]
KeptProfiles = dict[Hashable, tuple[Campaign, Profiles]]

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


def profiles_of(
    campaign: Campaign, entries: Sequence[Entry], windows: Windows, analysis: Analysis
) -> Profiles:
    """The power delay profiles of some entries."""
    kept = _kept.get()
    if kept is None:
        kept = {}
    sweeps = (id(campaign.sweeps), id(campaign.states), campaign.measured.tobytes())
    options = (analysis.corrections, analysis.frequency_stirring, analysis.fit_length)
    key = (sweeps, tuple(entries), windows.grid[0], windows.step, windows.length, options)
    if key not in kept:
        moments = stream_moments(campaign, entries, windows)
        profiles = {e: PowerDelayProfiles(each, windows, analysis) for e, each in moments.items()}
        # The campaign is kept too, so that no other object can take the identities in the key.
        kept[key] = campaign, with_common_mixing(profiles)
    return kept[key][1]
