"""A result's steps, budget and intermediate values, as tables and as JSON."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from itertools import accumulate
from operator import mul
from typing import Any

from vrc.core.result import Result, budget_of

Table = dict[str, list[Any]]


def steps_table(result: Result) -> Table:
    """A row for each step. The product of a quantity's `value` is its last `band_mean`."""
    rows = []
    for name in result.values:
        steps = result.steps(name)
        means = accumulate(steps.values(), mul)
        rows += [(name, *step, mean) for step, mean in zip(steps.items(), means, strict=True)]
    return _table(("quantity", "step", "value", "band_mean"), rows)


def budget_table(result: Result) -> Table:
    """A row for each source of error, with its share of the variance of the band mean."""
    rows = [
        (
            name,
            s.label,
            s.kind,
            u,
            (u / (result.mean(name)[1] or 1)) ** 2,
            s.windows,
            s.ports,
            s.campaigns,
        )
        for name in result.values
        for s, u in budget_of(result, name).items()
    ]
    return _table(
        ("quantity", "source", "type", "u", "share", "windows", "ports", "campaigns"), rows
    )


def intermediates_table(result: Result) -> dict[str, Any]:
    """A row for each window."""
    return {"frequency_hz": result.frequency, **result.intermediates()}


def for_reading(table: Table) -> Table:
    """A table of steps or a budget with its numbers as text. A factor near 1 needs many digits."""
    forms = {"value": "#.6g", "band_mean": "#.5g", "u": "#.2g", "share": "4.0%"}
    return {k: [format(x, forms[k]) for x in v] if k in forms else v for k, v in table.items()}


def as_json(result: Result) -> dict[str, Any]:
    """The keys that the JSON of a result has for its record."""
    sources = {s.label: asdict(s) for name in result.values for s in budget_of(result, name)}
    return {
        "steps": {name: result.steps(name) for name in result.values},
        "budget": {name: result.budget(name) for name in result.uncertainties},
        "error_sources": sources,
        "intermediates": result.intermediates(),
    }


def _table(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> Table:
    rows = list(rows)
    return {name: [row[n] for row in rows] for n, name in enumerate(names)}
