"""What the tables of the validation share."""

from functools import partial

from vrc import studies
from vrc.studies import Figures

run_study = partial(studies.study, workers=1)
"""The tables run side by side, so each study stays in its process and starts no workers."""


def trials_for(usual: int, scale: float) -> int:
    return max(3, round(usual * scale))


def bias_text(row: Figures, digits: int = 2) -> str:
    """In points, with its Monte-Carlo standard error."""
    return f"{100 * row.bias:+.{digits}f} ± {100 * row.bias_u:.{digits}f}"
