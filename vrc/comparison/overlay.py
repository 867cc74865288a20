"""The picture of a comparison."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vrc.core.types import Floats
from vrc.report.plots import COLOURS, frequency_axis, new_figure, save_figure, top_legend

if TYPE_CHECKING:
    from .differences import Comparison

_FEW_POINTS = 12
_MARGIN = 0.04


def plot_comparison(comparison: "Comparison", path: str | Path | None, force: bool) -> Figure:
    """See `Comparison.plot`."""
    figure, (above, below) = new_figure(2, shown=path is None, sharex=True)
    names = list(dict.fromkeys(trace.name for trace in comparison.traces))
    colours = dict(zip(names, COLOURS * len(names), strict=False))
    low, high = min(comparison.bands["low_hz"]), max(comparison.bands["high_hz"])
    room = _MARGIN * (high - low) or _MARGIN * high
    label, hertz = frequency_axis(high)
    for name, f, db, u in comparison.traces:
        # One point beyond each edge lets a sparse curve reach it, and keeps the rest off the scale.
        first, last = np.searchsorted(f, [low - room, high + room])
        rows = slice(max(first - 1, 0), last + 1)
        _draw(above, f[rows] / hertz, db[rows], u[rows], colours[name])
    table = {name: np.array(column) for name, column in comparison.frequencies.items()}
    for name, band in dict.fromkeys(zip(table["second"], table["band"], strict=True)):
        own = (table["second"] == name) & (table["band"] == band)
        f, db, u = (table[k][own] for k in ("frequency_hz", "difference_db", "expanded_u_db"))
        _draw(below, f / hertz, db, u, colours[name])
    for name in names:
        above.plot([], [], color=colours[name], label=" " + _short(name))
    above.fill_between([], [], color="0.3", alpha=0.2, linewidth=0, label="U (k = 2)")
    top_legend(above, 4 if len("".join(map(_short, names))) <= 50 else 2)
    below.axhline(0, color=colours[names[0]], linewidth=1)
    kind = comparison.bands["quantity"][0]
    kinds = {"eta_rad": "Radiation efficiency", "eta_tot": "Total efficiency"}
    above.set_ylabel(f"{kinds.get(kind[:7], 'Efficiency')} (dB)")
    below.set(xlabel=label, xlim=((low - room) / hertz, (high + room) / hertz))
    below.set_ylabel("Difference from the first (dB)")
    if path is not None:
        save_figure(figure, path, force)
    return figure


def _draw(axes: Axes, f: Floats, db: Floats, u: Floats, colour: str) -> None:
    if len(f) == 1:
        axes.errorbar(f, db, u, fmt="o", color=colour, capsize=4)
    else:
        axes.plot(f, db, ".-" if len(f) <= _FEW_POINTS else "-", color=colour)
        axes.fill_between(f, db - u, db + u, color=colour, alpha=0.2, linewidth=0)


def _short(name: str) -> str:
    """The end of a file's name. Matplotlib would read text between $ signs as a formula."""
    return (name if len(name) <= 28 else f"…{name[-27:]}").replace("$", r"\$")
