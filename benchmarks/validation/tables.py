"""The tables of the validation page. Each function takes a factor on its number of trials."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import vrc
from vrc.sim import Scenario
from vrc.studies import Estimator, Figures

from ..pages import table
from . import cases
from .biases import BIASES, ETA
from .cases import Case, named

ENGINES = ("hill", "plane-wave", "cavity")
CROWDING = (0.003, 0.01, 0.03, 0.1)
"""The values of τ/t_H at which each method is tried in the cavity."""


def calibration(scale: float) -> str:
    return _calibration([case for case in cases.CASES if case.auts < 4], _trials(400, scale))


def added_loss(scale: float) -> str:
    return _calibration([case for case in cases.CASES if case.auts >= 4], _trials(300, scale))


def _calibration(chosen: list[Case], trials: int) -> str:
    rows = []
    for case in chosen:
        found: dict[str, list[tuple[Figures, Figures]]] = defaultdict(list)
        for seed, antenna in enumerate(cases.ANTENNAS):
            study = case.study(trials, *antenna, seed=seed)
            for window, band in zip(study.rows(over="window"), study.rows(), strict=True):
                found[window.estimator].append((window, band))
        for label, pairs in found.items():
            windows, bands = zip(*pairs, strict=True)
            worst = max(windows, key=lambda row: abs(row.bias))
            scatter = _range([100 * row.std for row in windows], 1)
            coverage = [
                _range([100 * row.coverage for row in each], 0) for each in (windows, bands)
            ]
            missed = sum(abs(row.bias) > max(0.005, row.bias_u) for row in windows)
            missed += sum(not 0.915 <= row.coverage < 0.985 for row in windows)
            rows.append((label, trials, _bias(worst), scatter, *coverage, missed or "none"))
    head = (
        "Method",
        "Trials",
        "Largest bias",
        "Scatter",
        "Coverage, window",
        "Coverage, band",
        "Misses",
    )
    return table(head, rows)


def others(scale: float) -> str:
    rows = []
    for case in (cases.TAU, cases.ABSORPTION, cases.SCATTERING):
        study = case.study(_trials(500, scale))
        row, band = study.row(over="window"), study.row()
        bias = f"{100 * row.bias / row.truth:+.2f} ± {100 * row.bias_u / row.truth:.2f}"
        coverage = (f"{100 * each.coverage:.0f}" for each in (row, band))
        rows.append((row.estimator, bias, f"{100 * row.std / row.truth:.1f}", *coverage))
    return table(("Quantity", "Bias, %", "Scatter, %", "Coverage, window", "Coverage, band"), rows)


def biases(scale: float) -> str:
    rows = []
    for case, expected in BIASES:
        row = case.study(_trials(100, scale)).row()
        rows.append((row.estimator, f"{100 * (expected - ETA):+.1f}", _bias(row, 1)))
    return table(("Shortcut", "Bias by formula", "Bias found"), rows)


def esycom(scale: float) -> str:
    trials, rows = _trials(300, scale), []
    window = {"plan.start": 2.2e9, "plan.stop": 2.4e9, "plan.points": 2001}
    for positions, late in ((1, False), (1, True), (12, False)):
        scenario = Scenario.load("esycom").replace({**window, "plan.positions": positions})
        label = f"two-antenna{', late time' * late}, {positions} turn{'s' * (positions > 1)}"
        study = vrc.study(scenario, named(label, "two-antenna", late_time=late), trials=trials)
        rows.append(_line(study.row("eta_rad_2", over="window")))
    for loss in ("attenuator", "series"):
        scenario = Scenario.load("esycom-contactless").replace(
            {**cases.ONE_TURN, "auts.loss": loss}
        )
        methods = [
            named(f"contactless, {loss} loss, 1 turn", "contactless"),
            named(f"differential, {loss} loss, 1 turn", "differential"),
            named(f"differential, late time, {loss} loss, 1 turn", "differential", late_time=True),
        ]
        study = vrc.study(scenario, methods, trials=trials)
        rows += map(_line, study.rows("eta_rad_aut", over="window"))
    study = vrc.study(scenario.replace({"loads.short": -1}), "aut-reflection", trials=trials)
    error = np.hypot(*(row.rmse for row in study.rows(over="window")))
    note = f"Three loads give Γ with an r.m.s. error of {error:.3f} on that turn."
    return f"{table(('Method', 'Bias', 'Scatter', 'Coverage'), rows)}\n\n{note}"


def engines(scale: float) -> str:
    rows: dict[str, list[str]] = defaultdict(list)
    for case in (replace(each, estimators=tuple(_main(each))) for each in cases.CASES):
        trials = _trials(60 if case.auts < 4 else 20, scale)
        # A shorter decay keeps the cavity's modes few enough for many trials.
        room = {"chamber.tau": 150e-9, "plan.points": 401}
        volume = 150e-9 / float(vrc.physics.heisenberg_time(2.4e9, 1.0))
        large = 0.003 if case.auts < 8 else 0.01
        points = [(engine, large) for engine in ENGINES] + [("cavity", x) for x in CROWDING[1:]]
        found = defaultdict(list)
        studies = {}
        for engine, crowding in points:
            changes = {"engine": engine, "chamber.volume": volume / crowding}
            changes |= {"cavity.method": "fast"} if engine == "cavity" else {}
            if (engine, crowding) not in studies:
                studies[engine, crowding] = case.study(trials, **room, **changes)
            for row in studies[engine, crowding].rows(over="window"):
                found[row.estimator].append((crowding, row))
        for label, pairs in found.items():
            lost = [x for x, row in pairs[2:] if not abs(row.bias) < max(0.02, 2 * row.bias_u)]
            cells = [f"{_bias(row, 1)} ({100 * row.std:.1f})" for _, row in pairs]
            rows[label] = [*cells, f"{lost[0]:g}" if lost else f"over {CROWDING[-1]:g}"]
    head = ("Method", *ENGINES, *(f"cavity, {x:g}" for x in CROWDING[1:]), "Fails at")
    return table(head, [(label, *cells) for label, cells in rows.items()])


def small_cavity(scale: float) -> str:
    def one_turn(method: str, label: str, **options: bool) -> Estimator:
        def estimate(campaign: vrc.Campaign, **keywords: object) -> vrc.Result:
            return vrc.estimators.METHODS[method](campaign.select(positions=1), **keywords)

        return Estimator(estimate, label=f"{label}, 1 turn", setup=method, **options)

    rows, nine = [], {"plan.positions": 3, "plan.aut_positions": 3}
    for loss in ("attenuator", "series"):
        label, late = f"differential, {loss} loss", f"differential, late time, {loss} loss"
        methods = [
            named(f"{label}, 9 turns", "differential"),
            one_turn("differential", label),
            one_turn("differential", late, late_time=True),
        ]
        if loss == "attenuator":
            methods += [one_turn("two-antenna", "two-antenna")]
            methods += [one_turn("two-antenna", "two-antenna, late time", late_time=True)]
        scenario = replace(cases.DIFFERENTIAL, loss=loss).scenario(**cases.SMALL_CAVITY)
        study = vrc.study(scenario.replace(nine), methods, trials=_trials(120, scale))
        found = study.rows(over="window")
        rows += [_line(row) for row in found if row.quantity in ("eta_rad_2", "eta_rad_aut")]
    return table(("Method", "Bias", "Scatter", "Coverage"), sorted(rows))


def _main(case: Case) -> Iterator[Estimator]:
    return (each for each in case.estimators if "ratio" not in each.label)


def _trials(usual: int, scale: float) -> int:
    return max(3, round(usual * scale))


def _bias(row: Figures, digits: int = 2) -> str:
    return f"{100 * row.bias:+.{digits}f} ± {100 * row.bias_u:.{digits}f}"


def _line(row: Figures) -> tuple[str, ...]:
    return row.estimator, _bias(row), f"{100 * row.std:.1f}", f"{100 * row.coverage:.0f}"


def _range(values: list[float], digits: int) -> str:
    return f"{min(values):.{digits}f}–{max(values):.{digits}f}"


TABLES = {
    each.__name__: each
    for each in (calibration, added_loss, others, biases, esycom, engines, small_cavity)
}
