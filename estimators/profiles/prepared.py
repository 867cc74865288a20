"""A campaign that keeps what has been computed from its sweeps, for the next analysis of it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from vrc.core.campaign import Campaign

T = TypeVar("T")


@dataclass(frozen=True, eq=False, repr=False)
class Prepared(Campaign):
    """Pass it to several estimators, and they share their passes over the sweeps and their fits.

    It has no truth, and its sweeps must not change. A subset of it starts with nothing kept.

    Attributes:
        in_trial: Whether this is one of the many trials of a study. Its results then have no steps,
            which a study does not read, and its sums are compiled, however small it is.
    """

    in_trial: bool = False
    _kept: dict[Hashable, Any] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, campaign: Campaign, in_trial: bool = False) -> "Prepared":
        """The campaign itself, if it is prepared already."""
        if isinstance(campaign, Prepared):
            return campaign
        blind = campaign.blind()
        return cls(**{f.name: getattr(blind, f.name) for f in fields(Campaign)}, in_trial=in_trial)

    def plain(self) -> Campaign:
        """The same sweeps for a user's function, which may change them between two analyses."""
        return Campaign(**{f.name: getattr(self, f.name) for f in fields(Campaign)})

    def keep(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Compute a value only once. The key must hold all else that the value depends on."""
        if key not in self._kept:
            self._kept[key] = compute()
        value: T = self._kept[key]
        return value

    def on_load(self, load: str) -> "Prepared":
        """The sweeps with one load. They are read through a copy, which makes no cycle."""
        return self.keep(("load", load), lambda: Prepared.of(self.blind().select(load=load)))
