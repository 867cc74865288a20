"""Section 2.4: moving the antennas also stirs the power that never meets the stirrer."""

from collections.abc import Iterator, Sequence

import numpy as np

from vrc.core.campaign import Campaign
from vrc.sim import Scenario, simulate

from .experiment import Basis, CampaignFigures, Changes, Experiment, Published
from .pointwise import S11, S21, S22, Averages, autoregressive_angles, power_gains, smooth, transfer

MOVED_PORTS = {"patch": [2], "log-periodic": [1], "both": [1, 2]}
UNMOVED = (("patch", "P11"), ("log-periodic", "P22"))
ENTRIES = {"P11": S11, "P22": S22, "P21": S21}

# Tables 2.3 and 2.4, and sections 2.4.3.1 to 2.4.3.3.
_ANGLES = 25
POWER_GAINS = {
    "patch": ("1.011", "1.241", "1.110"),
    "log-periodic": ("1.122", "1.076", "1.111"),
    "both": ("1.103", "1.251", "1.111"),
}
_EFFICIENCY_GAINS = {"patch": ("0", "8"), "log-periodic": ("5.6", "3.2"), "both": ("3.8", "6.5")}
_FIXED_ERRORS = ("0.029 0.034 0.029", "0.043 0.044 0.042")
_MOVED_ERRORS = ("0.011", "0.020")


def trial(changes: Changes, seed: int) -> CampaignFigures:
    preset = Scenario.load("esycom").replace(changes)
    cases = {
        name: _campaign(preset.replace({"plan.move": ports}), seed)
        for name, ports in MOVED_PORTS.items()
    }
    figures = {f"{name} {k}": v for name, case in cases.items() for k, v in case.figures.items()}
    both = cases["both"]
    curves = {"none moved": both.curves["fixed"]}
    curves |= {name: cases[name].curves["moved"] for name in MOVED_PORTS}
    return CampaignFigures(figures, both.frequency, curves, both.truth)


def _campaign(scenario: Scenario, seed: int) -> CampaignFigures:
    """The result of all turns pooled, against the mean of the single turns' results."""
    campaign = simulate(scenario, seed=seed)
    assert campaign.truth is not None
    turns = Averages.by_turn(campaign)
    pooled = Averages.pooled(turns)
    first = campaign.select(positions=1)
    coupling = transfer(first)  # moving the antennas does not change Q: Table 2.3
    fixed = np.mean([turn.efficiencies(coupling) for turn in turns], axis=0)
    moved = pooled.efficiencies(coupling)
    gains = power_gains(turns)
    figures = {name: gains[index] for name, index in ENTRIES.items()}
    figures["angles"] = autoregressive_angles(first)
    figures |= reflection_errors(campaign, turns)
    for index, port in enumerate("12"):
        figures[f"η{port}"] = 100 * np.mean(moved[index] - fixed[index])
    curves = {"fixed": smooth(campaign.frequency, fixed[1], 30e6)}
    curves["moved"] = smooth(campaign.frequency, moved[1], 30e6)
    return CampaignFigures(figures, campaign.frequency, curves, campaign.truth["eta_rad_2"].mean())


def reflection_errors(campaign: Campaign, turns: Sequence[Averages]) -> dict[str, float]:
    """Table 2.4: the band mean of |⟨S_ii⟩ − Γ_i|, in single turns and in all turns pooled."""
    assert campaign.truth is not None
    gamma = np.array([campaign.truth[f"gamma_{port}"] for port in "12"])
    errors = {
        "fixed": np.mean([abs(turn.mean[:2] - gamma) for turn in turns], axis=(0, 2)),
        "moved": abs(Averages.pooled(turns).mean[:2] - gamma).mean(axis=1),
    }
    return {
        f"{case} Γ{port}": float(both[port - 1]) for case, both in errors.items() for port in (1, 2)
    }


def reflection_rows(cause: str) -> Iterator[Published]:
    """Table 2.4, with both antennas fixed and with both moved."""
    for case, errors in {"fixed": _FIXED_ERRORS, "moved": _MOVED_ERRORS}.items():
        for port, error in enumerate(errors, 1):
            label = f"Error of ⟨S{port}{port}⟩, {case}"
            yield Published(f"both {case} Γ{port}", label, error, "simulation", cause=cause)


NO_BODY = (
    "A moving antenna also stirs the other's reflection, as the thesis notes. The large "
    "log-periodic does this most. The preset's antennas have no body, so this gain is exactly 1."
)
_OWN_SCATTER = (
    "The thesis's three campaigns differ by about this much in gains that should be equal."
)
_FROM_BODY = "This follows from the gain in the other antenna's reflection, which is not modelled."
_FLOOR = (
    "In a real box, some paths return to the antenna with the same length wherever it stands. The "
    "diffuse model has no such paths, but the experiment `geometry` has. The thesis's Γ also comes "
    "from another set-up, an anechoic chamber, while ours is exact."
)
_POINTS = (
    "The thesis's percentages are read as percentage points. Only then do they follow from its "
    "Table 2.3 by (2.9)."
)
_OWN_TABLE = "The thesis's own gains in power give 1.8 points here, not 3.8."


def _rows() -> Iterator[Published]:
    label = "Independent angles, autoregressive"
    yield Published("both angles", label, str(_ANGLES), "preset")
    for name in ("both", "patch", "log-periodic"):
        basis: Basis = "preset" if name == "both" else "algebra"
        for entry, gain in zip(ENTRIES, POWER_GAINS[name], strict=True):
            label = f"Gain in {entry}, {name} moved"
            cause = NO_BODY if (name, entry) in UNMOVED else _OWN_SCATTER * (name != "both")
            yield Published(f"{name} {entry}", label, gain, basis, cause=cause)
    for name, port, gain, label in _efficiency_gains():
        cause = _OWN_TABLE if (name, port) == ("both", 1) else _FROM_BODY
        yield Published(f"{name} η{port}", label, gain, "algebra", _POINTS, cause)
    yield from reflection_rows(_FLOOR)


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
    "error of a mean reflection is the band mean of its distance from Γ. The preset's "
    "stirrer is solved from the four inputs. The thesis's 25 independent angles are an "
    "autoregressive count, N(1 − ρ₁)/(1 + ρ₁), which needs a larger setting by the 1/e rule. The "
    "mean of one turn holds the part v = u + (1 − u)/N′ of the power, where u is the unstirred "
    "share and N′ the independent samples of the field. With P positions the gain is "
    "(1 − v/P)/(1 − v), and this gives each entry's u.",
    trial,
    {"plan.points": 7001},
    8,
    tuple(_rows()),
    headline=("both η2", "log-periodic η1", "both fixed Γ2"),
)
