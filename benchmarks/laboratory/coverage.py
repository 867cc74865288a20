"""With all errors on: do the intervals hold the truth, and is u as large as the error?"""

from dataclasses import replace

from .cases import CAVITY, HILL, PLANS, WAVES, Plan, Room, Row, figures, trials

_MOVED = replace(PLANS[1], methods=("two-antenna",))
RECOMMENDED = (PLANS[0], _MOVED, *PLANS[2:5])

SETUPS: dict[str, tuple[Room, tuple[Plan, ...], float]] = {
    "hill": (HILL, RECOMMENDED, 1),
    "hill, other methods": (
        HILL,
        (replace(PLANS[1], methods=PLANS[1].methods[1:]), *PLANS[5:]),
        0.3,
    ),
    "plane-wave": (WAVES, RECOMMENDED, 0.75),
    "cavity": (CAVITY, (replace(PLANS[0], methods=("two-antenna",)), PLANS[2]), 0.5),
}
"""A room, its plans, and a factor on the number of trials."""


def rows(count: int, setup: str) -> list[Row]:
    (room, plans, share), found = SETUPS[setup], []
    for plan in plans:
        for antenna in room.reflections:
            each = trials(plan, plan.scenario(room, antenna, room.lab), round(count * share))
            for method, outcomes in zip(plan.methods, each, strict=True):
                case = {"setup": room.name, "method": plan.label(method), "antenna": antenna}
                found.append(case | figures(outcomes))
    return found
