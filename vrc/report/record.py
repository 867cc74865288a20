"""A result's steps, budget and intermediate values, as tables."""

from collections.abc import Iterable, Sequence
from itertools import accumulate
from operator import mul
from typing import Any

from vrc.core.decibels import is_efficiency, to_db
from vrc.core.result import Result, budget_of

Table = dict[str, list[Any]]


def steps_table(result: Result, db: bool = False) -> Table:
    """A row for each step. The product of a quantity's `value` is its last `band_mean`.

    In `db` the values add up, and only efficiencies are listed.
    """
    rows = []
    for name in _quantities(result, db):
        steps = result.steps(name)
        means = accumulate(steps.values(), mul)
        rows += [(name, *step, mean) for step, mean in zip(steps.items(), means, strict=True)]
    if db:
        rows = [(name, step, to_db(x)[0], to_db(mean)[0]) for name, step, x, mean in rows]
    return _table(("quantity", "step", "value" + "_db" * db, "band_mean" + "_db" * db), rows)


def budget_table(result: Result, db: bool = False) -> Table:
    """A row for each source of error, with its share of the variance of the band mean."""
    rows = [
        (
            name,
            s.label,
            s.kind,
            to_db(result.mean(name)[0], u)[1] if db else u,
            (u / (result.mean(name)[1] or 1)) ** 2,
            s.windows,
            s.ports,
            s.campaigns,
        )
        for name in _quantities(result, db)
        for s, u in budget_of(result, name).items()
    ]
    return _table(
        ("quantity", "source", "type", "u" + "_db" * db, "share", "windows", "ports", "campaigns"),
        rows,
    )


def intermediates_table(result: Result) -> dict[str, Any]:
    """A row for each window."""
    return {"frequency_hz": result.frequency, **result.intermediates()}


def for_reading(table: Table) -> Table:
    """A table of steps or a budget with its numbers as text. A factor near 1 needs many digits."""
    forms = {"value": "#.6g", "band_mean": "#.5g", "u": "#.2g", "share": "4.0%"}
    forms |= {"value_db": "+.4f", "band_mean_db": ".4f", "u_db": "#.2g"}
    return {k: [format(x, forms[k]) for x in v] if k in forms else v for k, v in table.items()}


def _quantities(result: Result, db: bool) -> list[str]:
    return [name for name in result.values if is_efficiency(name) or not db]


def _table(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> Table:
    rows = list(rows)
    return {name: [row[n] for row in rows] for n, name in enumerate(names)}
