"""Figures: their common style, and any result against frequency."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vrc.core.campaign import Truth
from vrc.core.errors import VrcError, suggest
from vrc.core.output import check_target, whole_file
from vrc.core.result import COVERAGE_FACTOR, Result
from vrc.core.types import Floats
from vrc.estimators.catalogue import CATALOGUE, Panel

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
"""The palette of Okabe and Ito, whose colours also differ for colour-blind readers."""

FORMATS = (".png", ".svg", ".pdf")

_PANELS = [panel for entry in CATALOGUE.values() for panel in entry.panels]
_LEGEND_CHARACTERS = 40
"""A legend with longer labels gets two columns, so that it is no wider than its panel."""

_CURVES = {
    "aut": "AUT",
    "aut_abs": "AUT, magnitude",
    "aut_re": "AUT, real part",
    "aut_im": "AUT, imaginary part",
    "q": "from τ",
    "q_frequency": "from power (Q η₁η₂)",
    "db": "pooled",
    "avf": "mean (AVF)",
    "insertion_loss": "largest (insertion loss)",
    "mrc": "maximum ratio",
}


def new_figure(
    rows: int = 1, columns: int = 1, *, shown: bool = False, **grid: Any
) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, row by row. pyplot knows the figure only if it is `shown`."""
    size = (7.5 if columns == 1 else 4.8 * columns, 0.6 + 3.0 * rows)
    if shown:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=size, layout="constrained")
    else:
        figure = Figure(figsize=size, layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **grid).flat)
    for each in axes:
        each.set_prop_cycle(color=COLOURS)
        each.grid(alpha=0.25)
        each.spines[["top", "right"]].set_visible(False)
    return figure, axes


def frequency_axis(highest: float) -> tuple[str, float]:
    """The label of an axis that reaches this frequency, and its unit in hertz."""
    return ("Frequency (GHz)", 1e9) if highest >= 1e9 else ("Frequency (MHz)", 1e6)


def check_picture(path: Path, force: bool) -> None:
    """Refuse, before any long work, a picture that cannot be written."""
    if path.suffix.lower() not in FORMATS:
        raise VrcError(
            f"{path}: this picture format is not known. {suggest(path.suffix.lower(), FORMATS)}"
        )
    check_target(path, force)


def save_figure(figure: Figure, path: str | Path, force: bool = False) -> None:
    check_picture(Path(path), force)
    with whole_file(Path(path), force) as draft:
        figure.savefig(draft, dpi=130)


def result_figure(
    result: Result, quantities: Sequence[str], truth: Truth | None, shown: bool
) -> Figure:
    """These quantities against frequency, with one panel for each kind."""
    groups: dict[str, list[str]] = {}
    for name in quantities:
        if np.isfinite(result[name]).any():
            groups.setdefault(panel_of(name).label, []).append(name)
    columns = 1 if len(groups) < 4 else 2 if len(groups) < 7 else 3
    figure, axes = new_figure(max(1, -(-len(groups) // columns)), columns, shown=shown)
    figure.suptitle(result.method, parse_math=False)
    for each, names in zip(axes, groups.values(), strict=False):
        draw_curves(each, result, names, truth)
    for each in axes[len(groups) :]:
        each.set_axis_off()
    if not groups:
        figure.text(0.5, 0.5, "Nothing could be estimated: see the warnings.", ha="center")
    return figure


def draw_curves(axes: Axes, result: Result, names: Sequence[str], truth: Truth | None) -> None:
    """Draw quantities of one kind with their 95 % bands. Untrusted frequencies are shaded."""
    x_label, hertz = frequency_axis(result.frequency[-1])
    f = result.frequency / hertz
    for name, colour in zip(names, COLOURS * len(names), strict=False):
        (_, label, scale, _), curve = panel_of(name), _curve_name(name)
        value, u = (
            result[name] / scale,
            COVERAGE_FACTOR * result.uncertainties.get(name, np.nan) / scale,
        )
        if len(f) == 1:
            axes.errorbar(f, value, u, fmt="o", color=colour, capsize=4, label=curve or "estimate")
        else:
            axes.plot(f, value, color=colour, label=curve or "estimate")
            axes.fill_between(f, value - u, value + u, color=colour, alpha=0.2, linewidth=0)
            known = np.pad(np.isfinite(value), 1)
            if (lone := known[1:-1] & ~known[:-2] & ~known[2:]).any():  # a line would not show it
                bars = np.broadcast_to(u, f.shape)[lone]
                axes.errorbar(f[lone], value[lone], bars, fmt=".", color=colour, capsize=3)
        if truth is not None and name in truth:
            axes.plot(truth.frequency / hertz, truth[name] / scale, "--", color=colour, linewidth=1)
    if truth is not None and any(name in truth for name in names):
        axes.plot([], [], "--", color="0.3", linewidth=1, label="truth")
    if any(name in result.uncertainties for name in names) and len(f) > 1:
        axes.fill_between([], [], color="0.3", alpha=0.2, linewidth=0, label="95 % interval")
    if result.trusted.any() and not result.trusted.all():
        _zoom(axes, [result[name][result.trusted] / panel_of(name).unit for name in names])
    if not result.trusted.all():
        edges = np.concatenate([f[:1], (f[1:] + f[:-1]) / 2, f[-1:]])
        shade: dict[str, Any] = {
            "color": "0.5",
            "alpha": 0.2,
            "linewidth": 0,
            "label": "not trusted",
        }
        axes.stairs(
            ~result.trusted, edges, fill=True, transform=axes.get_xaxis_transform(), **shade
        )
    axes.set_xlabel(x_label)
    axes.set_ylabel(label, parse_math=False)
    if len(labels := axes.get_legend_handles_labels()[1]) > 1:
        top_legend(axes, len(labels) if len("".join(labels[:4])) <= _LEGEND_CHARACTERS else 2)


def _zoom(axes: Axes, curves: list[Floats]) -> None:
    """Limit the vertical axis, so that extreme untrusted values do not hide the others."""
    values = np.concatenate(curves)
    if len(values := values[np.isfinite(values)]):
        room = np.ptp(values) + 0.2 * abs(values).max() or 1.0
        low, high = axes.get_ylim()
        axes.set_ylim(max(low, values.min() - room), min(high, values.max() + room))


def top_legend(axes: Axes, entries: int) -> None:
    """Put the legend above the axes, where it hides no curve."""
    place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.1}
    axes.legend(ncols=min(entries, 4), frameon=False, fontsize="small", columnspacing=1.2, **place)


def panel_of(name: str) -> Panel:
    """The panel in which a column is drawn."""
    own = Panel(f"{re.escape(name)}()", name)
    return next((panel for panel in _PANELS if re.fullmatch(panel.pattern, name)), own)


def _curve_name(name: str) -> str:
    """A column's name in the legend."""
    pattern = panel_of(name).pattern
    key = re.sub(f"^{pattern}$", r"\1", name)
    curve = _CURVES.get(key, key.replace("_", " "))
    prefix = "S" if "share" in pattern else "ρ" if "correlation" in pattern else "port "
    return prefix + curve if curve[:1].isdigit() else curve
