"""A target's radar cross-section, and an unconnected antenna's gain, from its direct echo."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np

from vrc.core import curves
from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError
from vrc.core.notices import Notice
from vrc.core.result import Result
from vrc.core.types import Complexes
from vrc.estimators.conclude import estimator, pick_ports
from vrc.estimators.efficiency.loads import Loads, load_reflections, passive
from vrc.physics import C0, load_mismatch

from .common import DB
from .echoes import echo_result, find_echoes

LEAST_LOAD_CONTRAST = 0.1


@estimator
def radar_cross_section(
    empty: Campaign,
    with_target: Campaign,
    *,
    gain_dbi: "curves.Curve",
    distance: float | None = None,
    first_angle: float = 0.0,
    target_step: float | None = None,
    window: float | str | None = None,
    feed_delay: float | str = 0.0,
    ports: Sequence[int] | None = None,
) -> Result:
    """A target's radar cross-section σ, from an antenna's reflection with and without it.

    The difference of the two mean reflections is an echo A·e^(−j4πfR/c) in a diffuse field. A
    regression over frequency gives A and the distance R, and √σ = A(4π)^(3/2)·R²/(Gλm). G is the
    antenna's gain and m = 1 − |⟨S11⟩|² its mismatch. The target must be in the far field.

    Args:
        empty: Sweeps of the reflection without the target: at one `aut_position`, or at each.
        with_target: Sweeps with it, on the same frequencies. Each `aut_position` is one angle of
            the target. All other states are averaged.
        ports: The antenna's port, numbered from 1. Default: the first that was measured.

    Returns:
        A `Result` with `rcs_m2`, `rcs_dbsm`, `distance_m`, and `echo_to_diffuse_db`. With several
        angles it has a row for each window and `target_angle_deg`. A lost echo is not `trusted`.

    Examples:
        >>> empty = vrc.sim.Scenario.load("quick")
        >>> target = {"distance": 1.2, "directivity_dbi": 15, "cross_section": 1.0}
        >>> campaigns = vrc.simulate(empty), vrc.simulate(empty.replace({"target": target}))
        >>> result = vrc.estimators.radar_cross_section(*campaigns, gain_dbi=14.54)
        >>> result["rcs_m2"].round(), result["distance_m"].round(1)
        (array([1.]), array([1.2]))
    """
    (port,) = pick_ports(with_target, ports, 1)
    pick_ports(empty, [port], 1)
    f, other = with_target.frequency, empty.frequency
    if len(f) != len(other) or abs(f - other).max() > np.ptp(f) / len(f) / 100:
        raise VrcError(
            f"{empty!r} and {with_target!r} have different frequencies. Sweep both on one grid."
        )
    before, after = _mean_reflections(empty, port), _mean_reflections(with_target, port)
    if len(loads := with_target.load_names) > 1:
        raise VrcError(
            f"The target has the loads {', '.join(loads)}. Choose one with `select(load=...)`, or "
            "give this campaign alone for the antenna's gain."
        )
    gamma = np.mean(list(before.values()), axis=0)
    of_mast = {position: mean for (position, _), mean in before.items()}
    if len(of_mast) > 1 and of_mast.keys() != {position for position, _ in after}:
        raise VrcError(
            "The sweeps without the target must have one aut_position, or the same ones as those "
            "with it. Give the sweeps without the target first."
        )
    differences = {
        p: mean - (of_mast[p] if len(of_mast) > 1 else gamma) for (p, _), mean in after.items()
    }
    given = (gain_dbi, distance, first_angle, target_step, window, feed_delay)
    echoes = find_echoes(with_target, port, differences, gamma, *given)
    sigma, relative = echoes.root**2, 2 * echoes.relative_u
    found = {"rcs_m2": (sigma, sigma * relative), "rcs_dbsm": (DB * np.log(sigma), DB * relative)}
    return echo_result("radar", echoes, found, DB * relative)


@estimator
def backscatter_gain(
    campaign: Campaign,
    *,
    gain_dbi: "curves.Curve",
    loads: Loads | None = None,
    aut_reflection: "curves.Curve | None" = None,
    distance: float | None = None,
    first_angle: float = 0.0,
    target_step: float | None = None,
    window: float | str | None = None,
    feed_delay: float | str = 0.0,
    ports: Sequence[int] | None = None,
) -> Result:
    """The gain of an unconnected antenna, from the change of its echo between two loads.

    G_AUT = (2√π/λ)·|√σ₁ − √σ₂|/|Γ_aL1 − Γ_aL2|, where √σ is the complex echo as in
    `radar_cross_section`, and Γ_aL the mismatch between the antenna and a load. The echo of its
    structure cancels. G_AUT includes the antenna's losses, and not its mismatch. The two antennas
    must face each other with the same polarisation.

    Args:
        campaign: Sweeps of the measuring antenna's reflection with two or more loads, of which the
            two that differ most are used. Each `aut_position` is one angle of the antenna.
        aut_reflection: The reflection coefficient Γ of the unconnected antenna: a number or a
            one-port file. Default: 0, with a warning.
        ports: The measuring antenna's port, numbered from 1. Default: the first that was measured.

    Returns:
        A `Result` with `gain_aut_dbi`, and the other columns of `radar_cross_section`.

    Examples:
        >>> target = {"distance": 1.2, "directivity_dbi": 15, "aut_directivity_dbi": 10}
        >>> changes = {"target": target, "auts": {"efficiency": 0.8}, "plan.angles": 12}
        >>> changes["loads"] = {"open": 1, "short": -1}
        >>> scenario = vrc.sim.Scenario.load("quick").replace(changes)
        >>> result = vrc.estimators.backscatter_gain(vrc.simulate(scenario), gain_dbi=14.54)
        >>> result["gain_aut_dbi"].round()
        array([9.])
    """
    (port,) = pick_ports(campaign, ports, 1)
    notices = []
    if aut_reflection is None:
        text = "The unconnected antenna is taken as matched. Give its `aut_reflection=...`."
        notices.append(Notice("aut-taken-as-matched", text))
    own = passive(0 if aut_reflection is None else aut_reflection, campaign, "aut_reflection", 1)
    seen = {k: load_mismatch(v, own) for k, v in load_reflections(campaign, loads, 2).items()}
    one, two = max(combinations(seen, 2), key=lambda pair: abs(seen[pair[0]] - seen[pair[1]]).min())
    if (least := abs(contrast := seen[one] - seen[two]).min()) < LEAST_LOAD_CONTRAST:
        raise VrcError(
            f"The loads {one} and {two} differ by only {least:.2g} in Γ_aL. Use loads that differ "
            "more, such as an open and a short, or choose a band with `select(band=...)`."
        )
    means = _mean_reflections(campaign, port)
    positions = sorted({position for position, _ in means})
    for position, load in ((p, k) for p in positions for k in (one, two) if (p, k) not in means):
        raise VrcError(f"aut_position {position} has no sweep with the load {load!r}. Measure it.")
    # G_AUT takes the place of √σ once the difference is scaled by this.
    scale = 2 * np.sqrt(np.pi) * campaign.frequency / (C0 * contrast)
    differences = {p: (means[p, one] - means[p, two]) * scale for p in positions}
    given = (gain_dbi, distance, first_angle, target_step, window, feed_delay)
    gamma = np.mean(list(means.values()), axis=0)
    echoes = find_echoes(campaign, port, differences, gamma, *given)
    u_db = DB * echoes.relative_u
    found = {"gain_aut_dbi": (DB * np.log(echoes.root), u_db)}
    return echo_result("backscatter-gain", echoes, found, u_db, notices, loads=[one, two])


def _mean_reflections(campaign: Campaign, port: int) -> dict[tuple[int, str], Complexes]:
    """⟨S_ii⟩ for each `aut_position` and load."""
    if not (campaign.measured[port - 1, port - 1] and len(campaign)):
        raise VrcError(f"An echo is found in S{port}{port}, which was not measured. Measure it.")
    sums: dict[tuple[int, str], Any] = defaultdict(complex)
    counts: dict[tuple[int, str], int] = defaultdict(int)
    for rows, sweeps in campaign.chunks():
        reflections = sweeps[:, :, port - 1, port - 1].astype(complex)
        if (wrong := ~np.isfinite(reflections).all(axis=1)).any():
            number = rows.start + wrong.argmax() + 1
            raise VrcError(
                f"S{port}{port} is not a number in sweep {number}. Leave that sweep out."
            )
        for state, reflection in zip(campaign.states[rows], reflections, strict=True):
            sums[state.aut_position, state.load] += reflection
            counts[state.aut_position, state.load] += 1
    return {key: sums[key] / counts[key] for key in sorted(sums)}
