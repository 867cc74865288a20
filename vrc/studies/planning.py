"""The quickest plan that reaches an uncertainty, found and confirmed by simulation."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from vrc.core import units
from vrc.core.errors import VrcError, suggest
from vrc.core.types import Progress
from vrc.estimators.profiles.windows import DEFAULT_WINDOW
from vrc.sim import Scenario
from vrc.sim.model import Model

from .candidates import One, accepts, having, one
from .designs import BenchTime, Space, bench_seconds
from .figures import Figures
from .run import check_quantities, whole
from .search import Search, Tried
from .trial import Job
from .workers import runner


@dataclass(frozen=True, repr=False)
class Advice:
    """A plan and its simulated error. If the target is out of reach, the best plan tried.

    Attributes:
        reached: Whether fresh trials confirmed the target. If not, `reason` says why.
        scenario: The scenario with this plan, to simulate or to measure.
        window: The analysis bandwidth in hertz, or None for a function that takes none.
        seconds: The bench time, of all the campaigns that the method needs.
        uncertainty: The RMSE, with any `other_u` added in quadrature.
        figures: Its bias, scatter, RMSE and their Monte-Carlo errors.
    """

    reached: bool
    reason: str
    scenario: Scenario
    window: float | None
    seconds: float
    uncertainty: float
    figures: Figures
    warnings: tuple[str, ...]

    def columns(self) -> dict[str, list[Any]]:
        """The one row that the command line prints."""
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
        }
        return {name: [value] for name, value in row.items()}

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
        }
        head = f"Confirmed by {f.trials} fresh trials:"
        if not self.reached:
            head = f"Out of reach. {self.reason}\nThe best plan tried, in {f.trials} trials:"
        return "\n".join([head, *(f"  {k:<15} {v}" for k, v in lines.items() if v)])


def plan_measurement(
    scenario: str | Path | Scenario,
    target: float,
    method: One = "two-antenna",
    *,
    quantity: str | None = None,
    over: str = "window",
    other_u: float = 0.0,
    max_positions: int = 24,
    max_auts: int = 4,
    times: BenchTime | None = None,
    trials: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> Advice:
    """The angles, positions, step, window and AUTs that reach `target` in the least bench time.

    Args:
        target: The RMSE to reach, so bias included: 0.01 is one point of efficiency.
        method: As for `study`. Its `window`, by default 100 MHz, is the widest that will do.
        quantity: By default the radiation efficiency of the antenna under test, or of port 2.
        over: The target holds for a single "window", or for the mean over the "band".
        other_u: What no simulation shows, such as a reference's uncertainty, added in quadrature.
        max_positions: The most turns, at different positions. 1 keeps the antennas fixed.
        max_auts: The most unconnected antennas under test.
        times: How long each action takes on your bench.
        trials: For the confirmation. By default, enough for 400 independent windows.
        seed, workers, scheduler, progress: As for `study`.
    """
    base, estimator, times = Scenario.load(scenario), one(method), times or BenchTime()
    if not 0 <= other_u < target < 1:
        raise VrcError(
            f"The target is a fraction, such as 0.02 for two points, and must be above any other "
            f"uncertainty ({other_u:g}); not {target:g}."
        )
    if over not in ("window", "band"):
        raise VrcError(f"over: {over!r} is not known. {suggest(over, ('window', 'band'))}")
    seed = whole("seed", base.seed if seed is None else seed, 0, 2**128)
    unconnected = estimator.setup in ("contactless", "differential", "identical-antennas")
    unconnected |= estimator.setup is None and base.auts.count > 0
    quantity = quantity or f"eta_rad_{'aut' if unconnected else min(base.ports, 2)}"
    span, goal = base.plan.stop - base.plan.start, math.sqrt(target**2 - other_u**2)
    widest = min(units.parse(estimator.options.get("window") or DEFAULT_WINDOW, "Hz"), span)
    windows = _windows(base, widest, goal)
    estimators = [having(estimator, window=w) for w in windows if accepts(estimator, "window")]
    limits = whole("max_positions", max_positions, 1, 1000), whole("max_auts", max_auts, 1, 16)
    space = Space(base, windows[-1], limits[0], limits[1] if unconnected else None)
    enough = max(24, math.ceil(400 * (widest / span if over == "window" else 1)))
    trials = whole("trials", enough if trials is None else trials, 8, 10**6)

    angles, positions, points, auts, aut_positions = space.table.T
    seconds = np.zeros(len(angles))
    job = Job.of(base, [estimator], seed, ())
    check_quantities([quantity], [job])
    for part in job.scenarios[0]:
        holds = part.auts.count > 0  # the empty chamber has no AUT to mount or move
        turns, loads = positions * aut_positions**holds, len(part.plan.loads or part.loads) or 1
        seconds += bench_seconds(times, angles, turns, points, loads, auts * holds)

    size = Job.of(space[seconds.argmax()].apply(base), [estimator], seed, ()).bytes
    with runner(workers, scheduler, trials, size) as run:
        search = Search(run, base, estimators or [estimator], quantity, over, seed, progress)
        best, reached = search.find(space, seconds, goal, trials)
    planned, reason = best.design.apply(base), "" if reached else _why(best, goal)
    return Advice(
        reached,
        reason,
        planned,
        best.estimator.options.get("window"),
        sum(map(times.of, Job.of(planned, [estimator], seed, ()).scenarios[0])),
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
        if max(np.sqrt(np.mean(each**2)) for each in blur) < goal / 5:
            break
        windows.append(windows[-1] / 2)
    return windows


def _why(best: Tried, goal: float) -> str:
    f = best.figures
    if math.isinf(best.bound()):
        cause = best.messages[0] if best.messages else ""
        return f"Even the best plan gives no value in {best.missing:.0%} of the windows. {cause}"
    if f.rmse <= goal:
        return f"The RMSE is too near {goal:.3g} to confirm. Use more trials, or more positions."
    if abs(f.bias) > goal / math.sqrt(2) and abs(f.bias) > 3 * f.bias_u:
        fixed = best.design.positions == 1 and not best.estimator.options.get("late_time")
        remedy = "Let the antennas move, or use late time." if fixed else "Try another method."
        return (
            f"The bias of {f.bias:+.2g} leaves too little of {goal:.3g} for the scatter. {remedy}"
        )
    more = f.std**2 / max(goal**2 - f.bias**2, goal**2 / 2)
    return (
        f"The scatter of {f.std:.2g} is too large within the limits: it would take at least "
        f"{more:.1f} times the samples. Allow more positions or a wider window."
    )
