"""The study that the thesis left open: how low an efficiency can be measured without contact."""

from dataclasses import dataclass
from itertools import product
from math import nan

import numpy as np

from vrc.core.types import Floats, Progress
from vrc.sim import Scenario
from vrc.studies import Estimator, Figures, study

from .experiment import Changes, Row

TARGET = 0.02
NAME = "lowest"
TITLE = "The lowest efficiency that can be measured to 2 points"
MEANING = (
    "With a quiet analyser, fading gives `contactless` an error in points that hardly depends on "
    "the efficiency. Only more AUTs, turns or bandwidth make it smaller. The error of "
    "`differential` is a fixed share of the efficiency. For both methods it is therefore the noise "
    "that sets a lowest efficiency. The limits hold for this campaign: use `vrc study` for "
    "another."
)


@dataclass(frozen=True)
class ErrorCurve:
    """One method's root-mean-square error against the true efficiency, with its own error."""

    method: str
    auts: int
    noise_db: int
    efficiency: Floats
    rmse: Floats
    rmse_u: Floats

    def row(self) -> Row:
        """The efficiency in per cent at which the error falls to the target."""
        lowest, low, high = (
            _crossing(self.efficiency, self.rmse + k * self.rmse_u) for k in (0, -1, 1)
        )
        u, verdict = (np.fmin(high, self.efficiency[-1]) - low) / 2, "limit"
        if np.isnan(lowest) or lowest == self.efficiency[0]:
            u, verdict = nan, "out of reach" if np.isnan(lowest) else "at most"
        figure = (
            f"{self.method}, {self.auts} AUT{'s' * (self.auts > 1)}, noise {self.noise_db} dB (%)"
        )
        values = nan, nan, 100 * lowest, 100 * float(u), nan
        return Row(NAME, figure, "prediction", "simulation", *values, verdict, "")


@dataclass(frozen=True, eq=False)
class LowestSearch:
    """The grid of the study, and the changes to its preset."""

    changes: Changes
    auts: tuple[int, ...] = (1, 2, 4)
    noises_db: tuple[int, ...] = (-90, -60, -45, -30)
    efficiencies: tuple[float, ...] = (0.03, 0.07, 0.17, 0.4)
    trials: int = 12

    @property
    def method(self) -> str:
        return (
            "The `langevin-contactless` preset in the cavity engine: 24 angles, of which 21 are "
            "independent, × 9 positions × 2 loads, and one value for the band from 1.8 to 2.8 GHz. "
            "Both methods see the same "
            f"sweeps, {self.trials} trials at each point, and are given Γ; `contactless` fits 8 "
            "decay times, which halves its scatter. Noise is the variance added to each "
            "S-parameter; S21 itself is near −18 dB. A trial with no value counts as reading 0. "
            "The limit is where the root-mean-square error falls to 0.02, interpolated between "
            f"efficiencies of {', '.join(f'{eta:g}' for eta in self.efficiencies)}. The model "
            "has no drift, and its switch and stirrer repeat exactly. In a laboratory they do "
            "not, which affects `differential` most."
        )

    def run(self, progress: Progress | None = None) -> list[ErrorCurve]:
        scenario = Scenario.load("langevin-contactless").replace(self.changes)
        band = scenario.plan.stop - scenario.plan.start
        methods = {
            "contactless": Estimator("contactless", window=band, fit_length=8),
            "differential": Estimator("differential", window=band),
        }
        quiet = round(10 * np.log10(scenario.analyser.noise_power))
        powers = {noise: scenario.analyser.power_dbm + quiet - noise for noise in self.noises_db}
        grid = {
            "auts.count": self.auts,
            "analyser.power_dbm": tuple(powers.values()),
            "auts.efficiency": self.efficiencies,
        }
        found = study(
            scenario,
            methods,
            trials=self.trials,
            grid=grid,
            quantities="eta_rad_aut",
            progress=progress,
        )
        curves = []
        for method, auts, noise in product(methods, self.auts, self.noises_db):
            at = {"auts.count": auts, "analyser.power_dbm": powers[noise]}
            errors = [self._error(row) for row in found.rows(estimator=method, at=at)]
            eta = np.array(self.efficiencies)
            curves.append(ErrorCurve(method, auts, noise, eta, *np.transpose(errors)))
        return curves

    def _error(self, row: Figures) -> tuple[float, float]:
        """The RMSE and its error. A trial without a value counts as a reading of 0."""
        eta, share = row.point["auts.efficiency"], row.trials / self.trials
        rmse, u = np.nan_to_num([row.rmse, row.rmse_u])
        total = np.sqrt(share * rmse**2 + (1 - share) * eta**2)
        count = (eta**2 - rmse**2) * np.sqrt(share * (1 - share) / self.trials)
        return total, np.hypot(2 * share * rmse * u, count) / (2 * total)


SEARCH = LowestSearch(
    {"plan.start": "1.8GHz", "plan.stop": "2.8GHz", "plan.points": 1600, "plan.angles": 24}
    # With so few modes, the methods correct for a term that only this engine has.
    | {"stirrer.independent_angles": 21, "engine": "cavity"}
)


def _crossing(efficiency: Floats, rmse: Floats) -> float:
    """Where the error first falls to the target, on logarithmic axes; NaN if it never does."""
    if not (within := rmse <= TARGET).any():
        return nan
    if (k := int(within.argmax())) == 0:
        return float(efficiency[0])
    x, y = np.log(efficiency[[k, k - 1]]), np.log(np.maximum(rmse[[k, k - 1]], 1e-6))
    return float(np.exp(np.interp(np.log(TARGET), y, x)))
