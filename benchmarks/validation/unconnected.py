"""Further set-ups for the methods of unconnected antennas."""

from .cases import FIXED, THREE_LOADS, Case, named

FOUR_LOADS = {
    "loads": {"open": 1, "match": 0.05, "short": -1, "stub": "1@90"},
    "cable": {"loss_db": 0.255, "delay": 0.2e-9},
}
"""On a short line: the scatter of `multi-load` grows as the loads' phases turn within a window."""

MULTI_LOAD = Case(
    (named("multi-load, series loss", "multi-load"),),
    "eta_rad_aut",
    {**FIXED, **FOUR_LOADS},
    auts=4,
    loss="series",
)
LATE_THREE_LOAD = Case(
    (named("differential, late time, Γ from three loads", "differential", late_time=True),),
    "eta_rad_aut",
    {**FIXED, **THREE_LOADS},
    auts=1,
    loss="series",
)
CASES = (MULTI_LOAD, LATE_THREE_LOAD)
