"""Running the experiments, and writing what they found."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from vrc.core.errors import VrcError, suggest
from vrc.core.output import check_target, whole_file
from vrc.core.types import Progress
from vrc.report.plots import save_figure
from vrc.studies.workers import runner

from . import contactless, geometry, lowest, luf, page, pictures, reference, stirring
from .experiment import CampaignFigures, Experiment, Row, judge

EXPERIMENTS = (
    reference.EXPERIMENT,
    stirring.EXPERIMENT,
    geometry.EXPERIMENT,
    luf.EXPERIMENT,
    contactless.ESYCOM,
    contactless.LANGEVIN,
)
_TRIAL_BYTES = 2**29


def reproduce(
    folder: str | Path | None = None,
    *,
    only: str | Sequence[str] = (),
    force: bool = False,
    progress: Progress | None = None,
) -> list[Row]:
    """Repeat the experiments of W. Krouka's thesis (2021) in the virtual chamber.

    Each experiment is simulated several times, on all cores. The mean of these trials is compared
    with the published figure. All parts together take about ten minutes.

    Args:
        folder: Where to write the page `thesis.md` and its pictures. None writes nothing.
        only: The parts to run, by default all: "reference", "stirring", "geometry", "luf",
            "contactless", "langevin", and the study "lowest".
        force: Overwrite the page and the pictures if they exist.
        progress: Called with the trials done and their total. The count starts again for the study.

    Returns:
        A row for each figure, with these attributes. `experiment` and `figure` name it, with its
        unit. `kind` is "input" or "prediction", and `basis` says how our value is obtained.
        `published` is the thesis's value, and `published_u` the scatter of one such measurement.
        `ours` is the mean of the trials, and `ours_u` its standard error. `z` is the difference
        over the two errors combined, and `verdict` is "agrees" if |z| is at most 3. `note` is a
        remark, and `cause` the likely cause of a disagreement.

    Examples:
        >>> from vrc.reproduce import reproduce
        >>> rows = reproduce("thesis", only="geometry")  # doctest: +SKIP
        >>> reproduce(only="stiring")
        Traceback (most recent call last):
        vrc.core.errors.VrcError: There is no experiment 'stiring'. Did you mean 'stirring'?...
    """
    names = [*(each.name for each in EXPERIMENTS), lowest.NAME]
    wanted = ([only] if isinstance(only, str) else list(only)) or names
    for name in wanted:
        if name not in names:
            raise VrcError(f"There is no experiment {name!r}. {suggest(name, names)}")
    chosen = [each for each in EXPERIMENTS if each.name in wanted]
    search = lowest.SEARCH if lowest.NAME in wanted else None
    if folder is not None:
        _prepare(Path(folder), force)

    outcomes = _run(chosen, progress)
    curves = search.run(progress) if search else []
    rows = [row for each in chosen for row in judge(each, outcomes[each])]
    rows += [curve.row() for curve in curves]

    if folder is not None:
        if chosen:
            picture = pictures.draw_experiments({e: outcomes[e][0] for e in chosen}, rows)
            save_figure(picture, Path(folder, page.EXPERIMENTS_PICTURE), force)
        if curves:
            save_figure(pictures.draw_lowest(curves), Path(folder, page.LOWEST_PICTURE), force)
        with whole_file(Path(folder, page.PAGE), force) as draft:
            draft.write_text(page.markdown(chosen, rows, search), "utf-8", newline="\n")
    return rows


def _prepare(folder: Path, force: bool) -> None:
    """Check before the long run that every file can be written."""
    if folder.is_file():
        raise VrcError(f"{folder} is a file. Give the name of a folder.")
    for name in (page.PAGE, page.EXPERIMENTS_PICTURE, page.LOWEST_PICTURE):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        check_target(folder / name, force)


def _run(
    experiments: Sequence[Experiment], progress: Progress | None
) -> dict[Experiment, list[CampaignFigures]]:
    tasks: list[Any] = [(each, trial) for each in experiments for trial in range(each.trials)]
    outcomes: dict[Experiment, list[Any]] = {each: [] for each in experiments}
    with runner(None, None, len(tasks), _TRIAL_BYTES) as run:
        for done, (task, outcome) in enumerate(zip(tasks, run(tasks), strict=True), 1):
            outcomes[task[0]].append(outcome)
            if progress:
                progress(done, len(tasks))
    return outcomes
