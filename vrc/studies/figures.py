"""What a study found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from math import nan
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vrc.core import tables
from vrc.core.errors import VrcError, suggest

from .grid import describe
from .tally import BAND, POOLED, Tally
from .trial import trial_seed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SCOPES = ("band", "window", "frequency")


@dataclass(frozen=True)
class Figures:
    """One row of a study. Each `_u` is the Monte-Carlo standard error of its figure.

    Attributes:
        bias, std, rmse: The mean, standard deviation and root mean square of estimate − truth.
        coverage: How often ±1.96 u held the truth; NaN where the estimator gives no u.
        truth: The mean true value.
        claimed: The mean u that the estimator gave. It should be near `std`.
        trials: How many gave a value, and `failed` how many raised an error.
        nan_windows: How many windows had no value, in trials that did not fail.
        over: "band" for the mean over the band, "window" for single windows pooled over the band,
            or "frequency" for the window at `frequency_hz`.
        point: The settings at this point of the grid.
    """

    quantity: str
    bias: float = nan
    std: float = nan
    rmse: float = nan
    coverage: float = nan
    bias_u: float = nan
    std_u: float = nan
    rmse_u: float = nan
    coverage_u: float = nan
    truth: float = nan
    claimed: float = nan
    trials: int = 0
    failed: int = 0
    nan_windows: int = 0
    estimator: str = ""
    over: str = "band"
    frequency_hz: float | None = None
    point: Any = None


@dataclass(frozen=True)
class Message:
    """A kind of failure or warning: how many trials gave it, and the first one's text and seed."""

    estimator: str
    point: Mapping[str, Any]
    text: str
    count: int
    seed: int

    def __str__(self) -> str:
        place = f" at {describe(self.point)}" if self.point else ""
        count = f"{self.count} trial{'s' * (self.count > 1)}"
        return f"{self.estimator}{place}, {count} (first with seed {self.seed}): {self.text}"


@dataclass(frozen=True, repr=False)
class Study:
    """The figures of every point of the grid, estimator and quantity.

    Attributes:
        figures: Every row. `rows`, `row` and `columns` choose among them.
        failures: Why trials failed. `vrc.simulate` with a message's seed repeats its campaign.
        warnings: What the simulator and the estimators warned of.
    """

    trials: int
    seed: int
    figures: tuple[Figures, ...]
    failures: tuple[Message, ...]
    warnings: tuple[Message, ...]

    def __repr__(self) -> str:
        head = f"{self.trials} trials, mean over the band (_u: Monte-Carlo error):\n"
        notes = [f"Failed: {m}\n" for m in self.failures] + [
            f"Warning: {m}\n" for m in self.warnings
        ]
        return "".join([head, tables.to_text(for_people(self.columns())), *notes]).rstrip()

    def rows(
        self,
        quantity: str | None = None,
        estimator: str | None = None,
        *,
        over: str = "band",
        at: Mapping[str, Any] | None = None,
    ) -> list[Figures]:
        """The rows that match. `at` holds settings of the grid, as in `{"engine": "hill"}`."""
        found = list(self.figures)
        for name, value in (("over", over), ("estimator", estimator), ("quantity", quantity)):
            known = dict.fromkeys(getattr(row, name) for row in found)
            if value is not None and value not in known:
                why = f" Trials failed: {self.failures[0]}" if self.failures else ""
                raise VrcError(f"The study has no {name} {value!r}. {suggest(value, known)}{why}")
            found = [row for row in found if value in (None, getattr(row, name))]
        return [r for r in found if all(r.point.get(k, nan) == v for k, v in (at or {}).items())]

    def row(
        self,
        quantity: str | None = None,
        estimator: str | None = None,
        *,
        over: str = "band",
        at: Mapping[str, Any] | None = None,
    ) -> Figures:
        """The one row that matches, as in `row("eta_rad_2").bias`."""
        found = self.rows(quantity, estimator, over=over, at=at)
        if len(found) != 1:
            raise VrcError(
                f"{len(found)} rows match, not one. Name the quantity, the estimator and the "
                "point of the grid, or use rows()."
            )
        return found[0]

    def columns(self, over: str = "band") -> dict[str, list[Any]]:
        """The table that the command line prints, with a column for each setting of the grid."""
        rows = self.rows(over=over)
        left_out = ("point", "" if over == "frequency" else "frequency_hz")
        names = [field.name for field in fields(Figures) if field.name not in left_out]
        table = {name: [getattr(row, name) for row in rows] for name in names}
        for key in dict.fromkeys(key for row in rows for key in row.point):
            cells = (row.point.get(key, "") for row in rows)
            table[key] = [cell if isinstance(cell, int | float) else str(cell) for cell in cells]
        return table

    def plot(
        self, path: str | Path | None = None, *, over: str | None = None, force: bool = False
    ) -> "Figure":
        """Draw the four figures with their 95 % Monte-Carlo intervals; save them to `path`.

        `over` is "frequency" by default, or "band" where there is a grid to draw against.
        """
        from .plots import plot_study

        return plot_study(self, path, over, force)


def study_of(
    points: Sequence[Mapping[str, Any]],
    labels: Sequence[str],
    tallies: Sequence[Sequence[Tally]],
    seed: int,
) -> Study:
    figures: list[Figures] = []
    failures: list[Message] = []
    warnings: list[Message] = []
    for point, row in zip(points, tallies, strict=True):
        for label, tally in zip(labels, row, strict=True):
            figures += _rows(tally, estimator=label, point=point)
            for to, kinds in ((failures, tally.failures), (warnings, tally.warnings)):
                for text, first, count in kinds.values():
                    to.append(Message(label, point, text, count, trial_seed(seed, first)))
    return Study(tallies[0][0].done, seed, tuple(figures), tuple(failures), tuple(warnings))


def for_people(columns: Mapping[str, list[Any]]) -> dict[str, list[Any]]:
    """The same table with what tells rows apart first, and each error beside its figure."""
    own = [field.name for field in fields(Figures)]
    labels = [name for name in columns if name not in own]
    labels += ["estimator"] * (len(set(columns["estimator"])) > 1)
    figures = [name + end for name in ("bias", "std", "rmse", "coverage") for end in ("", "_u")]
    names = [*labels, "quantity", "frequency_hz", "truth", *figures, "failed"]
    names += ["nan_windows"] * any(columns["nan_windows"])
    return {name: columns[name] for name in names if name in columns}


def _rows(tally: Tally, **labels: Any) -> list[Figures]:
    labels["failed"] = sum(count for _, _, count in tally.failures.values())
    rows = []
    for name, sums in tally.sums.items():
        figures = {key: column.tolist() for key, column in sums.figures().items()}
        cells: list[tuple[int, str, float | None]] = [
            (BAND, "band", None),
            (POOLED, "window", None),
        ]
        cells += [(n, "frequency", f) for n, f in enumerate(sums.frequency.tolist())]
        for cell, over, f in cells:
            values = {key: column[cell] for key, column in figures.items()}
            rows.append(Figures(name, over=over, frequency_hz=f, **values, **labels))
    return rows or [Figures("", over=over, **labels) for over in SCOPES]
