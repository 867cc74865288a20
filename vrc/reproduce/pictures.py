"""The two pictures: the experiments, and the open study."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vrc.report.plots import COLOURS, frequency_axis, new_figure, top_legend

from .experiment import LIMIT, CampaignFigures, Experiment, Row
from .lowest import TARGET, ErrorCurve

_FAR = 60


def draw_experiments(first: Mapping[Experiment, CampaignFigures], rows: Sequence[Row]) -> Figure:
    """One simulated campaign of each experiment, and how far each figure is from the thesis's."""
    names = [experiment.name for experiment in first]
    first = {experiment: outcome for experiment, outcome in first.items() if outcome.curves}
    figure, axes = new_figure(len(first) // 2 + 1, 2)
    for each, (experiment, outcome) in zip(axes, first.items(), strict=False):
        x_label, hertz = frequency_axis(outcome.frequency[-1])
        some = slice(None, None, 1 + len(outcome.frequency) // 200)  # they are smoothed already
        for label, curve in outcome.curves.items():
            each.plot(outcome.frequency[some] / hertz, curve[some], label=label, linewidth=1)
        each.axhline(outcome.truth, color="0.3", linestyle="--", linewidth=1, label="truth")
        each.set(xlabel=x_label, ylabel="Efficiency of the patch")
        each.set_title(experiment.title, loc="left", pad=34, fontsize="medium")
        top_legend(each, 3)
    _draw_distances(axes[len(first)], names, rows)
    for each in axes[len(first) + 1 :]:
        each.set_axis_off()
    return figure


def _draw_distances(axes: Axes, names: list[str], rows: Sequence[Row]) -> None:
    axes.axvspan(-LIMIT, LIMIT, color="0.5", alpha=0.2, linewidth=0)
    groups = {"input": ["preset"], "prediction": ["algebra", "simulation"], "check": ["check"]}
    for n, (label, bases) in enumerate(groups.items()):
        some = [row for row in rows if row.basis in bases and row.experiment in names]
        y = [names.index(row.experiment) + 0.22 * (n - 1) for row in some]
        axes.plot(np.clip([row.z for row in some], -_FAR, _FAR), y, "so^"[n], ms=4, label=label)
    axes.set_xscale("symlog", linthresh=LIMIT)
    axes.set_xticks(
        [-_FAR, -10, -3, 0, 3, 10, _FAR], [f"≤−{_FAR}", "−10", "−3", "0", "3", "10", f"≥{_FAR}"]
    )
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel="Ours − published, in standard errors", ylim=(len(names) - 0.5, -0.5))
    axes.set_title("Every figure", loc="left", pad=34, fontsize="medium")
    top_legend(axes, len(groups))


def draw_lowest(curves: Sequence[ErrorCurve]) -> Figure:
    """Each method's error against the efficiency. Colours are noises, and dashes AUT counts."""
    methods = list(dict.fromkeys(curve.method for curve in curves))
    colours = dict(zip(dict.fromkeys(c.noise_db for c in curves), COLOURS, strict=False))
    dashes = dict(zip(dict.fromkeys(c.auts for c in curves), ["-", "--", ":"], strict=False))
    figure, axes = new_figure(1, len(methods), sharey=True)
    for each, method in zip(axes, methods, strict=True):
        for c in (curve for curve in curves if curve.method == method):
            x, y, u = 100 * np.array([c.efficiency, c.rmse, c.rmse_u])
            each.errorbar(x, y, u, color=colours[c.noise_db], ls=dashes[c.auts], lw=1)
        each.axhline(100 * TARGET, color="black", linewidth=1.5)
        each.set(xscale="log", yscale="log", xlabel="True efficiency (%)")
        each.set_xticks(100 * curves[0].efficiency, [f"{100 * x:g}" for x in curves[0].efficiency])
        each.set_xticks([], minor=True)
        each.yaxis.set_major_formatter("{x:g}")
        each.set_title(method, loc="left", pad=20, fontsize="medium")
    axes[0].set_ylabel("RMS error (points)")
    for noise, colour in colours.items():
        axes[0].plot([], [], color=colour, label=f"{noise} dB")
    for auts, dash in dashes.items():
        axes[-1].plot([], [], dash, color="0.3", label=f"{auts} AUT{'s' * (auts > 1)}")
    top_legend(axes[0], len(colours))
    top_legend(axes[-1], len(dashes))
    return figure
