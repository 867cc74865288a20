"""The sweeps in a file of any form, or in the files that share them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from vrc.core.errors import VrcError, naming
from vrc.core.notices import collect, emit, note, warn
from vrc.files import formats
from vrc.files.hints import Hints
from vrc.files.parameters import parameter_name
from vrc.files.summary import some
from vrc.files.tables.parts import combine
from vrc.files.text import Text
from vrc.files.words import PARAMETER, entry_in_name, find_entry

from . import citi, mdif, several, tabular, touchstone
from .sweep import Sweep, Traces, assemble

_FORMATS = (
    (touchstone.is_named_so, touchstone.read),
    (citi.is_citi, citi.read),
    (mdif.is_mdif, mdif.read),
    (touchstone.has_option_line, touchstone.read),
)
"""How to recognise and read each text format. Any other text is read as a table."""

Labelled = tuple[Mapping[str, str], Sweep]
"""A sweep, and what its file says about it, such as its angle."""


def read_sweep(
    path: str | Path,
    *,
    ports: Sequence[int] | None = None,
    columns: str | None = None,
    variables: str | None = None,
    impedance: float | Literal["comments"] | None = None,
) -> Sweep:
    """Read a file that holds one sweep.

    The file may be Touchstone, CITI, MDIF, a table (CSV, .prn, .lvm or .xlsx), or a MATLAB, NumPy
    or HDF5 file. The values are converted to 50 Ω and sorted by frequency. Whatever was assumed or
    changed is reported in a `VrcWarning`. For a file with several sweeps, use `vrc.load`.

    Args:
        path: The file.
        ports: Keep only these ports, numbered from 1. The other ports may hold anything.
        columns: What a table's columns are, from left to right: "frequency:MHz,S21:db,S21:deg".
            Or corrections to some of them: "phase=rad". Or the parameter of a lone trace: "S21".
        variables: What the variables of an array file are: "x=frequency:GHz,y=S21".
        impedance: The reference impedance of the values in ohms, in place of the file's own. Or
            "comments" for the port impedances in a field solver's comments.

    Returns:
        The sweep: `frequency` in hertz, `s` [frequency, port, port] with NaN where a parameter was
        not measured, `measured` [port, port], and `notices`.

    Examples:
        >>> np.savetxt("trace.txt", [[2000, -20, 0], [2001, -40, 90]])
        >>> sweep = vrc.files.read_sweep("trace.txt", columns="frequency:MHz,S21:db,S21:deg")
        >>> sweep.frequency.tolist(), abs(sweep.s[:, 1, 0]).round(3).tolist()
        ([2000000000.0, 2001000000.0], [0.1, 0.01])
    """
    path = Path(path)
    hints = Hints(columns, variables, None, impedance, default=entry_in_name(path.stem))
    return one_sweep(path, hints, ports)


def one_sweep(path: Path, hints: Hints, ports: Sequence[int] | None = None) -> Sweep:
    """See `read_sweep`."""
    (_, sweep), *others = read_sweeps({path: hints}, ports, np.complex128)
    if others:
        raise VrcError(
            f"{path} holds several sweeps ({len(others) + 1}), where one is needed. It can be "
            "read as a campaign, with vrc.load or as a SOURCE."
        )
    notices = tuple(notice.reworded(f"{path}: {notice}.") for notice in sweep.notices)
    for notice in notices:
        emit(notice, stacklevel=4)
    return replace(sweep, notices=notices)


def read_sweeps(
    files: Mapping[Path, Hints], ports: Sequence[int] | None, dtype: type, exported: bool = False
) -> list[Labelled]:
    """The sweeps of one file, or of files that each hold some parameters or parts of them.

    The notices are not raised. The first sweep carries them all, without the files' names.
    """
    with collect() as notices, np.errstate(all="ignore"):
        (first, found), *others = [(path, _traces(path, hints)) for path, hints in files.items()]
        for other, more in others:
            if [traces.labels for traces in more] != [traces.labels for traces in found]:
                raise VrcError(f"{other} and {first} belong together, but hold different sweeps.")
            found = [several.joined(*pair, first, other) for pair in zip(found, more, strict=True)]
        sweeps = []
        for row, traces in enumerate(found, 1):
            with naming(some([*files], 4) + (f", sweep {row}" if len(found) > 1 else "")):
                sweeps.append(assemble(_combined(traces), ports, dtype, exported))
    if notices:
        sweeps[0] = replace(sweeps[0], notices=tuple(dict.fromkeys(notices)))
    return [(traces.labels, sweep) for traces, sweep in zip(found, sweeps, strict=True)]


def format_of(text: Text) -> Callable[[Text, Hints], list[Traces]] | None:
    """The reader of a text's format, or None for a plain table."""
    return next((read for matches, read in _FORMATS if matches(text)), None)


