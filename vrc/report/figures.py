"""The report's pictures, each with its caption."""

import io
import math
import re
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import cycle, pairwise

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import TightLayoutEngine
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from vrc.core import units
from vrc.core.bands import EXPANSION
from vrc.core.campaign import Campaign, Truth
from vrc.core.decibels import to_db
from vrc.core.result import Result
from vrc.estimators import Options
from vrc.estimators.conclude import chamber_statistics, estimator
from vrc.estimators.diagnostics.chamber import DelayProfile
from vrc.estimators.diagnostics.independence import correlations, count_from_differences, counts
from vrc.estimators.diagnostics.rayleigh import independent_powers, p_values
from vrc.jobs.band_table import BandResult

from .plots import COLOURS, draw_curves, new_figure, top_legend

Drawn = tuple[Figure, str]
"""A figure and its caption."""

WIDTH = 9.0
"""In inches. A printed sheet shrinks this to 7, and the letters to 8 points."""

_MOST_PANELS, _MOST_MARKERS, _TITLE_CHARACTERS = 3, 12, 100
_NARROWEST = 0.35
_LEAST_GAP = 0.1
"""A gap between bands is cut from the axis if it would take more than this share of it."""
_LEAST_SPAN, _LEAST_RANGE_DB = 1e6, 2.0
_LEAST_SHARE = 0.05
"""A source gets a bar if its u is this share of the combined u. The table has all sources."""
_LOWEST_DB = -90
_LARGEST_AMPLITUDE = 3.2
"""In units of the r.m.s. A Rayleigh amplitude is larger in only 4 of 100,000 samples."""


def describe(name: str) -> str:
    """An efficiency's name in words, such as "Total efficiency, port 2". Other names are kept."""
    if not (match := re.fullmatch(r"eta_(rad|tot)_(\d+|aut)", name)):
        return name
    kind = "Radiation" if match[1] == "rad" else "Total"
    return f"{kind} efficiency, {'AUT' if match[2] == 'aut' else f'port {match[2]}'}"


def bands(found: Sequence[BandResult], names: Sequence[str], truth: Truth | None) -> Drawn | None:
    """The efficiencies in dB, with the bands and their limits. Wide gaps are cut from the axis."""
    found = [band for band in found if any((band.result[name] > 0).any() for name in names)]
    if not found:
        return None
    groups = _neighbours(found)
    edges = [(group[0].span[0], max(band.span[1] for band in group)) for group in groups]
    widths = np.sqrt([high - low + _LEAST_SPAN for low, high in edges])
    widths = np.maximum(widths, _NARROWEST * widths.max())
    figure, panels = new_figure(1, len(groups), sharey=True, width_ratios=widths)
    figure.set_size_inches(WIDTH, 3.1)
    for axes, group, (low, high), width in zip(panels, groups, edges, widths, strict=True):
        for band in group:
            _draw_band(axes, band, names, truth)
        margin = 0.06 * (high - low + _LEAST_SPAN) * widths.max() / width
        axes.set(xlim=((low - margin) / 1e6, (high + margin) / 1e6), xlabel="Frequency (MHz)")
        letters = int(_TITLE_CHARACTERS * width / widths.sum())
        title = textwrap.fill(
            ", ".join(b.label for b in group if b.band.name), letters, max_lines=2
        )
        axes.set_title(title, fontsize="medium", parse_math=False)
        axes.label_outer()
    low, high = panels[0].get_ylim()
    room = max(_LEAST_RANGE_DB - (high - low), 0.1 * (high - low)) / 2
    panels[0].set(ylim=(low - room, high + room), ylabel="Efficiency (dB)")
    entries: dict[str, Artist] = {}
    for axes in panels:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    entries = dict(sorted(entries.items(), key=lambda entry: entry[0] not in map(describe, names)))
    columns = len(entries) if len(entries) <= 4 else 3
    figure.legend(entries.values(), entries, loc="upper center", ncols=columns, frameon=False)
    return figure, f"The shading about each curve is ±U (k = {EXPANSION:g})."


