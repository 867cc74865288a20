"""Section 2.4: moving the antennas brings in the power that the stirrer never meets."""

from collections.abc import Iterator

import numpy as np

from vrc.sim import Scenario, simulate
from vrc.sim.model import Model

from . import angles
from .experiment import Basis, Changes, Experiment, Outcome, Published
from .pointwise import S11, S21, S22, Averages, smooth, transfer

_MOVES = {"patch": [2], "log-periodic": [1], "both": [1, 2]}
_STILL = (("patch", "P11"), ("log-periodic", "P22"))
_ENTRIES = {"P11": S11, "P22": S22, "P21": S21}

# Tables 2.3 and 2.4, and sections 2.4.3.1 to 2.4.3.3.
_ANGLES = 25
_POWER_GAINS = {
    "patch": ("1.011", "1.241", "1.110"),
    "log-periodic": ("1.122", "1.076", "1.111"),
    "both": ("1.103", "1.251", "1.111"),
}
_EFFICIENCY_GAINS = {"patch": ("0", "8"), "log-periodic": ("5.6", "3.2"), "both": ("3.8", "6.5")}
_FIXED_ERRORS = ("0.029 0.034 0.029", "0.043 0.044 0.042")
_MOVED_ERRORS = ("0.011", "0.020")


def trial(changes: Changes, seed: int) -> Outcome:
    preset = Scenario.load("esycom").replace(changes)
    solved = _solved(preset)
    scenarios = {name: solved.replace({"plan.move": moved}) for name, moved in _MOVES.items()}
    cases = {name: _campaign(s, seed) for name, s in {**scenarios, "preset": preset}.items()}
    figures = {f"{name} {k}": v for name, case in cases.items() for k, v in case.figures.items()}
    both = cases["both"]
    curves = {"none moved": both.curves["fixed"]}
    curves |= {name: cases[name].curves["moved"] for name in _MOVES}
    return Outcome(figures, both.frequency, curves, both.truth)


def _campaign(scenario: Scenario, seed: int) -> Outcome:
    """The result of all turns pooled, against the mean of the single turns' results."""
    campaign = simulate(scenario, seed=seed)
    assert campaign.truth is not None
    turns = Averages.by_turn(campaign)
    pooled = Averages.pooled(turns)
    coupling = transfer(campaign.select(positions=1))  # moving leaves Q as it is: Table 2.3
    fixed = np.mean([turn.efficiencies(coupling) for turn in turns], axis=0)
    moved = pooled.efficiencies(coupling)
    gain = pooled.power / np.mean([turn.power for turn in turns], axis=0)
    figures = {name: gain[entry].mean() for name, entry in _ENTRIES.items()}
    figures["angles"] = angles.autoregressive(campaign)
    for i, port in enumerate("12"):
        gamma = campaign.truth[f"gamma_{port}"]
        before = np.mean([abs(turn.mean[i] - gamma) for turn in turns])
        after = np.mean(abs(pooled.mean[i] - gamma))
        figures |= {
            f"η{port}": 100 * np.mean(moved[i] - fixed[i]),
            f"fixed Γ{port}": before,
            f"moved Γ{port}": after,
            f"floored Γ{port}": np.sqrt(before**2 - after**2 + float(_MOVED_ERRORS[i]) ** 2),
        }
    curves = {"fixed": smooth(campaign.frequency, fixed[1], 30e6)}
    curves["moved"] = smooth(campaign.frequency, moved[1], 30e6)
    return Outcome(figures, campaign.frequency, curves, campaign.truth["eta_rad_2"].mean())


def _solved(preset: Scenario) -> Scenario:
    """The preset with the same inputs, but solved for a finite campaign.

    A turn's mean holds v = u + (1 − u)/N of the power, and P positions leave v/P of it there, so
    the gain is (1 − v/P)/(1 − v).
    """
    plan = preset.plan
    stirred = preset.replace(
        {"stirrer.independent_angles": angles.as_setting(_ANGLES, plan.angles)}
    )
    kept = Model(stirred, np.array([plan.start, plan.stop])).harmonics[0]  # 1/N
    shares = {}
    for name, gain in zip(_ENTRIES, map(float, _POWER_GAINS["both"]), strict=True):
        v = (gain - 1) / (gain - 1 / plan.positions)
        shares[name.removeprefix("P")] = (v - kept) / (1 - kept)
    return stirred.replace({"stirrer.shares": shares})


