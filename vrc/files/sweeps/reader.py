"""One sweep from a file of any form."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from vrc.core.errors import VrcError, naming
from vrc.core.notices import note
from vrc.files.text import Text

from . import instrument_csv, touchstone
from .sweep import Entry, Sweep, Traces, assemble, name


def read_sweep(path: str | Path, *, ports: Sequence[int] | None = None) -> Sweep:
    """Read a Touchstone file or an analyser's CSV export.

    Args:
        ports: Keep these ports, numbered from 1. What the others hold does not matter.
    """
    path = Path(path)
    traces = read_traces(path)
    with naming(path):
        sweep = assemble(traces, ports, np.complex128)
    for notice in sweep.notices:
        note("sweep-translated", f"{path}: {notice}.")
    return sweep


def read_traces(path: Path, entry: Entry | None = None) -> Traces:
    """A file's traces as written. With `entry`, the one trace that the file's name promises."""
    text = Text.read(path)
    form = touchstone if touchstone.is_touchstone(text) else instrument_csv
    with np.errstate(all="ignore"):
        traces: Traces = form.read(text)
    if list(traces.entries) == [None]:
        if entry is None and form is instrument_csv:
            raise VrcError(
                f"{path}: the parameter is not stated. Name it in the heading, as in "
                "'S21(REAL)', or in the file's name with {parameter} in --pattern."
            )
        return replace(traces, entries=[entry or (0, 0)])
    if entry is None:
        return traces
    if entry not in traces.entries:
        held = ", ".join(name(other) for other in traces.entries if other)
        raise VrcError(f"{path} should hold {name(entry)}, but says {held:.60}. Check its name.")
    return replace(traces, values=traces.values[:, [traces.entries.index(entry)]], entries=[entry])
