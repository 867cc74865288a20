"""What a campaign says about its chamber."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Unpack

import numpy as np

from vrc import physics
from vrc.core import units
from vrc.core.campaign import Campaign, entry
from vrc.core.errors import VrcError
from vrc.core.result import Result
from vrc.core.types import Floats
from vrc.estimators.conclude import conclude, estimator, pick_ports, survey
from vrc.estimators.options import Analysis, Options
from vrc.estimators.profiles.averaging import steady
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.propagation import Uncertain

from .independence import correlations, counts


@dataclass(frozen=True, eq=False)
class DelayProfile:
    """Power per delay bin about one frequency. Each profile adds up to a mean power.

    Attributes:
        parameter: Which S-parameter, such as "S21".
        frequency: The centre of the part of the band that it covers, in hertz.
        delay: Rising delays in seconds.
        stirred, unstirred: The profiles of S − ⟨S⟩, and of the stirrer's mean less its floor.
        fit: The fitted decay with its noise floor; NaN if the fit failed.
        fit_range: The first and last delay of the fit.
        tau: The fitted decay time.
    """

    parameter: str
    frequency: float
    delay: Floats
    stirred: Floats
    unstirred: Floats
    fit: Floats
    fit_range: tuple[float, float]
    tau: float


@estimator
def chamber(
    campaign: Campaign, *, ports: Sequence[int] | None = None, **options: Unpack[Options]
) -> Result:
    """The chamber's figures over frequency, as far as the sweeps allow; the rest are NaN.

    `tau_s` (1.50); `q` = ωτ; `backscatter` (1.57); `k_factor` = |⟨S21⟩|²/P21; `n_eff`, the
    independent angles times positions; `q_frequency` = C·P21/(m₁m₂), which is Q times both
    efficiencies; `coherence_bandwidth_hz` = f/Q; `tau_over_t_h`; `modes` below that frequency;
    `unstirred_share_ij`; and each port's free-space `gamma_i_re` and `gamma_i_im`.
    """
    among = pick_ports(campaign, ports, None)
    s = Statistics.of(campaign, Analysis.of(options), among if ports else among[:2])
    f, (i, j) = s.tiling.frequency, s.leading
    unknown, warnings = np.full(len(f), np.nan), []
    volume = s.analysis.volume or campaign.volume or np.nan
    t_H = physics.heisenberg_time(f, volume)
    try:
        tau = s.tau
    except VrcError as error:
        tau = Uncertain(unknown).with_error("shape", 0)
        warnings.append(str(error))
    if np.isnan(volume):
        warnings.append("The volume is not known, so nothing that needs it is given. Use --volume.")

    path, rho = s.paths[i, j], correlations(s)
    both = i != j and (i, i) in s.paths and (j, j) in s.paths
    static = s.integral(i, j, path.total - path.stirred, noisy=False)
    n_eff = counts(*rho["stirrer"])["threshold"] * counts(*rho["position"])["threshold"]
    figures = {
        "q": 2 * np.pi * f * tau.value,
        "backscatter": s.backscatter(i, j).value if both else unknown,
        "k_factor": (static / s.power(i, j)).value if i != j else unknown,
        "n_eff": n_eff,
        "q_frequency": 2 * np.pi * f * t_H * s.power(i, j).value / (2 if i == j else 1),
        "coherence_bandwidth_hz": 1 / (2 * np.pi * tau.value),
        "tau_over_t_h": tau.value / t_H,
        "modes": physics.mode_count(f, campaign.size or (volume ** (1 / 3),) * 3),
    }
    figures |= {f"unstirred_share_{entry(*e)}": _unstirred_share(s, *e) for e in s.paths}
    for port in (a for a, b in s.paths if a == b):
        gamma = np.interp(f, s.tiling.grid, steady(s.path(port, port).mean, s.tiling.length))
        figures |= {f"gamma_{port}_re": gamma.real, f"gamma_{port}_im": gamma.imag}
    quantities = {"tau_s": tau} | {name: Uncertain(value) for name, value in figures.items()}
    return conclude(
        "chamber", quantities, [s], warnings, ports=sorted({p for e in s.paths for p in e})
    )


@estimator
def delay_profile(
    campaign: Campaign,
    frequency: float | str | None = None,
    *,
    ports: Sequence[int] | None = None,
    **options: Unpack[Options],
) -> DelayProfile:
    """The power delay profile and its fit, at `frequency` or else in the middle of the band."""
    s = survey(campaign, ports, options)
    tiling, path = s.tiling, s.timing(s.leading)
    at = tiling.grid.mean() if frequency is None else units.parse(frequency, "Hz")
    if not tiling.grid[0] <= at <= tiling.grid[-1]:
        raise VrcError(f"{units.show(at, 'Hz')} is outside the band of {campaign!r}.")
    tile = int(abs(tiling.centres - at).argmin())
    line, t = path.decay.line, path.span.delay
    order = np.argsort(t)
    used = t[line.weight[tile] > line.weight[tile].max() / 10] * tiling.bin
    return DelayProfile(
        parameter=f"S{entry(*s.leading)}",
        frequency=float(tiling.centres[tile]),
        delay=t[order] * tiling.bin,
        stirred=path.stirred[tile, order],
        unstirred=path.unstirred(static=s.leading[0] != s.leading[1])[tile, order],
        fit=(line.signal(t) + line.floor)[tile, order],
        fit_range=(float(used.min()), float(used.max())) if len(used) else (np.nan, np.nan),
        tau=float(tiling.bin / line.rate[tile, 0]),
    )


def _unstirred_share(s: Statistics, i: int, j: int) -> Floats:
    """The share of a path's power that the stirrer does not change."""
    path = s.path(i, j)
    if not path.moments.stirred or not (i != j or path.moved or s.even):
        return np.full(len(s.tiling.frequency), np.nan)
    stirred = s.integral(i, j, path.by_stirrer).value
    if i == j and not path.moved:
        # A fixed antenna's h_ii hides in its Γ. It is what the stirred profile lacks at first.
        return 1 - stirred / s.late_power(i, j).value
    unstirred = s.integral(i, j, path.unstirred(static=i != j), noisy=False).value
    return np.asarray(unstirred / (unstirred + stirred))