_TWICE = (
    "The preset takes each unstirred share as 1 − 1/gain. A gain also holds the stirred power that "
    "is left in a single turn's mean, so that is counted twice."
)
_SCATTERER = (
    "A moving antenna also stirs the other's reflection, as the thesis notes, and above all the "
    "large log-periodic does. Antennas have no body in the model, so this gain is exactly 1."
)
_OWN_SCATTER = (
    "The thesis's three campaigns differ by about this much in gains that should be equal."
)
_FROM_SCATTERER = (
    "This follows from the gain in the other antenna's reflection, which is not modelled."
)
_FLOOR = (
    "The thesis's Γ is itself measured, in an anechoic chamber, and what the two set-ups differ by "
    "does not average out. Ours is exact."
)
_POINTS = "Read as points, in which the thesis's gains fit its own Table 2.3 through (2.9)."
_OWN_TABLE = "The thesis's own gains in power give 1.8 points here, not 3.8."


def _rows() -> Iterator[Published]:
    rough = "The conversion leaves out the bias of a correlation taken from one turn."
    label = "Independent angles, autoregressive"
    yield Published("both angles", label, str(_ANGLES), "preset", cause=rough)
    for name in ("both", "patch", "log-periodic"):
        basis: Basis = "preset" if name == "both" else "algebra"
        for entry, gain in zip(_ENTRIES, _POWER_GAINS[name], strict=True):
            label = f"Gain in {entry}, {name} moved"
            cause = _SCATTERER if (name, entry) in _STILL else _OWN_SCATTER * (name != "both")
            yield Published(f"{name} {entry}", label, gain, basis, cause=cause)
    for name, port, gain, label in _efficiency_gains():
        cause = _OWN_TABLE if (name, port) == ("both", 1) else _FROM_SCATTERER
        yield Published(f"{name} η{port}", label, gain, "algebra", _POINTS, cause)
    for state, errors in {"fixed": _FIXED_ERRORS, "moved": _MOVED_ERRORS}.items():
        for port, error in enumerate(errors, 1):
            label = f"Error of ⟨S{port}{port}⟩, {state}"
            yield Published(f"both {state} Γ{port}", label, error, "simulation", cause=_FLOOR)


def _checks() -> Iterator[Published]:
    rest = "A floor that is the same at every position explains only part of the gap."
    floor = "With a constant error added in quadrature, of the size that the moved row implies."
    label = "Error of ⟨S22⟩, fixed, with floor"
    yield Published("both floored Γ2", label, _FIXED_ERRORS[1], "check", floor, rest)
    for key, label, figure in (
        ("P22", "gain in P22", _POWER_GAINS["both"][1]),
        ("η2", "gain in η2 (points)", _EFFICIENCY_GAINS["both"][1]),
        ("fixed Γ1", "error of ⟨S11⟩, fixed", _FIXED_ERRORS[0]),
        ("fixed Γ2", "error of ⟨S22⟩, fixed", _FIXED_ERRORS[1]),
    ):
        yield Published(
            f"preset {key}", f"The preset as it is: {label}", figure, "check", cause=_TWICE
        )


def _efficiency_gains() -> Iterator[tuple[str, int, str, str]]:
    for name, gains in _EFFICIENCY_GAINS.items():
        for port, gain in enumerate(gains, 1):
            yield name, port, gain, f"Gain in η{port}, {name} moved (points)"


EXPERIMENT = Experiment(
    "stirring",
    "Antenna stirring (§2.4)",
    "The `esycom` preset on every second frequency: 72 angles × 12 positions, with the "
    "log-periodic on port 1 and the patch on port 2. A gain compares the twelve turns pooled with "
    "the mean of the single turns, at each frequency, and is then averaged over the band. The "
    "error of a mean reflection is the band mean of its distance from Γ. Two settings differ "
    "from the preset's, so that the published inputs come back under the thesis's own definitions. "
    "Its 25 independent angles are an autoregressive count, which is converted, and the unstirred "
    "shares are solved from the three gains in power with both antennas moved.",
    trial,
    {"plan.points": 7001},
    8,
    (*_rows(), *_checks()),
)
