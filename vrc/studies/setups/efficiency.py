"""The set-ups of the efficiency methods and of the absorption cross-section."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from vrc.core.campaign import Truth
from vrc.core.errors import VrcError
from vrc.core.notices import warn
from vrc.physics import C0
from vrc.sim import Scenario
from vrc.sim.model import Model

from .setup import Setup

_ELECTRICAL = ("efficiency", "reflection", "loss", "wire", "feed_delay")


def _same_room(scenario: Scenario) -> Scenario:
    """With the room's own losses in place of a Q or τ that holds for these antennas alone."""
    if scenario.chamber.q is None and scenario.chamber.tau is None:
        return scenario
    f = np.linspace(scenario.plan.start, scenario.plan.stop, 129)
    if scenario.engine == "full-wave":
        from vrc.sim.engines.full_wave.engine import FullWaveEngine

        walls = {"surface_resistance": FullWaveEngine(Model(scenario, f), 0).resistance}
        none = {"q": None, "tau": None, "absorbers": 0, "apertures": 0, "other_ports": 0}
        return scenario.replace({f"chamber.{k}": value for k, value in (walls | none).items()})
    area = scenario.volume / (C0 * Model(scenario, f).tau_empty)
    losses = {"q": None, "tau": None, "apertures": 0, "other_ports": 0, "absorbers": (f, area)}
    return scenario.replace({f"chamber.{name}": value for name, value in losses.items()})


def _like_first(scenario: Scenario) -> dict[str, Any]:
    if len(scenario.antennas) < 2:
        raise VrcError("the scenario needs two [[antennas]].")
    return {name: getattr(scenario.antennas[0], name) for name in _ELECTRICAL}


def _with_reference(scenario: Scenario) -> tuple[Scenario, ...]:
    changes = {f"antennas.2.{name}": value for name, value in _like_first(scenario).items()}
    # The name makes it another antenna, with its own connection, even if it is otherwise the same.
    changes["antennas.2.name"] = f"reference for {scenario.antennas[1].name or 'port 2'}"
    return _same_room(scenario).replace(changes), scenario


def three_ports(scenario: Scenario) -> tuple[Scenario, ...]:
    if scenario.ports >= 3:
        return (scenario,)
    move = scenario.plan.move
    changes = {
        "antennas": [*scenario.antennas, _like_first(scenario)],
        "plan.ports": None,
        "plan.move": [*move, 3] if move and 1 in move else move,
    }
    return (_same_room(scenario).replace(changes),)


def _with_auts(scenario: Scenario, loads: int = 2) -> tuple[Scenario, ...]:
    if not scenario.auts.count or len(set(scenario.plan.loads or scenario.loads)) < loads:
        raise VrcError(
            f"the scenario needs [auts] and at least {loads} [loads]. "
            "`vrc presets langevin-contactless` prints an example."
        )
    return (scenario,)


def _empty_and_loaded(scenario: Scenario) -> tuple[Scenario, ...]:
    _with_auts(scenario, 1)
    pairs = [(a, name) for a in scenario.antennas[:2] for name in _ELECTRICAL[:-1]]
    if any(getattr(a, name) != getattr(scenario.auts, name) for a, name in pairs):
        warn(
            "antennas-not-identical",
            "identical-antennas: [auts] and the two [[antennas]] differ, which biases it.",
        )
    loads = scenario.load_reflections(np.linspace(scenario.plan.start, scenario.plan.stop, 33))
    best = min(scenario.plan.loads or loads, key=lambda name: abs(loads[name]).mean())
    # A scenario's Q or τ leaves out its AUTs, so taking them away lengthens the decay.
    empty = {"auts.count": 0, "loads": {}, "plan.loads": None, "plan.aut_positions": 1}
    return scenario.replace(empty), scenario.replace({"plan.loads": [best]})


def _without_absorbers(scenario: Scenario) -> tuple[Scenario, ...]:
    if scenario.chamber.absorbers == 0:
        raise VrcError("the scenario needs chamber.absorbers, the cross-section to measure.")
    return scenario.replace({"chamber.absorbers": 0}), scenario


def known_reference(index: int) -> Callable[[Truth, Mapping[str, Any]], dict[str, Any]]:
    def inputs(truth: Truth, options: Mapping[str, Any]) -> dict[str, Any]:
        port = (options.get("ports") or (1, 2))[index]
        return {"reference": (truth.frequency, truth[f"eta_rad_{port}"])}

    return inputs


def _cabled_match(truth: Truth, options: Mapping[str, Any]) -> dict[str, Any]:
    if sum(name.startswith("tau_s[") for name in truth) >= 3:
        return {}
    return known_match(truth, options)


def known_match(truth: Truth, options: Mapping[str, Any]) -> dict[str, Any]:
    return {"aut_reflection": (truth.frequency, truth["gamma_aut"])}


SETUPS = {
    "as-given": Setup(),
    "reference-first": Setup(_with_reference),
    "three-ports": Setup(three_ports),
    "two-loads": Setup(_with_auts, _cabled_match),
    "three-loads": Setup(lambda scenario: _with_auts(scenario, 3)),
    "four-loads": Setup(lambda scenario: _with_auts(scenario, 4)),
    "empty-first": Setup(_empty_and_loaded),
    "no-absorber-first": Setup(_without_absorbers),
}
