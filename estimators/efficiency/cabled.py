"""Efficiency with no reference antenna, from stirred power and the decay time."""

from collections.abc import Sequence
from typing import Unpack

from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError
from vrc.core.result import Result
from vrc.estimators.conclude import Quantities, conclude_stirred, efficiency, estimator, pick_ports
from vrc.estimators.options import Analysis, Options
from vrc.estimators.statistics import Statistics


@estimator
def one_antenna(
    campaign: Campaign, *, ports: Sequence[int] | None = None, **options: Unpack[Options]
) -> Result:
    """η_tot = √(P_ii t_H/(2τ)) (1.54), which takes the backscatter as 2.

    Gives `eta_rad_i` and `eta_tot_i` for each of `ports`, by default all that have a reflection.
    """
    among = pick_ports(campaign, ports, None)
    antennas = [i for i in among if campaign.measured[i - 1, i - 1] or ports] or among

    def formula(s: Statistics) -> Quantities:
        etas = {i: (s.power(i, i) * s.t_H / (2 * s.tau)) ** 0.5 for i in antennas}
        return {k: v for i, eta in etas.items() for k, v in efficiency(s, i, eta).items()}

    statistics = Statistics.of(campaign, Analysis.of(options), among)
    return conclude_stirred("one-antenna", formula, [statistics], ports=antennas)


@estimator
def two_antenna(
    campaign: Campaign, *, ports: Sequence[int] | None = None, **options: Unpack[Options]
) -> Result:
    """η_tot,i = √(P_ii t_H/(e_b τ)) (1.58), with the backscatter e_b measured.

    Gives `eta_rad_i` and `eta_tot_i` for both `ports`, by default the first two.
    """
    i, j = pick_ports(campaign, ports, 2)

    def formula(s: Statistics) -> Quantities:
        common = s.t_H / (s.backscatter(i, j) * s.tau)
        eta_i, eta_j = ((s.power(k, k) * common) ** 0.5 for k in (i, j))
        return {**efficiency(s, i, eta_i), **efficiency(s, j, eta_j)}

    statistics = Statistics.of(campaign, Analysis.of(options), (i, j))
    return conclude_stirred("two-antenna", formula, [statistics], ports=[i, j])


@estimator
def three_antenna(
    *campaigns: Campaign, ports: Sequence[int] | None = None, **options: Unpack[Options]
) -> Result:
    """η_tot,1 = √(t_H M12 M13/M23), with M = P21/τ of each pair (1.60). It needs no backscatter.

    Give one campaign of three ports, or three of two ports: antennas 1 and 2, 1 and 3, 2 and 3,
    each with the lower number on the first port. Feed delays go by antenna.
    """
    analysis = Analysis.of(options)
    if len(campaigns) == 1 and campaigns[0].ports >= 3:
        a, b, c = names = pick_ports(campaigns[0], ports, 3)
        statistics = [Statistics.of(campaigns[0], analysis, names)]
        pairs = [(a, b), (a, c), (b, c)]
    elif len(campaigns) == 3:
        names, statistics = [1, 2, 3], []
        pairs = [(i, j) for i, j in (pick_ports(each, ports, 2) for each in campaigns)]
        for each, pair, held in zip(campaigns, pairs, ((1, 2), (1, 3), (2, 3)), strict=True):
            statistics.append(Statistics.of(each, analysis.of_pair(held, 3), pair, *statistics[:1]))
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

    return conclude_stirred(
        "three-antenna", formula, statistics, ports=names, feed_delay=analysis.feed_delay
    )
