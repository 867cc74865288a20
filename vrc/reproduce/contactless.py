"""Sections 3.4 and 3.5: an unconnected antenna's efficiency, from the chamber's Q on two loads."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from vrc import estimators
from vrc.core.campaign import Campaign
from vrc.core.result import Result
from vrc.sim import Scenario, simulate

from .experiment import Basis, CampaignFigures, Changes, Experiment, Published
from .pointwise import autoregressive_angles, transfer, turns

_ETA = "eta_rad_aut"
_AS_PUBLISHED: dict[str, Any] = {"window": "100MHz", "corrections": False}
_VARIANTS: dict[str, dict[str, Any]] = {
    "Contactless": {},
    "Γ = 0": {"approximation": "matched"},
    "Ideal loads": {"approximation": "ideal-loads"},
    "Standard model": {"model": "standard"},
}
_ANGLES = 59
_SOURCES, _PLACES = 4, 2
_SHARE = _SOURCES * _PLACES / 40
"""The thesis counts 10 independent source positions in its 17, times 4 of the AUT."""


def esycom(changes: Changes, seed: int) -> CampaignFigures:
    scenario = Scenario.load("esycom-contactless").replace(changes)
    campaign = _transmission(scenario, seed)
    assert campaign.truth is not None
    outcome = _efficiencies(campaign, campaign.truth[_ETA].mean())
    source, aut = _scatters(campaign, 4)
    figures = {
        "angles": autoregressive_angles(turns(campaign)[0].select(load="open")),
        "scatter source": source,
        "scatter AUT": aut,
        "scatter short": _scatters(campaign.select(lambda s: s.aut_position == 0), 3)[0],
        "fourfold": _change_in_q(scenario, 4, 3, seed) / _change_in_q(scenario, 1, 4, seed),
    }
    return replace(outcome, figures={**outcome.figures, **figures})


def langevin(changes: Changes, seed: int) -> CampaignFigures:
    scenario = Scenario.load("langevin-contactless").replace(changes)
    empty = simulate(scenario.replace({"auts.count": 0, "plan.loads": ["match"]}), seed=seed)
    cabled = estimators.two_antenna(empty, **_AS_PUBLISHED)
    both = (cabled["eta_rad_1"] + cabled["eta_rad_2"]) / 2
    return _efficiencies(_transmission(scenario, seed), both.mean())


def _transmission(scenario: Scenario, seed: int) -> Campaign:
    """The thesis takes Q from S21 alone."""
    return replace(simulate(scenario, seed=seed), measured=np.tri(2, k=-1, dtype=bool))


def _contactless(campaign: Campaign, **options: Any) -> Result:
    """The thesis measured the antenna's Γ with a cable, so it is given here too."""
    assert campaign.truth is not None
    gamma = campaign.frequency, campaign.truth["gamma_aut"]
    return estimators.contactless(campaign, aut_reflection=gamma, **_AS_PUBLISHED, **options)


def _efficiencies(campaign: Campaign, cabled: float) -> CampaignFigures:
    results = {name: _contactless(campaign, **options) for name, options in _VARIANTS.items()}
    means = {name: 100 * result.mean(_ETA)[0] for name, result in results.items()}
    figures = {
        f"{name} shortfall": 100 * (1 - means[name] / means["Contactless"]) for name in means
    }
    curves = {name: result[_ETA] for name, result in results.items()}
    figures |= {"Cabled": 100 * cabled, **means}
    assert campaign.truth is not None
    return CampaignFigures(
        figures, results["Contactless"].frequency, curves, campaign.truth[_ETA].mean()
    )


def _scatters(campaign: Campaign, fit_length: float) -> list[float]:
    """σ/mean of single turns' efficiencies: over the source's positions, and over the AUT's."""
    eta = np.ma.masked_invalid(
        [_contactless(t, fit_length=fit_length)[_ETA] for t in turns(campaign)]
    )
    sources = len({state.positions for state in campaign.states})
    eta = eta.reshape(sources, -1, eta.shape[1])[..., 2:-2]  # whole windows only
    axes = [axis for axis in (0, 1) if eta.shape[axis] > 1]
    return [float(np.sqrt(eta.var(axis, ddof=1).mean()) / eta.mean()) for axis in axes]


def _change_in_q(scenario: Scenario, auts: int, places: int, seed: int) -> float:
    """The relative change of Q from the matched load to the open circuit, about 2.2 GHz."""
    f = scenario.make_plan().frequency
    f = f[abs(f - 2.2e9) <= 200.001e6]
    band = {"plan.start": f[0], "plan.stop": f[-1], "plan.points": len(f)}
    plan = {"auts.count": auts, "plan.positions": 1, "plan.aut_positions": places}
    campaign = _transmission(scenario.replace(band | plan), seed)
    high, low = (transfer(campaign.select(load=name)) for name in ("open", "match"))
    return float(np.mean(2 * (high - low) / (high + low)))


