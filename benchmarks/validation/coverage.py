"""Do the 95 % intervals of `two-antenna` hold, whatever the size of the measurement?"""

from vrc.sim import Scenario

from ..pages import table
from .cases import named
from .cells import bias_text, run_study, trials_for

GRID = (
    # windows of 100 MHz, τ in ns, angles, positions
    (1, 200, 12, 1),
    (1, 600, 36, 3),
    (1, 80, 24, 8),
    (4, 80, 36, 1),
    (4, 200, 24, 3),
    (4, 600, 12, 8),
    (10, 600, 24, 1),
    (10, 80, 12, 3),
    (10, 200, 12, 8),
)
"""A Latin square: each count of windows meets each τ, and each count of positions, once."""


def scenario(windows: int, tau_ns: float, angles: int, positions: int) -> Scenario:
    span, tau = windows * 100e6, tau_ns * 1e-9
    plan = {"start": 2.2e9, "stop": 2.2e9 + span, "points": 1 + round(10 * span * tau)}
    return Scenario.load("quick").replace(
        {
            "plan": {**plan, "angles": angles, "positions": positions},
            "chamber": {"volume": 19.0, "tau": tau},
        }
    )


def coverage(scale: float) -> str:
    rows = [("`quick`: 4", 200, 36, 8, *_cells(Scenario.load("quick"), trials_for(1000, scale)))]
    for seed, point in enumerate(GRID, 1):
        cells = _cells(scenario(*point).replace({"seed": seed}), trials_for(500, scale))
        rows.append((*point, *cells))
    head = ("Windows", "τ, ns", "Angles", "Positions", "Trials", "Largest bias")
    return table((*head, "Coverage, band", "Coverage, window"), rows)


def _cells(scenario: Scenario, trials: int) -> tuple[object, ...]:
    method = named("two-antenna", late_time=scenario.plan.positions == 1, window=100e6)
    study = run_study(scenario, method, trials=trials, quantities=("eta_rad_1", "eta_rad_2"))
    band, window = study.rows(), study.rows(over="window")
    both = (", ".join(f"{100 * row.coverage:.1f}" for row in each) for each in (band, window))
    return trials, bias_text(max(band, key=lambda row: abs(row.bias))), *both
