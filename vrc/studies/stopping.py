"""The efficiency after each turn of a measurement, and the rule that ends it early."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError, suggest
from vrc.core.notices import warn
from vrc.core.plan import Plan
from vrc.core.record import u_of_instruments
from vrc.core.result import Result, budget_of, in_mean
from vrc.estimators import by_name

LIVE_METHODS = (
    "one-antenna",
    "two-antenna",
    "three-antenna",
    "contactless",
    "differential",
    "multi-load",
)
"""The methods that need nothing but the one campaign."""
FEWEST_POSITIONS = 3
"""With fewer, the unstirred power is hardly measured, and the uncertainty is not reliable."""


class LiveFigure(NamedTuple):
    """One efficiency: its band mean, the uncertainty of that, and the RMS of those of windows."""

    mean: float
    band_u: float
    window_u: float


def live_estimator(plan: Plan, method: str | None, **options: Any) -> Callable[[Campaign], Result]:
    """A method by its name. By default, the one that suits the plan's loads and ports."""
    if method is None:
        method = "auto"
    elif method not in LIVE_METHODS:
        raise VrcError(
            f"{method!r} cannot run during a measurement. {suggest(method, LIVE_METHODS)}"
        )
    by_name.check(method, 1, options)
    return partial(by_name.find(method), **options)


@dataclass
class LiveEfficiency:
    """Estimates the efficiency after each turn. Give it to `vrc.hw.measure` as `after_turn`.

    It ends the run when every radiation efficiency has a standard uncertainty of `until` or less.
    It first waits for three positions of each antenna that the plan moves. The decision depends
    on the uncertainty alone, and never on the value.

    Attributes:
        plan: The whole plan.
        estimator: A function from a campaign to a result, such as `vrc.estimators.two_antenna`.
        until: The standard uncertainty to reach: 0.01 is one point. With None, it never stops.
        over: "window" for the RMS uncertainty of single windows, or "band" for that of the mean.
        show: Is given one line of text after each turn.

    Examples:
        >>> from vrc.studies import LiveEfficiency
        >>> scenario = vrc.sim.Scenario.load("quick").replace({"plan.angles": 12})
        >>> plan, bench = scenario.make_plan(), vrc.sim.VirtualBench(scenario)
        >>> live = LiveEfficiency(plan, vrc.estimators.two_antenna, until=0.2, show=print)
        >>> instruments = vrc.hw.InstrumentBench(bench, volume=scenario.volume)
        >>> campaign = vrc.hw.measure(instruments, plan, "run.h5", after_turn=live)
        Turn 1 of 8: eta_rad_1 = ...; with warnings: fixed-antennas...
        Turn 3 of 8: eta_rad_1 = ...
    """

    plan: Plan
    estimator: Callable[[Campaign], Result]
    until: float | None = None
    over: str = "window"
    show: Callable[[str], object] | None = None
    result: Result | None = field(default=None, init=False)
    """The last estimate."""
    reached: bool = field(default=False, init=False)
    """Whether the last estimate met the target."""
    _failed: bool = field(default=False, init=False)

    def __post_init__(self) -> None:
        if self.until is not None and not 0 < self.until < 1:
            raise VrcError(f"`until={self.until:g}` must be between 0 and 1: 0.01 is one point.")
        if self.over not in ("window", "band"):
            raise VrcError(f'`over="{self.over}"` is not known. Give window or band.')

    def __call__(self, campaign: Campaign) -> bool:
        """Estimate from the turns so far, and say whether they are enough."""
        self.result, self.reached = None, False
        try:
            self.result = self.estimator(campaign)
        except Exception as error:  # an analysis must never end a measurement
            if not self._failed:
                text = f"The efficiency cannot be shown yet, and the measurement continues: {error}"
                warn("live-efficiency-failed", text, sweeps=len(campaign))
            self._failed = True
            return False
        found = readings(self.result)
        if self.show:
            turns, planned = (len({s.placement for s in c.states}) for c in (campaign, self.plan))
            texts = (
                f"{name} = {r.mean:.3f} ± {r.band_u:.3f} (± {r.window_u:.3f} in a window)"
                for name, r in found.items()
            )
            codes = dict.fromkeys(w.code for w in self.result.warnings if w.kind == "warning")
            warned = f"; with warnings: {', '.join(codes)}" if codes else ""
            floor = max((u_of_instruments(budget_of(self.result, k)) for k in found), default=0)
            if self.until is not None and floor > self.until:
                warned += f"; the instruments alone give ± {floor:.3f}, which is above the target"
            self.show(f"Turn {turns} of {planned}: {', '.join(texts)}{warned}")
        self.reached = is_enough(self, campaign, self.result)
        return self.reached


def is_enough(rule: LiveEfficiency, campaign: Campaign, result: Result) -> bool:
    """Whether the run may end after these turns, which gave this result."""
    needed = np.minimum(_positions(rule.plan), FEWEST_POSITIONS)
    if rule.until is None or np.any(_positions(campaign) < needed):
        return False
    sizes = [r.window_u if rule.over == "window" else r.band_u for r in readings(result).values()]
    return bool(sizes) and all(u <= rule.until for u in sizes)


def readings(result: Result) -> dict[str, LiveFigure]:
    """The radiation efficiencies of a result, by name."""
    found = {}
    for name in (name for name in result.uncertainties if name.startswith("eta_rad")):
        u = result.uncertainties[name][in_mean(result[name], result.trusted)]
        found[name] = LiveFigure(
            *result.mean(name), float(np.sqrt(np.mean(u**2))) if len(u) else np.nan
        )
    return found


def _positions(source: Campaign | Plan) -> Any:
    """How many positions each antenna has."""
    return np.array([len(set(p)) for p in zip(*(s.placement for s in source.states), strict=True)])
