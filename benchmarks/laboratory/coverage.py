"""With all errors on: do the intervals hold the truth, and is u as large as the error?"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from .cases import CAVITY, HILL, PLANS, WAVES, Plan, Room, Row, figures, trials

LATE, MOVED, DIFFERENTIAL, *OTHERS = PLANS
RECOMMENDED = (LATE, replace(MOVED, methods=MOVED.methods[:1]), DIFFERENTIAL, *OTHERS[:2])

SETUPS: tuple[tuple[Room, tuple[Plan, ...], float], ...] = (
    (HILL, RECOMMENDED, 1),
    (WAVES, RECOMMENDED, 0.75),
    (CAVITY, (replace(LATE, methods=LATE.methods[:1]),), 0.5),
)
"""A room, its plans, and a factor on the number of trials."""


def rows(count: int) -> list[Row]:
    return [
        row for room, plans, share in SETUPS for row in _rows(room, plans, round(count * share))
    ]


def _rows(room: Room, plans: tuple[Plan, ...], count: int) -> Iterator[Row]:
    for plan, antenna in product(plans, room.reflections):
        each = trials(plan, plan.scenario(room, antenna, room.lab), count)
        for method, outcomes in zip(plan.methods, each, strict=True):
            case = {"setup": room.name, "method": plan.label(method), "antenna": antenna}
            yield case | figures(outcomes)