def _traces(path: Path, hints: Hints) -> list[Traces]:
    """A file's sweeps as it has them, with a name for each trace."""
    is_table = False
    if hints.columns and PARAMETER.fullmatch(hints.columns.strip()):  # it names a lone trace
        hints = replace(hints, entry=find_entry(hints.columns), columns=None)
    if path.suffix[:2].lower() != ".s" and formats.is_arrays(path, formats.first_bytes(path)):
        from vrc.files.arrays.array_files import read_traces

        found = read_traces(path, hints)
    else:
        text = Text.read(path, hints.source_bytes)
        read = format_of(text) or tabular.read
        found, is_table = read(text, hints), read is tabular.read
        if hints.impedance == "comments" and read is not touchstone.read:
            raise VrcError(f"{path} has no '! Port Impedance' comments. Give it in ohms.")
    if hints.impedance is not None and hints.impedance != "comments":
        found = [replace(traces, ohms=np.full((1, 1), hints.impedance)) for traces in found]
    return [_named(path, traces, hints, is_table) for traces in found]


def _named(path: Path, traces: Traces, hints: Hints, is_table: bool) -> Traces:
    held = traces.held
    if held == [None]:
        if not hints.entry and hints.default and (is_table or hints.default != (0, 0)):
            name = parameter_name(hints.default)
            note(
                "parameter-from-name",
                f"the trace was read as {name}, because the file's name says so. If that is wrong, "
                'name the parameter, as in `columns="S11"`',
                parameter=name,
            )
        if is_table and not (hints.entry or hints.default):
            raise VrcError(f'{path}: the parameter is not stated. Name it, as in `columns="S21"`.')
        return traces.named(hints.entry or hints.default or (0, 0))
    names = ", ".join(parameter_name(entry) for entry in held if entry)
    if hints.entry is None:
        if hints.default and len(held) == 1 and hints.default not in held and not hints.columns:
            said = parameter_name(hints.default)
            text = f"the name says {said}, but the contents say {names}, which was used"
            warn("name-contradicts-contents", text, name=said, contents=names)
        return traces
    if hints.entry not in held:
        wanted = parameter_name(hints.entry)
        raise VrcError(f"{path} should hold {wanted}, but says {names:.60}. Check its name.")
    kept = [index for index, entry in enumerate(traces.entries) if entry == hints.entry][:1]
    columns = tuple(column for column in traces.columns if column.means.entry == hints.entry)
    entries = [hints.entry] * len(kept)
    return replace(traces, values=traces.values[:, kept], entries=entries, columns=columns)


def _combined(traces: Traces) -> Traces:
    if not traces.columns:
        return traces
    found = combine(traces.columns, "columns")
    if any(c.stated and c.means.part == "phase" and not c.values.any() for c in traces.columns):
        warn(
            "zero-phase",
            "a phase is zero at every frequency. Analysers write such a column when they save "
            "only the magnitude. Check that the phase was really saved",
        )
    values = np.column_stack([traces.values, *found.values()])
    return replace(traces, values=values, entries=[*traces.entries, *found], columns=())
