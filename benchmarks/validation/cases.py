"""The chambers and antennas on which the estimators are proved. The tests run a few trials."""

from dataclasses import dataclass
from typing import Any

from vrc.sim import Scenario
from vrc.studies import Estimator, Study, study

ROOM = Scenario.from_dict(
    {
        "plan": {"start": 2.3e9, "stop": 2.5e9, "points": 801, "angles": 24, "positions": 4},
        "chamber": {"volume": 93.0, "tau": 400e-9},
        "stirrer": {"independent_angles": 18, "unstirred_share": 0.2},
        "antennas": [
            {"efficiency": 0.9, "reflection": "0.15@40"},
            {"efficiency": 0.8, "reflection": "0.3@-100"},
        ],
    }
)
"""A large chamber (τ/t_H = 0.0008), with correlated angles and analyser noise."""

ANTENNAS = ((0.95, 0.6), (0.55, 0.0), (0.2, 0.6))
"""The efficiency and |Γ| of the antenna under test."""

FIXED = {"plan.positions": 1, "plan.angles": 48, "stirrer.independent_angles": 40}
TWO_LOADS = {"loads": {"open": 1, "match": 0.05}, "cable": {"loss_db": 0.255, "delay": 1.5e-9}}
THREE_LOADS = {**TWO_LOADS, "loads": {"open": 1, "match": 0.05, "short": -1}}
# The loss that an antenna adds is τ/t_H of the chamber's, so these methods need
# several antennas and many independent sweeps before they rise out of the fading.
MANY = {"plan.angles": 40, "stirrer.independent_angles": 120}


@dataclass(frozen=True)
class Case:
    """Estimators that share their draws, the quantity they are judged on, and the set-up."""

    estimators: tuple[Estimator, ...]
    quantity: str
    changes: dict[str, Any]
    auts: int = 0
    loss: str = "attenuator"

    def scenario(self, eta: float = 0.8, gamma: float = 0.3, **more: Any) -> Scenario:
        antenna = {"efficiency": eta, "reflection": f"{gamma}@-100", "loss": self.loss}
        under_test: dict[str, Any] = {"antennas.2": antenna}
        if self.auts:
            under_test = {"auts": {**antenna, "count": self.auts}}
        if self.estimators[0].setup == "contactless":
            # Its scatter in points does not shrink with η, so a poor antenna needs a smaller room.
            under_test["chamber.volume"] = 75 * eta
        if self.estimators[0].setup == "identical-antennas":
            under_test["antennas"] = [antenna, antenna]
        return ROOM.replace({**self.changes, **under_test}).replace(more)

    def study(
        self, trials: int, *antenna: float, seed: int = 0, workers: int = 1, **more: Any
    ) -> Study:
        scenario = self.scenario(*antenna, **more, seed=seed)
        return study(
            scenario, self.estimators, trials=trials, quantities=self.quantity, workers=workers
        )


def named(label: str, method: str | None = None, **options: Any) -> Estimator:
    return Estimator(method or label, label=label, **options)


CLASSIC = Case(
    tuple(
        map(named, ("substitution", "q-reference", "one-antenna", "two-antenna", "three-antenna"))
    ),
    "eta_rad_2",
    {},
)
LATE = Case(
    tuple(
        named(f"{method}, late time, fixed antennas", method, late_time=True)
        for method in ("q-reference", "one-antenna", "two-antenna", "three-antenna")
    ),
    "eta_rad_2",
    FIXED,
)
IDENTICAL = Case(
    (
        named("identical-antennas", window=2e8),
        named("identical-antennas, by rates", "identical-antennas", window=2e8, rate="difference"),
    ),
    "eta_rad_aut",
    {
        "chamber.volume": 5.0,
        "plan.angles": 20,
        "plan.positions": 8,
        "stirrer": {"independent_angles": 60, "unstirred_share": 0.05},
        "loads": {"match": 0.05},
    },
    auts=8,
)
CONTACTLESS = Case(
    (
        named("contactless", window=2e8),
        named("contactless, by ratio", "contactless", window=2e8, rate="ratio"),
    ),
    "eta_rad_aut",
    {**MANY, **TWO_LOADS, "plan.aut_positions": 2},
    auts=4,
)
DIFFERENTIAL = Case(
    (named("differential"), named("differential, late time", "differential", late_time=True)),
    "eta_rad_aut",
    {**FIXED, **TWO_LOADS},
    auts=1,
)
THREE_LOAD = Case(
    (named("differential, Γ from three loads", "differential"),),
    "eta_rad_aut",
    {**FIXED, **THREE_LOADS},
    auts=1,
)
CASES = (CLASSIC, LATE, IDENTICAL, CONTACTLESS, DIFFERENTIAL, THREE_LOAD)

TAU = Case((named("decay time", "chamber"),), "tau_s", FIXED)
ABSORPTION = Case((named("absorption"),), "absorption_m2", {"chamber.absorbers": 0.3})
SCATTERING = Case((named("scattering", window=2e8),), "scattering_m2", {"plan.positions": 12})

ONE_TURN = {"plan": {"start": 2.25e9, "stop": 2.35e9, "points": 1001, "angles": 72}}
"""One ESYCOM turn in a 100 MHz window, as a change to the `esycom-contactless` preset."""

SMALL_CAVITY = {
    "engine": "cavity",
    "cavity.method": "exact",
    "chamber": {"size": [0.73, 0.96, 1.46], "q": 1640},
    "plan": {"start": 2.14e9, "stop": 2.26e9, "points": 201, "angles": 60},
    "stirrer.independent_angles": 21,
}
"""The 1 m³ Langevin chamber (τ/t_H = 0.026), with fixed antennas."""
