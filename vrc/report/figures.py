"""The report's pictures, each with its caption."""

import re
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from vrc.core import units
from vrc.core.campaign import Campaign, Truth
from vrc.core.result import Result
from vrc.estimators import Options
from vrc.estimators.conclude import chamber_statistics, estimator
from vrc.estimators.diagnostics.chamber import DelayProfile
from vrc.estimators.diagnostics.independence import correlations, count_from_differences, counts
from vrc.estimators.diagnostics.rayleigh import independent_powers, p_values

from .plots import COLOURS, draw_curves, new_figure, top_legend

Drawn = tuple[Figure, str]
"""A figure and its caption."""

_LOWEST_DB = -90
_LARGEST_AMPLITUDE = 3.2
"""In units of the r.m.s. A Rayleigh amplitude is larger in only 4 of 100,000 samples."""


def describe(name: str) -> str:
    """An efficiency's name in words, such as "Total efficiency, port 2". Other names are kept."""
    if not (match := re.fullmatch(r"eta_(rad|tot)_(\d+|aut)", name)):
        return name
    kind = "Radiation" if match[1] == "rad" else "Total"
    return f"{kind} efficiency, {'AUT' if match[2] == 'aut' else f'port {match[2]}'}"


def efficiency(result: Result, truth: Truth | None) -> Drawn | None:
    """Radiation and total efficiency against frequency."""
    groups = [_known(result, kind) for kind in ("eta_rad", "eta_tot")]
    if not (groups := list(filter(None, groups))):
        return None
    figure, panels = new_figure(1, len(groups))
    for axes, names in zip(panels, groups, strict=True):
        draw_curves(axes, result, names, truth)
    return figure, "The bands are 95 % intervals: ±1.96 standard uncertainties."


def budget(result: Result) -> Drawn | None:
    """The standard uncertainty of each band mean, source by source, as bars."""
    budgets = {name: result.budget(name) for name in _known(result, "eta_")}
    budgets = {name: lines for name, lines in budgets.items() if lines}
    if not budgets:
        return None
    largest_first = sorted((-u, label) for lines in budgets.values() for label, u in lines.items())
    labels = list(dict.fromkeys(label for _, label in largest_first))
    figure, (axes,) = new_figure()
    figure.set_size_inches(9.6, 1.4 + (len(labels) + 1) * (0.15 + 0.08 * len(budgets)))
    height = 0.8 / len(budgets)
    for n, (name, lines) in enumerate(budgets.items()):
        points = 100 * np.array([result.mean(name)[1], *(lines.get(each, 0) for each in labels)])
        places = np.arange(len(points)) + (n + 0.5) * height - 0.4
        axes.barh(places, points, height, color=COLOURS[n % len(COLOURS)], label=describe(name))
    axes.set_yticks(range(len(labels) + 1), ["all together", *labels], parse_math=False)
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    axes.set_xlabel("Standard uncertainty of the band mean (percentage points)")
    top_legend(axes, 2)
    return figure, "The sources add as the root of the sum of their squares."


def chamber(result: Result, truth: Truth | None) -> Drawn | None:
    """The main diagnostics of the chamber against frequency."""
    kinds = ("tau_s", "q", "backscatter", "k_factor", "unstirred_share", "n_eff")
    if not (groups := [names for kind in kinds if (names := _known(result, kind))]):
        return None
    figure, panels = new_figure(-(-len(groups) // 2), 2)
    for axes, names in zip(panels, groups, strict=False):
        draw_curves(axes, result, names, truth)
        if names == ["backscatter"]:
            axes.axhline(2, color="0.3", linewidth=1, linestyle=":")
    for axes in panels[len(groups) :]:
        axes.set_axis_off()
    return figure, (
        "A well-stirred chamber has a backscatter of 2 and a K-factor near 0. The unstirred share "
        "is the fraction of the power that the stirrer does not change. It is not counted if the "
        "antennas are fixed."
    )


def delay_profile(profile: DelayProfile) -> Drawn | None:
    """The power delay profile, with the fitted decay."""
    if not (profile.stirred > 0).any():
        return None
    figure, (axes,) = new_figure()
    figure.set_figwidth(9.6)
    t, top = profile.delay * 1e6, np.nanmax(profile.stirred)

    def decibels(power: np.ndarray) -> np.ndarray:
        return np.asarray(10 * np.log10(np.where(power > 0, power / top, np.nan)))

    axes.plot(
        t, decibels(profile.unstirred), ".", color=COLOURS[2], markersize=2, label="unstirred"
    )
    axes.plot(t, decibels(profile.stirred), color=COLOURS[0], linewidth=1, label="stirred")
    caption = f"{profile.parameter} near {units.show(profile.frequency, 'Hz')}. "
    if np.isfinite(profile.tau):
        axes.plot(t, decibels(profile.fit), "--", color=COLOURS[1], linewidth=1, label="fit")
        axes.axvspan(
            *np.multiply(profile.fit_range, 1e6),
            color=COLOURS[4],
            alpha=0.2,
            linewidth=0,
            label="fitted range",
        )
        caption += f"The fit gives τ = {units.show(profile.tau, 's', 3)} there."
    else:
        caption += "No decay could be fitted there."
    axes.set(xlabel="Delay (µs)", ylabel="Power relative to the peak (dB)")
    axes.set_ylim(max(np.nanmin(decibels(profile.stirred)), _LOWEST_DB) - 3, 5)
    top_legend(axes, 4)
    return figure, caption


@estimator
def stirring(campaign: Campaign, ports: Sequence[int] | None, options: Options) -> Drawn:
    """The correlation over angles or positions, and the amplitudes beside the Rayleigh density."""
    s = chamber_statistics(campaign, ports, options)
    middle = len(s.windows.frequency) // 2
    figure, (left, right) = new_figure(1, 2)
    found = correlations(s)
    kind = "stirrer" if found["stirrer"][1] > 1 else "position"
    rho, N = found[kind]
    left.plot(rho[middle], ".-")
    left.axhline(1 / np.e, color="0.3", linewidth=1, linestyle=":")
    left.set(xlabel=f"Lag ({kind} steps)", ylabel="Correlation of the power", ylim=(-0.2, 1.05))
    caption = (
        f"Near {units.show(s.windows.frequency[middle], 'Hz')}, "
        f"{counts(rho, N)['threshold'][middle]:.0f} of {N} {kind} steps are independent, by the "
        "lag at which the correlation falls to 1/e (dotted). For the scatter of a mean power, the "
        f"differences between neighbours give {count_from_differences(kind, rho, N)[middle]:.0f}. "
    )
    powers = independent_powers(s, found)[middle]
    x = np.linspace(0, _LARGEST_AMPLITUDE, 200)
    if np.isfinite(p := p_values([powers])[1][0]):
        right.hist(np.sqrt(powers), 24, range=(0, x[-1]), density=True, alpha=0.5, label="measured")
        caption += f"On {len(powers)} independent samples, the Rayleigh test gives p = {p:.2g}."
    else:
        caption += "There are too few independent samples for the Rayleigh test."
    right.plot(x, 2 * x * np.exp(-(x**2)), color=COLOURS[1], label="Rayleigh")
    right.set(xlabel="Stirred amplitude / its r.m.s.", ylabel="Probability density")
    top_legend(right, 2)
    return figure, caption


def _known(result: Result, prefix: str) -> list[str]:
    return [k for k, v in result.values.items() if k.startswith(prefix) and np.isfinite(v).any()]
