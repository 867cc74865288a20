"""The rows as rounded text, for a terminal and for the manual's page."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from math import floor, isfinite, log10
from textwrap import fill
from typing import Any

from . import lowest
from .experiment import LIMIT, Experiment, Row

PAGE = "thesis.md"
EXPERIMENTS_PICTURE = "images/thesis-experiments.png"
LOWEST_PICTURE = "images/thesis-lowest-efficiency.png"

_INTRODUCTION = """\
# The thesis, reproduced

The measurements of W. Krouka's thesis (Université Gustave Eiffel, 2021, HAL tel-03697252), beside
the same experiments in the virtual chamber. This page and its pictures are written by:

```sh
vrc reproduce -o docs/background --force     # about ten minutes; --only NAME runs one part
```"""

_HEADLINE = """\
These are the main predictions. None of these figures was used to set up its own simulation. Each
stands again below, with its method and the likely cause of any disagreement. P is the stirred power
of an S-parameter and η an efficiency. A gain is their increase when the antennas move."""

_KEY = f"""\
## How to read the tables

| Basis | Kind | Meaning |
|---|---|---|
| preset | input | It was used to set the preset. The row shows whether the preset gives it back. |
| algebra | prediction | A short formula gives it, so it says little about the simulator. |
| simulation | prediction | It needs the chamber's statistics. |
| check | prediction | It tests a cause. We chose it knowing the result, so it is weak proof. |

**Ours** is the mean of the trials, with its Monte-Carlo standard error. **Published** is one
measurement, so it has a scatter too: that of one simulated campaign of its size, or that of the
thesis's own repeats if larger, together with its rounding. **z** is the difference over the two
errors combined, and a figure **agrees** if z is within ±{LIMIT:g}. The scatter comes from
few trials, so z is itself uncertain by about a quarter. The errors do not include calibration or
the presets' assumptions, so a band mean that differs by only a few tenths of a point can miss.
`vrc presets NAME` shows which settings are published and which are assumed.
"""


def for_people(rows: Sequence[Row]) -> tuple[dict[str, list[Any]], list[str]]:
    """Columns of rounded text, and the notes that they refer to by number."""
    notes = list(dict.fromkeys(text for row in rows for text in (row.note, row.cause) if text))
    columns = {
        "Figure": [row.figure for row in rows],
        "Kind": [row.kind for row in rows],
        "Basis": [row.basis for row in rows],
        "Published": [_with_error(row.published, row.published_u) for row in rows],
        "Ours": [_with_error(row.ours, row.ours_u) for row in rows],
        "z": [f"{row.z:+z.1f}" if isfinite(row.z) else "" for row in rows],
        "Verdict": [row.verdict for row in rows],
        "Notes": [
            ", ".join(str(notes.index(text) + 1) for text in (row.note, row.cause) if text)
            for row in rows
        ],
    }
    causes = {row.cause for row in rows}
    texts = [f"{n}. {'Likely cause: ' * (t in causes)}{t}" for n, t in enumerate(notes, 1)]
    return {name: cells for name, cells in columns.items() if any(cells)}, texts


def markdown(
    experiments: Sequence[Experiment], rows: Sequence[Row], search: lowest.LowestSearch | None
) -> str:
    """The page for the experiments and the study that were run."""
    parts = [_INTRODUCTION]
    if headline := _headline(experiments, rows):
        parts += ["## The main figures", _HEADLINE, _table(headline)]
    if experiments:
        parts += [_KEY.rstrip(), "This table counts all the figures below.", _table(_tally(rows))]
        parts += [f"![One campaign of each experiment, and every z]({EXPERIMENTS_PICTURE})"]
    for each in experiments:
        columns, notes = for_people([row for row in rows if row.experiment == each.name])
        parts += [
            f"## {each.title}",
            _wrap(f"{each.method} {each.trials} trials."),
            _table(columns),
        ]
        parts += ["\n".join(_wrap(note, "   ") for note in notes)] * bool(notes)
        parts += [_wrap(each.conclusion)] * bool(each.conclusion)
    if search:
        limits = [row for row in rows if row.experiment == lowest.NAME]
        parts += [f"## {lowest.TITLE}", _wrap(f"The thesis leaves this open. {search.method}")]
        parts += [_table(_limits(search, limits)), f"![Error against efficiency]({LOWEST_PICTURE})"]
        parts += [_wrap(lowest.MEANING)]
    return "\n\n".join(parts) + "\n"


def _headline(experiments: Sequence[Experiment], rows: Sequence[Row]) -> dict[str, list[Any]]:
    by_name = {(row.experiment, row.figure): row for row in rows}
    chosen = [
        (each.title, by_name[each.name, figure.label])
        for each in experiments
        for figure in each.published
        if figure.key in each.headline
    ]
    if not chosen:
        return {}
    columns, _ = for_people([row for _, row in chosen])
    shown = ("Figure", "Basis", "Published", "Ours", "Verdict")
    return {"Experiment": [title for title, _ in chosen]} | {name: columns[name] for name in shown}


def _tally(rows: Sequence[Row]) -> dict[str, list[Any]]:
    judged = [row for row in rows if row.experiment != lowest.NAME]
    total = Counter(row.basis for row in judged)
    agree = Counter(row.basis for row in judged if row.verdict == "agrees")
    bases = [basis for basis in ("preset", "algebra", "simulation", "check") if basis in total]
    return {"Basis": bases, "Agree": [agree[b] for b in bases], "Of": [total[b] for b in bases]}


def _limits(search: lowest.LowestSearch, rows: Sequence[Row]) -> dict[str, list[Any]]:
    """A line for each method and count of AUTs, and a column for each noise."""
    step = len(search.noises_db)
    columns = {
        "Lowest efficiency (%)": [row.figure.partition(", noise")[0] for row in rows[::step]]
    }
    for n, noise in enumerate(search.noises_db):
        columns[f"Noise {noise} dB"] = list(_limit_cells(rows[n::step], max(search.efficiencies)))
    return columns


def _limit_cells(rows: Sequence[Row], top: float) -> Iterator[str]:
    for row in rows:
        words = {"at most": f"≤ {row.ours:.0f}", "out of reach": f"none up to {100 * top:.0f}"}
        yield words.get(row.verdict, _with_error(row.ours, row.ours_u))


def _with_error(value: float, u: float) -> str:
    if not (isfinite(value) and u > 1e-5 * abs(value)):
        return f"{value:.4g}" if isfinite(value) else ""
    digits = max(0, 1 - floor(log10(u)))
    return f"{value:.{digits}f} ± {u:.{digits}f}"


def _table(columns: Mapping[str, list[Any]]) -> str:
    lines = [list(columns), ["---"] * len(columns), *zip(*columns.values(), strict=True)]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def _wrap(text: str, indent: str = "") -> str:
    return fill(text, 100, subsequent_indent=indent, break_on_hyphens=False)
