"""The pictures of the manual, from the rows of the CSV files."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from .cases import Row

COVERAGE_TARGET, MOST_RATIO = (92, 98), 1.3
SCALE = LogNorm(0.1, 40)


def costs(rows: Sequence[Row]) -> Figure:
    figure = Figure((10, 8.6), layout="constrained")
    titles = {"matched": "|Γ| = 0.1", "mismatched": "|Γ| = 0.7"}
    for axes, antenna in zip(figure.subplots(2, sharex=True), titles, strict=True):
        own = [row for row in rows if row["antenna"] == antenna]
        _cells(axes, own, lambda r: r["method"], lambda r: r["error"], "u_percent")
        axes.set_title(f"Antenna under test with {titles[antenna]}")
    figure.suptitle("Standard uncertainty of the radiation efficiency, in per cent of its value")
    return figure


def order(rows: Sequence[Row]) -> Figure:
    figure = Figure((10, 4.6), layout="constrained")
    rooms = _distinct(rows, "room")
    for axes, room in zip(figure.subplots(1, len(rooms), sharey=True), rooms, strict=True):
        own = [
            row
            | ({"rms_error_percent": np.nan} if 2 * row["without_value"] > row["trials"] else {})
            for row in rows
            if row["room"] == room
        ]
        own.sort(key=lambda row: row["method"])
        _cells(axes, own, _method_and_order, lambda r: r["lab"], "rms_error_percent")
        axes.set_title(room.replace(", ", ",\n"), fontsize=10)
        labs = [lab.replace(", ", ",\n").replace(" d", "\nd") for lab in _distinct(own, "lab")]
        axes.set_xticks(range(len(labs)), labs, rotation=0, ha="center", fontsize=9)
        axes.images[0].set_norm(LogNorm(2, 30))
    figure.suptitle("R.m.s. error with fading, in per cent of the value. × is mostly no value")
    return figure


def coverage(rows: Sequence[Row]) -> Figure:
    figure = Figure((10, 6), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    methods, setups = _distinct(rows, "method"), _distinct(rows, "setup")
    for n, setup in enumerate(setups):
        for antenna, face in (("matched", "white"), ("mismatched", f"C{n}")):
            own = [row for row in rows if (row["setup"], row["antenna"]) == (setup, antenna)]
            y = [methods.index(row["method"]) + 0.25 * (n - 1) for row in own]
            style = {"color": f"C{n}", "markerfacecolor": face, "label": f"{setup}: {antenna}"}
            left.plot([row["coverage_percent"] for row in own], y, "o", **style)
            ratios = [row["rms_u_percent"] / row["rms_error_percent"] for row in own]
            right.plot(ratios, y, "o", **style)
    left.axvspan(*COVERAGE_TARGET, color="0.9")
    right.axvspan(1 / MOST_RATIO, MOST_RATIO, color="0.9")
    left.set_yticks(range(len(methods)), methods)
    left.invert_yaxis()
    left.set_xlabel("Trials within ±1.96 u (%)")
    right.set_xlabel("R.m.s. u / r.m.s. error")
    figure.legend(*left.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def _method_and_order(row: Row) -> str:
    return f"{row['method']}:\n{row['order']}"


def _distinct(rows: Sequence[Row], key: str) -> list[str]:
    return list(dict.fromkeys(row[key] for row in rows))


def _cells(
    axes: Axes, rows: Sequence[Row], y: Callable[[Row], str], x: Callable[[Row], str], figure: str
) -> None:
    """A table of one figure, which is coloured by its size."""
    ys, xs = (list(dict.fromkeys(map(name, rows))) for name in (y, x))
    values = np.full((len(ys), len(xs)), np.nan)
    for row in rows:
        values[ys.index(y(row)), xs.index(x(row))] = row[figure]
    axes.imshow(np.maximum(values, SCALE.vmin), cmap="Reds", norm=SCALE, aspect="auto")
    for (i, j), value in np.ndenumerate(values):
        text = "×" if np.isnan(value) else "·" if value < 0.05 else f"{value:.{int(value < 10)}f}"
        axes.text(j, i, text, ha="center", va="center", color="white" if value > 10 else "black")
    axes.set_yticks(range(len(ys)), ys)
    axes.set_xticks(range(len(xs)), xs, rotation=30, ha="right", rotation_mode="anchor")
