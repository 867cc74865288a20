"""What a campaign says about its chamber."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Unpack

import numpy as np

from vrc import physics
from vrc.core import units
from vrc.core.campaign import Campaign, entry
from vrc.core.errors import VrcError
from vrc.core.notices import Notice
from vrc.core.result import Result
from vrc.core.types import Floats
from vrc.estimators.conclude import (
    Quantities,
    chamber_statistics,
    conclude,
    estimator,
    pick_ports,
    redoing,
)
from vrc.estimators.options import Analysis, Options
from vrc.estimators.profiles.averaging import phase_following_mean
from vrc.estimators.statistics import Statistics
from vrc.estimators.uncertainty.instruments import counted
from vrc.estimators.uncertainty.propagation import Uncertain
from vrc.estimators.uncertainty.sources import FADING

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
    """Describe a chamber over frequency, as far as the sweeps allow. The rest is NaN.

    P21 is the stirred power of the transmission, m_i = 1 − |⟨S_ii⟩|² the mismatch, C = 16π²V/λ³ the
    chamber constant, and t_H = 8πVf²/c³ the Heisenberg time.

    Args:
        campaign: Sweeps that hold at least one S-parameter.

    Returns:
        A `Result` with the decay time `tau_s` in seconds (1.50); `q` = ωτ; `backscatter` (1.57);
        `k_factor` = |⟨S21⟩|²/P21; `n_eff`, the independent angles times positions; `q_frequency` =
        C·P21/(m₁m₂), which is Q times both efficiencies; `coherence_bandwidth_hz` = f/Q;
        `tau_over_t_h`; the number of `modes` below that frequency; `unstirred_share_ij`; and each
        port's reflection in free space, `gamma_i_re` and `gamma_i_im`.

    Examples:
        >>> result = vrc.estimators.chamber(vrc.simulate("quick"))
        >>> round(result.mean("tau_s")[0] * 1e9, -1)  # in nanoseconds
        200.0
    """
    among = pick_ports(campaign, ports, None)
    s = Statistics.of(campaign, Analysis.of(options), among if ports else among[:2])
    warnings, rho = [], correlations(s, ("stirrer", "position"))
    try:
        s.profile_for_decay(s.main_entry)
    except VrcError as error:
        warnings.append(error.args[0])
    if s.known_volume is None:
        text = "The volume is not known, so nothing that needs it is given. Use `volume=...`."
        warnings.append(Notice("volume-unknown", text))
    n_eff = counts(*rho["stirrer"])["threshold"] * counts(*rho["position"])["threshold"]
    redo, used = redoing(partial(_figures, n_eff), s), sorted({p for e in s.entries for p in e})
    return conclude("chamber", _figures(n_eff, *counted([s])), [s], warnings, redo=redo, ports=used)


def _figures(n_eff: Floats, s: Statistics) -> Quantities:
    f, (i, j), volume = s.windows.frequency, s.main_entry, s.known_volume or np.nan
    unknown, t_H, pdp = (
        np.full(len(f), np.nan),
        physics.heisenberg_time(f, volume),
        s.profiles[i, j],
    )
    tau = s.tau if s.linear_grid else Uncertain(unknown).with_error(FADING, 0)
    both = i != j and (i, i) in s.profiles and (j, j) in s.profiles
    static = s.integral(i, j, pdp.total - pdp.stirred, noisy=False)
    figures = {
        "q": 2 * np.pi * f * tau.value,
        "backscatter": s.backscatter(i, j).value if both else unknown,
        "k_factor": (static / s.power(i, j)).value if i != j else unknown,
        "n_eff": n_eff,
        "q_frequency": 2 * np.pi * f * t_H * s.power(i, j).value / (2 if i == j else 1),
        "coherence_bandwidth_hz": 1 / (2 * np.pi * tau.value),
        "tau_over_t_h": tau.value / t_H,
        "modes": physics.mode_count(f, s.source.size or (volume ** (1 / 3),) * 3),
    }
    figures |= {f"unstirred_share_{entry(*e)}": _unstirred_share(s, *e) for e in s.profiles}
    for port in (a for a, b in s.profiles if a == b):
        gamma = np.interp(
            f, s.windows.grid, phase_following_mean(s.profile_of(port, port).mean, s.windows.length)
        )
        figures |= {f"gamma_{port}_re": gamma.real, f"gamma_{port}_im": gamma.imag}
    used = (s.backscatter(i, j) if both else s.power(i, j)).inputs
    return {"tau_s": tau.using(*used)} | {name: Uncertain(v) for name, v in figures.items()}


@estimator
def delay_profile(
    campaign: Campaign,
    frequency: float | str | None = None,
    *,
    ports: Sequence[int] | None = None,
    **options: Unpack[Options],
) -> DelayProfile:
    """The power delay profile ⟨|IFFT(S)|²⟩ about one frequency, and the fit of its decay.

    The frequency grid must be linear. A transmission is used if one was measured.

    Args:
        campaign: Sweeps that hold at least one S-parameter.
        frequency: In hertz, or a text such as "2.4GHz". Default: the middle of the band.

    Returns:
        An object with `delay` in seconds; the `stirred` and `unstirred` power in each delay bin;
        the `fit` and its `fit_range`; `tau` in seconds; `parameter`; and `frequency`.

    Examples:
        >>> profile = vrc.estimators.delay_profile(vrc.simulate("quick"), "2.4GHz")
        >>> profile.parameter, round(profile.tau * 1e6, 1)
        ('S21', 0.2)
    """
    s = chamber_statistics(campaign, ports, options)
    windows, pdp = s.windows, s.profile_for_decay(s.main_entry)
    at = windows.grid.mean() if frequency is None else units.parse(frequency, "Hz")
    if not windows.grid[0] <= at <= windows.grid[-1]:
        raise VrcError(f"{units.show(at, 'Hz')} is outside the band of {campaign!r}.")
    subband = int(abs(windows.centres - at).argmin())
    line, t = pdp.decay.line, pdp.fit_range.delay
    order = np.argsort(t)
    used = t[line.weight[subband] > line.weight[subband].max() / 10] * windows.delay_step
    return DelayProfile(
        parameter=f"S{entry(*s.main_entry)}",
        frequency=float(windows.centres[subband]),
        delay=t[order] * windows.delay_step,
        stirred=pdp.stirred[subband, order],
        unstirred=pdp.unstirred(static=s.main_entry[0] != s.main_entry[1])[subband, order],
        fit=(line.signal(t) + line.floor)[subband, order],
        fit_range=(float(used.min()), float(used.max())) if len(used) else (np.nan, np.nan),
        tau=float(windows.delay_step / line.rate[subband, 0]),
    )


def _unstirred_share(s: Statistics, i: int, j: int) -> Floats:
    """The share of a path's power that the stirrer does not change."""
    pdp = s.profile_of(i, j)
    if not pdp.moments.stirred or not (i != j or pdp.moved or s.linear_grid):
        return np.full(len(s.windows.frequency), np.nan)
    stirred = s.integral(i, j, pdp.by_stirrer).value
    if i == j and not pdp.moved:
        # A fixed antenna's h_ii adds to its Γ. It is what the stirred profile lacks at first.
        return 1 - stirred / s.late_power(i, j).value
    unstirred = s.integral(i, j, pdp.unstirred(static=i != j), noisy=False).value
    return np.asarray(unstirred / (unstirred + stirred))
