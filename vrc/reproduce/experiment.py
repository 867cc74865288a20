"""An experiment of the thesis, its published figures, and the verdict on ours."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

import numpy as np

from vrc.core.types import Floats

LIMIT = 3.0
"""Standard errors within which a figure agrees. At 2, one row in twenty would miss by chance."""

Basis = Literal["preset", "algebra", "simulation", "check"]
Changes = Mapping[str, Any]


@dataclass(frozen=True)
class Published:
    """One figure of the thesis.

    Attributes:
        key: Its name in a trial's `CampaignFigures`.
        label: What it is, with its unit.
        printed: As the thesis prints it, or "0.029 0.034" where it was measured more than once.
        basis: "preset" for an input. A prediction follows from the inputs by "algebra", or needs
            the "simulation", or is a "check" that changes one assumption to test a cause.
        note: What a reader must know about the row.
        cause: The likely cause of a disagreement. It is shown only if there is one.
        share: The part of the thesis's independent samples that one trial holds.
    """

    key: str
    label: str
    printed: str
    basis: Basis
    note: str = ""
    cause: str = ""
    share: float = 1.0


@dataclass(frozen=True, eq=False)
class CampaignFigures:
    """What one simulated campaign gave.

    Attributes:
        figures: The value of each published figure, by its key.
        frequency: The frequencies of the curves, in hertz.
        curves: The patch's efficiency over frequency by label, for the picture.
        truth: The patch's true efficiency.
    """

    figures: Mapping[str, float]
    frequency: Floats = field(default_factory=lambda: np.empty(0))
    curves: Mapping[str, Floats] = field(default_factory=dict)
    truth: float = np.nan


@dataclass(frozen=True, eq=False)
class Experiment:
    """One experiment of the thesis, and how it is repeated.

    Attributes:
        name: Its name for `only=`, and `title` its heading on the page.
        method: What is simulated, as a paragraph of the page.
        trial: `trial(changes, seed)` simulates one campaign, with `changes` to its presets.
        trials: How many campaigns are simulated.
        published: The thesis's figures.
        headline: The keys of the figures that are also shown at the top of the page.
        conclusion: What the comparison shows, as a paragraph below the table.
    """

    name: str
    title: str
    method: str
    trial: Callable[[Changes, int], CampaignFigures]
    changes: Changes
    trials: int
    published: tuple[Published, ...]
    headline: tuple[str, ...] = ()
    conclusion: str = ""
    estimators: ClassVar[tuple[()]] = ()
    """A study's workers need this attribute and `run`. An experiment has no user's estimators."""

    def run(self, trial: int) -> CampaignFigures:
        return self.trial(self.changes, trial)


@dataclass(frozen=True)
class Row:
    """One published figure beside ours. `reproduce` describes the attributes."""

    experiment: str
    figure: str
    kind: str
    basis: str
    published: float
    published_u: float
    ours: float
    ours_u: float
    z: float
    verdict: str
    note: str
    cause: str = ""


def judge(experiment: Experiment, outcomes: Sequence[CampaignFigures]) -> list[Row]:
    """Compare the mean of the trials with each figure, which is one draw of a campaign."""
    return [
        _row(experiment, figure, np.array([each.figures[figure.key] for each in outcomes]))
        for figure in experiment.published
    ]


def _row(experiment: Experiment, figure: Published, trials: Floats) -> Row:
    texts = figure.printed.split()
    repeats = np.array(texts, float)
    rounding = 10.0 ** -len(texts[0].partition(".")[2]) / np.sqrt(12)
    scatter = trials.std(ddof=1) * np.sqrt(figure.share)
    if len(repeats) > 1:  # a real chamber also varies in ways that the model leaves out
        scatter = max(scatter, repeats.std(ddof=1))
    published_u = np.hypot(scatter, rounding) / np.sqrt(len(repeats))
    ours_u = trials.std(ddof=1) / np.sqrt(len(trials))
    z = (trials.mean() - repeats.mean()) / np.hypot(ours_u, published_u)
    verdict = "agrees" if abs(z) <= LIMIT else "misses" if np.isfinite(z) else "failed"
    cause = figure.cause or "We have not found it."
    remark = {"agrees": "", "misses": cause, "failed": "A trial gave no value."}[verdict]
    return Row(
        experiment.name,
        figure.label,
        "input" if figure.basis == "preset" else "prediction",
        figure.basis,
        float(repeats.mean()),
        float(published_u),
        float(trials.mean()),
        float(ours_u),
        float(z),
        verdict,
        figure.note,
        remark,
    )
