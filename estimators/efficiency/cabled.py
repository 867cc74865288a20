"""Efficiency with no reference antenna, from stirred power and the decay time."""

from collections.abc import Sequence
from typing import Unpack

from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError
from vrc.core.result import Result
from vrc.estimators.conclude import (
    Quantities,
    conclude_formula,
    efficiency,
    estimator,
    pick_ports,
)
from vrc.estimators.options import Analysis, Options
from vrc.estimators.quality.antennas import unknown_mismatch
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.propagation import Uncertain


@estimator
def one_antenna(
    campaign: Campaign, *, ports: Sequence[int] | None = None, **options: Unpack[Options]
) -> Result:
    """The efficiency of an antenna from its own reflection: η_tot = √(P_ii t_H/(2τ)) (1.54).

    P_ij = ⟨|S_ij − ⟨S_ij⟩|²⟩ is the stirred power, τ the decay time, and t_H = 8πVf²/c³ the
    Heisenberg time. The radiation efficiency is η_tot/(1 − |⟨S_ii⟩|²).

    The formula assumes that a reflection carries twice the power of a transmission. The antenna
    must take several positions, unless `late_time` is used.

    Args:
        campaign: Sweeps that hold S_ii.
        ports: The antennas, numbered from 1. Default: all whose reflection was measured.

    Returns:
        A `Result` with the radiation efficiency `eta_rad_i` and the total efficiency `eta_tot_i` of
        each port i, as fractions, each with its standard uncertainty.

    Examples:
        >>> result = vrc.estimators.one_antenna(vrc.simulate("quick"), ports=[2])
        >>> abs(result.mean("eta_rad_2")[0] - 0.75) < 0.02  # the truth is 0.75
        True
    """
    among = pick_ports(campaign, ports, None)
    antennas = [i for i in among if campaign.measured[i - 1, i - 1] or ports] or among

    def formula(s: Statistics) -> Quantities:
        etas = {i: (s.power(i, i) * s.t_H / (2 * s.tau)) ** 0.5 for i in antennas}
        return {k: v for i, eta in etas.items() for k, v in efficiency(s, i, eta).items()}

    statistics = Statistics.of(campaign, Analysis.of(options), among)
    return conclude_formula(
        "one-antenna", formula, [statistics], unknown_mismatch([statistics]), ports=antennas
    )


@estimator
def two_antenna(
    campaign: Campaign, *, ports: Sequence[int] | None = None, **options: Unpack[Options]
) -> Result:
    """The efficiency of two antennas, with no reference: η_tot,i = √(P_ii t_H/(e_b τ)) (1.58).

    P_ij = ⟨|S_ij − ⟨S_ij⟩|²⟩ is the stirred power, τ the decay time, and t_H = 8πVf²/c³ the
    Heisenberg time. The radiation efficiency is η_tot/(1 − |⟨S_ii⟩|²). The backscatter
    e_b = √(P11 P22)/P21 is measured, and is assumed to be the same for both antennas.

    Both antennas must take several positions, unless `late_time` is used. Otherwise the power that
    never meets the stirrer is not counted, and the result is several points too low.

    Args:
        campaign: Sweeps that hold both reflections and a transmission.

    Returns:
        A `Result` with the radiation efficiency `eta_rad_i` and the total efficiency `eta_tot_i` of
        both ports, as fractions, each with its standard uncertainty.

    Examples:
        >>> result = vrc.estimators.two_antenna(vrc.simulate("quick"), window="200MHz")
        >>> mean, u = result.mean("eta_rad_1")
        >>> abs(mean - 0.9) < 4 * u  # the truth is 0.9
        True
    """
    i, j = pick_ports(campaign, ports, 2)

    def formula(s: Statistics) -> Quantities:
        eta_i, eta_j = two_antenna_formula(s, i, j), two_antenna_formula(s, j, i)
        return {**efficiency(s, i, eta_i), **efficiency(s, j, eta_j)}

    statistics = Statistics.of(campaign, Analysis.of(options), (i, j))
    return conclude_formula("two-antenna", formula, [statistics], ports=[i, j])