def _neighbours(found: Sequence[BandResult]) -> list[list[BandResult]]:
    """The bands in order, cut at the widest gaps."""
    order = sorted(found, key=lambda band: band.span)
    low, high = np.transpose([band.span for band in order])
    gaps, wide = low[1:] - np.maximum.accumulate(high)[:-1], _LEAST_GAP * (high.max() - low[0])
    cuts = sorted(k + 1 for k in np.argsort(-gaps)[: _MOST_PANELS - 1] if gaps[k] > wide)
    return [order[first:last] for first, last in pairwise([0, *cuts, len(order)])]


def _draw_band(axes: Axes, band: BandResult, names: Sequence[str], truth: Truth | None) -> None:
    result, edges = band.result, np.array(band.span) / 1e6
    f, few = result.frequency / 1e6, len(result.frequency) <= _MOST_MARKERS
    axes.axvspan(*edges, color="#5b7c99", alpha=0.08, linewidth=0)
    for name, colour in zip(names, cycle(COLOURS)):
        value, u = to_db(result[name], EXPANSION * result.uncertainties.get(name, np.nan))
        axes.plot(f, value, "o-" if few else "-", color=colour, ms=3.5, label=describe(name))
        x = f if len(f) > 1 else edges
        axes.fill_between(x, value - u, value + u, color=colour, alpha=0.2, linewidth=0)
        if not result.trusted.all():
            doubted = ~result.trusted
            axes.plot(f[doubted], value[doubted], "x", color="black", label="Not trusted")
        if truth is not None and name in truth:
            x = np.linspace(edges[0], edges[1], 200)
            true = to_db(truth.at(name, x * 1e6))[0]
            axes.plot(x, true, "--", color="0.3", linewidth=0.8, label="Simulated truth")
    for limit in (row.limit_db for row in band.rows if row.verdict):
        axes.plot(edges, [limit] * 2, color="black", linewidth=1.8, label="Limit")


def efficiency(result: Result, truth: Truth | None) -> Drawn | None:
    """Radiation and total efficiency against frequency."""
    groups = [_known(result, kind) for kind in ("eta_rad", "eta_tot")]
    if not (groups := list(filter(None, groups))):
        return None
    figure, panels = new_figure(1, len(groups))
    figure.set_size_inches(WIDTH, 3.2)
    for axes, names in zip(panels, groups, strict=True):
        draw_curves(axes, result, names, truth)
        if len(axes.get_legend_handles_labels()[1]) > 4:  # four in a row are wider than the panel
            top_legend(axes, 3)
    return figure, "Every antenna over all analysed frequencies, as fractions."


def budget(means: Sequence[tuple[str, Mapping[str, float]]]) -> Drawn | None:
    """The budgets of some named band means as bars. Each maps a source to its u in dB."""
    means = [(name, lines) for name, lines in means if sum(lines.values()) > 0]
    if not means:
        return None
    totals = [math.hypot(*lines.values()) for _, lines in means]
    shares = [
        (-u / total, label)
        for (_, lines), total in zip(means, totals, strict=True)
        for label, u in lines.items()
    ]
    labels = list(dict.fromkeys(k for share, k in sorted(shares) if -share > _LEAST_SHARE))
    figure, (axes,) = new_figure()
    figure.set_size_inches(WIDTH, 1.1 + (len(labels) + 1) * (0.13 + 0.06 * len(means)))
    height = 0.75 / len(means)
    for n, ((name, lines), total) in enumerate(zip(means, totals, strict=True)):
        places = np.arange(len(labels) + 1) + (n + 0.5) * height - 0.375
        bars = [total, *(lines.get(each, 0) for each in labels)]
        axes.barh(places, bars, height, color=COLOURS[n], label=" " + name.replace("$", r"\$"))
    words = [label[:1].upper() + label[1:] for label in ("combined", *labels)]
    axes.set_yticks(range(len(words)), words, parse_math=False)
    axes.get_yticklabels()[0].set_fontweight("bold")
    axes.set(ylim=(len(words) - 0.4, -0.6), xlabel="Standard uncertainty of the band mean (dB)")
    axes.set_axisbelow(True)
    axes.grid(False, axis="y")
    top_legend(axes, 2)
    return figure, "The larger sources. They add as the root of the sum of their squares."


