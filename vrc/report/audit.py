"""The budget and the steps of each band mean in decibels, with a column for each mean."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from vrc.core.bands import EXPANSION
from vrc.core.decibels import to_db
from vrc.core.record import ErrorSource
from vrc.core.result import Result, budget_of
from vrc.estimators.corrections import Correction
from vrc.jobs.band_table import BandResult

from .figures import Drawn, budget
from .front import decibels, in_words
from .plots import COLOURS

MOST_COLUMNS = 6
"""So many fit the width of a sheet. Further means go into further tables."""

_DECIMALS = 3


def budget_db(result: Result, name: str) -> dict[ErrorSource, float]:
    """Each line of a band mean's budget as a standard uncertainty in dB, to first order."""
    mean, _ = result.mean(name)
    return {source: to_db(mean, u)[1] for source, u in budget_of(result, name).items()}


def budget_figure(bands: Sequence[BandResult], names: Sequence[str]) -> Drawn | None:
    """The budgets of the first quantity of each antenna, for as many means as there are colours."""
    leading = {name.rpartition("_")[2]: name for name in reversed(names)}.values()
    words = in_words(names)
    means = [
        (
            f"{band.label}: {words[name][0].lower()}{words[name][1:]}",
            {source.label: u for source, u in budget_db(band.result, name).items()},
        )
        for band in bands
        for name in names
        if name in leading
    ]
    drawn = budget(means[: len(COLOURS)])
    more = f" The first {len(COLOURS)} means are drawn." * (len(means) > len(COLOURS))
    return drawn and (drawn[0], drawn[1] + more)


def audit_tables(bands: Sequence[BandResult], names: Sequence[str]) -> list[dict[str, Any]]:
    """The tables for these quantities, in groups that fit a sheet."""
    means = [(b, name) for b in bands for name in names if b.result.mean(name)[0] > 0]
    size = MOST_COLUMNS - (MOST_COLUMNS % len(names) if 0 < len(names) < MOST_COLUMNS else 0)
    return [
        _tables(means[first : first + size], in_words(names))
        for first in range(0, len(means), size)
    ]


def _tables(means: Sequence[tuple[BandResult, str]], words: Mapping[str, str]) -> dict[str, Any]:
    budgets = [budget_db(band.result, name) for band, name in means]
    by_label = [{source.label: u for source, u in lines.items()} for lines in budgets]
    largest_first = sorted((line for b in budgets for line in b.items()), key=lambda x: -x[1])
    kinds = {source.label: source.kind for source, _ in largest_first}
    combined = [np.hypot.reduce(list(lines.values()) or [np.nan]) for lines in budgets]
    steps = [band.result.steps(name) for band, name in means]
    first = {next(iter(each)) for each in steps}
    return {
        "columns": [
            {"band": band.label, "quantity": words[name].replace(" efficiency", "")}
            for band, name in means
        ],
        "budget": [
            _row(label, [lines.get(label) or np.nan for lines in by_label], kind)
            for label, kind in kinds.items()
        ],
        "totals": [
            _row("combined standard uncertainty u", combined),
            _row(f"expanded uncertainty U (k = {EXPANSION:g})", [EXPANSION * u for u in combined]),
        ],
        "steps": [
            _row(step, [to_db(each.get(step, np.nan))[0] for each in steps], sign=step not in first)
            for step in sorted(dict.fromkeys(step for each in steps for step in each), key=_place)
        ],
        "mean": _row("band mean", [to_db(band.result.mean(name)[0])[0] for band, name in means]),
    }


def _place(step: str) -> int:
    """The order in which the corrections are made. One band may lack a step that another has."""
    order = [each.value for each in Correction]
    return order.index(name) if (name := step.partition(", ")[0]) in order else -1


def _row(label: str, values: Sequence[float], kind: str = "", sign: bool = False) -> dict[str, Any]:
    cells = [decibels(value, _DECIMALS, "+" * sign) for value in values]
    return {"label": label[:1].upper() + label[1:], "type": kind, "cells": cells}
