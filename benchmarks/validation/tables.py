"""The tables of the validation page. Each function takes a factor on its number of trials."""

import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import vrc
from vrc.sim import Scenario
from vrc.studies import Estimator, Figures

from ..pages import table
from . import cases, unconnected
from .biases import BIASES, ETA
from .cases import Case, named
from .cells import bias_text, run_study, trials_for
from .coverage import coverage
from .real_box import full_wave, images_fixed, images_moved

CASES = (*cases.CASES, *unconnected.CASES)
ENGINES = ("hill", "plane-wave", "cavity")
TAU_OVER_T_H = (0.003, 0.03, 0.1)
"""The values of τ/t_H at which each method is tried in the cavity."""


def calibration(scale: float) -> str:
    return _calibration([case for case in CASES if case.auts < 4], trials_for(200, scale))


def added_loss(scale: float) -> str:
    return _calibration([case for case in CASES if case.auts >= 4], trials_for(120, scale))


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
            rows.append((label, trials, bias_text(worst), scatter, *coverage, missed or "none"))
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
        study = case.study(trials_for(300, scale))
        row, band = study.row(over="window"), study.row()
        bias = f"{100 * row.bias / row.truth:+.2f} ± {100 * row.bias_u / row.truth:.2f}"
        coverage = (f"{100 * each.coverage:.0f}" for each in (row, band))
        rows.append((row.estimator, bias, f"{100 * row.std / row.truth:.1f}", *coverage))
    return table(("Quantity", "Bias, %", "Scatter, %", "Coverage, window", "Coverage, band"), rows)


def biases(scale: float) -> str:
    rows = []
    for case, expected in BIASES:
        row = case.study(trials_for(60, scale)).row()
        rows.append((row.estimator, f"{100 * (expected - ETA):+.1f}", bias_text(row, 1)))
    return table(("Shortcut", "Bias by formula", "Bias found"), rows)


def esycom(scale: float) -> str:
    trials, rows = trials_for(150, scale), []
    window = {"plan.start": 2.2e9, "plan.stop": 2.4e9, "plan.points": 2001}
    for positions, late in ((1, False), (1, True), (12, False)):
        scenario = Scenario.load("esycom").replace({**window, "plan.positions": positions})
        label = f"two-antenna{', late time' * late}, {positions} turn{'s' * (positions > 1)}"
        study = run_study(scenario, named(label, "two-antenna", late_time=late), trials=trials)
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
        study = run_study(scenario, methods, trials=trials)
        rows += map(_line, study.rows("eta_rad_aut", over="window"))
    study = run_study(scenario.replace({"loads.short": -1}), "aut-reflection", trials=trials)
    error = np.hypot(*(row.rmse for row in study.rows(over="window")))
    note = f"Three loads give Γ with an r.m.s. error of {error:.3f} on that turn."
    return f"{table(('Method', 'Bias', 'Scatter', 'Coverage'), rows)}\n\n{note}"


def engines(scale: float) -> str:
    rows: dict[str, list[str]] = defaultdict(list)
    for case in (replace(each, estimators=tuple(_main(each))) for each in CASES):
        trials = trials_for(60 if case.auts < 4 else 20, scale)
        # A shorter decay keeps the cavity's modes few enough for many trials.
        room = {"chamber.tau": 150e-9, "plan.points": 401}
        volume = 150e-9 / float(vrc.physics.heisenberg_time(2.4e9, 1.0))
        large = 0.003 if case.auts < 8 else 0.01
        points = [(engine, large) for engine in ENGINES] + [("cavity", x) for x in TAU_OVER_T_H[1:]]
        found = defaultdict(list)
        studies = {}
        for engine, tau_over_t_h in points:
            changes = {"engine": engine, "chamber.volume": volume / tau_over_t_h}
            if engine == "cavity":  # with the fewest modes, the exact method is quick enough
                changes["cavity.method"] = "exact" if tau_over_t_h == TAU_OVER_T_H[-1] else "fast"
            if (engine, tau_over_t_h) not in studies:
                studies[engine, tau_over_t_h] = case.study(trials, **room, **changes)
            for row in studies[engine, tau_over_t_h].rows(over="window"):
                found[row.estimator].append((tau_over_t_h, row))
        for label, pairs in found.items():
            rows[label] = [f"{bias_text(row, 1)} ({100 * row.std:.1f})" for _, row in pairs]
    head = ("Method", *ENGINES, *(f"cavity, {x:g}" for x in TAU_OVER_T_H[1:]))
    return table(head, [(label, *cells) for label, cells in rows.items()])


def small_cavity(scale: float) -> str:
    rows = []
    for loss in ("attenuator", "series"):
        methods = [
            named(f"differential, {loss} loss", "differential"),
            named(f"differential, late time, {loss} loss", "differential", late_time=True),
        ]
        if loss == "attenuator":
            methods += [named("two-antenna")]
            methods += [named("two-antenna, late time", "two-antenna", late_time=True)]
        scenario = replace(cases.DIFFERENTIAL, loss=loss).scenario(**cases.SMALL_CAVITY)
        found = run_study(scenario, methods, trials=trials_for(80, scale)).rows(over="window")
        rows += [_line(row) for row in found if row.quantity in ("eta_rad_2", "eta_rad_aut")]
    return table(("Method", "Bias", "Scatter", "Coverage"), sorted(rows))


def lowest_frequency(scale: float) -> str:
    plan = {"start": 350e6, "stop": 450e6, "points": 801, "angles": 32}
    rows = []
    for positions, late in ((1, False), (1, True), (5, False)):
        scenario = Scenario.load("esycom-luf").replace({"plan": {**plan, "positions": positions}})
        methods = [
            named(str(on), "two-antenna", late_time=late, corrections=on, window=50e6)
            for on in (False, True)
        ]
        study = run_study(scenario, methods, trials=trials_for(60, scale), quantities="eta_rad_2")
        published, corrected = study.rows()
        label = f"{positions} position{'s' * (positions > 1)}{', late time' * late}"
        rows.append((label, bias_text(published), *_line(corrected)[1:]))
    head = ("two-antenna", "Bias, as published", "Bias, corrected", "Scatter", "Coverage")
    return table(head, rows)


def _main(case: Case) -> Iterator[Estimator]:
    return (each for each in case.estimators if "ratio" not in each.label)


def _line(row: Figures) -> tuple[str, ...]:
    return row.estimator, bias_text(row), f"{100 * row.std:.1f}", f"{100 * row.coverage:.0f}"


def _range(values: list[float], digits: int) -> str:
    return f"{min(values):.{digits}f}–{max(values):.{digits}f}"


TABLES = {
    each.__name__: each
    for each in (  # the longest first, so that the processes end together
        engines,
        calibration,
        added_loss,
        coverage,
        images_fixed,
        unconnected.conservation,
        esycom,
        small_cavity,
        lowest_frequency,
        biases,
        others,
        images_moved,
        full_wave,
    )
}


def timed_table(name: str, scale: float) -> tuple[str, float]:
    """One table, and the processor's seconds that it took."""
    start = time.process_time()
    return TABLES[name](scale), time.process_time() - start
