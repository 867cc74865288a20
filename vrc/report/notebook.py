"""How Jupyter shows a `Result` and a `Campaign`. All text is escaped, and no sweep is read."""

from collections.abc import Iterable, Sequence
from html import escape

from vrc.core import units
from vrc.core.campaign import Campaign
from vrc.core.notices import labelled
from vrc.core.result import Result, mean_text
from vrc.files.summary import facts

from .tables import rounded

MAX_ROWS = 200
"""A longer table is cut, because a notebook stores all that it shows."""


def result_html(result: Result) -> str:
    """The band means, the warnings, and the table over frequency."""
    means = [(name, mean_text(result, name)) for name in result.values]
    columns, footnote = rounded({k: v[:MAX_ROWS] for k, v in result.columns().items()})
    rows = zip(*(column.cells for column in columns), strict=True)
    count = len(result.frequency)
    cut = f"These are the first {MAX_ROWS} rows. to_pandas() gives all." * (count > MAX_ROWS)
    return _block(
        _table([result.method, "mean over the band"], means),
        *(_paragraph(labelled(notice)) for notice in result.warnings),
        f"<details><summary>Values at {count:,} frequencies</summary>",
        _table([column.heading for column in columns], rows),
        *map(_paragraph, filter(None, (footnote, cut))),
        "</details>",
    )


def campaign_html(campaign: Campaign) -> str:
    """What `vrc show` lists, without the provenance."""
    return _block(_table(["Campaign", ""], [_fact(*pair) for pair in facts(campaign).items()]))


def _fact(name: str, value: object) -> tuple[str, str]:
    if name.endswith("_hz") and isinstance(value, float):
        return name.removesuffix("_hz"), units.show(value, "Hz", 7)
    return name, f"{value:.6g}" if isinstance(value, float) else str(value)


def _block(*parts: str) -> str:
    # These classes keep MathJax from reading the text between two dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "".join(row("td", cells) for cells in rows)
    return f"<table><thead>{row('th', headings)}</thead><tbody>{body}</tbody></table>"
