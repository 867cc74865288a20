"""The quickest plan that reaches an uncertainty, found and confirmed by simulation."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from vrc.core import units
from vrc.core.decibels import to_db
from vrc.core.errors import VrcError, suggest
from vrc.core.notices import Notice
from vrc.core.types import Progress
from vrc.estimators.profiles.windows import DEFAULT_WINDOW
from vrc.sim import Scenario
from vrc.sim.model import Model

from .candidates import EstimatorLike, accepts, as_estimator, with_options
from .designs import BenchTime, DesignSpace, bench_seconds
from .rows import Figures
from .run import check_quantities, whole_number
from .search import PlanSearch, TriedDesign
from .targets import as_fraction
from .trial import TrialJob
from .workers import runner

CONFIRMING_WINDOWS = 400
"""The independent windows that confirm a plan by default. They give the RMSE to 3.5 %."""
MIN_CONFIRMING_TRIALS = 24
MAX_BLUR = 0.2
"""A window may smooth the true efficiency by this share of the target."""

_UNCONNECTED = ("contactless", "differential", "identical-antennas", "multi-load")


@dataclass(frozen=True, repr=False)
class Advice:
    """The result of `plan_measurement`: a plan and its simulated error.

    If no plan reaches the target, this is the best plan that was tried.

    Attributes:
        reached: Whether trials with new seeds confirmed the target.
        reason: Why the target was not reached, or "".
        scenario: The scenario with this plan, to simulate or to measure.
        window: The analysis bandwidth in hertz, or None for a function that takes none.
        seconds: The bench time in seconds, for all the campaigns that the method needs.
        uncertainty: The RMSE, with any `other_u` added in quadrature.
        figures: The bias, scatter and RMSE, with their Monte-Carlo errors.
        warnings: The failures, and the warnings that most trials of this plan gave.

    Examples:
        >>> scenario = vrc.sim.Scenario.load("quick").replace({"plan.stop": "2.22GHz"})
        >>> advice = vrc.studies.plan_measurement(
        ...     scenario, 0.1, lambda campaign: 0.7, max_positions=1, trials=8, workers=1
        ... )
        >>> round(advice.uncertainty, 3), advice.columns()["positions"]
        (0.05, [1])
    """

    reached: bool
    reason: str
    scenario: Scenario
    window: float | None
    seconds: float
    uncertainty: float
    figures: Figures
    warnings: tuple[Notice, ...]

    def columns(self) -> dict[str, list[Any]]:
        """The plan and its error as the table that the command line prints.

        Returns:
            A list with one value for each column.
        """
        plan = self.scenario.plan
        shown = ("bias", "bias_u", "std", "std_u", "rmse", "rmse_u", "coverage", "trials")
        row = {
            "reached": int(self.reached),
            "quantity": self.figures.quantity,
            "angles": plan.angles,
            "positions": plan.positions,
            "points": plan.points,
            "step_hz": (plan.stop - plan.start) / (plan.points - 1),
            "window_hz": self.window or math.nan,
            "auts": self.scenario.auts.count,
            "aut_positions": plan.aut_positions,
            "time_s": self.seconds,
            "uncertainty": self.uncertainty,
            **{name: getattr(self.figures, name) for name in shown},
            "uncertainty_db": self._in_db(),
        }
        return {name: [value] for name, value in row.items()}

    def _in_db(self) -> float:
        eta = self.figures.truth if self.figures.quantity.startswith("eta_") else math.nan
        return float(to_db(eta, self.uncertainty)[1])

    def __repr__(self) -> str:
        plan, f, auts = self.scenario.plan, self.figures, self.scenario.auts.count
        if not f.trials:
            return f"Out of reach. {self.reason}"
        step = units.show(self.columns()["step_hz"][0], "Hz")
        lines = {
            "angles": plan.angles,
            "positions": plan.positions,
            "frequency step": f"{step} ({plan.points} points)",
            "window": self.window and units.show(self.window, "Hz"),
            "AUTs": auts and f"{auts}, at {plan.aut_positions} position(s)",
            "bench time": f"{self.seconds / 60:.1f} min",
            "bias": f"{f.bias:+.2g} ± {f.bias_u:.1g}",
            "scatter": f"{f.std:.3g} ± {f.std_u:.1g}",
            "uncertainty": f"{self.uncertainty:.3g} ± {f.rmse_u:.1g} in {f.quantity}",
            "in dB": self._in_db() > 0 and f"{self._in_db():.2g}, and twice that is U (k = 2)",
        }
        head = f"Confirmed by {f.trials} new trials:"
        if not self.reached:
            head = f"Out of reach. {self.reason}\nThe best plan tried, in {f.trials} trials:"
        return "\n".join([head, *(f"  {k:<15} {v}" for k, v in lines.items() if v)])


def plan_measurement(
    scenario: str | Path | Scenario,
    target: float | str,
    method: EstimatorLike = "two-antenna",
    *,
    quantity: str | None = None,
    over: str = "window",
    other_u: float | str = 0.0,
    max_positions: int = 24,
    max_auts: int = 4,
    times: BenchTime | None = None,
    trials: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> Advice:
    """Find the plan that reaches a target uncertainty in the least bench time.

    The search varies the stirrer angles, the antenna positions, the frequency step, the window and
    the number of antennas under test. It then confirms its choice by trials with new seeds. The
    result holds as far as the scenario describes your chamber: see `fit_twin`.

    Args:
        scenario: A preset's name, a TOML file or a `Scenario`.
        target: The root mean square error (RMSE) to reach, which includes the bias. For an
            efficiency, 0.01 is one percentage point, and "0.2dB" is 4.6 % of its value.
        method: One estimator, as for `study`. Its `window`, by default 100 MHz, is the widest
            that may be chosen.
        quantity: The quantity that must reach the target. By default it is the radiation
            efficiency of the unconnected antenna under test, or else of port 2.
        over: Whether the target holds for a single "window", or for the mean over the "band".
        other_u: A standard uncertainty that is not simulated, such as that of a reference antenna.
            It is added in quadrature.
        max_positions: The largest number of turns, each at other antenna positions. With 1, the
            antennas stay fixed.
        max_auts: The largest number of unconnected antennas under test.
        times: How long each action takes on your bench.
        trials: The number of trials that confirm a plan. By default, enough for 400 windows.
        seed: Replaces the scenario's seed.
        workers: The number of local processes, as for `study`.
        scheduler: A Dask `Client` or a scheduler's address, in place of local workers.
        progress: A function that is called with the number of trials done and their total so far.

    Returns:
        The plan, its bench time and its simulated error. Check its `reached`.

    Examples:
        >>> scenario = vrc.sim.Scenario.load("quick").replace({"plan.stop": "2.22GHz"})
        >>> def by_ratio(campaign):  # port 1's efficiency is known to be 0.9
        ...     power = campaign.s.var(axis=0).mean(axis=0)
        ...     return 0.9 * np.sqrt(power[1, 1] / power[0, 0])
        >>> advice = vrc.studies.plan_measurement(
        ...     scenario, 0.2, by_ratio, max_positions=1, trials=8, workers=1
        ... )
        >>> advice.reached, advice.scenario.plan.positions
        (True, 1)
    """
    base, estimator, times = Scenario.load(scenario), as_estimator(method), times or BenchTime()
    if over not in ("window", "band"):
        raise VrcError(f"`over={over!r}` is not known. {suggest(over, ('window', 'band'))}")
    seed = whole_number("seed", base.seed if seed is None else seed, 0, 2**128)
    unconnected = estimator.setup in _UNCONNECTED
    unconnected |= estimator.setup is None and base.auts.count > 0
    quantity = quantity or f"eta_rad_{'aut' if unconnected else min(base.ports, 2)}"
    target, other_u = (as_fraction(each, base, quantity, over) for each in (target, other_u))
    if not 0 <= other_u < target < 1:
        raise VrcError(
            f"The target is a fraction, such as 0.02 for two percentage points, and must be above "
            f"`other_u={other_u:g}`. It cannot be {target:g}."
        )
    span, goal = base.plan.stop - base.plan.start, math.sqrt(target**2 - other_u**2)
    widest = min(units.parse(estimator.options.get("window") or DEFAULT_WINDOW, "Hz"), span)
    windows = _windows(base, widest, goal)
    estimators = [
        with_options(estimator, window=w) for w in windows if accepts(estimator, "window")
    ]
    limits = (
        whole_number("max_positions", max_positions, 1, 1000),
        whole_number("max_auts", max_auts, 1, 16),
    )
    space = DesignSpace(base, windows[-1], limits[0], limits[1] if unconnected else None)
    enough = math.ceil(CONFIRMING_WINDOWS * (widest / span if over == "window" else 1))
    enough = max(MIN_CONFIRMING_TRIALS, enough)
    trials = whole_number("trials", enough if trials is None else trials, 8, 10**6)

    angles, positions, points, auts, aut_positions = space.table.T
    seconds = np.zeros(len(angles))
    job = TrialJob.of(base, [estimator], seed, ())
    check_quantities([quantity], [job])
    for part in job.scenarios[0]:
        has_auts = part.auts.count > 0  # the empty chamber has no AUT to mount or move
        turns, loads = positions * aut_positions**has_auts, len(part.plan.loads or part.loads) or 1
        seconds += bench_seconds(times, angles, turns, points, loads, auts * has_auts)

    size = TrialJob.of(space[seconds.argmax()].apply(base), [estimator], seed, ()).bytes
    with runner(workers, scheduler, trials, size) as run:
        search = PlanSearch(run, base, estimators or [estimator], quantity, over, seed, progress)
        best, reached = search.find(space, seconds, goal, trials)
    planned, reason = best.design.apply(base), "" if reached else _why(best, goal, base)
    return Advice(
        reached,
        reason,
        planned,
        best.estimator.options.get("window"),
        sum(map(times.of, TrialJob.of(planned, [estimator], seed, ()).scenarios[0])),
        math.hypot(best.figures.rmse, other_u),
        best.figures,
        tuple(message for message in best.messages if message not in reason),
    )


def _windows(scenario: Scenario, widest: float, goal: float) -> list[float]:
    """A wider window costs no time, so a narrower one is tried only if the wider blurs η(f)."""
    f = np.linspace(scenario.plan.start, scenario.plan.stop, 2001)
    etas, windows = [port.efficiency for port in Model(scenario, f).two_ports], [widest]
    while len(windows) < 3:
        half = int(min(windows[-1] / (f[1] - f[0]) / 2, 500))
        box = np.ones(2 * half + 1) / (2 * half + 1)
        blur = (np.convolve(eta, box, "valid") - eta[half : len(f) - half] for eta in etas)
        if max(np.sqrt(np.mean(each**2)) for each in blur) < MAX_BLUR * goal:
            break
        windows.append(windows[-1] / 2)
    return windows


def _why(best: TriedDesign, goal: float, scenario: Scenario) -> str:
    f = best.figures
    if math.isinf(best.bound()):
        cause = best.messages[0] if best.messages else ""
        return f"Even the best plan gives no value in {best.missing:.0%} of the windows. {cause}"
    if f.rmse <= goal:
        return f"The RMSE is too near {goal:.3g} to confirm. Use more trials, or more positions."
    if abs(f.bias) > goal / math.sqrt(2) and abs(f.bias) > 3 * f.bias_u:
        remedy = "Try another method."
        if not best.estimator.options.get("late_time"):
            if scenario.plane_wave.unstirred == "images":
                remedy = (
                    "The box keeps the polarisation, so moving the antennas is not enough. Turn "
                    "them too, or use `late_time=True`."
                )
            elif best.design.positions == 1:
                remedy = "Move and turn the antennas, or use `late_time=True`."
        return f"The bias of {f.bias:+.2g} is too large for a target of {goal:.3g}. {remedy}"
    if scenario.lab is not None:
        return (
            f"The scatter of {f.std:.2g} is too large within the limits. More samples do not "
            "reduce the part from the laboratory's errors. A result's budget shows its size."
        )
    more = f.std**2 / max(goal**2 - f.bias**2, goal**2 / 2)
    return (
        f"The scatter of {f.std:.2g} is too large within the limits: it would take at least "
        f"{more:.1f} times the samples. Allow more positions or a wider window."
    )
