"""The result of a study: its rows of figures, and its failures and warnings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from math import nan
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vrc.core.errors import VrcError, suggest
from vrc.report.tables import to_text

from .rows import Figures, Message
from .tally import BAND, POOLED, Tally
from .trial import trial_seed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SCOPES = ("band", "window", "frequency")


@dataclass(frozen=True, repr=False)
class Study:
    """The result of `vrc.study`. Printing it shows the means over the band as a table.

    Attributes:
        trials: The number of trials at each point of the grid.
        seed: The seed of the study.
        figures: All rows. `rows`, `row` and `columns` select among them.
        failures: Why trials failed. Each entry has `estimator`, `point`, `text`, `count` and
            `seed`. `vrc.simulate` with that seed repeats the first campaign that failed.
        warnings: The warnings of the simulator and the estimators, with one entry for each code.
            An entry has the same fields, and also `code` and `values`.

    Examples:
        >>> found = vrc.study("quick", trials=2, workers=1)
        >>> [row.quantity for row in found.rows() if "rad" in row.quantity]
        ['eta_rad_1', 'eta_rad_2']
        >>> abs(found.row("eta_rad_2").bias) < 0.05
        True
        >>> found.columns("frequency")["frequency_hz"][0] > 2e9
        True
    """

    trials: int
    seed: int
    figures: tuple[Figures, ...]
    failures: tuple[Message, ...]
    warnings: tuple[Message, ...]

    def __repr__(self) -> str:
        head = f"{self.trials} trials, mean over the band (_u: Monte-Carlo error):\n"
        notes = [f"Failed: {m}\n" for m in self.failures]
        notes += [f"{m.text.kind.capitalize()}: {m}\n" for m in self.warnings]
        return "".join([head, to_text(for_people(self.columns())), *notes]).rstrip()

    def rows(
        self,
        quantity: str | None = None,
        estimator: str | None = None,
        *,
        over: str = "band",
        at: Mapping[str, Any] | None = None,
    ) -> list[Figures]:
        """Select rows.

        Args:
            quantity: A quantity's name, such as "eta_rad_2". By default, all.
            estimator: An estimator's label. By default, all.
            over: "band" for the mean over the band, "window" for single windows pooled over the
                band, or "frequency" for one row per window.
            at: Settings of the grid, as in `{"engine": "hill"}`. By default, all points.

        Returns:
            The rows that match.
        """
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
        """Select exactly one row. It is an error if none or several match.

        Args:
            quantity: A quantity's name, such as "eta_rad_2".
            estimator: An estimator's label.
            over: "band", "window" or "frequency", as for `rows`.
            at: Settings of the grid, as in `{"engine": "hill"}`.

        Returns:
            The row that matches.
        """
        found = self.rows(quantity, estimator, over=over, at=at)
        if len(found) != 1:
            raise VrcError(
                f"{len(found)} rows match, not one. Name the quantity, the estimator and the "
                "point of the grid, or use rows()."
            )
        return found[0]

    def columns(self, over: str = "band") -> dict[str, list[Any]]:
        """The table that the command line prints, ready for `pandas.DataFrame`.

        Args:
            over: "band", "window" or "frequency", as for `rows`.

        Returns:
            A list of values for each field of `Figures`, and for each setting of the grid.
        """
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
        """Draw the bias, scatter, RMSE and coverage, with their 95 % Monte-Carlo intervals.

        Args:
            path: A picture file to write, such as "study.png".
            over: "frequency" draws them against frequency. "band" and "window" draw them against
                the first setting of the grid. The default is "band" if there is a grid, and
                "frequency" if there is none.
            force: Overwrite the file.

        Returns:
            The Matplotlib figure.

        Examples:
            >>> found = vrc.study("quick", trials=2, quantities="eta_rad_2", workers=1)
            >>> len(found.plot().axes)
            4
        """
        from .plots import plot_study

        over = over or ("band" if any(row.point for row in self.figures) else "frequency")
        return plot_study(self.rows(over=over), self.trials, self.failures, path, force)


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
    """The main columns only: first those that identify a row, then each figure and its error."""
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
