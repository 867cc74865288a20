"""What a study needs for the applications: their tables, their known inputs and their truth."""

from collections.abc import Mapping
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np

from vrc.core import units
from vrc.core.campaign import Campaign, Truth, entry
from vrc.core.errors import VrcError
from vrc.core.types import Array, Floats
from vrc.estimators.applications.combining import (
    COMBINERS,
    capacities,
    effective_gain,
    even_points,
    matrix_root,
)
from vrc.estimators.applications.common import DB
from vrc.estimators.applications.radiated_power import width_times_tau
from vrc.estimators.diagnostics.uniformity import spread_db
from vrc.physics import C0, MU0
from vrc.sim import Scenario
from vrc.sim.model import Model
from vrc.sim.validation import probe_table, with_probe_plan

from .efficiency import known_match, three_ports
from .setup import Arguments, Setup

Keywords = Mapping[str, Any]

DEVICE_INPUT_W, DEVICE_FREQUENCIES = 1e-3, 9
_TRUTH_FREQUENCIES = 9


def stirrer_truth(truth: Truth, scenario: Scenario, options: Keywords) -> dict[str, Array]:
    """N/Σρ over one turn, from the correlation of the power that the scenario asks for."""
    if scenario.engine not in ("hill", "plane-wave"):
        return {}
    model, angles = Model(scenario, truth.frequency), scenario.plan.angles
    field = np.exp(model.concentration * (np.cos(2 * np.pi * np.arange(angles) / angles) - 1))
    share = model.unstirred_share(min(model.ports - 1, 1), 0)
    total = ((1 - share) * np.sum(field**2) + 2 * share * field.sum()) / (1 + share)
    return dict.fromkeys(["n_stirrer_differences", "n_stirrer_sum"], angles / total)


def probe_scenarios(scenario: Scenario) -> tuple[Scenario, ...]:
    """The campaign only carries the truth, so it is one short turn."""
    return (with_probe_plan(scenario, 11, 1),)


def probe_arguments(campaigns: list[Campaign], scenario: Scenario, seed: int) -> Arguments:
    return [probe_table(scenario, frequencies=scenario.plan.points, seed=seed)], {}


def validation_truth(truth: Truth, scenario: Scenario, options: Keywords) -> dict[str, Array]:
    """A diffuse field should pass, so the bias of a verdict is minus the chance of failing.

    The maxima have a known law only if the angles are independent and all of the field is stirred.
    """
    ones, angles = np.ones(len(truth.frequency)), scenario.plan.angles
    found: dict[str, Array] = {"passes": ones, "all_pass": ones}
    if scenario.ports > 1:
        found["avf"] = truth["eta_tot_1"] * truth["eta_tot_2"] * truth["tau_over_t_h"]
    if 2 * angles > scenario.stirrer.independent_angles or truth["tau_scatter_s"].any():
        return found
    mean, deviation = largest_rayleigh(angles)
    square = truth["eta_tot_1"] * truth["tau_s"] * MU0 * C0**2 / (3 * scenario.volume)
    found |= {
        f"sigma{a}_db": spread_db(mean * ones, deviation * ones) for a in ("", "_x", "_y", "_z")
    }
    found["e_normalised"] = mean * np.sqrt(square)
    found["test_power_w"] = (options.get("test_field", 100) / found["e_normalised"]) ** 2
    if "avf" in found:
        found["insertion_loss"] = found["avf"] * (mean**2 + deviation**2)
    return found


@cache
def largest_rayleigh(count: int) -> tuple[float, float]:
    """The mean and the deviation of the largest of `count` Rayleigh values of unit mean square."""
    step = 1e-3
    x = np.arange(step / 2, 8, step)
    mean = float(np.sum(1 - (1 - np.exp(-(x**2))) ** count) * step)
    return mean, float(np.sqrt(np.sum(1 / np.arange(1, count + 1)) - mean**2))


def device_scenarios(scenario: Scenario) -> tuple[Scenario, ...]:
    """The device is the second antenna with a source of its own, for one turn at one position."""
    if scenario.ports < 2:
        raise VrcError("the scenario needs two [[antennas]].")
    return scenario.replace({"plan.positions": 1}), scenario


def device_arguments(campaigns: list[Campaign], scenario: Scenario, seed: int) -> Arguments:
    device, reference = campaigns
    at = np.linspace(0, len(device.frequency) - 1, DEVICE_FREQUENCIES + 2).astype(int)[1:-1]
    power = DEVICE_INPUT_W * abs(device.s[:, at, 0, 1]).astype(float) ** 2
    table = {
        "frequency_hz": np.resize(device.frequency[at], power.size),
        "p_received_w": power.ravel(),
    }
    return [reference, table], {}


def device_inputs(truth: Truth, options: Keywords) -> dict[str, Any]:
    if options.get("ports") is not None:
        raise VrcError("A study of radiated-power uses ports 1 and 2. Reorder the [[antennas]].")
    names = {"measuring_efficiency": "eta_rad_1", "reference": "eta_rad_2"}
    return {keyword: (truth.frequency, truth[name]) for keyword, name in names.items()}


