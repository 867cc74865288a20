"""A study's figures against frequency, or against its grid."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import stdtrit

from vrc.report.plots import COLOURS, frequency_axis, new_figure, save_figure

from .grid import describe
from .rows import Figures, Message

_FIGURES = {"bias": "Bias", "std": "Scatter", "rmse": "RMSE", "coverage": "Coverage of ±1.96 u"}
_IDEAL = {"bias": 0.0, "coverage": 0.95}
_TITLES = {"band": "mean over the band", "window": "single windows", "frequency": "each window"}
_MARKERS, _LINES = "osD^v", ("-", "--", ":", "-.")
MAX_QUANTITIES = 4


def plot_study(
    rows: list[Figures],
    trials: int,
    failures: Sequence[Message],
    path: str | Path | None,
    force: bool,
) -> Figure:
    """See `Study.plot`. All rows are over the band, or over windows, or over frequency."""
    over, rows = rows[0].over, [row for row in rows if row.quantity]
    names = list(dict.fromkeys(row.quantity for row in rows))
    # A total efficiency's errors are nearly those of the radiation efficiency.
    names = [n for n in names if "_tot_" not in n or n.replace("_tot_", "_rad_") not in names]
    count = max(1, min(len(names), MAX_QUANTITIES))
    figure, axes = new_figure(len(_FIGURES), count, shown=path is None, sharex=True)
    figure.set_figheight(9)
    title = f"{trials} trials, {_TITLES[over]}, with 95 % Monte-Carlo intervals"
    if failures:
        failed = sum(message.count for message in failures)
        whose = ", ".join(dict.fromkeys(message.estimator for message in failures))
        title += f"\nLeft out: {failed} failed trials of {whose:.60}"
    if len(names) > count:
        title += f"\nThe first {count} of {len(names)} quantities"
    figure.suptitle(title, fontsize="medium", parse_math=False)

    label, places = _places(rows, over)
    curves = list(dict.fromkeys(curve for curve, _ in places))
    handles = {}
    for column, name in enumerate(names[:count]):
        axes[column].set_title(name, parse_math=False)
        for n, curve in enumerate(curves):
            own = [(x, r) for (c, x), r in zip(places, rows, strict=True) if c == curve]
            if own := [(x, row) for x, row in own if row.quantity == name]:
                handles[curve] = _draw(axes[column::count], own, n, over == "frequency")
        for each, key in zip(axes[column::count], _FIGURES, strict=True):
            each.set_ylabel(_FIGURES[key])
            if key in _IDEAL:
                each.axhline(_IDEAL[key], color="0.3", linewidth=0.8, zorder=0)
            else:
                each.set_ylim(bottom=0)
        coverage = axes[column - count]
        if all(np.isnan(row.coverage) for row in rows if row.quantity == name):
            coverage.text(
                0.5, 0.4, "No uncertainty was given", ha="center", transform=coverage.transAxes
            )
        coverage.set_ylim(-0.03, 1.03)
        coverage.set_xlabel(label, parse_math=False)
    if named := {x for _, x in places if isinstance(x, str)}:
        axes[-1].set_xlim(-0.5, len(named) - 0.5)
    elif all(isinstance(x, int) for _, x in places):
        axes[-1].locator_params(axis="x", integer=True)
    if handles:
        shown = [text.replace("$", r"\$") for text in handles]
        place: Any = {"loc": "outside lower center", "ncols": 2, "frameon": False}
        figure.legend(handles.values(), shown, **place)
    if path is not None:
        save_figure(figure, path, force)
    return figure


def _places(rows: Sequence[Figures], over: str) -> tuple[str, list[tuple[str, Any]]]:
    """The x label, and each row's curve and x. The grid's first setting lies along x."""
    if over == "frequency":
        label, hertz = frequency_axis(max((row.frequency_hz or 0 for row in rows), default=0))
        return label, [(_curve(r), (r.frequency_hz or 0) / hertz) for r in rows]
    columns = {key: [r.point.get(key, "") for r in rows] for row in rows for key in row.point}
    if not columns:
        return "", [(row.estimator, row.estimator) for row in rows]
    key, x = next(iter(columns.items()))
    if not all(isinstance(v, int | float) and not isinstance(v, bool) for v in x):
        x = [f"{v!s:.20}" for v in x]
    # A setting that changes together with the first does not get its own curve.
    tied = [
        k for k, c in columns.items() if len(set(zip(x, map(str, c), strict=True))) == len(set(x))
    ]
    return key, [(_curve(row, tied), at) for row, at in zip(rows, x, strict=True)]


def _curve(row: Figures, without: Sequence[str] = ()) -> str:
    rest = describe({key: value for key, value in row.point.items() if key not in without})
    return f"{row.estimator}, {rest}" if rest else row.estimator


def _draw(axes: Sequence[Axes], own: list[tuple[Any, Figures]], n: int, dense: bool) -> Any:
    named = isinstance(own[0][0], str)
    x, rows = zip(*(own if named else sorted(own, key=lambda pair: pair[0])), strict=True)
    style: Any = {"color": COLOURS[n % len(COLOURS)]}
    line = "" if named else _LINES[n // len(COLOURS) % len(_LINES)]
    t = stdtrit([row.trials - 1 for row in rows], 0.975)
    for each, key in zip(axes, _FIGURES, strict=True):
        y, u = (np.array([getattr(row, name) for row in rows]) for name in (key, f"{key}_u"))
        limits = {"bias": (-np.inf, np.inf), "coverage": (0, 1)}.get(key, (0, np.inf))
        low, high = np.clip([y - t * u, y + t * u], *limits)
        if dense and len(x) > 1:
            (handle,) = each.plot(x, y, linestyle=line, **style)
            each.fill_between(x, low, high, alpha=0.15, linewidth=0, **style)
        else:
            (handle,) = each.plot(x, y, linestyle=line, marker=_MARKERS[n % 5], **style)
            each.errorbar(x, y, abs(np.array([low, high]) - y), fmt="none", capsize=3, **style)
    return handle
