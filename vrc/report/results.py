"""The picture and the words for any result, as its entry in the catalogue says."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vrc.core import units
from vrc.core.campaign import Truth
from vrc.core.result import COVERAGE_FACTOR, Result, mean_text
from vrc.estimators.catalogue import CATALOGUE

from .plots import (
    COLOURS,
    frequency_axis,
    new_figure,
    panel_of,
    result_figure,
    save_figure,
    top_legend,
)

_PATTERNS = ("rcs_dbsm", "gain_aut_dbi")
_WIDEST_LINEAR = 10
_MOST_WINDOWS = len(COLOURS)


def validation_verdict(result: Result) -> str:
    """From which frequency the chamber passes, in words."""
    lowest, passes = result["passes_from_hz"][0], result["passes"]
    if np.isfinite(lowest):
        span = " to ".join(units.show(f, "Hz") for f in (lowest, result.frequency[-1]))
        verdict = f"The chamber passes from {span}."
    elif passes[-1] == 0:
        verdict = "The chamber fails at the highest frequency, so no passing band is given."
    else:
        verdict = "There is no verdict at the highest frequency."
    return f"{verdict} This is no certification."


def heading_of(result: Result) -> str:
    """The heading of a result's part in the report."""
    return (result.method in CATALOGUE and CATALOGUE[result.method].heading) or result.method


def plot_result(
    result: Result, path: str | Path | None, truth: Truth | None, force: bool
) -> Figure:
    """See `Result.plot`."""
    figure = _figure(result, truth, shown=path is None)
    if path is not None:
        save_figure(figure, path, force)
    return figure


def report_part(result: Result, truth: Truth | None) -> tuple[Figure, str]:
    """The figure of a result, and its caption."""
    figure = _figure(result, truth, shown=False)
    figure.suptitle("")
    caption = "The bands and bars are 95 % intervals."
    if result.method == "uniformity":
        return figure, f"{validation_verdict(result)} {caption}"
    names = [name for name in result.values if panel_of(name).quoted]
    if not names or "target_angle_deg" in result.values:
        return figure, caption
    means = ", ".join(f"{name} = {mean_text(result, name)}" for name in names)
    return figure, f"Mean over the band: {means}. {caption}"


def _figure(result: Result, truth: Truth | None, shown: bool) -> Figure:
    """A result against the target's angle if it has several, and else against frequency."""
    if "target_angle_deg" in result.values and result.values.keys() & _PATTERNS:
        figure, (axes,) = new_figure(shown=shown)
        figure.suptitle(result.method)
        figure.set_figheight(4.5)
        _draw_pattern(axes, result, truth)
        return figure
    limit, entry = result.method == "uniformity", CATALOGUE.get(result.method)
    names = [name for name in result.values if not (entry and name in entry.not_drawn)]
    figure = result_figure(result, names, truth, shown)
    if limit and np.isfinite(result["sigma_db"]).any():
        _draw_verdict(figure.axes[0], result)
    if limit and result.frequency[-1] > _WIDEST_LINEAR * result.frequency[0]:
        for axes in figure.axes:
            axes.set_xscale("log")
    return figure


def _draw_verdict(axes: Axes, result: Result) -> None:
    f = result.frequency / frequency_axis(result.frequency[-1])[1]
    style = ":" if len(f) > 1 else "_"
    axes.plot(f, result["limit_db"], style, color="black", markersize=30, label="limit")
    if (failed := result["passes"] == 0).any():
        worst = np.max([result[f"sigma{axis}_db"] for axis in ("", "_x", "_y", "_z")], axis=0)
        axes.plot(f[failed], worst[failed], "x", color="black", label="fails")
    top_legend(axes, 4)


def _draw_pattern(axes: Axes, result: Result, truth: Truth | None) -> None:
    name = next(name for name in _PATTERNS if name in result.values)
    centres = np.unique(result.frequency)
    centres = centres[:: -(-len(centres) // _MOST_WINDOWS)]
    for centre, colour in zip(centres, COLOURS, strict=False):
        rows = result.frequency == centre
        angle, value, clear = (
            result["target_angle_deg"][rows],
            result[name][rows],
            result.trusted[rows],
        )
        bars = COVERAGE_FACTOR * result.uncertainties[name][rows][clear]
        label = units.show(centre, "Hz")
        axes.errorbar(angle[clear], value[clear], bars, fmt="o", color=colour, ms=4, label=label)
        axes.plot(angle[~clear], value[~clear], "x", color=colour, alpha=0.6)
        keys = [f"{name}[{each:g}]" for each in angle]
        if truth is not None and all(key in truth for key in keys):
            true = [truth.at(key, centre) for key in keys]
            axes.plot(angle, true, "--", color=colour, linewidth=1, scaley=False)
    if not result.trusted.all():
        axes.plot([], [], "x", color="0.3", label="echo lost")
    if truth is not None and all(key in truth for key in keys):
        axes.plot([], [], "--", color="0.3", linewidth=1, label="truth")
    axes.set(xlabel="Angle of the target (degrees)", ylabel=panel_of(name).label)
    axes.set_ylim(result[name].min() - 6, result[name].max() + 3)
    top_legend(axes, 4)
