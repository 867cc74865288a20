"""Section 2.5: a chamber at its lowest usable frequency, against one five times as large."""

from collections.abc import Iterator

from vrc.core.types import Floats
from vrc.sim import Scenario, simulate

from .experiment import CampaignFigures, Changes, Experiment, Published
from .pointwise import Averages, smooth, transfer

# Table 2.6, and the text about Figure 2.28.
_SHORTFALLS = {
    "stirrer alone": "30.88",
    "with 6 MHz": "19.39",
    "with 5 positions": "12.72",
    "with all three": "12.18",
}
_CUTS = {"IETR at 50 angles": (2, "0.98"), "IETR at 25 angles": (4, "12.65")}


def trial(changes: Changes, seed: int) -> CampaignFigures:
    small, large = (
        simulate(Scenario.load(name).replace(changes), seed=seed)
        for name in ("esycom-luf", "ietr-luf")
    )
    assert small.truth is not None
    turns, f, truth = Averages.by_turn(small), small.frequency, small.truth["eta_rad_2"]
    fixed, moved = transfer(small.select(positions=1)), transfer(small)
    stirrings = [
        (turns[0], fixed),
        (turns[0].stirred_over(6e6), fixed),
        (Averages.pooled(turns), moved),
        (Averages.pooled(turns).stirred_over(6e6), moved),
    ]
    cases = dict(zip(_SHORTFALLS, stirrings, strict=True))
    for name, step in {"IETR": 1, **{name: cut[0] for name, cut in _CUTS.items()}}.items():
        cut = large.select(angle_step=step)
        cases[name] = Averages.of(cut), transfer(cut)
    raw = {name: each.efficiencies(coupling)[1] for name, (each, coupling) in cases.items()}
    eta = {name: smooth(f, curve, 20e6) for name, curve in raw.items()}
    band = (f >= 350e6) & (f <= 450e6)

    def percent(curve: Floats) -> float:
        return 100 * float(curve[band].mean())

    figures = {name: percent(1 - curve / eta["IETR"]) for name, curve in eta.items()}
    for name in eta:
        figures[f"{name} truth"] = percent(1 - eta[name] / truth)
        figures[f"{name} unsigned"] = percent(abs(1 - raw[name] / raw["IETR"]))
        figures[f"{name} gain"] = figures["stirrer alone"] - figures[name]
    curves = {name: eta[name][band] for name in ("IETR", *_SHORTFALLS)}
    return CampaignFigures(figures, f[band], curves, truth.mean())


_OFFSET = (
    "The unstirred shares are assumed. With them our IETR result also reads low, which hides "
    "part of each shortfall. The checks remove this effect. They also compare the gain from each "
    "kind of stirring, in which a common offset cancels."
)
_LEFT = (
    "A smaller `stirrer.cross_section` raises the first two shortfalls, but hardly those with 5 "
    "positions. The rest must come from something that is not in the model, such as an "
    "antenna too near a wall, or positions that are not independent."
)
_CUT = (
    "It is not the sample size. 25 independent angles leave 4 % of the stirred power in the mean, "
    "which is 2 % of an efficiency, and 100 angles of this stirrer leave about as much. The "
    "thesis's mean relative difference is unsigned in section 3.5.3, and may be so here."
)


def _rows() -> Iterator[Published]:
    for name, value in _SHORTFALLS.items():
        yield Published(name, f"Shortfall, {name} (%)", value, "simulation", cause=_OFFSET)
    for name, (_, value) in _CUTS.items():
        yield Published(name, f"Shortfall, {name} (%)", value, "simulation", cause=_CUT)
    for name, value in _SHORTFALLS.items():
        note = "Against the true efficiency, as if the IETR result were perfect."
        yield Published(f"{name} truth", f"Against truth: {name} (%)", value, "check", note, _LEFT)
    (_, alone), *others = _SHORTFALLS.items()
    for name, value in others:
        gain, note = f"{float(alone) - float(value):.2f}", "The difference of two shortfalls."
        yield Published(
            f"{name} gain", f"Gain over the stirrer alone, {name} (%)", gain, "check", note
        )
    for name, (_, value) in _CUTS.items():
        note = "The mean size of the difference at each frequency, with no smoothing."
        cause = "Unknown. This check gives the pattern of the two figures, but not their size."
        yield Published(f"{name} unsigned", f"Unsigned: {name} (%)", value, "check", note, cause)


EXPERIMENT = Experiment(
    "luf",
    "Near the lowest usable frequency (§2.5)",
    "The `esycom-luf` and `ietr-luf` presets in the cavity engine, on 4,001 points. The patch's "
    "efficiency is taken at each frequency and smoothed over 20 MHz. A shortfall is relative to "
    "the IETR result of 100 angles, and averaged from 350 to 450 MHz. The thesis does not say "
    "by which rule it counted 16 and 56 independent angles here. The presets read them as counts "
    "by the 1/e rule. As an autoregressive count, 16 of 200 would mean that the stirrer works "
    "better at 400 MHz than at 2.3 GHz.",
    trial,
    {"plan.points": 4001},
    8,
    tuple(_rows()),
    headline=("stirrer alone", "with all three"),
)