def device_truth(truth: Truth, scenario: Scenario, options: Keywords) -> dict[str, Array]:
    transfer, trp = truth["tau_over_t_h"], DEVICE_INPUT_W * truth["eta_tot_2"]
    product = width_times_tau(options.get("threshold", 0.5))
    found = {
        "transfer_function": transfer,
        "transfer_db": DB * np.log(transfer),
        "coherence_full_width_hz": product / truth["tau_s"],
        "trp_w": trp,
        "trp_dbm": DB * np.log(trp) + 30,
    }
    if wanted := options.get("wanted_bandwidth"):
        rate = units.parse(wanted, "Hz") / product
        found["added_absorber_m2"] = scenario.volume / C0 * (rate - 1 / truth["tau_s"])
    return found


def diversity_truth(truth: Truth, scenario: Scenario, options: Keywords) -> dict[str, Array]:
    """The gains and the capacity of the true branches, for transmitters that are not correlated."""
    among = list(options.get("ports") or range(1, scenario.ports + 1))
    sources = np.atleast_1d(options.get("transmitters") or among[:1]).tolist()
    branches = [port for port in among if port not in sources]
    pairs = {
        (a, b): entry(branches[a], branches[b]) for a, b in combinations(range(len(branches)), 2)
    }
    if not pairs or any(f"correlation_{name}" not in truth for name in pairs.values()):
        return {}
    found = {f"envelope_correlation_{k}": truth[f"correlation_{k}"] ** 2 for k in pairs.values()}
    if sum(curve.any() for curve in found.values()) > 1:  # the phases of ρ would then matter
        return found
    nodes = np.linspace(truth.frequency[0], truth.frequency[-1], _TRUTH_FREQUENCIES)
    eta = np.transpose([truth.at(f"eta_tot_{port}", nodes) for port in branches])
    covariance = np.tile(np.eye(len(branches), dtype=complex), (len(nodes), 1, 1))
    for (a, b), name in pairs.items():
        covariance[:, a, b] = covariance[:, b, a] = truth.at(f"correlation_{name}", nodes)
    covariance *= np.sqrt(eta[:, :, None] * eta[:, None])
    at_nodes: dict[str, Floats] = {}
    for name in COMBINERS:
        gain = DB * np.log([effective_gain(each, name) for each in covariance])
        at_nodes[f"effective_gain_{name}_db"] = gain
        at_nodes[f"apparent_gain_{name}_db"] = gain - DB * np.log(eta[:, eta.mean(axis=0).argmax()])
    size, turn = np.split(even_points(2 * len(branches) * len(sources)), 2, axis=1)
    white = np.sqrt(-np.log(size)) * np.exp(2j * np.pi * turn)
    white = white.reshape(-1, len(branches), len(sources))
    snr = 10 ** (options.get("snr_db", 10) / 10)
    bits = [capacities(matrix_root(each) @ white, snr)[0] for each in covariance]
    at_nodes["capacity"] = np.mean(bits, axis=1)
    return found | {k: np.interp(truth.frequency, nodes, v) for k, v in at_nodes.items()}


def radar_scenarios(scenario: Scenario) -> tuple[Scenario, ...]:
    target = scenario.target
    if target is None or (target.cross_section is None and target.plate is None):
        raise VrcError("the scenario needs a [target] with cross_section or plate.")
    return scenario.replace({"target": None, "plan.aut_positions": 1}), scenario


def gain_scenarios(scenario: Scenario) -> tuple[Scenario, ...]:
    if scenario.target is None or scenario.target.aut_directivity_dbi is None:
        raise VrcError(
            "the scenario needs [auts], [loads] and a [target] with aut_directivity_dbi."
        )
    return (scenario,)


def target_arguments(campaigns: list[Campaign], scenario: Scenario, seed: int) -> Arguments:
    """A laboratory knows its antenna's gain and cable, and how it turned the target."""
    target, f = scenario.target, campaigns[-1].frequency
    assert target is not None
    efficiency = Model(scenario, f).two_ports[target.port - 1].efficiency
    return list(campaigns), {
        "gain_dbi": (f, target.directivity_dbi + DB * np.log(efficiency)),
        "first_angle": target.first_angle,
        "target_step": target.angle_step,
        "feed_delay": scenario.antennas[target.port - 1].feed_delay,
        "ports": [target.port],
    }


SETUPS = {
    "stirrer": Setup(more_truth=stirrer_truth),
    "probes": Setup(probe_scenarios, arguments=probe_arguments, more_truth=validation_truth),
    "device-first": Setup(device_scenarios, device_inputs, device_arguments, device_truth),
    "branches": Setup(three_ports, more_truth=diversity_truth),
    "no-target-first": Setup(radar_scenarios, arguments=target_arguments),
    "aut-as-target": Setup(gain_scenarios, known_match, target_arguments),
}