_MATCH = (
    "The patch's Γ is assumed, because the thesis gives it only as a plot. This row depends mainly "
    "on it."
)
_LOADS = (
    "The shortfall is the open circuit's loss. The thesis gives it for ESYCOM alone, as −0.51 dB, "
    "and both presets take that. The Langevin figures would need about −1.2 dB."
)


def _rows(means: Mapping[str, str], causes: Mapping[str, str], share: float) -> Iterator[Published]:
    for name, value in means.items():
        basis: Basis = "simulation" if name == "Contactless" else "algebra"
        yield Published(name, f"{name} (%)", value, basis, cause=causes.get(name, ""), share=share)
    for name, cause in {"Γ = 0": _MATCH, "Ideal loads": _LOADS}.items():
        value = f"{100 * (1 - float(means[name]) / float(means['Contactless'])):.1f}"
        label = f"{name}: shortfall from contactless (%)"
        yield Published(f"{name} shortfall", label, value, "algebra", "", cause, share)


def _scatter_rows() -> Iterator[Published]:
    note = (
        "The thesis does not give the range of its fit. Ours covers 4 decay times. The scatter "
        "depends strongly on that range, as the check shows."
    )
    cause = "The thesis may have fitted a shorter range than ours."
    for name, value in {"source": "0.173", "AUT": "0.186"}.items():
        label = f"Scatter over {name} positions"
        yield Published(f"scatter {name}", label, value, "simulation", note, cause, _SHARE)
    label = "Scatter over source positions, fit over 3 decay times"
    cause = "The thesis's range is not known."
    yield Published("scatter short", label, "0.173", "check", "", cause, _SHARE / _PLACES)


_HIGH = (
    "The thesis's contactless result is 1.8 points above its cabled result. We take the cabled "
    "result as the truth, but it is an estimate too, and its method tends to read low."
)

ESYCOM = Experiment(
    "contactless",
    "Contactless, ESYCOM (§3.4)",
    f"The `esycom-contactless` preset on every second frequency, with {_SOURCES} source × "
    f"{_PLACES} AUT positions a trial. The scatter of the thesis's larger campaign is scaled to "
    "its 40 independent turns. τ is fitted to S21 in 100 MHz windows. Four AUTs in 3 positions are "
    "compared with one in 4, from 2 to 2.4 GHz.",
    esycom,
    {"plan.points": 5001, "plan.positions": _SOURCES, "plan.aut_positions": _PLACES},
    16,
    (
        Published("angles", "Independent angles, autoregressive", str(_ANGLES), "preset"),
        Published("Cabled", "Cabled (%)", "81.9", "preset", "Taken as the true efficiency."),
        *_rows(
            {
                "Contactless": "83.7",
                "Γ = 0": "82.3",
                "Ideal loads": "78.6",
                "Standard model": "61.6",
            },
            {
                "Contactless": _HIGH,
                "Γ = 0": _HIGH,
                "Ideal loads": _HIGH,
                "Standard model": "(3.19) is the square of (3.21), and 83.7 % squared is 70.1 %. "
                "The published figure is near the square of the ideal loads' 78.6 %, 61.8 %.",
            },
            _SHARE,
        ),
        Published("fourfold", "Change in Q, four AUTs over one", "4", "algebra"),
        *_scatter_rows(),
    ),
    headline=("Contactless", "fourfold", "scatter source"),
)

_LOW = (
    "The published cabled value is the preset's truth, but a small chamber reads low: the "
    "formulas are first order in τ/t_H, and few positions leave some power uncounted."
)

LANGEVIN = Experiment(
    "langevin",
    "Contactless, Institut Langevin (§3.5)",
    "The `langevin-contactless` preset in the cavity engine, because it has few modes: 72 angles × "
    "9 positions, two AUTs. The thesis does not name the band of its means; ours is 1.8 to 2.8 "
    "GHz, where the patch is matched. Cabled is the two-antenna method in the empty chamber.",
    langevin,
    {"plan.start": "1.8GHz", "plan.stop": "2.8GHz", "plan.points": 2001, "engine": "cavity"},
    8,
    (
        Published("Cabled", "Cabled (%)", "80.9", "preset", cause=_LOW),
        *_rows(
            {"Contactless": "78.9", "Γ = 0": "76.9", "Ideal loads": "69.0"},
            {"Contactless": _LOW, "Γ = 0": _LOW, "Ideal loads": _LOADS},
            1,
        ),
    ),
    headline=("Contactless",),
)