def two_antenna_formula(s: Statistics, port: int, other: int) -> Uncertain:
    """The radiation efficiency of the antenna on `port`."""
    return (s.power(port, port) * s.t_H / (s.backscatter(port, other) * s.tau)) ** 0.5


@estimator
def three_antenna(
    *campaigns: Campaign, ports: Sequence[int] | None = None, **options: Unpack[Options]
) -> Result:
    """The efficiency of three antennas from S_ij: η_tot,1 = √(t_H M12 M13/M23) (1.60).

    M_ij = P_ij/τ belongs to the pair of antennas i and j.
    P_ij = ⟨|S_ij − ⟨S_ij⟩|²⟩ is the stirred power, τ the decay time, and t_H = 8πVf²/c³ the
    Heisenberg time. The radiation efficiency is η_tot/(1 − |⟨S_ii⟩|²).

    The formula makes no assumption about the backscatter. The antennas must take several
    positions, unless `late_time` is used.

    Args:
        campaigns: One campaign of three ports, or three campaigns of two ports: with the antennas 1
            and 2, 1 and 3, and 2 and 3. In each pair, the lower number is on the first port. Feed
            delays are listed by antenna.

    Returns:
        A `Result` with the radiation efficiency `eta_rad_i` and the total efficiency `eta_tot_i` of
        the three antennas, as fractions, each with its standard uncertainty.

    Examples:
        >>> antennas = [{"efficiency": eta} for eta in (0.9, 0.7, 0.5)]
        >>> scenario = vrc.sim.Scenario.load("quick").replace(
        ...     {"antennas": antennas, "plan.move": [1, 2, 3]}
        ... )
        >>> result = vrc.estimators.three_antenna(vrc.simulate(scenario))
        >>> round(result.mean("eta_rad_3")[0], 1)
        0.5
    """
    analysis = Analysis.of(options)
    if len(campaigns) == 1 and campaigns[0].ports >= 3:
        a, b, c = names = pick_ports(campaigns[0], ports, 3)
        statistics = [Statistics.of(campaigns[0], analysis, names)]
        pairs, exchanged = [(a, b), (a, c), (b, c)], list[dict[int, int]]()
    elif len(campaigns) == 3:
        names, statistics, exchanged = [1, 2, 3], [], []
        pairs = [(i, j) for i, j in (pick_ports(each, ports, 2) for each in campaigns)]
        for each, pair, held in zip(campaigns, pairs, ((1, 2), (1, 3), (2, 3)), strict=True):
            own, label = analysis.of_pair(held, 3), f"{held[0]} and {held[1]}"
            statistics.append(Statistics.of(each, own, pair, *statistics[:1], label=label))
            exchanged.append(dict(zip(pair, held, strict=True)))
    else:
        raise VrcError(
            "three-antenna needs one campaign of three ports, or three campaigns: of antennas "
            "1 and 2, 1 and 3, and 2 and 3."
        )

    def formula(*each: Statistics) -> Quantities:
        s = each * (3 // len(each))
        M12, M13, M23 = (s[k].power(*pairs[k]) / s[k].tau for k in range(3))
        t_H = s[0].t_H
        return {
            **efficiency(s[0], pairs[0][0], (t_H * M12 * M13 / M23) ** 0.5, names[0]),
            **efficiency(s[0], pairs[0][1], (t_H * M12 * M23 / M13) ** 0.5, names[1]),
            **efficiency(s[1], pairs[1][1], (t_H * M13 * M23 / M12) ** 0.5, names[2]),
        }

    return conclude_formula(
        "three-antenna",
        formula,
        statistics,
        unknown_mismatch(statistics),
        exchanged=exchanged,
        ports=names,
        feed_delay=analysis.feed_delay,
    )