def chamber(result: Result, truth: Truth | None) -> Drawn | None:
    """The main diagnostics of the chamber against frequency."""
    kinds = ("tau_s", "q", "backscatter", "k_factor", "unstirred_share", "n_eff")
    groups = [[k for k in _known(result, kind) if k != "q_frequency"] for kind in kinds]
    if not (groups := list(filter(None, groups))):
        return None
    caption = (
        "A well-stirred chamber has a backscatter of 2 and a K-factor near 0. The unstirred share "
        "is the fraction of the power that the stirrer does not change."
    )
    # Each is the difference of two measured powers, which chance can make negative.
    powers = {k: v for k, v in result.values.items() if k.startswith(("k_factor", "unstirred"))}
    if any((values < 0).any() for values in powers.values()):
        caption += " Where either is too small to be measured, it is drawn at 0."
        floored = {name: np.maximum(values, 0) for name, values in powers.items()}
        result = replace(result, values={**result.values, **floored})
    figure, panels = new_figure(rows := -(-len(groups) // 2), 2)
    figure.set_size_inches(WIDTH, 0.2 + 2.3 * rows)
    for axes, names in zip(panels, groups, strict=False):
        draw_curves(axes, result, names, truth)
        if names == ["backscatter"]:
            axes.axhline(2, color="0.3", linewidth=1, linestyle=":")
        if names[0] in powers or names == ["n_eff"]:
            axes.set_ylim(0, 1.1 * max(axes.get_ylim()[1], 0.01))
    for axes in panels[len(groups) :]:
        axes.set_axis_off()
    return figure, caption


def delay_profile(profile: DelayProfile) -> Drawn | None:
    """The power delay profile, with the fitted decay."""
    if not (profile.stirred > 0).any():
        return None
    figure, (axes,) = new_figure()
    figure.set_size_inches(WIDTH, 3.0)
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
        caption += "The slope of the fitted line gives the decay time τ."
    else:
        caption += "No decay could be fitted there."
    axes.set(xlabel="Delay (µs)", ylabel="Relative power (dB)")
    axes.set_ylim(max(np.nanmin(decibels(profile.stirred)), _LOWEST_DB) - 3, 5)
    top_legend(axes, 4)
    return figure, caption


@estimator
def stirring(
    campaign: Campaign, ports: Sequence[int] | None, frequency: float, options: Options
) -> Drawn:
    """The correlation over angles or positions, and the amplitudes beside the Rayleigh density."""
    s = chamber_statistics(campaign, ports, options)
    middle = int(abs(s.windows.frequency - frequency).argmin())
    figure, (left, right) = new_figure(1, 2)
    figure.set_size_inches(WIDTH, 3.0)
    found = correlations(s)
    kind = "stirrer" if found["stirrer"][1] > 1 else "position"
    rho, N = found[kind]
    left.plot(rho[middle], ".-")
    left.xaxis.set_major_locator(MaxNLocator(6, integer=True))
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


def lay_out(figure: Figure) -> None:
    """Fix the places of the panels, and thin out the ticks of an axis whose labels would touch."""
    free = 1 - sum(each.get_window_extent().height for each in figure.legends) / figure.bbox.height
    layout = TightLayoutEngine(pad=0.8, h_pad=1, w_pad=1, rect=(0, 0, 1, free))
    # With a layout engine, `savefig` lays the figure out twice and draws it twice.
    figure.set_layout_engine(layout)
    linear = [axes for axes in figure.axes if axes.axison and axes.get_xscale() == "linear"]
    for axes in linear:
        if isinstance(formatter := axes.xaxis.get_major_formatter(), ScalarFormatter):
            formatter.set_useOffset(False)
    layout.execute(figure)
    figure.set_layout_engine(None)
    for axes in linear:
        for intervals in range(len(axes.get_xticks()) - 2, 0, -1):
            boxes = [label.get_window_extent() for label in axes.get_xticklabels()]
            if all(b.x0 - a.x1 > a.height for a, b in pairwise(boxes)):
                break
            axes.xaxis.set_major_locator(MaxNLocator(intervals, steps=[1, 2, 5], min_n_ticks=1))


def as_svg(figure: Figure) -> str:
    """The figure as text, which is the same at each run."""
    text = io.StringIO()
    with matplotlib.rc_context({"svg.hashsalt": "vrc"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the tables have the name too
        lay_out(figure)
        figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None})
    return text.getvalue()


def _known(result: Result, prefix: str) -> list[str]:
    return [k for k, v in result.values.items() if k.startswith(prefix) and np.isfinite(v).any()]
