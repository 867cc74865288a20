"""Further set-ups for the methods of unconnected antennas."""

from ..pages import table
from .cases import FIXED, THREE_LOADS, Case, named
from .cells import bias_text, run_study, trials_for
from .real_box import ARRANGEMENTS, image_room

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


def conservation(scale: float) -> str:
    """The Gaussian engines where τ/t_H is so large that sim/engines/energy.py matters."""
    low_band = MULTI_LOAD.scenario(0.9, 0.2).replace(
        {
            "chamber": {"size": [3.3, 2.6, 2.1], "tau": 300e-9},
            "plan": {"start": 0.9e9, "stop": 1.1e9, "points": 801, "angles": 32},
            "auts.count": 1,
        }
    )
    several = MULTI_LOAD.scenario(0.55, 0.5).replace(
        {
            "chamber": {"size": [0.9, 0.8, 1.1], "tau": 120e-9},
            "plan": {"start": 3.3e9, "stop": 3.9e9, "points": 801, "angles": 24},
            "auts.count": 3,
            "auts.loss": "attenuator",
        }
    )
    long_decay = MULTI_LOAD.scenario(0.35, 0.1).replace(
        {
            "engine": "plane-wave",
            "chamber": {"size": [2.0, 1.4, 1.7], "tau": 350e-9},
            "plan": {"start": 1.7e9, "stop": 1.9e9, "points": 801, "angles": 24},
            "auts.count": 2,
        }
    )
    rooms = {
        "`hill`, 18 m³ at 1 GHz": (low_band, 200),
        "`hill`, 0.8 m³ at 3.6 GHz, three AUTs": (several, 150),
        "`cavity`, the same": (several.replace({"engine": "cavity"}), 50),
        "`plane-wave`, 4.8 m³ at 1.8 GHz, two AUTs": (long_decay, 80),
        **{f"Images, {name}": (image_room(name, 2, auts=1), 200) for name in ARRANGEMENTS},
    }
    rows = []
    for seed, (label, (room, trials)) in enumerate(rooms.items(), 11):
        # Three loads give Γ for one AUT only.
        given = {"aut_reflection": room.auts.reflection} if room.auts.count > 1 else {}
        methods = (
            named("differential, late time", "differential", late_time=True, **given),
            named("multi-load", **given),
        )
        room, trials = room.replace({"seed": seed}), trials_for(trials, scale)
        found = run_study(room, methods, trials=trials, quantities="eta_rad_aut").rows()
        rows.append((label, trials, *map(bias_text, found)))
    return table(("Set-up", "Trials", *(method.label for method in methods)), rows)
